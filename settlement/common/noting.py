"""Makes a command that fails after it has recorded an event say so."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from settlement.common.errors import notes_of

_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


@contextmanager
def noting_events() -> Iterator[None]:
    """An exception gets a note for each event that was appended within."""
    notes: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), notes))
    try:
        yield
    except BaseException as error:
        for note in notes:
            if note not in notes_of(error):
                error.add_note(note)
        raise
    finally:
        _LISTENERS.reset(token)


def note_event(number: int, summary: str) -> None:
    for notes in _LISTENERS.get():
        notes.append(f"Event {number} was recorded, and stands: {summary}.")
