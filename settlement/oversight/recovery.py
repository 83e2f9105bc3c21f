"""Backing a store up, restoring it, and going on after events were lost for good."""

import shutil
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from settlement.billing.decisions import dispute_number
from settlement.common import disk
from settlement.common.commands import Asked, Exit, Messages, Prose, command, shows
from settlement.common.errors import DamagedStoreError, UsageError
from settlement.common.notices import Action, Notice, action
from settlement.common.words import counted, near, numbered
from settlement.rules.files import RuleFiles
from settlement.store.arguments import FilePath, for_the_record
from settlement.store.audit import audit_log, head_text
from settlement.store.bucket_log import open_log
from settlement.store.copying import Copied, LogCopy
from settlement.store.events import LOG_FOLDER, Loss, dispute_id
from settlement.store.history import History
from settlement.store.lost_events import Traces
from settlement.store.pending import PendingFiles
from settlement.store.settings import SETTINGS_FILE, StorePath, first_settings_file, read_settings
from settlement.store.storage.addresses import cached_address
from settlement.store.storage.local_copy import bucket_of, files_in
from settlement.store.store import RULES, Store, current_root, share_settings
from settlement.warehouse.derived import changing, refresh

_MAX_NUMBERS_LOST = 100_000


@dataclass(frozen=True)
class DeclaredLoss:
    """`invoices` and `disputes` are the numbers that are never used. What showed the loss is now in `folder`."""

    event: int
    invoices: range
    disputes: range
    folder: Path


@dataclass(frozen=True)
class Copy:
    """`events` and `head` are where the copy now stands. `mended` are its damaged files that were replaced.

    `faults` need a person. `remarks` are what else there is to say.
    """

    events: int
    head: str | None
    new_events: int
    new_files: int
    mended: tuple[Path, ...]
    faults: tuple[Notice, ...]
    remarks: tuple[str, ...] = ()


@command("backup", "/mnt/backups/market", destination=("DEST", "An earlier backup, or a new folder."))
def backup(destination: FilePath, *, store: StorePath = None) -> Copy:
    """Copies what is new to a backup, and checks all of it against the chain. Other commands may run meanwhile."""
    target = current_root(Path(destination))
    copied = back_up(Store.open(store), target)
    return _as_copy(copied, copied.damage)


@command("restore", "/mnt/backups/market", source=("BACKUP", "A folder that the command backup wrote."))
def restore(source: FilePath, *, store: StorePath = None) -> Copy:
    """Gives the store, which may be new, every event and file that it lacks or has damaged. It removes nothing."""
    root = current_root(store)
    copied, differing = restore_into(root, current_root(Path(source)))
    opened = Store.open(root)
    remarks = [f"{path} was kept as it is, and differs from the backup's." for path in differing]
    remarks += [f"In the backup, {each.subject} {each.message}." for each in copied.damage]
    faults = [
        replace(each, actions=(Action("This backup has no good copy."),)) for each in audit_log(opened.log).faults
    ]
    faults = faults or Traces(root, opened.log).of_lost_events()
    if not faults:
        history = refresh(opened)
        if copied.new_events:
            remarks.append(
                f"The next invoice is number {history.last_invoice_number + 1}, and the next dispute is "
                f"{dispute_id(history.last_dispute_number + 1)}. If those were used after this backup was made, or a "
                "payment run was sent, first say so: settle declare-loss --last-invoice N --last-dispute ID "
                "--payment-runs --reason TEXT"
            )
    return _as_copy(copied, faults, remarks)


@shows(backup, restore)
def _show_copy(copy: Copy, asked: Asked) -> Messages:
    yield from (f"{near(path)} was damaged, and has been replaced by a good copy." for path in copy.mended)
    yield f"Copied {counted(copy.new_events, 'event')} and {counted(copy.new_files, 'file')}."
    yield from copy.remarks
    yield from copy.faults
    if copy.faults:
        yield from (f"Found {counted(len(copy.faults), 'problem')}.", Exit.DIFFERENT)
    subject = "The backup" if "destination" in vars(asked) else "The store"
    yield f"{subject} has {counted(copy.events, 'event')}, all intact.{' Its head is:' * bool(copy.head)}"
    if copy.head:
        yield Prose(copy.head)


