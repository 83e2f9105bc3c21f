"""Lays a table out as its description says, and unpivots one with a column per hour, product or location."""

import glob
import re
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import RefusedInputError, problem, refusal
from settlement.common.words import counted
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
from settlement.readers.formats.table import TextTable, trimmed
from settlement.readers.layout.layout import (
    BAD,
    SIGN,
    SPREAD,
    VERSION,
    Layout,
    Statement,
    is_hour_heading,
    period_sources,
)
from settlement.readers.layout.qualifiers import apply_qualifier, apply_words
from settlement.readers.layout.totals import OF_THE_ROW, require_row_totals
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, matching, needing, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.rules.feeds import DELETED, Feed

# What each column of a wide layout stands for, by position.
Labels = dict[int, str]

_FREE_TEXT = re.compile(r"(note|comment|remark)s?")
_INTERVAL = re.compile(r"(?:i|int|interval)(\d{1,3})")
_IF_SPLIT = "if a comma split a value in two, put quotes around that value"
_SAMPLES_SHOWN = 3


class UnreadColumnsError(RefusedInputError):
    """The table has columns that nobody has decided on, at `positions`, or lacks the `missing` ones."""

    text: TextTable
    positions: list[int]
    missing: list[str]
    given: set[str]

    @property
    def headings(self) -> list[str]:
        return [self.text.heading_of(position) for position in self.positions]


