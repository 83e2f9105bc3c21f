"""Copies one log into another, for a backup or a restore. It adds what the other lacks and repairs what is damaged."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from settlement.common import disk
from settlement.common.errors import SettlementError, UsageError
from settlement.common.notices import Action, Notice, action
from settlement.store.audit import damage
from settlement.store.bucket_log import BucketLog
from settlement.store.events import Event, KeptFile
from settlement.store.log import Log, is_as_recorded, record_key


@dataclass
class Copied:
    """`events` and `head_sha256` are where the target now stands. `mended` are its damaged files that were replaced.

    `damage` is what was wrong in the source.
    """

    events: int = 0
    head_sha256: str | None = None
    new_events: int = 0
    new_files: int = 0
    mended: list[Path] = field(default_factory=list)
    damage: list[Notice] = field(default_factory=list)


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
                self._note_damage(self._source.record_path(number), str(error), has_good_copy=bool(theirs))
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

    def _note_damage(self, path: Path, fault: str, *, has_good_copy: bool) -> None:
        restore = action("The backup's copy is good", "restore", self._target.root)
        self._copied.damage.append(
            damage(path, fault, restore if has_good_copy else Action("This backup has no good copy."))
        )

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
        self._target.mark_copied(self._copied.events)
        return self._copied

    def _copy_file(self, file: KeptFile) -> None:
        source, target_fault = self._source.folder / file.path, self._target.fault_in_stored(file)
        if fault := self._source.fault_in_stored(file):
            self._note_damage(source, fault, has_good_copy=not target_fault)
        elif target_fault:
            content = self._source.storage.get(file.path_in_store) or b""
            if not is_as_recorded(file, content):
                raise SettlementError(f"{source} changed while it was being copied. Check its disk.")
            if target_fault != "is missing":
                self._mend(file.path_in_store, content)
                return
            if isinstance(self._target, BucketLog):
                self._target.storage.put_if_absent(file.path_in_store, content)
            else:
                disk.replace_file(self._target.folder / file.path, content, read_only=True)
            self._copied.new_files += 1

    def _copy_record(self, number: int) -> None:
        key, target = record_key(number), self._target
        record = self._source.storage.get(key) or b""
        if target.storage.put_if_absent(key, record):
            self._copied.new_events += 1
        elif target.storage.get(key) != record:  # Otherwise another copy made it meanwhile.
            try:
                target.read_record(number, None)
            except ValueError:
                self._mend(key, record)
            else:
                raise SettlementError(f"Another command recorded {target.root / key} meanwhile, so the copy stopped.")

    def _mend(self, key: str, content: bytes) -> None:
        if isinstance(self._target, BucketLog):
            raise SettlementError(
                f"{self._target.root / key} is damaged, and nothing in a bucket's log is ever replaced. "
                "Bring back its earlier version or remove it, with the server's own tools, and repeat the command."
            )
        disk.replace_file(self._target.root / key, content, read_only=not key.endswith(".json"))
        self._copied.mended.append(self._target.root / key)
