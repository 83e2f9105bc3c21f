"""Applies the columns that say how to read the rest of their row: its zone, unit, currency, status or direction."""

import re
from collections.abc import Mapping
from os.path import commonprefix
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers.description import SECTION, Effect, squashed
from settlement.readers.formats.table import trimmed
from settlement.readers.layout.layout import (
    BAD,
    CURRENCY,
    PART,
    REPEATED,
    SIGN,
    SPREAD,
    ZONE,
    Layout,
    Statement,
    main_value,
)
from settlement.readers.problems import Fix, Mask, lines_named, matching, needing, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import unit_of, units_in
from settlement.rules.feeds import ESTIMATED, Feed

EFFECTS = "good, estimated, bad, skip, add or subtract"
MAX_WORDS_ASKED = 12


def apply_qualifier(file: str, layout: Layout, feed: Feed, position: int, name: str) -> None:
    heading, cells = layout.undecorated.heading_of(position), trimmed(layout.undecorated.columns[position])
    values = cells.unique().drop_null().to_pylist()
    if name == "value_unit":
        quantities = [each.name for each in feed.columns if unit_of(each)]
        has_fractions = any(each.field.unit == "fraction" for each in feed.columns)
        for value in values:
            said = Statement(value, int(layout.lines[cells.index(value).as_py()]), heading)
            is_price = not quantities or re.search(r"[$¢]|/ ?[kmg]w", value, re.IGNORECASE)
            if has_fractions and any(each.is_percent for each in units_in(value)):
                cause = "but not of which column; put % in the heading of each column of percentages"
                raise refusal(file, f"it says {value!r}, {cause}", said.line, heading)
            if not units_in(value) and "$" not in value:
                raise refusal(file, f"it says {value!r}, which is not a unit that is known here", said.line, heading)
            for column in ["price"] if is_price else quantities:
                layout.said.setdefault(column, []).append(said)
    elif name == "currency":
        layout.cells[f"{CURRENCY} {position}"], layout.headings[f"{CURRENCY} {position}"] = cells, heading
    elif name == "timezone":
        # If a file gives both a zone name and an offset, prefer the offset: it is unambiguous.
        if ZONE not in layout.cells or all(value[-1].isdigit() for value in values):
            layout.cells[ZONE], layout.headings[ZONE] = cells, heading
    else:
        key = REPEATED if name == "repeated_hour" else f"{REPEATED}?"
        for value in (each for each in values if each.lower() not in BOOLEANS and key == REPEATED):
            line = int(layout.lines[cells.index(value).as_py()])
            raise refusal(file, f"it says {value!r}, which is neither true nor false", line, heading)
        marked = _rows_of(cells, [value for value in values if BOOLEANS.get(value.lower())])
        layout.cells[key] = pa.array(np.where(marked, "Y", "N"), pa.string()) if key == REPEATED else cells
        layout.headings[key] = heading
        layout.distinct.append(key)


def apply_words(
    file: str, layout: Layout, feed: Feed, columns: Mapping[int, Mapping[str, Effect]], *, is_salvaging: bool
) -> None:
    """`columns` has the effect of each word, by position. The sections' names come after the last column."""
    text, keeps_marks = layout.undecorated, ESTIMATED in feed.column_names
    skipped, estimated = np.zeros((2, len(layout.lines)), np.bool_)
    found = {at: _Words(file, layout, at, words) for at, words in columns.items()}
    for words in found.values():
        skipped |= words.rows["skip"]
    for position, words in found.items():
        if not is_salvaging:
            words.require_known(~skipped)
        heading, cells, rows = words.heading, words.cells, words.rows
        for effect, said in (("estimated", "marked as estimates" if keeps_marks else "took"), ("skip", "passed over")):
            if rows[effect].any():
                spelt = " or ".join(cells.filter(rows[effect]).unique().to_pylist())
                lines = lines_named(layout.lines[rows[effect]].tolist())
                layout.remarks.append(f"{said} the rows whose {heading} is {spelt} ({lines})")
        estimated |= rows["estimated"]
        if keeps_marks and (estimated.any() or position == layout.positions.get(ESTIMATED)):
            layout.cells[ESTIMATED] = pa.array(np.where(estimated, "true", "false"), pa.string())
            layout.headings.setdefault(ESTIMATED, heading)
        if words.are_directions:
            _add_direction(file, layout, feed, words)
        if position == layout.positions.get("quality"):
            layout.cells["quality"] = pc.if_else(rows["bad"], "bad", "good")
        elif (rows["bad"] & ~skipped).any() and not feed.is_measured:
            first = int((rows["bad"] & ~skipped).argmax())
            raise words.refusal(first, f"but a row of {feed.name} cannot be marked as bad", "skip")
        elif rows["bad"].any() and position < len(text.header) and (key := _marked_by(layout, position, list(columns))):
            layout.cells[key] = pa.array(rows["bad"] | (to_mask(layout.cells[key]) if key in layout.cells else False))
            layout.headings[key] = heading
    if skipped.any():
        layout.keep(~skipped)


