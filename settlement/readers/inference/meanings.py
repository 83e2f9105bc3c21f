"""What a column that is not the feed's says. One that may change what the values mean is explained, or refused."""

import calendar
import re
from collections.abc import Mapping

import pyarrow as pa

from settlement.readers.description import Description, squashed
from settlement.readers.inference.channels import ONE_NET_FIGURE, channel_in
from settlement.readers.inference.extra_column import ASIDE, ExtraColumn
from settlement.readers.inference.words import Words, grade_of, price_words, status_words
from settlement.readers.problems import matching
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.units import is_plainly_a_unit, may_be_a_unit, unit_of, units_in
from settlement.readers.values.zones import is_a_zone, is_surely_a_zone
from settlement.rules.feeds import Feed

# The heading and the cells of each of the feed's columns.
Read = Mapping[str, tuple[str, pa.Array]]

_SCALE_HEADING = (
    r"multiplier|^mult$|divis[oe]r|divider|ratio$|constant$|poweroften|exponent|^(ct|pt|vt)r?$"
    r"|^(scal(e|ing|ar|er)|conversion)(factor)?$|^(meter|k|billing|correction|ct|pt|vt|transformer)?factor$"
)
_RATIO = r"(?!(?:[01]?\d|2[0-4]):\d\d$)\d+ ?: ?\d+|\d+00/[15]"
# Words that follow from a row's time, and so say nothing new of it.
_OF_THE_TIME = {name.lower()[:length] for name in (*calendar.day_name, *calendar.month_name) for length in (3, 9)}
_OF_THE_TIME |= {"am", "pm", "peak", "onpeak", "offpeak", "weekday", "weekend"}
_MAX_KINDS = 12


def meaning_of(column: ExtraColumn, words: Words, read: Read, feed: Feed, given: Description) -> str | Words | None:
    """A name for `columns`, or the effects of its words, or None if it says nothing. `words` are from the settings."""
    if words:
        return status_words(column, words, given.no_value)
    if feed.is_measured and any(map(unit_of, feed.columns)):
        _require_one_channel(column, read.get(feed.value_column or "", ("",))[0].strip())
    found = price_words(column, feed) or _qualifier(column, feed) or _start_beside_midnight(column, read)
    if found := found or status_words(column, {}, given.no_value):
        return found
    if feed.period_column and "amount" not in feed.column_names:  # Beside money, a factor is how that was computed.
        _require_no_scale(column)
    if feed.is_stored_by_day:
        _require_one_kind(column, [read[name][1] for name in feed.key if name != feed.period_column and name in read])
    return None


def _qualifier(column: ExtraColumn, feed: Feed) -> str | None:
    if feed.time in ("periodic", "mixed", "window") and _gives_the_zone(column):
        return "timezone"
    if feed.timed_by and column.is_named(r"^(is)?dst|dst(flag|ind\w*)?$|daylight|repeat|dup\w*hour|^fold$"):
        # Under a vaguer heading the flag could mark either of the two hours, so it only tells their rows apart.
        is_flag = column.all_are(lambda each: each.lower() in BOOLEANS)
        return "repeated_hour" if is_flag and column.is_named(r"^dstflag|repeat|dup|fold") else "dst_flag"
    return "value_unit" if not column.is_named(ASIDE) and _gives_the_unit(column, feed) else None


def _gives_the_zone(column: ExtraColumn) -> bool:
    if column.is_named(r"^offset(hours|hrs|minutes|mins?)?$") and not column.all_are(is_surely_a_zone):
        # Offset is a common heading, so bare numbers are not assumed to be zones; any outside US offsets are refused.
        if not column.all_are(lambda value: re.fullmatch(r"[+-]?\d+(\.0+)?", value)):
            return False
        for value in (each for each in column.values if not re.fullmatch(r"-(0?[4-8]|0[4-8]00)(\.0+)?", each)):
            raise column.refusal(value, "which may be the offset of its times; if so, write it as -06:00")
        return True
    is_named = column.is_named(r"timezone|^tz|(time|local|stamp|date|end|start)tz$|(utc|gmt|time)offset")
    return is_named or column.all_are(is_a_zone if column.is_named("time|clock") else is_surely_a_zone)


