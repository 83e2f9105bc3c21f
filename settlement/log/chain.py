"""The numbered, hash-chained records: reading them, and appending the next one."""

import getpass
import os
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from settlement.errors import DamagedStoreError
from settlement.log import disk, records
from settlement.log.events import LOG_FOLDER, BaseEvent, Event, Invoicing
from settlement.log.history import History
from settlement.log.noting import note_event
from settlement.log.pending import PendingFiles
from settlement.plurals import numbered

Kind = TypeVar("Kind", bound=BaseEvent)


class Log:
    """The log of the store at `root`."""

    def __init__(self, root: Path) -> None:
        self.folder = root / LOG_FOLDER
        self._history = History(self.folder)

    def record_path(self, number: int) -> Path:
        return Path(f"{self.folder}/events/{number:09d}.json")

    def last_number(self) -> int:
        """The number of the last event. Marker files in head/ record it too, so that a lost last record is detected."""
        return max([0, *_numbers_in(self.folder / "head"), self.last_record()])

    def last_record(self) -> int:
        return max(_numbers_in(self.folder / "events"), default=0)

    def forget_lost_records(self) -> None:
        """Removes the markers of records after the last that is there, so that the log can go on from it."""
        marked, last = _numbers_in(self.folder / "head"), self.last_record()
        for number in marked:
            if number > last:
                (self.folder / "head" / str(number)).unlink(missing_ok=True)

    def head_sha256(self) -> str | None:
        """The hash of the last record, found without reading the others."""
        return self._intact(last, None)[1] if (last := self.last_number()) else None

    def read(self, until: int | None = None) -> History:
        """The log as it is now. Only the records added since the last call are read."""
        events, hashes = list(self._history.events), list(self._history.hashes)
        for number in range(len(events) + 1, (self.last_number() if until is None else until) + 1):
            event, sha256 = self._intact(number, hashes[-1] if hashes else None)
            events.append(event)
            hashes.append(sha256)
        if len(events) > self._history.head:
            self._history = History(self.folder, tuple(events), tuple(hashes))
        return self._history

    def still_holds_what_was_read(self) -> bool:
        """False if the log has since been replaced, as by restoring a backup."""
        known = self._history
        try:
            return not known.head or self.read_record(known.head, None)[1] == known.head_sha256
        except ValueError:
            return False

    def _intact(self, number: int, previous_sha256: str | None) -> tuple[Event, str]:
        try:
            return self.read_record(number, previous_sha256)
        except ValueError as error:
            raise DamagedStoreError(self.record_path(number), str(error)) from None

    def read_record(self, number: int, previous_sha256: str | None) -> tuple[Event, str]:
        """Returns an event and its hash. Raises ValueError if the record is missing, damaged or out of sequence."""
        try:
            event, sha256 = records.decode(self.record_path(number).read_bytes())
        except FileNotFoundError:
            raise ValueError("is missing") from None
        except OSError as error:
            raise ValueError(f"cannot be read ({error.strerror})") from None
        if event.number != number:
            raise ValueError(f"holds event {event.number}")
        if previous_sha256 is not None and event.previous_sha256 != previous_sha256:
            raise ValueError(f"does not follow from event {number - 1}, so one of the two was replaced")
        return event, sha256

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
            pending.move_into(self.folder, draft)
            stamp = {
                "number": history.head + 1,
                "previous_sha256": history.head_sha256,
                "recorded_at": datetime.now(UTC),
                "recorded_by": current_user(),
                "job": os.environ.get("SETTLEMENT_JOB") or None,
            }
            event = draft.model_copy(update=stamp)
            try:
                if disk.create_if_absent(self.record_path(event.number), records.encode(event), pending.scratch):
                    self.mark_head(event.number)
                    return event
            finally:
                self._note_if_recorded(event)

    def _note_if_recorded(self, event: BaseEvent) -> None:
        """It looks at the record itself, since a write can fail after it has taken effect."""
        with suppress(OSError):
            if self.record_path(event.number).read_bytes() == records.encode(event):
                note_event(event.number, _named(event))

    def mark_head(self, number: int) -> None:
        marks = self.folder / "head"
        earlier = _numbers_in(marks)
        if number > max(earlier, default=0):
            disk.make_folder(marks)
            (marks / str(number)).touch()
            disk.sync(marks)
            for mark in earlier:
                (marks / str(mark)).unlink(missing_ok=True)


def _named(event: BaseEvent) -> str:
    numbers = event.numbers if isinstance(event, Invoicing) else None
    return event.summary + (f" ({numbered('invoice', numbers)})" if numbers else "")


def _numbers_in(folder: Path) -> list[int]:
    stems = [name.removesuffix(".json") for name in disk.names_in(folder)]
    return [int(stem) for stem in stems if stem.isascii() and stem.isdigit()]


def current_user() -> str:
    try:
        return os.environ.get("SETTLEMENT_USER") or getpass.getuser()
    except (KeyError, OSError):  # A container can run as an id that has no name.
        return f"uid {os.getuid()}"
