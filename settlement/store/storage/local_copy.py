"""Keeps a machine's copy of a bucket: the files that people edit as they are now, and the rest within a bound."""

import hashlib
import json
import os
import time
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path

from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.store.storage.addresses import cached_address
from settlement.store.storage.bucket import Bucket, Listed, in_parallel

_BOUNDED = ("log/data", "log/sources", "log/documents", "statements", "invoices", "claims", "payouts")
_DEFAULT_GIGABYTES = 10
# Another command may be reading a file that was used this lately.
IN_USE_SECONDS = 900


def bucket_of(root: Path) -> Bucket | None:
    return Bucket(address) if (address := cached_address(root)) else None


def pull_file(bucket: Bucket, root: Path, key: str) -> None:
    if (content := bucket.get(key)) is None:
        (root / key).unlink(missing_ok=True)
    elif not disk.exists(root / key) or (root / key).read_bytes() != content:
        disk.replace_file(root / key, content)


def pull_folder(bucket: Bucket, root: Path, folder: str) -> dict[str, Listed]:
    """Makes a local folder the same as the bucket's, fetching only what differs. Returns its files by name."""
    local, tags_path = root / folder, root / ".tags" / hashlib.sha256(folder.encode()).hexdigest()
    listed = {each.name: each for each in bucket.files_in(folder)}
    for name in (each for each in listed if {"", ".", ".."} & {*each.split("/")}):
        raise UsageError(f"{bucket.address}/{folder}/{name} has a name that no file can have. Rename it.")
    known: dict[str, list[str]] = {}
    with suppress(OSError, ValueError):
        known = json.loads(tags_path.read_bytes())

    def pull(file: Listed) -> list[str]:
        path = local / file.name
        if not disk.exists(path) or known.get(file.name) != [file.tag, disk.sha256_of(path)]:
            pull_file(bucket, root, f"{folder}/{file.name}".lstrip("/"))
        return [file.tag, disk.sha256_of(path)] if disk.exists(path) else []

    tags = dict(zip(listed, in_parallel(pull, listed.values()), strict=True))
    for name in files_in(local).keys() - listed.keys():
        (local / name).unlink(missing_ok=True)
    if tags != known:
        disk.replace_file(tags_path, json.dumps(tags).encode())
    return listed


def push_folder(bucket: Bucket, root: Path, folder: str) -> None:
    """Makes the bucket's folder the same as the local one."""
    files = files_in(root / folder)
    bucket.put({f"{folder}/{name}": path.read_bytes() for name, path in files.items()})
    bucket.remove(f"{folder}/{each.name}" for each in bucket.files_in(folder) if each.name not in files)


def files_in(folder: Path) -> dict[str, Path]:
    """By their paths within it, without those that are still being written."""
    found = (path for path in folder.rglob("*") if path.is_file())
    return {name: path for path in found if disk.SCRATCH_PREFIX not in (name := path.relative_to(folder).as_posix())}


def trim(root: Path) -> None:
    """Removes the files that were used longest ago, down to the bound. It looks only every so often."""
    looked, now = root / ".trimmed", time.time()
    if disk.exists(looked) and now - looked.stat().st_mtime < IN_USE_SECONDS:
        return
    looked.touch()
    files = []
    for path in (each for folder in _BOUNDED for each in files_in(root / folder).values()):
        with suppress(FileNotFoundError):
            files.append(((status := path.stat()).st_mtime, status.st_size, path))
    excess = sum(size for _, size, _ in files) - _bound()
    for used, size, path in sorted(files):
        if excess <= 0 or now - used < IN_USE_SECONDS:
            break
        path.unlink(missing_ok=True)
        excess -= size


def _bound() -> int:
    try:
        return int(Decimal(os.environ.get("SETTLEMENT_CACHE_GB") or _DEFAULT_GIGABYTES) * 10**9)
    except (InvalidOperation, ValueError, OverflowError):
        raise UsageError("SETTLEMENT_CACHE_GB must be a number of gigabytes.") from None
