"""A table's cells under our names, with all that the file says about them."""

from dataclasses import dataclass, field

import pyarrow as pa

from settlement.readers.formats.table import TextTable
from settlement.readers.problems import Heading, Integers, Mask

# Cells that are no column of a feed, but qualify the others in their row.
ZONE, REPEATED, BAD = "its zone", "its repeated hour", "its quality"
# The heading of the column that a cell was unfolded from.
SPREAD = "its heading"


@dataclass(frozen=True)
class Statement:
    """Something that a file says about a column: in its heading, a row of units, a cell's format or another column."""

    text: str
    line: int
    heading: str


@dataclass
class Layout:
    """`cells` are trimmed, and null where blank. `headings` has what the file calls each of them.

    `terms` has the cells and signs that add up to a column. `distinct` names the cells by which two rows that look
    alike are not duplicates. `unread` has the positions of the columns that no feed column takes.
    """

    undecorated: TextTable
    lines: Integers
    remarks: list[str]
    cells: dict[str, pa.Array] = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    said: dict[str, list[Statement]] = field(default_factory=dict)
    terms: dict[str, dict[str, int]] = field(default_factory=dict)
    distinct: list[str] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    spread_over: str | None = None
    last_hour_column: int | None = None

    @property
    def ignored(self) -> list[str]:
        return [heading for position in self.unread if (heading := self.undecorated.header[position].strip())]

    def terms_of(self, name: str) -> dict[str, int]:
        return self.terms.get(name, {name: 1} if name in self.cells else {})

    def keep(self, rows: Mask) -> None:
        self.cells = {name: cells.filter(rows) for name, cells in self.cells.items()}
        self.lines = self.lines[rows]
