"""Handles extra columns that change what a row's values mean, such as a time zone, unit or quality flag.

Each one is either applied, or causes the file to be refused.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from os.path import commonprefix

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import RefusedInputError, refusal
from settlement.readers.layout.decoration import trimmed
from settlement.readers.layout.headings import squashed
from settlement.readers.layout.layout import BAD, REPEATED, SPREAD, ZONE, Layout, Statement
from settlement.readers.problems import Mask, lines_named, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import unit_of, units_in, units_of_values
from settlement.readers.values.zones import is_a_zone, is_surely_a_zone
from settlement.schema.declaration import Feed

ONE_NET_FIGURE = "a row takes one net figure, so subtract the one from the other"

# A column with more distinct values than this is a qualifier only if its heading says so.
_MAX_VALUES = 40
_GOOD = re.compile(r"g|good.*|ok|pass(ed)?|valid|a|actual|normal|verified|validated|final|raw|measured|19[2-9]|2[01]\d")
_BAD = re.compile(
    r"bad.*|invalid|suspect|questionable|uncertain.*|error|.*fail(ed|ure)?|missing|nodata|stale|.*timeout|void(ed)?"
    r"|cancell?ed|rejected|deleted|withdrawn|notgood|notvalid|outof(service|range)|scanoff|notconnect(ed)?"
)
_ESTIMATED = re.compile(r"e|est|estimated?|substituted|edited|interpolated|manual|preliminary")
# Headings to disregard: free text, or the status or unit of something other than the row's value.
_ASIDE = r"note|comment|remark|reason|invoice|payment|alarm|breaker|fuel|^(temp|air|powerquality|unitstat|agc)"
_FLAG_HEADING = r"^(is|data|value|read(ing)?|meter|quality)*({})(data|value|read(ing)?|quality|flag|ind(icator)?)*\??$"
_UNIT_HEADING = r"uom|measure|^(\w*eng\w*)?units?$|units?(abbr|code|label|type)|(value|energy|price)unit"
_CHANNELS = {"delivered": "del|delivered|import(ed)?|consumed", "received": "rec|rcvd|received|export(ed)?"}
_COMPONENTS = {"mcc", "mlc", "mec", "mce", "mcl", "congestion", "loss", "losses", "energy"}
_WHOLE_PRICES = {"lmp", "lip", "mcp", "total", "final", "settlement", ""}
_MARKETS = {
    "day_ahead": {"da", "dam", "damkt", "dayahead", "dalmp"},
    "real_time": {"rt", "rtm", "rtbm", "realtime", "rtlmp"},
}


def channel_in(text: str) -> str | None:
    """Returns "delivered" or "received" if the text names exactly one of these meter channels."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=wh)|(?=[kmg]wh))", " ", text).lower()
    found = [name for name, spelt in _CHANNELS.items() if re.search(rf"(?<![a-z])({spelt})(?![a-z])", words)]
    return found[0] if len(found) == 1 else None


@dataclass
class _Column:
    file: str
    layout: Layout
    position: int

    @cached_property
    def heading(self) -> str:
        return self.layout.undecorated.header[self.position].strip() or str(self.position + 1)

    @cached_property
    def cells(self) -> pa.Array:
        return trimmed(self.layout.undecorated.columns[self.position])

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
    """Recognises qualifier columns by heading or by values, applies them, and removes them from `layout.unread`."""
    text = layout.undecorated
    if "quality" in layout.cells:
        layout.cells["quality"] = _in_our_words(layout.cells["quality"])
    others = np.zeros(len(layout.lines), np.bool_)
    for position in list(layout.unread):
        if not pa.types.is_string(text.columns[position].type):
            continue
        column = _Column(file, layout, position)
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
    if column.is_named(r"^offset(hours|hrs|minutes|mins?)?$") and not column.all_are(is_surely_a_zone):
        # Offset is a common heading, so bare numbers are not assumed to be zones; any outside US offsets are refused.
        if not column.all_are(lambda value: re.fullmatch(r"[+-]?\d+(\.0+)?", value)):
            return False
        for value in column.values:
            if not re.fullmatch(r"-(0?[4-8]|0[4-8]00)(\.0+)?", value):
                raise column.refusal(value, "which may be the offset of its times; if so, write it as -06:00")
    elif not column.is_named(r"timezone|^tz|(time|local|stamp|date|end|start)tz$|(utc|gmt|time)offset"):
        if not column.all_are(is_a_zone if column.is_named("time|clock") else is_surely_a_zone):
            return False
        column.layout.remarks.append(f"took {column.heading} for the zone of the times beside it")
    # If a file gives both a zone name and an offset, prefer the offset: it is unambiguous.
    if ZONE not in column.layout.cells or column.all_are(lambda value: value[-1].isdigit()):
        column.attach(ZONE)
    return True


