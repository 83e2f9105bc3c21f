"""Reads CSV and other delimited text."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from statistics import median_low, mode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.decoding import line_at
from settlement.readers.formats.grid import Grid, table_in
from settlement.readers.formats.table import EMPTY, TextTable, arrow_reader
from settlement.readers.layout.headings import find_header
from settlement.readers.options import ReadingOptions

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}
_EXCELS_HINT = re.compile(rb'"?sep=([,;\t|])"?(?=\n)', re.IGNORECASE)
_FIRST_LINES = re.compile(rb"(?:[^\n]*\n?){,%d}" % (limits.MAX_ROWS_ABOVE_HEADER + 1))
_NUMBER = re.compile(rb" *[-+]?[0-9][0-9.,]*")
_TAIL_BYTES = 2000
_BYTES_PER_THREAD = 2**20


def read_delimited(file: str, content: bytes, options: ReadingOptions) -> TextTable:
    if hint := _EXCELS_HINT.match(content):
        content = content[hint.end() :]
    if not content or content.isspace():
        raise refusal(file, EMPTY, line=1)
    delimiter, width = _find_delimiter(file, content, options, hint[1].decode() if hint else "".join(_FORMATS))
    grid = _parse(file, _with_sound_quotes(file, content, delimiter), delimiter, width)
    table = table_in(file, grid, options, _FORMATS[delimiter])
    remarks = (*table.remarks, *_signs_of_a_cut(content, delimiter))
    return replace(table, delimiter=delimiter, content=content, remarks=remarks)


def _find_delimiter(file: str, content: bytes, options: ReadingOptions, delimiters: str) -> tuple[str, int]:
    """Picks the delimiter that gives the most known column names. Returns it, and the usual number of cells."""
    start, found = _FIRST_LINES.findall(content[: 4 * limits.MAX_LINE_BYTES])[0], []
    counts = {each: start.count(each.encode()) for each in delimiters}
    for delimiter in [each for each in delimiters if counts[each]] or delimiters[:1]:
        width = mode(line.count(delimiter.encode()) for line in start.split(b"\n") if line or not start.strip()) + 1
        grid = _parse(file, start, delimiter, min(width, limits.MAX_COLUMNS))
        score = find_header(grid.rows(), options)[1]
        found.append((max(score, 1), counts[delimiter], delimiter, mode(grid.widths.tolist())))
        if score > 2:
            return found[-1][2:]
    return max(found, key=lambda each: each[:2])[2:]


def _with_sound_quotes(file: str, content: bytes, delimiter: str) -> bytes:
    """Arrow would read "1"2 as 12, let an unclosed quote swallow later rows, and keep a quote that follows a space."""
    cell = rf'"(?:[^"]|"")*"| *(?:[^ "{delimiter}\n][^{delimiter}\n]*)?'

    def is_sound(text: bytes) -> bool:
        whole = pa.array([text], pa.large_binary())
        return bool(pc.match_substring_regex(whole, rf"\A(?:(?:{cell})[{delimiter}\n])*(?:{cell})\z")[0].as_py())

    if b'"' not in content or is_sound(content):
        return content
    content = re.sub(rf'(?<![^{delimiter}\n]) *("(?:[^"]|"")*+")'.encode(), rb"\1", content)
    if is_sound(content):
        return content
    sound = re.match(rf"(?:(?:{cell})[{delimiter}\n])*+".encode(), content)
    line = line_at(content, sound.end() if sound else 0)
    raise refusal(file, "a quote is misplaced or never closed; quotes must enclose a whole cell", line)


def _parse(file: str, content: bytes, delimiter: str, width: int) -> Grid:
    """Arrow reads rows of one width at a time, so those of other widths are put aside and then read in turn."""
    if len(content) * width > limits.MAX_CELLS:
        limits.require_shape(file, content.count(b"\n"), width)
    others: dict[int, dict[int, str]] = defaultdict(dict)

    def put_aside(row: pyarrow.csv.InvalidRow) -> str:
        others[row.actual_columns][row.number - 1] = row.text
        return "skip"

    def read(text: bytes, cells: int, *, is_even: bool = False) -> list[pa.Array]:
        names, has_quotes = [str(position) for position in range(cells)], b'"' in text
        is_shared = is_even and len(text) > _BYTES_PER_THREAD
        table = pyarrow.csv.read_csv(
            arrow_reader(text),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=is_shared, block_size=None if is_shared else len(text) + 1
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                ignore_empty_lines=False,
                newlines_in_values=has_quotes,
                invalid_row_handler=None if is_even else put_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
        return [column.combine_chunks() for column in table.columns]

    try:
        parts = [read(content, width, is_even=True)]
    except pa.ArrowInvalid:  # Only on a single thread does Arrow know the number of a row that it puts aside.
        parts = [read(content, width)]
    count, aside = len(parts[0][0]) + sum(map(len, others.values())), dict(others)
    widths = np.full(count, width, np.int64)
    for cells, rows in aside.items():
        limits.require_shape(file, count, cells, min(rows) + 1)
        widths[list(rows)] = cells
        parts.append(read("\n".join(rows.values()).encode(), cells))
    columns = parts[0]
    if aside:
        order = np.argsort(np.concatenate([np.flatnonzero(widths == each) for each in (width, *aside)]))
        columns = [
            pa.concat_arrays([part[at] if at < len(part) else pa.repeat("", len(part[0])) for part in parts]).take(
                order
            )
            for at in range(widths.max())
        ]
    lines = np.arange(1, count + 1, dtype=np.int64)
    if b'"' in content:
        breaks = sum(np.asarray(pc.count_substring(column, "\n"), dtype=np.int64) for column in columns)
        lines += np.cumsum(breaks) - breaks
    return Grid(columns, lines, widths)


def _signs_of_a_cut(content: bytes, delimiter: str) -> Iterator[str]:
    """A transfer that stops within the last number leaves a valid file. A missing line ending alone is common."""
    *above, last = (line.rpartition(delimiter.encode())[2] for line in content[-_TAIL_BYTES:].split(b"\n"))
    lengths = [len(cell) for cell in above if _NUMBER.fullmatch(cell)]
    if lengths and _NUMBER.fullmatch(last) and len(last) < median_low(lengths):
        yield (
            f"line {line_at(content, len(content))} has no line ending, and ends in {last.decode()}, which is shorter "
            "than the values above it; check that the file was not cut off"
        )
