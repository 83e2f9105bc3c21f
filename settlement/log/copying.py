"""Copies one log into another, for a backup or a restore. It adds what the other lacks and mends what is damaged."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from settlement.errors import SettlementError, UsageError
from settlement.log import disk
from settlement.log.chain import Log
from settlement.log.events import Event, KeptFile
from settlement.log.history import History


@dataclass(frozen=True)
class Damage:
    """A file of the source that is not what the chain says. `has_good_copy` says that the target's is."""

    path: Path
    fault: str
    has_good_copy: bool


@dataclass
class Copied:
    """`events` and `head_sha256` are where the target now stands. `mended` are the damaged files that it had."""

    events: int = 0
    head_sha256: str | None = None
    new_events: int = 0
    new_files: int = 0
    mended: list[Path] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)


class LogCopy:
    """Takes the source as it stands now, so others may go on appending. Raises UsageError if the two logs differ."""

    def __init__(self, source: Log, target: Log) -> None:
        self._source, self._target, self._copied = source, target, Copied()
        self.source_events = source.last_number()
        self._chain: list[tuple[Event, bool]] = []
        for number in range(1, max(self.source_events, target.last_record()) + 1):
            if not self._follow(number):
                break

    def _follow(self, number: int) -> bool:
        """Adds an event to the chain from whichever log has it intact. Returns False if neither does."""
        theirs = ours = None
        with suppress(ValueError):
            theirs = self._target.read_record(number, None)
        try:
            ours = self._source.read_record(number, None)
        except ValueError as error:
            if number <= self.source_events:
                self._copied.damage.append(Damage(self._source.record_path(number), str(error), bool(theirs)))
        if not (found := ours or theirs):
            return False
        if found[0].previous_sha256 != self._copied.head_sha256 or (theirs and theirs[1] != found[1]):
            raise UsageError(
                f"{self._source.folder} and {self._target.folder} are not one chain: they part at event {number} or "
                "just before. They are of different stores, or one has been rewritten. Nothing was copied."
            )
        self._chain.append((found[0], bool(theirs)))
        self._copied.events, self._copied.head_sha256 = number, found[1]
        return True

    def run(self) -> Copied:
        """An event's files go before its record, so the target is a sound log wherever this stops."""
        seen: set[str] = set()
        for event, is_in_target in self._chain[: self.source_events]:
            for file in event.kept_files:
                if file.path not in seen:
                    seen.add(file.path)
                    self._copy_file(file)
            if not is_in_target:
                self._copy_record(event.number)
        self._target.mark_head(self._copied.events)
        return self._copied

    def _copy_file(self, file: KeptFile) -> None:
        source, target = History(self._source.folder), History(self._target.folder)
        is_needed = bool(target.fault_in(file))
        if fault := source.fault_in(file):
            self._copied.damage.append(Damage(source.path_of(file), fault, not is_needed))
        elif is_needed:
            content = source.path_of(file).read_bytes()
            if hashlib.sha256(content).hexdigest() != (file.packed_sha256 or file.sha256):
                raise SettlementError(f"{source.path_of(file)} changed while it was being copied. Check its disk.")
            if disk.exists(target.path_of(file)):
                self._copied.mended.append(target.path_of(file))
            else:
                self._copied.new_files += 1
            disk.replace_file(target.path_of(file), content, read_only=True)

    def _copy_record(self, number: int) -> None:
        record, path = self._source.record_path(number).read_bytes(), self._target.record_path(number)
        disk.make_folder(self._target.folder)
        with disk.scratch_folder(self._target.folder.parent) as scratch:
            if disk.create_if_absent(path, record, scratch):
                self._copied.new_events += 1
                return
        if path.read_bytes() == record:  # Another copy made it meanwhile.
            return
        try:
            self._target.read_record(number, None)
        except ValueError:
            disk.replace_file(path, record)
            self._copied.mended.append(path)
        else:
            raise SettlementError(f"Another command recorded {path} meanwhile, so the copy stopped there.")
