"""Gates a batch of invoices, and records it with its documents."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from datetime import date
from decimal import Decimal

from settlement.accounts.other_lines import OtherLines, has_accounts
from settlement.accounts.rules import todays_rules
from settlement.billing.invoice_pdf import render_pdf
from settlement.billing.invoices import NewInvoice, new_invoices, open_batch
from settlement.common.documents import file_stems
from settlement.reports.bill_changes import bill_changes
from settlement.reports.parties import letterheads
from settlement.rules.rulebook import Gate
from settlement.rules.suites import gate_of
from settlement.runs.findings import names_with, select_results
from settlement.runs.gate import run_gate
from settlement.store.events import Document, Invoice, Invoicing, Run, new_id
from settlement.store.history import History
from settlement.store.lost_events import mark_unissued
from settlement.store.pending import PendingFiles
from settlement.store.rulebooks import charges_in
from settlement.store.store import Store
from settlement.store.stored import keep_tables


class GatedBatch(ExitStack):
    """The invoices that would bill `runs` and the `other` lines, or else the credit notes for a `cancelled` batch.

    There are none if the gate failed.
    """

    def __init__(
        self,
        store: Store,
        history: History,
        runs: Sequence[Run],
        dated: date,
        other: OtherLines | None = None,
        cancelled: Invoicing | None = None,
    ) -> None:
        super().__init__()
        self._store, self._history, self._runs, self._dated = store, history, runs, dated
        self._other, self._cancelled, terms = other or OtherLines(), cancelled, store.settings.invoices
        self._due = dated if cancelled else terms.due_date(dated)
        self._builder = builder = self.enter_context(open_batch(history, runs, store.rules.macros, other, cancelled))
        self.checks = tuple(run_gate("invoices", builder, invoice_gate(store)))
        self._failed = names_with("failed", self.checks)
        self.drafts = (
            [] if self._failed else new_invoices(builder, history, dated, terms, are_credit_notes=bool(cancelled))
        )
        kept = (
            "select charge_type, sum(amount) from invoice_lines where invoice_number is null group by all order by all"
        )
        self.operators_lines: dict[str, Decimal] = {} if self._failed else dict(builder.query(kept).fetchall())

    def record(
        self,
        approved_by: str | None,
        proposal: int | None,
        outdated_days: Iterable[date] = (),
        remarks: Iterable[str] = (),
        reason: str | None = None,
    ) -> Invoicing | None:
        """Returns None if another process issued invoices or recorded money meanwhile."""
        store, history, builder, run_id = self._store, self._history, self._builder, new_id()
        builder.provide("invoice_gate_results", select_results(self.checks))
        kept = ["invoice_gate_results"] if self._failed else ["invoice_gate_results", "invoice_lines"]
        billed = () if self._failed or self._cancelled else self._runs
        versions = (version for run in self._runs for version in history.versions(run.operating_day))
        labels = {name: charge.label for name, charge in charges_in(history, versions).items()}
        last_of_each_day = sorted({run.operating_day: run for run in billed}.items())
        changes = [bill_changes(store, history, run) for _, run in last_of_each_day if self.drafts]
        letterhead_of = letterheads(store.settings, history, self._dated)

        def pdf_of(draft: NewInvoice) -> bytes:
            days = {line.operating_day for line in draft.lines}
            own = [each[draft.participant] for each in changes if draft.participant in each]
            own = [each for each in own if each.reasons and (each.operating_day in days or each.billed_version)]
            # What a cancelled invoice billed is void, so it needs no explaining.
            own = [each for each in own if each.billed_version or not draft.replaces]
            runs = [each for each in self._other.interest_runs if each["participant"] == draft.participant]
            return render_pdf(draft, letterhead_of(draft.participant), history.terms, labels, own, runs, reason)

        tables = {name: builder.query(f"from {name}").to_arrow_table() for name in kept}
        with store.pending_files() as pending:
            draft = Invoicing(
                run_id=run_id,
                invoice_date=self._dated,
                due_date=self._due,
                failed_checks=self._failed,
                billed_runs=tuple(run.number for run in billed),
                invoices=tuple(_with_documents(each, pdf_of(each), self._due, pending) for each in self.drafts),
                approved_by=approved_by,
                proposal=proposal,
                outdated_days=tuple(outdated_days),
                remarks=tuple(remarks),
                as_of=None if self._cancelled else history.head,
                charge_limit=store.settings.approvals.adjustment_over,
                account_rules=todays_rules().keep(history, pending) if has_accounts(history) else None,
                cancels=self._cancelled.number if self._cancelled else None,
                reason=reason,
                files=keep_tables(tables, pending, run_id),
            )
            mark_unissued(store.root, (each.documents[0] for each in draft.invoices))
            return store.log.append(lambda now: draft if _billing(now) == _billing(history) else None, pending)


def _billing(history: History) -> tuple[int, ...]:
    kinds = "'invoicing', 'set_off', 'payment_run', 'voiding', 'match', 'write_off'"
    [decided] = history.values(f"select count(*) from events where kind in ({kinds})")
    return decided, history.last_invoice_number, len(history.files_of("payments"))


def invoice_gate(store: Store) -> Gate:
    checks = store.rules.models_in("checks/invoices")
    return gate_of(store.rules, "invoices", checks, store.settings.scope)


def _with_documents(draft: NewInvoice, pdf: bytes, usual_due_date: date, pending: PendingFiles) -> Invoice:
    """The documents go into the log, so that no later setting or release can change an invoice."""
    stem = f"{draft.invoice_number:06d}_{file_stems([draft.participant])[draft.participant]}"
    documents = tuple(
        Document(**dict(pending.keep_as_is("documents", content, suffix)), name=stem + suffix)
        for suffix, content in ((".csv", draft.as_csv()), (".pdf", pdf))
    )
    return Invoice(
        invoice_number=draft.invoice_number,
        participant=draft.participant,
        total=draft.total,
        due_date=None if draft.due_date == usual_due_date else draft.due_date,
        cancels=draft.cancels,
        documents=documents,
    )
