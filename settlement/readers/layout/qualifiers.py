"""Columns that no feed has, but that qualify the values beside them. Each is applied, or the file is refused."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import RefusedInputError, refusal
from settlement.readers.layout.decoration import trimmed
from settlement.readers.layout.headings import squashed
from settlement.readers.layout.layout import BAD, REPEATED, ZONE, Layout, Statement
from settlement.readers.problems import Mask, lines_named, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import unit_of, units_in
from settlement.readers.values.zones import is_surely_a_zone
from settlement.schema.declaration import Feed

ONE_NET_FIGURE = "a row takes one net figure, so subtract the one from the other"

# A column with more values than this is data of its own, unless its heading says otherwise.
_MAX_VALUES = 40
_GOOD = re.compile(r"good.*|ok|valid|a|actual|normal|verified|validated|final|raw|measured|19[2-9]|2[01]\d")
_BAD = re.compile(
    r"bad.*|invalid|suspect|questionable|uncertain.*|error|.*fail(ed|ure)?|missing|nodata|stale|.*timeout|void(ed)?"
    r"|cancell?ed|rejected|deleted|withdrawn|notgood|notvalid|outofservice|scanoff"
)
_ESTIMATED = re.compile(r"e|est|estimated?|substituted|edited|interpolated|manual|preliminary")
_CHANNELS = {"delivered": "del|delivered|import(ed)?|consumed", "received": "rec|rcvd|received|export(ed)?"}
_COMPONENTS = {"mcc", "mlc", "mec", "mce", "mcl", "congestion", "loss", "losses", "energy"}
_MARKETS = {
    "day_ahead": {"da", "dam", "damkt", "dayahead", "dalmp"},
    "real_time": {"rt", "rtm", "rtbm", "realtime", "rtlmp"},
}


def channel_in(text: str) -> str | None:
    """Which way the energy flowed, if the text names one way."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=wh)|(?=[kmg]wh))", " ", text).lower()
    found = [name for name, spelt in _CHANNELS.items() if re.search(rf"(?<![a-z])({spelt})(?![a-z])", words)]
    return found[0] if len(found) == 1 else None


@dataclass
class _Column:
    file: str
    layout: Layout
    heading: str
    cells: pa.Array

    @cached_property
    def name(self) -> str:
        return squashed(self.heading)

    @cached_property
    def values(self) -> list[str]:
        return list(self.cells.unique().drop_null()[: 10 * _MAX_VALUES].to_pylist())

    def is_named(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.name))

    def all_are(self, test: Callable[[str], object]) -> bool:
        return 0 < len(self.values) <= _MAX_VALUES and all(map(test, self.values))

    def rows_of(self, values: Collection[str]) -> Mask:
        return to_mask(pc.is_in(self.cells, pa.array(list(values), pa.string())))

    def line_of(self, value: str) -> int:
        return int(self.layout.undecorated.lines[self.rows_of([value]).argmax()])

    def refusal(self, value: str, cause: str) -> RefusedInputError:
        way_out = 'if this column says nothing of the values, map it to "ignored"'
        return refusal(self.file, f"it says {value!r}, {cause}; {way_out}", self.line_of(value), self.heading)

    def attach(self, key: str, cells: pa.Array | None = None) -> None:
        self.layout.cells[key] = self.cells if cells is None else cells
        self.layout.headings[key] = self.heading


def apply_qualifiers(file: str, layout: Layout, feed: Feed, meant: Sequence[str | None]) -> None:
    """A column is known by its heading or by its values. What is applied is no longer `unread`."""
    text = layout.undecorated
    if "quality" in layout.cells:
        layout.cells["quality"] = _in_our_words(layout.cells["quality"])
    others = np.zeros(len(layout.lines), np.bool_)
    for position in list(layout.unread):
        if not pa.types.is_string(text.columns[position].type):
            continue
        column = _Column(
            file, layout, text.header[position].strip() or str(position + 1), trimmed(text.columns[position])
        )
        if meant[position] == "quality":
            column.name = "quality"
        _require_one_channel(column, feed)
        if (rows := _other_prices(column, feed)) is not None:
            others |= rows
        elif not any(apply(column, feed) for apply in (_zone, _repeated_hour, _unit, _multiplier, _quality)):
            continue
        layout.unread.remove(position)
    if others.any():
        layout.keep(~others)


