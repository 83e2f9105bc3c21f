"""Invoices and disputes."""

from datetime import date
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
from fastapi import APIRouter, HTTPException, Response

from settlement.accounts.balances import VIEWS
from settlement.billing.decisions import find_dispute
from settlement.billing.dispute_view import DisputeView, state_of, view_of
from settlement.billing.letter import render_letter
from settlement.common.builder import run_sql
from settlement.common.periods import period_in
from settlement.reports.bill_changes import invoices_carrying
from settlement.reports.html import labels_of
from settlement.store.events import Invoice, Invoicing, Ruling
from settlement.store.rulebooks import charges_in
from settlement.store.stored import select_kept
from settlement.web.accounts import from_ledger
from settlement.web.breakdown import break_down
from settlement.web.day_frame import hour_number
from settlement.web.rendering import download
from settlement.web.visit import Visit, Visiting, page_of, refusing

router = APIRouter()

_WORTH = pa.schema(
    {"version": pa.int32(), "location": pa.string(), "hour_end": pa.timestamp("us", "UTC")}
    | {"charge_type": pa.string(), "worth": pa.decimal128(18, 2)}
)


@router.get("/invoices")
def invoices(visit: Visiting) -> Response:
    history, participant = visit.history, visit.participant()
    states = _states(visit)
    issued = [
        vars(each)
        | {"invoice_date": batch.invoice_date, "due_date": each.due_date or batch.due_date}
        | {
            "state": "credit note"
            if each.cancels
            else "cancelled"
            if batch.number in history.cancellations
            else states.get(each.invoice_number)
        }
        for batch in reversed(history.of_kind(Invoicing))
        for each in batch.invoices
        if participant in (None, each.participant)
    ]
    return visit.render("invoices.html", page=page_of(issued, visit.page), participant=participant)


@router.get("/invoices/{number}")
def invoice(visit: Visiting, number: int) -> Response:
    history = visit.history
    for batch in history.of_kind(Invoicing):
        for each in (each for each in batch.invoices if each.invoice_number == number):
            query = f"from ({select_kept(history, 'invoice_lines', [batch])}) where invoice_number = {number}"
            lines = run_sql(f"{query} order by operating_day, month nulls first, version, charge_type").rows()
            lines = [line | {"operating_day": period_in(line["operating_day"], line["month"])} for line in lines]
            versions = (run for day in {line["operating_day"] for line in lines} for run in history.versions(day))
            labels, notes = labels_of(charges_in(history, versions)), history.cancellations.get(batch.number)
            on = max(batch.invoice_date, visit.day("on") or visit.store.settings.today)
            cash = _cash_of(visit, batch, each, on)
            cancelled = set(history.values("select cancels from invoices where cancels is not null"))
            lines = [line | {"is_net": not each.cancels and line["cites_invoice"] in cancelled} for line in lines]
            shown = {"lines": lines, "labels": labels, "notes": notes, "cash": cash, "on": on}
            return visit.render("invoice.html", batch=batch, invoice=each, **shown)
    raise HTTPException(404, f"There is no invoice {number}.")


def _states(visit: Visit) -> dict[int, str]:
    if not visit.history.has_rows_of("payments"):
        return {}
    query = {"states": "select invoice_number, state from invoice_balances"}
    tables, _ = from_ledger(visit.store, visit.history, visit.store.settings.today, query)
    return {each["invoice_number"]: each["state"] for each in tables["states"].to_pylist()}


def _cash_of(visit: Visit, batch: Invoicing, invoice: Invoice, on: date) -> dict[str, object] | None:
    """The ledger costs as much for one invoice as for all, so all are kept."""
    if not visit.history.has_rows_of("payments"):
        return None
    queries = {name: f"from ({VIEWS[name]}) order by all" for name in ("invoices", "payments", "interest")}
    tables, _ = from_ledger(visit.store, visit.history, on, queries)
    own = {
        name: rows.filter(pc.field("invoice_number") == invoice.invoice_number).to_pylist()
        for name, rows in tables.items()
    }
    # A batch's creditors are paid from what its debtors pay.
    of_batch = tables["invoices"].filter(pc.field("invoice_number").isin(batch.numbers)).to_pylist()
    is_open = any(each["open"] for each in own["invoices"])
    return own | {"other_side": [each for each in of_batch if is_open and each["open"] * invoice.total < 0]}


@router.get("/disputes")
def disputes(visit: Visiting, state: Literal["open"] | Ruling | None = None) -> Response:
    history, participant = visit.history, visit.participant()
    found = [
        each
        for each in reversed(history.disputes.values())
        if participant in (None, each.participant) and state in (None, state_of(history, each))
    ]
    page = page_of(found, visit.page)
    views = [view_of(visit.store, history, each) for each in page.items]
    rows = [vars(each) | {"state": _standing(each), "worth": each.worth.amount, "of": each.worth} for each in views]
    return visit.render("disputes.html", page=page, rows=rows, participant=participant, state=state)


@router.get("/disputes/{dispute_id}")
def dispute(visit: Visiting, dispute_id: str) -> Response:
    history = visit.history
    with refusing(404):
        found = find_dispute(history, dispute_id)
    versions, view = history.versions(found.operating_day), view_of(visit.store, history, found)
    rows = pa.Table.from_pylist([dict(zip(_WORTH.names, each, strict=True)) for each in view.worth.lines], _WORTH)
    hour = hour_number(visit.store.operating_day(found.operating_day))
    query = f"select *, {hour} as hour from rows order by abs(worth) desc, location, hour, charge_type"
    return visit.render(
        "dispute.html",
        dispute=view,
        day=visit.store.operating_day(found.operating_day),
        standing=_standing(view),
        event=found,
        decisions=history.decisions_on.get(found.dispute_id, []),
        found=break_down(visit, rows, query, by=["charge_type"], also=["version"], sums=["worth"]),
        invoices={
            version: invoices_carrying(history, [versions[version - 1]]).get(found.participant)
            for version in filter(None, view.worth.by_version)
        },
        labels=labels_of(charges_in(history, versions)),
    )


def _standing(view: DisputeView) -> str:
    return "granted in part" if view.is_granted_in_part else view.state


@router.get("/disputes/{dispute_id}/letter")
def letter(visit: Visiting, dispute_id: str) -> Response:
    with refusing(404):
        found = find_dispute(visit.history, dispute_id)
    if found.dispute_id not in visit.history.decisions:
        raise HTTPException(404, f"{found.dispute_id} is still open, so it has no letter.")
    content = render_letter(visit.store, visit.history, view_of(visit.store, visit.history, found))
    return download(content, f"{found.dispute_id}.pdf", "application/pdf")
