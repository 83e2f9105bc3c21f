"""Checks the log without stopping at the first fault: each record, each file, and a head that was kept elsewhere."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.common.notices import Action, Notice
from settlement.store.bucket_log import BucketLog
from settlement.store.events import Invoicing, KeptFile
from settlement.store.history import History
from settlement.store.index import Index
from settlement.store.log import INDEX, Log
from settlement.store.storage import Folder
from settlement.store.storage.bucket import in_parallel

_HEAD = re.compile(r"(?:(?P<event>[0-9]{1,9}):)?(?P<sha256>[0-9a-f]{64})(?::(?P<invoice>[0-9]{1,9}))?")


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


def faulty_indexes(log: Log, head: int, *, is_thorough: bool) -> list[Path]:
    """The saved indexes that are damaged or of another log. A thorough check compares each row with the records."""
    found = {INDEX: Folder(log.root).get(INDEX)}
    if isinstance(log, BucketLog) and (latest := log.latest_index()):
        found[latest[0]] = log.bucket.get(latest[0])

    def is_sound(saved: bytes) -> bool:
        with suppress(ValueError):
            index = Index.restored(saved)
            last = min(index.head, head)
            is_ours = not last or index.sha256_at(last) == log.read_record(last, None)[1]
            return is_ours and (not is_thorough or index.is_like(log.index_of_records(last)))
        return False

    return [log.root / key for key, saved in found.items() if saved is not None and not is_sound(saved)]


def kept_spreadsheets(log: Log) -> list[Path]:
    """The CSV documents, whether or not an event lists them. Each invoice has one."""
    folders = (log.folder / "documents" / name for name in disk.names_in(log.folder / "documents"))
    return [folder / name for folder in folders for name in disk.names_in(folder) if name.endswith(".csv")]


def head_text(event: int, sha256: str | None, invoice: int | None = None) -> str:
    """An invoice cannot print its own event's hash. It prints the head that it was made from, and its number."""
    return f"{event}:{sha256}" + (f":{invoice}" if invoice else "")


def why_not_in(history: History, given: str) -> str | None:
    """Returns None if the log has this head, and the invoice that printed it."""
    if not (head := _HEAD.fullmatch("".join(given.lower().split()))):
        raise UsageError(f"{given!r} is not a head. Copy it whole from an invoice or a backup: EVENT:SHA256.")
    found = next(iter(history.values("select event from events where sha256 = :sha256", sha256=head["sha256"])), None)
    event = int(head["event"]) if head["event"] else found
    if event is None or event != found:
        if event and event > history.head:
            return f"ends at event {history.head}, so it was cut: the head is of event {event}"
        return "has no such event with that hash: it was rewritten, or the head is mistyped or of another store"
    if not head["invoice"]:
        return None
    number = int(head["invoice"])
    printed = head_text(event, head["sha256"], number).encode()
    issued = (each for batch in history.of_kind(Invoicing) for each in batch.invoices if each.invoice_number == number)
    if any(printed in history.content_of(each.documents[0]) for each in issued):
        return None
    return f"has event {event}, but not the invoice {number} that was made from it, so it was cut after that event"
