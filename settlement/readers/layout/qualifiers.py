"""Applies the columns that a description names as saying how to read the rest of their row."""

import re
from collections.abc import Mapping
from os.path import commonprefix
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.description import Effect, squashed
from settlement.readers.layout.decoration import trimmed
from settlement.readers.layout.layout import BAD, REPEATED, SIGN, SPREAD, ZONE, Layout, Statement
from settlement.readers.problems import Mask, lines_named, matching, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import unit_of, units_in
from settlement.rules.feeds import ESTIMATED, Feed


def apply_qualifier(file: str, layout: Layout, feed: Feed, position: int, name: str) -> None:
    heading, cells = layout.undecorated.heading_of(position), trimmed(layout.undecorated.columns[position])
    values = cells.unique().drop_null().to_pylist()
    if name == "value_unit":
        quantities = [each.name for each in feed.columns if unit_of(each)]
        has_fractions = any(each.field.unit == "fraction" for each in feed.columns)
        for value in values:
            said = Statement(value, int(layout.lines[cells.index(value).as_py()]), heading)
            if has_fractions and any(each.is_percent for each in units_in(value)):
                cause = "but not of which column; put % in the heading of each column of percentages"
                raise refusal(file, f"it says {value!r}, {cause}", said.line, heading)
            is_price = not quantities or re.search(r"[$¢]|/ ?[kmg]w", value, re.IGNORECASE)
            for column in ["price"] if is_price else quantities:
                layout.said.setdefault(column, []).append(said)
    elif name == "timezone":
        # If a file gives both a zone name and an offset, prefer the offset: it is unambiguous.
        if ZONE not in layout.cells or all(value[-1].isdigit() for value in values):
            layout.cells[ZONE], layout.headings[ZONE] = cells, heading
        if not re.search("timezone|tz|offset", squashed(heading)):
            layout.remarks.append(f"took {heading} for the zone of the times beside it")
    else:
        key = REPEATED if name == "repeated_hour" else f"{REPEATED}?"
        marked = _rows_of(cells, [value for value in values if BOOLEANS.get(value.lower())])
        layout.cells[key] = pa.array(np.where(marked, "Y", "N"), pa.string()) if key == REPEATED else cells
        layout.headings[key] = heading
        layout.distinct.append(key)


def apply_words(file: str, layout: Layout, feed: Feed, columns: Mapping[int, Mapping[str, Effect]]) -> None:
    """`columns` has, by position, the effect of each word that the column holds. A blank has none."""
    skipped, estimated = np.zeros((2, len(layout.lines)), np.bool_)
    keeps_marks = ESTIMATED in feed.column_names
    for position, words in columns.items():
        heading, cells = layout.undecorated.heading_of(position), trimmed(layout.undecorated.columns[position])
        rows = {
            effect: _rows_of(cells, [word for word in words if words[word] == effect]) for effect in get_args(Effect)
        }
        for effect, said in (("estimated", "marked as estimates" if keeps_marks else "took"), ("skip", "passed over")):
            if rows[effect].any():
                spelt = " or ".join(cells.filter(rows[effect]).unique().to_pylist())
                lines = lines_named(layout.lines[rows[effect]].tolist())
                layout.remarks.append(f"{said} the rows whose {heading} is {spelt} ({lines})")
        skipped |= rows["skip"]
        estimated |= rows["estimated"]
        if keeps_marks and (estimated.any() or position == layout.positions.get(ESTIMATED)):
            layout.cells[ESTIMATED] = pa.array(np.where(estimated, "true", "false"), pa.string())
            layout.headings.setdefault(ESTIMATED, heading)
        if {"add", "subtract"} & {*words.values()}:
            if cells.null_count or not feed.value_column or SIGN in layout.cells:
                cause = "a direction must be given in every row, by one column, and for a feed with one value"
                raise refusal(file, cause, layout.undecorated.header_line, heading)
            layout.cells[SIGN], layout.headings[SIGN] = pa.array(rows["subtract"]), heading
        if position == layout.positions.get("quality"):
            layout.cells["quality"] = pc.if_else(rows["bad"], "bad", "good")
        elif rows["bad"].any() and not feed.is_measured:
            first = rows["bad"].argmax()
            cause = f"but a row of {feed.name} can be neither marked so nor left out unseen"
            raise refusal(file, f"it says {cells[first].as_py()!r}, {cause}", int(layout.lines[first]), heading)
        elif rows["bad"].any() and (key := _marked_by(layout, position, list(columns))):
            layout.cells[key] = pa.array(rows["bad"] | (to_mask(layout.cells[key]) if key in layout.cells else False))
            layout.headings[key] = heading
    if skipped.any():
        layout.keep(~skipped)


def _rows_of(cells: pa.Array, values: list[str]) -> Mask:
    return to_mask(pc.is_in(cells, pa.array(values, pa.string()))) if values else np.zeros(len(cells), np.bool_)


def _marked_by(layout: Layout, position: int, flags: list[int]) -> str | None:
    """The key for a column's marks of bad. In a wide layout they may be for one column of values, read or not."""
    text = layout.undecorated
    keys = {at: f"{BAD} {key}" for key, at in layout.positions.items() if key.startswith(SPREAD)}
    if not keys:
        return BAD
    last = max(at for at in layout.positions.values() if at not in keys)
    unread = (at for at in layout.unread if at > last and pa.types.is_string(text.columns[at].type))
    values = sorted([*keys, *(at for at in unread if matching(text.columns[at][:100], r"^\s*-?[\d.,]+\s*$").any())])
    names = {at: squashed(text.header[at]) for at in values}
    shared = {at: len(commonprefix([name, squashed(text.header[position])])) for at, name in names.items()}  # noqa: RUF071
    alike = [at for at in values if shared[at] == max(shared.values()) >= min(3, len(names[at]))]
    before = [at for at in values if at < position]
    if len(alike) == 1:
        return keys.get(alike[0])
    if len(flags) == len(values) > 1:
        return keys.get(values[flags.index(position)])
    return keys.get(before[-1]) if before and any(values[0] < at < values[-1] for at in flags) else BAD
