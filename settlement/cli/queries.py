"""Commands that only read."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import say, tell
from settlement.cli.options import DayArgument, Format, FormatOption, ParticipantOption, StoreOption
from settlement.cli.output import print_arrow, print_fields, print_rows
from settlement.common.notices import under_headings
from settlement.common.words import counted

if TYPE_CHECKING:
    from settlement.runs.status import DayStatus

_CAUSES_SAID = 20
_NEEDS_SAID = 5
_NOTES_WIDTH = 54
_STATUS_COLUMNS = (
    *("operating_day", "state", "version", "stage", "blocked_by", "changed", "versions_not_invoiced"),
    *("has_other_rules", "held_by", "missing_feeds", "feeds", "warnings"),
)


def status(style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """List each day's state, and then all that needs a person, with the commands that clear it.

    A day is published, stale (its inputs have changed since), blocked, held, unsettled or empty.

    Example: `settle status --format csv`
    """
    from settlement.oversight.open_items import open_items
    from settlement.runs.status import day_states
    from settlement.warehouse.derived import open_current

    found = day_states.now(opened := open_current(store))
    if style is Format.table:
        print_rows(("day", "state", "version", "stage", "notes"), (row for day in found for row in _rows(day)), style)
    else:
        print_fields(_STATUS_COLUMNS, found, style)
    if not found:
        say("The store has no days yet. Add some with `settle ingest FILES`.")
    if others := [day.operating_day for day in found if day.has_other_rules]:
        say(
            f"{counted(len(others), 'day')} had other rules than today's.\nTo see what today's would change:\n"
            f"settle run {others[0]} --to {others[-1]} --dry-run --changed"
        )
    for earlier, later in pairwise(day.operating_day for day in found if day.version):
        if sum(earlier < day.operating_day < later for day in found) < (later - earlier).days - 1:
            say(f"No day between {earlier} and {later} is settled. So long a gap is not listed.")
    say("\n".join(under_headings(open_items(opened), _NEEDS_SAID)))


def _rows(day: "DayStatus") -> Iterator[tuple[object, ...]]:
    """A line for each note, so that the table fits 100 columns."""
    named = {
        "held by": day.held_by,
        "blocked by": [name for name in day.blocked_by if name != "refused_file"],
        "released": ["no refused file holds it now"] * ("refused_file" in day.blocked_by and not day.held_by),
        "changed": day.changed,
        "lacks": day.missing_feeds,
        "warnings": day.warnings,
        "not invoiced": [f"v{each}" for each in day.versions_not_invoiced],
    }
    notes = [f"{label}: {', '.join(names)}" for label, names in named.items() if names]
    lines = [line for note in notes for line in textwrap.wrap(note, _NOTES_WIDTH, subsequent_indent="  ")] or [""]
    yield day.operating_day, day.state, day.version, day.stage, lines[0]
    yield from ((None, None, None, None, line) for line in lines[1:])


def diff(
    day: DayArgument,
    from_version: Annotated[int | None, typer.Argument(metavar="FROM", help="Default: the one before TO.")] = None,
    to_version: Annotated[int | None, typer.Argument(metavar="TO", help="Default: the latest version.")] = None,
    causes: Annotated[
        bool, typer.Option("--causes", help="Print the rows, disputes and parameters that changed.")
    ] = False,
    by_cause: Annotated[bool, typer.Option("--by-cause", help="Print the dollars that each cause moved.")] = False,
    participant: ParticipantOption = None,
    location: Annotated[str | None, typer.Option(metavar="L", help="Only this location.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show the lines that changed between two versions of a day, largest first, and what changed them.

    Example: `settle diff 2013-06-12 1 2 --by-cause`
    """
    if causes and by_cause:
        raise settlement.UsageError("Give --causes or --by-cause, not both.")
    result = settlement.diff(
        day, from_version, to_version, by_cause=by_cause, participant=participant, location=location, store=store
    )
    if result.from_version == result.to_version:
        say(f"There is no other version of {result.operating_day} to compare with version {result.to_version}.")
    else:
        versions = f"from version {result.from_version} to {result.to_version} of {result.operating_day}"
        say(f"{counted(result.lines.num_rows, 'line')} changed {versions}.")
    if result.by_cause is not None:
        print_arrow(result.by_cause, style)
        if result.grouped_causes:
            say(
                f"There are over 20 causes, so the last {result.grouped_causes} are grouped. --causes lists their rows."
            )
        return
    print_arrow(result.causes if causes else result.lines, style)
    if causes or not result.causes.num_rows:
        return
    if style is Format.table:
        tell("\nWhat the later run read differently:\n")
        print_arrow(result.causes, style)
        say("--by-cause prints the dollars that each of these moved.")
    else:
        from settlement.reports.diff import describe_causes

        for cause in describe_causes(result.causes.slice(0, _CAUSES_SAID).to_pylist()):
            say(f"  {cause}")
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


def export(
    out: Annotated[str, typer.Argument(metavar="FILE", help="A .duckdb file, or a folder for Parquet files.")],
    first: Annotated[str | None, typer.Option("--from", metavar="DAY", help="The first operating day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last operating day.")] = None,
    participant: ParticipantOption = None,
    store: StoreOption = None,
) -> None:
    """Write the warehouse as real tables that open with no store.

    Example: `settle export june.duckdb --from 2013-06-01 --to 2013-06-30`
    """
    rows = settlement.export(out, from_day=first, to_day=last, participant=participant, store=store)
    say(f"Wrote {counted(len(rows), 'table')} to {out}, with {counted(rows['charges'], 'line')} in charges.")
