"""Reads dates and times as people and spreadsheets write them. A ValueError's cause reads on from the quoted text."""

import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

from settlement.readers.options import ReadingOptions
from settlement.tariff.calendar import DAY, HOUR, OperatingDay, in_utc, parse_time, require_year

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
    r"(?P<hour>\d\d?)(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?)?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?"
    r"(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?|(?P<zone>z|utc|gmt|[cemp][sd]t|cp?t))?",
    re.ASCII | re.IGNORECASE,
)
_ISO_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:\d\d(?:Z|[+-][01]\d:[0-5]\d)", re.ASCII)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = datetime.combine(date(1899, 12, 30), time())
_STANDARD_HOURS = {"e": -5, "c": -6, "m": -7, "p": -8}
_NOT_A_TIME = "is not a time; write it as 2013-06-12 14:05, 6/12/2013 2:05 PM or 2013-06-12T14:05:00-05:00"


class DateAloneError(ValueError):
    """A date where a time is expected. Some programs write midnight so, and `midnight` is that reading."""

    def __init__(self, midnight: datetime) -> None:
        super().__init__("is not a time but a date alone; add 00:00 if it is the midnight at which that day begins")
        self.midnight = midnight


def is_clock_time(text: str) -> bool:
    return bool(_CLOCK.fullmatch(" ".join(text.split())))


def fixed_offset(text: str) -> timedelta | None:
    """What `UTC`, `CDT`, `-05:00` or `-5` stands for. None for anything else."""
    if re.fullmatch(r"[+-]?1?\d", text, re.ASCII):
        return int(text) * HOUR
    clock = _CLOCK.fullmatch(f"00:00 {text}")
    zone = _zone_of(clock) if clock else None
    return zone.utcoffset(None) if zone else None


