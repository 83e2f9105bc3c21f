"""Issuing invoices for everything that is published and not yet billed."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from settlement.api.arguments import Day, as_date
from settlement.api.derived import refresh
from settlement.billing.documents import file_stems
from settlement.billing.invoice_pdf import Letterhead, render_pdf
from settlement.billing.invoices import InvoiceDraft, draft_invoices, open_batch
from settlement.engine.models import models_in
from settlement.errors import UsageError
from settlement.gates.gate import run_gate
from settlement.gates.results import CheckResult, names_with, select_results
from settlement.log.batch import Batch
from settlement.log.events import Document, Invoice, Invoicing, new_id
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.resources import SQL
from settlement.settings import Party, Settings, StorePath
from settlement.store import Store


@dataclass(frozen=True)
class IssuedInvoice:
    invoice_number: int
    participant: str
    invoice_date: date
    due_date: date
    total: Decimal
    documents: tuple[Path, ...]


@dataclass(frozen=True)
class InvoiceResult:
    """`event` is None if every version was billed already."""

    event: int | None = None
    invoices: tuple[IssuedInvoice, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    lacks_remittance: bool = False

    @property
    def is_blocked(self) -> bool:
        return bool(names_with("failed", self.checks))


def invoice(invoice_date: Day | None = None, *, store: StorePath = None) -> InvoiceResult:
    """Bills each participant, net, for every version not yet billed. The date defaults to today in market time."""
    opened = Store.open(store)
    dated = as_date(invoice_date) if invoice_date is not None else datetime.now(opened.settings.zone).date()
    result = None
    while result is None:
        history = opened.history()
        if invoice_date is not None:
            _require_no_later_day(history, dated)
        result = _try_to_invoice(opened, history, dated) if history.unbilled else InvoiceResult()
    refresh(opened)
    return result


def _require_no_later_day(history: History, dated: date) -> None:
    """An invoice never changes, so a mistyped date could not be mended."""
    last = max((run.operating_day for run in history.unbilled), default=dated)
    if dated < last:
        raise UsageError(f"Invoices dated {dated} cannot bill {last}, which comes later. None was issued.")


def _try_to_invoice(store: Store, history: History, dated: date) -> InvoiceResult | None:
    """None if another process issued invoices in the meantime."""
    due, run_id = store.settings.invoices.due_date(dated), new_id()
    with open_batch(history) as builder, store.batch() as batch:
        checks = run_gate("invoices", builder, models_in(SQL / "checks" / "invoices"), scope=store.settings.scope)
        failed = names_with("failed", checks)
        builder.provide("invoice_gate_results", select_results(checks))
        kept = ["invoice_gate_results"] if failed else ["invoice_gate_results", "invoice_lines"]
        drafts = [] if failed else draft_invoices(builder, dated, due)
        draft = Invoicing(
            run_id=run_id,
            invoice_date=dated,
            due_date=due,
            failed_checks=failed,
            billed_runs=() if failed else tuple(run.number for run in history.unbilled),
            invoices=tuple(_with_documents(each, store.settings, batch) for each in drafts),
            files=tuple(tables()[name].keep(batch, builder.connection, name, run_id, None) for name in kept),
        )
        batches = len(history.of_kind(Invoicing))
        event = store.log.append(lambda now: draft if len(now.of_kind(Invoicing)) == batches else None, batch)
    if event is None:
        return None
    issued = tuple(
        IssuedInvoice(
            *(each.invoice_number, each.participant, dated, due, each.total),
            documents=tuple(store.root / event.folder / document.name for document in each.documents),
        )
        for each in event.invoices
    )
    return InvoiceResult(event.number, issued, tuple(checks), not store.settings.invoices.remittance)


def _with_documents(draft: InvoiceDraft, settings: Settings, batch: Batch) -> Invoice:
    """The documents go into the log, so that no later setting or release can change an invoice."""
    issuer, party = settings.invoices.issuer, settings.participants.get(draft.participant, Party())
    letterhead = Letterhead(issuer.name, issuer.address, party.name, party.address, settings.invoices.remittance)
    stem = f"{draft.invoice_number:06d}_{file_stems([draft.participant])[draft.participant]}"
    documents = tuple(
        Document(**dict(batch.keep_as_is("documents", content, suffix)), name=stem + suffix)
        for suffix, content in ((".csv", draft.as_csv()), (".pdf", render_pdf(draft, letterhead)))
    )
    return Invoice(
        invoice_number=draft.invoice_number, participant=draft.participant, total=draft.total, documents=documents
    )
