"""Opening, deciding and showing disputes."""

import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import get_args

from settlement.billing.dispute_view import DisputeView, state_of, view_of
from settlement.billing.disputes import (
    find_dispute,
    record_decision,
    record_dispute,
    why_not_grantable,
    window_within_day,
)
from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.common.noting import noting_events
from settlement.rules.calendar import OperatingDay
from settlement.store.arguments import (
    Day,
    FilePath,
    Time,
    as_amount,
    as_date,
    as_output_file,
    as_time,
    for_the_record,
    published_version,
)
from settlement.store.events import Decision, Dispute, Ruling, Run
from settlement.store.history import History
from settlement.store.names import owner_of, owners_in, require_participant
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh, refresh_if_able

STATES = ("open", *get_args(Ruling))


@noting_events()
def open_dispute(
    day: Day,
    location: str,
    *,
    ground: str,
    note: str,
    start: Time | None = None,
    end: Time | None = None,
    charge_type: str | None = None,
    amount: Decimal | str | None = None,
    attach: FilePath | Iterable[FilePath] = (),
    version: int | None = None,
    store: StorePath = None,
) -> DisputeView:
    """Disputes a location's lines in a version of the day, by default the latest.

    The window defaults to the day, and is cut to it. `amount` is what the participant claims.
    The files in `attach` are copied into the log.
    """
    opened = Store.open(store)
    history, operating_day = opened.history(), opened.operating_day(as_date(day))
    if ground not in (grounds := opened.rules.terms.grounds):
        raise UsageError(f"There is no ground {ground!r}. The grounds are {', '.join(grounds)}.")
    if not history.versions(operating_day.date):
        raise UsageError(f"{operating_day.date} has no published statement to dispute.")
    run = published_version(history, operating_day.date, version)
    if charge_type not in (None, *(known := rulebook_of(history, run).charges)):
        raise UsageError(f"The charge types of {operating_day.date} are {', '.join(known)}.")
    asked = [_moment(operating_day, given) for given in (start, end)]
    window = window_within_day(operating_day, *asked)
    draft = Dispute(
        dispute_id="",
        operating_day=operating_day.date,
        version=run.version,
        participant=owner_of(history, run, location),
        location=location,
        ground=ground,
        waives=grounds[ground].waives,
        start_time=window[0],
        end_time=window[1],
        note=for_the_record(note, "--note"),
        charge_type=charge_type,
        claimed_amount=None if amount is None else round(as_amount(amount, "The amount claimed", decimals=2), 2),
    )
    files = [attach] if isinstance(attach, str | os.PathLike) else attach
    dispute = record_dispute(opened, draft, [Path(each) for each in files])
    view = view_of(opened, history := refresh(opened), dispute)
    is_cut = any(given and given.timestamp() != kept.timestamp() for given, kept in zip(asked, window, strict=True))
    cut = ["Its window was cut at midnight, since a dispute is of one day. Open another for the rest."] * is_cut
    return replace(view, remarks=(*cut, *_prospects(opened, history, dispute, view)))


def grant_dispute(
    dispute_id: str, *, note: str, start: Time | None = None, end: Time | None = None, store: StorePath = None
) -> DisputeView:
    """Grants a dispute's whole window, or the part from `start` to `end`. A waiver takes effect on the next run."""
    return _decide(Store.open(store), dispute_id, "granted", note, start, end)


def deny_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Denies a dispute."""
    return _decide(Store.open(store), dispute_id, "denied", note)


def withdraw_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Ends an open dispute at its participant's wish."""
    return _decide(Store.open(store), dispute_id, "withdrawn", note)


