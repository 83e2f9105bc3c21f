"""Handles extra columns that change what a row's values mean, such as a time zone, unit or quality flag.

Each one is either applied, or causes the file to be refused.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from settlement.errors import refusal
from settlement.readers.description import Description
from settlement.readers.layout.extra_column import ASIDE, ExtraColumn
from settlement.readers.layout.headings import squashed
from settlement.readers.layout.layout import REPEATED, ZONE, Layout, Statement
from settlement.readers.layout.quality import apply_quality
from settlement.readers.problems import Mask, lines_named
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import unit_of, units_in, units_of_values
from settlement.readers.values.zones import is_a_zone, is_surely_a_zone
from settlement.schema.declaration import Feed

ONE_NET_FIGURE = "a row takes one net figure, so subtract the one from the other"

_UNIT_HEADING = r"uom|measure|^(\w*eng\w*)?units?$|units?(abbr|code|label|type)|(value|energy|price)unit"
_CHANNELS = {"delivered": "del|delivered|import(ed)?|consumed", "received": "rec|rcvd|received|export(ed)?"}
_CHANNEL_LABEL = re.compile(r"\b(?:channel|direction|flow)\b(.*)", re.IGNORECASE)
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


def apply_qualifiers(file: str, layout: Layout, feed: Feed, meant: Sequence[str | None], source: Description) -> None:
    """Recognises qualifier columns by heading or by values, applies them, and removes them from `layout.unread`."""
    text = layout.undecorated
    others, rest = np.zeros(len(layout.lines), np.bool_), []
    labelled = (found[1] for _, title in text.titles if (found := _CHANNEL_LABEL.search(title)))
    layout.channel = channel_in(
        " ".join((*labelled, *(each.text for each in layout.said.get(feed.value_column or "", []))))
    )
    for position in list(layout.unread):
        if not pa.types.is_string(text.columns[position].type):
            continue
        column = ExtraColumn(file, layout, position)
        if meant[position] == "quality":
            column.name = "quality"
        _require_one_channel(column, feed)
        if (rows := _other_prices(column, feed)) is not None:
            others |= rows
        elif not any(apply(column, feed) for apply in (_zone, _repeated_hour, _unit, _multiplier)):
            rest.append(column)
            continue
        layout.unread.remove(position)
    apply_quality(layout, rest, feed, [str(each) for each in source.no_value])
    if others.any():
        layout.keep(~others)


def _zone(column: ExtraColumn, feed: Feed) -> bool:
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


def _repeated_hour(column: ExtraColumn, feed: Feed) -> bool:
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


def _unit(column: ExtraColumn, feed: Feed) -> bool:
    """Records a column of units. One called Unit may name generators, so its values must look like units too."""
    quantities = [each.name for each in feed.columns if unit_of(each)]
    is_named = column.is_named(_UNIT_HEADING)
    if column.is_named(ASIDE):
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
        if any(each.field.unit == "fraction" for each in feed.columns) and any(
            each.is_percent for each in units_in(value)
        ):
            raise column.refusal(value, "but not of which column; put % in the heading of each column of percentages")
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


def _multiplier(column: ExtraColumn, feed: Feed) -> bool:
    """Refuses a multiplier column that would change the values, since it may or may not have been applied.

    Feeds of money amounts are exempt: there it is just a factor from which the amount was computed.
    """
    is_money = "amount" in feed.column_names
    if (
        feed.period_column
        and not is_money
        and column.is_named(r"multiplier|^mult$|meterconstant|^(scale|scaling)(factor)?$|poweroften")
    ):
        neutral = r"0" if "ten" in column.name else r"1([.,]0*)?"
        for value in column.values:
            if not re.fullmatch(neutral, value):
                raise column.refusal(value, "and nothing tells whether the values have been multiplied by that")
    return False


def _require_one_channel(column: ExtraColumn, feed: Feed) -> None:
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
        column.layout.channel = channel_in(first)


def _other_prices(column: ExtraColumn, feed: Feed) -> Mask | None:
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