@dataclass
class TimeReader:
    """Reads the times of one file, and remembers what it had to take on trust."""

    options: ReadingOptions
    slashed: dict[date, str] = field(default_factory=dict)
    long_days_numbered: set[date] = field(default_factory=set)
    assumed_offsets: set[timedelta] = field(default_factory=set)
    remarks: dict[str, str] = field(default_factory=dict)

    def day(self, text: str) -> date:
        day, rest = self._split(text)
        if day is None or not re.fullmatch(r"(0?0:00(:00(\.0+)?)?|12:00(:00)? ?AM)?", rest, re.IGNORECASE):
            raise ValueError("is not a date; write it as 2013-06-12 or 6/12/2013")
        return day

    def moment(self, text: str, *, is_utc: bool = False) -> datetime:
        if _ISO_WITH_OFFSET.fullmatch(text):  # The usual form, and a tenth of the work.
            return parse_time(text, self.options.zone)
        day, rest = self._split(text)
        if day is None:
            raise ValueError(_NOT_A_TIME)
        if not rest:
            raise DateAloneError(self.on_day(day, "00:00", is_utc=is_utc))
        return self.on_day(day, rest, is_utc=is_utc)

    def on_day(self, day: date, clock_text: str, *, is_utc: bool = False) -> datetime:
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
        stated = _zone_of(clock) or (UTC if is_utc else None)
        zone = stated or self.options.zone
        moment = in_utc(datetime.combine(day, time()) + elapsed, zone)
        if stated is None:
            self._assume_market_time(moment)
        market_name = moment.astimezone(self.options.zone).tzname() or ""
        written = (clock["zone"] or "").upper()
        # At the very instant of a change, either name is right.
        just_before = (moment - timedelta(seconds=1)).astimezone(self.options.zone).tzname()
        if written[1:] in ("ST", "DT") and written[0] == market_name[:1] and written not in (market_name, just_before):
            self.remarks["zone"] = (
                f"took {written} at its word, as {zone}, though the market is on {market_name} on {day}; "
                f"if the times are clock times, remove {written}"
            )
        return moment

    def hour_end(self, day: date, number: int) -> datetime:
        """Hours are counted from midnight, so a day's last is 23, 24 or 25."""
        zone = self.options.zone
        require_year(day.year)
        ends = OperatingDay(day, zone).hour_ends
        if not 1 <= number <= len(ends):
            raise ValueError(f"is not an hour of {day}, whose hours are counted from 1 to {len(ends)} without a gap")
        if len(ends) != 24:
            fourth = f"{ends[3].astimezone(zone):%H:%M %Z}"
            self.remarks[str(day)] = f"counted the {len(ends)} hours of {day} from midnight, so hour 4 ends at {fourth}"
        if len(ends) > 24:
            self.long_days_numbered.add(day)
        self._assume_market_time(ends[number - 1])
        return ends[number - 1]

    def doubt_of_order(self) -> tuple[str, bool] | None:
        """Where no date shows the order of day and month: how one was read, and whether the other order fits better."""
        if self.options.date_order or not self.slashed or any(day.day > 12 for day in self.slashed):
            return None
        swapped = sorted(date(day.year, day.day, day.month) for day in self.slashed)
        if swapped == sorted(self.slashed):
            return None
        day, text = next((day, text) for day, text in self.slashed.items() if day.day != day.month)
        is_a_run = len(swapped) > 1 and (swapped[-1] - swapped[0]).days == len(swapped) - 1
        return f"{text} as {day.day} {_MONTHS[day.month - 1].title()}", is_a_run

    def _assume_market_time(self, moment: datetime) -> None:
        self.assumed_offsets.add(moment.astimezone(self.options.zone).utcoffset() or timedelta())

    def _split(self, text: str) -> tuple[date | None, str]:
        """The date, and the text that follows it."""
        text = " ".join(text.split())
        if _SERIAL.fullmatch(text):
            moment = _from_serial(text)
            self.remarks.setdefault("serial", f"read the spreadsheet date {text} as {moment:%Y-%m-%d %H:%M}")
            return moment.date(), f"{moment:%H:%M:%S}" if len(text) > 5 else ""
        found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
        if not found:
            return None, text
        parts = found.groupdict()
        year = int(parts["year"])
        if len(parts["year"]) == 2:
            year += 2000 if year < 70 else 1900
        if "first" in parts:
            day = self._slashed(year, int(parts["first"]), int(parts["second"]))
            self.slashed.setdefault(day, found[0])
        else:
            day = _date(year, _month(parts["month"]), int(parts["day"]))
        return day, re.sub(r"^(?:[Tt:_]|,? )", "", text[found.end() :]) if found.end() < len(text) else ""

    def _slashed(self, year: int, first: int, second: int) -> date:
        order = self.options.date_order or "month_first"
        month, day = (first, second) if order == "month_first" else (second, first)
        if month > 12 >= day:
            other = "day_first" if order == "month_first" else "month_first"
            raise ValueError(
                f"has no month {month}, and dates are read {order.replace('_', ' ')}; if this file's are not, "
                f"give --date-order {other}, or set date_order under [ingest] in settlement.toml"
            )
        return _date(year, month, day)


def _date(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)


def _zone_of(clock: re.Match[str]) -> tzinfo | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-offset if clock["sign"] == "-" else offset)
    name = (clock["zone"] or "").lower()
    if name in ("ct", "cpt"):
        return ZoneInfo("America/Chicago")
    if name[1:] in ("st", "dt"):
        return timezone((_STANDARD_HOURS[name[0]] + (name[1] == "d")) * HOUR)
    return UTC if name else None


def _from_serial(text: str) -> datetime:
    """Days since 1900, as a spreadsheet counts them. A fraction that was cut short of a minute is that minute."""
    days = Decimal(text.replace(",", "."))
    seconds, decimals = days * 86400, len(text) - 6
    minute = round(seconds / 60) * 60
    is_that_minute = decimals >= 4 and abs(seconds - minute) <= Decimal(86400).scaleb(-decimals)
    return _SERIAL_ZERO + timedelta(seconds=minute if is_that_minute else round(seconds))