def _zone(column: _Column, feed: Feed) -> bool:
    if not any(each.field.unit == "time" for each in feed.columns):
        return False
    if not (column.is_named(r"timezone|^tz|tz$|(utc|gmt|time)offset|^offset$") or column.all_are(is_surely_a_zone)):
        return False
    # Beside a zone's name, an offset is the more exact.
    if ZONE not in column.layout.cells or column.all_are(lambda value: value[-1].isdigit()):
        column.attach(ZONE)
    return True


def _repeated_hour(column: _Column, feed: Feed) -> bool:
    """DSTFlag marks the second of the two hours. Under another heading a mark may mean either, so it is no help."""
    if not feed.period_column or not column.is_named(r"^(is)?dst|dst(flag|ind\w*)?$|daylight|repeat|dup\w*hour|^fold$"):
        return False
    is_known = column.is_named(r"^dstflag|repeat|dup|fold") and column.all_are(lambda value: value.lower() in BOOLEANS)
    key = REPEATED if is_known else f"{REPEATED}?"
    marks = column.rows_of([value for value in column.values if BOOLEANS.get(value.lower())]) if is_known else None
    column.attach(key, None if marks is None else pa.array(np.where(marks, "Y", "N"), pa.string()))
    column.layout.distinct.append(key)
    return is_known


def _unit(column: _Column, feed: Feed) -> bool:
    def is_a_unit(value: str) -> bool:
        return bool(units_in(value)) and len(value.split()) <= 3 and not re.search(r"\d", value)

    is_named = column.is_named(
        r"uom|measure|^(\w*eng\w*)?units?$|units?(abbr|name|code|label|type)|(value|energy|price)unit"
    )
    units = list(filter(is_a_unit, column.values))
    if not (units and is_named) and not column.all_are(
        lambda value: is_a_unit(value) and len(value) > 1 and (len(value) > 2 or value in ("MW", "kW", "Wh"))
    ):
        return False
    quantities = [each.name for each in feed.columns if unit_of(each)]
    for value in units:
        is_price = not quantities or re.search(r"[$¢/]", value)
        for name in ["price"] if is_price else quantities:
            column.layout.said.setdefault(name, []).append(Statement(value, column.line_of(value), column.heading))
    return True


def _multiplier(column: _Column, feed: Feed) -> bool:
    if feed.period_column and column.is_named(r"multiplier|^(scale|scaling)(factor)?$|poweroften"):
        neutral = r"0" if "ten" in column.name else r"1([.,]0*)?"
        for value in column.values:
            if not re.fullmatch(neutral, value):
                raise column.refusal(value, "and nothing tells whether the values have been multiplied by that")
    return False


def _quality(column: _Column, feed: Feed) -> bool:
    is_quality = column.is_named(r"quality|^qual$|^q[cf]$") or (column.is_named("status") and "192" in column.values)
    is_flag = column.all_are(lambda value: value.lower() in BOOLEANS)
    if is_flag and column.is_named(r"^(is)?(bad|invalid|questionable|suspect|error|missing|stale)"):
        bad = [value for value in column.values if BOOLEANS[value.lower()]]
    elif is_flag and column.is_named(r"^(is)?(good|valid|ok)|(good|valid)$"):
        bad = [value for value in column.values if not BOOLEANS[value.lower()]]
    elif is_quality or column.is_named(r"status|flag|state$|valid") or column.all_are(_grade_of):
        grades = {value: _grade_of(value, has_codes="192" in column.values) for value in column.values}
        bad = [value for value, grade in grades.items() if grade == "bad"]
        for value, grade in grades.items():
            if grade is None and is_quality:
                raise column.refusal(value, "which is not known to mean good or bad")
            if grade == "estimated":
                column.layout.remarks.append(f"took the values that {column.heading} calls {value!r} as they are")
        if not bad and not column.all_are(_grade_of):
            return False
    else:
        return False
    if bad and not feed.is_measured:
        raise column.refusal(bad[0], f"but a row of {feed.name} can be neither marked so nor left out unseen")
    rows, earlier = column.rows_of(bad), column.layout.cells.get(BAD)
    column.attach(BAD, pa.array(rows if earlier is None else rows | to_mask(earlier)))
    return True


