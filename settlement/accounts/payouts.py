"""What can be paid to creditors on a date, and the payments that record it."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import pyarrow as pa

from settlement.accounts.balances import cash_remarks, open_ledger
from settlement.accounts.corrections import require_nothing_later
from settlement.accounts.ledger import Ledger
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.errors import BlockedError, UsageError
from settlement.common.notices import action
from settlement.common.words import counted
from settlement.intake.made_rows import ingest_rows, is_at
from settlement.reports.parties import details_on
from settlement.store.arguments import Day, as_date, date_to_record
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh

PAYOUTS = "from payouts order by invoice_number"
SHORT = """
    select participant, invoice_number, open, due_date from invoice_balances
    where open > 0 and batch in (select batch from payouts join issued using (invoice_number) where still_open <> 0)
    order by invoice_number
"""


@dataclass(frozen=True)
class Payout:
    """`short` are the open debit invoices that keep a creditor waiting. `event` is None if nothing was recorded."""

    on: date
    rows: pa.Table
    short: pa.Table
    event: int | None = None
    remarks: tuple[str, ...] = ()


@command(
    "payout",
    "--on 2025-08-15",
    record=("--record", "Record these as payments."),
    overdraw=("--overdraw", "Record even more than ever came in."),
)
def payout(on: Day | None = None, *, record: bool = False, overdraw: bool = False, store: StorePath = None) -> Payout:
    """Shares out what each batch has collected among its open credit invoices, and says who is short.

    With `record`, those become payments.
    Recording more than ever came in raises BlockedError, unless the operator chooses to `overdraw`.
    """
    opened = Store.open(store)
    if opened.settings.scope != "market":
        raise UsageError("Only the operator pays out, and this is a participant's store.")
    day = as_date(on) if on else opened.settings.today
    while True:
        with open_ledger(opened, day) as ledger:
            history, rows, short = ledger.history, *(ledger.query(each).to_arrow_table() for each in (PAYOUTS, SHORT))
            [held] = ledger.query("select sum(held_back) from batch_cash").values()
            [overdraft], remarks = ledger.query("from overdraft").values(), [*cash_remarks(ledger)]
        if overdraft:
            remarks.append(f"With this payout, {overdraft:,} more is paid out than ever came in. Check the payments.")
        remarks += [f"{held:,} is held back, since a set-off rests on cash that has not come in."] if held else []
        details = details_on(history, day)
        paid_to = [details[each][2] if each in details else None for each in rows["participant"].to_pylist()]
        rows, event = rows.append_column("remittance", pa.array(paid_to, pa.string())), None
        if record and (payments := payments_of(history, date_to_record(opened, day))):
            if overdraft and not overdraw:
                raise BlockedError(
                    "\n".join([*remarks, "Nothing was recorded. If the operator bears that, add --overdraw."])
                )
            files = {f"payments_payout_{day}.csv": payments}
            if not (result := ingest_rows(opened, files, partial(is_at, history.head), made_by="payout")):
                continue
            event = result.event
        if record:
            refresh(opened)
        return Payout(day, rows, short, event, tuple(remarks))


@shows(payout)
def _show_payout(result: Payout, _: Asked) -> Results:
    yield result.rows
    for each in result.short.to_pylist():
        yield "Short: {participant} has {open:,} open on invoice {invoice_number}, due {due_date}.".format(**each)
    yield from result.remarks
    amounts = [-each for each in result.rows["amount"].to_pylist() if each]
    paid = f"{counted(len(amounts), 'payment')}, {sum(amounts):,} in all"
    if result.event:
        yield f"Event {result.event}: recorded {paid}."
    elif amounts:
        yield f"Nothing was recorded. {action(f'To record {paid}', 'payout', on=result.on, record=True)}"
    else:
        yield f"There is nothing to pay out on {result.on}."


def payments_of(history: History, on: date) -> list[dict[str, Any]]:
    """Their ids have the number of the event that records them, so none replaces an earlier one."""
    with Ledger(history, on) as ledger:
        rows = [each for each in ledger.query(PAYOUTS).rows() if each["amount"]]
    if rows:
        with Ledger(history, date.max) as ledger:
            require_nothing_later(ledger, on, "amount < 0")
    return [
        {"payment_id": f"PAYOUT-{history.head + 1}-{each['invoice_number']}", "participant": each["participant"]}
        | {"paid_on": on, "amount": each["amount"], "invoice": each["invoice_number"]}
        for each in rows
    ]
