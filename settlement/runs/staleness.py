"""What a run would read differently now. This alone decides whether a day is stale, or a run has been overtaken."""

from collections.abc import Iterator, Sequence
from datetime import date

from settlement.billing.causes import Basis
from settlement.database import connect
from settlement.engine.recorded import rulebook_of
from settlement.log.changes import changed_feeds
from settlement.log.events import DataFile, Decision, Ingest, Retraction, Run
from settlement.log.feed_rows import ranges_meet
from settlement.log.history import History
from settlement.schema.registry import FEEDS
from settlement.store import Store
from settlement.tariff.calendar import DAY
from settlement.tariff.parameters import tariff_on


def changes_since(store: Store, history: History, bases: Sequence[Basis]) -> dict[date, list[str]]:
    """For each day, the feeds, disputes and settings that have changed.

    Each is judged by its own rulebook, so that new rules or new built-in values make no day stale.
    """
    last_input = max([0, *(event.number for event in history.of_kind(Ingest)), *history.retracted_by.values()])
    watches = [
        each for basis in bases if basis.as_of < last_input for each in basis.watches(store.operating_day(basis.day))
    ]
    feeds: dict[date, list[str]] = {}
    if suspects := [watch for watch in watches if watch.may_have_changed(history)]:
        with connect() as connection:
            feeds = changed_feeds(connection, history, suspects)
    changed = {}
    for basis in bases:
        now = tariff_on(basis.day, store.overrides, basis.rulebook.parameters).as_text()
        parameters = [name for name, value in basis.parameters.items() if now.get(name) != value]
        waived, was_waived = history.waivers(basis.day), history.waivers(basis.day, basis.as_of)
        disputes = sorted({each.dispute_id for each in {*waived} ^ {*was_waived}})
        changed[basis.day] = [*feeds.get(basis.day, []), *disputes, *parameters]
    return changed


def possibly_stale_days(history: History, since: int) -> list[date]:
    """The days with runs that an event after `since` can have touched. It errs on the side of too many."""
    if not since:
        return list(history.runs)
    touched: set[tuple[date, date]] = set()
    for event in history.events[since:]:
        if isinstance(event, Run | Decision):
            day = event.operating_day if isinstance(event, Run) else history.disputes[event.dispute_id].operating_day
            touched.add((day, day))
        ingest = history.events[event.ingest - 1] if isinstance(event, Retraction) else event
        for file in ingest.files if isinstance(ingest, Ingest) else ():
            touched.update(_days_touched(history, file))
    doubtful = []
    for day, runs in history.runs.items():
        units = rulebook_of(history, runs[-1]).parameters
        # A look-back in intervals touches at most two days.
        days = (int(text) for name, text in runs[-1].parameters.items() if name in units and units[name].unit == "days")
        earliest_read = day - max([2, *days]) * DAY
        if any(first <= day and earliest_read <= last for first, last in touched):
            doubtful.append(day)
    return doubtful


def _days_touched(history: History, file: DataFile) -> Iterator[tuple[date, date]]:
    if file.operating_day:
        yield file.operating_day, file.operating_day
    elif not file.keys:
        yield date.min, date.max
    else:
        # Its rows may replace, belong to or overlap those of any other file with the same kind of id.
        for name, by_day in history.feed_files.items():
            for _, other in by_day.get(None, ()) if FEEDS[name].key == FEEDS[file.table].key else ():
                if other.days and (
                    ranges_meet(file.keys, other.keys) or (file.days and ranges_meet(file.days, other.days))
                ):
                    yield other.days
