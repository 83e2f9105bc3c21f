"""Reads the sheets of an xlsx workbook. Row numbers serve as line numbers."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers import limits
from settlement.readers.formats.grid import Grid, table_in
from settlement.readers.formats.table import DOTTED, MERGED, UNCALCULATED, Note, TextTable
from settlement.readers.options import ReadingOptions

# openpyxl warns of the styles and extensions that it drops, which a reader of values does not need.
warnings.filterwarnings("ignore", module=r"openpyxl\..*")

_MAX_ROWS = 2**20
_HAS_UNSEEN = re.compile(rb"<(?:\w+:)?(?:f|mergeCell)[\s/>]")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
# Excel stores 24:00 as day 1, which is one of these dates in its 1900 and 1904 date systems.
_DAY_ONE = (date(1900, 1, 1), date(1904, 1, 2))


@dataclass(frozen=True)
class Sheet:
    name: str
    is_hidden: bool
    worksheet: Any


@dataclass
class _Seen:
    """Collects what is lost when cells become text.

    `formats` maps a column and the literal text in its number format, such as "kWh", to the last line that has it.
    """

    formats: dict[tuple[int, str], int] = field(default_factory=dict)
    dotted_texts: list[tuple[int, int]] = field(default_factory=list)

    def look_at(self, row: Iterable[Any], line: int) -> None:
        for position, cell in enumerate(row):
            if isinstance(cell.value, str):
                if "." in cell.value and re.match(DOTTED, cell.value.strip()):
                    self.dotted_texts.append((position, line))
            elif cell.value is not None and (words := _words_of(cell.number_format)):
                self.formats[position, words] = line


@lru_cache(256)
def _words_of(number_format: str) -> str:
    return "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(number_format.partition(";")[0])).strip()


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def sheets_of(file: str, content: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    import openpyxl

    limits.require_size(file, sum(member.file_size for member in archive.infolist()), "unpacked, it is")
    with _refusing_damage(file):
        workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        # openpyxl silently skips a sheet whose data is missing.
        if len(workbook.sheetnames) < len(re.findall(rb"<(?:\w+:)?sheet ", archive.read("xl/workbook.xml"))):
            raise ValueError("a sheet is missing")
        return [Sheet(each.title, each.sheet_state != "visible", each) for each in workbook.worksheets]


def read_sheet(file: str, sheet: Sheet) -> Callable[[ReadingOptions], TextTable]:
    """Reads the cells now. Returns the function that finds the table in them."""
    with _refusing_damage(file):
        seen = _Seen()
        grid = Grid.of(_rows(file, sheet.worksheet, seen))

    def table_by(options: ReadingOptions) -> TextTable:
        table = table_in(file, grid, options, "xlsx", sheet.name)
        shift = len(grid.columns) - len(table.columns)  # The columns of record types are gone.
        notes = (Note(at - shift, line, text) for (at, text), line in seen.formats.items() if line > table.header_line)
        dotted_texts = tuple((at - shift, line) for at, line in seen.dotted_texts)
        return replace(table, notes=(*table.notes, *notes), dotted_texts=dotted_texts)

    return table_by


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        yield
    except (RefusedInputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook can make openpyxl raise anything.
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise refusal(file, f"the workbook is damaged ({cause}); open it and save it again") from None


def _rows(file: str, worksheet: Any, seen: _Seen) -> Iterator[list[str]]:
    uncalculated, merged = _unseen_by_openpyxl(worksheet)
    worksheet.reset_dimensions()  # Some programs state too small a range, and rows beyond it would be lost.
    size = 0
    carried: dict[int, tuple[str, int]] = {}
    for line, row in enumerate(worksheet.iter_rows(), 1):
        if line > _MAX_ROWS:
            raise ValueError("it has more rows than a sheet can")
        cells = [_as_text(cell) for cell in row]
        seen.look_at(row, line)
        filled = dict.fromkeys(uncalculated.get(line, ()), UNCALCULATED)
        for column, last_column, last_line in merged.get(line, ()):
            text = cells[column] if column < len(cells) else ""
            carried[column] = (text, last_line)
            if text[:1].isdigit():  # One number across several hours could be each hour's, or their sum.
                filled |= dict.fromkeys(range(column + 1, min(last_column + 1, limits.MAX_COLUMNS)), MERGED)
        if any(cells):
            filled = {column: text for column, (text, last_line) in carried.items() if line <= last_line} | filled
        for column, text in filled.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        while cells and not cells[-1]:
            cells.pop()
        limits.require_shape(file, line, len(cells), line)
        limits.require_line_length(file, length := sum(map(len, cells)), line)
        limits.require_size(file, size := size + length + len(row), "unpacked, it is")
        yield cells


def _unseen_by_openpyxl(worksheet: Any) -> tuple[dict[int, list[int]], dict[int, list[tuple[int, int, int]]]]:
    """Finds formulas with no stored result, and merged ranges. In streaming mode, openpyxl shows both as blanks.

    Returns two dicts by line: the formulas' columns, and each range's first column, last column and last line. Programs
    that cannot calculate store no result, or store 0 and request a recalculation on opening.
    """
    from defusedxml.ElementTree import iterparse
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with worksheet._get_source() as source:
        xml = source.read()
    zero_is_a_stand_in = b'fullCalcOnLoad="1"' in worksheet.parent._archive.read("xl/workbook.xml")
    uncalculated: dict[int, list[int]] = {}
    merged: dict[int, list[tuple[int, int, int]]] = {}
    line = 0
    elements = iterparse(io.BytesIO(xml)) if _HAS_UNSEEN.search(xml) else ()
    for _, element in elements:
        if element.tag.endswith("}mergeCell"):
            column, first, last_column, last = range_boundaries(element.get("ref"))
            merged.setdefault(first, []).append((column - 1, last_column - 1, last))
        elif element.tag.endswith("}row"):
            line, column = int(element.get("r", line + 1)), 0
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                result = cell.findtext("{*}v")
                is_missing = (
                    result == "0" and zero_is_a_stand_in if result else cell.get("t") not in ("str", "inlineStr")
                )
                if is_missing and cell.find("{*}f") is not None:
                    uncalculated.setdefault(line, []).append(column - 1)
            element.clear()
    return uncalculated, merged


def _as_text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float() if "%" in _LITERAL.sub("", cell.number_format):
            return f"{Decimal(format(value, '.15g')).scaleb(2):f}%"
        case int() | float():
            # A spreadsheet works to 15 digits, and an id such as 007 may be a number with a format.
            text = format(value, ".15g") if isinstance(value, float) else str(value)
            is_padded = text.isdigit() and not cell.number_format.strip("0")
            return text.zfill(len(cell.number_format)) if is_padded else text
        case datetime() if value.date() in _DAY_ONE:
            return _clock(timedelta(days=1, hours=value.hour, minutes=value.minute, seconds=value.second))
        case datetime():
            # Times that were filled down a column drift by milliseconds.
            return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
        case time():
            return _clock(datetime.combine(date.min, value) - datetime.combine(date.min, time()))
        case timedelta():
            return _clock(value)
    return str(value)


def _clock(elapsed: timedelta) -> str:
    minutes, seconds = divmod(round(elapsed.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
