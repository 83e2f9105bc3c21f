"""A dispute as it stands: its claim, its decision, its worth and its deadlines."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from settlement.billing.worth import Worth, worth_of
from settlement.runs.deadlines import deadlines_of, missed
from settlement.store.events import Dispute, Ruling
from settlement.store.history import History
from settlement.store.store import Store


@dataclass(frozen=True)
class DisputeView:
    """A `reversed` dispute has had its decision undone, and can be decided again.

    `missed_deadlines` refuse nothing. `remarks` are what the command that returned it has to say. `proposal` is
    the event of a grant that the command only prepared, since it needs a second name.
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
        dispute.recorded_at.astimezone(zone).date(),
        None if worth.is_actual else store.settings.today,
    )
    known = vars(dispute) | history.ruling_on(dispute) | vars(deadlines)
    known |= {"opened_by": dispute.recorded_by, "opened_at": dispute.recorded_at, "waives": dispute.waives_deviation}
    known |= {
        "worth": worth,
        "attachments": tuple(each.name for each in dispute.attachments),
        "remarks": (),
        "proposal": None,
    }
    known["missed_deadlines"] = tuple(missed(deadlines, filed_on, amount, pending_on, history.terms))
    known |= {name: at.astimezone(zone).replace(microsecond=0) for name, at in known.items() if type(at) is datetime}
    return DisputeView(**{each.name: known[each.name] for each in fields(DisputeView)})
