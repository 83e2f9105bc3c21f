"""Parses one column of text into its declared type, a whole column at a time."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.database import connect
from settlement.feeds.declaration import Column
from settlement.feeds.problems import Problems, to_mask
from settlement.tariff.calendar import parse_date, parse_time

_TYPES = {
    "VARCHAR": pa.string(),
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "DATE": pa.date32(),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
}
_GRIDS = {"interval_end": (5, "is off the 5-minute grid"), "hour_end": (60, "is not on the hour")}
_BOOLEANS = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(("false", "f", "no", "n", "0"), False)
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$"
# Arrow's parser wraps around on very long numbers, so those never reach it.
_LONGEST_PLAIN_NUMBER = 20


def arrow_type(column: Column) -> pa.DataType:
    digits = column.field.precision_and_scale
    return pa.decimal128(*digits) if digits else _TYPES[column.field.sql_type]


def parse_column(column: Column, cells: pa.Array, zone: ZoneInfo, problems: Problems) -> pa.Array:
    """`cells` are trimmed, and null where blank. A cell that cannot be read is reported and comes back null."""
    target = arrow_type(column)
    if pa.types.is_decimal(target):
        return _parse_numbers(column, cells, problems)
    if column.choices:
        return _parse_distinct(column, cells, partial(_parse_choice, column), problems)
    if pa.types.is_timestamp(target):
        return _parse_distinct(column, cells, partial(_parse_time_on_grid, column, zone), problems)
    if pa.types.is_date(target):
        return _parse_distinct(column, cells, parse_date, problems)
    if pa.types.is_boolean(target):
        return _parse_distinct(column, cells, _parse_boolean, problems)
    return cells


def _parse_distinct(column: Column, cells: pa.Array, parse: Callable[[str], object], problems: Problems) -> pa.Array:
    """A day has a few hundred distinct times however many rows it has, so only those are parsed."""
    encoded = cells.dictionary_encode()
    values: list[object] = []
    causes: dict[str, str] = {}
    for text in encoded.dictionary.to_pylist():
        try:
            values.append(parse(text))
        except ValueError as error:
            values.append(None)
            causes[text] = str(error)
    if causes:
        refused = to_mask(pc.is_in(cells, pa.array(list(causes))))
        problems.add(refused, column.name, lambda row: causes[cells[row].as_py()], cells)
    return pa.array(values, arrow_type(column)).take(encoded.indices)


def _parse_choice(column: Column, text: str) -> str | int:
    for spelling, value in column.choices.items():
        if spelling.lower() == text.lower():
            return value
    raise ValueError(f"is not a known {column.name}; expected one of {', '.join(column.choices)}")


def _parse_boolean(text: str) -> bool:
    if text.lower() not in _BOOLEANS:
        raise ValueError("is neither true nor false")
    return _BOOLEANS[text.lower()]


def _parse_time_on_grid(column: Column, zone: ZoneInfo, text: str) -> datetime:
    moment = parse_time(text, zone)
    if column.name in _GRIDS:
        minutes, cause = _GRIDS[column.name]
        if moment.astimezone(zone).minute % minutes or moment.second or moment.microsecond:
            raise ValueError(cause)
    return moment


def _parse_numbers(column: Column, cells: pa.Array, problems: Problems) -> pa.Array:
    numbers = _cast_if_plain(cells, arrow_type(column))
    if numbers is None:
        numbers = _round_numbers(column, cells, problems)
    if not column.may_be_negative:
        problems.add(to_mask(pc.less(pc.sign(numbers), 0)), column.name, "is negative; expected 0 or more", cells)
    return numbers


def _cast_if_plain(cells: pa.Array, target: pa.DataType) -> pa.Array | None:
    """The fast path, for short numbers that need no rounding."""
    if (pc.max(pc.binary_length(cells)).as_py() or 0) > _LONGEST_PLAIN_NUMBER or _may_have_exponents(cells):
        return None
    try:
        return cells.cast(target)
    except pa.ArrowInvalid:
        return None


def _may_have_exponents(cells: pa.Array) -> bool:
    characters = cells.buffers()[2]
    return characters is not None and bool((np.frombuffer(characters, np.uint8) > ord("9")).any())


def _round_numbers(column: Column, cells: pa.Array, problems: Problems) -> pa.Array:
    target = arrow_type(column)
    is_number = pc.match_substring_regex(cells, _NUMBER)
    cause = "is not a number; expected digits with an optional sign and decimal point, such as -12.5"
    problems.add(to_mask(pc.invert(is_number)), column.name, cause, cells)
    numbers = _rounded(pc.if_else(is_number, cells, None), target)
    cause = f"is too large to settle; the limit is {10 ** (target.precision - target.scale):,}"
    problems.add(to_mask(is_number) & to_mask(numbers.is_null()), column.name, cause, cells)
    return numbers


def _rounded(cells: pa.Array, target: pa.DataType) -> pa.Array:
    """DuckDB rounds text to a decimal half away from zero, and gives null for what does not fit."""
    with connect() as connection:
        connection.register("cells", pa.table({"cell": cells}))
        query = f"select try_cast(cell as decimal({target.precision}, {target.scale})) from cells"
        return connection.sql(query).to_arrow_table().column(0).combine_chunks()
