"""Invoices and disputes."""

from typing import Literal

from fastapi import APIRouter, HTTPException, Response

from settlement.billing.deadlines import resettle_by
from settlement.billing.dispute_view import state_of, view_of
from settlement.billing.disputes import find_dispute
from settlement.billing.letter import render_letter
from settlement.database import connect, fetch_rows
from settlement.engine.recorded import charges_in
from settlement.log.events import Invoicing, Ruling
from settlement.log.stored import select_kept
from settlement.reports.html import labels_of
from settlement.web.rendering import download
from settlement.web.visit import PageNumber, Visiting, page_of, refusing

router = APIRouter()


@router.get("/invoices")
def invoices(visit: Visiting, participant: str | None = None, page: PageNumber = 1) -> Response:
    issued = [
        (batch, each)
        for batch in reversed(visit.history.of_kind(Invoicing))
        for each in batch.invoices
        if participant in (None, each.participant)
    ]
    return visit.render("invoices.html", page=page_of(issued, page), participant=participant)


@router.get("/invoices/{number}")
def invoice(visit: Visiting, number: int) -> Response:
    history = visit.history
    for batch in history.of_kind(Invoicing):
        for each in (each for each in batch.invoices if each.invoice_number == number):
            query = f"from ({select_kept(history, 'invoice_lines', [batch])}) where invoice_number = {number}"
            with connect() as connection:
                rows = connection.sql(query).order("operating_day, version, charge_type")
                lines = fetch_rows(rows, visit.store.settings.zone)
            versions = (run for day in {line["operating_day"] for line in lines} for run in history.versions(day))
            labels, notes = labels_of(charges_in(history, versions)), history.cancellations.get(batch.number)
            return visit.render("invoice.html", batch=batch, invoice=each, lines=lines, labels=labels, notes=notes)
    raise HTTPException(404, f"There is no invoice {number}.")


@router.get("/disputes")
def disputes(
    visit: Visiting, participant: str | None = None, state: Literal["open"] | Ruling | None = None, page: PageNumber = 1
) -> Response:
    history = visit.history
    found = [
        (each, state_of(history, each), resettle_by(visit.store.settings, each.operating_day))
        for each in reversed(history.disputes.values())
        if participant in (None, each.participant) and state in (None, state_of(history, each))
    ]
    return visit.render("disputes.html", page=page_of(found, page), participant=participant, state=state)


@router.get("/disputes/{dispute_id}")
def dispute(visit: Visiting, dispute_id: str) -> Response:
    history = visit.history
    with refusing(404):
        found = find_dispute(history, dispute_id)
    versions = history.versions(found.operating_day)
    return visit.render(
        "dispute.html",
        dispute=view_of(visit.store, history, found),
        event=found,
        decisions=history.decisions_on.get(found.dispute_id, []),
        batches={run.version: history.batch_of(run) for run in versions},
        labels=labels_of(charges_in(history, versions)),
    )


@router.get("/disputes/{dispute_id}/letter")
def letter(visit: Visiting, dispute_id: str) -> Response:
    with refusing(404):
        found = find_dispute(visit.history, dispute_id)
    if found.dispute_id not in visit.history.decisions:
        raise HTTPException(404, f"{found.dispute_id} is still open, so it has no letter.")
    content = render_letter(visit.store, visit.history, view_of(visit.store, visit.history, found))
    return download(content, f"{found.dispute_id}.pdf", "application/pdf")