@command(
    "declare-loss",
    '--last-invoice 8 --reason "The disk failed before the backup"',
    last_invoice=("--last-invoice N", "The last one ever issued. Default: the last that the store shows."),
    last_dispute=("--last-dispute ID", "The last one ever opened, likewise."),
    last_claim=("--last-claim N", "The number of the last claim ever made, likewise."),
    payment_runs=("--payment-runs", "A payment run may be among them, though nothing in the store shows it."),
)
def declare_loss(
    *,
    reason: str,
    last_invoice: int | None = None,
    last_dispute: str | int | None = None,
    last_claim: int | None = None,
    payment_runs: bool = False,
    store: StorePath = None,
) -> DeclaredLoss:
    """Records that the log's last events are lost for good, so that their numbers are never used again."""
    dispute = None if last_dispute is None else dispute_number(last_dispute)
    if last_dispute is not None and dispute is None:
        raise UsageError(f"{last_dispute!r} is not the id of a dispute, such as D-0003.")
    with changing(store) as opened:
        if (last_invoice or 0) > opened.log.read(opened.log.last_record()).last_invoice_number + _MAX_NUMBERS_LOST:
            raise UsageError(f"Invoice {last_invoice} is over {_MAX_NUMBERS_LOST:,} after the log's last. Check it.")
        why = for_the_record(reason, "--reason")
        return record_loss(opened, last_invoice, dispute, why, last_claim or 0, is_certain=payment_runs)


@shows(declare_loss)
def _show_loss(lost: DeclaredLoss, _: Asked) -> Messages:
    named = [numbered(noun, each) for noun, each in (("invoice", lost.invoices), ("dispute", lost.disputes)) if each]
    yield f"Event {lost.event}: declared lost, with {' and '.join(named) or 'no invoice and no dispute'}."
    if lost.folder.exists():
        yield f"What was left of them is in {near(lost.folder)}."
    yield "Ingest the inputs that were lost, open the disputes and run the days again, before the next invoices."
    yield "No payment run can be recorded until `settle payout --sent` has said which of the lost ones were sent."


def back_up(store: Store, target: Path) -> Copied:
    ours, theirs = (Path(cached_address(each) or each) for each in (store.root, target))
    if theirs.is_relative_to(ours) or ours.is_relative_to(theirs):
        raise UsageError(f"{target} and the store lie one within the other. Name a folder elsewhere.")
    others = [name for name in disk.names_in(target) if not name.startswith(".") and name != "lost+found"]
    if bucket := bucket_of(target):  # It gets its settings last, so one that was interrupted has only a log.
        is_begun = disk.exists(target / SETTINGS_FILE) or bucket.files_in(LOG_FOLDER, most=1)
        others = [SETTINGS_FILE] if is_begun else [each.name for each in bucket.files_in("", most=1)]
    if target.is_file() or (others and SETTINGS_FILE not in others):
        raise UsageError(f"{target} is neither a backup nor an empty folder, so it was left as it is.")
    with suppress(DamagedStoreError):  # The copy names the damage, and takes all that is sound.
        store.require_whole_log()
    backup = open_log(target)
    if (kept := backup.last_record()) > store.log.last_number():
        raise UsageError(
            f"The backup has {kept:,} events, and the store only {store.log.last_number():,}. Nothing was copied. "
            f"Check that the store is mounted. {action('If it has lost events', 'restore', target)}"
        )
    copy = LogCopy(store.log, backup)
    if bucket:
        bucket.require_conditional_puts()
    disk.make_folder(target)
    with disk.locked(target / store.lock_path.name):
        for name in (SETTINGS_FILE, RULES):
            _mirror(store.root / name, target / name)
        copied = copy.run()
        if bucket:
            bucket.put({f"earlier/{name}": path.read_bytes() for name, path in files_in(target / "earlier").items()})
            shutil.rmtree(target / "earlier", ignore_errors=True)
        share_settings(target)
        return copied


def restore_into(root: Path, source: Path) -> tuple[Copied, list[Path]]:
    """Returns what was copied, and the store's settings and rules if they were kept and differ from the backup's."""
    backup, log = open_log(source), open_log(root)
    if source == root or not disk.exists(source / SETTINGS_FILE):
        raise UsageError(f"{source} is not a backup of another folder, so nothing was restored. Is it mounted?")
    copy, settings = LogCopy(backup, log), root / SETTINGS_FILE
    is_new = not log.last_record()
    if bucket := bucket_of(root):
        bucket.require_conditional_puts()
    disk.make_folder(root)
    log.mark_copied(copy.source_events)
    if is_new and not disk.exists(root / RULES):
        _mirror(source / RULES, root / RULES)
    if not disk.exists(settings) or (is_new and _is_as_created(settings)):
        disk.replace_file(settings, (source / SETTINGS_FILE).read_bytes())
    differing = [root / name for name in (SETTINGS_FILE, RULES) if _contents(root / name) != _contents(source / name)]
    share_settings(root)
    return copy.run(), differing


def _is_as_created(settings: Path) -> bool:
    with suppress(UsageError):
        as_created = first_settings_file(read_settings(settings), RuleFiles.of_store(settings.parent))
        return settings.read_text(encoding="utf-8") == as_created
    return False


