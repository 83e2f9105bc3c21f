"""Options that several commands share."""

import os
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.messages import STORE

BLOCKED = 3
DIFFERENT = 4


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _note_store(given: str | None) -> str | None:
    STORE.set(given or os.environ.get("SETTLEMENT_STORE") or "store")
    return given


StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="DIR",
        callback=_note_store,
        help="A folder or s3://bucket/prefix. Default: $SETTLEMENT_STORE, else ./store.",
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How results are printed.")]
DayArgument = Annotated[str, typer.Argument(metavar="DAY", help="An operating day, as 2013-06-12.")]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of text that is not UTF-8 or UTF-16, such as cp1251.")
]
DateOrderOption = Annotated[
    str | None, typer.Option(metavar="ORDER", help="Of slashed dates: month_first (the default) or day_first.")
]
DecimalMarkOption = Annotated[
    str | None, typer.Option(metavar="MARK", help="A point or a comma, where the numbers do not show which.")
]
VersionOption = Annotated[int | None, typer.Option("--version", metavar="N", help="Default: the latest version.")]
ParticipantOption = Annotated[str | None, typer.Option(metavar="P", help="Only this participant.")]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]
