"""The one description of a table in a document. A PDF and a workbook each render it in their own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple


class Column(NamedTuple):
    """`width` is a share of a page, or a number of characters in a sheet.

    Only `text` wraps in a PDF, so anything that a user wrote belongs in such a column.
    """

    heading: str
    width: float
    kind: Literal["code", "text", "number"] = "code"


class Total(tuple[object, ...]):
    """A row that stands out, as a sum does."""


@dataclass(frozen=True)
class Figures:
    """A cell that is None stays empty, and a Decimal is written with separators and the decimals that it has."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]


def numbers(width: float, *headings: str) -> list[Column]:
    return [Column(heading, width, "number") for heading in headings]
