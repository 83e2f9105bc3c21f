"""What the operator's statements and invoices need, in a participant's store."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby

from settlement.common.words import counted
from settlement.oversight.open_items import Need
from settlement.rules.calendar import DAY
from settlement.shadow.claims import claims_in, is_claimable, unclaimed
from settlement.shadow.comparison import Comparison, Question, billed_days
from settlement.shadow.reconciling import CAUSES_OF_OURS, Finding, reconcile
from settlement.store.history import History
from settlement.store.store import Store

# The bills that came within this time of the latest are compared, whichever days they are for.
_WATCHED = 62 * DAY
_FINDINGS_SHOWN = 3


def find(store: Store, history: History, _: date) -> Iterator[Need]:
    if days := billed_days(history, _WATCHED):
        with Comparison(store, history, Question(min(days), max(days), only_days=frozenset(days))) as comparison:
            yield from _of_bills(comparison, min(days), max(days))
    for claim in (each for each in claims_in(store, history) if each.state in ("open", "partly refunded")):
        remedies = (
            "When a later statement refunds it: settle ingest FILE",
            f"If it was denied: settle claim close {claim.claim_id} --reason TEXT",
        )
        left = claim.claimed_amount - claim.refunded_amount
        what = (
            f"{claim.claim_id} for {claim.operating_day} awaits {left:,}. Its deadline for filing is {claim.file_by}."
        )
        yield Need("claimed", what, remedies, "/claims", left)


def _of_bills(comparison: Comparison, first: date, last: date) -> Iterator[Need]:
    if not comparison.query("select count(*) from accounted_totals").values()[0]:
        return
    result = reconcile(comparison, is_strict=True)
    findings = sorted(unclaimed(comparison.history, result.findings), key=_heading, reverse=True)
    for (day, kind), group in groupby(findings, _heading):
        found, period = list(group), f"--from {day} --to {day}"
        amount = sum((abs(each.difference) for each in found), Decimal())
        remedy = {
            "bill differs": f"To claim it: settle claim open {period}",
            "bill misread": "Mend the names or the sign under [reconcile] in the settings.",
            "bill to query": "Ask the operator, and ingest its corrected file: settle ingest FILE",
        }[kind]
        need = Need(
            kind,
            f"The operator's bill for {day} has {counted(len(found), 'unclaimed difference')}, for {amount:,}.",
            (remedy, f"To list them: settle reconcile {period}"),
            f"/bill?from={day}&to={day}",
            amount,
            tuple(f"{each.subject}: {each.detail}." for each in found[:_FINDINGS_SHOWN]),
        )
        facts = sorted((each.subject, each.cause, f"{each.difference:.2f}") for each in found)
        yield need.unless_signed_off("If the bill is right", day, facts) if kind == "bill to query" else need
    if result.is_incomplete:
        yield Need(
            "not compared",
            f"{result.not_compared:,} of the operator's bill was not compared, or a file's total is wrong.",
            (f"To see what is missing: settle reconcile --from {first} --to {last}",),
            f"/bill?from={first}&to={last}",
            result.not_compared or None,
        )


def _heading(finding: Finding) -> tuple[date, str]:
    if finding.cause in CAUSES_OF_OURS:
        return finding.operating_day, "bill misread"
    return finding.operating_day, "bill differs" if is_claimable(finding) else "bill to query"
