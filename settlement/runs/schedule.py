"""Which days are due for which stage, and the deadlines for disputing and resettling them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from settlement.rules.calendar import DAY, days_between
from settlement.rules.parameters import NoRulebookError
from settlement.rules.rulebook import Rulebook
from settlement.rules.terms import Terms
from settlement.runs.arrivals import MAX_GAP, Arrivals
from settlement.runs.day import own_feeds
from settlement.store.events import Dispute, Refusal
from settlement.store.history import History
from settlement.store.settings import Settings
from settlement.store.store import Store

_DAYS_WATCHED_FOR_SILENCE = 7


def stage_due(store: Store, history: History, day: date, today: date) -> str | None:
    """The latest stage that has fallen due, unless the day has reached it."""
    stages = list(store.settings.stages)
    latest = sum(day + days * DAY <= today for days in store.settings.stages.values()) - 1
    return stages[latest] if latest > history.stage_reached(day, stages) else None


def due_days(store: Store, today: date) -> dict[date, str | None]:
    """Every day with inputs that has not reached its latest due stage, however long ago that fell due.

    A published day whose refused file has since been corrected is due too, for no stage.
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
            query = "select operating_day from standing_runs where version group by 1 having min(event) > :refused"
            unpublished = history.days(query, refused=refusal.number) if refusal.is_standing_data else []
            for day in release.days or (*refusal.days, *unpublished):
                if history.versions(day) and not history.holding(day):
                    last = history.runs[day][-1]
                    was_waiting = release.ingest or "refused_file" in last.failed_checks
                    if was_waiting and last.as_of < release.number:
                        days.add(day)
    return days


@dataclass(frozen=True)
class Deadlines:
    """The last days on which to file a dispute, and to resettle its day. It must be over `least_amount`, if any."""

    file_by: date
    resettle_by: date
    least_amount: Decimal | None


def deadlines_of(settings: Settings, history: History, dispute: Dispute) -> Deadlines:
    day = dispute.operating_day
    disputed = history.versions(day)[dispute.version - 1]
    reached = history.until(disputed.number).stage_reached(day, list(settings.stages))
    return deadlines_for(settings, day, reached, disputed.recorded_at)


def deadlines_for(settings: Settings, day: date, stage_reached: int, issued: datetime) -> Deadlines:
    """Those for a statement of the day. `stage_reached` is a position among the stages."""
    limits, stages = settings.disputes, list(settings.stages)
    if stage_reached < (stages.index(limits.final_stage) if limits.final_stage in stages else len(stages)):
        return Deadlines(day + limits.days_to_file * DAY, resettle_by(settings, day), None)
    file_by = issued.astimezone(settings.zone).date() + limits.days_to_file_after_final * DAY
    return Deadlines(file_by, resettle_by(settings, day), limits.least_amount_after_final)


def resettle_by(settings: Settings, day: date) -> date:
    return day + settings.disputes.days_to_resettle * DAY


def missed(
    deadlines: Deadlines, filed_on: date, amount: Decimal | None, pending_on: date | None, terms: Terms
) -> Iterator[str]:
    """`pending_on` is today's date while the dispute may still need a resettlement."""
    if filed_on > deadlines.file_by:
        yield f"filed after its deadline of {deadlines.file_by}"
    if deadlines.least_amount is not None and amount is not None and abs(amount) <= deadlines.least_amount:
        yield f"not over the {terms.money(deadlines.least_amount)} that a dispute of a final statement needs"
    if pending_on and pending_on > deadlines.resettle_by:
        yield f"past the last day for a resettlement, {deadlines.resettle_by}"
