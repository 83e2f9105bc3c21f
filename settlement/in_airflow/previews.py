"""What an approver reads before a rerun is published or a batch of invoices is issued, as Markdown."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from settlement.billing.batches import InvoiceResult
from settlement.reports.diff import describe_causes, select_causes
from settlement.runs.findings import describe
from settlement.runs.rerun_effects import Move, moves
from settlement.runs.steps import Settling

_CAUSES_SHOWN = 20


def preview_day(settling: Settling) -> dict[str, Any]:
    """One day's part of `preview_rerun`, in a form that can pass between tasks."""
    outcome, stage = settling.outcome(settling.history)
    facts = [*_causes(settling), *describe(str(settling.day), settling.checks)]
    heading = f"**{settling.day}**: {f'to be published as {stage}' if outcome == 'published' else outcome}."
    moved = moves(settling.builder, settling.history, settling.day)
    return {
        "text": ["", heading, "", *_listed(facts)],
        "moves": [[move.participant, str(move.earlier_total), str(move.total), move.lines] for move in moved],
    }


def preview_rerun(gated: Sequence[Mapping[str, Any]], planned: Iterable[Mapping[str, Any]]) -> str:
    """The reason, the change by participant over all the days, and then each day's causes and findings."""
    changes: dict[str, list[Move]] = defaultdict(list)
    for participant, before, after, count in (move for each in gated for move in each["moves"]):
        changes[participant].append(Move(participant, Decimal(before), Decimal(after), count))
    days = [line for each in gated for line in each["text"]]
    text = [f"Reason: {_as_text(gated[0]['request']['reason'])}", ""]
    if blocked := sorted({each["day"] for each in planned} - {each["request"]["day"] for each in gated}):
        text += [f"Blocked, and not part of this: {', '.join(blocked)}.", ""]
    if not changes:
        return "\n".join([*text, "No line changes.", *days])
    text += ["| Participant | Lines changed | In force | After the rerun | Difference |", "|---|--:|--:|--:|--:|"]
    for participant, own in sorted(changes.items()):
        before, after = sum(move.earlier_total for move in own), sum(move.total for move in own)
        count = sum(move.lines for move in own)
        text.append(f"| {_as_cell(participant)} | {count:,} | {before:,} | {after:,} | {after - before:+,} |")
    text += ["", "Totals cover the days on which the participant's lines change. It owes a positive amount."]
    return "\n".join([*text, *days])


def preview_invoices(batch: InvoiceResult) -> str:
    text = [*_listed([*batch.remarks, *describe("The batch", batch.checks)]), ""]
    if not batch.invoices:
        return "\n".join([*text, "No invoice would be issued."])
    versions = ", ".join(f"{day} version {version}" for day, version in batch.versions)
    text += [f"It bills {versions or 'no day'}.", ""]
    text += ["| Invoice | Participant | Due | Total |", "|--:|---|---|--:|"]
    text += [
        f"| {each.invoice_number} | {_as_cell(each.participant)} | {each.due_date} | {each.total:,} |"
        for each in batch.invoices
    ]
    return "\n".join([*text, "", "A participant owes a positive amount."])


def _causes(settling: Settling) -> list[str]:
    if not (difference := settling.difference(settling.history)):
        return ["This is the day's first version."]
    causes = settling.builder.query(f"{select_causes(difference)} limit {_CAUSES_SHOWN + 1}").rows()
    lines = [f"Cause: {each}" for each in describe_causes(causes[:_CAUSES_SHOWN])]
    return [*lines, *(["There are more causes."] if len(causes) > _CAUSES_SHOWN else [])]


def _listed(lines: Iterable[str]) -> list[str]:
    return [f"{'  ' * line.startswith(' ')}- {_as_text(line)}" for line in lines]


def _as_text(text: str) -> str:
    """Markdown shows a code span as it is."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {' '.join(text.split())} {fence}"


def _as_cell(text: str) -> str:
    """A bar ends a table's cell even within a code span."""
    return _as_text(text.replace("\\", "\\\\").replace("|", "\\|"))
