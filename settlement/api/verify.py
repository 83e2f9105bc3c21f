"""Proving that a store is as it was written, and that its results follow from its inputs."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from settlement.accounts.replay import replay_accounts
from settlement.derived import documents_of, refresh, refresh_if_able, write_missing
from settlement.log import disk
from settlement.log.audit import audit_log
from settlement.log.events import Run
from settlement.log.heads import why_not_in
from settlement.log.history import History
from settlement.runs.replay import Replay, replay_version
from settlement.settings import StorePath
from settlement.store import Store
from settlement.witnesses import REMEDY, Witnesses


@dataclass(frozen=True)
class Fault:
    path: Path
    problem: str


@dataclass(frozen=True)
class Verification:
    """`unlisted` are files of no event: an interrupted or overtaken command left them, and nothing reads them.

    `restored` are the statements and invoices that were missing, and have been written again. `account_replays` counts
    the batches, payouts, set-offs and closes that were worked out again.
    """

    events: int
    files: int
    head_sha256: str | None
    faults: tuple[Fault, ...]
    replays: tuple[Replay, ...] = ()
    unlisted: tuple[Path, ...] = ()
    restored: tuple[Path, ...] = ()
    account_replays: int = 0

    @property
    def passed(self) -> bool:
        return not self.faults


def verify(*, replay: bool = False, head: str | Iterable[str] = (), store: StorePath = None) -> Verification:
    """Checks the hash chain, every kept file and every document. `replay` also recomputes versions and accounts.

    A `head`, as an invoice or a backup printed it, must be part of the log.
    """
    opened = Store.open(store)
    audit = audit_log(opened.log)
    if audit.faults:
        remedy = "restore it from a backup: settle restore BACKUP"
        damaged = tuple(Fault(path, f"{fault}; {remedy}") for path, fault in audit.faults)
        return Verification(audit.events, audit.files, None, damaged)
    history = opened.history().until(audit.events)
    heads = [head] if isinstance(head, str) else head
    faults = [Fault(opened.log.folder, why) for each in heads if (why := why_not_in(history, each))]
    witnesses = Witnesses(opened.root, opened.log).against_log()
    faults += [Fault(each.path, f"shows {each.shows}, which the log has lost. {REMEDY}") for each in witnesses]
    altered, missing = _check_documents(opened, history)
    faults += altered
    if not witnesses:
        refresh_if_able(opened)
    replays = []
    published = [run for run in history.of_kind(Run) if replay and run.outcome == "published"]
    for run in published:
        replays.append(replayed := replay_version(opened, history, run))
        if replayed.difference:
            sql = "its own rules" if replayed.same_sql else "its release's SQL, which is not what made it"
            problem = f"{run.operating_day} version {run.version} replays differently with {sql}: {replayed.difference}"
            faults.append(Fault(opened.log.record_path(run.number), problem))
    of_accounts = list(replay_accounts(history)) if replay else []
    faults += [Fault(opened.log.record_path(each.number), f"{each.summary}: {why}") for each, why in of_accounts if why]
    found = tuple(faults), tuple(replays), tuple(audit.unlisted), tuple(missing), len(of_accounts)
    return Verification(audit.events, audit.files, history.head_sha256, *found)


def rebuild(*, store: StorePath = None) -> int:
    """Recreates every statement and invoice and the warehouse, recomputing nothing. Returns the last event."""
    opened = Store.open(store)
    opened.require_whole_log()
    opened.status_path.unlink(missing_ok=True)
    shutil.rmtree(opened.cache_paths[0], ignore_errors=True)
    return refresh(opened, afresh=True).head


def _check_documents(store: Store, history: History) -> tuple[list[Fault], list[Path]]:
    """Returns those that were altered, and those that were missing and have been written again."""
    altered, missing = [], []
    for event in history.with_documents:
        folder, documents = store.root / event.folder, documents_of(store, history, event)
        with suppress(OSError):  # The disk may be full or read-only.
            missing += write_missing(store, folder, documents)
        altered += [
            Fault(folder / name, "differs from what the log gives; `settle rebuild` restores it")
            for name, content in documents.items()
            if disk.exists(folder / name) and (folder / name).read_bytes() != content
        ]
    return altered, missing
