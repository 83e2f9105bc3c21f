"""Gives the second approval to what another person has prepared."""

from dataclasses import dataclass

from settlement.billing.batches import IssuedInvoice, bill_as_proposed
from settlement.billing.decisions import record_decision
from settlement.billing.invoicing import show_issued
from settlement.common.commands import Asked, Results, command, shows
from settlement.common.errors import BlockedError, UsageError
from settlement.runs.findings import describe
from settlement.store.events import Approval, Decision, Ingest, Proposal
from settlement.store.history import History
from settlement.store.log import current_user
from settlement.store.proposals import answer_to, require_second_name
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh


@dataclass(frozen=True)
class Approved:
    """The event that an approval recorded, with any invoices that it issued."""

    event: int
    summary: str
    invoices: tuple[IssuedInvoice, ...] = ()


@command("approve", "12", event=("EVENT", "A proposal, or an ingest of adjustments."))
def approve(event: int, *, store: StorePath = None) -> Approved:
    """Approves, as a second person, exactly the invoices, the grant or the adjustments of an event."""
    opened = Store.open(store)
    history, invoices = opened.history(), tuple[IssuedInvoice, ...]()
    found = history.event(event) if 1 <= event <= history.head else None
    is_adjusting = isinstance(found, Ingest) and any(each.feed == "adjustments" for each in found.sources)
    if not found or not (is_adjusting or isinstance(found, Proposal)):
        raise UsageError(f"Event {event} is not a prepared batch, a prepared grant or an ingest of adjustments.")
    if isinstance(found, Proposal) and found.job:
        raise UsageError(f"Event {event} belongs to Airflow's run {found.job}, and can be approved only there.")
    require_second_name(history, found)
    if not isinstance(found, Proposal):

        def decide(now: History) -> Approval:
            require_second_name(now, found)
            return Approval(ingest=event)

        opened.append(decide)
    elif found.step == "grant":
        record_decision(opened, history.disputes[found.request["dispute_id"]], Decision(**found.request), found)
    else:
        batch = bill_as_proposed(opened, found, current_user())
        if batch.is_blocked:
            raise BlockedError("\n".join(describe("The batch", batch.checks)))
        invoices = batch.invoices
    recorded = answer_to(refresh(opened), found)
    assert recorded
    return Approved(recorded.number, recorded.summary, invoices)


@shows(approve)
def _show_approved(approved: Approved, _: Asked) -> Results:
    yield f"Event {approved.event}: {approved.summary}."
    if approved.invoices:
        yield from show_issued(approved.invoices, "invoice")
