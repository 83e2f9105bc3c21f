"""Works out the next batch of invoices from the stored lines of the versions that are not yet billed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from itertools import groupby

import pyarrow as pa

from settlement.accounts.ledger import unbilled_tables
from settlement.accounts.other_lines import OTHER_COLUMNS, OtherLines
from settlement.common.builder import Builder
from settlement.common.database import select_nothing, select_rows
from settlement.common.documents import as_csv, without_formulas
from settlement.common.periods import Month, period_in
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.store.audit import head_text
from settlement.store.events import Invoicing, Run
from settlement.store.feed_rows import SOURCE_TYPES
from settlement.store.history import History
from settlement.store.settings import Invoices
from settlement.store.stored import select_kept

_FIRST_CSV_COLUMNS = "invoice_number participant invoice_date due_date stage operating_day version charge_type amount"


@dataclass(frozen=True)
class InvoiceLine:
    """Interest and manual charges have no stage, day or version, but a `reason`."""

    stage: str | None
    operating_day: date | None
    version: int | None
    charge_type: str
    amount: Decimal
    cites_invoice: int | None = None
    reason: str | None = None


@dataclass(frozen=True)
class NewInvoice:
    invoice_number: int
    participant: str
    invoice_date: date
    due_date: date
    lines: tuple[InvoiceLine, ...]
    log_head: str
    by_asset_owner: Mapping[str, Decimal] = field(default_factory=dict)
    cancels: int | None = None
    replaces: tuple[int, ...] = ()

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self.lines), Decimal("0.00"))

    def as_csv(self) -> bytes:
        heading = {name: getattr(self, name) for name in ("invoice_number", "participant", "invoice_date", "due_date")}
        rows = [heading | vars(line) for line in self.lines]
        if any(isinstance(line.operating_day, Month) for line in self.lines):
            rows = [row | {"operating_day": row["operating_day"] and str(row["operating_day"])} for row in rows]
        for owner, amount in self.by_asset_owner.items():
            rows.append(heading | {"charge_type": "subtotal", "amount": amount, "asset_owner": owner})
        rows.append(heading | {"charge_type": "total", "amount": self.total, "log_head": self.log_head})
        owners = ["asset_owner"] if self.by_asset_owner else []
        names = (*_FIRST_CSV_COLUMNS.split(), *owners, "log_head", "cites_invoice", "reason")
        return as_csv(without_formulas(pa.table({name: [row.get(name) for row in rows] for name in names})))


def open_batch(
    history: History,
    runs: Sequence[Run],
    macros: str,
    other: OtherLines | None = None,
    cancelled: Invoicing | None = None,
) -> Builder:
    """A database with the `invoice_lines` of these versions, and what the invoice gate checks them against.

    If they are those of a `cancelled` batch, the lines reverse it, and so must bring what it billed to 0.00.
    """
    days = {run.operating_day for run in runs}
    runs_of_days = {run.number for day in days for run in history.versions(day)}
    earlier = [batch for batch in history.standing_batches if runs_of_days.intersection(batch.billed_runs)]
    issued = [
        (each.invoice_number, each.participant) for batch in history.of_kind(Invoicing) for each in batch.invoices
    ]
    issued += [(number, "a lost event") for numbers in history.lost_invoices.values() for number in numbers]
    latest = [] if cancelled else list(filter(None, map(history.latest_version, days)))
    billing = BUILT_IN.models_in("billing")
    given = {
        **billing,
        **unbilled_tables(history, runs),
        "numbering": f"select {history.last_invoice_number} as last_invoice_number",
        "sources": select_nothing(SOURCE_TYPES),
        "other_lines": select_records(" ".join(OTHER_COLUMNS), other.lines if other else ()),
        "invoice_lines": billing["credit_note_lines" if cancelled else "invoice_lines"],
        "earlier_invoices": select_rows(types_of("invoice_number", "participant"), issued),
        "earlier_invoice_lines": select_kept(history, "invoice_lines", [cancelled] if cancelled else earlier),
        "cancelled_lines": select_kept(history, "invoice_lines", _not_yet_replaced(history, runs)),
        "latest_statement_totals": f"""
            from ({select_kept(history, "statement_totals", latest)})
            join ({select_records("run_id month", map(vars, latest))}) using (run_id)
        """,
    }
    return Builder(given, macros, history.readable_folders)


def _not_yet_replaced(history: History, runs: Sequence[Run]) -> list[Invoicing]:
    """The cancelled batches that billed one of these versions, or that no batch has followed."""
    numbers, last = {run.number for run in runs}, max((each.number for each in history.standing_batches), default=0)
    return [
        batch
        for batch in history.of_kind(Invoicing)
        if (notes := history.cancellations.get(batch.number))
        and (notes.number > last or numbers & {*batch.billed_runs})
    ]


def new_invoices(
    builder: Builder, history: History, invoice_date: date, terms: Invoices, *, are_credit_notes: bool = False
) -> list[NewInvoice]:
    # Stages stand in the order in which days reach them.
    rows = builder.query("""
        select invoice_number, participant, stage, operating_day, month, version, charge_type, amount, cites_invoice,
            reason
        from invoice_lines where invoice_number is not null
        order by invoice_number, min(version) over (partition by stage), stage, operating_day, month nulls first,
            version, charge_type, cites_invoice, charge_id, amount
    """).fetchall()
    subtotals: dict[str, dict[str, Decimal]] = defaultdict(dict)
    if not are_credit_notes:
        for participant, owner, amount in builder.query("from invoice_subtotals order by all").fetchall():
            subtotals[participant][owner] = amount
    invoices, cancelled = [], set(history.values("select cancels from invoices where cancels is not null"))
    for (number, participant), own in groupby(rows, key=lambda row: row[:2]):
        lines = tuple(InvoiceLine(row[2], period_in(*row[3:5]), *row[5:]) for row in own)
        due_date = terms.due_date(invoice_date, is_credit=sum(line.amount for line in lines) < 0)
        head = head_text(history.head, history.head_sha256, number)
        replaces = tuple(sorted({line.cites_invoice or 0 for line in lines} & cancelled))
        invoice = NewInvoice(
            number, participant, invoice_date, due_date, lines, head, subtotals[participant], None, replaces
        )
        invoices.append(
            replace(invoice, due_date=invoice_date, cancels=lines[0].cites_invoice) if are_credit_notes else invoice
        )
    return invoices
