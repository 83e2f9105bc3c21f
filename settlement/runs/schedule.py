"""Which days are due for which stage."""

from collections.abc import Callable
from datetime import date, datetime

from settlement.engine.markets import market_of
from settlement.errors import UsageError
from settlement.log.history import History
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.calendar import DAY, days_between
from settlement.tariff.parameters import tariff_on

_DAYS_WATCHED_FOR_SILENCE = 7


def market_day(moment: datetime, *, store: StorePath = None) -> date:
    return moment.astimezone(Store.open(store, or_new=True).settings.zone).date()


def due_days(today: date, *, store: StorePath = None) -> dict[date, str]:
    """Every day with inputs that has not reached its latest due stage, however long ago that fell due."""
    opened = Store.open(store, or_new=True)
    history, stages = opened.history(), list(opened.settings.stages)

    def stage_due(day: date) -> str | None:
        stages_due = sum(day + days * DAY <= today for days in opened.settings.stages.values())
        return stages[stages_due - 1] if stages_due - 1 > history.stage_reached(day, stages) else None

    return {day: stage for day in sorted(days_with_inputs(opened, history, stage_due)) if (stage := stage_due(day))}


def silent_days(today: date, *, store: StorePath = None) -> list[date]:
    """Days that fell due in the last week with no inputs at all, though earlier days have some."""
    opened = Store.open(store, or_new=True)
    known = days_with_inputs(opened, opened.history())
    last = today - min(opened.settings.stages.values()) * DAY
    recent = days_between(last - (_DAYS_WATCHED_FOR_SILENCE - 1) * DAY, last)
    return [day for day in recent if known and day > min(known) and day not in known]


def days_with_inputs(store: Store, history: History, is_wanted: Callable[[date], object] = bool) -> set[date]:
    """Rows that are there only for a later day to look back on, such as yesterday's last prices, make no day."""
    feeds_by_day: dict[date, set[str]] = {}
    for feed, by_day in history.feed_files.items():
        for day, files in by_day.items():
            if day and any(event.number not in history.retracted_by for event, _ in files):
                feeds_by_day.setdefault(day, set()).add(feed)
    overrides = store.settings.overrides
    days = set()
    for day in filter(is_wanted, feeds_by_day):
        try:
            market = market_of(tariff_on(day, overrides))
        except UsageError:  # No rulebook covers it.
            continue
        if feeds_by_day[day].intersection(market.reads).difference(market.looks_back):
            days.add(day)
    return days
