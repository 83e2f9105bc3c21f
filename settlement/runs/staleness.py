"""What a run would read differently now. This alone decides whether a day is stale, or a run has been overtaken."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import cast
from zoneinfo import ZoneInfo

from settlement.common.notices import Notice, days_action
from settlement.common.periods import first_day, in_order, noun_of_all, period_of
from settlement.common.words import counted, listed, numbered
from settlement.rules.calendar import DAY
from settlement.rules.parameters import tariff_on
from settlement.runs.basis import Basis, Difference
from settlement.runs.months import earlier_watches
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
    return {
        each.later.day: [
            *feeds.get(each.later.day, []),
            *each.disputes,
            *each.parameters,
            *_changed_months(store, history, each),
        ]
        for each in differences
    }


def _changed_months(store: Store, history: History, difference: Difference) -> list[str]:
    """The earlier months that a month reads, if they have been resettled or their own inputs corrected."""
    corrected = changed_feeds(history, earlier_watches(store, history, difference.earlier))
    return sorted({*map(str, corrected), *(str(run.operating_day) for run in difference.months)})


def made_stale(history: History, zone: ZoneInfo) -> tuple[Notice, ...]:
    """Says which published days the last event made stale, and which of those were billed."""
    if not (days := days_made_stale(history, zone)):
        return ()
    batches = {day: batch for day in days for batch in map(history.batch_of, history.versions(day)) if batch}
    billed = [f"{day} by {numbered('invoice', batch.numbers)}" for day, batch in batches.items() if batch.invoices]
    details = (f"Already invoiced: {listed(billed)}. After a rerun, the next invoices bill the difference.",)
    message = f"That makes {counted(len(days), 'published ' + noun_of_all(days))} stale ({listed(days)})."
    alike = [each for each in days if type(each) is type(days[0])]
    preview = days_action("To see what a rerun would move", "run", alike[0], alike[-1], dry_run=True, changed=True)
    return (Notice("stale", message, (preview,), details=details if billed else (), day=days[0]),)


def days_made_stale(history: History, zone: ZoneInfo) -> list[date]:
    """The published days whose rows the last event changed, and which now differ from their last run's."""

    def changed(bases: Iterable[Basis]) -> list[date]:
        watches = (watch for each in bases for watch in Difference(history, each, each, zone).watches)
        return sorted(changed_feeds(history, watches), key=in_order)

    settled = filter(None, map(history.last_settled, possibly_stale_days(history, history.head - 1)))
    bases = {run.operating_day: Basis.of(history, run) for run in settled}
    touched = changed(replace(each, as_of=history.head - 1) for each in bases.values())
    return changed(bases[day] for day in touched)


def possibly_stale_days(history: History, since: int) -> list[date]:
    """The days with runs that an event after `since` can have touched. It errs on the side of too many."""
    if not since:
        return list(history.runs)
    touched: set[tuple[date, date, str | None]] = set()
    for event in history.after(since):
        if isinstance(event, Run | Review | Decision):
            day = (history.disputes[event.dispute_id] if isinstance(event, Decision) else event).operating_day
            touched.add((day, day, None))
        ingest = history.event(event.ingest) if isinstance(event, Retraction) else event
        if isinstance(ingest, Ingest):
            touched.update((*days, file.table) for file in ingest.files for days in _days_touched(history, file))
    doubtful = []
    for example, days in history.rows(_DAYS_BY_RULES) if touched else ():
        run = cast(Run, history.event(example))
        look_back, feeds = _look_back(history, run), (None, *rulebook_of(history, run).feeds)
        read = [(first, last) for first, last, feed in touched if feed in feeds]
        doubtful += [
            day
            for day in map(period_of, days.split(","))
            if any(first <= day and first_day(day) - look_back <= last for first, last in read)
        ]
    return sorted(doubtful, key=in_order)


def _look_back(history: History, run: Run) -> timedelta:
    """One in intervals touches at most two days."""
    rulebook = rulebook_of(history, run)
    declared = rulebook.parameters
    days = (int(text) for name, text in run.parameters.items() if name in declared and declared[name].unit == "days")
    return max([2, 31 * rulebook.months_back, *days]) * DAY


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
