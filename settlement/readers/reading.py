"""Reads a table of text as one feed: typed, with its defaults, checked, and without duplicates."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import Problem, RefusedInputError, refusal
from settlement.readers.consistency import Columns, check_curves, check_rule, find_duplicates
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.columns import Layout, lay_out
from settlement.readers.layout.headings import UTC_SUFFIX, is_spp_prices
from settlement.readers.layout.hints import require_same_unit, require_same_zone
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Problems, to_mask
from settlement.readers.values.cells import CellParser, arrow_type
from settlement.readers.values.numbers import find_decimal_mark
from settlement.readers.values.periods import parse_period, period_sources
from settlement.readers.values.spacing import check_spacing
from settlement.readers.values.times import TimeReader
from settlement.schema.declaration import DELETED, Column, Feed, SameAs

_LINES_SHOWN = 10


@dataclass(frozen=True)
class FeedRows:
    """`table` has the feed's columns, then `deleted` and `line`. The rest says how the file was read."""

    table: pa.Table
    format: str
    encoding: str | None
    columns: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def withdraws(self) -> bool:
        return bool(pc.any(self.table[DELETED.name]).as_py())


def read_feed(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> FeedRows:
    if is_spp_prices(text.header):  # SPP does not write by this store's settings.
        options = replace(options, date_order="month_first", decimal_mark=None, columns={})
    layout = lay_out(file, text, feed, options)
    require_same_unit(file, layout.undecorated, layout.ignored, feed)
    problems = Problems(file, layout.lines, layout.headings)
    periods = period_sources(feed.period_column, layout.cells) if feed.period_column else []
    sources = _sources(feed, layout, periods)
    columns = (DELETED, *feed.columns)
    nothing = pa.nulls(len(layout.lines), pa.string())
    cells = {column.name: layout.cells.get(sources.get(column.name, ""), nothing) for column in columns}
    problems.headings |= {name: layout.headings[source] for name, source in sources.items()}

    numeric = {
        each.name: cells[each.name] for each in columns if each.name in sources and each.field.precision_and_scale
    }
    mark = find_decimal_mark(numeric, text.delimiter, options.decimal_mark, problems)
    parser = CellParser(problems, TimeReader(options), mark, is_typed=text.delimiter is None)
    rows: Columns = {}
    for column in columns:
        if column.name not in sources:
            values = pa.nulls(len(layout.lines), arrow_type(column))
        elif column.name == feed.period_column:
            values = parse_period(column.name, layout.cells, parser)
        else:
            values = parser.parse(column, cells[column.name], is_utc=sources[column.name].endswith(UTC_SUFFIX))
        rows[column.name] = _with_default(column, values, rows, parser)

    require_same_zone(file, layout.undecorated, layout.ignored, options.zone, parser.times.assumed_offsets)
    deleted = to_mask(rows[DELETED.name])
    _require_columns(
        file, text, feed, sources, layout, options, only_withdraws=len(deleted) > 0 and bool(deleted.all())
    )
    for column in feed.columns:
        if not column.may_be_blank and cells[column.name].null_count:
            blank = to_mask(cells[column.name].is_null())
            needed = blank if column.name in feed.key else blank & ~deleted
            problems.add(needed, column.name, "is blank; expected a value")
    for rule in feed.rules:
        check_rule(rule, rows, cells, problems)
    problems.raise_any()

    _check_date_order(feed, parser.times, periods, problems)
    if layout.ends_at_hour_24 and parser.times.long_days_numbered:
        cause = f"{min(parser.times.long_days_numbered)} has 25 hours, but the columns end at 24; add a 25th"
        raise refusal(file, f"{cause}, and count the repeated hour as one of them", text.header_line)
    if len(layout.lines):
        check_spacing(feed, rows, periods, parser.times, problems)
    repeated = find_duplicates(feed, rows, cells, problems) if feed.key else np.zeros(len(deleted), np.bool_)
    if feed.is_curve:
        check_curves(feed, rows, cells, repeated, problems)
    problems.raise_any()

    table = pa.table({name: rows[name] for name in (*feed.column_names, DELETED.name)} | {"line": layout.lines})
    remarks = [*layout.remarks, *parser.times.remarks.values(), *problems.remarks]
    return FeedRows(
        table=table.filter(~repeated) if repeated.any() else table,
        format=text.format + (", decimal commas" if mark == "," else ""),
        encoding=text.encoding,
        columns=tuple(_as_read(name, heading) for name, heading in layout.headings.items()),
        remarks=(*_what_was_left_out(feed, layout, layout.lines[repeated].tolist()), *remarks),
    )


def _sources(feed: Feed, layout: Layout, periods: list[str]) -> dict[str, str]:
    """For each column of the feed that the file gives, the name that it has in the layout."""
    sources = {name.removesuffix(UTC_SUFFIX): name for name in layout.cells}
    if feed.period_column and periods:
        sources[feed.period_column] = periods[0]
    return {name: source for name, source in sources.items() if name in (*feed.column_names, DELETED.name)}


def _as_read(name: str, heading: object) -> str:
    return name if heading == name else f"{name} = {heading if isinstance(heading, str) else 'a column per hour'}"


def _require_columns(
    file: str,
    text: TextTable,
    feed: Feed,
    sources: dict[str, str],
    layout: Layout,
    options: ReadingOptions,
    *,
    only_withdraws: bool,
) -> None:
    needed = [c.name for c in feed.columns if c.required and (c.name in feed.key or not only_withdraws)]
    cause = f"this column is missing; {feed.name} needs {', '.join(needed)}"
    if layout.ignored:
        unknown = ", ".join(repr(heading[:40]) for heading in layout.ignored[:_LINES_SHOWN])
        cause += f". If it is among {unknown}, map it under [{options.section}.columns] in settlement.toml"
    if missing := [Problem(file, cause, text.header_line, name) for name in needed if name not in sources]:
        raise RefusedInputError(missing)


def _with_default(column: Column, values: pa.Array, rows: Columns, parser: CellParser) -> pa.Array:
    if column.default is None or not values.null_count:
        return values
    if isinstance(column.default, SameAs):
        defaults = rows[column.default.column]
    else:
        default = replace(parser, decimal_mark=".").parse(column, pa.array([column.default]))
        defaults = default.take(np.zeros(len(values), dtype=np.int8))
    return defaults if values.null_count == len(values) else pc.coalesce(values, defaults)


def _check_date_order(feed: Feed, times: TimeReader, periods: list[str], problems: Problems) -> None:
    if not (doubt := times.doubt_of_order()):
        return
    reading, runs_on_if_swapped = doubt
    if runs_on_if_swapped and feed.is_stored_by_day:
        cause = f"the dates follow one another if read day first, but month first reads {reading}; give --date-order"
        problems.add_first(problems.lines > 0, periods[0], f"{cause} day_first or month_first")
    else:
        problems.remark(f"read {reading}; if dates are day first, give --date-order day_first")


def _what_was_left_out(feed: Feed, layout: Layout, duplicate_lines: list[int]) -> list[str]:
    remarks = []
    if count := len(duplicate_lines):
        lines = ", ".join(map(str, duplicate_lines[:_LINES_SHOWN])) + (", ..." if count > _LINES_SHOWN else "")
        remarks.append(f"dropped {count:,} exact duplicate row{'s' * (count > 1)} (line {lines})")
    if layout.ignored:
        remarks.append(f"ignored {', '.join(map(repr, layout.ignored))}, since {feed.name} has no such column")
    if not len(layout.lines):
        remarks.append("it has a header but no rows")
    return remarks
