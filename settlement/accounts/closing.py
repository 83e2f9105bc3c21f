"""Closes a month: fixes its figures and its journal."""

from calendar import monthrange
from datetime import date

from settlement.accounts.ledger import Ledger
from settlement.common.errors import UsageError
from settlement.rules.calendar import DAY
from settlement.store.events import Close, Invoicing, new_id
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import keep_tables

# What a close keeps, and the query for each.
KEPT = {
    "closed_months": "from month_figures",
    "closed_entries": "select * exclude (is_accrual) from open_entries "
    "where not is_accrual and entry_date <= (select as_at from asked)",
}


def last_day_of(month: date) -> date:
    return month.replace(day=monthrange(month.year, month.month)[1])


def require_next_month(history: History, month: date, today: date) -> None:
    """A close cannot be undone, so a mistyped month must not close those before it."""
    if last_day_of(month) >= today:
        raise UsageError(f"{month:%Y-%m} has not ended, so it cannot be closed.")
    closed = max((each.month for each in history.of_kind(Close)), default=None)
    if closed and month < closed:
        raise UsageError(f"{closed:%Y-%m} is closed, and that booked all the months before it.")
    active = {day.replace(day=1) for day in history.runs if history.versions(day)}
    active |= {each.invoice_date.replace(day=1) for each in history.of_kind(Invoicing) if each.invoices}
    if closed and (passed := [each for each in active if closed < each < month]):
        raise UsageError(f"Months close in order, and {min(passed):%Y-%m} is still open.")
    if month not in active and not (closed and month == last_day_of(closed) + DAY):
        raise UsageError(
            f"No day of {month:%Y-%m} is published or has invoices, and the month before it is not closed."
        )


def record_close(store: Store, ledger: Ledger) -> Close | None:
    """Returns None if the log has grown since the ledger was opened."""
    run_id, tables = new_id(), {name: ledger.query(query).to_arrow_table() for name, query in KEPT.items()}
    with store.pending_files() as pending:
        draft = Close(run_id=run_id, month=ledger.on.replace(day=1), files=keep_tables(tables, pending, run_id))
        return store.log.append(lambda now: draft if now.head == ledger.history.head else None, pending)
