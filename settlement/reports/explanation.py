"""What an explanation holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from settlement.rules.calculator import WorkedFormula, plain


@dataclass(frozen=True)
class Block:
    """One stage of the working. `each` are the formulas of the table's columns, worked for the row `example`.

    If it has a `pool`, its rows are the charge types that filled that pool.
    """

    title: str
    notes: tuple[str, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    each: tuple[WorkedFormula, ...]
    example: int
    steps: tuple[WorkedFormula, ...]
    pool: str | None = None


@dataclass(frozen=True)
class InputRow:
    feed: str
    file: str
    line: int
    event: int
    values: dict[str, object]
    last_line: int | None = None


@dataclass(frozen=True)
class Explanation:
    """`amount` is what the working arrives at. `disagreements` name any step that differs from what the run kept."""

    operating_day: date
    version: int
    participant: str
    location: str
    hour: int
    hour_end: datetime
    charge_type: str
    amount: Decimal
    published_amount: Decimal
    about: str
    section: str
    blocks: tuple[Block, ...]
    readings: tuple[str, ...]
    inputs: tuple[InputRow, ...]
    disagreements: tuple[str, ...]
    source: str
    line_name: str

    @property
    def last_step(self) -> WorkedFormula | None:
        return next((block.steps[-1] for block in reversed(self.blocks) if block.steps), None)


@dataclass(frozen=True)
class CitedLines:
    """The lines of one file that an amount rests on. `listed` has them as ranges, such as 2-13, 40."""

    feed: str
    file: str
    event: int
    count: int
    listed: str


def cited_lines(inputs: Sequence[InputRow]) -> Iterator[CitedLines]:
    for (feed, file, event), rows in groupby(inputs, lambda row: (row.feed, row.file, row.event)):
        lines = sorted({line for row in rows for line in range(row.line, (row.last_line or row.line) + 1)})
        runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
        listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        yield CitedLines(feed, file, event, len(lines), listed)


def shown(value: object) -> str:
    """A cell of a block's table."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return plain(value)
        case datetime():
            return f"{value:%H:%M}"
    return " ".join(str(value).split())
