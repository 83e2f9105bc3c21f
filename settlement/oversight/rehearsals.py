"""What a command would record and what that would move, found by running it up to the moment when it appends."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from settlement.accounts.ledger import Ledger
from settlement.common.commands import Listing
from settlement.common.periods import in_order
from settlement.runs.rerun_effects import moves_of_rerun
from settlement.runs.staleness import days_made_stale
from settlement.store.events import (
    Claim,
    Decision,
    Event,
    Ingest,
    Invoicing,
    Match,
    ParameterChange,
    PaymentRun,
    Release,
    Retraction,
    Review,
    SetOff,
    Voiding,
    WriteOff,
)
from settlement.store.history import History
from settlement.store.log import REHEARSING
from settlement.store.pending import PendingFiles
from settlement.store.store import Store

# Each costs a computation of the day.
_MAX_DAYS_TRIED = 3


@dataclass(frozen=True)
class Rehearsed:
    """`feeds` are those whose rows the command would add, withdraw or do without."""

    output: list[object]
    feeds: frozenset[str]


class _Ended(BaseException):
    """No command catches this."""

    def __init__(self, rehearsed: Rehearsed) -> None:
        self.rehearsed = rehearsed


class _Trial(Store):
    """The store as it would be with one more event."""

    def __init__(self, store: Store, history: History) -> None:
        super().__init__(store.root, store.settings)
        self._history, self.writable_cache = history, None

    def history(self) -> History:
        return self._history


def rehearse(store: Store, work: Callable[[], list[object]]) -> Rehearsed:
    """If the work records nothing, its own output is returned."""
    of_each_day: list[object] = []

    def look(before: History, draft: Event, pending: PendingFiles) -> None:
        if isinstance(draft, Claim):  # Its command goes on to the other days, as that of a sign-off does.
            of_each_day.append(f"This records a claim of {draft.amount:,} for {draft.operating_day}.")
        elif isinstance(draft, Review) and draft.outcome == "signed off":
            of_each_day.append(f"This records: {draft.summary}")
        elif not isinstance(draft, ParameterChange):  # Any command may record that first.
            tried = pending.as_waiting(draft) if isinstance(draft, Ingest) else draft
            after = replace(before.with_event(tried), scratch=pending.scratch)
            sources = after.sources_of(draft.ingest if isinstance(draft, Retraction) else after.head)
            feeds = frozenset(each.feed for each in sources)
            if isinstance(draft, Release) and getattr(before.event(draft.refusal), "is_for_accounts", False):
                feeds = frozenset(["payments"])
            output = [f"This records: {draft.summary}", *_effects(store, before, after, feeds)]
            raise _Ended(Rehearsed(output, feeds))

    token = REHEARSING.set(look)
    try:
        output = work()
        return Rehearsed(of_each_day or output, frozenset())
    except _Ended as ended:
        return ended.rehearsed
    finally:
        REHEARSING.reset(token)


def _effects(store: Store, before: History, after: History, feeds: frozenset[str]) -> Iterator[object]:
    event = after.event(after.head)
    if isinstance(event, Invoicing):
        yield Listing.of(event.invoices, "invoice_number participant total")
    elif isinstance(event, PaymentRun):
        yield Listing.of(event.lines, "invoice_number participant amount account")
    elif isinstance(event, Match | SetOff | Voiding | WriteOff) or "payments" in feeds:
        was, now = _open_amounts(before), _open_amounts(after)
        changed = [(*key, was.get(key), amount) for key, amount in now.items() if was.get(key) != amount]
        columns = ("invoice_number", "participant", "open", "open_after")
        yield Listing(columns, changed) if changed else "No invoice changes."
    days = sorted(_days_touched(store, after, event), key=in_order)
    for day in days[:_MAX_DAYS_TRIED]:
        if moved := moves_of_rerun(_Trial(store, after), after, day):
            yield f"The next run of {day} would then move:"
            yield Listing.of(moved, "participant earlier_total total difference")
        else:
            yield f"The next run of {day} would then {'still lack inputs' if moved is None else 'move nothing'}."
    if more := days[_MAX_DAYS_TRIED:]:
        yield f"It also touches {len(more):,} more, up to {more[-1]}."


def _days_touched(store: Store, after: History, event: Event) -> set[date]:
    if isinstance(event, Decision):
        return {after.disputes[event.dispute_id].operating_day}
    if isinstance(event, Review):
        return {event.operating_day} if event.outcome == "confirmed" else set()
    ingest = after.event(event.ingest) if isinstance(event, Retraction) else event
    if not isinstance(ingest, Ingest):
        return set()
    blocked = {file.operating_day for file in ingest.files if file.operating_day in after.runs}
    return {*days_made_stale(after, store.settings.zone), *filter(None, blocked)}


def _open_amounts(history: History) -> dict[tuple[int, str], object]:
    with Ledger(history, date.max) as ledger:
        rows = ledger.query("select invoice_number, participant, open from invoice_balances order by 1").fetchall()
    return {(number, participant): amount for number, participant, amount in rows}
