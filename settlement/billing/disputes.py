"""Opening, deciding and showing disputes."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import get_args

from settlement.billing.decisions import (
    find_dispute,
    record_decision,
    record_dispute,
    why_not_grantable,
    window_within_day,
)
from settlement.billing.dispute_view import DisputeView, state_of, view_of
from settlement.common import disk
from settlement.common.commands import DAY_OR_MONTH, Asked, Listing, Messages, Option, Prose, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.rules.calendar import OperatingDay
from settlement.store.arguments import (
    Day,
    FilePath,
    Time,
    as_amount,
    as_date,
    as_day_or_month,
    as_output_file,
    as_time,
    for_the_record,
    holders_of,
    owners_in,
    published_version,
    require_participant,
)
from settlement.store.events import Decision, Dispute, Ruling, Run
from settlement.store.history import History
from settlement.store.proposals import show_waiting
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import reading, refresh

STATES = ("open", *get_args(Ruling))
_ID: Option = ("ID", "The dispute, as D-0001.")
_WINDOW: dict[str, Option] = {
    "start": ("--start TIME", "The window's start, as 14:20 or in ISO form."),
    "end": ("--end TIME", "The window's end, as 15:50 or in ISO form."),
}
_COLUMNS = """dispute_id state operating_day version participant location ground start_time end_time note decision_note
    worth worth_is changes settled_in_version charge_type claimed_amount attachments opened_by opened_at decided_by
    decided_at granted_start granted_end file_by resettle_by missed_deadlines received_on"""
_SCREEN_COLUMNS = """dispute_id state operating_day participant location opened_by opened_on decided_by claimed_amount
    worth worth_is resettle_by missed_deadlines"""


@command(
    "dispute open",
    '2013-06-11 COAL_1 --ground derate --start 14:20 --end 15:50 --note "Lost a mill"',
    **_WINDOW,
    day=DAY_OR_MONTH,
    location=("LOCATION", "The location, or a month's reference, whose lines are disputed."),
    participant=("--participant P", "Whose dispute it is, if a month's reference has several."),
    ground=("--ground G", "One of the market's grounds. SPP's are beyond_control, trip, derate and data."),
    charge_type=("--charge-type NAME", "The charge type that is disputed."),
    amount=("--amount DOLLARS", "What the participant claims."),
    received=("--received DAY", "When it was received, by which its deadline is judged. Default: today."),
    attach=("--attach FILE...", "Evidence to keep in the log. Repeatable."),
)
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
    received: Day | None = None,
    participant: str | None = None,
    store: StorePath = None,
) -> DisputeView:
    """Opens a dispute of a location's lines in a published day. The window defaults to the whole day.

    The window is cut to the day. `amount` is what the participant claims.
    The files in `attach` are copied into the log.
    """
    opened = Store.open(store)
    history, operating_day = opened.history(), opened.operating_day(as_day_or_month(day))
    if ground not in (grounds := opened.rules.terms.grounds):
        raise UsageError(f"There is no ground {ground!r}. The grounds are {', '.join(grounds)}.")
    if not history.versions(operating_day.date):
        raise UsageError(f"{operating_day.date} has no published statement to dispute.")
    run = published_version(history, operating_day.date, version)
    if charge_type not in (None, *(known := rulebook_of(history, run).charges)):
        raise UsageError(f"The charge types of {operating_day.date} are {', '.join(known)}.")
    if len(holders := holders_of(history, run, location, participant)) > 1:
        raise UsageError(
            f"{location} has lines of {' and '.join(holders)}. Say whose dispute it is with --participant."
        )
    if operating_day.is_month and (start or end):
        raise UsageError("A month's lines belong to no hour, so a dispute of one has no window.")
    if grounds[ground].waives and not any("waivers" in sql for sql in rulebook_of(history, run).models.values()):
        raise UsageError(f"No charge of {operating_day.date} can be waived, so its only ground is wrong data.")
    received_on = as_date(received) if received else None
    if received_on and not operating_day.date <= received_on <= opened.settings.today:
        raise UsageError(f"A dispute of {operating_day.date} cannot have been received on {received_on}.")
    asked = [_moment(operating_day, given) for given in (start, end)]
    window = window_within_day(operating_day, *asked)
    draft = Dispute(
        dispute_id="",
        operating_day=operating_day.date,
        version=run.version,
        participant=holders[0],
        location=location,
        ground=ground,
        waives=grounds[ground].waives,
        start_time=window[0],
        end_time=window[1],
        note=for_the_record(note, "--note"),
        charge_type=charge_type,
        received_on=received_on,
        claimed_amount=None if amount is None else round(as_amount(amount, "The amount claimed", decimals=2), 2),
    )
    files = [attach] if isinstance(attach, str | os.PathLike) else attach
    dispute = record_dispute(opened, draft, [Path(each) for each in files])
    view = view_of(opened, history := refresh(opened), dispute)
    is_cut = any(given and given.timestamp() != kept.timestamp() for given, kept in zip(asked, window, strict=True))
    cut = ["Its window was cut at midnight, since a dispute is of one day. Open another for the rest."] * is_cut
    return replace(view, remarks=(*cut, *_prospects(opened, history, dispute, view)))


@shows(open_dispute)
def _show_opened(dispute: DisputeView, _: Asked) -> Messages:
    yield Prose(dispute.dispute_id)
    yield f"Open for {dispute.participant}, against version {dispute.version}, {_window(dispute)}."
    if dispute.worth.amount:
        yield f"If granted, it would be worth an estimated {dispute.worth.amount:,} to {dispute.participant}."
    yield from _warnings(dispute)


@command("dispute grant", 'D-0001 --note "The control room logged the derate"', dispute_id=_ID, **_WINDOW)
def grant_dispute(
    dispute_id: str, *, note: str, start: Time | None = None, end: Time | None = None, store: StorePath = None
) -> DisputeView:
    """Grants a dispute's whole window, or a part of it. A waiver takes effect on the next run."""
    return _decide(Store.open(store), dispute_id, "granted", note, start, end)


