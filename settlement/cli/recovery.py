"""Commands that back a store up, and bring it back."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import DIFFERENT, StoreOption
from settlement.common.words import counted, numbered

if TYPE_CHECKING:
    from settlement.api.recovery import Copy


def backup(
    destination: Annotated[Path, typer.Argument(metavar="DEST", help="An earlier backup, or a new folder.")],
    store: StoreOption = None,
) -> None:
    """Copy what is new in the store to a backup, check all of it against the chain, and print the chain's head.

    Example: `settle backup /mnt/backups/market`
    """
    _report(settlement.backup(destination, store=store), "The backup")


def restore(
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="A folder that the command backup wrote.")],
    store: StoreOption = None,
) -> None:
    """Give the store, which may be new, what it lacks or has damaged. Nothing good is replaced or removed.

    Example: `settle restore /mnt/backups/market`
    """
    _report(settlement.restore(source, store=store), "The store")


def _report(copy: "Copy", subject: str) -> None:
    for path in copy.mended:
        say(f"{near(path)} was damaged, and has been replaced by a good copy.")
    say(f"Copied {counted(copy.new_events, 'event')} and {counted(copy.new_files, 'file')}.")
    for remark in (*copy.remarks, *map(str, copy.faults)):
        say(remark)
    if copy.faults:
        say(f"Found {counted(len(copy.faults), 'problem')}.")
        raise typer.Exit(DIFFERENT)
    say(f"{subject} has {counted(copy.events, 'event')}, all intact.{' Its head is:' * bool(copy.head)}")
    if copy.head:
        tell(copy.head)


def declare_loss(
    reason: Annotated[str, typer.Option(metavar="TEXT", help="What happened, for the record.")],
    last_invoice: Annotated[
        int | None, typer.Option(metavar="N", help="The last one ever issued. Default: the last that the store shows.")
    ] = None,
    last_dispute: Annotated[str | None, typer.Option(metavar="ID", help="The last one ever opened, likewise.")] = None,
    store: StoreOption = None,
) -> None:
    """Record that the log's last events are lost for good, so that their numbers are never used again.

    Example: `settle declare-loss --last-invoice 8 --reason "The disk failed before Friday's backup"`
    """
    lost = settlement.declare_loss(reason=reason, last_invoice=last_invoice, last_dispute=last_dispute, store=store)
    named = [numbered(noun, each) for noun, each in (("invoice", lost.invoices), ("dispute", lost.disputes)) if each]
    say(f"Event {lost.event}: declared lost, with {' and '.join(named) or 'no invoice and no dispute'}.")
    if lost.folder.exists():
        say(f"What was left of them is in {near(lost.folder)}.")
    say("Ingest the inputs that were lost, open the disputes and run the days again, before the next invoices.")
