"""The commands that issue invoices and cancel them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date

from settlement.billing.batches import InvoiceResult, IssuedInvoice, bill, cancel_batch, invoices_of
from settlement.common.commands import Asked, Exit, Listing, Messages, Option, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.periods import noun_of_all
from settlement.common.words import counted, near, numbered
from settlement.runs.findings import describe
from settlement.store.arguments import Day, as_date, as_day_or_month, for_the_record
from settlement.store.proposals import show_waiting
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing, documents_of, refresh, write_missing

_COLUMNS = "invoice_number participant invoice_date due_date total"
_OPTIONS: dict[str, Option] = {
    "invoice_date": ("--date DAY", "The invoices' date. Default: today."),
    "hold": ("--hold DAY...", "Leave this day or month for a later batch. Repeatable."),
    "through": ("--through DAY", "Leave later days for a later batch."),
}


def _as_range(numbers: str) -> dict[str, object]:
    if not (found := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", numbers)):
        raise UsageError(f"{numbers!r} is not a range of invoice numbers, such as 5-8.")
    return {"first": int(found[1]), "last": int(found[2] or found[1])}


@command("invoice", "--date 2013-06-20", **_OPTIONS)
def invoice(
    invoice_date: Day | None = None,
    *,
    hold: Day | Iterable[Day] = (),
    through: Day | None = None,
    store: StorePath = None,
    on_preview: Callable[[InvoiceResult], object] | None = None,
) -> InvoiceResult:
    """Issues invoices for every version that is not yet billed, for interest and for manual charges.

    Days in `hold`, or after `through`, are left out. The date defaults to today in market time. `on_preview` is given
    the batch before it is issued.
    """
    dated, last_day = _as_optional_date(invoice_date), _as_optional_date(through)
    with changing(store) as opened:
        opened.require_whole_log()
        history, completed = opened.history(), []
        if last := history.last_batch:  # The command that issued it may have died before it wrote the files.
            completed = write_missing(opened, opened.root / last.folder, documents_of(opened, history, last.number))
        result = bill(opened, dated, as_dates(hold), through=last_day, on_preview=on_preview)
    if last and (completed or not (result.versions or result.other_lines)):
        return replace(result, last_issued=invoices_of(opened, last), completed=tuple(completed))
    return result


@command("invoice --dry-run", "--dry-run", **_OPTIONS, dry_run=("--dry-run", "Show the batch; record nothing."))
def dry_invoice(
    invoice_date: Day | None = None,
    *,
    hold: Day | Iterable[Day] = (),
    through: Day | None = None,
    store: StorePath = None,
) -> InvoiceResult:
    """The batch that `invoice` would issue, without documents. Nothing is recorded."""
    dated, last_day = _as_optional_date(invoice_date), _as_optional_date(through)
    return bill(Store.open(store), dated, as_dates(hold), through=last_day, is_dry=True)


@shows(invoice, callback="on_preview")
def _show_preview(batch: InvoiceResult, _: Asked) -> Messages:
    yield from (*batch.remarks, *describe("The batch", batch.checks))


@shows(invoice, dry_invoice)
def _show_batch(batch: InvoiceResult, asked: Asked) -> Results:
    yield from _show_preview(batch, asked) if asked.dry_run else ()
    if last := batch.last_issued:
        numbers = numbered("invoice", range(last[0].invoice_number, last[-1].invoice_number + 1))
        files = "Its files were missing, and are now in" if batch.completed else "Its files are in"
        folder = near(last[0].documents[0].parent)
        yield f"The last batch issued {numbers}, dated {last[0].invoice_date}. {files} {folder}."
    yield from _show_outcome(batch, "invoice")
    days = sorted({day for day, _ in batch.versions})
    if not batch.invoices:
        yield "There is nothing to bill now." if batch.held else "There is nothing to bill."
    elif asked.dry_run:
        versions = f"{counted(len(batch.versions), 'version')} of {counted(len(days), noun_of_all(days))}"
        billed = f"{versions}, from {days[0]} to {days[-1]}" if days else "no day"
        yield f"These would bill {billed}. Nothing was recorded."


@command(
    "cancel",
    '5-8 --reason "A meter was ten times too high" --dry-run',
    first=("FIRST-LAST", "The numbers of a whole batch, as 5-8.", _as_range),
    reason=("--reason TEXT", "Why. It is printed on the credit notes."),
    invoice_date=("--date DAY", "The credit notes' date. Default: today."),
)
def cancel(
    first: int,
    last: int,
    *,
    reason: str,
    invoice_date: Day | None = None,
    dry_run: bool = False,
    store: StorePath = None,
) -> InvoiceResult:
    """Cancels an unpaid batch of invoices by credit notes, so that the next batch bills its days again."""
    opened, numbers = Store.open(store), range(first, max(first, last) + 1)
    why = for_the_record(reason, "--reason")
    try:
        return cancel_batch(opened, numbers, _as_optional_date(invoice_date), why, is_dry=dry_run)
    finally:
        if not dry_run:  # A repeat is refused, but still writes the files of a command that died.
            refresh(opened)


@shows(cancel)
def _show_credit_notes(batch: InvoiceResult, asked: Asked) -> Results:
    yield from describe("The batch", batch.checks)
    yield from _show_outcome(batch, "credit note")
    yield (
        "Nothing was recorded."
        if asked.dry_run
        else "The next batch bills the same days again, so correct and rerun them first."
    )


def _show_outcome(batch: InvoiceResult, noun: str) -> Results:
    if batch.is_blocked:
        yield from (f"No {noun} was issued.", Exit.BLOCKED)
    elif batch.event and batch.invoices:
        yield from show_issued(batch.invoices, noun)
    else:
        yield Listing.of(batch.invoices, _COLUMNS, is_optional=True)
    if batch.proposal:
        yield f"The batch needs a second person's approval, so no {noun} was issued yet."
        yield from show_waiting(batch.proposal)


def show_issued(invoices: Sequence[IssuedInvoice], noun: str) -> Results:
    yield Listing.of(invoices, _COLUMNS)
    yield f"Issued {counted(len(invoices), noun)}, in {near(invoices[0].documents[0].parent)}."


def as_dates(days: Day | Iterable[Day]) -> set[date]:
    return set(map(as_day_or_month, [days] if isinstance(days, str | date) else days))


def _as_optional_date(day: Day | None) -> date | None:
    return None if day is None else as_date(day)
