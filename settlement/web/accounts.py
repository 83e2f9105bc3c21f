"""The accounts on a date: ageing, exposure, payouts and closed months."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Response

from settlement.accounts.balances import cash_remarks
from settlement.accounts.ledger import Ledger
from settlement.accounts.payment_runs import plan_run
from settlement.common.builder import run_sql
from settlement.common.database import matching
from settlement.common.notices import action
from settlement.reports.charts import against_limits
from settlement.store.cache import Cached, Rows
from settlement.store.events import Close
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.web.breakdown import break_down
from settlement.web.visit import PAGE_SIZE, Visiting

router = APIRouter(prefix="/accounts")

_TABLES = {
    "ageing": "from ageing order by participant",
    "exposures": "from exposures order by list_position(['over limit', 'warning'], state), participant",
    "payouts_due": "from run_payments order by invoice_number",
    "payouts_made": """
        select payment_id, participant, paid_on, invoice_number as invoice, amount, state from payment_states
        union all select payment_id, participant, paid_on, invoice, amount, 'by hand'
        from movements where kind = 'payment'
        order by paid_on desc, payment_id desc
    """,
    "loose_cash": "from loose_cash order by paid_on, payment_id",
}


@router.get("")
def accounts(visit: Visiting) -> Response:
    on, participant = visit.day("on") or visit.store.settings.today, visit.participant()
    whose = matching({"participant": participant})
    queries = {name: f"from ({query}) where {whose}" for name, query in _TABLES.items()}
    queries["payouts_made"] += f" limit {PAGE_SIZE}"
    tables, remarks = from_ledger(visit.store, visit.history, on, queries)
    rows = {name: table.to_pylist() for name, table in tables.items()}
    chart = against_limits(rows["exposures"], visit.history.terms.currency_symbol)
    closes = visit.history.of_kind(Close)[::-1]
    return visit.render(
        "accounts.html", on=on, participant=participant, remarks=remarks, closes=closes, chart=chart, **rows
    )


@router.get("/open")
def open_items(visit: Visiting) -> Response:
    on, _ = visit.day("on") or visit.store.settings.today, visit.participant()
    tables, remarks = from_ledger(visit.store, visit.history, on, {"items": "from open_items"})
    query = "from rows order by participant, invoice_number, payment_id"
    found = break_down(
        visit, tables["items"], query, by=("age", "participant"), sums=["open"], may_lack=["participant"]
    )
    return visit.render("open_items.html", on=on, found=found, remarks=remarks)


@router.get("/months/{month}")
def closed_month(visit: Visiting, month: Annotated[str, Path(pattern=r"^\d{4}-\d\d$")]) -> Response:
    if not (close := next((each for each in visit.history.of_kind(Close) if f"{each.month:%Y-%m}" == month), None)):
        raise HTTPException(404, f"{month} is not closed. {action('To close it', 'close', month)}")
    rows = run_sql(select_kept(visit.history, "closed_months", [close])).to_arrow_table()
    sums = ("invoiced", "not_invoiced", "estimate_amount", "prior_period", "booked")
    query = "from rows order by participant, charge_type, operator_account"
    found = break_down(visit, rows, query, by=("charge_type", "participant"), sums=sums)
    return visit.render("month.html", close=close, found=found)


@Cached
def from_ledger(
    store: Store, history: History, on: date, queries: Mapping[str, str]
) -> tuple[dict[str, Rows], list[str]]:
    """The answer to each query, and the remarks on the cash."""
    with Ledger(history, on, needs_approval=store.settings.invoices.require_approval) as ledger:
        if "payouts_due" in queries:
            plan_run(ledger)
        return {name: ledger.query(query).to_arrow_table() for name, query in queries.items()}, [*cash_remarks(ledger)]
