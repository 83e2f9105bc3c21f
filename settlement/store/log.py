"""The numbered, hash-chained records: reading them, and appending the next one."""

import getpass
import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar, cast

from settlement.common import disk
from settlement.common.errors import DamagedStoreError, UnreachableStoreError, note_event
from settlement.common.words import numbered
from settlement.store import records
from settlement.store.events import LOG_FOLDER, BaseEvent, Event, Invoicing, KeptFile
from settlement.store.history import History
from settlement.store.index import EVENTS_APART, Index
from settlement.store.pending import PendingFiles
from settlement.store.storage import Folder, Storage

Kind = TypeVar("Kind", bound=BaseEvent)

EVENTS = f"{LOG_FOLDER}/events"
INDEX = ".index"
# The person for whom the console acts, and the reason that they gave for a command that takes none.
SIGNED_IN: ContextVar[tuple[str, str | None]] = ContextVar("signed_in")
# While this is set, each event is handed to it in place of being appended.
REHEARSING: ContextVar[Callable[[History, Event, PendingFiles], None] | None] = ContextVar("rehearsing", default=None)


class Log:
    """The log of the store in the folder `root`."""

    def __init__(self, root: Path) -> None:
        self.root, self.folder = root, root / LOG_FOLDER
        self.storage: Storage = Folder(root)
        self._history = History(self.folder)
        self._saved_head = 0

    def record_path(self, number: int) -> Path:
        return self.root / record_key(number)

    def last_number(self) -> int:
        """The number of the last event. Marker files in head/ record it too, so that a lost last record is detected."""
        return max([0, *numbers_in(disk.names_in(self.folder / "head")), self.last_record()])

    def last_record(self) -> int:
        return max(numbers_in(self.storage.names_in(EVENTS)), default=0)

    def forget_lost_records(self) -> None:
        """Removes the markers of records after the last that is there, so that the log can go on from it."""
        marked, last = numbers_in(disk.names_in(self.folder / "head")), self.last_record()
        for number in marked:
            if number > last:
                (self.folder / "head" / str(number)).unlink(missing_ok=True)

    def head(self) -> tuple[int, str | None]:
        """The number and hash of the last record, found without reading the others."""
        return (last := self.last_number()), self._intact(last, None)[1] if last else None

    def read(self, until: int | None = None) -> History:
        """The log as it is now. Only the records added since the index was saved, or since the last call, are read."""
        last, known = self.last_number() if until is None else until, self._history
        if last <= known.head:
            return known
        index = known.index if known.head else self._saved_index(last)
        self._extend(index, last)
        self._history = replace(known, index=index, head=last)
        return self._history

    def index_of_records(self, last: int) -> Index:
        """One made from the records alone."""
        self._extend(index := Index(), last)
        return index

    def still_holds_what_was_read(self) -> bool:
        """False if the log has since been replaced, as by restoring a backup."""
        known = self._history
        try:
            return not known.head or self.read_record(known.head, None)[1] == known.head_sha256
        except ValueError:
            return False

    def read_record(self, number: int, previous_sha256: str | None) -> tuple[Event, str]:
        """Returns a stored event and its hash. Raises ValueError if it is missing, damaged or out of sequence."""
        return _checked(number, previous_sha256, lambda: self.storage.get(record_key(number)))[:2]

    def fault_in_stored(self, file: KeptFile) -> str | None:
        """What is wrong with the log's own copy of a file, if anything."""
        return History(self.folder).fault_in(file)

    def _record(self, number: int) -> bytes | None:
        return self.storage.get(record_key(number))

    def _intact(self, number: int, previous_sha256: str | None) -> tuple[Event, str, bytes]:
        try:
            return _checked(number, previous_sha256, lambda: self._record(number))
        except ValueError as error:
            raise DamagedStoreError(self.record_path(number), str(error)) from None

    def _extend(self, index: Index, last: int) -> None:
        for number in range(index.head + 1, last + 1):
            index.add(*self._intact(number, index.sha256_at(number - 1)))

    def _saved_index(self, last: int) -> Index:
        """The saved index, up to `last`, if it ends in the hash that the log has at that event. Otherwise a new one."""
        with suppress(OSError, ValueError):
            index = Index.restored((self.root / INDEX).read_bytes())
            index = index.copy_until(last) if index.head > last else index
            if index.head and index.sha256_at(index.head) == self.read_record(index.head, None)[1]:
                self._saved_head = index.head
                return index
        return Index()

    def save_index(self) -> bytes | None:
        """Saves the index, if enough events have come since it last was. Returns what was saved."""
        if self._history.head - self._saved_head < EVENTS_APART:
            return None
        disk.replace_file(self.root / INDEX, saved := self._history.index.saved())
        self._saved_head = self._history.head
        return saved

    def append(self, decide: Callable[[History], Kind | None], pending: PendingFiles) -> Kind | None:
        """Appends the event that `decide` returns for the current log, unless it returns None.

        If another process takes the event number first, `decide` is called again on the longer log. So every event is
        based on exactly the events before it, and no lock is needed.
        """
        while True:
            history = self.read()
            draft = decide(history)
            if draft is None:
                return None
            if rehearse := REHEARSING.get():
                rehearse(history, cast(Event, draft), pending)
                return None
            self._keep(pending.move_into(self.folder, draft))
            stamp = {
                "number": history.head + 1,
                "previous_sha256": history.head_sha256,
                "recorded_at": datetime.now(UTC),
                "recorded_by": current_user(),
                "job": current_job(),
                "why": SIGNED_IN.get((None, None))[1],
            }
            event = draft.model_copy(update=stamp)
            try:
                if self._create_record(event.number, records.encode(event)):
                    self.mark_head(event.number)
                    return event
            finally:
                self._note_if_recorded(event)

    def _keep(self, files: Sequence[KeptFile]) -> None:
        """These have been moved into the folder, which here is all that keeping them takes."""

    def _create_record(self, number: int, record: bytes) -> bool:
        return self.storage.put_if_absent(record_key(number), record)

    def _note_if_recorded(self, event: BaseEvent) -> None:
        """It looks at the record itself, since a write can fail after it has taken effect."""
        with suppress(OSError, UnreachableStoreError):
            if self._record(event.number) == records.encode(event):
                note_event(event.number, _named(event))

    def mark_copied(self, number: int) -> None:
        """Says that a copy has, or is about to have, so many events. With fewer, it then reads as damaged."""
        self.mark_head(number)

    def mark_head(self, number: int) -> None:
        marks = self.folder / "head"
        earlier = numbers_in(disk.names_in(marks))
        if number > max(earlier, default=0):
            disk.make_folder(marks)
            (marks / str(number)).touch()
            disk.sync(marks)
            for mark in earlier:
                (marks / str(mark)).unlink(missing_ok=True)


