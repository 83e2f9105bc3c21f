"""The general ledger's side: the journal, its trial balance, and closing a month."""

import re
from dataclasses import dataclass, replace
from datetime import date

import pyarrow as pa

from settlement.accounts.balances import refused_files
from settlement.accounts.ledger import Ledger
from settlement.accounts.posting import posted_entries
from settlement.accounts.rules import todays_rules
from settlement.common import disk
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import literal
from settlement.common.documents import as_csv, without_formulas
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.common.periods import Month, last_day
from settlement.common.words import counted, listed
from settlement.rules.calendar import DAY
from settlement.rules.files import BUILT_IN
from settlement.runs.status import day_states
from settlement.store.arguments import Day, FilePath, as_date, as_output_file, as_period, for_the_record
from settlement.store.events import Close, Invoicing, Proposal, new_id
from settlement.store.history import History
from settlement.store.log import unless_overtaken
from settlement.store.proposals import show_waiting, wait_for_approval
from settlement.store.rulebooks import charges_in
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import keep_tables
from settlement.warehouse.derived import reading, refresh_if_able

_ENTRY_ORDER = """
    if(invoice_date is null, (booked_on, entry), null) nulls first, payment_id, invoice_number, invoice_date,
    participant, booked_on, event, is_reversal desc, charge_type nulls first, debit desc, account
"""
_TRIAL_BALANCE = """
    select if(grouping(account) = 1, 'total', account) as account, coalesce(sum(debit), 0)::decimal(18, 2) as debit,
        coalesce(sum(credit), 0)::decimal(18, 2) as credit, coalesce(sum(debit - credit), 0)::decimal(18, 2) as balance
    from ({}) as entries group by rollup (entries.account) order by entries.account nulls last
"""
_MAX_DAYS_ESTIMATED = 7


@dataclass(frozen=True)
class ClosedMonth:
    """`event` is None for a dry run. If it is not `is_new`, these are the figures that were recorded before.

    `proposal` is the event of a close that waits for a second approval.
    """

    month: date
    figures: pa.Table
    event: int | None
    is_new: bool = False
    remarks: tuple[str, ...] = ()
    proposal: int | None = None


@command(
    "journal",
    "--from 2013-06-01 --to 2013-06-30 --out journal.csv",
    out=("--out FILE", "Write it as CSV, for a ledger to import."),
    trial_balance=("--trial-balance", "Add it up by account."),
    after=("--after EVENT", "Only the entries that later events made, to feed a ledger each day."),
)
def journal(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    out: FilePath | None = None,
    trial_balance: bool = False,
    after: int | None = None,
    store: StorePath = None,
) -> pa.Table:
    """Gives balanced debits and credits for each invoice, payment and accrual that is booked within the days.

    `trial_balance` adds them up by account. `out` also gets the rows as CSV. Each row has the `event` that made it.
    """
    opened, history = reading(store)
    books = opened.settings.journal
    start, end = as_period(from_day, to_day)
    target = as_output_file(out, ".csv") if out else None
    charges = charges_in(history, (run for day in history.runs for run in history.versions(day)))
    accounts = {name: each.account for name, each in charges.items() if each.account} | books.accounts
    entries = f"from journal where booked_on between {literal(start or date.min)} and {literal(end or date.max)}"
    if after is not None and not 0 <= after <= history.head:
        raise UsageError(
            f"There is no event {after}: the log has {history.head:,}. If it was restored, check the ledger."
        )
    entries += f" and event > {after or 0}"
    with Ledger(history, date.max) as ledger:
        ledger.replace("posted_entries", posted_entries(opened, history))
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
    if asked.after is not None and "event" in entries.column_names:
        yield f"Next time, give --after {max(entries['event'].to_pylist(), default=asked.after)}."


@command(
    "close",
    "2013-06 --dry-run",
    month=("MONTH", "A month that has ended, as 2013-06."),
    reason=(
        "--reason TEXT",
        "Why it is closed with a stale or blocked day, a refused file, or over 7 days to estimate.",
    ),
)
def close(
    month: date | str, *, reason: str | None = None, dry_run: bool = False, store: StorePath = None
) -> ClosedMonth:
    """Closes a month for good: fixes its figures and its journal, with accruals for what is not yet invoiced."""
    opened = Store.open(store)
    if dry_run:
        opened.writable_cache = None
    if isinstance(month, str) and not re.fullmatch(r"\d{4}-\d\d", month):
        raise UsageError(f"{month!r} is not a month. Write it as 2013-06.")
    first = as_date(f"{month}-01" if isinstance(month, str) else month).replace(day=1)
    result = close_month(opened, first, reason and for_the_record(reason, "--reason"), is_dry=dry_run)
    if result.event or result.proposal:
        refresh_if_able(opened)
    return result


