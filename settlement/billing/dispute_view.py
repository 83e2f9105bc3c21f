"""A dispute as it stands: its claim, its decision, its worth and its deadlines."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from settlement.billing.deadlines import deadlines_of, missed, today
from settlement.billing.worth import Worth, worth_of
from settlement.log.events import Dispute, Ruling
from settlement.log.history import History
from settlement.store import Store


@dataclass(frozen=True)
class DisputeView:
    """A `reversed` dispute has had its decision undone, and can be decided again.

    `missed_deadlines` refuse nothing. `remarks` are what the command that returned it has to say.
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
    remarks: tuple[str, ...] = ()


def state_of(history: History, dispute: Dispute) -> Literal["open"] | Ruling:
    return decision.outcome if (decision := history.decisions.get(dispute.dispute_id)) else "open"


def view_of(store: Store, history: History, dispute: Dispute) -> DisputeView:
    def local(moment: datetime) -> datetime:
        return moment.astimezone(store.settings.zone).replace(microsecond=0)

    decision, worth = history.decisions.get(dispute.dispute_id), worth_of(store, history, dispute)
    granted = next((each for each in history.granted(dispute.operating_day) if each.number == dispute.number), None)
    deadlines = deadlines_of(store.settings, history, dispute)
    # What a `data` dispute is worth is not known before its correction has come.
    amount = dispute.claimed_amount or (worth.amount if worth.changes or dispute.waives_deviation else None)
    pending_on = None if worth.is_actual else today(store.settings)
    return DisputeView(
        **dispute.model_dump(include={"dispute_id", "operating_day", "version", "participant", "location", "ground"}),
        state=state_of(history, dispute),
        start_time=local(dispute.start_time),
        end_time=local(dispute.end_time),
        note=dispute.note,
        waives=dispute.waives_deviation,
        decision_note=decision.note if decision else None,
        worth=worth,
        charge_type=dispute.charge_type,
        claimed_amount=dispute.claimed_amount,
        attachments=tuple(each.name for each in dispute.attachments),
        opened_by=dispute.recorded_by,
        opened_at=local(dispute.recorded_at),
        decided_by=decision.recorded_by if decision else None,
        decided_at=local(decision.recorded_at) if decision else None,
        granted_start=local(granted.start_time) if granted else None,
        granted_end=local(granted.end_time) if granted else None,
        file_by=deadlines.file_by,
        resettle_by=deadlines.resettle_by,
        missed_deadlines=tuple(missed(deadlines, local(dispute.recorded_at).date(), amount, pending_on, history.terms)),
    )
