"""Matches a table's columns to a feed's, and unpivots tables with a column per hour, product or location."""

import difflib
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import refusal
from settlement.readers import spp
from settlement.readers.formats.table import TextTable, require_even_rows
from settlement.readers.layout.decoration import trimmed, without_decoration
from settlement.readers.layout.headings import (
    DAY_COLUMNS,
    PERIOD_SOURCES,
    UTC_SUFFIX,
    columns_meant,
    period_sources,
    spread_over,
    squashed,
    unused_by_design,
)
from settlement.readers.layout.layout import BAD, SPREAD, Layout, Statement
from settlement.readers.layout.qualifiers import apply_qualifiers
from settlement.readers.options import IGNORED, ReadingOptions
from settlement.readers.problems import matching, to_mask
from settlement.schema.declaration import DELETED, Feed

_IF_SPLIT = "if a comma split a value in two, put quotes around that value"


def lay_out(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> Layout:
    if spp.has_monthly_layout(set(map(squashed, text.header))):
        raise refusal(file, spp.MONTHLY, text.header_line)
    meant = columns_meant(text.header, options, feed)
    wanted = _wanted(feed, {name for name in meant if name})
    over, labels = spread_over(text.header, meant, feed, options)
    used = sorted({*labels, *(position for position, name in enumerate(meant) if name in wanted)})
    times = [*period_sources(feed.period_column or "", meant), *DAY_COLUMNS, "start_time"]
    time = next((meant.index(name) for name in times if name in meant and name in wanted), None)
    text = without_decoration(file, text, used, time, options)
    if not options.allows_uneven_rows:
        require_even_rows(file, text)

    layout = Layout(text, text.lines, list(text.remarks))
    unused = unused_by_design(text.header)
    for position, (heading, name, cells) in enumerate(zip(text.header, meant, text.columns, strict=True)):
        if position in used and not pa.types.is_string(cells.type):
            raise refusal(file, f"its type, {cells.type}, is not text, a number or a time", column=heading)
        if position in labels:
            _take(layout, f"{SPREAD} {position}", position)
        elif name and name in wanted:
            _take_as(file, layout, name, position, feed, options)
        elif name == IGNORED or heading in unused:
            continue
        elif name in PERIOD_SOURCES.get(feed.period_column or "", ()):
            layout.remarks.append(f"passed over {heading!r}, since another column gives the time in UTC")
        else:
            layout.unread.append(position)
    _require_described_columns(file, text, options)
    apply_qualifiers(file, layout, feed, meant, options.source)
    if labels and over == feed.subject_column and time is not None:
        _require_one_time(file, layout, time, sorted(labels))
    for position in layout.unread:
        if position and not text.header[position].strip() and pa.types.is_string(text.columns[position].type):
            _check_unnamed(file, text, position, layout)
    if text.delimiter == "," and ("amount", "reason") in pairwise(layout.cells):
        _require_whole_amounts(file, layout)
    _suggest_names(feed, layout)
    if over and feed.value_column:
        _unfold(layout, over, labels, feed.value_column)
    if options.source.locations and over != feed.subject_column:
        _rename(layout, feed, options.source.locations)
    return layout


def _wanted(feed: Feed, meant: set[str]) -> set[str]:
    names = {*feed.column_names, DELETED.name} - {feed.period_column}
    wanted = {name + UTC_SUFFIX if name + UTC_SUFFIX in meant else name for name in names}
    if feed.period_column or "start_time" in names:
        wanted |= {*period_sources(feed.period_column or "", meant), *DAY_COLUMNS}
    return wanted


def _take_as(file: str, layout: Layout, name: str, position: int, feed: Feed, options: ReadingOptions) -> None:
    """Reads the column at `position` as the feed's column `name`.

    Two columns with one meaning are summed only if a source description maps both. Otherwise the file is refused, since
    they are more likely alternatives.
    """
    text, key = layout.undecorated, name
    described = {squashed(heading): ours for heading, ours in options.source.columns.items()}
    ours = described.get(squashed(text.header[position]))
    is_term = ours and any(each.name == name and each.field.precision_and_scale for each in feed.columns)
    if name in layout.cells:
        is_new = squashed(text.header[position]) not in map(squashed, text.header[:position])
        if not (is_term and is_new and name in layout.terms):
            raise refusal(file, "the header names this column twice", text.header_line, name)
        key = f"{name} {position}"
    _take(layout, key, position)
    if squashed(text.header[position]) == squashed(name):
        layout.headings[key] = name
    if ours and is_term:
        layout.terms.setdefault(name, {})[key] = -1 if ours.startswith("-") else 1


def _take(layout: Layout, key: str, position: int) -> None:
    text = layout.undecorated
    heading = text.header[position].strip()
    layout.cells[key], layout.headings[key] = trimmed(text.columns[position]), heading
    notes = [Statement(note.text, note.line, heading) for note in text.notes if note.position == position]
    layout.said[key] = [Statement(heading, text.header_line, heading), *notes]
    layout.positions[key] = position


def _require_described_columns(file: str, text: TextTable, options: ReadingOptions) -> None:
    """Refuses a file that lacks a described column: a sum would be wrong, or a default would silently apply."""
    source, given = options.source, set(map(squashed, text.header))
    for heading, name in source.columns.items():
        if name != IGNORED and squashed(heading) not in given:
            cause = (
                f"this column is missing, but [ingest.sources.{options.source_name}] takes {name.lstrip('-')} from it"
            )
            raise refusal(file, cause, text.header_line, heading)


def _require_one_time(file: str, layout: Layout, time: int, spread: list[int]) -> None:
    """Refuses a wide layout in which a later location has times of its own, unless they are the first one's."""
    text = layout.undecorated
    for position in layout.unread:
        cells = text.columns[position]
        if not spread[0] < position < spread[-1] or not pa.types.is_string(cells.type):
            continue
        if (differs := matching(cells, r"\d:\d\d") & to_mask(pc.not_equal(cells, text.columns[time]))).any():
            cause = f"its times differ from those of {text.header[time]!r}, but all locations are read at those"
            advice = "export them at common times, or with a row per location and time"
            raise refusal(file, f"{cause}; {advice}", int(text.lines[differs.argmax()]), text.header[position])


def _check_unnamed(file: str, text: TextTable, position: int, layout: Layout) -> None:
    cells = text.columns[position]
    digits = matching(cells, r"^[0-9][0-9.]*$")
    if text.delimiter == "," and digits.any() and text.header[position - 1].strip():
        raise refusal(
            file, f"a number stands under no heading; {_IF_SPLIT}", int(text.lines[digits.argmax()]), str(position + 1)
        )
    if trimmed(cells).null_count < len(cells):
        layout.remarks.append(f"ignored column {position + 1}, which has no heading")


def _require_whole_amounts(file: str, layout: Layout) -> None:
    """Refuses an unquoted amount such as 1,850.00, which would be read as 1 with the reason 850.00."""
    joined = pc.binary_join_element_wise(layout.cells["amount"], layout.cells["reason"], ",")
    for row in np.flatnonzero(matching(joined, r"^[-+$(]*\d{1,3},\d{3}(\.\d+)?\)?$")):
        if joined[row].as_py().encode() in layout.undecorated.content:  # Otherwise quotes or a space separate the two.
            cause = f"the amount and the reason read as one number, {joined[row]}"
            advice = f"{_IF_SPLIT}; if not, put them around the reason"
            raise refusal(file, f"{cause}; {advice}", int(layout.lines[row]), "amount")


def _suggest_names(feed: Feed, layout: Layout) -> None:
    """Remarks on headings that resemble a missing optional column, which would otherwise silently take its default."""
    absent = {squashed(each.name): each.name for each in (*feed.columns, DELETED) if not each.required}
    absent = {spelling: name for spelling, name in absent.items() if name not in layout.cells}
    for heading in layout.ignored:
        for close in difflib.get_close_matches(squashed(heading)[:100], absent, 1, 0.75):
            layout.remarks.append(f"if {heading!r} is meant as {absent[close]}, rename it or map it in the settings")


def _unfold(layout: Layout, over: str, labels: dict[int, str], value_column: str) -> None:
    """Unpivots to one row per filled cell, in file order. `labels` maps each column's position to its `over` value."""
    keys = [f"{SPREAD} {position}" for position in labels]
    spread, headings = [layout.cells.pop(key) for key in keys], [str(layout.headings.pop(key)) for key in keys]
    count = len(layout.lines)
    row, column = np.divmod(np.arange(count * len(keys)), len(keys))
    values = pa.concat_arrays(spread).take(column * count + row)
    filled = to_mask(values.is_valid())
    row, column = row[filled], column[filled]
    marks = [layout.cells.pop(f"{BAD} {key}", None) for key in keys]
    layout.cells = {name: cells.take(row) for name, cells in layout.cells.items()}
    if any(each is not None for each in marks):
        own = np.array([np.zeros(count, np.bool_) if each is None else to_mask(each) for each in marks])[column, row]
        layout.cells[BAD] = pa.array(own | to_mask(layout.cells[BAD]) if BAD in layout.cells else own)
        layout.headings[BAD] = "its column of quality"
    layout.cells[value_column] = values.filter(filled)
    layout.cells[over] = pa.array(list(labels.values())).take(column)
    layout.cells[SPREAD] = pa.array(headings).take(column)
    layout.headings[value_column] = layout.headings[over] = lambda at: str(layout.cells[SPREAD][at])
    said = [each for key in keys for each in layout.said.pop(key)]
    layout.said.setdefault(value_column, []).extend(said)
    layout.spread_over, layout.lines = over, layout.lines[row]
    if over == "hour_ending":
        layout.said[over] = said
        layout.last_hour_column = next((last for last in (25, 24) if any(str(last) in each for each in headings)), None)
    else:
        layout.distinct.append(SPREAD)
    if blanks := sum(
        cells.null_count for at, cells in enumerate(spread) if over != "hour_ending" or not headings[at].endswith("25")
    ):
        what = "hour" if over == "hour_ending" else "cell"
        layout.remarks.append(f"{blanks:,} blank {what}{'s give' if blanks > 1 else ' gives'} no row")


def _rename(layout: Layout, feed: Feed, ours: dict[str, str]) -> None:
    name = feed.subject_column
    if name not in layout.cells:
        return
    theirs = layout.cells[name].dictionary_encode()
    ids = theirs.dictionary.to_pylist()
    renamed = [ours.get(each, each) for each in ids]
    if len(set(renamed)) < len(ids):  # Two meters renamed to one location must not be dropped as duplicates.
        layout.cells["its id"], layout.headings["its id"] = layout.cells[name], layout.headings[name]
        layout.distinct.append("its id")
    layout.cells[name] = pa.array(renamed, pa.string()).take(theirs.indices)
    if others := [each for each in ids if each not in ours and each not in ours.values()]:
        more = f" and {len(others) - 1:,} more" if others[1:] else ""
        layout.remarks.append(f"kept the id {others[0]!r}{more}, which the description's locations do not rename")