def _gives_the_unit(column: ExtraColumn, feed: Feed) -> bool:
    """One called Unit may name generators, so its values must look like units too."""
    if any(map(unit_of, feed.columns)) and column.is_named(r"uom|units?ofmeasure"):
        for value in (each for each in column.values if not units_in(each) and re.search("[A-Za-z]{2}", each)):
            raise column.refusal(value, "which is not a unit that is known here")
        return True
    is_named = column.is_named(
        r"uom|measure|^(\w*eng\w*)?units?$|units?(abbr|code|label|type)|(value|energy|price)unit"
    )
    some_are = column.all_are(may_be_a_unit) or any(is_plainly_a_unit(each) or "MWh" in each for each in column.values)
    return column.all_are(is_plainly_a_unit) or (is_named and some_are)


def _start_beside_midnight(column: ExtraColumn, read: Read) -> str | None:
    """A period's start tells whether an end at 00:00 is the one that closes its day."""
    ends = read.get("hour_end") or read.get("interval_end")
    if not ends or any("start" in name for name in read) or not column.is_named("start|begin|from"):
        return None
    are_clocks = all(re.fullmatch(r"\d\d?:\d\d(:00)?", each) for each in column.values)
    return "interval_start" if are_clocks and matching(ends[1][1:], r"^\s*0?0:00(:00)?\s*$").any() else None


def _require_no_scale(column: ExtraColumn) -> None:
    """A ratio or a multiplier may or may not have been applied to the values."""
    neutral = "0" if column.is_named("ten|exponent") else r"1([.,]0*)?(:1)?"
    if column.is_named(_SCALE_HEADING) or column.all_are(lambda value: re.fullmatch(_RATIO, value)):
        for value in (each for each in column.values if not re.fullmatch(neutral, each)):
            raise column.refusal(value, "and nothing tells whether the values have been scaled by that")


def _require_one_channel(column: ExtraColumn, value_heading: str) -> None:
    if (own := channel_in(column.heading)) and channel_in(value_heading) not in (own, None):
        for value in (each for each in column.values if re.fullmatch(r"[-\d.,]*[1-9][\d.,]*", each)):
            cause = f"but {value_heading!r} is read without it, though they are the delivered and received channels"
            raise column.refusal(value, f"{cause} of one meter; {ONE_NET_FIGURE}")
    elif column.all_are(lambda value: channel_in(value) and len(value) < 30):
        first, *others = column.values
        for second in (value for value in others if channel_in(value) != channel_in(first)):
            cause = f"so it has rows of delivered and of received energy ({first!r} and {second!r}); {ONE_NET_FIGURE}"
            raise column.refusal(second, cause, '"add" or "subtract" for each word')


def _require_one_kind(column: ExtraColumn, subjects: list[pa.Array]) -> None:
    """Words that sort one location's rows into a few kinds may be directions, versions or units: someone must say."""
    kinds = column.values
    is_wordy = all(re.search("[A-Za-z]", each) and len(re.findall(r"\d", each)) < 3 for each in kinds)
    is_aside = column.is_named(f"{ASIDE}|description|(by|user|operator|holiday|weekend|peak)(flag)?$")
    is_harmless = all(squashed(each) in _OF_THE_TIME or grade_of(each, kinds) == "good" for each in kinds)
    if 1 < len(kinds) <= _MAX_KINDS and is_wordy and not is_aside and not is_harmless:
        rows = pa.table([column.cells, *subjects], names := [str(at) for at in range(len(subjects) + 1)]).drop_null()
        if len(rows.group_by(names).aggregate([])) > (len(rows.group_by(names[1:]).aggregate([])) if subjects else 1):
            cause = f"and {kinds[0]!r} in other rows, so it sorts them into kinds that may not be read alike"
            raise column.refusal(kinds[1], cause, '"good", "bad", "skip", "add" or "subtract" for each word')