def _contents(path: Path) -> dict[Path, bytes]:
    """The bytes of a file, or of each file in a folder, by its path within."""
    if path.is_dir():
        return {
            name / inner: each
            for name in map(Path, disk.names_in(path))
            for inner, each in _contents(path / name).items()
        }
    return {Path(): path.read_bytes()} if disk.exists(path) else {}


def _mirror(source: Path, target: Path) -> None:
    """Makes a file or a folder the same as another. What it held before is kept under earlier/."""
    wanted, found = _contents(source), _contents(target)
    if wanted == found:
        return
    with disk.scratch_folder(target.parent) as scratch:
        for name, content in wanted.items():
            disk.replace_file(scratch / "new" / name, content)
        if disk.exists(target):
            earlier = target.parent / "earlier" / f"{datetime.now(UTC):%Y-%m-%dT%H%M%S.%fZ}" / target.name
            disk.make_folder(earlier.parent)
            (shutil.move if target.is_dir() else shutil.copyfile)(target, earlier)
        if wanted:
            disk.move_into_place(scratch / "new", target)


def record_loss(
    store: Store,
    last_invoice: int | None,
    last_dispute: int | None,
    reason: str,
    last_claim: int = 0,
    *,
    is_certain: bool = False,
) -> DeclaredLoss:
    """A number that is not given is the highest that the store shows. If the loss `is_certain`, none need show."""
    is_cut = store.log.last_number() > store.log.last_record()
    history = store.log.read(store.log.last_record())
    unowned = _fetch_unowned(store, history)
    found = (traces := Traces(store.root, store.log)).of_lost_events(history.head)
    invoice = max(history.last_invoice_number, traces.last_invoice)
    dispute = max(history.last_dispute_number, traces.last_dispute)
    if last_invoice is not None and last_invoice < invoice:
        raise UsageError(f"The store shows invoice {invoice}, so the last cannot be {last_invoice}.")
    if last_dispute is not None and last_dispute < dispute:
        raise UsageError(f"The store shows dispute {dispute_id(dispute)}, so the last cannot be an earlier one.")
    draft = Loss(
        last_invoice=last_invoice or invoice,
        last_dispute=last_dispute or dispute,
        last_claim=max(last_claim, history.last_claim_number, traces.last_claim),
        payment_runs=tuple(traces.payment_runs),
        reason=reason,
    )
    last = history.event(history.head) if history.head else None
    if not (isinstance(last, Loss) and last.summary == draft.summary):  # Otherwise this is the command, repeated.
        is_used = (draft.last_invoice, draft.last_dispute) == (history.last_invoice_number, history.last_dispute_number)
        if is_used and draft.last_claim == history.last_claim_number and not (found or is_cut or is_certain):
            raise UsageError(
                "Nothing in the store shows a loss. If invoices or disputes are known that the log lacks, give the "
                "last of each with --last-invoice and --last-dispute. If a payment run is, give --payment-runs."
            )
        store.log.forget_lost_records()
        with disk.scratch_folder(store.root) as scratch:
            last = store.log.append(lambda now: _unless_overtaken(draft, history, now), PendingFiles(scratch))
    assert isinstance(last, Loss)
    folder = store.root / "lost" / f"event-{last.number}"
    for path in (Path(str(each.subject)) for each in found):
        if not path.is_relative_to(store.log.folder):
            disk.move_into_place(path, folder / path.relative_to(store.root))
    if store.bucket:
        store.bucket.put({f"lost/{folder.name}/{key}": content for key, content in unowned.items()})
        store.bucket.remove(unowned)
    before = history.until(last.number - 1)
    invoices = range(before.last_invoice_number + 1, last.last_invoice + 1)
    return DeclaredLoss(last.number, invoices, range(before.last_dispute_number + 1, last.last_dispute + 1), folder)


def _fetch_unowned(store: Store, history: History) -> dict[str, bytes]:
    """A bucket's documents that no event lists, by key. This machine may never have seen them."""
    if not (bucket := store.bucket):
        return {}
    owned = set(map(Path, history.folders.values()))
    keys = [
        f"{top}/{each.name}" for top in ("statements", "invoices", "claims", "payouts") for each in bucket.files_in(top)
    ]
    unowned = {key: bucket.get(key) or b"" for key in keys if Path(key).parent not in owned and ".." not in key}
    for key, content in unowned.items():
        disk.replace_file(store.root / key, content)
    return unowned


def _unless_overtaken(draft: Loss, before: History, now: History) -> Loss:
    if now.head != before.head:
        raise UsageError("Another command has just recorded an event, so nothing was declared. Look again, and repeat.")
    return draft


def _as_copy(copied: Copied, faults: list[Notice], remarks: list[str] | None = None) -> Copy:
    head = head_text(copied.events, copied.head_sha256) if copied.events else None
    counts = (copied.new_events, copied.new_files)
    return Copy(copied.events, head, *counts, tuple(copied.mended), tuple(faults), tuple(remarks or ()))
