"""What an explanation holds."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from settlement.reports.calculator import Step


@dataclass(frozen=True)
class Block:
    """One stage of the working. `each` are the formulas of the table's columns, worked for the row `example`."""

    title: str
    notes: tuple[str, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    each: tuple[Step, ...]
    example: int
    steps: tuple[Step, ...]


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
    source: str = "Attachment AE"

    @property
    def last_step(self) -> Step | None:
        return next((block.steps[-1] for block in reversed(self.blocks) if block.steps), None)
