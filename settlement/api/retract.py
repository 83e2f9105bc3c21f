"""Withdrawing an ingest that was a mistake."""

from settlement.api.arguments import for_the_record
from settlement.derived import refresh
from settlement.intake.retraction import retract_ingest
from settlement.log.noting import noting_events
from settlement.settings import StorePath
from settlement.store import Store


@noting_events()
def retract(event: int, *, reason: str, store: StorePath = None) -> int:
    """Takes an ingest's rows out of force, so that those it replaced hold again. Returns the new event."""
    opened = Store.open(store)
    retract_ingest(opened, event, for_the_record(reason, "--reason"))
    return refresh(opened).retracted_by[event]
