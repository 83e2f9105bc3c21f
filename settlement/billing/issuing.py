"""Gates a batch of invoices, and records it with its documents."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from decimal import Decimal

from settlement.billing.changes import BillChange, bill_changes
from settlement.billing.documents import file_stems
from settlement.billing.invoice_pdf import render_pdf
from settlement.billing.invoices import NewInvoice, new_invoices, open_batch
from settlement.billing.pdf import Letterhead
from settlement.database import connect
from settlement.engine.recorded import charges_in
from settlement.engine.rulebook import Gate
from settlement.engine.suites import gate_of
from settlement.gates.gate import run_gate
from settlement.gates.results import names_with, select_results
from settlement.log.events import Document, Invoice, Invoicing, Run, new_id
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.log.stored import keep_table
from settlement.market.files import BUILT_IN
from settlement.market.terms import Terms
from settlement.settings import Settings
from settlement.store import Store
from settlement.witnesses import mark_unissued


class GatedBatch(ExitStack):
    """The invoices that would bill `runs`. There are none if the gate failed."""

    def __init__(self, store: Store, history: History, runs: Sequence[Run], dated: date) -> None:
        super().__init__()
        self._store, self._history, self._runs, self._dated = store, history, runs, dated
        self._due = store.settings.invoices.due_date(dated)
        self._builder = builder = self.enter_context(open_batch(history, runs, store.rules.macros))
        self.checks = tuple(run_gate("invoices", builder, invoice_gate(store)))
        self._failed = names_with("failed", self.checks)
        self.drafts = [] if self._failed else new_invoices(builder, history, dated, store.settings.invoices)
        kept = (
            "select charge_type, sum(amount) from invoice_lines where invoice_number is null group by all order by all"
        )
        self.operators_lines: dict[str, Decimal] = {} if self._failed else dict(builder.query(kept).fetchall())

    def record(
        self, approved_by: str | None, proposal: int | None, outdated_days: Iterable[date], remarks: Iterable[str]
    ) -> Invoicing | None:
        """Returns None if another process issued invoices meanwhile."""
        store, builder, run_id = self._store, self._builder, new_id()
        builder.provide("invoice_gate_results", select_results(self.checks))
        kept = ["invoice_gate_results"] if self._failed else ["invoice_gate_results", "invoice_lines"]
        versions = (version for run in self._runs for version in self._history.versions(run.operating_day))
        labels = {name: charge.label for name, charge in charges_in(self._history, versions).items()}
        last_of_each_day = sorted({run.operating_day: run for run in self._runs}.items())
        changes = [bill_changes(store, self._history, run) for _, run in last_of_each_day if self.drafts]
        # The gate's own database cannot write.
        with store.pending_files() as pending, connect() as connection:
            for name in kept:
                connection.register(name, builder.query(f"from {name}").to_arrow_table())
            draft = Invoicing(
                run_id=run_id,
                invoice_date=self._dated,
                due_date=self._due,
                failed_checks=self._failed,
                billed_runs=() if self._failed else tuple(run.number for run in self._runs),
                invoices=tuple(
                    _with_documents(each, store.settings, self._history.terms, labels, changes, pending)
                    for each in self.drafts
                ),
                approved_by=approved_by,
                proposal=proposal,
                outdated_days=tuple(outdated_days),
                remarks=tuple(remarks),
                files=tuple(keep_table(BUILT_IN.tables[name], pending, connection, run_id, None) for name in kept),
            )
            mark_unissued(store.root, (each.documents[0] for each in draft.invoices))
            return store.log.append(lambda now: draft if _billing(now) == _billing(self._history) else None, pending)


def _billing(history: History) -> tuple[int, int]:
    return len(history.of_kind(Invoicing)), history.last_invoice_number


def invoice_gate(store: Store) -> Gate:
    checks = {name: file.sql for name, file in store.rules.within("checks/invoices").items()}
    return gate_of(store.rules, "invoices", checks, store.settings.scope)


def _with_documents(
    draft: NewInvoice,
    settings: Settings,
    terms: Terms,
    labels: Mapping[str, str],
    changes: Sequence[Mapping[str, BillChange]],
    pending: PendingFiles,
) -> Invoice:
    """The documents go into the log, so that no later setting or release can change an invoice."""
    own = [change for of_day in changes if (change := of_day.get(draft.participant)) and change.reasons]
    pdf = render_pdf(draft, Letterhead.of(settings, draft.participant), terms, labels, own)
    is_usual = draft.due_date == settings.invoices.due_date(draft.invoice_date)
    stem = f"{draft.invoice_number:06d}_{file_stems([draft.participant])[draft.participant]}"
    documents = tuple(
        Document(**dict(pending.keep_as_is("documents", content, suffix)), name=stem + suffix)
        for suffix, content in ((".csv", draft.as_csv()), (".pdf", pdf))
    )
    return Invoice(
        invoice_number=draft.invoice_number,
        participant=draft.participant,
        total=draft.total,
        due_date=None if is_usual else draft.due_date,
        documents=documents,
    )