def record_key(number: int) -> str:
    return f"{EVENTS}/{number:09d}.json"


def _checked(number: int, previous_sha256: str | None, get: Callable[[], bytes | None]) -> tuple[Event, str, bytes]:
    try:
        record = get()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror})") from None
    if record is None:
        raise ValueError("is missing")
    event, sha256 = records.decode(record)
    if event.number != number:
        raise ValueError(f"holds event {event.number}")
    if previous_sha256 is not None and event.previous_sha256 != previous_sha256:
        raise ValueError(f"does not follow from event {number - 1}, so one of the two was replaced")
    return event, sha256, record


def is_as_recorded(file: KeptFile, content: bytes) -> bool:
    return hashlib.sha256(content).hexdigest() == (file.packed_sha256 or file.sha256)


def _named(event: BaseEvent) -> str:
    numbers = event.numbers if isinstance(event, Invoicing) else None
    return event.summary + (f" ({numbered('invoice', numbers)})" if numbers else "")


def numbers_in(names: Sequence[str]) -> list[int]:
    stems = [name.removesuffix(".json") for name in names]
    return [int(stem) for stem in stems if stem.isascii() and stem.isdigit()]


def current_job() -> str | None:
    return os.environ.get("SETTLEMENT_JOB") or None


def current_user() -> str:
    try:
        return SIGNED_IN.get((None, None))[0] or os.environ.get("SETTLEMENT_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container can run as an id that has no name.
        return f"uid {os.getuid()}"


def unless_overtaken(before: History, event: Kind) -> Callable[[History], Kind | None]:
    """For `append`: the event, unless the log has grown since it was worked out from `before`."""
    return lambda now: event if now.head == before.head else None
