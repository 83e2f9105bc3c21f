"""Puts disputes and their decisions on record."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from settlement.billing.dispute_view import worth_if
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.readers.naming import printable
from settlement.rules.calendar import OperatingDay
from settlement.rules.fields import select_records
from settlement.rules.files import BUILT_IN
from settlement.runs.day import open_day
from settlement.store.events import BaseEvent, Decision, Dispute, Document, Proposal, dispute_id
from settlement.store.history import History
from settlement.store.pending import PendingFiles
from settlement.store.proposals import propose, require_as_proposed
from settlement.store.store import Store

_MAX_ATTACHMENT_BYTES = 100_000_000


def record_dispute(store: Store, draft: Dispute, attachments: Sequence[Path]) -> Dispute:
    """Gives the draft its id. The same dispute, while it is undecided, is not recorded twice."""
    found = draft

    def decide(history: History) -> Dispute | None:
        nonlocal found
        for found in history.disputes.values():
            if found.dispute_id not in history.decisions and _substance(found) == _substance(draft):
                return None  # The same command, repeated.
        found = draft.model_copy(update={"dispute_id": dispute_id(history.last_dispute_number + 1)})
        return found

    with store.pending_files() as pending:
        draft = draft.model_copy(update={"attachments": tuple(_attached(path, pending) for path in attachments)})
        store.log.append(decide, pending)
    return store.history().disputes[found.dispute_id]


def _attached(path: Path, pending: PendingFiles) -> Document:
    try:
        if not path.is_file() or path.stat().st_size > _MAX_ATTACHMENT_BYTES:
            raise UsageError(f"{path} is not a file of up to 100 MB, so it cannot be attached. Nothing was recorded.")
        content = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}). Nothing was recorded.") from None
    suffix = path.suffix.lower() if re.fullmatch(r"\.[A-Za-z0-9]{1,8}", path.suffix) else ""
    return Document(**dict(pending.keep_as_is("documents", content, suffix)), name=printable(path.name))


def find_dispute(history: History, given: str) -> Dispute:
    if (name := dispute_id(dispute_number(given) or 0)) not in history.disputes:
        raise UsageError(f"There is no dispute {given!r}. `settle dispute list` shows them.")
    return history.disputes[name]


def dispute_number(given: str | int) -> int | None:
    number = re.fullmatch(r"(?:D-?)?([0-9]{1,9})", str(given).strip(), re.IGNORECASE)
    return int(number[1]) if number else None


def _substance(event: BaseEvent) -> dict[str, object]:
    return event.model_dump(exclude={"dispute_id", "version", "proposal", *BaseEvent.model_fields})


def record_decision(store: Store, dispute: Dispute, draft: Decision, proposal: Proposal | None = None) -> int | None:
    """A decision stands until it is reversed, and the dispute can then be decided again.

    A grant that needs a second person's approval is only proposed, and the event of that is returned.
    """

    def decide(history: History) -> Decision | None:
        earlier = history.decisions.get(dispute.dispute_id)
        if earlier and _substance(earlier) == _substance(draft):
            return None  # The same command, repeated.
        if draft.outcome == "reversed" and (not earlier or earlier.outcome == "reversed"):
            raise UsageError(f"{dispute.dispute_id} has no decision to reverse.")
        if earlier and "reversed" not in (earlier.outcome, draft.outcome):
            raise UsageError(
                f"{earlier.dispute_id} was {earlier.outcome} in event {earlier.number}, and that is final.",
                action("To reverse it", "dispute reverse", earlier.dispute_id, note="TEXT"),
            )
        window = draft.model_dump(include={"start_time", "end_time"}, exclude_none=True)
        if draft.outcome == "granted" and (why := why_not_grantable(store, history, dispute.model_copy(update=window))):
            raise UsageError(f"{dispute.dispute_id} cannot be granted: {why} Ingest that entry, or deny the dispute.")
        return draft

    history, limit = store.history(), store.settings.approvals.grant_over
    if draft.outcome == "granted" and (proposal or limit is not None) and decide(history):
        worth = worth_if(store, history, dispute, draft)
        # A `data` dispute is worth nothing until its correction comes, so its claim stands in.
        amount = worth.amount if dispute.waives_deviation else worth.amount or dispute.claimed_amount or Decimal()
        if proposal:
            require_as_proposed(history, proposal, worth.changes)
            draft = draft.model_copy(update={"proposal": proposal.number})
        elif amount is None or abs(amount) > (limit or 0):
            request = draft.model_dump(mode="json", include={"dispute_id", "outcome", "note", "start_time", "end_time"})
            about = f"{dispute.dispute_id} granted, worth {'an unknown amount' if amount is None else f'{amount:,}'}"
            return propose(store, "grant", request, worth.changes, about)
    store.append(decide)
    return None


def why_not_grantable(store: Store, history: History, dispute: Dispute) -> str | None:
    day = dispute.operating_day
    ground = store.rules.terms.grounds.get(dispute.ground)
    if not ground or not ground.needs_report or not (tariff := store.tariff_on(day)).values[ground.needs_report]:
        return None
    row = select_records("location ground start_time end_time", [vars(dispute)])
    more = {"dispute": row, "dispute_reports": BUILT_IN.models_in("billing")["dispute_reports"]}
    with open_day(history, store.operating_day(day), store.rulebook_on(day), tariff, more=more) as builder:
        if builder.query("from dispute_reports").fetchall():
            return None
    source = f"{store.rules.terms.source} {tariff.parameters[ground.needs_report].section}"
    return f"the instruction log has no {dispute.ground} of {dispute.location} in its window ({source})."


def window_within_day(day: OperatingDay, start: datetime | None, end: datetime | None) -> tuple[datetime, datetime]:
    first = max(start, day.start) if start else day.start
    last = min(end, day.end) if end else day.end
    if last.timestamp() <= first.timestamp():
        raise UsageError(f"The window must end after it starts, and overlap {day.date}.")
    return first, last
