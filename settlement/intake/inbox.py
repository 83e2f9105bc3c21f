"""The inbox, in a folder or a bucket: complete files are ingested, and move to processed/ or to refused/."""

import errno
import os
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

from settlement.common import disk
from settlement.common.errors import RefusedInputError, UsageError, refusal
from settlement.common.notices import Notice
from settlement.common.words import counted
from settlement.intake.appending import append_good_files
from settlement.intake.refusals import record_refusal, release_mended
from settlement.readers.limits import MAX_FILE_BYTES
from settlement.readers.naming import KNOWN_TYPES, InputFile, natural_order, printable, walk
from settlement.runs.schedule import due_days
from settlement.store.storage.bucket import Bucket, Listed, in_parallel
from settlement.store.storage.local_copy import files_in
from settlement.store.store import Store

PROCESSED, REFUSED = "processed", "refused"
_REASON = ".reason.txt"
_UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp", "~")

Signature = tuple[int, int, int]
# It sorts after every character that a name may have, so a listing that starts there passes over a whole folder.
_LAST = "\U0010ffff"
_PAGE = 1000
# A key may have 1,024 bytes, and moving it to refused/ makes it longer.
_MAX_KEY_BYTES = 960


def empty_inbox(
    store: Store, inbox: Path, moment: datetime, *, address: str | None = None, was_used: bool = False
) -> list[Notice]:
    """Appends the good files as one event and each faulty one as a refusal, then moves them all out.

    Notices of the kind `inbox` are about files that were refused or left. The others say what was ingested.
    A copy of the bucket at `address` has only whole files, and none of earlier nights, even if the bucket `was_used`.
    """
    if not inbox.is_dir():
        raise UsageError(f"The inbox {inbox} is not a folder.")
    earlier = (
        path for name in (PROCESSED, REFUSED) if (inbox / name).is_dir() for path in walk(inbox / name, set(), {})
    )
    if not store.history().head and (was_used or any(earlier)):  # An unmounted store would otherwise get a new log.
        raise UsageError(
            f"{address or inbox} has the files of earlier nights, but {store.root} has no log. Nothing was ingested. "
            f"Check that the store is mounted. To start a new store on purpose, move {PROCESSED}/ and {REFUSED}/ "
            "out of the inbox."
        )
    unreadable: dict[Path, OSError] = {}
    excluded = {store.root, *((inbox / name).resolve() for name in (PROCESSED, REFUSED))}
    found = sorted(walk(inbox, excluded, unreadable), key=lambda path: natural_order(path.parts))
    options = store.reading_options()
    finished = _finished(found, 0 if address else store.settings.inbox.quiet_seconds)
    names = {
        InputFile(path, path.relative_to(inbox).parts[-2::-1], address and f"{address}/{name}"): name
        for path in finished
        for name in [printable(path.relative_to(inbox).as_posix())]
    }
    refusals = {
        file: refusal(file.place.label, f"only {KNOWN_TYPES} files are read")
        for file in names
        if not options.reads(names[file])
    }
    result = append_good_files(store, [file for file in names if file not in refusals], refusals.__setitem__)
    released = release_mended(store, names, result, options)
    due = due_days(store, moment.astimezone(store.settings.zone).date()) if refusals else {}
    for file, error in refusals.items():
        record_refusal(store, file, names[file], error, due)

    said = [
        f"{each.name}: {counted(each.rows, 'new row')} of {each.feed}, in event {each.event}." for each in result.files
    ]
    notices = [*(Notice("ingested", text) for text in (*said, *result.remarks, *released)), *result.stale]
    notices += [each for error in refusals.values() for each in error.problems]
    notices += [inbox_alarm(names[file], "it was refused.") for file in refusals]
    notices += [
        inbox_alarm(printable(path), f"it cannot be read ({error.strerror}).") for path, error in unreadable.items()
    ]
    reasons = {file.path: error for file, error in refusals.items()}
    for path in found:
        if path not in finished or _signature(path) != finished[path]:
            notices.append(
                Notice("inbox", "it is still being written, and was left.", subject=printable(path.relative_to(inbox)))
            )
            continue
        folder = inbox / (REFUSED if path in reasons else PROCESSED) / f"{moment.astimezone(UTC):%Y-%m-%dT%H%M%SZ}"
        try:
            _move(path, folder / path.relative_to(inbox), reasons.get(path))
        except OSError as error:
            notices.append(
                inbox_alarm(printable(path), f"it was read, but cannot be moved to {folder} ({error.strerror}).")
            )
    return notices