def lay_out(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> Layout:
    """It infers nothing: a heading is one of the feed's own names, or is in the description, or refuses the file."""
    description, layout = options.source, Layout(text, text.lines, list(text.remarks))
    described = {squashed(heading): ours for heading, ours in description.columns.items()}
    taken = {ours.lstrip("-") for ours in described.values()}
    names = {squashed(name): name for name in feed.column_names if name not in taken} | described
    headings = [squashed(text.heading_of(position)) for position in range(len(text.header))]
    meant = [names.get(heading, "").lstrip("-") or None for heading in headings]
    words = {squashed(heading): each for heading, each in description.words.items()}
    read, (over, labels) = columns_read(feed, meant), spread_over(text.header, meant, feed, description)
    _require_described_columns(file, text, description, headings)
    undecided = []
    for position, (heading, name, cells) in enumerate(zip(headings, meant, text.columns, strict=True)):
        is_version = heading == squashed(description.latest or "")
        is_used = position in read or position in labels or name in QUALIFIERS or heading in words or is_version
        if is_used and not pa.types.is_string(cells.type):
            cause = f"its type, {cells.type}, is not text, a number or a time"
            raise refusal(file, cause, column=text.header[position])
        if is_version:
            _take(layout, VERSION, position)
        if position in labels:
            _take(layout, f"{SPREAD} {position}", position)
        elif position in read:
            _take_as(file, layout, read[position], position, is_subtracted=names[heading].startswith("-"))
        elif name and name in QUALIFIERS:
            apply_qualifier(file, layout, feed, position, name)
        elif name in PERIOD_SOURCES.get(feed.timed_by or "", ()):
            layout.remarks.append(f"passed over {text.header[position]!r}, since another column gives the time in UTC")
        elif heading == "hour" and not (name or is_used) and {"hour_end", "operating_day"} <= {*meant}:
            layout.remarks.append("passed over 'hour', which the warehouse's views give beside hour_end")
        elif name == IGNORED:
            layout.ignored.append(position)
        elif not (is_used or (labels and re.fullmatch(OF_THE_ROW, heading)) or _says_nothing(text, position)):
            undecided.append(position)
    if not options.is_salvaging:
        given = {*layout.cells, *description.values, *([over, feed.value_column or ""] if over else ())}
        _require_decisions(file, layout, feed, undecided, given)
        _require_whole_amounts(file, layout)
        for position in (
            at for at, heading in enumerate(headings) if not meant[at] and re.fullmatch(OF_THE_ROW, heading)
        ):
            if parts := [at for at in labels if labels[at]]:
                require_row_totals(file, text, position, parts, may_stand_alone=position in labels)
    effects = {at: words[heading] for at, heading in enumerate(headings) if heading in words}
    effects |= {} if text.sections is None else {len(headings): description.sections}
    apply_words(file, layout, feed, effects, is_salvaging=options.is_salvaging)
    _merge_texts(file, layout, feed)
    for name, value in description.values.items():
        if name not in layout.cells:
            layout.cells[name], layout.headings[name] = trimmed(pa.repeat(value, len(layout.lines))), repr(value)
        elif name not in feed.key:
            layout.cells[name] = layout.cells[name].fill_null(value)
    if over and feed.value_column:
        _unfold(layout, over, labels, feed)
    _rename_ids(file, layout, feed, description)
    return layout


def is_free_text(heading: str) -> bool:
    return bool(_FREE_TEXT.fullmatch(squashed(heading)))


def _says_nothing(text: TextTable, position: int) -> bool:
    """Whether a column is empty, or holds notes, or is the row numbers that pandas and R write with no heading."""
    heading, cells = text.header[position].strip(), text.columns[position]
    if is_free_text(heading) or not pa.types.is_string(cells.type):
        return is_free_text(heading) or cells.null_count == len(cells)
    is_index = re.fullmatch(r"__index_level_\d__|Unnamed: 0", heading) or (not heading and not position)
    if is_index and matching(cells, r"^\d+$").all() and len(cells.unique()) == len(cells):
        return True
    return bool(trimmed(cells).null_count == len(cells))


def samples_of(text: TextTable, position: int) -> str:
    cells = text.columns[position]
    values = (trimmed(cells).unique() if pa.types.is_string(cells.type) else cells).drop_null()
    shown = [repr(str(each)[:30]) for each in values[:_SAMPLES_SHOWN].to_pylist()]
    return ", ".join([*shown, *["..."] * (len(values) > _SAMPLES_SHOWN)])


def _require_described_columns(file: str, text: TextTable, description: Description, headings: list[str]) -> None:
    """Without such a column a sum would be wrong, or a default would apply."""
    used = [heading for heading, ours in description.columns.items() if ours != IGNORED]
    for heading in (*used, *description.words, *filter(None, [description.latest])):
        if squashed(heading) not in headings:
            cause = "this column is missing, but the source's description reads it"
            raise refusal(file, cause, text.header_line, heading)


def _require_decisions(file: str, layout: Layout, feed: Feed, undecided: list[int], given: set[str]) -> None:
    """One refusal lists all the columns that the feed has no use for, and all that it lacks."""
    text, given = layout.undecorated, {name.removesuffix(UTC_SUFFIX) for name in given}
    for position in (at for at in undecided if at and not text.header[at].strip() and text.delimiter == ","):
        if text.header[position - 1].strip() and (digits := matching(text.columns[position], r"^[0-9][0-9.]*$")).any():
            line = int(text.lines[digits.argmax()])
            raise refusal(file, f"a number stands under no heading; {_IF_SPLIT}", line, str(position + 1))
    marks = layout.cells[DELETED.name].unique().to_pylist() if DELETED.name in layout.cells else []
    only_withdraws = bool(marks) and all(BOOLEANS.get((each or "").lower()) for each in marks)
    needed = [each.name for each in feed.columns if each.required or not each.may_be_blank]
    needed = [name for name in needed if name in feed.key or not only_withdraws]
    has_time = given & {*PERIOD_SOURCES.get(feed.timed_by or "", ()), *(DAY_COLUMNS if feed.time == "mixed" else ())}
    timed = ("operating_day" if feed.time == "mixed" else feed.period_column) if has_time else None
    missing = [name for name in needed if name not in given and name != timed]
    if not undecided and not missing:
        return
    problems = []
    if missing:
        cause = (
            f"{'these columns are' if missing[1:] else 'this column is'} missing; {feed.name} needs {', '.join(needed)}"
        )
        if missing == ["stage"]:
            cause += ". Put the stage in the file's name, mapping theirs under [reconcile.stages], or in its `values`"
        problems.append(problem(file, cause, text.header_line, ", ".join(missing)))
    if undecided:
        cause = f"{feed.name} does not read {counted(len(undecided), 'column')}, which may change what the rows mean:"
        listed = tuple(f"  {text.heading_of(at)!r}, with {samples_of(text, at)}" for at in undecided)
        problems.append(replace(problem(file, cause, text.header_line), details=listed))
    error = UnreadColumnsError(problems)
    error.text, error.positions, error.missing, error.given = text, undecided, missing, given
    raise error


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
    decided = {squashed(heading) for heading in (*description.words, description.latest or "")}
    free = {at: x.strip() for at, x in enumerate(header) if meant[at] is None and squashed(x) not in decided}
    for over, ids in ((feed.subject_column, description.locations), ("product", description.products)):
        known = {squashed(theirs): ours for theirs, ours in ids.items()}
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
    totals = {at: "" for at, heading in free.items() if re.fullmatch(OF_THE_ROW, squashed(heading))}
    intervals = {at: found[1] for at, heading in free.items() if (found := _INTERVAL.fullmatch(squashed(heading)))}
    if intervals and "interval_end" not in meant:
        return "interval_end", intervals | totals
    if len(hours) > 1 and not period_sources("mixed", meant):
        return "hour_ending", hours | totals
    kinds = {at: heading for at, heading in free.items() if heading and at not in totals and not is_free_text(heading)}
    return ("charge_type", kinds) if len(kinds) > 1 and "charge_type" in {*feed.key} - {*meant} else (None, {})


def _take_as(file: str, layout: Layout, name: str, position: int, *, is_subtracted: bool) -> None:
    """Several headings may mean one column. Their numbers are added up, and their texts merged."""
    text, key = layout.undecorated, name
    if name in layout.cells:
        if squashed(text.header[position]) in map(squashed, text.header[:position]):
            raise refusal(file, "the header names this column twice", text.header_line, name)
        key = f"{name} {position}"
    _take(layout, key, position)
    if squashed(text.header[position]) == squashed(name):
        layout.headings[key] = name
    if is_subtracted or key != name:
        layout.terms.setdefault(name, {name: 1})[key] = -1 if is_subtracted else 1


def _take(layout: Layout, key: str, position: int) -> None:
    text = layout.undecorated
    heading = text.header[position].strip()
    layout.cells[key], layout.headings[key] = trimmed(text.columns[position]), heading
    notes = [Statement(note.text, note.line, heading) for note in text.notes if note.position == position]
    layout.said[key] = [Statement(heading, text.header_line, heading), *notes]
    layout.positions[key] = position


def _merge_texts(file: str, layout: Layout, feed: Feed) -> None:
    """A reference takes the words of all its columns. Any other text is in one of them, in each row.

    A column with a minus counts only in the rows that are subtracted, as a payee's does, and the others only elsewhere.
    """
    for name in [name for name in layout.terms if name not in (each.name for each in feed.numbers)]:
        terms = layout.terms.pop(name)
        columns = [layout.cells.pop(key) for key in terms]
        if -1 in terms.values():
            is_subtracted = (
                to_mask(layout.cells[SIGN]) if SIGN in layout.cells else np.zeros(len(layout.lines), np.bool_)
            )
            columns = [
                pc.if_else(is_subtracted == (sign < 0), x, None)
                for x, sign in zip(columns, terms.values(), strict=True)
            ]
        merged = pc.coalesce(*columns)
        if name in ("reference", "reason"):
            joined = pc.binary_join_element_wise(*columns, " ", null_handling="replace")
            merged = trimmed(pc.replace_substring_regex(joined, " +", " "))
        elif (unlike := np.logical_or.reduce([to_mask(pc.not_equal(each, merged)) for each in columns])).any():
            cause = f"several columns give its {name}, and they differ"
            raise refusal(file, cause, int(layout.lines[unlike.argmax()]), str(layout.headings[name]))
        layout.cells[name], layout.headings[name] = merged, " or ".join(str(layout.headings.pop(key)) for key in terms)


def _require_whole_amounts(file: str, layout: Layout) -> None:
    """Refuses an unquoted amount such as 1,850.00, which would be read as 1 with the reason 850.00."""
    if layout.undecorated.delimiter != "," or ("amount", "reason") not in pairwise(layout.cells):
        return
    joined = pc.binary_join_element_wise(layout.cells["amount"], layout.cells["reason"], ",")
    for row in np.flatnonzero(matching(joined, r"^[-+$(]*\d{1,3},\d{3}(\.\d+)?\)?$")):
        if joined[row].as_py().encode() in layout.undecorated.content:  # Otherwise quotes or a space separate the two.
            cause = f"the amount and the reason read as one number, {joined[row]}"
            advice = f"{_IF_SPLIT}; if not, put them around the reason"
            raise refusal(file, f"{cause}; {advice}", int(layout.lines[row]), "amount")


def _unfold(layout: Layout, over: str, labels: Labels, feed: Feed) -> None:
    """Unpivots to one row per filled cell, in file order. `labels` maps each column's position to its `over` value.

    A product written as `spinning.mileage_price` is another column of that product's row.
    """
    value_column = feed.value_column or ""
    sides = {at: label.split(".", 1) for at, label in labels.items() if over == "product" and "." in label}
    labels = {at: label for at, label in labels.items() if at not in sides}
    keys = [f"{SPREAD} {position}" for position in labels]
    spread, headings = [layout.cells.pop(key) for key in keys], [str(layout.headings.pop(key)) for key in keys]
    count, named = len(layout.lines), list(labels.values())
    if "" in named:  # A row's total is a line only where the row has no parts.
        at, parts = named.index(""), [cells for cells, label in zip(spread, named, strict=True) if label]
        spread[at] = pc.if_else(np.logical_or.reduce([to_mask(cells.is_valid()) for cells in parts]), None, spread[at])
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
    for position, (product, name) in sides.items():
        own, key = pc.equal(layout.cells[over], product), f"{SPREAD} {position}"
        layout.cells[name] = pc.if_else(
            own, layout.cells.pop(key), layout.cells.get(name, pa.nulls(len(own), pa.string()))
        )
        layout.headings[name] = layout.headings.pop(key)
        layout.said.setdefault(name, []).extend(layout.said.pop(key))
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


def _rename_ids(file: str, layout: Layout, feed: Feed, description: Description) -> None:
    if description.locations and not feed.subject_column and "participant" in feed.column_names:
        cause = f"its description has `locations`, but {feed.name} has none; names of payers go under `participants`"
        removed = Fix("locations", dict.fromkeys(description.locations), "")
        raise needing(refusal(file, cause), removed, Fix("participants", description.locations, "a name, and its id"))
    maps = {feed.subject_column: description.locations, "product": description.products}
    maps |= dict.fromkeys(("participant", "other_participant"), description.participants)
    for name, ours in maps.items():
        if ours and name in layout.cells and name != layout.spread_over:
            _rename(file, layout, name, ours, is_subject=name == feed.subject_column)


def _rename(file: str, layout: Layout, name: str, ours: dict[str, str], *, is_subject: bool) -> None:
    """An id that the map does not have is tried against its patterns, which have a `*`."""
    theirs = layout.cells[name].dictionary_encode()
    ids, renamed = theirs.dictionary.to_pylist(), []
    patterns = {glob.escape(each.lower()).replace("[*]", "*"): ours[each] for each in ours if "*" in each}
    for each in ids:
        found = {ours[each]} if each in ours else {patterns[x] for x in patterns if fnmatchcase(each.lower(), x)}
        if len(found) > 1:
            line = int(layout.lines[layout.cells[name].index(each).as_py()])
            raise refusal(file, f"{each!r} fits the patterns of {' and '.join(sorted(found))}", line, name)
        renamed.append(found.pop() if found else each)
    if is_subject and len(set(renamed)) < len(ids):  # Two meters of one location are no duplicates of each other.
        layout.cells["its id"], layout.headings["its id"] = layout.cells[name], layout.headings[name]
        layout.distinct.append("its id")
    layout.cells[name] = pa.array(renamed, pa.string()).take(theirs.indices)
    if others := [old for old, new in zip(ids, renamed, strict=True) if is_subject and new not in ours.values()]:
        more = f" and {len(others) - 1:,} more" if others[1:] else ""
        layout.remarks.append(f"kept the id {others[0]!r}{more}, which the description's locations do not rename")
