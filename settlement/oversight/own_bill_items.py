"""The open items about the operator's statements and invoices, in a participant's store."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from settlement.common.notices import Action, Notice, action
from settlement.common.words import counted
from settlement.oversight.open_items import until_signed_off
from settlement.rules.calendar import DAY
from settlement.shadow.claims import claims_in, is_claimable, unclaimed
from settlement.shadow.comparison import Comparison, Question, billed_days
from settlement.shadow.reconciling import CAUSES_OF_OURS, Finding, reconcile
from settlement.store.history import History
from settlement.store.store import Store

# The bills that came within this time of the latest are compared, whichever days they are for.
_WATCHED = 62 * DAY
_FINDINGS_SHOWN = 3


def find(store: Store, history: History, _: date) -> Iterator[Notice]:
    if days := billed_days(history, _WATCHED):
        with Comparison(store, history, Question(min(days), max(days), only_days=frozenset(days))) as comparison:
            yield from _of_bills(comparison, min(days), max(days))
    for claim in (each for each in claims_in(store, history) if each.state in ("open", "partly refunded")):
        actions = (
            action("When a later statement refunds it", "ingest", "FILE"),
            action("If it was denied", "claim close", claim.claim_id, reason="TEXT"),
        )
        left = claim.claimed_amount - claim.refunded_amount
        what = (
            f"{claim.claim_id} for {claim.operating_day} awaits {left:,}. Its deadline for filing is {claim.file_by}."
        )
        yield Notice("claimed", what, actions, "/claims", left)


def _of_bills(comparison: Comparison, first: date, last: date) -> Iterator[Notice]:
    if not comparison.query("select count(*) from accounted_totals").values()[0]:
        return
    result = reconcile(comparison, is_strict=True)
    findings = sorted(unclaimed(comparison.history, result.findings), key=_heading, reverse=True)
    for (day, kind), group in groupby(findings, _heading):
        found, period = list(group), {"from_": day, "to": day}
        amount = sum((abs(each.difference) for each in found), Decimal())
        remedy = {
            "bill differs": action("To claim it", "claim open", **period),
            "bill misread": Action("Correct the names or the sign under [reconcile] in the settings."),
            "bill to query": action("Ask the operator, and ingest its corrected file", "ingest", "FILE"),
        }[kind]
        item = Notice(
            kind,
            f"The operator's bill for {day} has {counted(len(found), 'unclaimed difference')}, for {amount:,}.",
            (remedy, action("To list them", "reconcile", **period)),
            f"/bill?from={day}&to={day}",
            amount,
            tuple(f"{each.subject}: {each.detail}." for each in found[:_FINDINGS_SHOWN]),
        )
        facts = sorted((each.subject, each.cause, f"{each.difference:.2f}") for each in found)
        yield until_signed_off(item, "If the bill is right", day, facts) if kind == "bill to query" else item
    if result.is_incomplete:
        yield Notice(
            "not compared",
            f"{result.not_compared:,} of the operator's bill was not compared, or a file's total is wrong.",
            (action("To see what is missing", "reconcile", from_=first, to=last),),
            f"/bill?from={first}&to={last}",
            result.not_compared or None,
        )


def _heading(finding: Finding) -> tuple[date, str]:
    if finding.cause in CAUSES_OF_OURS:
        return finding.operating_day, "bill misread"
    return finding.operating_day, "bill differs" if is_claimable(finding) else "bill to query"
