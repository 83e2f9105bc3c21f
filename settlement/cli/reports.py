"""Commands that write documents from what is published."""

from pathlib import Path
from typing import Annotated

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import (
    DayArgument,
    Format,
    FormatOption,
    ParticipantOption,
    StoreOption,
    VersionOption,
)
from settlement.cli.output import print_arrow
from settlement.common.words import counted


def report(
    day: DayArgument,
    participant: ParticipantOption = None,
    version: VersionOption = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: in the store's reports/.")] = None,
    data_docs: Annotated[
        bool, typer.Option("--data-docs", help="Instead, write the gate results as Great Expectations Data Docs.")
    ] = False,
    store: StoreOption = None,
) -> None:
    """Write a day's report as one HTML file, for the market or for one participant, and print its path.

    Example: `settle report 2013-06-12 --participant TALLGRASS_WIND`
    """
    if not data_docs:
        tell(str(near(settlement.report(day, participant=participant, version=version, out=out, store=store))))
    elif participant is not None or out:
        raise settlement.UsageError(
            "Data Docs cover the whole day and stay in the store: drop --participant and --out."
        )
    else:
        tell(str(near(settlement.data_docs(day, version=version, store=store))))


def statements(
    day: DayArgument,
    participant: ParticipantOption = None,
    version: VersionOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: in the store's reports/.")] = None,
    store: StoreOption = None,
) -> None:
    """Write a day's statements as xlsx workbooks, and print their paths.

    Example: `settle statements 2013-06-12 --out outbox`
    """
    for path in settlement.statements(day, participant=participant, version=version, out=out, store=store):
        tell(str(near(path)))


def journal(
    first: Annotated[str | None, typer.Option("--from", metavar="DAY", help="The first day booked.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last day booked.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as CSV, for a ledger to import.")] = None,
    trial_balance: Annotated[bool, typer.Option("--trial-balance", help="Add it up by account.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show or export balanced debits and credits for invoices, cash and accruals. The settings name the accounts.

    Example: `settle journal --from 2013-06-01 --to 2013-06-30 --out journal.csv`
    """
    entries = settlement.journal(first, last, out=out, trial_balance=trial_balance, store=store)
    if out:
        say(f"Wrote {counted(entries.num_rows, 'row')} to {out}.")
    else:
        print_arrow(entries, style)
