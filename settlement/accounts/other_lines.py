"""The lines of a batch that belong to no operating day: interest on late payment, and manual charges."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from settlement.accounts.ledger import Ledger
from settlement.common.errors import UsageError
from settlement.common.words import listed
from settlement.store.history import History

NO_RATES = "The store has no interest_rates, so late payment bears no interest."
OTHER_COLUMNS = ("participant", "charge_type", "amount", "cites_invoice", "charge_id", "reason")


@dataclass(frozen=True)
class OtherLines:
    """A batch's interest and manual charges, as rows of OTHER_COLUMNS, with the runs of days behind the interest."""

    lines: tuple[dict[str, Any], ...] = ()
    interest_runs: tuple[dict[str, Any], ...] = ()
    remarks: tuple[str, ...] = ()


def other_lines(history: History, dated: date) -> OtherLines:
    """Those that a batch of this date bills. Raises if a late day has no rate."""
    if not history.ever_had("payments", "manual_charges"):
        return OtherLines()
    with Ledger(history, dated) as ledger:
        paid = "invoice_number in (select invoice_number from invoice_balances where state = 'paid')"
        require_rates(ledger, paid)
        lines = ledger.query(
            f"select {', '.join(OTHER_COLUMNS)} from (from interest_lines union all by name from manual_lines) "
            "order by all"
        ).rows()
        billed = "invoice_number in (select cites_invoice from interest_lines)"
        remarks = [
            f"The manual charge {each['charge_id']} is not billed: {each['cause']}."
            for each in ledger.query("from waiting_charges order by all").rows()
        ]
        remarks += ledger.query(f"select distinct doubt from rate_doubts where {billed} order by all").values()
        late = ledger.query(
            "select invoice_number from invoice_balances where total > 0 and paid_in_full_on > due_date"
        ).values()
        if late and not ledger.query("select 1 from interest_rates").values():
            remarks.append(f"{NO_RATES} Paid late: invoice {listed(sorted(late, reverse=True))}.")
        runs = ledger.query(f"from interest_runs where {billed} order by invoice_number, first_day").rows()
    return OtherLines(tuple(lines), tuple(runs), tuple(remarks))


def require_rates(ledger: Ledger, of_invoices: str = "true") -> None:
    query = f"select first_day, invoice_number from late_days where annual_percent is null and {of_invoices}"
    for day, number in ledger.query(f"{query} order by all limit 1").fetchall():
        raise UsageError(
            f"No interest rate is in force in {day.year} Q{(day.month + 2) // 3}: invoice {number} was late on {day}. "
            "Ingest an interest_rates file with that quarter's rate."
        )
