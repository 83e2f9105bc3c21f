"""Withdrawing an ingest that was a mistake, and dealing with the files that the inbox refused."""

from settlement.api.arguments import for_the_record
from settlement.derived import refresh
from settlement.intake.refusals import dismiss_refusal
from settlement.intake.retraction import retract_ingest
from settlement.log.noting import noting_events
from settlement.runs.status import RefusedFile, open_refusals
from settlement.settings import StorePath
from settlement.store import Store


def list_refusals(*, store: StorePath = None) -> list[RefusedFile]:
    """The refused files that are neither mended nor dismissed."""
    return open_refusals(Store.open(store).history())


@noting_events()
def dismiss(refusal: int | str, *, reason: str, store: StorePath = None) -> int:
    """Declares a refused file junk, by its event or its name, which releases its days. Returns the new event."""
    opened = Store.open(store)
    event = dismiss_refusal(opened, refusal, for_the_record(reason, "--reason"))
    refresh(opened)
    return event


@noting_events()
def retract(event: int, *, reason: str, store: StorePath = None) -> int:
    """Takes an ingest's rows out of force, so that those it replaced hold again. Returns the new event."""
    opened = Store.open(store)
    retract_ingest(opened, event, for_the_record(reason, "--reason"))
    return refresh(opened).retracted_by[event]
