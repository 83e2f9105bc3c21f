"""What a store's settings, or one command, say about how files are written."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal
from zoneinfo import ZoneInfo

DateOrder = Literal["month_first", "day_first"]
DecimalMark = Literal[".", ","]

EVERY_FEED = ""
IGNORED = "ignored"


@dataclass(frozen=True)
class ReadingOptions:
    """None leaves a choice to the file. `columns` maps a feed, and then a squashed heading, to a column.

    `section` is where the settings hold that mapping.
    """

    zone: ZoneInfo
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    section: str = "ingest"
    allows_uneven_rows: bool = False


def checked_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not a text encoding; expected a name such as cp1252") from None
