"""Brings everything that is derived from the log up to date with it."""

import os
import shutil
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from filelock import FileLock

from settlement.billing.statements import render_statements, statement_folder
from settlement.database import connect
from settlement.log import disk
from settlement.log.events import Run
from settlement.log.history import History
from settlement.store import Store
from settlement.warehouse.build import update_warehouse

_ABANDONED_AFTER_SECONDS = 2 * 24 * 3600


def refresh(store: Store) -> History:
    """Every command ends with this, so whatever a crash left undone is done by the next one."""
    if not os.access(store.root, os.W_OK):
        return store.history()
    # The log is read under the lock, which is why an older warehouse never replaces a newer one.
    with FileLock(store.root / ".lock"):
        history = store.history()
        store.log.mark_head(history.head)
        _write_missing_statements(store, history)
        update_warehouse(store.warehouse_path, history)
        _remove_abandoned_scratch(store)
    return history


def _write_missing_statements(store: Store, history: History) -> None:
    published = [run for run in history.of_kind(Run) if run.outcome == "published"]
    if missing := [run for run in published if not (store.root / statement_folder(run)).is_dir()]:
        with connect() as connection:
            for run in missing:
                statements = render_statements(connection, history, run, store.settings.zone)
                _write_folder(store, statement_folder(run), statements)


def _write_folder(store: Store, folder: Path, documents: Mapping[str, bytes]) -> None:
    """The folder appears whole or not at all."""
    with disk.scratch_folder(store.root) as scratch, ThreadPoolExecutor(8) as pool:
        list(pool.map(disk.write_synced, (scratch / name for name in documents), documents.values()))
        disk.sync(scratch)
        disk.move_into_place(scratch, store.root / folder)


def _remove_abandoned_scratch(store: Store) -> None:
    for folder in store.root.glob(f"{disk.SCRATCH_PREFIX}*"):
        try:
            if time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(folder, ignore_errors=True)
        except FileNotFoundError:  # Its owner has just finished with it.
            continue
