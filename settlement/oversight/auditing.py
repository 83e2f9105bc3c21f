"""Proving that a store is as it was written, and that its results follow from its inputs."""

import shutil
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from settlement.common import disk
from settlement.common.commands import Asked, Exit, Listing, Messages, Results, command, shows
from settlement.common.database import usable_cores
from settlement.common.errors import UsageError
from settlement.common.notices import Notice, action, with_store
from settlement.common.words import counted, near
from settlement.oversight.replays import Replay, replay_accounts, replay_version
from settlement.store.arguments import FilePath
from settlement.store.audit import audit_log, damage, faulty_indexes, head_text, why_not_in
from settlement.store.bucket_log import INDEXES, open_log
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.log import INDEX
from settlement.store.lost_events import CACHE_FOLDER, Traces
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import as_addressed, store_named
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


@command(
    "verify",
    "--replay",
    replay=("--replay", "Also recompute every version, and the accounts."),
    head=("--head TEXT...", "A head from an invoice or a backup, which the log must hold. Repeatable."),
    resume=("--resume", "Go on from the last event that passed here."),
)
def verify(
    *, replay: bool = False, head: str | Iterable[str] = (), resume: bool = False, store: StorePath = None
) -> Verification:
    """Checks the hash chain, every kept file and every document, and lists what is damaged.

    A `head`, as an invoice or a backup printed it, must be part of the log. With `resume` it goes on from the last
    event that passed such a check on this machine.
    """
    opened = Store.open(store)
    after = _last_passed(opened, opened.root / _PASSED[replay]) if resume else 0
    audit = audit_log(opened.log, after=after)
    if audit.faults:
        _forget_passes(opened)
        damaged = tuple(replace(each, actions=(action("To repair it", "restore", "BACKUP"),)) for each in audit.faults)
        return Verification(audit.events, audit.files, None, damaged)
    history, heads = opened.history().until(audit.events), [head] if isinstance(head, str) else head
    faults = [damage(opened.log.folder, why) for each in heads if (why := why_not_in(history, each))]
    lost = Traces(opened.root, opened.log).of_lost_events()
    altered, restored = _check_documents(opened, history, after)
    faults += [*lost, *altered]
    faults += [
        damage(path, "does not match the log", _REBUILD)
        for path in faulty_indexes(opened.log, history.head, is_thorough=not after)
    ]
    if not lost:
        refresh_if_able(opened)
    replays, of_accounts, differences = _replay(opened, history, after) if replay else ((), 0, [])
    if faults := faults + differences:
        _forget_passes(opened)
    elif history.head:
        with suppress(OSError):  # The disk may be full or read-only.
            for name in {_PASSED[False], _PASSED[replay]}:
                disk.replace_file(opened.root / name, head_text(history.head, history.head_sha256).encode())
    found = tuple(faults), replays, tuple(audit.unlisted), tuple(restored), of_accounts
    return Verification(audit.events, audit.files, history.head_sha256, *found, resumed_after=after)


@shows(verify)
def _show_verification(result: Verification, asked: Asked) -> Results:
    store = store_named(asked.store)
    rows = (
        (
            as_addressed(str(near(Path(str(each.subject))))),
            "; ".join(with_store(str(x), store) for x in (each.message, *each.actions)),
        )
        for each in result.faults
    )
    yield Listing(("file", "problem"), rows, is_optional=True)
    for each in (each for each in result.replays if not each.same_sql and not each.difference):
        yield f"{each.operating_day} version {each.version} was made by edited SQL, and its release's own agrees."
    for path in result.restored:
        yield f"{near(path)} was missing. It is derived from the log, so it has been written again."
    if result.unlisted:
        yield f"No event lists {counted(len(result.unlisted), 'file')} left by interrupted commands. None is read."
    if result.faults:
        yield from (f"Found {counted(len(result.faults), 'problem')}.", Exit.DIFFERENT)
    replayed = f" {counted(len(result.replays), 'version')} replayed to the same lines." if asked.replay else ""
    if result.account_replays:
        replayed += f" So did {counted(result.account_replays, 'event')} of the accounts."
    if result.resumed_after:
        yield f"The events up to {result.resumed_after} passed before, and were not checked again."
    checked = counted(result.events - result.resumed_after, "event")
    yield f"{checked} and {counted(result.files, 'file')} are intact.{replayed}"
    if asked.head:
        heads = "those heads" if asked.head[1:] else "that head"
        yield f"The log holds {heads}, so nothing before was cut or rewritten."
    if result.head_sha256:
        yield f"The SHA-256 of event {result.events} is {result.head_sha256}."


