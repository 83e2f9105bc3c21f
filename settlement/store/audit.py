"""Checks every record of the log, and every file that a record lists, without stopping at the first fault."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from settlement.common.notices import Action, Notice
from settlement.store import checkpoints
from settlement.store.bucket_log import BucketLog
from settlement.store.events import KeptFile
from settlement.store.history import History
from settlement.store.log import CHECKPOINT, Log
from settlement.store.storage.bucket import in_parallel
from settlement.store.storage.folder import Folder


@dataclass
class Audit:
    events: int
    files: int = 0
    faults: list[Notice] = field(default_factory=list)
    unlisted: list[Path] = field(default_factory=list)


def damage(path: Path, message: str, *actions: Action) -> Notice:
    return Notice("damage", message, actions, subject=str(path))


def audit_log(log: Log, *, after: int = 0) -> Audit:
    """It reads the log's own copies, never a cache. With `after`, it takes the events up to that one as sound."""
    audit = Audit(log.last_number())
    listed: dict[str, tuple[KeptFile, int]] = {}
    previous = log.read_record(after, None)[1] if after else None
    for number in range(after + 1, audit.events + 1):
        try:
            event, previous = log.read_record(number, previous)
        except ValueError as error:
            audit.faults.append(damage(log.record_path(number), str(error)))
            previous = None
            continue
        for file in event.kept_files:
            listed.setdefault(file.path, (file, number))
    faults = in_parallel(log.fault_in_stored, (file for file, _ in listed.values()))
    for (file, number), fault in zip(listed.values(), faults, strict=True):
        audit.faults += [damage(log.folder / file.path, f"{fault} (event {number} lists it)")] * bool(fault)
    audit.files = len(listed)
    if not audit.faults and not after:
        kept = (
            path for folder in ("data", "sources", "documents", "rules") for path in (log.folder / folder).rglob("*")
        )
        unlisted = (path for path in kept if path.relative_to(log.folder).as_posix() not in listed)
        audit.unlisted = sorted(path for path in unlisted if path.is_file())
    return audit


def faulty_checkpoints(log: Log, history: History) -> list[Path]:
    """Those that do not hold the log's first records. No command uses such a one, but something is amiss."""
    found = {CHECKPOINT: Folder(log.root).get(CHECKPOINT)}
    if isinstance(log, BucketLog) and (latest := log.latest_checkpoint()):
        found[latest[0]] = log.bucket.get(latest[0])

    def is_sound(checkpoint: bytes) -> bool:
        with suppress(ValueError):
            hashes = [sha256 for _, sha256 in checkpoints.chain_in(checkpoints.records_in(checkpoint))]
            return all(ours == theirs for ours, theirs in zip(history.hashes, hashes, strict=False))
        return False

    return [log.root / key for key, checkpoint in found.items() if checkpoint is not None and not is_sound(checkpoint)]


def kept_spreadsheets(log: Log) -> list[Path]:
    """The CSV documents, whether or not an event lists them. Each invoice has one."""
    return list(log.folder.glob("documents/*/*.csv"))
