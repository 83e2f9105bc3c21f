"""What every format is read into: columns of text under a header, with each row's line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import PROBLEMS_SHOWN, RefusedInputError, problem
from settlement.readers.problems import Integers, Mask, to_mask
from settlement.readers.values.characters import has_spaces, is_ascii

EMPTY = "the file is empty; expected a header row that names the columns"
# Placeholders for cells that only look blank. Like spreadsheet errors, they refuse a file only in columns that are
# read.
UNCALCULATED = "#UNCALCULATED! (open the workbook and save it again)"
MERGED = "#MERGED! (unmerge the cells and fill in each)"
DOTTED = r"^[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+$"
_INVISIBLE = " \t\r\n\x0b\x0c\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"


class Note(NamedTuple):
    """Text about the column at `position`, taken from a row of units or from a cell's number format."""

    position: int
    line: int
    text: str


@dataclass(frozen=True)
class TextTable:
    """A table of unparsed text. Blank cells are empty strings; a Parquet column that cannot be text keeps its type.

    `delimiter` is None for formats with typed numbers, which always use a decimal point. `dotted_texts` has the column
    and line of each text cell such as 1.234 in those formats, where the dot may separate thousands. `uneven` maps each
    line with too many or too few cells to its cell count. `content` is the text of a CSV file. `covers` has
    each line of a workbook's sheets of notes, after its sheet's name. `floats` are the columns that a
    program handed over as floats. `sections` has the name of each row's section, if the description lists any. `sheet`
    is the name of a workbook's sheet. `title_cells` has the filled cells of the titles above each header, by line.
    """

    header: list[str]
    columns: list[pa.Array]
    lines: Integers
    format: str
    header_line: int = 1
    delimiter: str | None = None
    encoding: str | None = None
    remarks: tuple[str, ...] = ()
    titles: tuple[tuple[int, str], ...] = ()
    title_cells: Mapping[int, list[str]] = field(default_factory=dict)
    covers: tuple[tuple[str, str], ...] = ()
    notes: tuple[Note, ...] = ()
    dotted_texts: tuple[tuple[int, int], ...] = ()
    uneven: Mapping[int, int] = field(default_factory=dict)
    content: bytes = b""
    floats: tuple[int, ...] = ()
    sections: pa.Array | None = None
    sheet: str = ""

    @property
    def captions(self) -> list[tuple[int | None, str, str]]:
        """The free text that may describe the whole table: its line, what to call its place, and the text."""
        return [
            *((line, "the title", title) for line, title in self.titles),
            *((None, f"the sheet {sheet}", text) for sheet, text in self.covers),
        ]

    def heading_of(self, position: int) -> str:
        return self.header[position].strip() or str(position + 1)

    def with_columns(self, added: Iterable[tuple[str, pa.Array]]) -> "TextTable":
        added = list(added)
        header, columns = [*self.header, *(x for x, _ in added)], [*self.columns, *(x for _, x in added)]
        return replace(self, header=header, columns=columns)

    def without(self, rows: Mask, remark: str | None = None) -> "TextTable":
        if not rows.any():
            return self
        remarks = (*self.remarks, remark) if remark else self.remarks
        columns = [column.filter(~rows) for column in self.columns]
        sections = None if self.sections is None else self.sections.filter(~rows)
        return replace(self, columns=columns, lines=self.lines[~rows], remarks=remarks, sections=sections)


def trimmed(cells: pa.Array) -> pa.Array:
    """Without the spaces around each cell, and with null for a blank."""
    if not is_ascii(cells):
        cells = pc.utf8_trim(cells, _INVISIBLE)
    elif has_spaces(cells):
        cells = pc.ascii_trim_whitespace(cells)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def blank_rows(columns: Iterable[pa.Array], count: int) -> Mask:
    """Flags the rows that are blank in all these columns. Stops as soon as no row is left."""
    rows = np.ones(count, dtype=np.bool_)
    for cells in columns:
        if not rows.any():
            break
        rows &= to_mask(trimmed(cells).is_null())
    return rows


def arrow_reader(content: bytes) -> pa.BufferReader:
    """Returns a reader over a copy. An Arrow thread that releases Python's bytes during exit aborts the process."""
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def require_even_rows(file: str, text: TextTable, least: int) -> None:
    """Refuses the rows of data that have too many cells, or fewer than the `least`."""
    faulty = [line for line, cells in text.uneven.items() if not least <= cells < len(text.header)]
    lines = text.lines[np.isin(text.lines, faulty)].tolist()
    problems = []
    for line in lines[:PROBLEMS_SHOWN]:
        cells, wanted = text.uneven[line], len(text.header)
        advice = "put quotes around a value that holds the separator" if cells > wanted else "is the line cut short?"
        problems.append(
            problem(file, f"it has {cells} cell{'s' * (cells != 1)}, but the header has {wanted}; {advice}", line)
        )
    if problems:
        raise RefusedInputError(problems, len(lines))
