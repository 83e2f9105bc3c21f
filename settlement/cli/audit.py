"""Commands that check a store and restore what is derived from its log."""

from pathlib import Path
from typing import Annotated

import typer

import settlement
from settlement.cli.messages import naming_store, near, say, tell
from settlement.cli.options import DIFFERENT, Format, FormatOption, StoreOption
from settlement.cli.output import print_rows
from settlement.common.words import counted
from settlement.store.storage.addresses import as_addressed


def verify(
    replay: Annotated[bool, typer.Option("--replay", help="Also recompute every version, and the accounts.")] = False,
    head: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="A head from an invoice or a backup, which the log must hold. Repeatable."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last event that passed here.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Check the hash chain and every file, and list what is damaged.

    Example: `settle verify --replay`
    """
    result = settlement.verify(replay=replay, head=head or (), resume=resume, store=store)
    if result.faults or style is not Format.table:
        print_rows(
            ("file", "problem"),
            (
                (
                    as_addressed(str(near(Path(str(fault.subject))))),
                    "; ".join(naming_store(str(x)) for x in (fault.message, *fault.actions)),
                )
                for fault in result.faults
            ),
            style,
        )
    for each in result.replays:
        if not each.same_sql and not each.difference:
            say(f"{each.operating_day} version {each.version} was made by edited SQL, and its release's own agrees.")
    for path in result.restored:
        say(f"{near(path)} was missing. It is derived from the log, so it has been written again.")
    if result.unlisted:
        say(f"No event lists {counted(len(result.unlisted), 'file')} left by interrupted commands. Nothing reads them.")
    if not result.passed:
        say(f"Found {counted(len(result.faults), 'problem')}.")
        raise typer.Exit(DIFFERENT)
    replayed = f" {counted(len(result.replays), 'version')} replayed to the same lines." if replay else ""
    if result.account_replays:
        replayed += f" So did {counted(result.account_replays, 'event')} of the accounts."
    if result.resumed_after:
        say(f"The events up to {result.resumed_after} passed before, and were not checked again.")
    checked = counted(result.events - result.resumed_after, "event")
    say(f"{checked} and {counted(result.files, 'file')} are intact.{replayed}")
    if head:
        say(
            f"The log holds {'that head' if len(head) == 1 else 'those heads'}, so nothing before was cut or rewritten."
        )
    if result.head_sha256:
        say(f"The SHA-256 of event {result.events} is {result.head_sha256}.")


def files(
    event: Annotated[int, typer.Argument(metavar="EVENT", help="An ingest, refusal, dispute or batch of invoices.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write them to.")],
    store: StoreOption = None,
) -> None:
    """Write an event's files out of the log, byte for byte as they were received, and print their paths.

    Example: `settle files 1 --out received`
    """
    for path in settlement.write_files(event, out, store=store):
        tell(str(near(path)))


def rebuild(store: StoreOption = None) -> None:
    """Recreate the statements, the invoices and the warehouse from the log.

    Example: `settle rebuild`
    """
    say(f"Rebuilt the statements, invoices and warehouse from {counted(settlement.rebuild(store=store), 'event')}.")
