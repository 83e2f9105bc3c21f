"""What a run would read differently now."""

from collections.abc import Iterator
from datetime import date

from settlement.database import connect
from settlement.engine.markets import market_of
from settlement.log.changes import Watch, changed_feeds
from settlement.log.events import DataFile, Decision, Ingest, Retraction, Run
from settlement.log.feed_rows import ranges_meet
from settlement.log.history import History
from settlement.schema.registry import FEEDS
from settlement.store import Store
from settlement.tariff.parameters import longest_look_back, recorded_tariff, tariff_on


def changes_since(store: Store, history: History, runs: list[Run]) -> dict[date, list[str]]:
    """For each run's day, the feeds, disputes and parameters that a run now would read differently."""
    last_input = max([0, *(event.number for event in history.of_kind(Ingest)), *history.retracted_by.values()])
    watches = [each for run in runs if run.as_of < last_input for each in watches_of(store, run, run.as_of)]
    feeds: dict[date, list[str]] = {}
    if suspects := [watch for watch in watches if watch.may_have_changed(history)]:
        with connect() as connection:
            feeds = changed_feeds(connection, history, suspects)
    overrides = store.settings.overrides
    changed = {}
    for run in runs:
        now = tariff_on(run.operating_day, overrides).as_text()
        parameters = [name for name, value in run.parameters.items() if now.get(name) != value]
        disputes = [dispute.dispute_id for dispute in history.waivers(run.operating_day, after=run.as_of)]
        changed[run.operating_day] = [*feeds.get(run.operating_day, []), *disputes, *parameters]
    return changed


def watches_of(store: Store, run: Run, since: int) -> list[Watch]:
    tariff = recorded_tariff(run.operating_day, run.parameters)
    spans = market_of(tariff).spans(store.operating_day(run.operating_day), tariff)
    return [Watch(span, since) for span in spans]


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
        earliest_read = day - longest_look_back(runs[-1].parameters)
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
