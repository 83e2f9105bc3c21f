"""Withdrawing an ingest that was a mistake."""

from settlement.api.arguments import for_the_record
from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.log.events import Ingest, Retraction
from settlement.log.history import History
from settlement.settings import StorePath
from settlement.store import Store


def retract(event: int, *, reason: str, store: StorePath = None) -> int:
    """Takes an ingest's rows out of force, so that those it replaced hold again. Returns the new event."""
    opened = Store.open(store)
    draft = Retraction(ingest=event, reason=for_the_record(reason, "--reason"))

    def decide(history: History) -> Retraction | None:
        if not 1 <= event <= history.head:
            raise UsageError(f'There is no event {event}. To list them: settle sql "from events"')
        if not isinstance(found := history.events[event - 1], Ingest):
            raise UsageError(f"Only an ingest can be retracted, and event {event} is not one: {found.summary}.")
        if event not in history.retracted_by:
            return draft
        if history.events[history.retracted_by[event] - 1].summary != draft.summary:
            raise UsageError(f"Event {event} was already retracted, by event {history.retracted_by[event]}.")
        return None  # The same command, repeated.

    opened.append(decide)
    return refresh(opened).retracted_by[event]
