"""A dispute as it stands: its claim, its decision, its deadlines, and what it is worth to its participant."""

from collections import defaultdict
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime
from decimal import Decimal
from itertools import pairwise
from typing import Literal

from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.reports.attribution import Attribution
from settlement.runs.basis import Basis
from settlement.runs.causes import ignoring_undone_events
from settlement.runs.schedule import deadlines_of, missed
from settlement.store.cache import Cached
from settlement.store.events import Decision, Dispute, Ingest, Retraction, Ruling, Run
from settlement.store.history import History
from settlement.store.store import Store

_ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Worth:
    """`changes` are to what the participant owes, by charge type. They are None while inputs, or the correction
    that a `data` dispute waits for, are missing.

    `lines` are the parts of what the participant gained: a version, a location, the end of the period, a charge type
    and the gain. A `data` dispute `is_presumed` corrected if only something other than its location's own rows has
    changed, such as a price.
    """

    changes: dict[str, Decimal] | None
    is_actual: bool
    version: int | None = None
    lines: tuple[tuple[int | None, str, datetime, str, Decimal], ...] = field(default=(), repr=False, compare=False)
    is_presumed: bool = False

    @property
    def amount(self) -> Decimal | None:
        """What the participant gains."""
        return None if self.changes is None else _ZERO - sum(self.changes.values())

    @property
    def by_version(self) -> dict[int | None, Decimal]:
        """What the participant gained in each version, and under None what no version carries yet."""
        gains: dict[int | None, Decimal] = {}
        for version, *_, gain in self.lines:
            gains[version] = gains.get(version, _ZERO) + gain
        return gains

    @property
    def status(self) -> str:
        return "unknown" if self.changes is None else "actual" if self.is_actual else "estimated"


def worth_of(store: Store, history: History, dispute: Dispute) -> Worth:
    """An open dispute is valued as if it were granted now. What a version has settled never changes."""
    day = dispute.operating_day
    decisions = (each for each in history.of_kind(Decision) if history.disputes[each.dispute_id].operating_day == day)
    decision, settled = history.decisions.get(dispute.dispute_id), history.last_settled(day)
    is_final = dispute.waives_deviation and decision and settled and decision.number <= settled.as_of
    inputs = () if is_final else tuple(filter(None, (history.last_of(Ingest), history.last_of(Retraction))))
    bearing = (dispute, *history.runs[day], *decisions, *inputs)
    return _worth_of(store, history.until(max(event.number for event in bearing)), dispute)


def worth_if(store: Store, history: History, dispute: Dispute, grant: Decision) -> Worth:
    return replace(_worth_of(store, history.with_event(grant), dispute), is_actual=False, version=None)


@Cached
def _worth_of(store: Store, history: History, dispute: Dispute) -> Worth:
    if dispute.dispute_id not in history.decisions:
        return worth_if(store, history, dispute, Decision(dispute_id=dispute.dispute_id, outcome="granted", note=""))
    day = dispute.operating_day
    made = ignoring_undone_events(history, day, 0).turns_of(dispute.dispute_id)
    turns = [each.number for each in made]
    if not turns:
        return Worth({}, is_actual=True)
    versions, settled = history.versions(day), history.last_settled(day)
    assert settled
    if dispute.waives_deviation:
        pairs = [pair for pair in pairwise(versions) if any(pair[0].as_of < at <= pair[1].as_of for at in turns)]
        looks_ahead = turns[-1] > settled.as_of
    else:
        pairs, looks_ahead = list(pairwise(versions[dispute.version - 1 :])), made[-1].outcome == "granted"
    results: list[tuple[Run, Run | Basis]] = [*pairs]
    if not looks_ahead and dispute.waives_deviation and turns[-1] > versions[-1].as_of:
        # A run read it and published nothing, which may be because another change cancelled it.
        results.append((versions[-1], Basis.of(history, settled)))
    if looks_ahead:
        try:
            tariff = store.tariff_on(day)
            results.append((versions[-1], Basis(day, history.head, tariff.as_text(), store.rulebook_on(day, tariff))))
        except UsageError:  # Today's rules are faulty.
            return Worth(None, is_actual=False)
    with Attribution(store, history, results) as attribution:
        return _worth_in(attribution, history, dispute, turns, settled)


