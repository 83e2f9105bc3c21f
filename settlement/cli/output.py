"""The one place that prints. Results go to stdout as a table, CSV or JSON, and messages to stderr."""

import csv
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from settlement.common.commands import Exit, Listing, Progress, Prose
from settlement.common.errors import UsageError
from settlement.common.notices import Notice, with_store
from settlement.common.words import aligned, counted, harmless, near
from settlement.rules.calendar import moment_at
from settlement.store.storage.addresses import as_addressed, store_named

if TYPE_CHECKING:
    import pyarrow as pa


Row = Sequence[object]

_MAX_TABLE_ROWS = 2000
_FORMULA = re.compile(r"(?!-[0-9]+(\.[0-9]+)?\Z)[=+\-@\t\r]")


class Printer(ExitStack):
    """`style` and `store` are set once the command line is parsed. Suggested commands name that store."""

    def __init__(self) -> None:
        super().__init__()
        self.style = "table"
        self.store: str | None = None
        self._advance: Callable[[], None] | None = None

    def print(self, output: Iterable[object]) -> None:
        for each in output:
            match each:
                case Exit():
                    sys.exit(each.value)
                case Progress():
                    self._show_progress(each)
                case Prose() | Path():
                    print(harmless(as_addressed(str(near(each) if isinstance(each, Path) else each))), flush=True)
                case str() | Notice():
                    self.say(str(each))
                case Listing():
                    self._print_listing(each)
                case _:
                    self._print_listing(_as_listing(each))

    def say(self, message: str) -> None:
        print(harmless(as_addressed(with_store(message, store_named(self.store)))), file=sys.stderr)

    def _print_listing(self, listing: Listing) -> None:
        columns, rows = listing.columns, iter(listing.rows)
        if self.style == "csv":
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(map(_as_cell, columns))
            writer.writerows(map(_as_cell, row) for row in rows)
        elif self.style == "json":
            keys = [name if name not in columns[:at] else f"{name}_{at + 1}" for at, name in enumerate(columns)]
            objects = (json.dumps(_as_json(dict(zip(keys, row, strict=True))), ensure_ascii=False) for row in rows)
            print("[" + ",\n ".join(objects) + "]")
        elif listing.is_wide:
            _print_record(columns, next(rows))
        elif (shown := list(islice(rows, _MAX_TABLE_ROWS))) or not listing.is_optional:
            _print_table(columns, shown)
            if more := sum(1 for _ in rows):
                self.say(f"... and {counted(more, 'more row')}. --format csv prints them all.")

    def _show_progress(self, step: Progress) -> None:
        """A bar on a terminal, for more than one step."""
        if not self._advance and step.total > 1 and sys.stderr.isatty():
            from rich import console, progress

            columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
            bar = self.enter_context(progress.Progress(*columns, console=console.Console(stderr=True), transient=True))
            self._advance = partial(bar.advance, bar.add_task(step.label, total=step.total))
        if self._advance:
            self._advance()


def _as_listing(table: "pa.Table") -> Listing:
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

    return Listing(table.column_names, rows())


def _print_record(columns: Sequence[str], row: Row) -> None:
    for name, value in zip(columns, row, strict=True):
        if isinstance(value, dict):
            value = ", ".join(f"{key} {_for_reading(each)}" for key, each in value.items())
        print(harmless(f"{name:{max(map(len, columns))}}  {_for_reading(value)}".rstrip()))


def _print_table(columns: Sequence[str], rows: Sequence[Row]) -> None:
    is_number = [any(type(row[at]) in (int, float, Decimal) for row in rows) for at in range(len(columns))]
    header, *lines = aligned([columns, *([_for_reading(value) for value in row] for row in rows)], is_number)
    print("\n".join([header, "\u2500" * max(map(len, [header, *lines])), *lines]))


def _for_reading(value: object) -> str:
    return format(value, ",f") if isinstance(value, Decimal) else _as_text(value)


def _as_cell(value: object) -> str:
    """Puts an apostrophe before text that a spreadsheet would run as a formula. A negative number is none."""
    text = _as_text(value)
    return f"'{text}" if type(value) in (str, list, tuple) and _FORMULA.match(text) else text


def _as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case str() | int():  # The commonest cases come early.
            return str(value)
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