def _repeated_hour(column: _Column, feed: Feed) -> bool:
    """Applies a flag such as DSTFlag, which marks the second of the two hours when clocks go back.

    Under a vaguer heading the flag could mark either hour, so it only keeps rows from counting as duplicates.
    """
    if not feed.period_column or not column.is_named(r"^(is)?dst|dst(flag|ind\w*)?$|daylight|repeat|dup\w*hour|^fold$"):
        return False
    is_known = column.is_named(r"^dstflag|repeat|dup|fold") and column.all_are(lambda value: value.lower() in BOOLEANS)
    key = REPEATED if is_known else f"{REPEATED}?"
    marks = column.rows_of([value for value in column.values if BOOLEANS.get(value.lower())]) if is_known else None
    column.attach(key, None if marks is None else pa.array(np.where(marks, "Y", "N"), pa.string()))
    column.layout.distinct.append(key)
    return is_known


def _unit(column: _Column, feed: Feed) -> bool:
    """Records a column of units. One called Unit may name generators, so its values must look like units too."""
    quantities = [each.name for each in feed.columns if unit_of(each)]
    is_named = column.is_named(_UNIT_HEADING)
    if column.is_named(_ASIDE):
        return False
    if quantities and column.is_named(r"uom|units?ofmeasure"):
        units = column.values
        if unknown := [value for value in units if not units_in(value) and re.search("[A-Za-z]{2}", value)]:
            raise column.refusal(unknown[0], "which is not a unit that is known here")
    elif column.all_are(_is_plainly_a_unit) or (is_named and column.all_are(_may_be_a_unit)):
        units = column.values
    elif not (is_named and (units := [each for each in column.values if _is_plainly_a_unit(each) or "MWh" in each])):
        return False
    for value in units:
        is_price = not quantities or re.search(r"[$¢]|/ ?[kmg]w", value, re.IGNORECASE)
        for name in ["price"] if is_price else quantities:
            column.layout.said.setdefault(name, []).append(Statement(value, column.line_of(value), column.heading))
    return True


def _may_be_a_unit(value: str) -> bool:
    return bool(units_in(value)) and len(value.split()) <= 3 and not re.search(r"\d", value)


def _is_plainly_a_unit(value: str) -> bool:
    """Whether the value can only be a unit. kWh always is, but KW may be initials, W the west and kV a rating."""
    if any(unit.name in ("kWh", "GWh") for unit in units_of_values(value)):
        return True
    is_a_name = re.fullmatch(r"..?|[A-Z]{2}( [A-Z][a-z]+)+", value) and value not in ("MW", "kW", "Wh")
    return _may_be_a_unit(value) and not is_a_name


def _multiplier(column: _Column, feed: Feed) -> bool:
    """Refuses a multiplier column that would change the values, since it may or may not have been applied.

    Feeds of money amounts are exempt: there it is just a factor from which the amount was computed.
    """
    is_money = "amount" in feed.column_names
    if feed.period_column and not is_money and column.is_named(r"multiplier|^(scale|scaling)(factor)?$|poweroften"):
        neutral = r"0" if "ten" in column.name else r"1([.,]0*)?"
        for value in column.values:
            if not re.fullmatch(neutral, value):
                raise column.refusal(value, "and nothing tells whether the values have been multiplied by that")
    return False


def _quality(column: _Column, feed: Feed) -> bool:
    bad = _marks_of_bad(column)
    if bad is None:
        return False
    if bad and not feed.is_measured:
        raise column.refusal(bad[0], f"but a row of {feed.name} can be neither marked so nor left out unseen")
    key = f"{BAD} {owner}" if (owner := _column_marked(column)) else BAD
    rows, earlier = column.rows_of(bad), column.layout.cells.get(key)
    column.attach(key, pa.array(rows if earlier is None else rows | to_mask(earlier)))
    column.layout.headings.setdefault(BAD, column.heading)
    return True


