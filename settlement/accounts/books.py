"""The general ledger's side: the journal, its trial balance, and closing a month."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.accounts.balances import refused_files
from settlement.accounts.ledger import Ledger
from settlement.common import disk
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import literal
from settlement.common.documents import as_csv, without_formulas
from settlement.common.errors import UsageError
from settlement.common.words import counted, listed
from settlement.rules.calendar import DAY
from settlement.rules.files import BUILT_IN
from settlement.runs.status import day_states
from settlement.store.arguments import Day, FilePath, as_date, as_output_file, as_period
from settlement.store.events import Close, Invoicing, new_id
from settlement.store.history import History
from settlement.store.rulebooks import charges_in
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import keep_tables
from settlement.warehouse.derived import reading, refresh, refresh_if_able

_ENTRY_ORDER = """
    if(invoice_date is null, (booked_on, entry), null) nulls first, payment_id, invoice_number, invoice_date,
    participant, booked_on, charge_type nulls first, debit desc, account
"""
_TRIAL_BALANCE = """
    select if(grouping(account) = 1, 'total', account) as account, coalesce(sum(debit), 0)::decimal(18, 2) as debit,
        coalesce(sum(credit), 0)::decimal(18, 2) as credit, coalesce(sum(debit - credit), 0)::decimal(18, 2) as balance
    from ({}) as entries group by rollup (entries.account) order by entries.account nulls last
"""
# What a close keeps, and the query for each.
KEPT = {
    "closed_months": "from month_figures",
    "closed_entries": "select * exclude (is_accrual) from open_entries "
    "where not is_accrual and entry_date <= (select as_at from asked)",
}


@dataclass(frozen=True)
class ClosedMonth:
    """`event` is None for a dry run. If it is not `is_new`, these are the figures that were recorded before."""

    month: date
    figures: pa.Table
    event: int | None
    is_new: bool = False
    remarks: tuple[str, ...] = ()


@command(
    "journal",
    "--from 2013-06-01 --to 2013-06-30 --out journal.csv",
    out=("--out FILE", "Write it as CSV, for a ledger to import."),
    trial_balance=("--trial-balance", "Add it up by account."),
)
def journal(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    out: FilePath | None = None,
    trial_balance: bool = False,
    store: StorePath = None,
) -> pa.Table:
    """Gives balanced debits and credits for each invoice, payment and accrual that is booked within the days.

    `trial_balance` adds them up by account. `out` also gets the rows as CSV.
    """
    opened, history = reading(store)
    books = opened.settings.journal
    start, end = as_period(from_day, to_day)
    target = as_output_file(out, ".csv") if out else None
    charges = charges_in(history, (run for day in history.runs for run in history.versions(day)))
    accounts = {name: each.account for name, each in charges.items() if each.account} | books.accounts
    entries = f"from journal where booked_on between {literal(start or date.min)} and {literal(end or date.max)}"
    with Ledger(history, date.max) as ledger:
        ledger.name_accounts(books, accounts)
        # A ledger that has accounts of its own must not be sent a new charge under a name that it does not know.
        for name in sorted(charges.keys() - {*accounts, *BUILT_IN.charge_types}):
            if (
                books.accounts
                and ledger.query(f"select 1 {entries} and charge_type = {literal(name)} limit 1").values()
            ):
                raise UsageError(f"{name} has no account. List it under [journal.accounts] in settlement.toml.")
        query = _TRIAL_BALANCE.format(entries) if trial_balance else f"{entries} order by {_ENTRY_ORDER}"
        rows = ledger.query(query).to_arrow_table()
    if target:
        disk.replace_file(target, as_csv(without_formulas(rows)))
    return rows


@shows(journal)
def _show_journal(entries: pa.Table, asked: Asked) -> Results:
    yield f"Wrote {counted(entries.num_rows, 'row')} to {asked.out}." if asked.out else entries


@command("close", "2013-06 --dry-run", month=("MONTH", "A month that has ended, as 2013-06."))
def close(month: date | str, *, dry_run: bool = False, store: StorePath = None) -> ClosedMonth:
    """Closes a month for good: fixes its figures and its journal, with accruals for what is not yet invoiced."""
    opened = Store.open(store)
    opened.require_whole_log()
    if dry_run:
        opened.writable_cache = None
    if isinstance(month, str) and not re.fullmatch(r"\d{4}-\d\d", month):
        raise UsageError(f"{month!r} is not a month. Write it as 2013-06.")
    first = as_date(f"{month}-01" if isinstance(month, str) else month).replace(day=1)
    while True:
        history = opened.history()
        with Ledger(history, last_day_of(first)) as ledger:
            if done := next((each for each in history.of_kind(Close) if each.month == first), None):
                kept = f"select * exclude (run_id) from closed_months where run_id = {done.run_id} order by all"
                refresh_if_able(opened)
                return ClosedMonth(first, ledger.query(kept).to_arrow_table(), done.number)
            require_next_month(history, first, opened.settings.today)
            figures, remarks = ledger.query("from month_figures order by all").to_arrow_table(), _doubts(opened, ledger)
            if dry_run:
                return ClosedMonth(first, figures, None, remarks=remarks)
            if event := record_close(opened, ledger):
                refresh(opened)
                return ClosedMonth(first, figures, event.number, True, remarks)


@shows(close)
def _show_close(result: ClosedMonth, _: Asked) -> Results:
    yield from (result.figures, *result.remarks)
    if result.is_new:
        yield f"Event {result.event}: {result.month:%Y-%m} is closed."
    elif result.event:
        yield f"{result.month:%Y-%m} was closed in event {result.event}, with these figures."
    else:
        yield "Nothing was recorded."


def _doubts(store: Store, ledger: Ledger) -> tuple[str, ...]:
    said = [*refused_files(ledger.history)]
    if days := ledger.query("select distinct counts_on from estimated_days order by all desc").values():
        said.append(f"Estimated, being unpublished: {counted(len(days), 'day')} ({listed(days)}).")
    for each in day_states(store, ledger.history):
        if each.version and each.why_outdated and each.operating_day <= ledger.on:
            said.append(f"{each.operating_day} is {each.why_outdated}. What a rerun moves is booked by the next close.")
    return tuple(said)


def last_day_of(month: date) -> date:
    return month.replace(day=monthrange(month.year, month.month)[1])


def require_next_month(history: History, month: date, today: date) -> None:
    """A close cannot be undone, so a mistyped month must not close those before it."""
    if last_day_of(month) >= today:
        raise UsageError(f"{month:%Y-%m} has not ended, so it cannot be closed.")
    closed = max((each.month for each in history.of_kind(Close)), default=None)
    if closed and month < closed:
        raise UsageError(f"{closed:%Y-%m} is closed, and that booked all the months before it.")
    active = {day.replace(day=1) for day in history.published_days}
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
