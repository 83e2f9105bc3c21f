"""A rerun that staff ask for: which days it covers, and what it would change."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from settlement.api import staged
from settlement.api.arguments import as_days, for_the_record
from settlement.api.disputes import find_dispute
from settlement.errors import UsageError
from settlement.settings import StorePath
from settlement.store import Store


def plan_rerun(
    dispute_id: str | None, day: str | None, to_day: str | None, reason: str | None, *, store: StorePath = None
) -> tuple[list[date], str]:
    """The days to rerun, and the reason for the record."""
    if day and not dispute_id:
        return as_days(day, to_day or None), for_the_record(reason, "reason")
    if not dispute_id or day or to_day:
        raise UsageError("Give either dispute_id, or operating_day with an optional to_day.")
    history = Store.open(store).history()
    dispute = find_dispute(history, dispute_id)
    if dispute not in history.granted(dispute.operating_day):
        raise UsageError(f"{dispute.dispute_id} has not been granted, so there is nothing to rerun for it.")
    return [dispute.operating_day], f"{dispute.dispute_id}: {reason or history.decisions[dispute.dispute_id].note}"


def describe_rerun(draft_ids: Iterable[str], *, store: StorePath = None) -> str:
    """A Markdown table of what the drafts would change for each participant, over all their days."""
    changes: dict[str, list[tuple[Decimal, Decimal, int]]] = {}
    days = []
    for draft_id in sorted(draft_ids):
        days.append(draft_id.partition("_")[0])
        for participant, earlier, total, lines in staged.differences(draft_id, store=store):
            changes.setdefault(participant, []).append((earlier, total, lines))
    text = [f"Days that passed the gates: {', '.join(days)}.", ""]
    if not changes:
        return "\n".join([*text, "No line changes."])
    text += ["| Participant | Lines changed | In force | After the rerun | Difference |", "|---|--:|--:|--:|--:|"]
    for participant, of_days in sorted(changes.items()):
        before, after, count = map(sum, zip(*of_days, strict=True))
        text.append(f"| {_as_text(participant)} | {count:,} | {before:,} | {after:,} | {after - before:+,} |")
    return "\n".join(
        [*text, "", "Totals cover the days on which the participant's lines change. It owes a positive amount."]
    )


def _as_text(name: str) -> str:
    """Markdown shows a code span as it is, except that a bar still ends a table's cell."""
    fence = "`" * (max(map(len, re.findall("`+", name)), default=0) + 1)
    escaped = " ".join(name.split()).replace("\\", "\\\\").replace("|", "\\|")
    return f"{fence} {escaped} {fence}"
