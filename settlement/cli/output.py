"""Results go to stdout as a table, CSV or JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from settlement.cli.messages import harmless, say, tell
from settlement.cli.options import Format
from settlement.common.errors import UsageError
from settlement.common.words import counted
from settlement.rules.calendar import moment_at

if TYPE_CHECKING:
    import pyarrow as pa


Row = Sequence[object]

_MAX_TABLE_ROWS = 2000
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?\Z)[=+\-@\t\r]")


def print_fields(columns: Sequence[str], results: Iterable[object], style: Format) -> None:
    print_rows(columns, ([getattr(result, name) for name in columns] for result in results), style)


def print_record(record: Mapping[str, object], style: Format) -> None:
    """One result. As a table it runs down the page, since it has too many fields to run across."""
    if style is not Format.table:
        print_rows(list(record), [list(record.values())], style)
        return
    width = max(map(len, record))
    for name, value in record.items():
        if isinstance(value, dict):
            value = ", ".join(f"{key} {_for_reading(each)}" for key, each in value.items())
        tell(f"{name:{width}}  {_for_reading(value)}".rstrip())


def print_arrow(table: "pa.Table", style: Format) -> None:
    def values(column: "pa.Array") -> list[object]:
        if not getattr(column.type, "tz", None) or column.type.unit != "us":
            return list(column.to_pylist())
        # Arrow would import pandas to make these, which takes longer than most queries do.
        zone = ZoneInfo(column.type.tz)
        return [None if each is None else moment_at(each, zone) for each in column.view("int64").to_pylist()]

    def rows() -> Iterator[Row]:
        for batch in table.to_batches(10_000):
            try:
                columns = [values(column) for column in batch.columns]
            except OverflowError:
                raise UsageError("A date or time in the result is out of range. Cast it with ::text.") from None
            yield from zip(*columns, strict=True)

    print_rows(table.column_names, rows(), style)


def print_rows(columns: Sequence[str], rows: Iterable[Row], style: Format) -> None:
    if style is Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(_as_cell, columns))
        writer.writerows(map(_as_cell, row) for row in rows)
    elif style is Format.json:
        keys = [name if name not in columns[:at] else f"{name}_{at + 1}" for at, name in enumerate(columns)]
        objects = (json.dumps(_as_json(dict(zip(keys, row, strict=True))), ensure_ascii=False) for row in rows)
        print("[" + ",\n ".join(objects) + "]")
    else:
        _print_table(columns, iter(rows))


def _print_table(columns: Sequence[str], rows: Iterator[Row]) -> None:
    shown = list(islice(rows, _MAX_TABLE_ROWS))
    is_number = [any(type(row[at]) in (int, float, Decimal) for row in shown) for at in range(len(columns))]
    header, *lines = aligned([columns, *([_for_reading(value) for value in row] for row in shown)], is_number)
    print("\n".join([header, "\u2500" * max(map(len, [header, *lines])), *lines]))
    if more := sum(1 for _ in rows):
        say(f"... and {counted(more, 'more row')}. --format csv prints them all.")


def aligned(rows: Sequence[Sequence[str]], is_number: Sequence[bool]) -> list[str]:
    """As wide as it needs: a wrapped or shortened amount is worse than a long line.

    Rich's tables take a millisecond a row, which is most of `status` once there are years of days.
    """
    cells = [[harmless(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, to_the_right: bool) -> str:
        padding = " " * (width - _width(cell))
        return padding + cell if to_the_right else cell + padding

    return ["  ".join(map(padded, row, widths, is_number)).rstrip() for row in cells]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _for_reading(value: object) -> str:
    return format(value, ",f") if isinstance(value, Decimal) else _as_text(value)


def _as_cell(value: object) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula. A negative number is none."""
    text = _as_text(value)
    return f"'{text}" if isinstance(value, str | list | tuple) and _FORMULA.match(text) else text


def _as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case Decimal():
            return format(value, "f")
        case date() | time():
            return value.isoformat()
        case object(months=int(months), days=int(days), nanoseconds=int(nanoseconds)):  # Arrow's interval
            length = timedelta(days, microseconds=nanoseconds // 1000)
            return (f"{months} months, " if months else "") + (str(length) if length.days >= 0 else f"-{-length}")
        case list() | tuple():
            return "; ".join(map(_as_text, value))
        case dict():
            return json.dumps(_as_json(value), ensure_ascii=False)
    return str(value)


def _as_json(value: object) -> object:
    """Decimals become strings, because most JSON readers would turn a number into a float."""
    match value:
        case None | bool() | int() | str():
            return value
        case float() if math.isfinite(value):
            return value
        case list() | tuple() if not hasattr(value, "months"):
            return [_as_json(each) for each in value]
        case dict():
            return {str(key): _as_json(each) for key, each in value.items()}
    return _as_text(value)
