"""The lines of a batch that belong to no operating day: interest, manual charges, and shares of defaults."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from settlement.accounts.ledger import Ledger
from settlement.accounts.rules import AccountRules
from settlement.common.notices import Notice, action
from settlement.common.words import listed
from settlement.store.events import WriteOff
from settlement.store.history import History

_WAITING = "cannot be billed"
OTHER_COLUMNS = ("participant", "charge_type", "amount", "cites_invoice", "charge_id", "reason")


@dataclass(frozen=True)
class OtherLines:
    """A batch's other lines, as rows of OTHER_COLUMNS, with the runs of days behind the interest."""

    lines: tuple[dict[str, Any], ...] = ()
    interest_runs: tuple[dict[str, Any], ...] = ()
    remarks: tuple[str, ...] = ()


def other_lines(
    history: History, dated: date, charge_limit: Decimal | None, rules: AccountRules | None = None
) -> OtherLines:
    """Those that a batch of this date bills."""
    if not has_accounts(history):
        return OtherLines()
    with Ledger(history, dated, rules, charge_limit=charge_limit) as ledger:
        # A refused file may have the payment that would undo some interest.
        is_held = any(each.is_for_accounts for each, _ in history.open_refusals)
        wanted = "charge_type not in ('late_interest', 'interest_credit')" if is_held else "true"
        query = f"select {', '.join(OTHER_COLUMNS)} from other_lines where {wanted} order by all"
        lines = tuple(ledger.query(query).rows())
        if rules:  # A replay needs only the lines.
            return OtherLines(lines)
        remarks = [each.message + "".join(f" {x}" for x in each.actions[:1]) for each in waiting_lines(ledger)]
        remarks += ["Interest waits for a later batch, since a file of the accounts stands refused."] * is_held
        billed = """
            from interest_runs join invoice_balances using (invoice_number, participant), asked
            where invoice_number in (select cites_invoice from interest_lines) and interest is not null
                and (open = 0 or last_day < date_trunc('quarter', as_at))
        """
        runs = ledger.query(f"select interest_runs.* {billed} order by invoice_number, first_day").rows()
    return OtherLines(lines, () if is_held else tuple(runs), tuple(remarks))


def has_accounts(history: History) -> bool:
    return history.ever_had("payments", "manual_charges") or bool(history.last_of(WriteOff))


def waiting_lines(ledger: Ledger) -> Iterator[Notice]:
    """The manual charges and the interest that no batch can bill yet."""
    for each in ledger.query("from waiting_charges order by all").rows():
        step = action("Ingest its row again, corrected", "ingest", "FILE")
        step = action("Another person approves it", "approve", each["to_approve"]) if each["to_approve"] else step
        yield Notice(_WAITING, f"The manual charge {each['charge_id']} cannot be billed: {each['cause']}.", (step,))
    yield from waiting_interest(ledger)


def waiting_interest(ledger: Ledger) -> Iterator[Notice]:
    if waiting := ledger.query("from waiting_interest order by all").fetchall():
        quarters = listed([f"{start.year} Q{(start.month + 2) // 3}" for start, _ in waiting])
        numbers = listed(sorted({number for _, late in waiting for number in late}))
        message = f"Interest on invoice {numbers} cannot be billed, since interest_rates has no rate for {quarters}."
        yield Notice(_WAITING, message, (action("Ingest a rate for each quarter", "ingest", "FILE"),))
