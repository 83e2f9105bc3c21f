"""What every format is read into: columns of text under a header, with each row's line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

import numpy as np
import pyarrow as pa

from settlement.errors import PROBLEMS_SHOWN, Problem, RefusedInputError
from settlement.feeds import limits
from settlement.feeds.headings import find_header
from settlement.feeds.options import ReadingOptions
from settlement.feeds.problems import Integers, Mask, refusal

Record = tuple[int, list[str]]

EMPTY = "the file is empty; expected a header row that names the columns"
_ROWS_PER_CHUNK = 20_000
_DATE_LIKE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_NUMBER_LIKE = re.compile(r"[-+$(]*\d[\d.,]*\)?")


@dataclass(frozen=True)
class TextTable:
    """A blank cell is the empty string. A Parquet column that has no form as text keeps its type.

    `delimiter` is None for the formats whose numbers are typed, and so always have a decimal point.
    """

    header: list[str]
    columns: list[pa.Array]
    lines: Integers
    format: str
    header_line: int = 1
    delimiter: str | None = None
    encoding: str | None = None
    remarks: tuple[str, ...] = ()

    def without(self, rows: Mask, remark: str | None = None) -> "TextTable":
        if not rows.any():
            return self
        remarks = (*self.remarks, remark) if remark else self.remarks
        columns = [column.filter(~rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[~rows], remarks=remarks)


def is_blank(cells: Iterable[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def titles_remark(file: str, titles: Sequence[Record], header: Record) -> tuple[str, ...]:
    """Rows above the header are passed over, unless they look like data that has lost its own header."""
    filled = [(line, cells) for line, cells in titles if not is_blank(cells)]
    for line, cells in filled:
        has_time = any(_DATE_LIKE.match(cell.strip()) for cell in cells)
        if has_time and any(_NUMBER_LIKE.fullmatch(cell.strip()) for cell in cells) and not cells[0].endswith(":"):
            raise refusal(file, f"it looks like data, but the header comes later, on line {header[0]}", line)
    return (f"passed over what stands above the header, which is on line {header[0]}",) if filled else ()


def table_of_records(
    file: str, records: Iterator[Record], options: ReadingOptions, format: str, *, pads_rows: bool = False
) -> TextTable:
    """The slow way, a row at a time. With `pads_rows`, rows may differ in length, as those of a sheet do."""
    first = list(islice(records, limits.MOST_ROWS_ABOVE_HEADER + 1))
    position, score = find_header((cells for _, cells in first), options)
    if score < 0:
        raise refusal(file, EMPTY, line=1)
    header_line, header = first[position]
    remarks = titles_remark(file, first[:position], first[position])
    titles = [cells for _, cells in first[:position]]
    named = max(at for at, heading in enumerate(header, 1) if heading.strip())

    problems: list[Problem] = []
    total, rows_read = 0, 0
    lines: list[int] = []
    chunks: list[list[pa.Array]] = [[] for _ in header]
    remaining = chain(first[position + 1 :], records)
    while chunk := list(islice(remaining, _ROWS_PER_CHUNK)):
        rows = []
        for line, cells in chunk:
            if is_blank(cells) or cells in titles:  # Joined files repeat their titles.
                continue
            if not pads_rows and (len(cells) < named or not is_blank(cells[len(header) :])):
                total += 1
                if total <= PROBLEMS_SHOWN:
                    problems.append(Problem(file, _ragged(len(cells), len(header)), line))
            rows.append(cells[: len(header)])
            lines.append(line)
        rows_read += len(chunk)
        limits.require_shape(file, rows_read, len(header), header_line)
        for column, values in zip(chunks, zip_longest(header, *rows, fillvalue=""), strict=True):
            column.append(pa.array(values[1:], pa.string()))
    if problems:
        raise RefusedInputError(problems, total)
    columns = [pa.chunked_array(column, pa.string()).combine_chunks() for column in chunks]
    return TextTable(header, columns, np.array(lines, dtype=np.int64), format, header_line, remarks=remarks)


def _ragged(cells: int, width: int) -> str:
    advice = "put quotes around a value that holds the separator" if cells > width else "is the line cut short?"
    return f"it has {cells} cell{'s' * (cells != 1)}, but the header has {width}; {advice}"
