"""Commands that write documents from what is published, and that check an operator's."""

import shlex
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import STORE, near, say, tell
from settlement.cli.options import (
    DIFFERENT,
    DateOrderOption,
    DayArgument,
    DecimalMarkOption,
    EncodingOption,
    Format,
    FormatOption,
    ParticipantOption,
    StoreOption,
    VersionOption,
)
from settlement.cli.output import print_arrow, print_fields
from settlement.market.calendar import HOUR
from settlement.plurals import counted

if TYPE_CHECKING:
    from settlement.reports.reconcile import Finding

_FINDING_COLUMNS = (
    *("operating_day", "location", "hour", "hour_end", "charge_type", "finding"),
    *("their_amount", "our_amount", "difference", "file_lines"),
)
_MAX_NEXT_STEPS = 10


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


def reconcile(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The operator's lines, in any format that ingest reads.")
    ],
    tolerance: Annotated[str, typer.Option(metavar="AMOUNT", help="Pass over differences up to this.")] = "0.01",
    participant: ParticipantOption = None,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """List the lines of an operator's statement that differ from ours, are missing or are extra, largest first.

    Example: `settle reconcile statement.csv --tolerance 0.05`
    """
    how = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    result = settlement.reconcile(file, tolerance=tolerance, participant=participant, store=store, **how)
    if result.findings or style is not Format.table:
        print_fields(_FINDING_COLUMNS, result.findings, style)
    for remark in result.remarks:
        say(remark)
    say(
        f"Compared {counted(result.lines_compared, 'line')} of {counted(len(result.days), 'day')}: "
        f"{counted(len(result.findings), 'difference')} beyond {tolerance}. "
        f"Over all lines, theirs less ours is {result.net_difference:,}."
    )
    if not result.findings:
        return
    if ours := [finding for finding in result.findings if finding.is_our_location][:_MAX_NEXT_STEPS]:
        say("\nTo see our working, and to put a dispute on record:")
    for finding in ours:
        for words in _next_steps(finding, ["--store", str(STORE.get())]):
            say(f"  {shlex.join(['settle', *words])}")
    raise typer.Exit(DIFFERENT)


def _next_steps(finding: "Finding", options: list[str]) -> list[list[str]]:
    day, end = str(finding.operating_day), finding.hour_end
    start = (end.astimezone(UTC) - HOUR).astimezone(end.tzinfo)
    note = f"{finding.charge_type}: billed {finding.their_amount or 0:.2f}, expected {finding.our_amount or 0:.2f}"
    window = ["--start", start.isoformat(timespec="minutes"), "--end", end.isoformat(timespec="minutes")]

    def command(name: list[str], *own: str) -> list[str]:
        if finding.location.startswith("-"):  # Or it would be taken for an option.
            return [*name, *own, *options, "--", day, finding.location]
        return [*name, day, finding.location, *own, *options]

    return [
        command(["explain"], "--hour", str(finding.hour)),
        command(["dispute", "open"], "--ground", "data", *window, "--note", note),
    ]
