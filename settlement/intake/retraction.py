"""Withdraws an ingest that was a mistake."""

from settlement.common.errors import UsageError
from settlement.store.events import Ingest, Retraction
from settlement.store.history import History
from settlement.store.store import Store


def retract_ingest(store: Store, event: int, reason: str) -> None:
    draft = Retraction(ingest=event, reason=reason)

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

    store.append(decide)
