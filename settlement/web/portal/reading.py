"""A participant's statements, invoices and account, the working of its lines, and their downloads."""

from dataclasses import replace
from datetime import date

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse

from settlement.accounts.balances import VIEWS
from settlement.accounts.ledger import Ledger
from settlement.accounts.statement import statement_of_account
from settlement.common.database import literal, matching
from settlement.common.documents import as_csv, without_formulas
from settlement.common.periods import period_in
from settlement.reports.bill_changes import bill_changes
from settlement.reports.explain import Explainer
from settlement.reports.html import labels_of
from settlement.reports.workbook import render_workbook
from settlement.runs.version import open_version
from settlement.store.events import Invoicing
from settlement.store.rulebooks import charges_in
from settlement.warehouse.selection import Selection
from settlement.warehouse.statements import statement_rows
from settlement.web.portal.own_rows import Own, Owning, Row
from settlement.web.rendering import download
from settlement.web.visit import Day, page_of

router = APIRouter(prefix="/portal")


@router.get("")
def statements(own: Owning) -> Response:
    return own.render("statements.html", page=page_of([x for x in _statements(own) if x["is_latest"]], own.visit.page))


@router.get("/documents.json")
def documents(own: Owning) -> Response:
    """What a script can fetch."""
    found = [
        {"kind": "statement", "period": str(x["period"]), "version": x["version"], "total": str(x["total"])}
        | {"path": own.url(f"/statements/{x['period']}/csv", version=x["version"])}
        for x in _statements(own)
    ]
    found += [
        {"kind": "invoice", "invoice_number": x["invoice_number"], "total": str(x["total"])}
        | {"path": own.url(f"/invoices/{x['invoice_number']}/{suffix}")}
        for x in own.rows("invoices", order="invoice_number desc")
        for suffix in ("csv", "pdf")
    ]
    return JSONResponse(found)


def _statements(own: Own) -> list[Row]:
    rows = own.rows("statements", order="coalesce(operating_day, last_day(month)) desc, month, version desc")
    return [row | {"period": period_in(row["operating_day"], row["month"])} for row in rows]


@router.get("/statements/{day}")
def statement(own: Owning, day: Day, version: int | None = None) -> Response:
    (run, totals), visit = own.version(day, version), own.visit
    lines, by_type = own.lines(run), dict[str, Row]()
    for line in lines:
        by_type.setdefault(line["charge_type"], {"charge_type": line["charge_type"], "amount": 0})["amount"] += line[
            "amount"
        ]
    lines = [x for x in lines if visit.query.get("charge_type") in (None, x["charge_type"])]
    return own.render(
        "statement.html",
        day=visit.store.operating_day(day),
        run=run,
        totals=totals,
        by_type=list(by_type.values()),
        page=page_of([{"quantity_mwh": None, "price": None} | x for x in lines], visit.page),
        amount=sum(x["amount"] for x in lines),
        change=bill_changes(visit.store, visit.history, run).get(own.participant),
        labels=labels_of(charges_in(visit.history, [run])),
    )


@router.get("/statements/{day}/line")
def line(own: Owning, day: Day, location: str, hour: int, charge_type: str, version: int | None = None) -> Response:
    (run, _), visit = own.version(day, version), own.visit
    lines = own.lines(run, f"{{place}} = {literal(location)} and charge_type = {literal(charge_type)}")
    if not (found := [each for each in lines if each["hour"] == hour]):
        raise HTTPException(404, "You have no such line.")
    operating_day = visit.store.operating_day(day)
    only = matching({"location": location, "participant": own.participant})
    with open_version(visit.history, run, operating_day, only=only, seen_by=own.participant) as builder:
        [working] = Explainer(builder, visit.history, run, operating_day).explain([hour], charge_type)
    # What filled a pool is others' lines. A working that needs their rows does not come out, and is left out whole.
    blocks = () if working.disagreements else tuple(each for each in working.blocks if not each.pool)
    shown = {"line": replace(working, blocks=blocks, inputs=()), "amount": found[0]["amount"], "day": operating_day}
    grounds = {name: each.about for name, each in visit.history.terms.grounds.items()}
    labels = labels_of(charges_in(visit.history, [run]))
    return own.render("line.html", run=run, grounds=grounds, labels=labels, **shown)


@router.get("/statements/{day}/{suffix}")
def statement_file(own: Owning, day: Day, suffix: str, version: int | None = None) -> Response:
    (run, _), visit = own.version(day, version), own.visit
    rows = statement_rows(visit.history, run, visit.store.settings.zone)[own.participant]
    if suffix == "csv":
        return download(as_csv(without_formulas(rows)), f"statement_{day}_v{run.version}.csv", "text/csv")
    if suffix != "xlsx":
        raise HTTPException(404, "A statement comes as csv or xlsx.")
    change = bill_changes(visit.store, visit.history, run).get(own.participant)
    return download(render_workbook(rows, change), f"statement_{day}_v{run.version}.xlsx")


@router.get("/invoices")
def invoices(own: Owning) -> Response:
    visit = own.visit
    rows, is_tracked = own.rows("invoices", order="invoice_number desc"), visit.history.has_rows_of("payments")
    with Ledger(visit.history, max([visit.store.settings.today, *(x["invoice_date"] for x in rows)])) as ledger:
        cash = {name: _own_cash(own, ledger, name) if is_tracked else [] for name in ("invoices", "payments")}
    states = {each["invoice_number"]: each for each in cash["invoices"]}
    rows = [{"state": None, "open": None, "interest": None} | x | states.get(x["invoice_number"], {}) for x in rows]
    return own.render(
        "invoices.html", page=page_of(rows, visit.page), payments=cash["payments"][:100], is_tracked=is_tracked
    )


def _own_cash(own: Own, ledger: Ledger, view: str) -> list[Row]:
    chosen = Selection(participant=own.participant).query("cash", ["participant"])
    return ledger.query(f"with cash as ({VIEWS[view]}) from ({chosen}) order by invoice_number desc").rows()


@router.get("/invoices/{number}/{suffix}")
def invoice_file(own: Owning, number: int, suffix: str) -> Response:
    history = own.visit.history
    batch = history.event(own.one("invoices", f"invoice_number = {number}")["event"])
    assert isinstance(batch, Invoicing)
    for document in next(each.documents for each in batch.invoices if each.invoice_number == number):
        if document.name.endswith(f".{suffix}"):
            return download(history.content_of(document), document.name)
    raise HTTPException(404, "An invoice comes as csv or pdf.")


@router.get("/account/{suffix}")
def account_file(own: Owning, suffix: str) -> Response:
    settings = own.visit.store.settings
    on: date = own.visit.day("on") or settings.today
    with Ledger(own.visit.history, on) as ledger:
        for name, content in statement_of_account(ledger, settings, own.participant).items():
            if name.endswith(f".{suffix}"):
                return download(content, name)
    raise HTTPException(404, "A statement of account comes as csv or pdf.")
