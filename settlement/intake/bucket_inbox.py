"""An inbox in a bucket. It is copied to a folder and emptied there, and then the same moves are made in the bucket."""

import tempfile
from datetime import datetime
from pathlib import Path

from settlement.errors import UsageError
from settlement.intake.inbox import PROCESSED, REFUSED, InboxReport, empty_inbox
from settlement.log import disk
from settlement.log.storage.bucket import Bucket, Listed, in_parallel
from settlement.log.storage.cache import files_in
from settlement.store import Store

# It sorts after every character that a name may have, so a listing that starts there passes over a whole folder.
_LAST = "\U0010ffff"
_PAGE = 1000


def empty_bucket(store: Store, inbox: Bucket, moment: datetime) -> InboxReport:
    if store.bucket and f"{store.bucket.address}/".startswith(f"{inbox.address}/"):
        raise UsageError(f"The store lies within the inbox {inbox.address}. Give the inbox a prefix of its own.")
    waiting, used = _waiting(inbox)
    named = {name: file for name, file in waiting.items() if not {"", ".", ".."} & {*name.split("/")}}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def fetch(name: str) -> None:
            if (content := inbox.get(name)) is not None:
                disk.replace_file(folder / name, content)

        in_parallel(fetch, named)
        arrived = files_in(folder).keys()
        report = empty_inbox(store, folder, moment, address=inbox.address, was_used=used)
        left = files_in(folder)
        inbox.put({name: path.read_bytes() for name, path in left.items() if name not in arrived})
    # A file that was replaced meanwhile stays for the next night.
    now = _waiting(inbox)[0] if arrived else {}
    inbox.remove(name for name in arrived - left.keys() if name in now and now[name].tag == named[name].tag)
    report.faults += [f"{inbox.address}/{name} has a name that no file can have." for name in waiting.keys() - named]
    return report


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
