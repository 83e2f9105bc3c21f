"""The inbox: finished files are ingested and moved on, and faulty ones are set aside with their reason."""

import time
from contextlib import suppress
from pathlib import Path

import psutil

from settlement.errors import Problem, RefusedInputError, UsageError
from settlement.intake.ingest import append_good_files
from settlement.readers.naming import KNOWN_TYPES, InputFile, is_readable, printable, walk
from settlement.settings import StorePath
from settlement.store import Store

PROCESSED, REFUSED = "processed", "refused"
_REASON = ".reason.txt"
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", "~")

Signature = tuple[int, int, int]


def ingest_inbox(inbox: Path, label: str, *, store: StorePath = None) -> list[str]:
    """Appends the good files as one event, and says what happened. `label` names the folders that files move to."""
    if not inbox.is_dir():
        raise UsageError(f"The inbox {inbox} is not a folder.")
    opened = Store.open(store, or_new=True)
    found = sorted(walk(inbox, {opened.root, *((inbox / name).resolve() for name in (PROCESSED, REFUSED))}))
    finished = _finished(found, opened.settings.inbox.quiet_seconds)
    refusals = {
        path: RefusedInputError([Problem(printable(path), f"only {KNOWN_TYPES} files are read")])
        for path in finished
        if not is_readable(path.name)
    }
    files = [InputFile(path, path.relative_to(inbox).parts[-2::-1]) for path in finished if path not in refusals]
    result = append_good_files(opened, files, lambda file, error: refusals.update({file.path: error}))

    said = [f"{file.name}: {file.rows:,} new rows of {file.feed}, in event {file.event}." for file in result.files]
    said += result.remarks
    for path in found:
        if path not in finished or _signature(path) != finished[path]:
            said.append(f"{printable(path)}: still being written, so left for next time.")
            continue
        target = _free_name(inbox / (REFUSED if path in refusals else PROCESSED) / label / path.relative_to(inbox))
        target.parent.mkdir(parents=True, exist_ok=True)
        if path in refusals:
            # The reason goes first, so that a crash cannot leave a refused file with none.
            target.with_name(target.name + _REASON).write_text(f"{refusals[path]}\n", encoding="utf-8")
            said.append(f"{printable(path)}: refused, and moved to {printable(target)}.")
        path.rename(target)
    return said


def require_no_refusals(inbox: Path, label: str) -> None:
    """Raises while files that were set aside under the label are still there."""
    reasons = sorted((inbox / REFUSED / label).rglob(f"*{_REASON}"))
    waiting = [path for path in reasons if path.with_name(path.name.removesuffix(_REASON)).exists()]
    if waiting:
        texts = "".join(path.read_text(encoding="utf-8") for path in waiting)
        raise UsageError(f"Files were set aside in {inbox / REFUSED / label}. Mend them and move them back.\n{texts}")


def _finished(paths: list[Path], quiet_seconds: int) -> dict[Path, Signature]:
    """A new file is watched until it has been quiet for long enough, so that it need not wait a night."""
    before = {path: _signature(path) for path in paths if not path.name.lower().endswith(_UNFINISHED)}
    newest = max((signature[-1] for signature in before.values() if signature), default=0) / 1e9
    time.sleep(min(max(newest + quiet_seconds - time.time(), 0), quiet_seconds))
    writing = _open_for_writing() if before else set()
    return {
        path: signature
        for path, signature in before.items()
        if signature and signature == _signature(path) and str(path.resolve()) not in writing
    }


def _signature(path: Path) -> Signature | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def _open_for_writing() -> set[str]:
    """Catches a stalled writer, where it runs on this machine and this user may look at it."""
    paths: set[str] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            paths.update(file.path for file in process.open_files() if getattr(file, "mode", "r") != "r")
    return paths


def _free_name(path: Path) -> Path:
    while path.exists():
        path = path.parent / "again" / path.name
    return path
