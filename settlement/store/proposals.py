"""Steps that need two names: one person proposes exact amounts, and another approves them."""

import hashlib
from typing import Any

from settlement.common.commands import Exit, Messages
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.store.events import Approval, BaseEvent, Proposal, Step
from settlement.store.history import History
from settlement.store.log import current_job, current_user
from settlement.store.store import Store


def propose(store: Store, step: Step, request: dict[str, Any], amounts: object, about: str) -> int:
    """Returns the proposal's event. One that is already waiting, from the same job or from none, is reused."""
    draft = Proposal(step=step, request=request, amounts_sha256=_sha256(amounts), about=about)

    def waiting(history: History) -> list[int]:
        same = (draft.request, draft.amounts_sha256, current_job())
        return [each.number for each in history.open_proposals if (each.request, each.amounts_sha256, each.job) == same]

    store.append(lambda history: None if waiting(history) else draft)
    return waiting(store.history())[-1]


def wait_for_approval(
    store: Store, step: Step, request: dict[str, Any], amounts: object, about: str, proposal: Proposal | None
) -> int | None:
    """Returns the event of a proposal if the step must wait. One that answers a `proposal` must have its amounts."""
    if proposal:
        require_as_proposed(store.history(), proposal, amounts)
    elif store.settings.invoices.require_approval:
        return propose(store, step, request, amounts, about)
    return None


def proposal_at(history: History, number: int) -> Proposal:
    return next(each for each in history.of_kind(Proposal) if each.number == number)


def answer_to(history: History, event: BaseEvent) -> BaseEvent | None:
    """The event that approved a proposal, or the rows of an ingest."""
    for later in history.after(event.number):
        if isinstance(later, Approval) and later.ingest == event.number:
            return later
        if getattr(later, "proposal", None) == event.number:
            return later
    return None


def require_unanswered(history: History, event: BaseEvent) -> None:
    if answer := answer_to(history, event):
        raise UsageError(f"Event {event.number} was already approved, by {answer.recorded_by} in {answer.number}.")


def require_second_name(history: History, event: BaseEvent) -> None:
    require_unanswered(history, event)
    if current_user().strip().casefold() == event.recorded_by.strip().casefold():
        raise UsageError(
            f"Event {event.number} was recorded by {event.recorded_by}, so another person must approve it, "
            "under their own login or in the console."
        )


def require_as_proposed(history: History, proposal: Proposal, amounts: object) -> None:
    require_unanswered(history, proposal)
    if proposal not in history.open_proposals or _sha256(amounts) != proposal.amounts_sha256:
        raise UsageError(
            f"The amounts are no longer those of event {proposal.number}, so nothing was approved. Prepare it again."
        )


def _sha256(amounts: object) -> str:
    return hashlib.sha256(repr(amounts).encode()).hexdigest()


def show_waiting(proposal: int) -> Messages:
    yield f"It is prepared as event {proposal}. {action('Another person approves exactly that', 'approve', proposal)}"
    yield Exit.BLOCKED
