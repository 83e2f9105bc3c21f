"""Issuing invoices for everything that is published and not yet billed."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date

from settlement.billing.invoicing import InvoiceResult, bill, cancel_batch, invoices_of
from settlement.common.noting import noting_events
from settlement.store.arguments import Day, as_date, for_the_record
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import documents_of, refresh, write_missing


@noting_events()
def invoice(
    invoice_date: Day | None = None,
    *,
    hold: Day | Iterable[Day] = (),
    through: Day | None = None,
    store: StorePath = None,
    on_preview: Callable[[InvoiceResult], object] | None = None,
) -> InvoiceResult:
    """Bills each participant, net, for every version not yet billed, for interest and for manual charges.

    Days in `hold`, or after `through`, are left out. The date defaults to today in market time. `on_preview` is given
    the batch before it is issued.
    """
    opened = Store.open(store)
    opened.require_whole_log()
    history, completed = opened.history(), []
    if last := history.last_batch:  # The command that issued it may have died before it wrote the files.
        completed = write_missing(opened, opened.root / last.folder, documents_of(opened, history, last))
    result = bill(
        opened,
        _as_optional_date(invoice_date),
        as_dates(hold),
        through=_as_optional_date(through),
        on_preview=on_preview,
    )
    refresh(opened)
    if last and (completed or not (result.versions or result.other_lines)):
        return replace(result, last_issued=invoices_of(opened, last), completed=tuple(completed))
    return result


def dry_invoice(
    invoice_date: Day | None = None,
    *,
    hold: Day | Iterable[Day] = (),
    through: Day | None = None,
    store: StorePath = None,
) -> InvoiceResult:
    """The batch that `invoice` would issue, without documents. Nothing is recorded."""
    return bill(
        Store.open(store),
        _as_optional_date(invoice_date),
        as_dates(hold),
        through=_as_optional_date(through),
        is_dry=True,
    )


@noting_events()
def cancel(
    first: int,
    last: int,
    *,
    reason: str,
    invoice_date: Day | None = None,
    dry_run: bool = False,
    store: StorePath = None,
) -> InvoiceResult:
    """Cancels the unpaid batch of invoices `first` to `last` by credit notes. The next batch bills its days again."""
    opened, numbers = Store.open(store), range(first, max(first, last) + 1)
    why = for_the_record(reason, "--reason")
    try:
        return cancel_batch(opened, numbers, _as_optional_date(invoice_date), why, is_dry=dry_run)
    finally:
        if not dry_run:  # A repeat is refused, but still writes the files of a command that died.
            refresh(opened)


def as_dates(days: Day | Iterable[Day]) -> set[date]:
    return set(map(as_date, [days] if isinstance(days, str | date) else days))


def _as_optional_date(day: Day | None) -> date | None:
    return None if day is None else as_date(day)