def reverse_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Undoes a dispute's decision by a new event. The day's next run bills back what a waiver gave."""
    return _decide(Store.open(store), dispute_id, "reversed", note)


def list_disputes(
    *, state: str | None = None, participant: str | None = None, store: StorePath = None
) -> list[DisputeView]:
    """Every dispute, or those in one state or of one participant."""
    opened = Store.open(store)
    history = refresh_if_able(opened)
    if state not in (None, *STATES):
        raise UsageError(f"There is no state {state!r}. The states are {', '.join(STATES)}.")
    if participant not in (None, *(each.participant for each in history.disputes.values())):
        require_participant(history, history.of_kind(Run), str(participant))
    wanted = [
        dispute
        for dispute in history.disputes.values()
        if state in (None, state_of(history, dispute)) and participant in (None, dispute.participant)
    ]
    with ThreadPoolExecutor(4) as pool:  # Each worth that is not cached costs a computation of its day.
        return list(pool.map(partial(view_of, opened, history), wanted))


def show_dispute(dispute_id: str, *, store: StorePath = None) -> DisputeView:
    """A dispute with its worth: estimated until a run has settled it, and actual from then on."""
    opened = Store.open(store)
    history = refresh_if_able(opened)
    return view_of(opened, history, find_dispute(history, dispute_id))


def dispute_letter(dispute_id: str, *, out: FilePath | None = None, store: StorePath = None) -> Path:
    """Writes a dispute's decision as a PDF, to `out` or else among the store's reports."""
    from settlement.billing.letter import render_letter  # Its library is slow to import.

    opened = Store.open(store)
    history = refresh_if_able(opened)
    dispute = find_dispute(history, dispute_id)
    if dispute.dispute_id not in history.decisions:
        raise UsageError(f"{dispute.dispute_id} is still open, so there is no decision to write.")
    target = as_output_file(out, ".pdf") if out else opened.root / "reports" / "disputes" / f"{dispute.dispute_id}.pdf"
    return disk.replace_file(target, render_letter(opened, history, view_of(opened, history, dispute)))


@noting_events()
def _decide(
    store: Store, dispute_id: str, outcome: Ruling, note: str, start: Time | None = None, end: Time | None = None
) -> DisputeView:
    dispute = find_dispute(store.history(), dispute_id)
    day = store.operating_day(dispute.operating_day)
    first, last = _moment(day, start), _moment(day, end)
    times = [each.timestamp() for each in (dispute.start_time, first or dispute.start_time, last or dispute.end_time)]
    if not times[0] <= times[1] < times[2] <= dispute.end_time.timestamp():
        start_time, end_time = (each.astimezone(day.zone) for each in (dispute.start_time, dispute.end_time))
        raise UsageError(
            f"The part that is granted must end after it starts, and lie within the window of {dispute.dispute_id}: "
            f"from {start_time:%Y-%m-%d %H:%M} to {end_time:%Y-%m-%d %H:%M}."
        )
    note = for_the_record(note, "--note")
    draft = Decision(dispute_id=dispute.dispute_id, outcome=outcome, note=note, start_time=first, end_time=last)
    proposal = record_decision(store, dispute, draft)
    view = replace(view_of(store, history := refresh(store), dispute), proposal=proposal)
    owner = owners_in(history, history.versions(day.date)[-1]).get(dispute.location, dispute.participant)
    if outcome == "granted" and owner != dispute.participant:
        return replace(view, remarks=(f"Warning: {dispute.location} is now {owner}'s on that day, so {owner} gains.",))
    return view


def _prospects(store: Store, history: History, dispute: Dispute, view: DisputeView) -> Iterator[str]:
    for other in history.disputes.values():
        is_elsewhere = other.location != dispute.location or other.dispute_id == dispute.dispute_id
        if not is_elsewhere and other.start_time < dispute.end_time and dispute.start_time < other.end_time:
            yield f"Its window overlaps that of {other.dispute_id}, which is {state_of(history, other)}."
    changes = view.worth.changes
    if (changes is not None or not dispute.waives_deviation) and (why := why_not_grantable(store, history, dispute)):
        yield f"It could not be granted now: {why}"
    if not dispute.waives_deviation:
        if not changes:
            yield "Granting it would change nothing by itself: only corrected rows, once ingested, move its amounts."
    elif changes == {}:
        yield "Granting it would change nothing: no deviation in its window is charged, or it is already waived."
    elif changes and dispute.charge_type and dispute.charge_type not in changes:
        yield f"Granting it would change nothing in {dispute.charge_type}, only in {', '.join(changes)}."


def _moment(day: OperatingDay, given: Time | None) -> datetime | None:
    if not given:
        return None
    is_clock_time = isinstance(given, str) and re.fullmatch(r"\s*\d?\d:\d\d\s*", given)
    return as_time(f"{day.date} {str(given).strip():0>5}" if is_clock_time else given, day.zone)
