"""Commands that only read."""

from typing import Annotated

import typer

import settlement
from settlement.cli.options import Format, FormatOption, StoreOption
from settlement.cli.output import print_arrow, print_fields, say


def status(style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """List days by state: published, stale (inputs changed since), blocked or unsettled.

    Example: `settle status --format csv`
    """
    days = settlement.status(store=store)
    print_fields(("operating_day", "state", "version", "stage", "blocked_by", "changed"), days, style)
    if not days:
        say("The store has no days yet. Add some with `settle ingest FILES`.")


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="DuckDB SQL. SHOW TABLES lists the views.")],
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Run a read-only query on the warehouse.

    Example: `settle sql "select participant, sum(amount) from charges group by all"`
    """
    print_arrow(settlement.sql(query, store=store), style)
