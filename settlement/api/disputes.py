"""Opening, deciding and showing disputes."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Literal, get_args

from settlement.api.arguments import Day, Time, as_date, as_time, for_the_record
from settlement.billing.queries import with_tables
from settlement.billing.worth import Worth, worth_of
from settlement.database import literal, select_rows
from settlement.derived import refresh
from settlement.engine.day import open_day
from settlement.errors import UsageError
from settlement.log.events import BaseEvent, Decision, Dispute, Ground
from settlement.log.history import History
from settlement.schema.fields import types_of
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.calendar import OperatingDay
from settlement.tariff.parameters import recorded_tariff, tariff_on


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


def open_dispute(
    day: Day,
    location: str,
    *,
    ground: str,
    note: str,
    start: Time | None = None,
    end: Time | None = None,
    store: StorePath = None,
) -> DisputeView:
    """Disputes a location's lines in the day's latest version. The window defaults to the day, and is cut to it."""
    opened = Store.open(store)
    operating_day = opened.operating_day(as_date(day))
    if ground not in get_args(Ground):
        raise UsageError(f"There is no ground {ground!r}. The grounds are {', '.join(get_args(Ground))}.")
    version, participant = _disputed_statement(opened.history(), operating_day, location)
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
        note=for_the_record(note, "--note"),
    )
    found = draft

    def decide(history: History) -> Dispute | None:
        nonlocal found
        for found in history.disputes.values():
            if found.dispute_id not in history.decisions and _substance(found) == _substance(draft):
                return None  # The same command, repeated.
        found = draft.model_copy(update={"dispute_id": _id(len(history.disputes) + 1)})
        return found

    opened.append(decide)
    return _view(opened, refresh(opened), found)


def grant_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Grants a dispute, for good. A waiver takes effect on the day's next run."""
    return _decide(Store.open(store), dispute_id, "granted", note)


def deny_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Denies a dispute, for good."""
    return _decide(Store.open(store), dispute_id, "denied", note)


def list_disputes(*, store: StorePath = None) -> list[DisputeView]:
    opened = Store.open(store)
    history = refresh(opened)
    return [_view(opened, history, dispute) for dispute in history.disputes.values()]


def show_dispute(dispute_id: str, *, store: StorePath = None) -> DisputeView:
    """A dispute with its worth: estimated until its day is rerun after the decision, and actual from then on."""
    opened = Store.open(store)
    history = refresh(opened)
    dispute = find_dispute(history, dispute_id)
    day = opened.operating_day(dispute.operating_day)
    worth = worth_of(dispute, history, day, tariff_on(day.date, opened.settings.overrides))
    return replace(_view(opened, history, dispute), worth=worth)


def find_dispute(history: History, given: str) -> Dispute:
    number = re.fullmatch(r"(?:D-?)?([0-9]{1,9})", str(given).strip(), re.IGNORECASE)
    if not number or _id(int(number[1])) not in history.disputes:
        raise UsageError(f"There is no dispute {given!r}. `settle dispute list` shows them.")
    return history.disputes[_id(int(number[1]))]


def _id(number: int) -> str:
    return f"D-{number:04d}"


def _substance(dispute: Dispute) -> dict[str, object]:
    return dispute.model_dump(exclude={"dispute_id", "version", *BaseEvent.model_fields})


def _decide(store: Store, dispute_id: str, outcome: Literal["granted", "denied"], note: str) -> DisputeView:
    dispute = find_dispute(store.history(), dispute_id)
    draft = Decision(dispute_id=dispute.dispute_id, outcome=outcome, note=for_the_record(note, "--note"))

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
    return _view(store, refresh(store), dispute)


def _require_report(store: Store, history: History, dispute: Dispute) -> None:
    tariff = tariff_on(dispute.operating_day, store.settings.overrides)
    if not tariff.values["disputes.need_report"]:
        return
    columns = ("location", "ground", "start_time", "end_time")
    row = select_rows(types_of(*columns), [[getattr(dispute, name) for name in columns]])
    with open_day(history, store.operating_day(dispute.operating_day), tariff) as builder:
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
    with open_day(history.until(run.as_of), day, recorded_tariff(day.date, run.parameters)) as builder:
        owners = builder.query(f"select participant from registered_locations where location = {literal(location)}")
        for (participant,) in owners.fetchall():
            return run.version, participant
    raise UsageError(f"Version {run.version} of {day.date} has no location {location!r}.")


def _window(day: OperatingDay, start: Time | None, end: Time | None) -> tuple[datetime, datetime]:
    first = max(_moment(day, start), day.start) if start else day.start
    last = min(_moment(day, end), day.end) if end else day.end
    if last <= first:
        raise UsageError(f"The window must end after it starts, and overlap {day.date}.")
    return first, last


def _moment(day: OperatingDay, given: Time) -> datetime:
    is_clock_time = isinstance(given, str) and re.fullmatch(r"\s*\d?\d:\d\d\s*", given)
    return as_time(f"{day.date} {str(given).strip():0>5}" if is_clock_time else given, day.zone)


def _view(store: Store, history: History, dispute: Dispute) -> DisputeView:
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
