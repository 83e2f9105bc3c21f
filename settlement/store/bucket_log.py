"""A log in a bucket. The folder `root` is this machine's cache of it, and anything there is checked before use."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from settlement.common import disk
from settlement.common.errors import DamagedStoreError, SetBackError
from settlement.store import records
from settlement.store.events import KeptFile
from settlement.store.history import History
from settlement.store.index import EVENTS_APART, Index
from settlement.store.log import EVENTS, INDEX, Log, is_as_recorded, numbers_in, record_key
from settlement.store.storage.bucket import Bucket, in_parallel
from settlement.store.storage.local_copy import bucket_of

_MARKS, INDEXES = "marks", "indexes"
# Marks and indexes are named by counting down from this, so that one short listing finds the latest.
_TOP = 10**9 - 1


def open_log(root: Path) -> Log:
    return BucketLog(root, bucket) if (bucket := bucket_of(root)) else Log(root)


class _Mark(NamedTuple):
    """The log had `head` events, and the documents of the first `delivered` were in the bucket.

    No mark is removed, so declaring a loss begins a new era of them.
    """

    era: int = 0
    head: int = 0
    delivered: int = 0


class BucketLog(Log):
    def __init__(self, root: Path, bucket: Bucket) -> None:
        super().__init__(root)
        self.storage = self.bucket = bucket
        self._history = History(self.folder, fetch=self._fetch)
        self._mark: _Mark | None = None
        self._seen = 0

    def last_number(self) -> int:
        marked = self._latest_mark().head  # It is read first, since it is written after its record.
        return max(marked, super().last_number())

    def last_record(self) -> int:
        """The listing starts at the last record that is known of, so it is as short after ten years as after a day."""
        known = max([self._seen, self._latest_mark().head, *numbers_in(disk.names_in(self.folder / "head"))])
        after = Path(record_key(known - 1)).name if known else ""
        names = self.bucket.names_in(EVENTS, after=after) or (self.bucket.names_in(EVENTS) if known else [])
        self._seen = max(numbers_in(names), default=0)
        return self._seen

    def head(self) -> tuple[int, str | None]:
        """A cached answer is used if it is of this head, so the bucket must still have it."""
        self._require_as_cached(self.last_number())
        return super().head()

    def read(self, until: int | None = None) -> History:
        is_first = not self._history.head
        try:
            history = super().read(until)
        except DamagedStoreError as error:
            for number in numbers_in([error.args[0].name]):
                self._require_as_cached(number - 1, number)
            raise
        if is_first:
            self._require_as_cached(history.head)
        return history

    def _require_as_cached(self, *numbers: int) -> None:
        for number in numbers:
            if (cached := self._cached(number)) and cached != self.bucket.get(record_key(number)):
                self._history = History(self.folder, fetch=self._fetch)
                raise SetBackError(
                    f"{self.bucket.address} no longer has the event {number} that this machine has seen. If it has "
                    "lost events, bring them back with `settle restore BACKUP`. If it was replaced on purpose, delete "
                    f"its cache, the folder {self.root.name} in {self.root.parent}."
                )

    def delivered(self) -> int:
        """The event up to which every statement and invoice is in the bucket."""
        self._mark = None
        return self._latest_mark().delivered

    def mark_delivered(self, number: int) -> None:
        mark = self._latest_mark()
        self._put_mark(mark._replace(head=max(number, mark.head), delivered=max(number, mark.delivered)))

    def mark_copied(self, number: int) -> None:
        super().mark_copied(number)
        self._put_mark(self._latest_mark()._replace(head=number))

    def _put_mark(self, mark: _Mark) -> None:
        if mark > self._latest_mark():
            self.bucket.put_if_absent(f"{_MARKS}/{'-'.join(f'{_TOP - each:09d}' for each in mark)}", b"")
            self._mark = mark

    def forget_lost_records(self) -> None:
        super().forget_lost_records()
        last = self.last_record()
        for number in numbers_in(disk.names_in(self.root / EVENTS)):
            if number > last:
                self.record_path(number).unlink(missing_ok=True)
        mark = self._latest_mark()
        self._put_mark(_Mark(mark.era + 1, last, min(last, mark.delivered)))

    def fault_in_stored(self, file: KeptFile) -> str | None:
        content = self.bucket.get(file.path_in_store)
        return "is missing" if content is None else None if is_as_recorded(file, content) else "has been changed"

    def save_index(self) -> bytes | None:
        if saved := super().save_index():
            name = f"{_TOP - self._saved_head:09d}"
            # The one before stays, for a machine that is just fetching it.
            older = self.bucket.names_in(INDEXES, after=name)[1:]
            self.bucket.put({f"{INDEXES}/{name}": saved})
            with suppress(PermissionError):
                self.bucket.remove(f"{INDEXES}/{each}" for each in older)
        return saved

    def latest_index(self) -> tuple[str, int] | None:
        """Its key, and its last event."""
        names = [each.name for each in self.bucket.files_in(INDEXES, most=1, named=r"\d{9}")]
        return next(((f"{INDEXES}/{number:09d}", _TOP - number) for number in numbers_in(names)), None)

    def _saved_index(self, last: int) -> Index:
        index = super()._saved_index(last)
        latest = self.latest_index() if last - index.head >= EVENTS_APART else None
        if latest and latest[1] > index.head and (saved := self.bucket.get(latest[0])):
            disk.replace_file(self.root / INDEX, saved)
            index = super()._saved_index(last)
        return index

    def _extend(self, index: Index, last: int) -> None:
        if last > index.head + 1:
            in_parallel(self._record, range(index.head + 1, last + 1))
        super()._extend(index, last)

    def _latest_mark(self) -> _Mark:
        if self._mark is None:
            latest = self.bucket.files_in(_MARKS, most=1, named=r"\d{9}-\d{9}-\d{9}")
            names = [part for each in latest for part in each.name.split("-")]
            self._mark = _Mark(*(_TOP - each for each in numbers_in(names)))
        return self._mark

    def _cached(self, number: int) -> bytes | None:
        with suppress(OSError, ValueError):
            records.decode(cached := self.record_path(number).read_bytes())
            return cached
        return None

    def _record(self, number: int) -> bytes | None:
        if cached := self._cached(number):
            return cached
        if record := self.bucket.get(record_key(number)):
            disk.replace_file(self.record_path(number), record)
        return record

    def _create_record(self, number: int, record: bytes) -> bool:
        if is_created := super()._create_record(number, record):
            disk.replace_file(self.record_path(number), record)
        return is_created

    def _keep(self, files: Sequence[KeptFile]) -> None:
        def upload(file: KeptFile) -> None:
            if not self.bucket.put_if_absent(file.path_in_store, (self.folder / file.path).read_bytes()):
                raise DamagedStoreError(self.folder / file.path, "has been changed")

        in_parallel(upload, files)

    def _fetch(self, file: KeptFile, is_cached: bool) -> None:
        path = self.folder / file.path
        if is_cached:
            with suppress(OSError):
                os.utime(path)  # The cache keeps what was used last.
        elif (content := self.bucket.get(file.path_in_store)) is not None:
            disk.replace_file(path, content, read_only=True)
