"""Parses one column of text into its declared type, a whole column at a time."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.description import DecimalMark
from settlement.readers.formats.table import MERGED, UNCALCULATED
from settlement.readers.problems import FaultOfFileError, Problems, to_mask
from settlement.readers.values.numbers import parse_numbers
from settlement.readers.values.times import TimeReader
from settlement.rules.feeds import Column

TIMESTAMP = pa.timestamp("us", "UTC")

_TYPES = {"VARCHAR": pa.string(), "BOOLEAN": pa.bool_(), "INTEGER": pa.int32(), "DATE": pa.date32()}
BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(("false", "f", "no", "n", "0"), False)
_NAMES = (
    *("location", "participant", "node", "price_node", "zone", "common_bus"),
    *("asset_owner", "settlement_location", "host_location", "path", "provided_to", "source", "sink"),
)
_ROUNDED_BY_EXCEL = r"^\d[.,]\d{1,5}E\+\d\d$"
_SPREADSHEET_ERRORS = pa.array(
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", UNCALCULATED, MERGED]
)
_WORDS_FOR_NOTHING = pa.array(["NULL", "null", "N/A", "n/a", "NaN", "nan", "None", "none", "-"])


def arrow_type(column: Column) -> pa.DataType:
    digits = column.field.precision_and_scale
    return pa.decimal128(*digits) if digits else (_TYPES | {"TIMESTAMPTZ": TIMESTAMP})[column.field.sql_type]


@dataclass(frozen=True)
class CellParser:
    """Parses columns of trimmed cells, null where blank. An invalid cell is reported to `problems` and becomes null.

    `names` collects the distinct values of each id column.
    """

    problems: Problems
    times: TimeReader
    decimal_mark: DecimalMark = "."
    names: dict[str, pa.Array] = field(default_factory=dict)

    def numbers(self, name: str, cells: pa.Array, target: pa.DataType, *, unit: str) -> pa.Array:
        return parse_numbers(name, cells, target, self.decimal_mark, self.problems, unit=unit)

    def parse(self, column: Column, cells: pa.Array) -> pa.Array:
        """Parses choices, dates, booleans, whole numbers or text. Decimals and times have their own parsers."""
        name, target = column.name, arrow_type(column)
        if column.choices:
            return self.each_distinct(name, cells, partial(_parse_choice, column), target)
        if pa.types.is_date(target):
            return self.each_distinct(name, cells, self.times.date_of, target)
        if pa.types.is_boolean(target):
            return self.each_distinct(name, cells, _parse_boolean, target)
        if pa.types.is_integer(target):
            return self.each_distinct(name, cells, partial(_parse_whole_number, name), target)
        if name in _NAMES and not column.required:  # Otherwise two resources with the bus "NULL" would share a bus.
            nothing = to_mask(pc.is_in(cells, _WORDS_FOR_NOTHING))
            self.problems.add(nothing, name, "would be read as a name; leave the cell blank if there is none", cells)
        return self._as_text(name, cells)

    def each_distinct(
        self,
        name: str,
        cells: pa.Array,
        parse: Callable[[str], object],
        target: pa.DataType,
        shown: pa.Array | None = None,
    ) -> pa.Array:
        """Parses each distinct value once. A day has only a few hundred distinct times, however many rows it has."""
        encoded = cells.dictionary_encode()
        values: list[object] = []
        causes: dict[str, str] = {}
        fix = None
        for text in encoded.dictionary.to_pylist():
            try:
                values.append(parse(text))
            except FaultOfFileError as error:
                rows = to_mask(pc.equal(cells, text))
                self.problems.add_first(rows, name, str(error), cells if shown is None else shown, error.fix)
                return pa.nulls(len(cells), target)
            except ValueError as error:
                values.append(None)
                causes[text], fix = str(error), fix or getattr(error, "fix", None)
        if causes:
            refused = to_mask(pc.is_in(cells, pa.array(list(causes))))
            self.problems.add(
                refused, name, lambda row: causes[cells[row].as_py()], cells if shown is None else shown, fix
            )
        return pa.array(values, target).take(encoded.indices)

    def _as_text(self, name: str, cells: pa.Array) -> pa.Array:
        distinct = cells.unique()
        if pc.any(pc.is_in(distinct, _SPREADSHEET_ERRORS)).as_py():
            errors = to_mask(pc.is_in(cells, _SPREADSHEET_ERRORS))
            self.problems.add(errors, name, "is a spreadsheet's error; correct the formula that gave it", cells)
        if pc.any(pc.match_substring_regex(distinct, r"""^(="|'\d)""")).as_py():  # So that Excel keeps leading zeros.
            cells = self.each_distinct(name, cells, _unguarded, pa.string())
            distinct = cells.unique()
        if not pc.all(pc.string_is_ascii(distinct)).as_py():  # Unicode has two ways to encode an accented letter.
            cells = self.each_distinct(name, cells, _composed, pa.string())
            distinct = cells.unique()
        if name.endswith("_id") and pc.any(pc.match_substring_regex(distinct, _ROUNDED_BY_EXCEL)).as_py():
            cause = "is a long number that a spreadsheet has rounded; format the column as text, and export it again"
            self.problems.add(to_mask(pc.match_substring_regex(cells, _ROUNDED_BY_EXCEL)), name, cause, cells)
        if name in _NAMES or name.endswith("_id"):
            self.names[name] = distinct.drop_null()
        if name in _NAMES:
            self._remark_on_look_alikes(name, distinct)
        return cells

    def _remark_on_look_alikes(self, name: str, distinct: pa.Array) -> None:
        """Ids match exactly, so a typo would silently create a second participant or zone."""
        names = distinct.drop_null()
        loose = pc.utf8_ltrim(pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(names, "NFKC")), "."), "0")
        first = np.asarray(pc.index_in(loose, loose))
        for at in np.flatnonzero(first != np.arange(len(names)))[:1]:
            pair = f"{names[first[at]].as_py()!r} and {names[at].as_py()!r}"
            self.problems.remark(f"{pair} look alike, but are read as two values of {name}")


def _unguarded(text: str) -> str:
    guarded = re.fullmatch(r'="((?:[^"]|"")+)"', text)
    return guarded[1].replace('""', '"') if guarded else re.sub(r"^'(?=\d[\w.-]*$)", "", text)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _loosely(text: str) -> str:
    return re.sub(r"(?<=[a-z])[\s_-]+|(?<=\d)\.0+$", "", text.lower())


def _parse_choice(column: Column, text: str) -> str | int:
    for spelling, value in column.choices.items():
        if _loosely(spelling) == _loosely(text):
            return value
    raise ValueError(f"is not a known {column.name}; expected one of {', '.join(column.choices)}")


def _parse_whole_number(name: str, text: str) -> int:
    """It may follow its column's name, as in "Invoice 000021"."""
    if found := re.fullmatch(rf"(?i:{name} *)?([-+]?0*[0-9]{{1,9}})(\.0+)?", text):
        return int(found[1])
    raise ValueError("is not a whole number of up to 9 digits")


def _parse_boolean(text: str) -> bool:
    if _loosely(text) not in BOOLEANS:
        raise ValueError("is neither true nor false")
    return BOOLEANS[_loosely(text)]
