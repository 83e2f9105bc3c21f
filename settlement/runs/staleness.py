"""What a run would read differently now. This alone decides whether a day is stale, or a run has been overtaken."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from zoneinfo import ZoneInfo

from settlement.common.notices import Notice, days_action
from settlement.common.words import counted, listed, numbered
from settlement.rules.calendar import DAY
from settlement.rules.parameters import tariff_on
from settlement.runs.basis import Basis, Difference
from settlement.store.changes import changed_feeds
from settlement.store.events import DataFile, Decision, Ingest, ParameterChange, Retraction, Review, Run
from settlement.store.feed_rows import ranges_meet
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.store import Store


def changes_since(store: Store, history: History, bases: Sequence[Basis]) -> dict[date, list[str]]:
    """For each day, the feeds, disputes and settings that have changed.

    Each is judged by its own rulebook, so that new rules or new built-in values make no day stale. The store's own do.
    """
    last_input = max([0, *(event.number for event in history.of_kind(Ingest)), *history.retracted_by.values()])
    names = set(store.own_parameters).union(*(each.values for each in history.of_kind(ParameterChange)))
    own, differences = {name: each for name, each in store.rules.parameters.items() if name in names}, []
    for basis in bases:
        declared = basis.rulebook.parameters
        declared = declared | {name: each for name, each in own.items() if name in declared}
        now = tariff_on(basis.day, store.overrides, declared).as_text()
        differences.append(
            Difference(history, basis, replace(basis, as_of=history.head, parameters=now), store.settings.zone)
        )
    feeds = changed_feeds(
        history, (watch for each in differences if each.earlier.as_of < last_input for watch in each.watches)
    )
    return {each.later.day: [*feeds.get(each.later.day, []), *each.disputes, *each.parameters] for each in differences}


def made_stale(history: History, zone: ZoneInfo) -> tuple[Notice, ...]:
    """Says which published days the last event made stale, and which of those were billed."""
    if not (days := _days_made_stale(history, zone)):
        return ()
    batches = {day: batch for day in days for batch in map(history.batch_of, history.versions(day)) if batch}
    billed = [f"{day} by {numbered('invoice', batch.numbers)}" for day, batch in batches.items() if batch.invoices]
    details = (f"Already invoiced: {listed(billed)}. After a rerun, the next invoices bill the difference.",)
    message = f"That makes {counted(len(days), 'published day')} stale ({listed(days)})."
    preview = days_action("To see what a rerun would move", "run", days[0], days[-1], dry_run=True, changed=True)
    return (Notice("stale", message, (preview,), details=details if billed else (), day=days[0]),)


def _days_made_stale(history: History, zone: ZoneInfo) -> list[date]:
    """The published days whose rows the last event changed, and which now differ from their last run's."""

    def changed(bases: Iterable[Basis]) -> list[date]:
        return sorted(
            changed_feeds(history, (watch for each in bases for watch in Difference(history, each, each, zone).watches))
        )

    settled = filter(None, map(history.last_settled, possibly_stale_days(history, history.head - 1)))
    bases = {run.operating_day: Basis.of(history, run) for run in settled}
    touched = changed(replace(each, as_of=history.head - 1) for each in bases.values())
    return changed(bases[day] for day in touched)


def possibly_stale_days(history: History, since: int) -> list[date]:
    """The days with runs that an event after `since` can have touched. It errs on the side of too many."""
    if not since:
        return list(history.runs)
    touched: set[tuple[date, date]] = set()
    for event in history.events[since:]:
        if isinstance(event, Run | Review | Decision):
            day = (history.disputes[event.dispute_id] if isinstance(event, Decision) else event).operating_day
            touched.add((day, day))
        ingest = history.events[event.ingest - 1] if isinstance(event, Retraction) else event
        if isinstance(ingest, Ingest):
            touched.update(days for file in ingest.files for days in _days_touched(history, file))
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
        # Its rows may replace, belong to or overlap those of any other file of its feed, its parent or its children.
        for _, other in history.files_of_family(file.table):
            if other.days and (
                ranges_meet(file.keys, other.keys) or (file.days and ranges_meet(file.days, other.days))
            ):
                yield other.days
