"""Reading the accounts: what is open, overdue, unapplied or at risk on a date."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from settlement.accounts.ledger import Ledger
from settlement.accounts.other_lines import waiting_interest
from settlement.common import disk
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import literal, matching
from settlement.common.errors import BlockedError, UsageError
from settlement.common.notices import action
from settlement.common.words import counted, did_you_mean, listed
from settlement.store.arguments import Day, FilePath, as_date
from settlement.store.cache import Cached, Rows
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import open_current

AccountsView = Literal["invoices", "ageing", "cash", "payments", "interest", "runs", "bank"]

VIEWS = {
    "invoices": """
        select invoice_number, participant, invoice_date, due_date, total, paid, open,
            coalesce(interest, 0)::decimal(18, 2) as interest, state, days_overdue, paid_in_full_on, cancelled_with
        from invoice_balances
        left join (select invoice_number, sum(interest) as interest from interest_runs group by all)
        using (invoice_number)
    """,
    "ageing": "from ageing",
    "cash": "from loose_cash",
    "payments": """
        select invoice_number, participant, applied_on, applied, payment_id, paid_on, amount, reference, how
        from settlements
    """,
    "interest": "from interest_runs",
    "runs": "from payment_states",
    "bank": "from bank_reconciliation",
}
_OF_INVOICES = ("invoices", "payments", "interest", "runs")


@dataclass(frozen=True)
class AccountRows:
    """`remarks` are what a person should know about the rows."""

    on: date
    rows: Rows
    remarks: tuple[str, ...] = ()


@command(
    "accounts",
    "--on 2025-08-15 --open",
    show=("--show VIEW", "invoices (the default), ageing, cash, payments, interest, runs or bank."),
    invoice=("--invoice N", "Only this invoice."),
    only_open=("--open", "Only invoices that are not settled."),
)
def list_accounts(
    on: Day | None = None,
    *,
    show: AccountsView = "invoices",
    participant: str | None = None,
    invoice: int | None = None,
    only_open: bool = False,
    store: StorePath = None,
) -> AccountRows:
    """Lists each invoice with what is paid, what is open, and its interest, or another view of the accounts."""
    if show not in VIEWS:
        raise UsageError(f"{show!r} cannot be shown. Choose from {', '.join(VIEWS)}.")
    if show not in _OF_INVOICES and (invoice is not None or only_open):
        raise UsageError(f"The rows of {show} are not by invoice, so --invoice and --open do not apply.")
    if show == "bank" and participant is not None:
        raise UsageError("The bank's reconciliation is of all the cash, so --participant does not apply.")
    opened = open_current(store)
    return _account_rows.now(
        opened, as_date(on) if on else opened.settings.today, show, participant, invoice, only_open
    )


@command(
    "accounts --out",
    "--participant RIVER_CITY --out outbox",
    out=("--out DIR", "Write the participant's statement of account, as CSV and PDF."),
)
def account_statement(participant: str, out: FilePath, on: Day | None = None, *, store: StorePath = None) -> list[Path]:
    """Writes a participant's statement of account into a folder, as CSV and PDF."""
    from settlement.accounts.statement import statement_of_account  # ReportLab is slow to import.

    if Path(out).is_file():
        raise UsageError(f"{out} is a file. Name the folder to write to.")
    opened = Store.open(store)
    with open_ledger(opened, on, participant) as ledger:
        documents = statement_of_account(ledger, opened.settings, participant)
    return [disk.replace_file(Path(out, name), content) for name, content in documents.items()]


@command("exposure", "--on 2025-07-31")
def exposure(on: Day | None = None, *, participant: str | None = None, store: StorePath = None) -> AccountRows:
    """Shows what each participant owes or is likely to owe on a date, against its credit limit."""
    with open_ledger(Store.open(store), on, participant) as ledger:
        rows = ledger.query(f"from exposures where {matching({'participant': participant})} order by participant")
        remarks = [*cash_remarks(ledger)]
        remarks += [] if ledger.history.has_rows_of("credit_limits") else ["The store has no credit_limits."]
        return AccountRows(ledger.on, rows.to_arrow_table(), tuple(remarks))


@shows(list_accounts, exposure)
def _show_rows(result: AccountRows, _: Asked) -> Results:
    yield from (result.rows, f"As at {result.on}. A positive amount is owed by the participant.", *result.remarks)