def _worth_in(attribution: Attribution, history: History, dispute: Dispute, turns: list[int], settled: Run) -> Worth:
    own = f"dispute_id = {literal(dispute.dispute_id)} and participant = {literal(dispute.participant)}"
    is_presumed = False
    if dispute.waives_deviation:
        events, is_unknown = turns, any(cause.dispute_id == dispute.dispute_id for cause in attribution.unknown)
    else:
        query = f"select event, undoing_step is null, has_location_rows from corrections where {own}"
        found = attribution.query(query).fetchall()
        events, standing = [event for event, *_ in found], [is_own for _, stands, is_own in found if stands]
        is_unknown = not standing and history.decisions[dispute.dispute_id].outcome == "granted"
        is_presumed = bool(standing) and not any(standing)
    if is_unknown and dispute.waives_deviation:
        return Worth(None, is_actual=False)
    changes: dict[str, Decimal] = defaultdict(lambda: _ZERO)
    lines = attribution.query(f"""
        select version, location, hour_end, charge_type, -sum(difference) as gain from attributed_lines where {own}
        group by all order by charge_type, version, location, hour_end
    """).fetchall()
    for *_, charge_type, gain in lines:
        changes[charge_type] -= gain
    if is_unknown:  # A correction that was retracted has still moved its versions.
        return Worth(None, False, None, (*lines,))
    is_actual = max(events, default=0) <= settled.as_of
    in_force = None
    if is_actual and events:
        first_to_read = next(
            run for run in history.runs[dispute.operating_day] if run.outcome != "blocked" and run.as_of >= max(events)
        )
        in_force = len(history.until(first_to_read.number).versions(dispute.operating_day))
    moved = {name: each for name, each in changes.items() if each}
    return Worth(moved, is_actual, in_force, (*lines,), is_presumed)


@dataclass(frozen=True)
class DisputeView:
    """A `reversed` dispute has had its decision undone, and can be decided again.

    `missed_deadlines` refuse nothing. `remarks` are what the command that returned it has to say. `proposal` is
    the event of a grant that the command only prepared, since it needs a second person's approval.
    """

    dispute_id: str
    state: Literal["open"] | Ruling
    operating_day: date
    version: int
    participant: str
    location: str
    ground: str
    start_time: datetime
    end_time: datetime
    note: str
    decision_note: str | None
    worth: Worth
    charge_type: str | None
    claimed_amount: Decimal | None
    attachments: tuple[str, ...]
    opened_by: str
    opened_at: datetime
    decided_by: str | None
    decided_at: datetime | None
    granted_start: datetime | None
    granted_end: datetime | None
    file_by: date
    resettle_by: date
    missed_deadlines: tuple[str, ...]
    waives: bool
    received_on: date
    remarks: tuple[str, ...] = ()
    proposal: int | None = None

    @property
    def is_granted_in_part(self) -> bool:
        return self.state == "granted" and (self.granted_start, self.granted_end) != (self.start_time, self.end_time)


def state_of(history: History, dispute: Dispute) -> str:
    return str(history.ruling_on(dispute)["state"])


def view_of(store: Store, history: History, dispute: Dispute) -> DisputeView:
    worth, zone = worth_of(store, history, dispute), store.settings.zone
    deadlines = deadlines_of(store.settings, history, dispute)
    amount = dispute.claimed_amount or (worth.amount if worth.changes or dispute.waives_deviation else None)
    filed_on, pending_on = (
        dispute.received_on or dispute.recorded_at.astimezone(zone).date(),
        None if worth.is_actual else store.settings.today,
    )
    known = vars(dispute) | history.ruling_on(dispute) | vars(deadlines)
    known |= {"opened_by": dispute.recorded_by, "opened_at": dispute.recorded_at, "waives": dispute.waives_deviation}
    known |= {
        "worth": worth,
        "attachments": tuple(each.name for each in dispute.attachments),
        "received_on": filed_on,
        "remarks": (),
        "proposal": None,
    }
    known["missed_deadlines"] = tuple(missed(deadlines, filed_on, amount, pending_on, history.terms))
    known |= {name: at.astimezone(zone).replace(microsecond=0) for name, at in known.items() if type(at) is datetime}
    return DisputeView(**{each.name: known[each.name] for each in fields(DisputeView)})
