"""Proving that a store is as it was written, and that its results follow from its inputs."""

import shutil
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from settlement.accounts.replay import replay_accounts
from settlement.common import disk
from settlement.common.database import usable_cores
from settlement.common.notices import Notice, action
from settlement.runs.replay import Replay, replay_version
from settlement.store.audit import audit_log, damage, faulty_checkpoints
from settlement.store.bucket_log import open_log
from settlement.store.events import Run
from settlement.store.heads import head_text, why_not_in
from settlement.store.history import History
from settlement.store.log import CHECKPOINT
from settlement.store.lost_events import CACHE_FOLDER, Traces
from settlement.store.settings import StorePath
from settlement.store.storage.bucket import in_parallel
from settlement.store.store import Store
from settlement.warehouse.derived import documents_of, refresh, refresh_if_able, write_missing

# The files that hold the head which last passed, without and with a replay.
_PASSED = {False: ".verified", True: ".replayed"}
# Each may take over a gigabyte.
_MAX_REPLAYS = 4
_REBUILD = action("To make it again", "rebuild")


@dataclass(frozen=True)
class Verification:
    """`unlisted` are files of no event: an interrupted or overtaken command left them, and nothing reads them.

    `restored` are the statements and invoices that were missing, and have been written again. `account_replays` counts
    the batches, payouts, set-offs and closes that were worked out again.
    """

    events: int
    files: int
    head_sha256: str | None
    faults: tuple[Notice, ...]
    replays: tuple[Replay, ...] = ()
    unlisted: tuple[Path, ...] = ()
    restored: tuple[Path, ...] = ()
    account_replays: int = 0
    resumed_after: int = 0

    @property
    def passed(self) -> bool:
        return not self.faults


def verify(
    *, replay: bool = False, head: str | Iterable[str] = (), resume: bool = False, store: StorePath = None
) -> Verification:
    """Checks the hash chain, every kept file and every document. `replay` also recomputes versions and accounts.

    A `head`, as an invoice or a backup printed it, must be part of the log. With `resume` it goes on from the last
    event that passed such a check on this machine.
    """
    opened = Store.open(store)
    passed = opened.root / _PASSED[replay]
    audit = audit_log(opened.log, after=(after := _last_passed(opened, passed) if resume else 0))
    if audit.faults:
        with suppress(OSError):
            for name in _PASSED.values():
                (opened.root / name).unlink(missing_ok=True)
        damaged = tuple(replace(each, actions=(action("To repair it", "restore", "BACKUP"),)) for each in audit.faults)
        return Verification(audit.events, audit.files, None, damaged)
    history = opened.history().until(audit.events)
    heads = [head] if isinstance(head, str) else head
    faults = [damage(opened.log.folder, why) for each in heads if (why := why_not_in(history, each))]
    witnesses = Traces(opened.root, opened.log).of_lost_events()
    faults += witnesses
    altered, missing = _check_documents(opened, history, after)
    faults += altered
    faults += [
        damage(path, "is not the start of this log", _REBUILD) for path in faulty_checkpoints(opened.log, history)
    ]
    if not witnesses:
        refresh_if_able(opened)
    published = [run for run in history.of_kind(Run) if replay and run.outcome == "published" and run.number > after]
    with ThreadPoolExecutor(min(usable_cores(), _MAX_REPLAYS)) as pool:
        replays = list(pool.map(partial(replay_version, opened, history), published))
    for run, replayed in zip(published, replays, strict=True):
        if replayed.difference:
            sql = "its own rules" if replayed.same_sql else "its release's SQL, which is not what made it"
            problem = f"{run.operating_day} version {run.version} replays differently with {sql}: {replayed.difference}"
            faults.append(damage(opened.log.record_path(run.number), problem))
    of_accounts = list(replay_accounts(history, after)) if replay else []
    faults += [
        damage(opened.log.record_path(each.number), f"{each.summary}: {why}") for each, why in of_accounts if why
    ]
    found = tuple(faults), tuple(replays), tuple(audit.unlisted), tuple(missing), len(of_accounts)
    with suppress(OSError):  # The disk may be full or read-only.
        for path in (opened.root / name for name in _PASSED.values()):
            if faults:
                path.unlink(missing_ok=True)
            elif history.head and (replay or path == passed):
                disk.replace_file(path, head_text(history.head, history.head_sha256).encode())
    return Verification(audit.events, audit.files, history.head_sha256, *found, resumed_after=after)


def _last_passed(store: Store, path: Path) -> int:
    """The event that the file names, if the log still has it."""
    with suppress(OSError, ValueError):
        number, _, sha256 = path.read_text().partition(":")
        if store.log.read_record(int(number), None)[1] == sha256:
            return int(number)
    return 0


def rebuild(*, store: StorePath = None) -> int:
    """Recreates every statement and invoice and the warehouse, recomputing nothing. Returns the last event."""
    opened = Store.open(store)
    opened.require_whole_log()
    if opened.bucket:
        opened.bucket.remove(f"checkpoints/{name}" for name in opened.bucket.names_in("checkpoints"))
    (opened.root / CHECKPOINT).unlink(missing_ok=True)
    opened.log = open_log(opened.root)
    shutil.rmtree(opened.root / CACHE_FOLDER, ignore_errors=True)
    return refresh(opened, afresh=True).head


def _check_documents(store: Store, history: History, after: int) -> tuple[list[Notice], list[Path]]:
    """Returns those that were altered, and those that were missing and have been written again."""
    altered, missing = [], []
    for event in (each for each in history.with_documents if each.number > after):
        folder, documents = store.root / event.folder, documents_of(store, history, event)
        with suppress(OSError):  # The disk may be full or read-only.
            missing += write_missing(store, folder, documents)
        keys = [(event.folder / name).as_posix() for name in documents]
        altered += [
            damage(folder / name, "differs from what the log gives", _REBUILD)
            for name, found in zip(documents, in_parallel(store.log.storage.get, keys), strict=True)
            if found not in (None, documents[name])
        ]
    return altered, missing
