"""Commands that only read."""

from typing import Annotated

import typer

import settlement
from settlement.cli.messages import counted, say, tell
from settlement.cli.options import DayArgument, Format, FormatOption, StoreOption
from settlement.cli.output import print_arrow, print_fields

_CAUSES_SAID = 20


def status(style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """List days by state: published, stale (inputs changed since), blocked or unsettled, and what is not yet invoiced.

    Example: `settle status --format csv`
    """
    days = settlement.status(store=store)
    columns = ("operating_day", "state", "version", "stage", "blocked_by", "changed", "versions_not_invoiced")
    print_fields(columns, days, style)
    if not days:
        say("The store has no days yet. Add some with `settle ingest FILES`.")


def diff(
    day: DayArgument,
    from_version: Annotated[int | None, typer.Argument(metavar="[FROM]", help="Default: the one before TO.")] = None,
    to_version: Annotated[int | None, typer.Argument(metavar="[TO]", help="Default: the latest version.")] = None,
    causes: Annotated[bool, typer.Option("--causes", help="Print only the causes.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show the lines that changed between two versions of a day, and what changed them.

    Example: `settle diff 2013-06-12 1 2`
    """
    result = settlement.diff(day, from_version, to_version, store=store)
    if result.from_version == result.to_version:
        say(f"There is no other version of {result.operating_day} to compare with version {result.to_version}.")
    else:
        versions = f"from version {result.from_version} to {result.to_version} of {result.operating_day}"
        say(f"{counted(result.lines.num_rows, 'line')} changed {versions}.")
    print_arrow(result.causes if causes else result.lines, style)
    if causes or not result.causes.num_rows:
        return
    if style is Format.table:
        tell("\nWhat the later run read differently:\n")
        print_arrow(result.causes, style)
    else:
        for cause in result.causes.slice(0, _CAUSES_SAID).to_pylist():
            say(
                "  {cause} {subject}: {before} -> {after} ({origin})".format(
                    **{k: v or "none" for k, v in cause.items()}
                )
            )
        say(f"--causes prints what changed them, {counted(result.causes.num_rows, 'row')}, in this format.")


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL. SHOW TABLES lists the views.")],
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Run a read-only query on the warehouse.

    Example: `settle sql "select participant, sum(amount) from charges group by all"`
    """
    print_arrow(settlement.sql(query, store=store), style)