def _marks_of_bad(column: _Column) -> list[str] | None:
    """The values that mark a row as bad, or None if this is not a quality column."""
    flags = {value: (BOOLEANS | {"x": True}).get(value.lower()) for value in column.values}
    if flags and None not in flags.values():
        if column.is_named(_FLAG_HEADING.format("bad|invalid|questionable|suspect|error|missing|stale")):
            return [value for value, is_set in flags.items() if is_set]
        if column.is_named(_FLAG_HEADING.format("good|valid|validity|ok")):
            return [value for value, is_set in flags.items() if not is_set]
    grades = _grades_of(column.values)
    says_good = any(value.lower() == "good" for value in grades)
    if column.is_named(_ASIDE) and not (says_good or any(value.lower() == "bad" for value in grades)):
        return None
    is_status = column.is_named(r"status|flag|state$|valid|^qf$")
    is_quality = column.is_named(r"quality|^qual$|^qc$") or (is_status and (says_good or _has_codes(grades)))
    is_graded = column.all_are(grades.get)
    if not (is_quality or is_status or is_graded):
        return None
    for value, grade in grades.items():
        if grade is None and is_quality:
            raise column.refusal(value, "which is not known to mean good or bad")
        if grade == "estimated":
            column.layout.remarks.append(f"took the values that {column.heading} calls {value!r} as they are")
    bad = [value for value, grade in grades.items() if grade == "bad"]
    return bad if bad or is_graded else None


def _column_marked(column: _Column) -> str | None:
    """In a wide layout, the key of the value column that this quality column belongs to, by name or by position."""
    layout = column.layout
    spread = {key: at for key, at in layout.positions.items() if key.startswith(SPREAD)}
    names = {key: squashed(str(layout.headings[key])) for key in spread}
    shared = {key: len(commonprefix([name, column.name])) for key, name in names.items()}  # noqa: RUF071
    alike = [key for key in spread if shared[key] == max(shared.values()) >= min(3, len(names[key]))]
    if len(alike) == 1:
        return alike[0]
    before = [key for key, at in spread.items() if at < column.position]
    is_among_them = len(before) < len(spread) or any(f"{BAD} {key}" in layout.cells for key in spread)
    return before[-1] if before and is_among_them else None


def _has_codes(values: Collection[str]) -> bool:
    """Whether the values include OPC quality codes, where 192 and up is good. Other systems write 0 for good."""
    return "192" in values or "216" in values


def _grades_of(values: Collection[str]) -> dict[str, str | None]:
    """Maps each value to good, bad, estimated or None. A low number or B is bad only if 192, 216 or G also occurs."""
    has_codes, has_letters = _has_codes(values), "G" in values

    def grade_of(word: str) -> str | None:
        for grade, pattern in (("bad", _BAD), ("good", _GOOD), ("estimated", _ESTIMATED)):
            if pattern.fullmatch(word):
                return grade
        return "bad" if (has_codes and word.isdecimal() and int(word) < 192) or (has_letters and word == "b") else None

    return {value: grade_of(re.sub(r"[\W_]+", "", value.lower())) for value in values}


def _in_our_words(cells: pa.Array) -> pa.Array:
    encoded = cells.dictionary_encode()
    values = encoded.dictionary.to_pylist()
    ours = [grade if grade in ("good", "bad") else value for value, grade in _grades_of(values).items()]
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
    """Flags rows that hold a price component or the other market's price. None if this is not a price-type column."""
    if feed.value_column != "price" or feed.is_curve:
        return None
    own, other = _MARKETS.values() if feed.name.startswith("day_ahead") else reversed(_MARKETS.values())
    own, other = own | _WHOLE_PRICES, other | _COMPONENTS
    kinds = {value: re.sub("marginal|price|component|hourly|market", "", squashed(value)) for value in column.values}
    # If Energy is the only value, it names the product, not the LMP component.
    is_told = column.all_are(lambda value: kinds[value] in own | other) and {*kinds.values()} - {"energy", "final"}
    if not is_told and not column.is_named(r"^(price|lmp)(type|component)|^component$"):
        return None
    unwanted = [value for value, kind in kinds.items() if kind not in own]
    if unwanted and (unwanted == column.values or any(kinds[value] not in other for value in unwanted)):
        raise column.refusal(unwanted[-1], f"which is not the price that {feed.name} holds")
    rows = column.rows_of(unwanted)
    if unwanted:
        lines = lines_named(column.layout.lines[rows].tolist())
        column.layout.remarks.append(
            f"passed over the rows whose {column.heading} is {' or '.join(unwanted)} ({lines})"
        )
    return rows
