"""Brings everything that is derived from the log up to date with it."""

import os
import shutil
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from filelock import FileLock

from settlement.billing.statements import render_statements
from settlement.database import connect
from settlement.log import disk
from settlement.log.events import Invoicing, Run
from settlement.log.history import History
from settlement.store import Store, StorePath
from settlement.warehouse.build import update_warehouse

_ABANDONED_AFTER_SECONDS = 2 * 24 * 3600


def rebuild(*, store: StorePath = None) -> int:
    """Recreates every statement and invoice and the warehouse, recomputing nothing. Returns the last event."""
    return refresh(Store.open(store), afresh=True).head


def refresh(store: Store, *, afresh: bool = False) -> History:
    """Every command ends with this, so whatever a crash left undone is done by the next one."""
    if not afresh and not os.access(store.root, os.W_OK):
        return store.history()
    # The log is read under the lock, which is why an older warehouse never replaces a newer one.
    with FileLock(store.root / ".lock"):
        history = store.history()
        store.log.mark_head(history.head)
        for event in events_with_documents(history):
            if afresh or not (store.root / event.folder).is_dir():
                _write_folder(store, store.root / event.folder, documents_of(store, history, event))
        update_warehouse(store.warehouse_path, history, afresh=afresh)
        _remove_abandoned_scratch(store)
    return history


def events_with_documents(history: History) -> list[Run | Invoicing]:
    return [
        *(run for run in history.of_kind(Run) if run.outcome == "published"),
        *(batch for batch in history.of_kind(Invoicing) if batch.invoices),
    ]


def documents_of(store: Store, history: History, event: Run | Invoicing) -> dict[str, bytes]:
    """What belongs in the event's folder, by file name."""
    if isinstance(event, Invoicing):
        return {document.name: history.intact_path_of(document).read_bytes() for document in event.documents}
    with connect() as connection:
        return render_statements(connection, history, event, store.settings.zone)


def _write_folder(store: Store, folder: Path, documents: Mapping[str, bytes]) -> None:
    """A new folder appears whole or not at all. In an old one each document is swapped, and other files stay."""
    with disk.scratch_folder(store.root) as scratch, ThreadPoolExecutor(8) as pool:
        list(pool.map(disk.write_synced, (scratch / name for name in documents), documents.values()))
        if folder.is_dir():
            for name in documents:
                disk.move_into_place(scratch / name, folder / name)
        else:
            disk.sync(scratch)
            disk.move_into_place(scratch, folder)


def _remove_abandoned_scratch(store: Store) -> None:
    for folder in store.root.glob(f"{disk.SCRATCH_PREFIX}*"):
        try:
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
        except FileNotFoundError:  # Its owner has just finished with it.
            continue
