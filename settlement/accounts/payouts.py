"""What can be paid to creditors on a date, and the payments that record it."""

from datetime import date
from typing import Any

from settlement.accounts.corrections import require_nothing_later
from settlement.accounts.ledger import Ledger
from settlement.store.history import History

PAYOUTS = "from payouts order by invoice_number"
SHORT = """
    select participant, invoice_number, open, due_date from invoice_balances
    where open > 0 and batch in (select batch from payouts join issued using (invoice_number) where still_open <> 0)
    order by invoice_number
"""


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
