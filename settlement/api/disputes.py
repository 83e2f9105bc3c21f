"""Opening, deciding and showing disputes."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Literal, get_args

from settlement.api.arguments import Day, Time, as_date, as_time, for_the_record
from settlement.billing.disputes import DisputeView, find_dispute, record_decision, record_dispute, view_of
from settlement.billing.worth import worth_of
from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.log.events import Ground
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.calendar import OperatingDay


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
    window = (_moment(operating_day, given) if given else None for given in (start, end))
    dispute = record_dispute(opened, operating_day, location, ground, for_the_record(note, "--note"), *window)
    return view_of(opened, refresh(opened), dispute)


def grant_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Grants a dispute, for good. A waiver takes effect on the day's next run."""
    return _decide(Store.open(store), dispute_id, "granted", note)


def deny_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Denies a dispute, for good."""
    return _decide(Store.open(store), dispute_id, "denied", note)


def list_disputes(*, store: StorePath = None) -> list[DisputeView]:
    opened = Store.open(store)
    history = refresh(opened)
    return [view_of(opened, history, dispute) for dispute in history.disputes.values()]


def show_dispute(dispute_id: str, *, store: StorePath = None) -> DisputeView:
    """A dispute with its worth: estimated until its day is rerun after the decision, and actual from then on."""
    opened = Store.open(store)
    history = refresh(opened)
    dispute = find_dispute(history, dispute_id)
    day = opened.operating_day(dispute.operating_day)
    worth = worth_of(dispute, history, day, lambda: (opened.rulebook_on(day.date), opened.tariff_on(day.date)))
    return replace(view_of(opened, history, dispute), worth=worth)


def _decide(store: Store, dispute_id: str, outcome: Literal["granted", "denied"], note: str) -> DisputeView:
    dispute = find_dispute(store.history(), dispute_id)
    record_decision(store, dispute, outcome, for_the_record(note, "--note"))
    return view_of(store, refresh(store), dispute)


def _moment(day: OperatingDay, given: Time) -> datetime:
    is_clock_time = isinstance(given, str) and re.fullmatch(r"\s*\d?\d:\d\d\s*", given)
    return as_time(f"{day.date} {str(given).strip():0>5}" if is_clock_time else given, day.zone)
