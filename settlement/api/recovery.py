"""Backing up, restoring, and declaring a loss."""

from dataclasses import dataclass, replace
from pathlib import Path

from settlement.billing.disputes import dispute_number
from settlement.common.errors import UsageError
from settlement.common.notices import Action, Notice
from settlement.common.noting import noting_events
from settlement.oversight.recovery import DeclaredLoss, back_up, record_loss, restore_into
from settlement.store.arguments import FilePath, for_the_record
from settlement.store.audit import audit_log
from settlement.store.copying import Copied
from settlement.store.events import dispute_id
from settlement.store.heads import head_text
from settlement.store.lost_events import Traces
from settlement.store.settings import StorePath
from settlement.store.store import Store, current_root
from settlement.warehouse.derived import refresh

_MAX_NUMBERS_LOST = 100_000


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


def backup(destination: FilePath, *, store: StorePath = None) -> Copy:
    """Brings a backup up to date with the store, or makes one. Other commands may run meanwhile."""
    target = current_root(Path(destination))
    copied = back_up(Store.open(store), target)
    return _as_copy(copied, copied.damage)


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
                f"{dispute_id(history.last_dispute_number + 1)}. If those were used after this backup was made, first "
                "say so: settle declare-loss --last-invoice N --last-dispute ID --reason TEXT"
            )
    return _as_copy(copied, faults, remarks)


@noting_events()
def declare_loss(
    *, reason: str, last_invoice: int | None = None, last_dispute: str | int | None = None, store: StorePath = None
) -> DeclaredLoss:
    """Records that events are lost for good, so that numbering goes on after the last invoice and dispute of them."""
    opened = Store.open(store)
    dispute = None if last_dispute is None else dispute_number(last_dispute)
    if last_dispute is not None and dispute is None:
        raise UsageError(f"{last_dispute!r} is not the id of a dispute, such as D-0003.")
    if (last_invoice or 0) > opened.log.read(opened.log.last_record()).last_invoice_number + _MAX_NUMBERS_LOST:
        raise UsageError(f"Invoice {last_invoice} is over {_MAX_NUMBERS_LOST:,} after the last in the log. Check it.")
    declared = record_loss(opened, last_invoice, dispute, for_the_record(reason, "--reason"))
    refresh(opened)
    return declared


def _as_copy(copied: Copied, faults: list[Notice], remarks: list[str] | None = None) -> Copy:
    head = head_text(copied.events, copied.head_sha256) if copied.events else None
    counts = (copied.new_events, copied.new_files)
    return Copy(copied.events, head, *counts, tuple(copied.mended), tuple(faults), tuple(remarks or ()))
