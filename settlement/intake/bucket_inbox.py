"""An inbox in a bucket. It is copied to a folder and emptied there, and then the same moves are made in the bucket."""

import errno
import os
import tempfile
from datetime import datetime
from pathlib import Path

from settlement.common.errors import UsageError
from settlement.common.notices import Notice
from settlement.intake.inbox import PROCESSED, REFUSED, empty_inbox, inbox_alarm
from settlement.readers.limits import MAX_FILE_BYTES
from settlement.store.storage.bucket import Bucket, Listed, in_parallel
from settlement.store.storage.local_copy import files_in
from settlement.store.store import Store

# It sorts after every character that a name may have, so a listing that starts there passes over a whole folder.
_LAST = "\U0010ffff"
_PAGE = 1000
# A key may have 1,024 bytes, and moving it to refused/ makes it longer.
_MAX_KEY_BYTES = 960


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
