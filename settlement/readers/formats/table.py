"""What every format is read into: columns of text under a header, with each row's line."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from settlement.common.errors import PROBLEMS_SHOWN, RefusedInputError, problem, refusal
from settlement.readers import limits
from settlement.readers.inference.headings import find_header, names_known
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Integers, Mask

Record = tuple[int, list[str]]

EMPTY = "the file is empty; expected a header row that names the columns"
# Placeholders for cells that only look blank. Like spreadsheet errors, they refuse a file only in columns that are
# read.
UNCALCULATED = "#UNCALCULATED! (open the workbook and save it again)"
MERGED = "#MERGED! (unmerge the cells and fill in each)"
DOTTED = r"^[+-]?[1-9][0-9]{0,2}(\.[0-9]{3})+$"
_ROWS_PER_CHUNK = 5000
_DATE_LIKE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_NUMBER_LIKE = re.compile(r"[-+$(]*\d[\d.,]*\)?")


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
    program handed over as floats.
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
    covers: tuple[tuple[str, str], ...] = ()
    notes: tuple[Note, ...] = ()
    dotted_texts: tuple[tuple[int, int], ...] = ()
    uneven: Mapping[int, int] = field(default_factory=dict)
    content: bytes = b""
    floats: tuple[int, ...] = ()

    @property
    def captions(self) -> list[tuple[int | None, str, str]]:
        """The free text that may describe the whole table: its line, what to call its place, and the text."""
        return [
            *((line, "the title", title) for line, title in self.titles),
            *((None, f"the sheet {sheet}", text) for sheet, text in self.covers),
        ]

    def heading_of(self, position: int) -> str:
        return self.header[position].strip() or str(position + 1)

    def without(self, rows: Mask, remark: str | None = None) -> "TextTable":
        if not rows.any():
            return self
        remarks = (*self.remarks, remark) if remark else self.remarks
        columns = [column.filter(~rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[~rows], remarks=remarks)


def is_blank(cells: Iterable[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def arrow_reader(content: bytes) -> pa.BufferReader:
    """Returns a reader over a copy. An Arrow thread that releases Python's bytes during exit aborts the process."""
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def table_of_records(
    file: str, records: Iterator[Record], options: ReadingOptions, format: str, *, is_sheet: bool = False
) -> TextTable:
    """Builds a table row by row (the slow path). Rows of the wrong length are noted as `uneven`, except in sheets."""
    first = list(islice(records, limits.MAX_ROWS_ABOVE_HEADER + 1))
    position, score = find_header((cells for _, cells in first), options)
    if score < 0:
        raise refusal(file, EMPTY, line=1)
    beyond = list(islice(records, _ROWS_PER_CHUNK if score < 2 else 0))
    if (late := find_header((cells for _, cells in beyond), options))[1] > 1:
        cause = f"the header has over {limits.MAX_ROWS_ABOVE_HEADER} rows above it; remove some of them"
        raise refusal(file, cause, beyond[late[0]][0])
    header_line, header = first[position]
    titles = [(line, cells) for line, cells in first[:position] if not is_blank(cells)]
    for line, cells in titles:
        if _looks_like_data(cells, options):
            cause = f"it looks like data, but the header comes later, on line {header_line}; move or remove this line"
            raise refusal(file, cause, line)
    remarks = [f"passed over what stands above the header, which is on line {header_line}"] if titles else []
    said = {" ".join(cells): line for line, cells in titles}
    title_shapes = {_shape(cells) for _, cells in titles}

    lines, widths, overflows = array("q"), array("q"), array("b")
    chunks: list[list[pa.Array]] = [[] for _ in header]
    remaining = chain(first[position + 1 :], beyond, records)
    while chunk := list(islice(remaining, _ROWS_PER_CHUNK)):
        limits.require_shape(file, chunk[-1][0], len(header), header_line)
        rows = []
        for line, cells in chunk:
            if titles and _shape(cells) in title_shapes:  # Concatenated files repeat their titles.
                said.setdefault(" ".join(cells), line)
            elif not is_blank(cells):
                rows.append(cells[: len(header)])
                lines.append(line)
                widths.append(len(cells))
                overflows.append(not is_blank(cells[len(header) :]))
        for column, values in zip(chunks, zip_longest(header, *rows, fillvalue=""), strict=True):
            column.append(pa.array(values[1:], pa.string()))

    numbers, overflowing = np.array(lines, np.int64), np.array(overflows, np.bool_)
    uneven = {}
    if not is_sheet:
        counts = np.array(widths, np.int64)
        ragged = _ragged(header, counts, overflowing)
        uneven = dict(zip(numbers[ragged].tolist(), counts[ragged].tolist(), strict=True))
        if (counts[~ragged] > len(header)).any():
            remarks.append("every row ends with a separator that the header lacks")
    elif overflowing.any():
        remarks.append(f"ignored the cells to the right of the header (line {numbers[overflowing][0]})")
    columns = [pa.chunked_array(column, pa.string()).combine_chunks() for column in chunks]
    return TextTable(
        header,
        columns,
        numbers,
        format,
        header_line,
        remarks=tuple(remarks),
        titles=tuple((line, title) for title, line in said.items()),
        uneven=uneven,
    )


def _looks_like_data(cells: list[str], options: ReadingOptions) -> bool:
    texts = [cell.strip() for cell in cells]
    has_number = any(_NUMBER_LIKE.fullmatch(text) and not _DATE_LIKE.match(text) for text in texts)
    has_label = names_known(texts, options) or any(text.endswith(":") for text in texts)
    return has_number and any(map(_DATE_LIKE.match, texts)) and not has_label


def _shape(cells: list[str]) -> str:
    """The row's text with numbers masked, so that the titles of different days compare equal."""
    return re.sub(r"\d+", "0", "\t".join(cells).strip())


def _ragged(header: list[str], widths: Integers, overflowing: Mask) -> Mask:
    """Flags rows with too few or too many cells.

    An extra blank cell counts as a trailing separator only if every row has one. Otherwise a value was split.
    """
    short = widths < max(at for at, heading in enumerate(header, 1) if heading.strip())
    is_uniform = len(np.unique(widths[~short])) <= 1
    return np.asarray(short | overflowing | ((widths > len(header)) & (not is_uniform)))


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
