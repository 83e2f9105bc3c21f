"""Reads a text table as one feed, by its description: applies types and defaults, and checks the rows."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.common.words import counted
from settlement.readers.combining import UNROUNDED, how_converted, in_feed_terms, multiplied
from settlement.readers.consistency import (
    Columns,
    check_curves,
    check_rule,
    find_duplicates,
    find_superseded,
    made_ids,
)
from settlement.readers.description import DAY_COLUMNS, UTC_SUFFIX, Description
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.columns import lay_out
from settlement.readers.layout.describing import describe
from settlement.readers.layout.layout import PART, SIGN, SPREAD, VERSION, Layout, main_value, period_sources
from settlement.readers.layout.statements import (
    require_currency,
    require_units,
    require_whole_prices,
    require_zone,
    units_stated,
)
from settlement.readers.layout.titles import require_harmless_titles
from settlement.readers.netting import add_up_parts, require_no_register, take_differences
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, Mask, Problems, lines_named, to_mask
from settlement.readers.values.cells import CellParser, arrow_type
from settlement.readers.values.channels import channel_in
from settlement.readers.values.gaps import blank_out, call_out_stand_ins, drop_spare_hours
from settlement.readers.values.mixed import parse_mixed
from settlement.readers.values.numbers import as_percentages, decimal_mark_of, require_exact_floats
from settlement.readers.values.periods import mark_repeated_labels, parse_moments, parse_period
from settlement.readers.values.spacing import check_date_order, check_spacing
from settlement.readers.values.times import DateAloneError, Reading, TimeReader
from settlement.readers.values.units import unit_of
from settlement.readers.values.zones import zones_in_title
from settlement.rules.feeds import DELETED, Column, Feed, SameAs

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
    states_unit: bool = False
    states_zone: bool = False

    @property
    def withdraws(self) -> bool:
        return bool(pc.any(self.table[DELETED.name]).as_py())


def read_feed(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> FeedRows:
    if misfit := options.source.misfit(feed):
        raise refusal(file, f"[ingest.sources.{options.source_name}] describes it, but {misfit}")
    options, text = describe(file, text, feed, options)
    return _Reading(file, lay_out(file, text, feed, options), feed, options).rows_read()


class _Reading:
    """The steps from a table's cells to the feed's rows. `lost` flags the rows that have no reading."""

    def __init__(self, file: str, layout: Layout, feed: Feed, options: ReadingOptions) -> None:
        self.file, self.layout, self.feed, self.options, self.source = file, layout, feed, options, options.source
        value = main_value(feed)
        # These take a row's direction and its multiplier, and are summed if rows add up.
        self.values = [each.name for each in feed.numbers if each.name == value or each.default == SameAs(value or "")]
        self.adds_up = not feed.keeps_repeats and (
            self.source.add_up or (PART in layout.cells and feed.is_stored_by_day)
        )
        self._check_what_it_says()
        self.problems = Problems(file, layout.lines, layout.headings)
        self.lost = blank_out(feed, layout, options, self.problems)
        self.sources = _sources(feed, layout)
        self.problems.headings |= {name: layout.headings[source] for name, source in self.sources.items()}
        mark = decimal_mark_of(feed, layout, options, self.problems)
        self.parser = CellParser(self.problems, TimeReader(options), mark)
        self.rows = Columns()

    def rows_read(self) -> FeedRows:
        feed, layout, times = self.feed, self.layout, self.parser.times
        self._parse()
        require_zone(self.file, layout, self.options, times.assumed)
        self._check_each_row()
        if VERSION in layout.cells:
            self._keep_latest()
        repeated = self._check_across_rows()
        table = self._in_feed_terms(~repeated)
        remarks = [each.remark for each in self.options.shipped if each.remark]
        remarks += [how_converted(feed, self.options)] if self.options.source_name else []
        if lines := layout.lines[repeated].tolist():
            remarks.append(f"dropped {counted(len(lines), 'exact duplicate row')} ({lines_named(lines)})")
        remarks += [] if len(layout.lines) else ["it has a header but no rows"]
        text, value = layout.undecorated, next((each for each in feed.numbers if each.name in self.values), None)
        return FeedRows(
            table=table.select([*feed.column_names, DELETED.name, *table.column_names[len(self.rows) :]]),
            format=text.format + (", decimal commas" if self.parser.decimal_mark == "," else ""),
            encoding=text.encoding,
            columns=_as_read(layout),
            remarks=(*remarks, *layout.remarks, *times.remarks.values(), *self.problems.remarks),
            names=self.parser.names,
            description=self.source,
            channel=_channel_of(feed, layout),
            states_unit=bool(value and units_stated(self.file, layout, value, feed)),
            states_zone=not times.assumed or any(zones_in_title(caption) for _, _, caption in text.captions),
        )

    def _check_what_it_says(self) -> None:
        """Holds the file's own units, currency and kind of price against those that it is read with."""
        file, layout, feed = self.file, self.layout, self.feed
        if (self.source.multiplier or self.source.add_up) and not self.values:
            raise refusal(file, f"its description multiplies or adds up, but {feed.name} has no single value")
        drop_spare_hours(feed, layout, TimeReader(self.options))
        if self.source.hours == "clock":
            mark_repeated_labels(feed, layout)
        require_harmless_titles(file, layout, feed, self.source)
        require_whole_prices(file, layout, feed)
        require_currency(file, layout, feed, self.options)
        for key in require_units(file, layout, feed, self.options):
            layout.cells[key] = as_percentages(layout.cells[key])

    def _parse(self) -> None:
        feed, layout, parser, source = self.feed, self.layout, self.parser, self.source
        periods = parse_mixed(feed, layout, parser) if feed.time == "mixed" else {}
        for column in (DELETED, *feed.columns):
            name, target = column.name, arrow_type(column)
            is_converted = unit_of(column) and (source.unit or source.period or layout.terms)
            if is_converted or name in layout.terms or (name in self.values and (self.adds_up or source.multiplier)):
                target = UNROUNDED
            if name in periods:
                values = periods[name]
            elif name not in self.sources:
                values = pa.nulls(len(layout.lines), target)
            elif name == feed.period_column:
                values = parse_period(feed, layout, parser)
            elif pa.types.is_timestamp(target):
                values = parse_moments(self.sources[name], layout, parser)
            elif pa.types.is_decimal(target):
                values = self._sum_of_terms(column, target)
            else:
                values = parser.parse(column, layout.cells[name])
            self.rows[name] = self._with_default(column, values)

    def _sum_of_terms(self, column: Column, target: pa.DataType) -> pa.Array:
        """Of a debit and a credit column, a row fills only one. A meter's channels must all have their reading."""
        layout, terms, total = self.layout, self.layout.terms_of(column.name), None
        for key, sign in terms.items():
            values = self.parser.numbers(key, layout.cells[key], target, unit=column.field.unit)
            if layout.undecorated.floats:
                require_exact_floats(key, layout, arrow_type(column).scale, self.problems)
            if "MW" in column.field.unit:
                call_out_stand_ins(column.name, values, self.problems)
            if sign < 0:
                as_added = Fix("columns", {layout.headings[key]: column.name}, "its values have their own minus")
                self._require_not_negated(key, values, np.full(len(values), 1 in terms.values()), as_added)
                values = pc.negate(values)
            added = values if total is None else pc.add(total, values).cast(target, safe=False)
            total = added if total is None or self.feed.is_measured else pc.coalesce(added, total, values)
        if self.source.multiplier and column.name in self.values:
            total = multiplied(total, self.source.multiplier)
        return total

    def _require_not_negated(self, key: str, values: pa.Array, is_subtracted: Mask, fix: Fix | None = None) -> None:
        signs = np.asarray(pc.sign(values).cast(pa.int8()).fill_null(0)) * is_subtracted
        if signs.max(initial=0) <= 0:
            cause = "is to be subtracted, but is negative already, as all such values are; describe it as added"
            self.problems.add_first(signs < 0, key, cause, self.layout.cells[key], fix)

    def _with_default(self, column: Column, values: pa.Array) -> pa.Array:
        if column.default is None or not values.null_count:
            return values
        if isinstance(column.default, SameAs):
            defaults = self.rows[column.default.column].cast(values.type)
        else:
            text = pa.array([column.default])
            default = text.cast(values.type) if pa.types.is_decimal(values.type) else self.parser.parse(column, text)
            defaults = default.take(np.zeros(len(values), dtype=np.int8))
        return defaults if values.null_count == len(values) else pc.coalesce(values, defaults)

    @property
    def _cells(self) -> Columns:
        """The cells that each column was read from."""
        nothing = pa.nulls(len(self.layout.lines), pa.string())
        return {name: self.layout.cells.get(self.sources.get(name, name), nothing) for name in self.rows}

    def _check_each_row(self) -> None:
        feed, layout, problems = self.feed, self.layout, self.problems
        excused = to_mask(self.rows[DELETED.name]) | self.lost
        for column in (each for each in feed.columns if feed.time != "mixed" or each.name != "operating_day"):
            keys = list(layout.terms.get(column.name) or filter(None, [self.sources.get(column.name)]))
            if not column.may_be_blank and any(layout.cells[key].null_count for key in keys):
                blanks = {key: to_mask(layout.cells[key].is_null()) for key in keys}
                if not feed.is_measured:
                    blanks = {keys[0]: np.logical_and.reduce(list(blanks.values()))}
                for key, blank in blanks.items():
                    problems.add(
                        blank if column.name in feed.key else blank & ~excused, key, "is blank; expected a value"
                    )
        for rule in feed.rules:
            check_rule(rule, self.rows, self._cells, problems)
        problems.raise_any()
        check_date_order(feed, layout, self.parser.times, problems)
        if not self.adds_up:
            self._apply_directions()
        if feed.makes_ids:
            self.rows[feed.key[0]] = made_ids(feed, self.rows)

    def _apply_directions(self) -> None:
        for name in self.values if SIGN in self.layout.cells else ():
            is_subtracted = self.layout.cells[SIGN]
            if name in self.layout.cells and is_subtracted.false_count:
                self._require_not_negated(name, self.rows[name], to_mask(is_subtracted))
            self.rows[name] = pc.if_else(is_subtracted, pc.negate(self.rows[name]), self.rows[name])
        for name in (each.name for each in self.feed.numbers if not each.may_be_negative):
            negative = to_mask(pc.less(pc.sign(self.rows[name]), 0))
            self.problems.add(negative, name, "is negative; expected 0 or more", self._cells[name])

    def _keep_latest(self) -> None:
        """A version is a whole number, which may follow a word, or else a time."""
        cells, times = self.layout.cells[VERSION], self.parser.times

        def rank(text: str) -> int:
            if found := re.fullmatch(r"[A-Za-z. ]*(\d{1,18})", text):
                return int(found[1])
            try:
                return int(times.instant(times.moment(text), None, is_repeated=False).timestamp())
            except DateAloneError as alone:
                return int(times.instant(Reading(alone.midnight), None).timestamp())
            except ValueError:
                raise ValueError("is no version; expected a whole number or a time") from None

        versions = self.parser.each_distinct(VERSION, cells, rank, pa.int64())
        self.problems.add(to_mask(cells.is_null()), VERSION, "is blank; expected a version")
        self.problems.raise_any()
        if (superseded := find_superseded(self.feed, self.rows, versions)).any():
            lines = lines_named(self.layout.lines[superseded].tolist())
            self.problems.remark(f"passed over the rows that have a later {self.layout.headings[VERSION]} ({lines})")
            self.layout.keep(~superseded)
            self.rows = {name: values.filter(~superseded) for name, values in self.rows.items()}
            self.lost, self.problems.lines = self.lost[~superseded], self.layout.lines

    def _check_across_rows(self) -> Mask:
        """Returns the rows that repeat another exactly. Where all the rows of one key add up, none does."""
        feed, layout, problems = self.feed, self.layout, self.problems
        if self.adds_up and PART in layout.cells:
            self.rows[PART] = layout.cells[PART]
        repeated = np.zeros(len(layout.lines), np.bool_)
        if not self.source.add_up:
            repeated = find_duplicates(feed, self.rows, self._cells, layout, problems)
        if feed.is_curve:
            check_curves(feed, self.rows, self._cells, repeated, problems)
        if len(layout.lines):
            check_spacing(feed, self.rows, repeated, layout, self.parser.times, problems)
        problems.raise_any()
        return repeated

    def _in_feed_terms(self, kept: Mask) -> pa.Table:
        """Turns registers into energy, parts into figures, and the source's unit and period into the feed's."""
        feed, rows, source, problems, lost = self.feed, self.rows, self.source, self.problems, self.lost
        step, unit = (
            source.period or feed.step,
            source.given_unit or next(filter(None, map(unit_of, feed.columns)), None),
        )
        if step and source.readings == "register":
            lost = lost | take_differences(feed, rows, kept & ~lost, step, problems)
        elif step and feed.is_measured and feed.value_column and unit and unit.is_energy and not source.readings:
            require_no_register(feed, rows, kept & ~lost, self.layout, step, problems)
        if self.adds_up:
            rows.pop(PART, None)
            self._apply_directions()
            kept, lost = add_up_parts(feed, rows, self.values, kept, lost, problems)
        problems.raise_any()
        if any(values.type == UNROUNDED for values in rows.values()):
            table = in_feed_terms(feed, rows, kept, lost, self.options, problems)
            problems.raise_any()
            return table
        table, left_out = pa.table(rows | {"line": self.layout.lines}), ~kept | lost
        return table.filter(~left_out) if left_out.any() else table


def _channel_of(feed: Feed, layout: Layout) -> str | None:
    """The one channel that a column of one word, a title or the heading of the values names."""
    text = layout.undecorated
    for at, cells in enumerate(text.columns if feed.is_measured and SIGN not in layout.cells else ()):
        word = cells[0].as_py() if at not in layout.positions.values() and len(cells) else None
        if isinstance(word, str) and len(word) < 30 and (channel := channel_in(word)) and len(cells.unique()) == 1:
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


def _as_read(layout: Layout) -> tuple[str, ...]:
    added = {key for terms in layout.terms.values() for key in terms} - layout.terms.keys()
    shown = []
    for name, heading in layout.headings.items():
        if name in layout.terms:
            signed = (f"{'-' if sign < 0 else '+'} {layout.headings[key]}" for key, sign in layout.terms[name].items())
            heading = " ".join(signed).removeprefix("+ ")
        elif not isinstance(heading, str):
            heading = f"a column per {(layout.spread_over or SPREAD).removesuffix('_ending')}"
        if name not in (*added, PART):
            shown.append(name if heading == name else f"{name.rstrip(' 0123456789')} = {heading}")
    return tuple(shown)