def close_month(
    store: Store, first: date, reason: str | None, proposal: Proposal | None = None, *, is_dry: bool = False
) -> ClosedMonth:
    store.require_whole_log()
    while True:
        history = store.history()
        with Ledger(history, last_day_of(first)) as ledger:
            if not proposal and (done := next((each for each in history.of_kind(Close) if each.month == first), None)):
                kept = f"select * exclude (run_id) from closed_months where run_id = {done.run_id} order by all"
                return ClosedMonth(first, ledger.query(kept).to_arrow_table(), done.number)
            require_next_month(history, first, store.settings.today)
            figures = ledger.query("from month_figures order by all").to_arrow_table()
            remarks, doubts = _doubts(store, ledger)
        result = ClosedMonth(first, figures, None, remarks=(*remarks, *doubts))
        if is_dry:
            return replace(result, remarks=(*result.remarks, *["So closing it takes a --reason."] * bool(doubts)))
        if doubts and not reason:
            anyway = action("To close it as it is", "close", f"{first:%Y-%m}", reason="TEXT")
            raise UsageError(
                "\n".join([f"{first:%Y-%m} was not closed, since that cannot be undone.", *doubts]), anyway
            )
        request, about = (
            {"month": str(first), "reason": reason},
            f"closing {first:%Y-%m}" + f": {reason}" * bool(reason),
        )
        if waiting := wait_for_approval(store, "close", request, figures.to_pylist(), about, proposal):
            return replace(result, proposal=waiting)
        draft = Close(run_id=new_id(), month=first, reason=reason, proposal=proposal and proposal.number, files=())
        if event := _record_close(store, history, draft, figures):
            return replace(result, event=event.number, is_new=True)


@shows(close)
def _show_close(result: ClosedMonth, _: Asked) -> Results:
    yield from (result.figures, *result.remarks)
    if result.is_new:
        yield f"Event {result.event}: {result.month:%Y-%m} is closed."
    elif result.event:
        yield f"{result.month:%Y-%m} was closed in event {result.event}, with these figures."
    elif result.proposal:
        yield from show_waiting(result.proposal)
    else:
        yield "Nothing was recorded."


def _doubts(store: Store, ledger: Ledger) -> tuple[list[str], list[str]]:
    """What a person should know, and what it takes a reason to close with."""
    first, doubts = ledger.on.replace(day=1), [*refused_files(ledger.history)]
    remarks: list[str] = []
    if days := ledger.query(f"from unpublished_days where day >= {literal(first)} order by all").values():
        said = f"{counted(len(days), 'day')} of it would be estimated, being unpublished: {listed(days)}."
        (doubts if len(days) > _MAX_DAYS_ESTIMATED else remarks).append(said)
    states = day_states(store, ledger.history)
    if any(each.operating_day == Month.of(first) and each.state == "unsettled" for each in states):
        doubts.append(f"Its monthly charges are not settled. {action('To settle them', 'run', Month.of(first))}")
    outdated = [each for each in states if each.why_outdated]
    for each in (each for each in outdated if each.operating_day <= ledger.on):
        if each.operating_day >= first:
            doubts.append(f"{each.operating_day} is {each.why_outdated}.")
        elif each.version:
            remarks.append(f"{each.operating_day} is {each.why_outdated}. The next close books what a rerun moves.")
    return remarks, doubts


def last_day_of(month: date) -> date:
    return last_day(Month.of(month))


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


def _record_close(store: Store, history: History, draft: Close, figures: pa.Table) -> Close | None:
    """Returns None if the log has grown meanwhile."""
    tables = {"closed_months": figures, "closed_entries": posted_entries(store, history)}
    with store.pending_files() as pending:
        kept = {
            "files": keep_tables(tables, pending, draft.run_id),
            "account_rules": todays_rules().keep(history, pending),
        }
        event = draft.model_copy(update=kept)
        return store.log.append(unless_overtaken(history, event), pending)