def inbox_alarm(name: str, message: str) -> Notice:
    return Notice("inbox", message, subject=name, is_alarm=True)


def _move(path: Path, target: Path, reason: RefusedInputError | None) -> None:
    target = _free_name(target)
    disk.make_folder(target.parent)
    if reason:  # Write the reason first, so that a crash cannot leave a refused file without one.
        text = "".join(f"{problem}\n" for problem in reason.problems)
        target.with_name(target.name + _REASON).write_text(text, encoding="utf-8")
    path.rename(target)


def _finished(paths: list[Path], quiet_seconds: int) -> dict[Path, Signature]:
    """Returns the files that are no longer being written.

    Waits up to `quiet_seconds` for new files to prove unchanged, so that they need not wait for the next night.
    """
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
    except OSError:  # The error is reported when the file is read.
        return 0, 0, 0
    return status.st_ino, status.st_size, status.st_mtime_ns


def _open_for_writing() -> set[str]:
    """Paths open for writing, to catch a stalled upload. Sees only local processes that this user may inspect."""
    paths: set[str] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            paths.update(file.path for file in process.open_files() if getattr(file, "mode", "r") != "r")
    return paths


def _free_name(path: Path) -> Path:
    while path.exists():
        path = path.parent / "again" / path.name
    return path


def empty_bucket(store: Store, inbox: Bucket, moment: datetime) -> list[Notice]:
    if store.bucket and f"{store.bucket.address}/".startswith(f"{inbox.address}/"):
        raise UsageError(f"The store lies within the inbox {inbox.address}. Give the inbox a prefix of its own.")
    waiting, used = _waiting(inbox)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        faults = {name: why for name in waiting if (why := _make_place(inbox, folder, name))}
        placed = waiting.keys() - faults.keys()
        too_large = {name for name in placed if waiting[name].size > MAX_FILE_BYTES}

        def fetch(name: str) -> None:
            if name in too_large:  # An empty file of its size is refused in its stead, and takes no room.
                os.truncate(folder / name, waiting[name].size)
            elif (content := inbox.get(name)) is None:
                (folder / name).unlink()
            else:
                (folder / name).write_bytes(content)

        in_parallel(fetch, placed)
        arrived = files_in(folder).keys()
        notices = empty_inbox(store, folder, moment, address=inbox.address, was_used=used)
        left = files_in(folder)
        moved = [name for name in left.keys() - arrived if left[name].stat().st_size <= MAX_FILE_BYTES]
        in_parallel(lambda name: inbox.put({name: left[name].read_bytes()}), moved)
    # A file that was replaced meanwhile stays for the next night.
    now = _waiting(inbox)[0] if arrived else {}
    gone = arrived - left.keys() - too_large
    inbox.remove(name for name in gone if name in now and now[name].tag == waiting[name].tag)
    faults |= dict.fromkeys(too_large, "it is too large to read or to move")
    return notices + [
        inbox_alarm(f"{inbox.address}/{name}", f"it stays in the inbox: {why}.") for name, why in faults.items()
    ]


def _make_place(inbox: Bucket, folder: Path, name: str) -> str | None:
    """Makes an empty file for a key. Returns why that is not possible, if it is not."""
    if {"", ".", ".."} & {*name.split("/")} or len(f"{inbox.address}/{name}".encode()) > _MAX_KEY_BYTES:
        return "no file can have that name"
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch(exist_ok=False)
    except OSError as error:
        if error.errno not in (errno.ENAMETOOLONG, errno.EEXIST, errno.ENOTDIR):
            raise
        return "its name is too long" if error.errno == errno.ENAMETOOLONG else "another file has its folder's name"
    return None


def _waiting(inbox: Bucket) -> tuple[dict[str, Listed], bool]:
    """The files that wait, and whether there are any of earlier nights. Those are not listed, as there may be years."""
    found, after, used = {}, "", False
    while page := inbox.files_in("", after=after, most=_PAGE):
        for file in page:
            after, top = file.name, file.name.partition("/")[0]
            if top in (PROCESSED, REFUSED) and top != file.name:
                after, used = f"{top}/{_LAST}", True
                break
            found[file.name] = file
    return found, used
