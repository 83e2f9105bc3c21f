"""Which days are due for which stage."""

from collections.abc import Iterable
from datetime import date

from settlement.rules.calendar import DAY, days_between
from settlement.rules.parameters import NoRulebookError
from settlement.rules.rulebook import Rulebook
from settlement.runs.arrivals import MAX_GAP, Arrivals
from settlement.runs.day import own_feeds
from settlement.store.events import Refusal
from settlement.store.history import History
from settlement.store.store import Store

_DAYS_WATCHED_FOR_SILENCE = 7


def stage_due(store: Store, history: History, day: date, today: date) -> str | None:
    """The latest stage that has fallen due, unless the day has reached it."""
    stages = list(store.settings.stages)
    latest = sum(day + days * DAY <= today for days in store.settings.stages.values()) - 1
    return stages[latest] if latest > history.stage_reached(day, stages) else None


def due_days(store: Store, today: date) -> dict[date, str | None]:
    """Every day with inputs that has not reached its latest due stage, however long ago that fell due.

    A published day whose refused file has since been mended is due too, for no stage.
    """
    history = store.history()
    arrivals = Arrivals(history)
    behind = {day: stage for day in arrivals.days if (stage := stage_due(store, history, day, today))}
    due: dict[date, str | None] = dict.fromkeys(_released_days(history))
    due |= {day: behind[day] for day in days_with_inputs(store, arrivals, behind)}
    return dict(sorted(due.items()))


def silent_days(store: Store, today: date) -> list[date]:
    """Days that fell due in the last week with no inputs, though days in the month before them have some."""
    last = today - min(store.settings.stages.values()) * DAY
    first = last - (_DAYS_WATCHED_FOR_SILENCE - 1) * DAY
    known = days_with_inputs(store, Arrivals(store.history()), days_between(first - MAX_GAP, last))
    return [
        day
        for day in days_between(first, last)
        if day not in known and any(day - MAX_GAP <= other < day for other in known)
    ]


def days_with_inputs(store: Store, arrivals: Arrivals, among: Iterable[date]) -> set[date]:
    """Rows that are there only for a later day to look back on, such as yesterday's last prices, make no day."""
    return {
        day for day in among if (rulebook := rulebook_if_any(store, day)) and own_feeds(rulebook) & arrivals.on(day)
    }


def rulebook_if_any(store: Store, day: date) -> Rulebook | None:
    """None for a day before the market opened."""
    try:
        return store.rulebook_on(day)
    except NoRulebookError:
        return None


def _released_days(history: History) -> set[date]:
    days = set()
    for refusal in history.of_kind(Refusal):
        for release in history.releases.get(refusal.number, ()):
            unpublished = (day for day in history.runs if history.holds_unpublished_day(refusal, day))
            for day in release.days or (*refusal.days, *unpublished):
                if history.versions(day) and not history.holding(day):
                    last = history.runs[day][-1]
                    was_waiting = release.ingest or "refused_file" in last.failed_checks
                    if was_waiting and last.as_of < release.number:
                        days.add(day)
    return days
