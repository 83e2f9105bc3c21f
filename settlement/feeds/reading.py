"""Reads a file's text as one feed: typed, with its defaults, checked, and without duplicates."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import Problem, RefusedInputError
from settlement.feeds.cells import arrow_type, parse_column
from settlement.feeds.consistency import Columns, check_curves, check_rule, find_duplicates
from settlement.feeds.declaration import DELETED, Column, Feed, SameAs
from settlement.feeds.formats import TextTable
from settlement.feeds.naming import plain_name
from settlement.feeds.problems import Problems, refusal, to_mask


@dataclass(frozen=True)
class FeedRows:
    """`table` has the feed's columns, then `deleted` and `line`."""

    table: pa.Table
    duplicate_lines: list[int]
    ignored_columns: list[str]

    @property
    def withdraws(self) -> bool:
        return bool(pc.any(self.table[DELETED.name]).as_py())


def read_feed(file: str, text: TextTable, feed: Feed, zone: ZoneInfo) -> FeedRows:
    columns = (DELETED, *feed.columns)
    given, ignored = _match_header(file, text, {column.name for column in columns})
    cells = {column.name: given.get(column.name, pa.nulls(len(text.lines), pa.string())) for column in columns}
    problems = Problems(file, text.lines)

    rows: Columns = {}
    for column in columns:
        if column.name in given:
            values = parse_column(column, cells[column.name], zone, problems)
        else:
            values = pa.nulls(len(text.lines), arrow_type(column))
        rows[column.name] = _with_default(column, values, rows, zone, problems)

    deleted = to_mask(rows[DELETED.name])
    _require_columns(file, feed, given, only_withdraws=len(deleted) > 0 and bool(deleted.all()))
    for column in feed.columns:
        if not column.may_be_blank and cells[column.name].null_count:
            blank = to_mask(cells[column.name].is_null())
            needed = blank if column.name in feed.key else blank & ~deleted
            problems.add(needed, column.name, "is blank; expected a value")
    for rule in feed.rules:
        check_rule(rule, rows, cells, problems)
    problems.raise_any()

    repeated = find_duplicates(feed, rows, cells, problems)
    if feed.is_curve:
        check_curves(feed, rows, cells, repeated, problems)
    problems.raise_any()

    table = pa.table({name: rows[name] for name in (*feed.column_names, DELETED.name)} | {"line": text.lines})
    return FeedRows(table.filter(~repeated) if repeated.any() else table, text.lines[repeated].tolist(), ignored)


def _match_header(file: str, text: TextTable, known: set[str]) -> tuple[Columns, list[str]]:
    given, ignored = {}, []
    for heading, cells in zip(text.header, text.columns, strict=True):
        name = plain_name(heading)
        if name in given:
            raise refusal(file, "the header names this column twice", 1, name)
        if name in known:
            if not pa.types.is_string(cells.type):
                raise refusal(file, f"its type, {cells.type}, is not text, a number or a time", column=name)
            given[name] = _trimmed(cells)
        else:
            ignored.append(heading)
    return given, ignored


def _trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim_whitespace(cells)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def _require_columns(file: str, feed: Feed, given: Columns, *, only_withdraws: bool) -> None:
    needed = [c.name for c in feed.columns if c.required and (c.name in feed.key or not only_withdraws)]
    cause = f"this column is missing; {feed.name} needs {', '.join(needed)}"
    if missing := [Problem(file, cause, 1, name) for name in needed if name not in given]:
        raise RefusedInputError(missing)


def _with_default(column: Column, values: pa.Array, rows: Columns, zone: ZoneInfo, problems: Problems) -> pa.Array:
    if column.default is None or not values.null_count:
        return values
    if isinstance(column.default, SameAs):
        defaults = rows[column.default.column]
    else:
        default = parse_column(column, pa.array([column.default]), zone, problems)
        defaults = default.take(np.zeros(len(values), dtype=np.int8))
    return defaults if values.null_count == len(values) else pc.coalesce(values, defaults)
