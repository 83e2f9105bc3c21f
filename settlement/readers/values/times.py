"""Parses dates and times as people and spreadsheets write them.

Each ValueError's message is worded to follow the quoted cell, as in "is not a date".
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from typing import NamedTuple

from settlement.readers.options import ReadingOptions
from settlement.readers.problems import CellError, FaultOfFileError, Fix
from settlement.readers.values.zones import parse_zone
from settlement.rules.calendar import DAY, HOUR, in_utc, require_year

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(pattern + r"(?!\d)", re.ASCII | re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        r"(?P<first>\d\d?)(?P<gap>[-/])(?P<second>\d\d?)(?P=gap)" + _YEAR,
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{3,9})\.?[- ]?" + _YEAR,
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
        r"(?P<year>(?:19|20|21)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    )
]
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?::?(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?P<zone>(?:utc|gmt)?[+-][01]\d(?::?[0-5]\d)?|(?:utc|gmt)[+-]\d|z|utc|gmt|[cemp][sdp]?t|[a-z]+/[\w/]+)?",
    re.ASCII | re.IGNORECASE,
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_WEEKDAY = re.compile(r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?[.,]* ", re.IGNORECASE)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = datetime.combine(date(1899, 12, 30), time())
_DAY_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%Y%m%d")
_CLOCK_FORMATS = ("%H", " %H", "T%H", "%H%M", "%H%M%S", " %H%M%S", "T%H%M%S", " %H.%M", " %H.%M.%S", "-%H.%M.%S")
_NOT_A_TIME = "is not a time; write it as 2013-06-12 14:05 or 6/12/2013 2:05 PM, or describe its time_format"


class DateAloneError(ValueError):
    """A date was given without a time. Some programs write midnight that way, so `midnight` offers that value."""

    def __init__(self, midnight: datetime) -> None:
        super().__init__("is not a time but a date alone; add 00:00 if it is the midnight at which that day begins")
        self.midnight = midnight


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.fullmatch(" ".join(text.split())))


class Reading(NamedTuple):
    """A naive local time, and its zone if the cell gives one."""

    clock: datetime
    zone: tzinfo | None = None


@dataclass
class TimeReader:
    """Parses the times of one file, and records the assumptions that it made about zones and date order."""

    options: ReadingOptions
    slashed: dict[date, str] = field(default_factory=dict)
    long_days_numbered: set[date] = field(default_factory=set)
    assumed: dict[timedelta, datetime] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)

    @property
    def zone(self) -> tzinfo:
        """The default zone, for times that the file gives without one."""
        return self.options.source.zone or self.options.zone

    def day(self, text: str) -> date:
        day, rest = self._split(text)
        if day is None or not re.fullmatch(r"(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)?", rest, re.IGNORECASE):
            raise ValueError("is not a date; write it as 2013-06-12 or 6/12/2013")
        return day

    def date_of(self, text: str) -> date:
        """A date that may have a time of day. A time in another zone may fall on another of the market's dates."""
        day, rest = self._split(text)
        if day is None or not rest:
            return self.day(text)
        clock, zone = self.on_day(day, rest)
        if (zone := zone or self.options.source.zone) is None or clock.time() == time():  # Midnight stands for a date.
            return day
        return clock.replace(tzinfo=zone).astimezone(self.options.zone).date()

    def moment(self, text: str) -> Reading:
        day, rest = self._split(text)
        if day is None or (rest and not is_clock_time(rest)):
            raise CellError(_NOT_A_TIME, self._format_of(text))
        if not rest:
            raise DateAloneError(self.on_day(day, "00:00").clock)
        return self.on_day(day, rest)

    def on_day(self, day: date, clock_text: str) -> Reading:
        clock = _CLOCK.fullmatch(" ".join(clock_text.split()))
        if not clock:
            raise ValueError(_NOT_A_TIME)
        hour = int(clock["hour"])
        if clock["half"]:
            if not 1 <= hour <= 12:
                raise ValueError("is not a real time; a 12-hour clock runs from 1 to 12")
            hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
        elapsed = timedelta(hours=hour, minutes=int(clock["minute"] or 0), seconds=int(clock["second"] or 0))
        elapsed += timedelta(microseconds=int((clock["fraction"] or "").ljust(6, "0")[:6]))
        if elapsed > DAY:
            raise ValueError("is not a real time; the clock runs to 24:00")
        require_year(day.year)
        return Reading(datetime.combine(day, time()) + elapsed, parse_zone(clock["zone"]) if clock["zone"] else None)

    def instant(self, reading: Reading, zone: tzinfo | None, *, is_repeated: bool | None = None) -> datetime:
        """Converts to UTC.

        `zone` comes from the cell's heading or row; `is_repeated` picks the second of a repeated hour.
        """
        stated = reading.zone or zone
        used = stated or self.zone
        if is_repeated is not None and self.is_shown_twice(reading.clock, used):
            moment = reading.clock.replace(tzinfo=used, fold=is_repeated).astimezone(UTC)
        else:
            moment = in_utc(reading.clock, used)
        if stated is None:
            self._assume(moment)
        elif isinstance(stated, timezone):
            self._remark_on_season(stated, moment)
        return moment

    def is_shown_twice(self, clock: datetime, zone: tzinfo | None = None) -> bool:
        first, second = (clock.replace(tzinfo=zone or self.zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        return first < second

    def is_odd(self, clock: datetime) -> bool:
        """Whether daylight saving skips or repeats this local time."""
        return clock.replace(tzinfo=self.zone).utcoffset() != clock.replace(tzinfo=self.zone, fold=1).utcoffset()

    def hours_in(self, day: date, zone: tzinfo | None) -> int:
        require_year(day.year)
        return (self._midnight(day + DAY, zone) - self._midnight(day, zone)) // HOUR

    def hour_end(self, day: date, number: int, zone: tzinfo | None) -> datetime:
        """Hours are counted from midnight, so a day's last is 23, 24 or 25."""
        hours, start = self.hours_in(day, zone), self._midnight(day, zone)
        if not 1 <= number <= hours:
            raise ValueError(f"is not an hour of {day}, whose hours are counted from 1 to {hours} without a gap")
        if hours != 24:
            fourth = f"{(start + 4 * HOUR).astimezone(zone or self.zone):%H:%M %Z}"
            self.remarks[str(day)] = f"counted the {hours} hours of {day} from midnight, so hour 4 ends at {fourth}"
        if hours > 24:
            self.long_days_numbered.add(day)
        if zone is None:
            self._assume(start + number * HOUR)
        elif isinstance(zone, timezone):
            self._remark_on_season(zone, start + number * HOUR)
        return start + number * HOUR

    def doubt_of_order(self) -> tuple[str, bool] | None:
        """If day and month could be swapped, returns an example date and whether swapping gives consecutive days."""
        if self.options.date_order or not self.slashed or any(day.day > 12 for day in self.slashed):
            return None
        swapped = sorted(date(day.year, day.day, day.month) for day in self.slashed)
        if swapped == sorted(self.slashed):
            return None
        day, text = next((day, text) for day, text in self.slashed.items() if day.day != day.month)
        is_a_run = len(swapped) > 1 and (swapped[-1] - swapped[0]).days == len(swapped) - 1
        return f"{text} as {day.day} {_MONTHS[day.month - 1].title()}", is_a_run

    def _format_of(self, text: str) -> Fix | None:
        slashed = "%d/%m/%Y" if self.options.date_order == "day_first" else "%m/%d/%Y"
        for layout in (*(day + clock for day in (slashed, *_DAY_FORMATS) for clock in _CLOCK_FORMATS), "%s"):
            moment = _by_format(text, layout) if len(text) >= len("2013061214") else None
            # Strptime lets digits be missing, which is safe only between slashes.
            is_whole = moment and ("/" in text or layout == "%s" or len(moment.strftime(layout)) == len(text))
            if moment and is_whole and 1990 <= moment.year < 2200:
                return Fix("time_format", layout, f"reads {text!r} as {moment:%-d %B %Y, %H:%M}")
        return None

    def _midnight(self, day: date, zone: tzinfo | None) -> datetime:
        return datetime.combine(day, time(), zone or self.zone).astimezone(UTC)

    def _assume(self, moment: datetime) -> None:
        self.assumed.setdefault(moment.astimezone(self.zone).utcoffset() or timedelta(), moment)

    def _remark_on_season(self, stated: timezone, moment: datetime) -> None:
        written, market = stated.tzname(None), self.options.zone
        # At the very instant of a change, either name is right.
        names = [each.astimezone(market).tzname() or "" for each in (moment, moment - timedelta(seconds=1))]
        if written[1:] in ("ST", "DT") and written[0] == names[0][:1] and written not in names:
            self.remarks["zone"] = (
                f"read {written} as UTC{stated.utcoffset(None) // HOUR}, though the market is on {names[0]} on "
                f"{moment.astimezone(market).date()}; if the times follow daylight saving, write {written[0]}PT"
            )

    def _split(self, text: str) -> tuple[date | None, str]:
        """The date, and the text that follows it."""
        text = " ".join(text.split())
        if layout := self.options.source.time_format:
            if (moment := _by_format(text, layout)) and re.search("%[HIs]", layout):
                return moment.date(), f"{moment:%H:%M:%S.%f%z}"
            if moment := _by_format(text, re.split(r"\W*T?%[HI]", layout)[0]):
                return moment.date(), ""
            if not re.match(r"\d{4}-\d\d-\d\d", text):
                raise ValueError(f"does not fit the description's time_format, {layout}")
        if _SERIAL.fullmatch(text):
            moment = _from_serial(text)
            self.remarks.setdefault("serial", f"read the spreadsheet date {text} as {moment:%Y-%m-%d %H:%M}")
            return moment.date(), f"{moment:%H:%M:%S}" if len(text) > 5 else ""
        weekday, text = _WEEKDAY.match(text), _WEEKDAY.sub("", text)
        found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
        if not found:
            return None, text
        parts = found.groupdict()
        year = int(parts["year"])
        if len(parts["year"]) == 2:
            year += 2000 if year < 70 else 1900
        if "first" in parts:
            day = self._slashed(year, int(parts["first"]), int(parts["second"]), len(parts["year"]) == 2)
            self.slashed.setdefault(day, found[0])
        else:
            day = _date(year, _month(parts["month"]), int(parts["day"]))
        if weekday and _WEEKDAYS[day.weekday()] != weekday[1][:3].lower():
            raise ValueError(f"is read as {day}, which is another day of the week; check --date-order")
        return day, re.sub(r"^(?:[Tt:_]|,? )", "", text[found.end() :]) if found.end() < len(text) else ""

    def _slashed(self, year: int, first: int, second: int, may_be_year_first: bool) -> date:
        order = self.options.date_order or "month_first"
        month, day = (first, second) if order == "month_first" else (second, first)
        if month > 12 >= day:
            other = "day_first" if order == "month_first" else "month_first"
            raise FaultOfFileError(
                f"has no month {month}, and dates are read {order.replace('_', ' ')}; if this file's are not, "
                f"give --date-order {other}, or set date_order under [ingest] in settlement.toml",
                Fix("date_order", other, f"{other}, or a time_format if the year is first", is_asked=True)
                if may_be_year_first
                else Fix("date_order", other, "as its dates show"),
            )
        return _date(year, month, day)


def _by_format(text: str, layout: str) -> datetime | None:
    """As strptime, but with the hour 24, and with %s for the seconds since 1970."""
    with suppress(ValueError, OverflowError, OSError, re.error):
        return datetime.fromtimestamp(int(text), UTC) if layout == "%s" else datetime.strptime(text, layout)  # noqa: DTZ007
    if "%H" in layout and (last_hour := re.sub(r"24(?=([:.]?00)*$)", "23", text)) != text:
        return (moment := _by_format(last_hour, layout)) and (moment + HOUR if moment.hour == 23 else None)
    return None


def _date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)


def _from_serial(text: str) -> datetime:
    """Converts an Excel serial date. A time within the fraction's precision of a whole minute snaps to that minute."""
    days, years = Decimal(text.replace(",", ".")), range(2000, datetime.now(UTC).year + 6)
    if (_SERIAL_ZERO + timedelta(int(days))).year not in years:
        raise ValueError("is a number, and as a spreadsheet's date it is not of these years; write it as 2013-06-12")
    # A spreadsheet also drops the first zero of 040126, which is a date without its slashes.
    if len(text) == 5 and 2000 + int(text[3:]) in years and 1 <= int(text[1:3]) <= 31:
        raise ValueError("may be a spreadsheet's date, or a date without its slashes; write it as 2013-06-12")
    seconds, decimals = days * 86400, len(text) - 6
    minute = round(seconds / 60) * 60
    is_that_minute = decimals >= 4 and abs(seconds - minute) <= Decimal(86400).scaleb(-decimals)
    return _SERIAL_ZERO + timedelta(seconds=minute if is_that_minute else round(seconds))
