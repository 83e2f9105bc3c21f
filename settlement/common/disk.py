"""Writes that survive a crash: each leaves the old state or the new one."""

import fcntl
import hashlib
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from settlement.common.errors import UsageError

SCRATCH_PREFIX = ".scratch-"


def write_synced(path: Path, content: bytes | memoryview) -> None:
    """Writes and fsyncs a new file. This is not atomic, so nothing may refer to the path yet."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o666)
    try:
        remaining = memoryview(content)
        while remaining:
            remaining = remaining[os.write(descriptor, remaining) :]
        share_with_group(path)
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def finish_file(path: Path) -> None:
    """Sets group permissions on a file that another library wrote, and fsyncs it."""
    share_with_group(path)
    sync(path)


def share_with_group(path: Path) -> None:
    """In a group-writable folder, gives the group the owner's permissions on `path`, whatever the umask."""
    folder, own = path.parent.stat(), path.stat()
    if folder.st_mode & stat.S_IWGRP and not folder.st_mode & stat.S_ISVTX:
        with suppress(PermissionError):  # Another user owns it, or this user is not in the group.
            if own.st_gid != folder.st_gid:
                os.chown(path, -1, folder.st_gid)
            path.chmod(own.st_mode | (own.st_mode & stat.S_IRWXU) >> 3)


def make_read_only(path: Path) -> None:
    path.chmod(path.stat().st_mode & ~0o222)


def sync(path: Path) -> None:
    """Flushes a file or a directory to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def exists(path: Path) -> bool:
    """Raises if it cannot tell. From Python 3.14 `Path.exists` and `Path.is_dir` answer False instead."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def names_in(folder: Path) -> list[str]:
    """A missing folder has none, and one that cannot be read raises."""
    try:
        return os.listdir(folder)  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        if folder.name.lower() == "s3:":
            raise UsageError("Only a store, a backup or an inbox can be in a bucket. Name a local path to write to.")
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        share_with_group(folder)
        sync(folder.parent)


def move_into_place(finished: Path, target: Path) -> None:
    make_folder(target.parent)
    finished.replace(target)
    sync(target.parent)


def replace_file(path: Path, content: bytes, *, read_only: bool = False) -> Path:
    """Writes a file atomically, replacing any existing one."""
    make_folder(path.parent)
    with scratch_folder(path.parent) as scratch:
        write_synced(scratch / "new", content)
        if read_only:
            make_read_only(scratch / "new")
        move_into_place(scratch / "new", path)
    return path


def create_if_absent(path: Path, content: bytes, scratch: Path) -> bool:
    """Creates a file atomically, or returns False if it exists. The log needs no other concurrency primitive."""
    finished = scratch / secrets.token_hex(8)
    write_synced(finished, content)
    make_folder(path.parent)
    try:
        os.link(finished, path)
    except FileExistsError:
        # On NFS, a successful link can report this if its reply was lost and the call was retried.
        if not path.samefile(finished):
            return False
    sync(path.parent)
    return True


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A private folder on the same file system as `parent`, so that what is made in it can be renamed out."""
    folder = parent / f"{SCRATCH_PREFIX}{secrets.token_hex(8)}"
    folder.mkdir()
    try:
        share_with_group(folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Holds an exclusive lock. NFS grants one only on a file that is open for writing, so any login may write this."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        with suppress(PermissionError):
            os.fchmod(descriptor, 0o666)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def signature_of(path: Path) -> tuple[int, ...]:
    """It changes whenever the file is replaced or written, so what was read from the file can be remembered by it."""
    status = path.stat()
    return status.st_ino, status.st_ctime_ns, status.st_size
