"""Lays a table out as its description says, and unpivots one with a column per hour, product or location."""

import difflib
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers import spp
from settlement.readers.description import (
    DAY_COLUMNS,
    IGNORED,
    LENGTH,
    PERIOD_SOURCES,
    QUALIFIERS,
    UTC_SUFFIX,
    Description,
    squashed,
)
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.decoration import trimmed
from settlement.readers.layout.layout import BAD, SPREAD, Layout, Statement, is_hour_heading, period_sources
from settlement.readers.layout.qualifiers import apply_qualifier, apply_words
from settlement.readers.problems import matching, to_mask
from settlement.rules.feeds import DELETED, Feed

# What each column of a wide layout stands for, by position.
Labels = dict[int, str]

_OF_THE_DAY = r"(day|daily)?(total|sum)|day|daily"
_INTERVAL = re.compile(r"(?:i|int|interval)(\d{1,3})")
_IF_SPLIT = "if a comma split a value in two, put quotes around that value"


def lay_out(file: str, text: TextTable, feed: Feed, description: Description) -> Layout:
    """It infers nothing: a heading is one of the feed's own names, or is in the description, or is not read."""
    described = {squashed(heading): ours for heading, ours in description.columns.items()}
    taken = {ours.lstrip("-") for ours in described.values()}
    names = {squashed(name): name for name in feed.column_names if name not in taken} | described
    headings = [squashed(text.heading_of(position)) for position in range(len(text.header))]
    meant = [names.get(heading, "").lstrip("-") or None for heading in headings]
    words = {squashed(heading): each for heading, each in description.words.items()}
    read, (over, labels) = columns_read(feed, meant), spread_over(text.header, meant, feed, description)
    for heading, ours in (*description.columns.items(), *dict.fromkeys(description.words, "words").items()):
        if ours != IGNORED and squashed(heading) not in headings:  # A sum would be wrong, or a default would apply.
            cause = f"this column is missing, but the source's description takes {ours.lstrip('-')} from it"
            raise refusal(file, cause, text.header_line, heading)

    sides = {
        at: spp.SIDE_HEADINGS[heading]
        for at, heading in enumerate(headings)
        if over == "product" and not meant[at] and spp.SIDE_HEADINGS.get(heading, ("", ""))[1] in feed.column_names
    }
    layout = Layout(text, text.lines, list(text.remarks))
    for position, (heading, name, cells) in enumerate(zip(headings, meant, text.columns, strict=True)):
        if (position in read or position in labels or name in QUALIFIERS) and not pa.types.is_string(cells.type):
            raise refusal(
                file, f"its type, {cells.type}, is not text, a number or a time", column=text.header[position]
            )
        if position in labels or position in sides:
            _take(layout, f"{SPREAD} {position}", position)
        elif position in read:
            _take_as(file, layout, read[position], position, feed, is_subtracted=names[heading].startswith("-"))
        elif name and name in QUALIFIERS:
            apply_qualifier(file, layout, feed, position, name)
        elif name in PERIOD_SOURCES.get(feed.timed_by or "", ()):
            layout.remarks.append(f"passed over {text.header[position]!r}, since another column gives the time in UTC")
        elif name != IGNORED and heading not in words:
            layout.unread.append(position)
    layout.terms = {name: terms for name, terms in layout.terms.items() if terms != {name: 1}}
    apply_words(file, layout, feed, {at: words[heading] for at, heading in enumerate(headings) if heading in words})
    if labels and over == feed.subject_column and (times := period_sources(feed.period_column, layout.positions)):
        _require_one_time(file, layout, layout.positions[times[0]], sorted(labels))
    for position in layout.unread:
        if position and not text.header[position].strip() and pa.types.is_string(text.columns[position].type):
            _check_unnamed(file, text, position, layout)
    if text.delimiter == "," and ("amount", "reason") in pairwise(layout.cells):
        _require_whole_amounts(file, layout)
    _suggest_names(feed, layout)
    for name, value in description.values.items():
        if name not in layout.cells:
            layout.cells[name], layout.headings[name] = trimmed(pa.repeat(value, len(layout.lines))), repr(value)
    if over and feed.value_column:
        _unfold(layout, over, labels, feed.value_column)
    for position, (label, name) in sides.items():
        own, key = pc.equal(layout.cells["product"], label), f"{SPREAD} {position}"
        layout.cells[name] = pc.if_else(
            own, layout.cells.pop(key), layout.cells.get(name, pa.nulls(len(own), pa.string()))
        )
        layout.headings[name] = layout.headings.pop(key)
        layout.said.setdefault(name, []).extend(layout.said.pop(key))
    if description.locations and over != feed.subject_column:
        _rename(layout, feed, description.locations)
    return layout


