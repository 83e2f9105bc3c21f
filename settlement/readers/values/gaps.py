"""Finds cells with no reading: a data historian's status texts, sentinels such as -9999, and values marked bad."""

import re
from contextlib import suppress
from datetime import datetime, time
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.description import DAY_COLUMNS
from settlement.readers.layout.layout import BAD, Layout
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Mask, Problems, lines_named, matching, to_mask
from settlement.readers.values.characters import has_letters
from settlement.readers.values.times import TimeReader
from settlement.rules.calendar import HOUR
from settlement.rules.feeds import Feed

STATES = (
    r"(?i)^(nan|null|none|#?n/?a|no (data|sample|result|value)|(i/o )?timeout|bad( input| data| total| quality)?|error"
    r"|comm fail|calc failed|pt created|shutdown|intf shut|scan off|not connect(ed)?|out of serv(ice)?|configure"
    r"|(over|under) range|invalid( data)?|missing|unit down|arc off-line|\[-\d+\] .*)$"
)
_STAND_INS = (-999, -9999, 9999, -99999, 99999, -999999, 999999, -9999999, 9999999, -32768, -32767, 32767, 65535)


def blank_out(feed: Feed, layout: Layout, options: ReadingOptions, problems: Problems) -> Mask:
    """Sets the cells that hold no reading to null. Returns a mask of the rows that lose a required value."""
    nothing = np.zeros(len(layout.lines), np.bool_)
    marked = to_mask(layout.cells[BAD]) if BAD in layout.cells else nothing
    if "quality" in feed.column_names and marked.any():
        layout.cells["quality"] = pc.if_else(marked, "bad", layout.cells.get("quality", "good"))
        layout.headings.setdefault("quality", layout.headings[BAD])
        lines = lines_named(layout.lines[marked].tolist())
        problems.remark(f"gave the quality bad to what {layout.headings[BAD]} marks so ({lines})")
    lost = nothing
    for column in feed.numbers:
        is_reading = feed.is_measured and column.name == feed.value_column
        for key in layout.terms_of(column.name):
            cells = layout.cells[key]
            gaps = _listed(cells, options) if options.source.no_value else nothing
            if is_reading and not column.may_be_blank:
                gaps = gaps | marked
            elif is_reading and has_letters(cells):
                is_bad = to_mask(pc.equal(layout.cells["quality"], "bad")) if "quality" in layout.cells else nothing
                gaps = gaps | matching(cells, STATES) | (is_bad & matching(cells, r"^[^0-9]+$"))
            if not gaps.any():
                continue
            if not is_reading:
                cause = (
                    f"stands for no value, but in {feed.name} a value that is absent would count as zero or a default"
                )
                problems.add(gaps, key, cause, cells)
            layout.cells[key] = pc.if_else(gaps, None, cells)
            count, left_out = int(gaps.sum()), "" if column.may_be_blank else " to store"
            why = (
                f"marked bad in {layout.headings[BAD]}" if marked[gaps.argmax()] else repr(cells[gaps.argmax()].as_py())
            )
            rows = f"{count:,} rows have" if count > 1 else "1 row has"
            lines = lines_named(layout.lines[gaps].tolist())
            problems.remark(f"{rows} no reading{left_out}, the first being {why} ({lines})")
            if not column.may_be_blank:
                lost = lost | gaps
    return lost


def drop_spare_hours(feed: Feed, layout: Layout, times: TimeReader) -> None:
    """A layout with the same hours for every day may fill the one that a day lacks with 0."""
    days = next((layout.cells[name] for name in DAY_COLUMNS if name in layout.cells), None)
    hours, values = (layout.cells.get(name or "") for name in ("hour_ending", feed.value_column))
    if days is None or hours is None or values is None:
        return
    spare, is_by_clock = np.zeros(len(days), np.bool_), times.options.source.hours == "clock"
    may_lack = matching(hours, r"^\D*(25|0?[1-4])$" if is_by_clock else r"^\D*25$")
    for row in np.flatnonzero(may_lack & matching(values, r"^-?0*[.,]?0+$")):
        with suppress(ValueError):  # The date's own fault is reported later.
            day, number = times.day(str(days[row])), int(re.sub(r"\D", "", str(hours[row])))
            is_odd = times.is_odd(datetime.combine(day, time()) + (number - 1) * HOUR)
            spare[row] = times.hours_in(day, None) < (25 if number == 25 else 24) and (number == 25 or is_odd)
    if spare.any():
        lines = lines_named(layout.lines[spare].tolist())
        layout.remarks.append(f"passed over the 0 for an hour that its day does not have ({lines})")
        layout.keep(~spare)


def call_out_stand_ins(name: str, values: pa.Array, problems: Problems) -> None:
    extremes = pc.min_max(values).as_py()
    if extremes["min"] is None or -999 < extremes["min"] <= extremes["max"] < 9999:
        return
    nines = [Decimal(f"{whole}{decimals}") for whole in _STAND_INS for decimals in ("", ".9", ".99", ".999")]
    found = to_mask(pc.is_in(values, pa.array([each for each in nines if abs(each) < 10**7], values.type)))
    if found.any():
        problems.remark(
            f"{values[found.argmax()].as_py().normalize():f} in {name} ({lines_named(problems.lines[found].tolist())}) "
            "looks like a stand-in for no value, but was taken as a number; if it is one, retract this and list it "
            "in the source's no_value"
        )


def _listed(cells: pa.Array, options: ReadingOptions) -> Mask:
    """Flags the cells that match the source's `no_value` list. -9999 also matches -9,999.0."""
    spellings = []
    for text in (str(each).strip() for each in options.source.no_value):
        number = re.fullmatch(r"(-?\d+)(?:[.,](\d*?)0*)?", text, re.ASCII)
        if number:
            whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", "[, ]?", number[1])
            spellings.append(f"{whole}[.,]{number[2]}0*" if number[2] else f"{whole}([.,]0*)?")
        else:
            spellings.append(re.sub(r"[^\w ]", lambda found: f"\\x{{{ord(found[0]):x}}}", text))
    listed = matching(cells, f"(?i)^({'|'.join(spellings)})$")
    return listed | to_mask(cells.is_null()) if "" in spellings else listed