@Cached
def _account_rows(
    store: Store, history: History, on: date, show: str, participant: str | None, invoice: int | None, only_open: bool
) -> AccountRows:
    with Ledger(history, on) as ledger:
        require_known(ledger, participant)
        wanted = matching({"participant": participant, "invoice_number": invoice})
        if invoice is not None and not ledger.query(f"select 1 from invoice_balances where {wanted}").values():
            raise UsageError(f"There is no invoice {invoice}{f' of {participant}' * bool(participant)} by {on}.")
        wanted += " and invoice_number in (select invoice_number from invoice_balances where open <> 0)" * only_open
        remarks = [*cash_remarks(ledger)]
        if show in ("invoices", "interest"):
            remarks += (each.message for each in waiting_interest(ledger))
        rows = ledger.query(f"from ({VIEWS[show]}) where {wanted} order by all").to_arrow_table()
    return AccountRows(on, rows, tuple(remarks))


@contextmanager
def open_ledger(store: Store, on: Day | None, participant: str | None = None) -> Iterator[Ledger]:
    store.require_whole_log()
    with Ledger(store.history(), as_date(on) if on else store.settings.today) as ledger:
        require_known(ledger, participant)
        yield ledger


def require_known(ledger: Ledger, participant: str | None) -> None:
    if participant is not None and participant not in (known := set(ledger.query("from known_participants").values())):
        named = f"select participant from participant_details where legal_name = {literal(participant)}"
        advice = "".join(f" That is the name of {each}." for each in ledger.query(f"{named} limit 1").values())
        raise UsageError(f"There is no participant {participant!r}.{advice or did_you_mean(participant, known)}")


def refused_files(history: History) -> Iterator[str]:
    for each, _ in history.open_refusals:
        if each.is_for_accounts:
            yield f"{each.name} was refused in event {each.number}, so the accounts lack its rows."


def require_no_refused_files(history: History) -> None:
    """A refused statement may have a return or a receipt, so what cannot be undone waits for it."""
    if refused := [*refused_files(history)]:
        raise BlockedError(
            "\n".join([*refused, "Nothing was recorded."]),
            action("Ingest the corrected file", "ingest", "FILE"),
            action("If it is not needed", "dismiss", "FILE", reason="TEXT"),
        )


def cash_remarks(ledger: Ledger) -> Iterator[str]:
    yield from refused_files(ledger.history)
    if not ledger.history.has_rows_of("payments"):
        yield "The store has no payments, so every invoice counts as unpaid."
    loose = "select state, count(*), sum(left_over) from loose_cash group by state, left_over > 0 order by all"
    for state, count, amount in ledger.query(loose).fetchall():
        listing = action("To list it", "accounts", on=ledger.on, show="cash")
        yield f"{amount:,} of {counted(count, 'payment')} is {state}. {listing}"
    yield from ledger.query("select doubt from cash_doubts order by all").values()
    if both := ledger.query(
        "select participant from ageing where credits < 0 and balance > credits + unapplied"
    ).values():
        yield f"Open invoices of both signs, which could be set off: {listed(sorted(both))}."


def effects_of_row(ledger: Ledger, payment_id: str) -> Iterator[str]:
    """Says what one bank row does."""
    own = f"payment_id = {literal(payment_id)}"
    for first in ledger.query(f"select first_id from repeats where {own}").values():
        yield f"It reports {first} again, and so counts for nothing."
    for each in ledger.query(f"from movements where {own}").rows():
        whose = f" of {each['participant']}" * bool(each["participant"])
        yield from {
            "return": [f"It returns {each['returns']}{whose}, which counts as never made."],
            "confirmation": ["It confirms what a payment run ordered."],
            "refund": [f"It refunds unapplied cash{whose}."],
            "operator": ["It is the operator's own cash."],
        }.get(each["kind"], [])
    applied = f"from settlements join invoice_balances using (invoice_number) where {own} order by invoice_number"
    for each in ledger.query(applied).rows():
        yield "{applied:,} goes to invoice {invoice_number}, which has {open:,} open.".format(**each)
    for each in ledger.query(f"from loose_cash where {own}").rows():
        yield f"{each['left_over']:,} is {each['state']}" + (f", since {each['cause']}." if each["cause"] else ".")