class _Words:
    """One column of words. `rows` flags the rows that have each effect. A blank has none, unless it is listed."""

    def __init__(self, file: str, layout: Layout, position: int, effects: Mapping[str, Effect]) -> None:
        text, self._file, self._lines = layout.undecorated, file, layout.lines
        self._is_section = position == len(text.header)
        self.heading = SECTION if self._is_section else text.heading_of(position)
        self.cells = trimmed(text.sections if self._is_section else text.columns[position]).fill_null("")
        self.are_directions = bool({"add", "subtract"} & {*effects.values()})
        # A sign, such as + or -, is a word too.
        known = {squashed(word) or word: effect for word, effect in effects.items()}
        found = {word: known.get(squashed(word) or word) for word in self.cells.unique().to_pylist()}
        self.rows = {x: _rows_of(self.cells, [word for word in found if found[word] == x]) for x in get_args(Effect)}
        self._unknown = [word for word in found if not found[word] and (word or self.are_directions)]

    def require_known(self, counted: Mask) -> None:
        if (unknown := _rows_of(self.cells, self._unknown) & counted).any():
            effect: Effect = "add" if self.are_directions else "good"
            raise self.refusal(int(unknown.argmax()), "which is not known to mean anything here", effect, unknown)

    def refusal(self, row: int, cause: str, effect: Effect, rows: Mask | None = None) -> RefusedInputError:
        word = self.cells[row].as_py()
        words = dict.fromkeys([word] if rows is None else self.cells.filter(rows).unique().to_pylist(), effect)
        fix = Fix("sections", words, EFFECTS, is_asked=True)
        fix = fix if self._is_section else Fix("words", {self.heading: words}, EFFECTS, is_asked=True)
        said = f"it says {word!r}" if word else "it is blank"
        refused = refusal(self._file, f"{said}, {cause}", int(self._lines[row]), self.heading)
        return needing(refused, *[fix] * (len(words) <= MAX_WORDS_ASKED))


def _add_direction(file: str, layout: Layout, feed: Feed, words: _Words) -> None:
    """Two columns may each turn the sign, as a side and a mark of reversal do. Their words name a figure's parts."""
    if not main_value(feed) or feed.is_curve:
        cause = f"its words add or subtract, but {feed.name} has no single value for them to apply to"
        raise refusal(file, cause, layout.undecorated.header_line, words.heading)
    is_negative = to_mask(layout.cells[SIGN]) if SIGN in layout.cells else False
    layout.cells[SIGN], layout.headings[SIGN] = pa.array(words.rows["subtract"] ^ is_negative), words.heading
    layout.cells[PART] = pc.binary_join_element_wise(layout.cells.get(PART, ""), pc.utf8_lower(words.cells), " ")
    layout.headings[PART] = words.heading


def _rows_of(cells: pa.Array, values: list[str]) -> Mask:
    return to_mask(pc.is_in(cells, pa.array(values, pa.string()))) if values else np.zeros(len(cells), np.bool_)


def _marked_by(layout: Layout, position: int, flags: list[int]) -> str | None:
    """The key for a column's marks of bad. In a wide layout they may be for one column of values, read or not."""
    text = layout.undecorated
    keys = {at: f"{BAD} {key}" for key, at in layout.positions.items() if key.startswith(SPREAD)}
    if not keys:
        return BAD
    last = max(at for at in layout.positions.values() if at not in keys)
    unread = (at for at in layout.ignored if at > last and pa.types.is_string(text.columns[at].type))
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
