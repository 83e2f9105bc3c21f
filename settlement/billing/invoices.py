"""Works out the next batch of invoices from the stored lines of the versions that are not yet billed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import groupby

import pyarrow as pa

from settlement.billing.documents import as_csv, without_formulas
from settlement.billing.queries import with_tables
from settlement.database import select_nothing, select_rows
from settlement.engine.models import Builder, as_models
from settlement.log.events import Invoicing, Run
from settlement.log.feed_rows import SOURCE_TYPES
from settlement.log.heads import head_text
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.market.fields import select_records, types_of
from settlement.settings import Invoices

_UNBILLED_COLUMNS = "operating_day version stage run_id earlier_run_id"


@dataclass(frozen=True)
class InvoiceLine:
    stage: str
    operating_day: date
    version: int
    charge_type: str
    amount: Decimal


@dataclass(frozen=True)
class NewInvoice:
    invoice_number: int
    participant: str
    invoice_date: date
    due_date: date
    lines: tuple[InvoiceLine, ...]
    log_head: str
    by_asset_owner: Mapping[str, Decimal] = field(default_factory=dict)

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal("0.00"))

    def as_csv(self) -> bytes:
        heading = {name: getattr(self, name) for name in ("invoice_number", "participant", "invoice_date", "due_date")}
        rows = [heading | vars(line) for line in self.lines]
        if self.by_asset_owner:
            rows[0]["asset_owner"] = None  # The first row decides the columns.
        for owner, amount in self.by_asset_owner.items():
            rows.append(heading | {"charge_type": "subtotal", "amount": amount, "asset_owner": owner})
        rows[0]["log_head"] = None
        rows.append(heading | {"charge_type": "total", "amount": self.total, "log_head": self.log_head})
        return as_csv(without_formulas(pa.Table.from_pylist(rows)))


def open_batch(history: History, runs: Sequence[Run], macros: str) -> Builder:
    """A database with the `invoice_lines` of these versions, and what the invoice gate checks them against."""
    pairs = [(run, history.version_before(run)) for run in runs]
    days = {run.operating_day for run in runs}
    runs_of_days = {run.number for day in days for run in history.versions(day)}
    batches = history.of_kind(Invoicing)
    versions = {run.number: run for pair in pairs for run in pair if run}
    unbilled = (vars(run) | {"earlier_run_id": earlier and earlier.run_id} for run, earlier in pairs)
    issued = [(invoice.invoice_number, invoice.participant) for batch in batches for invoice in batch.invoices]
    issued += [(number, "a lost event") for numbers in history.lost_invoices.values() for number in numbers]
    numbering = f"select {history.last_invoice_number} as last_invoice_number"

    def accounts_of(run: Run) -> str:
        """A version may share an earlier one's file of locations, whose rows have that one's id."""
        registered = select_kept(history, "registered_locations", [run])
        return f"select {run.run_id} as run_id, location, operator_account from ({registered}) where operator_account"

    given = {
        "sources": select_nothing(SOURCE_TYPES),
        "unbilled_versions": select_records(_UNBILLED_COLUMNS, unbilled, earlier_run_id="BIGINT"),
        "version_charges": select_kept(history, "charges", versions.values()),
        "operator_accounts": " union all ".join(map(accounts_of, versions.values())),
        "invoice_lines": with_tables("invoice_lines", numbering=numbering),
        "invoice_subtotals": with_tables("invoice_subtotals"),
        "earlier_invoices": select_rows(types_of("invoice_number", "participant"), issued),
        "earlier_invoice_lines": select_kept(
            history, "invoice_lines", (batch for batch in batches if runs_of_days.intersection(batch.billed_runs))
        ),
        "latest_statement_totals": select_kept(history, "statement_totals", map(history.latest_version, days)),
    }
    return Builder(as_models(given), macros, history.readable_folders)


def new_invoices(builder: Builder, history: History, invoice_date: date, terms: Invoices) -> list[NewInvoice]:
    # Stages stand in the order in which days reach them.
    rows = builder.query("""
        select invoice_number, participant, stage, operating_day, version, charge_type, amount
        from invoice_lines where invoice_number is not null
        order by invoice_number, min(version) over (partition by stage), stage, operating_day, version, charge_type
    """).fetchall()
    subtotals: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for participant, owner, amount in builder.query("from invoice_subtotals order by all").fetchall():
        subtotals[participant][owner] = amount
    invoices = []
    for (number, participant), own in groupby(rows, key=lambda row: row[:2]):
        lines = tuple(InvoiceLine(*row[2:]) for row in own)
        due_date = terms.due_date(invoice_date, is_credit=sum(line.amount for line in lines) < 0)
        head = head_text(history.head, history.head_sha256, number)
        invoices.append(NewInvoice(number, participant, invoice_date, due_date, lines, head, subtotals[participant]))
    return invoices
