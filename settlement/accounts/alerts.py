"""What in the accounts needs a person: overdue invoices, overpaid batches, and exposure near or above a limit."""

from dataclasses import dataclass
from datetime import date

from pydantic import TypeAdapter

from settlement.billing.cache import cached
from settlement.plurals import counted
from settlement.store import Store

WATCHED_FEEDS = ("payments", "credit_limits")


@dataclass(frozen=True)
class Alert:
    """`kind` is `overdue`, `overpaid`, `over limit` or `near limit`."""

    kind: str
    what: str
    command: str


_ALERTS = TypeAdapter(list[Alert])


def account_alerts(store: Store, on: date) -> list[Alert]:
    """For a store with rows of WATCHED_FEEDS. One that has no payments does not track them, so nothing is overdue."""
    facts = ("alerts", store.log.head_sha256(), on, store.rules.sha256)
    return _ALERTS.validate_json(cached(store, facts, lambda: _ALERTS.dump_json(_find(store, on))))


def _find(store: Store, on: date) -> list[Alert]:
    from settlement.accounts.ledger import Ledger  # `status` seldom gets this far, and should start quickly.

    history, alerts = store.history(), list[Alert]()
    with Ledger(history, on) as ledger:
        if history.has_rows_of("payments"):
            for participant, count, first, amount, days in ledger.query("""
                select participant, count(*), min(invoice_number), sum(open), max(days_overdue)
                from invoice_balances where state = 'overdue' group by all order by 4 desc, 1
            """).fetchall():
                which = f"invoice {first}" if count == 1 else f"{count:,} invoices"
                late = f"{'up to ' * (count > 1)}{counted(days, 'day')}"
                what = f"{participant} owes {amount:,} on {which}, overdue by {late}."
                alerts.append(Alert("overdue", what, "settle accounts --open"))
            for first, amount in ledger.query(
                "select first_invoice, overpaid from batch_cash where overpaid > 0 order by all"
            ).fetchall():
                what = f"The batch of invoice {first} has paid out {amount:,} more than it collected."
                alerts.append(Alert("overpaid", what, "settle payout"))
        if history.has_rows_of("credit_limits"):
            for each in ledger.rows(
                "from exposures where state in ('warning', 'over limit') order by state, participant"
            ):
                is_over = each["state"] == "over limit"
                what = (
                    f"{each['participant']}'s exposure of {each['exposure']:,} is {'above' if is_over else 'near'} "
                    f"its limit of {each['credit_limit']:,}."
                )
                alerts.append(Alert("over limit" if is_over else "near limit", what, "settle exposure"))
    return alerts
