"""Turns the bytes of a CSV, gzipped CSV or Parquet file into columns of text, with each row's line."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from settlement.errors import PROBLEMS_SHOWN, Problem, RefusedInputError
from settlement.feeds.problems import Integers, refusal, to_mask

SUFFIXES = (".csv.gz", ".csv", ".parquet")

_CELL = r'"(?:[^"]|"")*"| *(?:[^ ",\r\n][^,\r\n]*)?'


@dataclass(frozen=True)
class TextTable:
    """A file's cells as text, in which a blank is the empty string.

    In Parquet a line is a row's number, and a column that has no form as text keeps its type.
    """

    header: list[str]
    columns: list[pa.Array]
    lines: Integers


def read_text_table(file: str, content: bytes) -> TextTable:
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise refusal(file, f"the gzip data is damaged or cut short ({error})") from None
    if content.startswith(b"PAR1"):
        return _read_parquet(file, content)
    return _read_csv(file, content.removeprefix(codecs.BOM_UTF8))


def _read_parquet(file: str, content: bytes) -> TextTable:
    try:
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(content)).read()
        # Reading alone lets through text that is not UTF-8, which no later query could open.
        table.validate(full=True)
        header = table.column_names
    except (pa.ArrowException, OSError, ValueError) as error:
        raise refusal(file, f"the Parquet data is damaged or cut short ({str(error).strip()})") from None
    columns = [_as_text(column.combine_chunks()) for column in table.columns]
    return TextTable(header, columns, np.arange(1, table.num_rows + 1, dtype=np.int64))


def _as_text(column: pa.Array) -> pa.Array:
    """A float becomes the shortest text that gives it back, so 0.1 is read as one tenth."""
    try:
        if pa.types.is_timestamp(column.type):
            distinct = column.dictionary_encode()
            return distinct.dictionary.cast(pa.string()).take(distinct.indices).fill_null("")
        return column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        return column


def _read_csv(file: str, content: bytes) -> TextTable:
    if not content or content.isspace():
        raise refusal(file, "the file is empty; expected a header row that names the columns", line=1)
    _require_utf8(file, content)
    has_quotes = b'"' in content
    if has_quotes:
        _require_sound_quotes(file, content)
    _, header = next(_records(file, content))
    if not header:
        raise refusal(file, "the line is blank; expected a header row that names the columns", line=1)
    positions = [str(position) for position in range(len(header))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=positions),
            pyarrow.csv.ParseOptions(ignore_empty_lines=False, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(positions, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid as error:
        _require_well_formed(file, content, len(header))
        raise refusal(file, f"it cannot be read as CSV ({error})") from None
    columns = [column.combine_chunks() for column in table.columns]
    lines = np.arange(1, table.num_rows + 1, dtype=np.int64)
    if has_quotes:
        breaks = sum(np.asarray(pc.count_substring(column, "\n"), dtype=np.int64) for column in columns)
        lines += np.cumsum(breaks) - breaks
    return _without_blank_rows(TextTable(header, [column[1:] for column in columns], lines[1:]))


def _require_utf8(file: str, content: bytes) -> None:
    fault = content.find(b"\0")
    if fault < 0 and not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError as error:
            fault = error.start
    if fault >= 0:
        cause = f"byte 0x{content[fault]:02x} is not UTF-8 text; save the file as CSV UTF-8"
        raise refusal(file, cause, line=content.count(b"\n", 0, fault) + 1)


def _require_sound_quotes(file: str, content: bytes) -> None:
    """Arrow would read "1"2 as 12, and let an unclosed quote swallow the rows after it."""
    whole = pa.array([content], pa.large_binary())
    if not pc.match_substring_regex(whole, rf"\A(?:(?:{_CELL})[,\r\n])*(?:{_CELL})\z")[0].as_py():
        sound = re.match(rf"(?:(?:{_CELL})[,\r\n])*+".encode(), content)
        line = content.count(b"\n", 0, sound.end() if sound else 0) + 1
        raise refusal(file, "a quote is misplaced or never closed; quotes must enclose a whole cell", line)


def _records(file: str, content: bytes) -> Iterator[tuple[int, list[str]]]:
    """The slow, strict reading, used for the header and to find where a malformed file goes wrong."""
    reader = csv.reader(io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline=""), strict=True)
    line = 1
    try:
        for record in reader:
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(file, f"it cannot be read as CSV ({error})", line) from None


def _require_well_formed(file: str, content: bytes, width: int) -> None:
    problems, total = [], 0
    for line, record in _records(file, content):
        if record and len(record) != width:
            total += 1
            if total <= PROBLEMS_SHOWN:
                problems.append(Problem(file, f"it has {len(record)} cells, but the header has {width}", line))
    if problems:
        raise RefusedInputError(problems, total)


def _without_blank_rows(table: TextTable) -> TextTable:
    blank = np.ones(len(table.lines), dtype=np.bool_)
    for column in table.columns:
        blank &= to_mask(pc.equal(pc.binary_length(column), 0))
        if not blank.any():
            return table
    return TextTable(table.header, [column.filter(~blank) for column in table.columns], table.lines[~blank])
