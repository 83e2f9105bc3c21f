"""Answers that cost a computation of a day. Each file is named by its own hash, so a damaged one is passed over."""

import hashlib
from collections.abc import Callable
from contextlib import suppress

from settlement.log import disk
from settlement.store import Store


def cached(store: Store, facts: object, compute: Callable[[], bytes]) -> bytes:
    """`facts` are all that the answer rests on."""
    folders = [path / _sha256(repr(facts).encode()) for path in store.cache_paths]
    for path in (path for folder in folders for path in folder.glob("[0-9a-f]*")):
        with suppress(OSError):
            if _sha256(content := path.read_bytes()) == path.stem:
                return content
    content = compute()
    with suppress(OSError):  # The cache only saves time, and some logins may only read.
        disk.replace_file(folders[0] / _sha256(content), content)
    return content


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
