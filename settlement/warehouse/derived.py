"""Brings everything that is derived from the log up to date with it."""

import shutil
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from settlement.common import disk
from settlement.common.builder import ModelError
from settlement.common.database import WRITE_FAILURES
from settlement.common.errors import DamagedStoreError, SettlementError
from settlement.rules.calendar import DAY
from settlement.store.audit import audit_log
from settlement.store.bucket_log import BucketLog
from settlement.store.cache import Cached
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.lost_events import Traces, unmark_issued
from settlement.store.migration import migrate
from settlement.store.settings import StorePath
from settlement.store.storage.local_copy import trim
from settlement.store.store import Store
from settlement.warehouse.build import is_up_to_date, leftover_log, revised_warehouse

_ABANDONED_AFTER_DAYS = {f"{disk.SCRATCH_PREFIX}*": 2, ".cache/*": 60}


def refresh(store: Store, *, afresh: bool = False) -> History:
    """Every command ends with this, so whatever a crash left undone is done by the next one."""
    store.require_whole_log()  # Otherwise this would replace the warehouse, which may be the only sign of the loss.
    if not afresh and store.may_only_read:
        return store.history()
    migrate(store)
    # The log is read under the lock, which is why an older warehouse never replaces a newer one.
    with disk.locked(store.lock_path):
        history = store.history()
        store.log.mark_head(history.head)
        try:
            with ThreadPoolExecutor(1) as pool:
                warehouse = pool.submit(revised_warehouse, store.warehouse_path, history, afresh=afresh)
                _deliver(store, history, afresh=afresh)
            # It goes last, so that a warehouse which is up to date shows that everything is.
            if content := warehouse.result():
                leftover_log(store.warehouse_path).unlink(missing_ok=True)
                disk.replace_file(store.warehouse_path, content)
        except (duckdb.Error, ModelError) as error:
            if faults := audit_log(store.log).faults:
                raise _behind(history, DamagedStoreError(Path(str(faults[0].subject)), faults[0].message)) from error
            raise
        except DamagedStoreError as error:
            raise _behind(history, error) from None
        unmark_issued(store.root, history)
        store.log.save_index()
        _remove_abandoned_work(store)
        if store.bucket:
            trim(store.root)
    return history


def _deliver(store: Store, history: History, *, afresh: bool) -> None:
    """Writes the documents that are not there yet. A bucket is not searched for those: its log has a mark."""
    log = store.log
    delivered = log.delivered() if isinstance(log, BucketLog) else None
    for number, folder in history.folders.items():
        if afresh or (not (store.root / folder).is_dir() if delivered is None else number > delivered):
            write_folder(store, store.root / folder, documents_of(store, history, number))
    if isinstance(log, BucketLog):
        log.mark_delivered(history.head)


def refresh_if_able(store: Store) -> History:
    """For a command that only reads, and so must work on a disk that is full or read-only."""
    try:
        return refresh(store)
    except WRITE_FAILURES:
        return store.history()


@contextmanager
def changing(given: StorePath, *, or_new: bool = False) -> Iterator[Store]:
    """Opens a store for a command that may record events, and brings the derived files up to date after it."""
    yield (store := Store.open(given, or_new=or_new))
    refresh(store)


def reading(given: StorePath) -> tuple[Store, History]:
    """Opens a store for a command that only reads."""
    return (store := Store.open(given)), refresh_if_able(store)


def open_current(given: StorePath) -> Store:
    """The same for a command whose answer may be cached. If nothing has changed, the log is not read."""
    store = Store.open(given)
    documents = Traces(store.root, store.log).sha256
    if not is_up_to_date(store.warehouse_path, store.log) or not _agree_with_log.now(store, documents):
        refresh_if_able(store)
    return store


@Cached
def _agree_with_log(store: Store, history: History, _documents_sha256: str) -> bool:
    """Whether every folder of documents is there. Raises if the store shows that its log has lost events."""
    store.require_whole_log()
    return bool(store.bucket) or all((store.root / folder).is_dir() for folder in history.folders.values())


def _behind(history: History, cause: DamagedStoreError) -> SettlementError:
    last = f"event {history.head} ({history.event(history.head).summary})"
    return SettlementError(f"The log stands at {last}, but its derived files could not be updated. {cause}")


def documents_of(store: Store, history: History, number: int) -> dict[str, bytes]:
    """What belongs in the event's folder, by file name."""
    if not isinstance(event := history.event(number), Run):
        return {name: history.content_of(document) for document, name in event.named_files}
    from settlement.warehouse.statements import render_statements  # Arrow is slow to import, and seldom needed here.

    return render_statements(history, event, store.settings.zone)


def write_missing(store: Store, folder: Path, documents: Mapping[str, bytes]) -> list[Path]:
    """Writes those of the documents that the folder lacks, and returns their paths."""
    found = set(store.log.storage.names_in(folder.relative_to(store.root).as_posix()))
    if absent := {name: content for name, content in documents.items() if name not in found}:
        with disk.locked(store.lock_path):
            write_folder(store, folder, absent)
    return [folder / name for name in absent]


def write_folder(store: Store, folder: Path, documents: Mapping[str, bytes]) -> None:
    """A new folder appears whole or not at all. In an old one each document is swapped, and other files stay."""
    with disk.scratch_folder(store.root) as scratch, ThreadPoolExecutor(8) as pool:
        list(pool.map(disk.write_synced, (scratch / name for name in documents), documents.values()))
        if folder.is_dir():
            for name in documents:
                disk.move_into_place(scratch / name, folder / name)
        else:
            disk.sync(scratch)
            disk.move_into_place(scratch, folder)
    if store.bucket:
        store.bucket.put({(folder / name).relative_to(store.root).as_posix(): each for name, each in documents.items()})


def _remove_abandoned_work(store: Store) -> None:
    for pattern, days in _ABANDONED_AFTER_DAYS.items():
        with suppress(FileNotFoundError):  # Its owner has just finished with it.
            for folder in store.root.glob(pattern):
                if time.time() - folder.stat().st_mtime > days * DAY.total_seconds():
                    shutil.rmtree(folder, ignore_errors=True)
