"""Checks every record of the log, and every file that a record lists, without stopping at the first fault."""

from dataclasses import dataclass, field
from pathlib import Path

from settlement.log.chain import Log
from settlement.log.history import History


@dataclass
class Audit:
    events: int
    files: int = 0
    faults: list[tuple[Path, str]] = field(default_factory=list)
    unlisted: list[Path] = field(default_factory=list)


def audit_log(log: Log) -> Audit:
    audit = Audit(log.last_number())
    listed: set[Path] = set()
    locator = History(log.folder)
    previous = None
    for number in range(1, audit.events + 1):
        try:
            event, previous = log.read_record(number, previous)
        except ValueError as error:
            audit.faults.append((log.record_path(number), str(error)))
            previous = None
            continue
        for file in event.kept_files:
            if locator.path_of(file) not in listed and (fault := locator.fault_in(file)):
                audit.faults.append((locator.path_of(file), f"{fault} (event {number} lists it)"))
            listed.add(locator.path_of(file))
    audit.files = len(listed)
    if not audit.faults:
        kept = (
            path for folder in ("data", "sources", "documents", "rules") for path in (log.folder / folder).rglob("*")
        )
        audit.unlisted = sorted(path for path in kept if path.is_file() and path not in listed)
    return audit


def kept_spreadsheets(log: Log) -> list[Path]:
    """The CSV documents, whether or not an event lists them. Each invoice has one."""
    return list(log.folder.glob("documents/*/*.csv"))
