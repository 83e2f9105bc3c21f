"""What a run would read differently now. This alone decides whether a day is stale, or a run has been overtaken."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import cast
from zoneinfo import ZoneInfo

from settlement.common.notices import Notice, days_action
from settlement.common.words import counted, listed, numbered
from settlement.rules.calendar import DAY
from settlement.rules.parameters import tariff_on
from settlement.runs.basis import Basis, Difference
from settlement.store.changes import changed_feeds
from settlement.store.events import DataFile, Decision, Ingest, ParameterChange, Retraction, Review, Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.store import Store

_DAYS_BY_RULES = """
    select max(event), group_concat(operating_day) from runs
    where event in (select max(event) from standing_runs group by operating_day) group by sql_sha256, parameter_set
"""
_DAYS_OF_RELATED_FILES = """
    select first_day, last_day from feed_files where feed = :feed and first_day is not null
        and (coalesce(first_key <= :high and :low <= last_key, true) or (first_day <= :last and :first <= last_day))
"""


def changes_since(store: Store, history: History, bases: Sequence[Basis]) -> dict[date, list[str]]:
    """For each day, the feeds, disputes and settings that have changed.

    Each is judged by its own rulebook, so that new rules or new built-in values make no day stale. The store's own do.
    """
    last_input = max([*history.values("select coalesce(max(event), 0) from sources"), *history.retracted_by.values()])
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
    for event in history.after(since):
        if isinstance(event, Run | Review | Decision):
            day = (history.disputes[event.dispute_id] if isinstance(event, Decision) else event).operating_day
            touched.add((day, day))
        ingest = history.event(event.ingest) if isinstance(event, Retraction) else event
        if isinstance(ingest, Ingest):
            touched.update(days for file in ingest.files for days in _days_touched(history, file))
    doubtful = []
    for example, days in history.rows(_DAYS_BY_RULES) if touched else ():
        look_back = _look_back(history, cast(Run, history.event(example)))
        doubtful += [
            day
            for day in map(date.fromisoformat, days.split(","))
            if any(first <= day and day - look_back <= last for first, last in touched)
        ]
    return sorted(doubtful)


def _look_back(history: History, run: Run) -> timedelta:
    """One in intervals touches at most two days."""
    declared = rulebook_of(history, run).parameters
    days = (int(text) for name, text in run.parameters.items() if name in declared and declared[name].unit == "days")
    return max([2, *days]) * DAY


def _days_touched(history: History, file: DataFile) -> Iterator[tuple[date, date]]:
    if file.operating_day:
        yield file.operating_day, file.operating_day
    elif not file.keys:
        yield date.min, date.max
    else:
        # Its rows may replace, belong to or overlap those of any other file of its feed, its parent or its children.
        owner = history.feeds[file.table].parent or file.table
        bounds = dict(zip(("low", "high", "first", "last"), (*file.keys, *(file.days or (None, None))), strict=True))
        for name in (name for name, feed in history.feeds.items() if (feed.parent or name) == owner):
            for first, last in history.rows(_DAYS_OF_RELATED_FILES, feed=name, **bounds):
                yield date.fromisoformat(first), date.fromisoformat(last)
