"""Options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer

BLOCKED = 3
DIFFERENT = 4


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


StoreOption = Annotated[
    str | None,
    typer.Option("--store", metavar="DIR", help="The store. Default: $SETTLEMENT_STORE, else ./store."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How results are printed.")]
DayArgument = Annotated[str, typer.Argument(metavar="DAY", help="An operating day, as 2013-06-12.")]
