"""Commands that create a store and put inputs in it."""

from pathlib import Path
from typing import Annotated

import typer

import settlement
from settlement.cli.options import Format, FormatOption, StoreOption
from settlement.cli.output import counted, near, print_rows, say


def init(
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The market's zone. Default: America/Chicago.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Create a store.

    Example: `settle init --timezone America/Chicago`
    """
    root = near(settlement.init(store, timezone=timezone))
    say(f"The store at {root} is ready. Its settings are in {root / 'settlement.toml'}.")


def ingest(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="CSV, .csv.gz or Parquet files, or folders.")],
    feed: Annotated[str | None, typer.Option(metavar="NAME", help="Read every file as this feed.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Append input files to the log, as one event: all or nothing.

    Example: `settle ingest inputs/ meter_2013-06-12.csv`
    """
    result = settlement.ingest(paths, feed=feed, store=store)
    print_rows(
        ("file", "feed", "rows", "outcome", "event"),
        (
            (file.name, file.feed, file.rows, "ingested" if file.is_new else "already ingested", file.event)
            for file in result.files
        ),
        style,
    )
    for remark in result.remarks:
        say(remark)
    if result.event is None:
        say("Nothing changed: every file is already in the log.")
    else:
        new = [file for file in result.files if file.is_new]
        rows = sum(file.rows for file in new)
        say(f"Event {result.event}: ingested {counted(rows, 'row')} from {counted(len(new), 'file')}.")


def retract(
    event: Annotated[int, typer.Argument(metavar="EVENT", help="The number of the ingest.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")],
    store: StoreOption = None,
) -> None:
    """Withdraw an ingest that was a mistake, so that the rows it replaced hold again.

    Example: `settle retract 7 --reason "The meter agent sent last week's file"`
    """
    number = settlement.retract(event, reason=reason, store=store)
    say(f"Event {number}: retracted event {event}. `settle status` shows the days that are now stale.")
