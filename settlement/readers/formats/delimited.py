"""Reads CSV and other delimited text: with Arrow if the file is regular, otherwise with Python's csv module."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from statistics import median_low

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers import limits
from settlement.readers.formats.table import Record, TextTable, arrow_reader, table_of_records
from settlement.readers.inference.headings import find_header
from settlement.readers.options import ReadingOptions

_FORMATS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}
_EXCELS_HINT = re.compile(rb'"?sep=([,;\t|])"?(?=\n)', re.IGNORECASE)
_NUMBER = re.compile(rb" *[-+]?[0-9][0-9.,]*")
_TAIL_BYTES = 2000


def read_delimited(file: str, content: bytes, options: ReadingOptions) -> TextTable:
    if hint := _EXCELS_HINT.match(content):
        content = content[hint.end() :]
    delimiter, position, header = _find_layout(file, content, options, hint[1].decode() if hint else "".join(_FORMATS))
    if len(content) * len(header) > limits.MAX_CELLS:
        limits.require_shape(file, content.count(b"\n"), len(header))
    table = _read_regular(content, delimiter, header) if position == 0 and header else None
    table = table or table_of_records(file, _records(file, content, delimiter), options, _FORMATS[delimiter])
    remarks = (*table.remarks, *_signs_of_a_cut(content, delimiter))
    return replace(table, delimiter=delimiter, content=content, remarks=remarks)


def _signs_of_a_cut(content: bytes, delimiter: str) -> Iterator[str]:
    """A transfer that stops within the last number leaves a valid file. A missing line ending alone is common."""
    *above, last = (line.rpartition(delimiter.encode())[2] for line in content[-_TAIL_BYTES:].split(b"\n"))
    lengths = [len(cell) for cell in above if _NUMBER.fullmatch(cell)]
    if lengths and _NUMBER.fullmatch(last) and len(last) < median_low(lengths):
        line = content.count(b"\n") + 1
        yield (
            f"line {line} has no line ending, and ends in {last.decode()}, which is shorter than the values above it; "
            "check that the file was not cut off"
        )


def _find_layout(file: str, content: bytes, options: ReadingOptions, delimiters: str) -> tuple[str, int, list[str]]:
    """Picks the delimiter that gives the most known column names. Returns it, the header's index and its cells."""
    found = []
    for delimiter in delimiters:
        rows: list[list[str]] = []

        def first_rows(delimiter: str = delimiter, rows: list[list[str]] = rows) -> Iterator[list[str]]:
            with suppress(RefusedInputError):  # Under the wrong delimiter, quotes are misplaced.
                for _, cells in islice(_records(file, content, delimiter), limits.MAX_ROWS_ABOVE_HEADER + 1):
                    rows.append(cells)
                    yield cells

        position, score = find_header(first_rows(), options)
        header = rows[position] if score >= 0 else []
        if score > 2:
            return delimiter, position, header
        found.append((score, content.count(delimiter.encode(), 0, limits.MAX_LINE_BYTES), delimiter, position, header))
    return max(found, key=lambda each: (max(each[0], 1), each[1]))[2:]


def _read_regular(content: bytes, delimiter: str, header: list[str]) -> TextTable | None:
    has_quotes = b'"' in content
    if has_quotes and not _has_sound_quotes(content, delimiter):
        return None
    positions = [str(position) for position in range(len(header))]
    try:
        table = pyarrow.csv.read_csv(
            arrow_reader(content),
            pyarrow.csv.ReadOptions(column_names=positions),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(positions, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    lines = np.arange(1, table.num_rows + 1, dtype=np.int64)
    if has_quotes:
        breaks = sum(np.asarray(pc.count_substring(column, "\n"), dtype=np.int64) for column in columns)
        lines += np.cumsum(breaks) - breaks
    return TextTable(header, [column[1:] for column in columns], lines[1:], _FORMATS[delimiter])


def _has_sound_quotes(content: bytes, delimiter: str) -> bool:
    """Whether all quotes are well formed. Arrow would read "1"2 as 12, and let an unclosed quote swallow later rows."""
    cell = rf'"(?:[^"]|"")*"| *(?:[^ "{delimiter}\n][^{delimiter}\n]*)?'
    whole = pa.array([content], pa.large_binary())
    return bool(pc.match_substring_regex(whole, rf"\A(?:(?:{cell})[{delimiter}\n])*(?:{cell})\z")[0].as_py())


def _records(file: str, content: bytes, delimiter: str) -> Iterator[Record]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    reader = csv.reader(text, delimiter=delimiter, strict=True, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            limits.require_shape(file, 0, len(record), line)
            yield line, record
            line = reader.line_num + 1
    except csv.Error:
        raise refusal(file, "a quote is misplaced or never closed; quotes must enclose a whole cell", line) from None
