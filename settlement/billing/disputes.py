"""Puts disputes and their decisions on record."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from settlement.billing.queries import with_tables
from settlement.billing.worth import Worth
from settlement.database import connect, literal, select_rows
from settlement.engine.day import open_day
from settlement.errors import UsageError
from settlement.log.events import BaseEvent, Decision, Dispute
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.schema.fields import types_of
from settlement.store import Store
from settlement.tariff.calendar import OperatingDay


@dataclass(frozen=True)
class DisputeView:
    """A dispute as it stands. Only `show_dispute` works out its `worth`."""

    dispute_id: str
    state: Literal["open", "granted", "denied"]
    operating_day: date
    version: int
    participant: str
    location: str
    ground: str
    start_time: datetime
    end_time: datetime
    note: str
    decision_note: str | None
    worth: Worth | None = None


def record_dispute(
    store: Store,
    operating_day: OperatingDay,
    location: str,
    ground: str,
    note: str,
    start: datetime | None,
    end: datetime | None,
) -> Dispute:
    """The same dispute, while it is undecided, is not recorded twice."""
    version, participant = _disputed_statement(store.history(), operating_day, location)
    start_time, end_time = _window(operating_day, start, end)
    draft = Dispute(
        dispute_id="",
        operating_day=operating_day.date,
        version=version,
        participant=participant,
        location=location,
        ground=ground,
        start_time=start_time,
        end_time=end_time,
        note=note,
    )
    found = draft

    def decide(history: History) -> Dispute | None:
        nonlocal found
        for found in history.disputes.values():
            if found.dispute_id not in history.decisions and _substance(found) == _substance(draft):
                return None  # The same command, repeated.
        found = draft.model_copy(update={"dispute_id": _id(len(history.disputes) + 1)})
        return found

    store.append(decide)
    return found


def find_dispute(history: History, given: str) -> Dispute:
    number = re.fullmatch(r"(?:D-?)?([0-9]{1,9})", str(given).strip(), re.IGNORECASE)
    if not number or _id(int(number[1])) not in history.disputes:
        raise UsageError(f"There is no dispute {given!r}. `settle dispute list` shows them.")
    return history.disputes[_id(int(number[1]))]


def _id(number: int) -> str:
    return f"D-{number:04d}"


def _substance(dispute: Dispute) -> dict[str, object]:
    return dispute.model_dump(exclude={"dispute_id", "version", *BaseEvent.model_fields})


def record_decision(store: Store, dispute: Dispute, outcome: Literal["granted", "denied"], note: str) -> None:
    draft = Decision(dispute_id=dispute.dispute_id, outcome=outcome, note=note)

    def decide(history: History) -> Decision | None:
        if earlier := history.decisions.get(dispute.dispute_id):
            if (earlier.outcome, earlier.note) == (draft.outcome, draft.note):
                return None  # The same command, repeated.
            raise UsageError(
                f"{earlier.dispute_id} was {earlier.outcome} in event {earlier.number}, and a decision is final."
            )
        if outcome == "granted" and dispute.ground in ("trip", "derate"):
            _require_report(store, history, dispute)
        return draft

    store.append(decide)


def _require_report(store: Store, history: History, dispute: Dispute) -> None:
    tariff = store.tariff_on(dispute.operating_day)
    if not tariff.values["disputes.need_report"]:
        return
    columns = ("location", "ground", "start_time", "end_time")
    row = select_rows(types_of(*columns), [[getattr(dispute, name) for name in columns]])
    with open_day(
        history, store.operating_day(dispute.operating_day), store.rulebook_on(dispute.operating_day), tariff
    ) as builder:
        if not builder.query(with_tables("dispute_reports", dispute=row)).fetchall():
            raise UsageError(
                f"{dispute.dispute_id} cannot be granted: the instruction log has no {dispute.ground} of "
                f"{dispute.location} in its window (Attachment AE 4.1(e)). Ingest that entry, or deny the dispute."
            )


def _disputed_statement(history: History, day: OperatingDay, location: str) -> tuple[int, str]:
    """The version in force, and the participant that the location belongs to in it."""
    run = history.latest_version(day.date)
    if not run or not run.version:
        raise UsageError(f"{day.date} has no published statement to dispute.")
    with connect() as connection:
        registered = select_kept(history, "registered_locations", [run])
        owners = connection.sql(f"select participant from ({registered}) where location = {literal(location)}")
        for (participant,) in owners.fetchall():
            return run.version, participant
    raise UsageError(f"Version {run.version} of {day.date} has no location {location!r}.")


def _window(day: OperatingDay, start: datetime | None, end: datetime | None) -> tuple[datetime, datetime]:
    first = max(start, day.start) if start else day.start
    last = min(end, day.end) if end else day.end
    if last <= first:
        raise UsageError(f"The window must end after it starts, and overlap {day.date}.")
    return first, last


def view_of(store: Store, history: History, dispute: Dispute) -> DisputeView:
    decision = history.decisions.get(dispute.dispute_id)
    return DisputeView(
        dispute_id=dispute.dispute_id,
        state=decision.outcome if decision else "open",
        operating_day=dispute.operating_day,
        version=dispute.version,
        participant=dispute.participant,
        location=dispute.location,
        ground=dispute.ground,
        start_time=dispute.start_time.astimezone(store.settings.zone),
        end_time=dispute.end_time.astimezone(store.settings.zone),
        note=dispute.note,
        decision_note=decision.note if decision else None,
    )
