"""A table's cells keyed by feed column name, with the headings and notes that the file gives for them."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pyarrow as pa

from settlement.readers.description import PERIOD_SOURCES, UTC_SUFFIX, squashed
from settlement.readers.problems import Heading, Integers, Mask
from settlement.rules.feeds import Feed

if TYPE_CHECKING:
    from settlement.readers.formats.table import TextTable

# Keys for cells that are not feed columns but qualify their row: time zone, repeated-hour flag, bad-quality flag.
ZONE, REPEATED, BAD = "its zone", "its repeated hour", "its quality"
# Key for the heading of the column that a value was unpivoted from.
SPREAD = "its heading"
# Keys for whether a row's value is subtracted, and for the words that tell the parts of one figure apart.
SIGN, PART = "its direction", "its part"
CURRENCY, VERSION = "its currency", "its version"

_HOUR_HEADING = re.compile(r"(?:he|h|hr|hour|hourending)?\d\d?(?::[0-5]\d(?::00)?)?(?:[*abdrx]|dst)?", re.ASCII)


def is_hour_heading(heading: str) -> bool:
    return bool(_HOUR_HEADING.fullmatch(squashed(heading)))


def main_value(feed: Feed) -> str | None:
    """The number that a row is about, to which a direction or a multiplier applies."""
    required = [each.name for each in feed.numbers if each.required]
    return feed.value_column or (required[0] if len(required) == 1 else None)


def period_sources(period_column: str | None, given: Container[str | None]) -> list[str]:
    """The given columns that state the period. If any is in UTC, those in market time are left out."""
    names = PERIOD_SOURCES.get(period_column or "", ())
    in_utc = [name + UTC_SUFFIX for name in names if name + UTC_SUFFIX in given]
    return in_utc or [name for name in names if name in given]


@dataclass(frozen=True)
class Statement:
    """Text that describes a column: from its heading, a row of units, a cell's format or another column."""

    text: str
    line: int
    heading: str


@dataclass
class Layout:
    """A table matched to a feed's columns, not yet parsed.

    `cells` are trimmed, and null where blank. `headings` has the file's name for each. `terms` has the cells, with
    signs, that make up a column. Rows that differ in a `distinct` cell are not duplicates. `ignored` has the positions
    of the columns that the description ignores.
    """

    undecorated: "TextTable"
    lines: Integers
    remarks: list[str]
    cells: dict[str, pa.Array] = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    said: dict[str, list[Statement]] = field(default_factory=dict)
    terms: dict[str, dict[str, int]] = field(default_factory=dict)
    distinct: list[str] = field(default_factory=list)
    ignored: list[int] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    spread_over: str | None = None
    last_hour_column: int | None = None

    def terms_of(self, name: str) -> dict[str, int]:
        return self.terms.get(name, {name: 1} if name in self.cells else {})

    def keep(self, rows: Mask) -> None:
        self.cells = {name: cells.filter(rows) for name, cells in self.cells.items()}
        self.lines = self.lines[rows]