@command("rebuild", "")
def rebuild(*, store: StorePath = None) -> int:
    """Recreates the statements, the invoices and the warehouse from the log, and recomputes nothing.

    Returns the last event.
    """
    opened = Store.open(store)
    opened.require_whole_log()
    if opened.bucket:
        opened.bucket.remove(f"{INDEXES}/{name}" for name in opened.bucket.names_in(INDEXES))
    (opened.root / INDEX).unlink(missing_ok=True)
    opened.log = open_log(opened.root)
    shutil.rmtree(opened.root / CACHE_FOLDER, ignore_errors=True)
    return refresh(opened, afresh=True).head


@shows(rebuild)
def _show_rebuilt(events: int, _: Asked) -> Messages:
    yield f"Rebuilt the statements, invoices and warehouse from {counted(events, 'event')}."


@command(
    "files",
    "1 --out received",
    event=("EVENT", "An ingest, refusal, dispute or batch of invoices."),
    out=("--out DIR", "The folder to write them to."),
)
def write_files(event: int, out: FilePath, *, store: StorePath = None) -> list[Path]:
    """Writes an event's input files, attachments or invoices into a folder, byte for byte as received or sent."""
    history, folder = Store.open(store).history(), Path(out)
    if not 1 <= event <= history.head:
        raise UsageError(f"There is no event {event}; the last is {history.head}.")
    if not (files := history.event(event).named_files):
        raise UsageError(f"Event {event} ({history.event(event).summary}) has no such files.")
    names = Counter(name for _, name in files)
    targets = {folder / (name if names[name] == 1 else f"{kept.sha256[:8]}_{name}"): kept for kept, name in files}
    for path, kept in targets.items():
        if folder.is_file() or (path.exists() and (path.is_dir() or disk.sha256_of(path) != kept.sha256)):
            raise UsageError(
                f"{folder if folder.is_file() else path} exists, so nothing was written. Name a new folder."
            )
    return [disk.replace_file(path, history.content_of(kept)) for path, kept in targets.items()]


def _replay(store: Store, history: History, after: int) -> tuple[tuple[Replay, ...], int, list[Notice]]:
    """The replays of versions, how many events of the accounts were replayed, and what came out differently."""
    published, faults = [run for run in history.of_kind(Run) if run.outcome == "published" and run.number > after], []
    with ThreadPoolExecutor(min(usable_cores(), _MAX_REPLAYS)) as pool:
        replays = tuple(pool.map(partial(replay_version, store, history), published))
    for run, replayed in zip(published, replays, strict=True):
        if replayed.difference:
            sql = "its own rules" if replayed.same_sql else "its release's SQL, which is not what made it"
            problem = f"{run.operating_day} version {run.version} replays differently with {sql}: {replayed.difference}"
            faults.append(damage(store.log.record_path(run.number), problem))
    of_accounts = list(replay_accounts(history, after))
    faults += [damage(store.log.record_path(each.number), f"{each.summary}: {why}") for each, why in of_accounts if why]
    return replays, len(of_accounts), faults


def _forget_passes(store: Store) -> None:
    with suppress(OSError):
        for name in _PASSED.values():
            (store.root / name).unlink(missing_ok=True)


def _last_passed(store: Store, path: Path) -> int:
    """The event that the file names, if the log still has it."""
    with suppress(OSError, ValueError):
        number, _, sha256 = path.read_text().partition(":")
        if store.log.read_record(int(number), None)[1] == sha256:
            return int(number)
    return 0


def _check_documents(store: Store, history: History, after: int) -> tuple[list[Notice], list[Path]]:
    """Returns those that were altered, and those that were missing and have been written again."""
    altered, missing = [], []
    for number, place in ((number, place) for number, place in history.folders.items() if number > after):
        folder, documents = store.root / place, documents_of(store, history, number)
        with suppress(OSError):  # The disk may be full or read-only.
            missing += write_missing(store, folder, documents)
        keys = [f"{place}/{name}" for name in documents]
        altered += [
            damage(folder / name, "differs from what the log gives", _REBUILD)
            for name, found in zip(documents, in_parallel(store.log.storage.get, keys), strict=True)
            if found not in (None, documents[name])
        ]
    return altered, missing