@shows(grant_dispute)
def _show_granted(dispute: DisputeView, _: Asked) -> Messages:
    if dispute.proposal:
        yield f"The grant needs a second person's approval, so {dispute.dispute_id} is not decided yet."
        yield from show_waiting(dispute.proposal)
    worth, when = dispute.worth, f"The waiver for {dispute.location} {_window(dispute)} holds from the next run"
    if not dispute.waives:
        when = "It waives nothing. " + (
            "To settle the correction" if worth.changes else "Ingest the corrected rows, then"
        )
    effect = (
        f"Version {worth.version} has settled it" if worth.is_actual else action(when, "run", dispute.operating_day)
    )
    yield f"{dispute.dispute_id} is granted. {effect}"
    if worth.amount is None:
        yield f"Its worth is unknown {'until the day can be computed' if dispute.waives else 'until then'}."
    else:
        yield f"It is worth {worth.amount:,} to {dispute.participant} ({worth.status})."
    yield from _warnings(dispute)


@command("dispute deny", 'D-0001 --note "No report was made"', dispute_id=_ID)
def deny_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Denies a dispute."""
    return _decide(Store.open(store), dispute_id, "denied", note)


@command("dispute withdraw", 'D-0001 --note "Filed for the wrong unit"', dispute_id=_ID)
def withdraw_dispute(
    dispute_id: str, *, note: str = "Withdrawn by the participant", store: StorePath = None
) -> DisputeView:
    """Ends an open dispute at its participant's wish."""
    return _decide(Store.open(store), dispute_id, "withdrawn", note)


@shows(deny_dispute, withdraw_dispute)
def _show_ended(dispute: DisputeView, _: Asked) -> Messages:
    yield f"{dispute.dispute_id} is {dispute.state}."


@command("dispute reverse", 'D-0001 --note "Granted for the whole day by mistake"', dispute_id=_ID)
def reverse_dispute(dispute_id: str, *, note: str, store: StorePath = None) -> DisputeView:
    """Undoes a dispute's decision, so that it can be decided again. The next run bills back what a waiver gave."""
    return _decide(Store.open(store), dispute_id, "reversed", note)


@shows(reverse_dispute)
def _show_reversed(dispute: DisputeView, _: Asked) -> Messages:
    yield f"The decision on {dispute.dispute_id} is reversed. It can now be granted, denied or withdrawn."
    if billed_back := dispute.worth.by_version.get(None):
        yield str(
            action(f"The next run bills {-billed_back:,} back to {dispute.participant}", "run", dispute.operating_day)
        )
    if not dispute.waives:
        yield "Any corrected rows stay in force. `settle retract` undoes an ingest."
    yield from _warnings(dispute)


@command(
    "dispute list", "--state open", state=("--state NAME", "Only open, granted, denied, withdrawn or reversed ones.")
)
def list_disputes(
    *, state: str | None = None, participant: str | None = None, store: StorePath = None
) -> list[DisputeView]:
    """Lists the disputes, with who opened and decided each, what it is worth, and its deadlines."""
    opened, history = reading(store)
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


@command("dispute show", "D-0001", dispute_id=_ID)
def show_dispute(dispute_id: str, *, store: StorePath = None) -> DisputeView:
    """Shows a dispute with its worth: estimated until a run has settled it, and actual from then on."""
    opened, history = reading(store)
    return view_of(opened, history, find_dispute(history, dispute_id))


@shows(list_disputes, show_dispute)
def _show_disputes(found: DisputeView | list[DisputeView], asked: Asked) -> Results:
    is_list = isinstance(found, list)
    columns = (_SCREEN_COLUMNS if is_list and asked.is_table and sys.stdout.isatty() else _COLUMNS).split()
    records = [
        vars(each)
        | {"worth": each.worth.amount, "worth_is": each.worth.status, "changes": each.worth.changes}
        | {"settled_in_version": each.worth.version, "opened_on": each.opened_at.date()}
        for each in (found if isinstance(found, list) else [found])
    ]
    yield Listing(columns, ([each[name] for name in columns] for each in records), is_wide=not is_list)


@command("dispute letter", "D-0001", dispute_id=_ID, out=("--out FILE", "Default: in the store's reports/."))
def dispute_letter(dispute_id: str, *, out: FilePath | None = None, store: StorePath = None) -> Path:
    """Writes a dispute's decision as a PDF for its participant."""
    from settlement.billing.letter import render_letter  # Its library is slow to import.

    opened, history = reading(store)
    dispute = find_dispute(history, dispute_id)
    if dispute.dispute_id not in history.decisions:
        raise UsageError(f"{dispute.dispute_id} is still open, so there is no decision to write.")
    target = as_output_file(out, ".pdf") if out else opened.root / "reports" / "disputes" / f"{dispute.dispute_id}.pdf"
    return disk.replace_file(target, render_letter(opened, history, view_of(opened, history, dispute)))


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
    if outcome == "granted" and owner != dispute.participant and not day.is_month:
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


def _warnings(dispute: DisputeView) -> Iterator[str]:
    yield from dispute.remarks
    if dispute.missed_deadlines:
        yield f"Warning: {', and '.join(dispute.missed_deadlines)}. This refuses nothing."


def _window(dispute: DisputeView) -> str:
    start, end = dispute.granted_start or dispute.start_time, dispute.granted_end or dispute.end_time
    return f"from {start:%Y-%m-%d %H:%M %Z} to {end:%Y-%m-%d %H:%M %Z}"
