"""Claims against the operator's statements: recording them, and following them until they are refunded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Literal

from settlement.common.commands import Asked, Listing, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.common.words import counted, near
from settlement.runs.schedule import deadlines_for, missed
from settlement.shadow.comparison import Comparison, Question
from settlement.shadow.reconciling import (
    CAUSES_OF_OURS,
    COMPARING_OPTIONS,
    Finding,
    outdated_days,
    reconcile,
)
from settlement.store import events
from settlement.store.arguments import (
    Day,
    as_amount,
    as_period,
    for_the_record,
)
from settlement.store.events import Claim, ClaimClosing, ClaimedLine, Document
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing, reading, refresh

_COLUMNS = "claim_id operating_day stage lines claimed_amount refunded_amount state latest_stage file_by"


@dataclass(frozen=True)
class ClaimView:
    """A positive amount is claimed from the operator. `latest_stage` is that of its latest statement of the day."""

    claim_id: str
    operating_day: date
    stage: str
    lines: int
    claimed_amount: Decimal
    refunded_amount: Decimal
    state: Literal["open", "partly refunded", "refunded", "closed"]
    latest_stage: str | None
    file_by: date
    documents: tuple[Path, ...]


@dataclass(frozen=True)
class NewClaims:
    """`remarks` say what was not claimed and why, and warn of deadlines."""

    claims: tuple[ClaimView, ...]
    remarks: tuple[str, ...]


@command(
    "claim open",
    "--from 2025-06-01 --to 2025-06-30",
    **COMPARING_OPTIONS,
    locations=("--location NAME...", "Only this one. Repeatable."),
    charge_types=("--charge-type NAME...", "Only this one. Repeatable."),
    note=("--note TEXT", "Your own words, for the letter."),
)
def open_claims(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    locations: Iterable[str] = (),
    charge_types: Iterable[str] = (),
    stage: str | None = None,
    version: int | None = None,
    tolerance: Decimal | str = "0.01",
    note: str | None = None,
    store: StorePath = None,
) -> NewClaims:
    """Writes a claim, as PDF and CSV, for each day whose statement has unclaimed differences. Nothing is sent."""
    opened, allowed = Store.open(store), as_amount(tolerance, "The tolerance", decimals=4)
    note = None if note is None else for_the_record(note, "--note")
    question = Question(*as_period(from_day, to_day), stage=stage, version=version, tolerance=allowed)
    places, charges = ([each] if isinstance(each, str) else list(each) for each in (locations, charge_types))
    with Comparison(opened, opened.history(), question) as comparison:
        made, remarks = claim_differences(comparison, places, charges, note)
    numbers = {each.claim_id for each in made}
    views = claims_in(opened, refresh(opened)) if made else []
    return NewClaims(tuple(each for each in views if each.claim_id in numbers), tuple(remarks))


@shows(open_claims)
def _show_new_claims(result: NewClaims, _: Asked) -> Results:
    yield from (Listing.of(made := result.claims, _COLUMNS, is_optional=True), *result.remarks)
    yield f"The claims are in {near(made[0].documents[0].parents[1])}." if made else "There is nothing new to claim."


@command("claim list", "")
def list_claims(*, store: StorePath = None) -> list[ClaimView]:
    """Lists the claims, with what later statements have refunded."""
    return claims_in(*reading(store))


@command("claim close", 'C-0001 --reason "Our meter was wrong"', claim_id=("ID", "Such as C-0001."))
def close_claim(claim_id: str, *, reason: str, store: StorePath = None) -> ClaimView:
    """Ends a claim that was denied or withdrawn. Its lines are not claimed or alerted again, unless they change."""
    claim_id = claim_id.strip().upper()
    with changing(store) as opened:
        record_closing(opened, claim_id, for_the_record(reason, "--reason"))
    return next(each for each in claims_in(opened, opened.history()) if each.claim_id == claim_id)


@shows(list_claims, close_claim)
def _show_claims(found: ClaimView | list[ClaimView], _: Asked) -> Results:
    yield Listing.of(found if isinstance(found, list) else [found], _COLUMNS)


def claims_in(store: Store, history: History) -> list[ClaimView]:
    if not (claims := history.of_kind(Claim)):
        return []
    days, closed = [each.operating_day for each in claims], {each.claim_id for each in history.of_kind(ClaimClosing)}
    with Comparison(store, history, Question(min(days), max(days))) as comparison:
        states = {row["claim_id"]: row for row in comparison.query("from claim_states").rows()}
    for claim_id in closed:
        states[claim_id]["state"] = "closed"
    return [
        ClaimView(
            **states[each.claim_id],
            operating_day=each.operating_day,
            stage=each.stage,
            file_by=each.file_by,
            documents=tuple(store.root / each.folder / document.name for document in each.documents),
        )
        for each in claims
    ]


def unclaimed(history: History, findings: Iterable[Finding]) -> list[Finding]:
    """Leaves out the lines that a claim has with the same amount of theirs, whatever has become of that claim."""
    claimed = {
        (claim.operating_day, line.location, line.hour_end and line.hour_end.timestamp(), line.charge_type, amount)
        for claim in history.of_kind(Claim)
        for line in claim.lines
        for amount in [line.their_amount]
    }
    return [
        each
        for each in findings
        for end in [each.hour_end and each.hour_end.timestamp()]
        if (each.operating_day, each.location, end, each.charge_type, each.their_amount or 0) not in claimed
    ]


def is_claimable(finding: Finding) -> bool:
    return finding.document == "statement" and finding.finding != "unusual" and finding.cause not in CAUSES_OF_OURS


def claim_differences(
    comparison: Comparison, locations: Sequence[str], charge_types: Sequence[str], note: str | None
) -> tuple[list[Claim], list[str]]:
    """Records a claim for each day. A line that may only be misread is claimed if its location or charge is named."""
    history, result = comparison.history, reconcile(comparison, is_strict=False)
    found = [each for each in result.findings if each.document == "statement" and each.finding != "unusual"]
    for kind, names in (("location", locations), ("charge_type", charge_types)):
        ours = {comparison.our_name(kind, name): name for name in names}
        for name in ours.keys() - {getattr(each, kind) for each in found}:
            raise UsageError(f"No line of {ours[name]!r} differs. `settle reconcile` lists those that do.")
        found = [each for each in found if not names or getattr(each, kind) in ours]
    found, remarks = unclaimed(history, found), list(result.remarks)
    if not (locations or charge_types) and (misread := [each for each in found if not is_claimable(each)]):
        found = list(filter(is_claimable, found))
        remarks.append(
            f"Not claimed: {counted(len(misread), 'line')} with an opposite sign or an unknown name, such as "
            f"{misread[0].subject}. If the operator is wrong there, name it with --location or --charge-type."
        )
    if outdated := outdated_days(comparison, {each.operating_day for each in found}):
        raise UsageError(
            f"Our lines of {outdated[0]} are older than their inputs.", action("First", "run", outdated[0])
        )
    made = []
    for day, findings in groupby(sorted(found, key=lambda x: x.operating_day), lambda x: x.operating_day):
        claim, late = _record_claim(comparison, list(findings), note)
        made.append(claim)
        keys = {(line.location, line.hour_end, line.charge_type) for line in claim.lines}
        remarks += late + [
            f"Warning: {claim.claim_id} claims a line of {other.claim_id} anew and in full, since its amount changed."
            for other in history.of_kind(Claim)
            if other.operating_day == day and any((x.location, x.hour_end, x.charge_type) in keys for x in other.lines)
        ]
    return made, remarks


def _record_claim(comparison: Comparison, findings: Sequence[Finding], note: str | None) -> tuple[Claim, list[str]]:
    """Records one claim for these findings of one statement. Returns it, with any warnings about its deadline."""
    from settlement.shadow.claim_documents import claim_documents  # Its library is slow to import.

    store, history, first = comparison.store, comparison.history, findings[0]
    [statement] = [
        each
        for each in comparison.query("from compared_statements").rows()
        if each["operating_day"] == first.operating_day
    ]
    received = history.event(statement["last_event"]).recorded_at
    deadlines = deadlines_for(store.settings, first.operating_day, statement["reached"], received)
    zero = Decimal("0.00")
    draft = Claim(
        claim_id=events.claim_id(store.history().last_claim_number + 1),
        operating_day=first.operating_day,
        stage=statement["stage"],
        version=first.version or 0,
        file_by=deadlines.file_by,
        note=note,
        lines=tuple(
            ClaimedLine(
                location=each.location,
                hour_end=each.hour_end,
                charge_type=each.charge_type,
                their_amount=each.their_amount or zero,
                our_amount=each.our_amount or zero,
            )
            for each in findings
        ),
    )
    with store.pending_files() as pending:
        documents = tuple(
            Document(**dict(pending.keep_as_is("documents", content, Path(name).suffix)), name=name)
            for name, content in claim_documents(comparison, draft, findings).items()
        )

        def decide(now: History) -> Claim:
            is_next = draft.claim_id == events.claim_id(now.last_claim_number + 1)
            if not is_next or len(unclaimed(now, findings)) < len(findings):
                raise UsageError("Another claim was recorded meanwhile. Repeat the command.")
            return draft.model_copy(update={"documents": documents})

        claim = store.log.append(decide, pending) or draft
    late = missed(deadlines, store.settings.today, claim.amount, None, history.terms)
    return claim, [f"Warning: {claim.claim_id} would be {each}." for each in late]


def record_closing(store: Store, claim_id: str, reason: str) -> None:
    def decide(history: History) -> ClaimClosing | None:
        if claim_id not in (each.claim_id for each in history.of_kind(Claim)):
            raise UsageError(f"There is no claim {claim_id}. `settle claim list` shows them.")
        is_closed = claim_id in (each.claim_id for each in history.of_kind(ClaimClosing))
        return None if is_closed else ClaimClosing(claim_id=claim_id, reason=reason)

    store.append(decide)
