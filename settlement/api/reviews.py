"""What a person decides about a day's findings and warnings, and about another's proposal."""

from collections.abc import Sequence
from dataclasses import dataclass

from settlement.billing.disputes import record_decision
from settlement.billing.invoicing import IssuedInvoice, bill_as_proposed
from settlement.common.errors import BlockedError, UsageError
from settlement.common.noting import noting_events
from settlement.intake.estimates import Estimate, estimate_meters
from settlement.oversight.open_items import open_items
from settlement.runs.findings import CheckResult, describe, names_with
from settlement.runs.reviews import Reviewed, confirm_values, sign_off_days, sign_off_item
from settlement.runs.settle import settle_as_proposed
from settlement.store.arguments import Day, as_date, as_days, for_the_record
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


@noting_events()
def confirm(day: Day, subject: str | None = None, *, reason: str, store: StorePath = None) -> Reviewed:
    """Lets the suspect values of the day's last run stand: those of one location, node or feed, or all."""
    opened = Store.open(store)
    reviewed = confirm_values(opened, as_date(day), subject, for_the_record(reason, "--reason"))
    refresh(opened)
    return reviewed


@noting_events()
def estimate(day: Day, location: str | None = None, *, reason: str, store: StorePath = None) -> list[Estimate]:
    """Replaces a location's suspect or missing meter values by estimates, or else all that block the day."""
    opened = Store.open(store)
    if not (made := estimate_meters(opened, as_date(day), location, for_the_record(reason, "--reason"))):
        raise UsageError(
            f"Nothing{f' of {location!r}' if location else ''} can be estimated on {as_date(day)}. That takes a meter "
            "that is suspect or a load's that is missing, and good telemetry or an earlier day to estimate it from."
        )
    refresh(opened)
    return made


@noting_events()
def sign_off(
    day: Day, to: Day | None = None, *, reason: str, item: str | None = None, store: StorePath = None
) -> list[Reviewed]:
    """Records that a person has seen the warnings of each published day from `day` to `to` that has any.

    With `item`, a key that `settle status` gives, it takes only that item off the list of what needs a person.
    """
    opened, days, reason = Store.open(store), as_days(day, to), for_the_record(reason, "--reason")
    if item is None:
        signed = sign_off_days(opened, days, reason)
    else:
        kinds = {(each.day, each.key): each.kind for each in open_items(opened)}
        signed = [
            sign_off_item(opened, each, item, kinds[each, item], reason) for each in days if (each, item) in kinds
        ]
        if not signed:
            raise UsageError(f"{days[0]} has no item {item!r}. It was signed off, or has changed: settle status")
    refresh(opened)
    return signed


@noting_events()
def approve(event: int, *, store: StorePath = None) -> Approved:
    """Gives the second name to a prepared batch of invoices or grant, or to an ingest of adjustments."""
    opened = Store.open(store)
    history, invoices = opened.history(), tuple[IssuedInvoice, ...]()
    found = history.events[event - 1] if 1 <= event <= history.head else None
    is_adjusting = isinstance(found, Ingest) and any(each.feed == "adjustments" for each in found.sources)
    if not found or not (is_adjusting or isinstance(found, Proposal)):
        raise UsageError(f"Event {event} is not a prepared batch, a prepared grant or an ingest of adjustments.")
    require_second_name(history, found)
    if not isinstance(found, Proposal):

        def decide(now: History) -> Approval:
            require_second_name(now, found)
            return Approval(ingest=event)

        opened.append(decide)
    elif found.step == "grant":
        record_decision(opened, history.disputes[found.request["dispute_id"]], Decision(**found.request), found)
    elif found.step == "run":
        _unless_blocked(found.request["day"], settle_as_proposed(opened, found, current_user()).checks)
    else:
        batch = bill_as_proposed(opened, found, current_user())
        _unless_blocked("The batch", batch.checks)
        invoices = batch.invoices
    recorded = answer_to(refresh(opened), found)
    assert recorded
    return Approved(recorded.number, recorded.summary, invoices)


def _unless_blocked(subject: str, checks: Sequence[CheckResult]) -> None:
    if names_with("failed", checks):
        raise BlockedError("\n".join(describe(subject, checks)))
