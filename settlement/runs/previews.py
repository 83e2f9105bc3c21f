"""What an approver reads before a rerun is published or a batch of invoices is issued, as Markdown."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from settlement.database import fetch_rows
from settlement.engine.basis import Basis, Difference
from settlement.gates.results import describe
from settlement.reports.diff import describe_causes, select_causes
from settlement.runs.drafts import DraftFolder
from settlement.runs.invoicing import InvoiceResult
from settlement.runs.rerun_effects import Move, moves
from settlement.runs.steps import Settling, outcome_of

_CAUSES_SHOWN = 20


def preview_rerun(folders: Sequence[DraftFolder], left_out: Iterable[date] = ()) -> str:
    """The reason, the change by participant over all the days, and then each day's causes and findings."""
    changes: dict[str, list[Move]] = defaultdict(list)
    reasons: dict[str, None] = {}
    days = []
    for folder in (each for each in folders if not each.recorded()):
        draft, history = folder.load(), folder.store.history()
        reasons[draft.request.reason or "none was given"] = None
        outcome, stage = outcome_of(draft, history, list(folder.store.settings.stages))
        with folder.open(draft) as settling:
            for move in moves(settling.builder, history, draft.day):
                changes[move.participant].append(move)
            facts = [*_causes(settling), *describe(str(draft.day), draft.checks)]
        days += ["", f"**{draft.day}**: {f'to be published as {stage}' if outcome == 'published' else outcome}.", ""]
        days += _listed(facts)
    text = [f"Reason: {', '.join(map(_as_text, reasons))}", ""]
    if blocked := sorted(left_out):
        text += [f"Blocked, and not part of this: {', '.join(map(str, blocked))}.", ""]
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
    draft, store = settling.draft, settling.store
    if not (earlier := settling.history.latest_version(draft.day)):
        return ["This is the day's first version."]
    query = select_causes(
        Difference(settling.history, Basis.of(settling.history, earlier), settling.basis, store.settings.zone)
    )
    causes = fetch_rows(settling.builder.connection.sql(query).limit(_CAUSES_SHOWN + 1), store.settings.zone)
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