def columns_read(feed: Feed, meant: Sequence[str | None]) -> dict[int, str]:
    """Those of the names that this feed reads, by position."""
    names = [name for name in (*feed.column_names, DELETED.name) if name != feed.period_column]
    wanted = {name + UTC_SUFFIX if name + UTC_SUFFIX in meant else name for name in names}
    if feed.time == "mixed":
        wanted = wanted - {"hour_end", "interval_end"} | {*period_sources("mixed", meant), *DAY_COLUMNS, LENGTH}
    elif feed.time in ("periodic", "window"):
        wanted |= {*period_sources(feed.period_column, meant), *DAY_COLUMNS}
    return {position: name for position, name in enumerate(meant) if name and name in wanted}


def spread_over(
    header: Sequence[str], meant: Sequence[str | None], feed: Feed, description: Description
) -> tuple[str | None, Labels]:
    """For a wide layout: the column that the headings supply, and its value by position. Otherwise (None, {})."""
    if not feed.value_column or feed.value_column in meant:
        return None, {}
    free = {position: heading.strip() for position, heading in enumerate(header) if meant[position] is None}
    ids = {squashed(theirs): ours for theirs, ours in description.locations.items()}
    for over, known in ((feed.subject_column, ids), ("product", spp.PRODUCT_HEADINGS)):
        labels = {at: known[squashed(each)] for at, each in free.items() if squashed(each) in known}
        if labels and over in feed.key and over not in meant:
            return over, labels
    hours = {position: heading for position, heading in free.items() if is_hour_heading(heading)}
    if feed.time == "mixed":
        return _spread_mixed(free, hours, meant, feed)
    is_hourly = "hour_end" in feed.key and not period_sources("hour_end", meant)
    return ("hour_ending", hours) if hours and is_hourly else (None, {})


def _spread_mixed(free: Labels, hours: Labels, meant: Sequence[str | None], feed: Feed) -> tuple[str | None, Labels]:
    """Beside a column per hour or interval, a column of totals has the rows that are for the whole day."""
    totals = {at: "" for at, heading in free.items() if re.fullmatch(_OF_THE_DAY, squashed(heading))}
    intervals = {at: found[1] for at, heading in free.items() if (found := _INTERVAL.fullmatch(squashed(heading)))}
    if intervals and "interval_end" not in meant:
        return "interval_end", intervals | totals
    if len(hours) > 1 and not period_sources("mixed", meant):
        return "hour_ending", hours | totals
    kinds = {at: heading for at, heading in free.items() if heading and at not in totals}
    return ("charge_type", kinds) if len(kinds) > 1 and "charge_type" in {*feed.key} - {*meant} else (None, {})


def _take_as(file: str, layout: Layout, name: str, position: int, feed: Feed, *, is_subtracted: bool) -> None:
    """Numbers under two headings that mean one column are added up."""
    text, key = layout.undecorated, name
    is_number = any(each.name == name for each in feed.numbers)
    if name in layout.cells:
        if not is_number or squashed(text.header[position]) in map(squashed, text.header[:position]):
            raise refusal(file, "the header names this column twice", text.header_line, name)
        key = f"{name} {position}"
    _take(layout, key, position)
    if squashed(text.header[position]) == squashed(name):
        layout.headings[key] = name
    if is_number:
        layout.terms.setdefault(name, {})[key] = -1 if is_subtracted else 1


def _take(layout: Layout, key: str, position: int) -> None:
    text = layout.undecorated
    heading = text.header[position].strip()
    layout.cells[key], layout.headings[key] = trimmed(text.columns[position]), heading
    notes = [Statement(note.text, note.line, heading) for note in text.notes if note.position == position]
    layout.said[key] = [Statement(heading, text.header_line, heading), *notes]
    layout.positions[key] = position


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


def _unfold(layout: Layout, over: str, labels: Labels, value_column: str) -> None:
    """Unpivots to one row per filled cell, in file order. `labels` maps each column's position to its `over` value."""
    keys = [f"{SPREAD} {position}" for position in labels]
    spread, headings = [layout.cells.pop(key) for key in keys], [str(layout.headings.pop(key)) for key in keys]
    count, named = len(layout.lines), list(labels.values())
    if "" in named:  # A row's total is a line only where the row has no parts. In any row, it is a total to check.
        at, parts = named.index(""), [cells for cells, label in zip(spread, named, strict=True) if label]
        has_parts = np.logical_or.reduce([to_mask(cells.is_valid()) for cells in parts])
        spread, headings, named = [*spread, spread[at]], [*headings, headings[at]], [*named, ""]
        spread[at] = pc.if_else(has_parts, None, spread[at])
    row, column = np.divmod(np.arange(count * len(spread)), len(spread))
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
    layout.cells[over] = pa.array([label or None for label in named]).take(column)
    if len(spread) > len(keys) and "charge_type" in layout.cells:
        layout.cells["charge_type"] = pc.if_else(column == len(keys), "total", layout.cells["charge_type"])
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
    if value_column != "amount" and (  # In a table of money, a blank is the usual way to write none.
        blanks := sum(
            cells.null_count
            for at, cells in enumerate(spread)
            if over != "hour_ending" or not headings[at].endswith("25")
        )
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
