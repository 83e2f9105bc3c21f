"""Matches a table's columns to a feed's, unfolding a column per hour."""

import difflib
import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import refusal
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.decoration import trimmed, without_decoration
from settlement.readers.layout.headings import (
    DAY_COLUMNS,
    PERIOD_SOURCES,
    UTC_SUFFIX,
    column_meant,
    is_hour_heading,
    squashed,
    unused_by_design,
)
from settlement.readers.layout.hints import CONVERT, OTHER_UNIT
from settlement.readers.options import IGNORED, ReadingOptions
from settlement.readers.problems import Heading, Integers, to_mask
from settlement.readers.values.periods import period_sources
from settlement.schema.declaration import DELETED, Feed

_ZONE_WORD = re.compile(r"(?<![a-z])(?:[cemp][sd]t|cp?t|utc|gmt)(?![a-z])", re.IGNORECASE)
_IF_SPLIT = "if a comma split a value in two, put quotes around that value"


@dataclass
class Layout:
    """`cells` are trimmed, and null where blank. `headings` has what the file calls each of them."""

    undecorated: TextTable
    lines: Integers
    remarks: list[str]
    cells: dict[str, pa.Array] = field(default_factory=dict)
    headings: dict[str, Heading] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    ends_at_hour_24: bool = False


def lay_out(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> Layout:
    meant = [column_meant(heading, options, feed) for heading in text.header]
    wanted = _wanted(feed, {name for name in meant if name})
    text = without_decoration(text, [position for position, name in enumerate(meant) if name in wanted], feed)
    layout = Layout(text, text.lines, list(text.remarks))
    is_wide = (
        bool(feed.wide_column)
        and feed.wide_column not in meant
        and not period_sources("hour_end", dict.fromkeys(wanted & {*meant}))
    )
    unused = unused_by_design(text.header)
    hours: list[tuple[str, pa.Array]] = []
    for position, (heading, name, cells) in enumerate(zip(text.header, meant, text.columns, strict=True)):
        is_hour = is_wide and name is None and is_hour_heading(heading)
        if (name in wanted or is_hour) and not pa.types.is_string(cells.type):
            raise refusal(file, f"its type, {cells.type}, is not text, a number or a time", column=heading)
        if is_hour:
            hours.append((heading.strip(), trimmed(cells)))
        elif name in layout.cells:
            raise refusal(file, "the header names this column twice", text.header_line, name)
        elif name in wanted:
            layout.cells[name] = _as_the_heading_says(file, text, heading, name, trimmed(cells))
            layout.headings[name] = name if squashed(heading) == squashed(name) else heading.strip()
        elif name == IGNORED or heading in unused:
            continue
        elif name in PERIOD_SOURCES.get(feed.period_column or "", ()):
            layout.remarks.append(f"passed over {heading!r}, since another column gives the time in UTC")
        elif heading.strip():
            layout.ignored.append(heading.strip())
        elif position and pa.types.is_string(cells.type):
            _check_unnamed(file, text, position, layout)
    if text.delimiter == "," and ("amount", "reason") in pairwise(layout.cells):
        _require_whole_amounts(file, layout)
    _suggest_names(feed, layout)
    if hours and feed.wide_column:
        _unfold(layout, hours, feed.wide_column)
    return layout


def _wanted(feed: Feed, meant: set[str]) -> set[str]:
    names = {*feed.column_names, DELETED.name} - {feed.period_column}
    wanted = {name + UTC_SUFFIX if name + UTC_SUFFIX in meant else name for name in names}
    if feed.period_column:
        wanted |= {*period_sources(feed.period_column, dict.fromkeys(meant)), *DAY_COLUMNS}
    return wanted


def _as_the_heading_says(file: str, text: TextTable, heading: str, name: str, cells: pa.Array) -> pa.Array:
    """Mapping a heading must not lose the zone or the unit that it names."""
    if OTHER_UNIT.search(heading):
        raise refusal(file, CONVERT, text.header_line, heading)
    is_local_time = name.endswith(("_end", "_start", "_ending", "_time", "_at"))
    if is_local_time and (zone := _ZONE_WORD.search(heading)):
        return pc.binary_join_element_wise(cells, zone[0], " ")
    return cells


def _check_unnamed(file: str, text: TextTable, position: int, layout: Layout) -> None:
    cells = text.columns[position]
    digits = to_mask(pc.match_substring_regex(cells, r"^[0-9][0-9.]*$"))
    if text.delimiter == "," and digits.any() and text.header[position - 1].strip():
        raise refusal(
            file, f"a number stands under no heading; {_IF_SPLIT}", int(text.lines[digits.argmax()]), str(position + 1)
        )
    if trimmed(cells).null_count < len(cells):
        layout.remarks.append(f"ignored column {position + 1}, which has no heading")


def _require_whole_amounts(file: str, layout: Layout) -> None:
    """1,850.00 without quotes would be one dollar, with 850.00 for its reason."""
    joined = pc.binary_join_element_wise(layout.cells["amount"], layout.cells["reason"], ",")
    split = to_mask(pc.match_substring_regex(joined, r"^[-+$(]*\d{1,3},\d{3}(\.\d+)?\)?$"))
    if split.any():
        cause = f"the amount and the reason read as one number, {joined[split.argmax()]}"
        advice = f"{_IF_SPLIT}, or else put a word in the reason"
        raise refusal(file, f"{cause}; {advice}", int(layout.lines[split.argmax()]), "amount")


def _suggest_names(feed: Feed, layout: Layout) -> None:
    """A misspelt optional column would otherwise just take its default."""
    absent = {squashed(each.name): each.name for each in (*feed.columns, DELETED) if not each.required}
    absent = {spelling: name for spelling, name in absent.items() if name not in layout.cells}
    for heading in layout.ignored:
        for close in difflib.get_close_matches(squashed(heading)[:100], absent, 1, 0.75):
            layout.remarks.append(f"if {heading!r} is meant as {absent[close]}, rename it or map it in the settings")


def _unfold(layout: Layout, hours: list[tuple[str, pa.Array]], value_column: str) -> None:
    """One row for each cell that is filled, in the order of the file."""
    count = len(layout.lines)
    row, hour = np.divmod(np.arange(count * len(hours)), len(hours))
    values = pa.concat_arrays([cells for _, cells in hours]).take(hour * count + row)
    filled = to_mask(values.is_valid())
    row, hour = row[filled], hour[filled]
    layout.cells = {name: cells.take(row) for name, cells in layout.cells.items()}
    layout.cells[value_column] = values.filter(filled)
    layout.cells["hour_ending"] = pa.array([heading for heading, _ in hours]).take(hour)
    layout.headings[value_column] = layout.headings["hour_ending"] = lambda at: hours[hour[at]][0]
    layout.lines = layout.lines[row]
    layout.ends_at_hour_24 = [any(last in heading for heading, _ in hours) for last in ("24", "25")] == [True, False]
    if blanks := sum(cells.null_count for heading, cells in hours if not heading.endswith("25")):
        layout.remarks.append(f"{blanks:,} blank hour{'s give' if blanks > 1 else ' gives'} no row")
