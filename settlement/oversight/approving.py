"""Gives the second approval to what another person has prepared."""

from dataclasses import dataclass, replace
from datetime import date

from settlement.accounts.books import close_month
from settlement.accounts.decisions import record_write_off
from settlement.accounts.payment_runs import Payout, pay_out
from settlement.accounts.payouts import show_payout
from settlement.billing.batches import InvoiceResult, IssuedInvoice, bill_as_proposed
from settlement.billing.decisions import record_decision
from settlement.billing.invoicing import show_issued
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.errors import BlockedError, UsageError
from settlement.runs.findings import describe
from settlement.store.events import Approval, Decision, Proposal, Retraction
from settlement.store.history import History
from settlement.store.log import current_user
from settlement.store.proposals import answer_to, require_second_name, require_unanswered
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh

_APPROVED_FEEDS = {"adjustments", "manual_charges", "participant_details"}


@dataclass(frozen=True)
class Approved:
    """The event that an approval recorded, with any invoices that it issued or payment run that it ordered."""

    event: int
    summary: str
    invoices: tuple[IssuedInvoice, ...] = ()
    payout: Payout | None = None


@command("approve", "12", event=("EVENT", "A proposal, or a change to adjustments, manual charges or bank details."))
def approve(event: int, *, store: StorePath = None) -> Approved:
    """Approves, as a second person, exactly the step that an event prepared, or the rows that it brought."""
    opened = Store.open(store)
    history = opened.history()
    found = history.event(event) if 1 <= event <= history.head else None
    ingest = found.ingest if isinstance(found, Retraction) else event
    feeds = {each.feed for each in history.sources_of(ingest)} & _APPROVED_FEEDS
    if not found or not (feeds or isinstance(found, Proposal)):
        raise UsageError(f"Event {event} is no proposal, and changes no adjustments, manual charges or bank details.")
    if isinstance(found, Proposal) and found.job:
        raise UsageError(f"Event {event} belongs to Airflow's run {found.job}, and can be approved only there.")
    # Without `require_approval`, whoever entered new bank details may confirm them.
    is_confirmation = feeds == {"participant_details"} and not opened.settings.invoices.require_approval
    require = require_unanswered if is_confirmation else require_second_name
    require(history, found)

    def decide(now: History) -> Approval:
        require(now, found)
        return Approval(ingest=event)

    result = _carry_out(opened, found) if isinstance(found, Proposal) else opened.append(decide)
    recorded = answer_to(refresh(opened), found)
    assert recorded
    approved = Approved(recorded.number, recorded.summary)
    if isinstance(result, InvoiceResult):
        return replace(approved, invoices=result.invoices)
    return replace(approved, payout=result) if isinstance(result, Payout) else approved


def _carry_out(store: Store, proposal: Proposal) -> object:
    """Each step is worked out again, and refused if its amounts are no longer those that were proposed."""
    request = proposal.request
    if proposal.step == "grant":
        return record_decision(store, store.history().disputes[request["dispute_id"]], Decision(**request), proposal)
    if proposal.step == "payout":
        on = date.fromisoformat(request["on"])
        return pay_out(store, on, record=True, overdraw=request["overdraw"], proposal=proposal)
    if proposal.step == "write_off":
        return record_write_off(store, request, proposal)
    if proposal.step == "close":
        return close_month(store, date.fromisoformat(request["month"]), request["reason"], proposal)
    if (batch := bill_as_proposed(store, proposal, current_user())).is_blocked:
        raise BlockedError("\n".join(describe("The batch", batch.checks)))
    return batch


@shows(approve)
def _show_approved(approved: Approved, asked: Asked) -> Results:
    yield f"Event {approved.event}: {approved.summary}."
    if approved.invoices:
        yield from show_issued(approved.invoices, "invoice")
    if approved.payout:
        yield from show_payout(approved.payout, asked)