def _grade_of(value: str, *, has_codes: bool = False) -> str | None:
    """OPC's codes are good from 192 on, but other systems write 0 for good."""
    word = re.sub(r"[\W_]+", "", value.lower())
    for grade, pattern in (("bad", _BAD), ("good", _GOOD), ("estimated", _ESTIMATED)):
        if pattern.fullmatch(word):
            return grade
    return "bad" if has_codes and word.isdigit() and int(word) < 192 else None


def _in_our_words(cells: pa.Array) -> pa.Array:
    encoded = cells.dictionary_encode()
    values = encoded.dictionary.to_pylist()
    grades = [_grade_of(value, has_codes="192" in values) for value in values]
    ours = [grade if grade in ("good", "bad") else value for value, grade in zip(values, grades, strict=True)]
    return cells if ours == values else pa.array(ours, pa.string()).take(encoded.indices)


def _require_one_channel(column: _Column, feed: Feed) -> None:
    if not feed.is_measured or not any(map(unit_of, feed.columns)):
        return
    text = column.layout.undecorated
    read = {channel_in(each.text): each.heading for each in column.layout.said.get(feed.value_column or "", [])[:1]}
    own = channel_in(column.heading)
    if own and (other := next((heading for channel, heading in read.items() if channel not in (own, None)), None)):
        if any(re.fullmatch(r"[-\d.,]*[1-9][\d.,]*", value) for value in column.values):
            cause = f"{other!r} is read without it, though they are the delivered and received channels of one meter"
            raise refusal(column.file, f"{cause}; {ONE_NET_FIGURE}", text.header_line, column.heading)
    elif column.all_are(lambda value: channel_in(value) and len(value) < 30):
        first, *others = column.values
        if second := next((value for value in others if channel_in(value) != channel_in(first)), None):
            cause = f"it has rows of delivered and of received energy ({first!r} and {second!r})"
            raise refusal(column.file, f"{cause}; {ONE_NET_FIGURE}", column.line_of(second), column.heading)
        column.layout.remarks.append(f"took its one channel, {first!r}, for the net figure")


def _other_prices(column: _Column, feed: Feed) -> Mask | None:
    """The rows that hold a component of the price, or the other market's. None if the column does not tell."""
    if feed.value_column != "price" or feed.is_curve:
        return None
    own, other = _MARKETS.values() if feed.name.startswith("day_ahead") else reversed(_MARKETS.values())
    own, other = own | {"lmp", "lip", "mcp", "price", "total"}, other | _COMPONENTS
    if not column.is_named(r"^(price|lmp)(type|component)|^component$") and not column.all_are(
        lambda value: squashed(value) in own | other
    ):
        return None
    unwanted = [value for value in column.values if squashed(value) not in own]
    if unwanted and (unwanted == column.values or any(squashed(value) not in other for value in unwanted)):
        raise column.refusal(unwanted[-1], f"which is not the price that {feed.name} holds")
    rows = column.rows_of(unwanted)
    if unwanted:
        lines = lines_named(column.layout.lines[rows].tolist())
        column.layout.remarks.append(
            f"passed over the rows whose {column.heading} is {' or '.join(unwanted)} ({lines})"
        )
    return rows
