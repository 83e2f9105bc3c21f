"""Why each participant's bill for a day changed, in the terms that it may see."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.common.documents import Column, Figures, Total, numbers
from settlement.common.periods import Month, noun_of
from settlement.reports.attribution import Attribution
from settlement.store.cache import Cached, Rows
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import few_rows_of, select_kept

_ZERO = Decimal("0.00")
_REASONS = {
    "dispute": "Your dispute",
    "own_data": "Corrections to your own data",
    "market_data": "Corrections to prices and other market-wide data",
    "rules": "Changes to the rules or their parameters",
    "others": "Other participants' corrections and disputes, in one sum",
}


class Reason(NamedTuple):
    """`kind` is a key of the reasons above. The amount of a day's first version has none."""

    label: str
    amount: Decimal
    kind: str | None = None
    dispute_id: str | None = None


@dataclass(frozen=True)
class BillChange:
    """`billed_before` plus the `reasons` is `total`. `invoice_number` is the invoice that carries them, if any.

    `billed_with` is a later version of the day that the same batch billed.
    """

    operating_day: date
    version: int
    billed_version: int | None
    billed_before: Decimal
    reasons: tuple[Reason, ...]
    total: Decimal
    invoice_number: int | None = None
    billed_with: int | None = None

    @property
    def due(self) -> Decimal:
        return self.total - self.billed_before

    def rows(self) -> Iterator[tuple[str, Decimal, bool]]:
        """Each label and amount as every document shows it, and whether it is a sum."""
        version = f" (version {self.billed_version})" if self.billed_version else ""
        yield f"Billed before{version}", self.billed_before, True
        yield from ((each.label, each.amount, False) for each in self.reasons)
        yield f"Total for the {noun_of(self.operating_day)} (version {self.version})", self.total, True
        invoice = f", on invoice {self.invoice_number:06d}" if self.invoice_number else ""
        if self.billed_with:
            yield f"Change, billed together with version {self.billed_with}{invoice}", self.due, True
        else:
            yield (
                f"Change for this {noun_of(self.operating_day)}, due {'to' if self.due < 0 else 'from'} you{invoice}",
                self.due,
                True,
            )

    def figures(self, heading: str) -> Figures:
        rows = [Total(row) if is_sum else row for *row, is_sum in self.rows()]
        return Figures([Column(heading, 0.78, "text"), *numbers(0.22, "Amount")], rows)


def bill_changes(store: Store, history: History, run: Run) -> dict[str, BillChange]:
    """By participant, since the last version that an earlier batch billed. A day's first version has none."""
    if run.version == 1:
        return {}
    batch, versions = history.batch_of(run), history.versions(run.operating_day)[: run.version]
    billed = next((each for each in reversed(versions) if history.batch_of(each) not in (None, batch)), None)
    first = billed or versions[0]
    before, after = (_totals(history, each) for each in (first, run))
    reasons = _reasons(store, history, versions[versions.index(first) :])
    invoices = invoices_carrying(history, versions)
    later = [
        each.version
        for each in history.versions(run.operating_day)[run.version :]
        if batch and history.batch_of(each) == batch
    ]
    changes = {}
    for participant in sorted({*before, *after, *reasons}):
        was = before.get(participant, _ZERO)
        unbilled = [] if billed else [Reason("Version 1, not billed before", was)]
        changes[participant] = BillChange(
            operating_day=run.operating_day,
            version=len(versions),
            billed_version=billed.version if billed else None,
            billed_before=was if billed else _ZERO,
            reasons=(*unbilled, *reasons[participant]),
            total=after.get(participant, _ZERO),
            invoice_number=invoices.get(participant),
            billed_with=later[-1] if later else None,
        )
    return changes


def _totals(history: History, run: Run) -> dict[str, Decimal]:
    return dict(few_rows_of(f"select participant, total from ({select_kept(history, 'statement_totals', [run])})"))


def changed_lines(store: Store, history: History, versions: Sequence[Run]) -> pa.Table:
    """What each cause moved in each line, from the first of these versions to the last, with its `reason`."""
    # A correction belongs to a dispute that is granted after it, too.
    day = versions[0].operating_day
    decided = [each.number for name, each in history.decisions.items() if history.disputes[name].operating_day == day]
    return _changed_lines(store, history.until(max([versions[-1].number, *decided])), versions)


@Cached
def _changed_lines(store: Store, history: History, versions: Sequence[Run]) -> Rows:
    with Attribution(store, history, pairwise(versions)) as attribution:
        return attribution.query("from change_reasons").to_arrow_table()


def invoices_carrying(history: History, versions: Sequence[Run]) -> dict[str, int]:
    """By participant, the invoice of the last one's batch that has a line for any of these versions of a day."""
    if not (batch := history.batch_of(versions[-1])):
        return {}
    query = f"""
        select distinct participant, invoice_number from ({select_kept(history, "invoice_lines", [batch])})
        where invoice_number is not null and operating_day = {literal(versions[-1].operating_day)}
            and month is {"not " * isinstance(versions[-1].operating_day, Month)}null
            and version in ({", ".join(str(each.version) for each in versions)})
    """
    return dict(few_rows_of(query))


def _reasons(store: Store, history: History, versions: list[Run]) -> dict[str, list[Reason]]:
    sums = """
        select participant, reason, own_dispute_id, sum(difference)::decimal(18, 2) as moved from lines
        group by all having moved <> 0
    """
    rows = run_sql(sums, lines=changed_lines(store, history, versions)).fetchall()
    reasons = defaultdict(list)
    for participant, reason, dispute_id, amount in sorted(
        rows, key=lambda row: ([*_REASONS].index(row[1]), row[2] or "")
    ):
        label = _REASONS[reason]
        if dispute_id:
            made = history.until(versions[-1].as_of).decisions_on.get(dispute_id, [])
            is_undone = bool(made) and made[-1].outcome != "granted" and history.disputes[dispute_id].waives_deviation
            label += f" {dispute_id} ({history.disputes[dispute_id].location}){', reversed' * is_undone}"
        reasons[participant].append(Reason(label, amount, reason, dispute_id))
    return reasons
