"""Reads a text table as one feed, by its description: applies types and defaults, and checks the rows."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.combining import UNROUNDED, how_converted, in_feed_terms
from settlement.readers.consistency import (
    Columns,
    check_curves,
    check_rule,
    find_duplicates,
    find_stated_totals,
    find_totals,
)
from settlement.readers.description import DAY_COLUMNS, UTC_SUFFIX, Description
from settlement.readers.formats.table import TextTable
from settlement.readers.inference.channels import channel_in
from settlement.readers.inference.describing import describe
from settlement.readers.inference.headings import is_spp_prices
from settlement.readers.layout.columns import lay_out
from settlement.readers.layout.layout import SIGN, SPREAD, Layout, period_sources
from settlement.readers.layout.statements import require_units, require_whole_prices, require_zone
from settlement.readers.netting import net_directions, require_no_register, take_differences
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Mask, Problems, lines_named, to_mask
from settlement.readers.values.cells import CellParser, arrow_type
from settlement.readers.values.gaps import blank_out, call_out_stand_ins, drop_spare_hours
from settlement.readers.values.mixed import parse_mixed
from settlement.readers.values.numbers import as_percentages, decimal_mark_of, require_exact_floats
from settlement.readers.values.periods import parse_moments, parse_period
from settlement.readers.values.spacing import check_date_order, check_spacing
from settlement.readers.values.times import TimeReader
from settlement.readers.values.units import unit_of
from settlement.rules.feeds import DELETED, Column, Feed, SameAs

_HEADINGS_SHOWN = 10
_CHANNEL_LABEL = re.compile(r"\b(?:channel|direction|flow)\b(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class FeedRows:
    """The parsed rows of one table, and how it was read.

    `table` has the feed's columns, then `deleted` and `line`, and `last_line` if rows were combined. `names` has the
    distinct values of each id column. `channel` is set if the rows say that they are delivered or received energy.
    """

    table: pa.Table
    format: str
    encoding: str | None
    columns: tuple[str, ...]
    remarks: tuple[str, ...]
    description: Description
    names: dict[str, pa.Array] = field(default_factory=dict)
    channel: str | None = None

    @property
    def withdraws(self) -> bool:
        return bool(pc.any(self.table[DELETED.name]).as_py())


def read_feed(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> FeedRows:
    if is_spp_prices(text.header):  # SPP's files have a fixed notation, whatever the store's settings say.
        options = replace(options, date_order="month_first", decimal_mark=None, columns={})
    if misfit := options.source.misfit(feed):
        raise refusal(file, f"[ingest.sources.{options.source_name}] describes it, but {misfit}")
    description, text = describe(file, text, feed, options)
    layout = lay_out(file, text, feed, description)
    drop_spare_hours(feed, layout, TimeReader(options))
    require_whole_prices(file, layout, feed)
    for key in require_units(file, layout, feed, options):
        layout.cells[key] = as_percentages(layout.cells[key])
    problems = Problems(file, layout.lines, layout.headings)
    lost = blank_out(feed, layout, options, problems)
    sources = _sources(feed, layout)
    problems.headings |= {name: layout.headings[source] for name, source in sources.items()}
    parser = CellParser(problems, TimeReader(options), decimal_mark_of(feed, layout, options, problems))
    rows = _parsed(feed, layout, sources, parser)
    require_zone(file, layout, options, parser.times.assumed)

    deleted = to_mask(rows[DELETED.name])
    _require_columns(file, feed, sources, layout, only_withdraws=len(deleted) > 0 and bool(deleted.all()))
    nothing = pa.nulls(len(layout.lines), pa.string())
    cells = {name: layout.cells.get(sources.get(name, ""), nothing) for name in rows}
    stated = find_stated_totals(rows, layout, problems) if feed.keeps_repeats else np.zeros_like(deleted)
    _require_values(feed, layout, sources, deleted | lost, stated, problems)
    for rule in feed.rules:
        check_rule(rule, rows, cells, problems)
    problems.raise_any()

    check_date_order(feed, layout, parser.times, problems)
    totals = stated | find_totals(feed, rows, parser.names, problems)
    if SIGN in layout.cells and feed.keeps_repeats:
        rows["amount"] = pc.if_else(layout.cells[SIGN], pc.negate(rows["amount"]), rows["amount"])
    elif SIGN in layout.cells:
        rows[SIGN] = cells[SIGN] = layout.cells[SIGN]
    repeated = find_duplicates(feed, rows, cells, layout, totals, problems)
    if feed.is_curve:
        check_curves(feed, rows, cells, repeated, problems)
    if len(layout.lines):
        check_spacing(feed, rows, repeated, layout, parser.times, problems)
    problems.raise_any()
    kept, step = ~(repeated | totals), description.period or feed.step
    unit = description.given_unit or next(filter(None, map(unit_of, feed.columns)), None)
    if step and description.readings == "register":
        lost = lost | take_differences(feed, rows, kept & ~lost, step, problems)
    elif step and feed.is_measured and feed.value_column and unit and unit.is_energy and not description.readings:
        require_no_register(feed, rows, kept & ~lost, layout, step, problems)
    if SIGN in rows:
        kept, lost = net_directions(feed, rows, kept, lost)
    problems.raise_any()
    if any(values.type == UNROUNDED for values in rows.values()):
        table = in_feed_terms(feed, rows, kept, lost, options, problems)
        problems.raise_any()
    else:
        table, left_out = pa.table(rows | {"line": layout.lines}), ~kept | lost
        table = table.filter(~left_out) if left_out.any() else table

    channel = _channel_of(feed, layout)
    described = [how_converted(feed, options)] if options.source_name else []
    left = _what_was_left_out(feed, layout, layout.lines[repeated].tolist())
    return FeedRows(
        table=table.select([*feed.column_names, DELETED.name, *table.column_names[len(rows) :]]),
        format=text.format + (", decimal commas" if parser.decimal_mark == "," else ""),
        encoding=text.encoding,
        columns=_as_read(layout),
        remarks=(*described, *left, *layout.remarks, *parser.times.remarks.values(), *problems.remarks),
        names=parser.names,
        description=description,
        channel=channel,
    )


def _channel_of(feed: Feed, layout: Layout) -> str | None:
    """The one channel that a column of one word, a title or the heading of the values names."""
    text = layout.undecorated
    for cells in (text.columns[at] for at in layout.unread if pa.types.is_string(text.columns[at].type)):
        word = cells[0].as_py() if len(cells) and feed.is_measured else ""
        if len(word) < 30 and (channel := channel_in(word)) and len(cells.unique()) == 1:
            layout.remarks.append(f"took its one channel, {word.strip()!r}, for the net figure")
            return channel
    labelled = (found[1] for _, title in text.titles if (found := _CHANNEL_LABEL.search(title)))
    return channel_in(" ".join((*labelled, *(each.text for each in layout.said.get(feed.value_column or "", [])))))


def _sources(feed: Feed, layout: Layout) -> dict[str, str]:
    """Maps each feed column that the file supplies to its key in `layout.cells`."""
    sources = {name.removesuffix(UTC_SUFFIX): name for name in layout.cells}
    if feed.time == "mixed":  # The reader of those periods says what is blank.
        times = [name for name in (*DAY_COLUMNS, *period_sources("mixed", layout.cells)) if name in layout.cells]
        sources |= {"operating_day": times[0]} if times else {}
    if feed.period_column and (periods := period_sources(feed.period_column, layout.cells)):
        sources[feed.period_column] = periods[0]
    return {name: source for name, source in sources.items() if name in (*feed.column_names, DELETED.name)}


def _parsed(feed: Feed, layout: Layout, sources: dict[str, str], parser: CellParser) -> Columns:
    source, rows = parser.times.options.source, Columns()
    periods = parse_mixed(feed, layout, parser) if feed.time == "mixed" else {}
    for column in (DELETED, *feed.columns):
        terms, target = layout.terms_of(column.name), arrow_type(column)
        if (
            unit_of(column) and (source.unit or source.period or layout.terms or SIGN in layout.cells)
        ) or column.name in layout.terms:
            target = UNROUNDED
        if column.name in periods:
            values = periods[column.name]
        elif column.name not in sources:
            values = pa.nulls(len(layout.lines), target)
        elif column.name == feed.period_column:
            values = parse_period(feed, layout, parser)
        elif pa.types.is_timestamp(target):
            values = parse_moments(sources[column.name], layout, parser)
        elif pa.types.is_decimal(target):
            values = _sum_of_terms(column, terms, layout, target, parser)
        else:
            values = parser.parse(column, layout.cells[column.name])
        rows[column.name] = _with_default(column, values, rows, parser)
    return rows


def _sum_of_terms(
    column: Column, terms: dict[str, int], layout: Layout, target: pa.DataType, parser: CellParser
) -> pa.Array:
    total = None
    for key, sign in terms.items():
        values = parser.numbers(key, layout.cells[key], target, unit=column.field.unit)
        if layout.undecorated.floats:
            require_exact_floats(key, layout, target.scale, parser.problems)
        if "MW" in column.field.unit:
            call_out_stand_ins(column.name, values, parser.problems)
        if sign < 0:
            values = pc.negate(values)
            if pc.min(pc.sign(values)).as_py() != -1 and pc.max(pc.sign(values)).as_py() == 1:
                parser.problems.remark(
                    f"subtracted {layout.headings[key]}, though it is negative already; check the sign"
                )
        total = values if total is None else pc.add(total, values).cast(target, safe=False)
    if not column.may_be_negative:
        negative = to_mask(pc.less(pc.sign(total), 0))
        parser.problems.add(negative, column.name, "is negative; expected 0 or more", layout.cells[column.name])
    return total


def _with_default(column: Column, values: pa.Array, rows: Columns, parser: CellParser) -> pa.Array:
    if column.default is None or not values.null_count:
        return values
    if isinstance(column.default, SameAs):
        defaults = rows[column.default.column].cast(values.type)
    else:
        text = pa.array([column.default])
        default = text.cast(values.type) if pa.types.is_decimal(values.type) else parser.parse(column, text)
        defaults = default.take(np.zeros(len(values), dtype=np.int8))
    return defaults if values.null_count == len(values) else pc.coalesce(values, defaults)


def _require_columns(file: str, feed: Feed, sources: dict[str, str], layout: Layout, *, only_withdraws: bool) -> None:
    wanted = [each.name for each in feed.columns if each.required or not each.may_be_blank]
    needed = [name for name in wanted if name in feed.key or not only_withdraws]
    if not (missing := [name for name in needed if name not in sources]):
        return
    cause = f"{'these columns are' if missing[1:] else 'this column is'} missing; {feed.name} needs {', '.join(needed)}"
    if {feed.subject_column, feed.value_column} == set(missing) and len(layout.ignored) > 1:
        cause += ". If it has a column per location, it needs a row per location and period, or a description"
    elif missing == ["stage"]:
        cause += ". Put the stage in the file's name, mapping theirs under [reconcile.stages], or in its `values`"
    elif layout.ignored:
        unknown = ", ".join(repr(heading[:40]) for heading in layout.ignored[:_HEADINGS_SHOWN])
        cause += f". The file has {unknown} instead; describe its source in settlement.toml"
    raise refusal(file, cause, layout.undecorated.header_line, ", ".join(missing))


def _require_values(
    feed: Feed, layout: Layout, sources: dict[str, str], excused: Mask, totals: Mask, problems: Problems
) -> None:
    for column in (each for each in feed.columns if feed.time != "mixed" or each.name != "operating_day"):
        keys = layout.terms.get(column.name) or ([sources[column.name]] if column.name in sources else [])
        for key in keys:
            if (not column.may_be_blank or (len(keys) > 1 and not feed.is_measured)) and layout.cells[key].null_count:
                blank = to_mask(layout.cells[key].is_null()) & ~totals
                problems.add(blank if column.name in feed.key else blank & ~excused, key, "is blank; expected a value")


def _as_read(layout: Layout) -> tuple[str, ...]:
    added = {key for terms in layout.terms.values() for key in terms} - layout.terms.keys()
    shown = []
    for name, heading in layout.headings.items():
        if name in layout.terms:
            signed = (f"{'-' if sign < 0 else '+'} {layout.headings[key]}" for key, sign in layout.terms[name].items())
            heading = " ".join(signed).removeprefix("+ ")
        elif not isinstance(heading, str):
            heading = f"a column per {(layout.spread_over or SPREAD).removesuffix('_ending')}"
        if name not in added:
            shown.append(name if heading == name else f"{name} = {heading}")
    return tuple(shown)


def _what_was_left_out(feed: Feed, layout: Layout, duplicate_lines: list[int]) -> list[str]:
    remarks = []
    if count := len(duplicate_lines):
        remarks.append(f"dropped {count:,} exact duplicate row{'s' * (count > 1)} ({lines_named(duplicate_lines)})")
    if layout.ignored:
        remarks.append(f"ignored {', '.join(map(repr, layout.ignored))}, since {feed.name} has no such column")
    if not len(layout.lines):
        remarks.append("it has a header but no rows")
    return remarks
