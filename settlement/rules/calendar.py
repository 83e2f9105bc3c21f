"""Operating days, their hours and intervals, and how times are written."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from settlement.common.periods import Month, first_day

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

YEARS = range(1990, 2200)
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)([T ]00:00(:00(\.0+)?)?)?", re.ASCII)
_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)([-_./]?)(\d\d)\2(\d\d)(?:\d{4}|\d{6})?(?!\d)", re.ASCII)
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?[0-5]\d)?)?", re.ASCII)


@dataclass(frozen=True)
class OperatingDay:
    """Midnight to midnight in the market's zone. Its times are in UTC, so arithmetic is right across clock changes.

    Its "hours" are the periods that a statement has lines for, each as long as `line`. If `date` is a month, it
    spans that month, which is then its only such period.
    """

    date: date
    zone: ZoneInfo
    line: timedelta = HOUR

    @property
    def start(self) -> datetime:
        return datetime.combine(first_day(self.date), time(), self.zone).astimezone(UTC)

    @property
    def end(self) -> datetime:
        return datetime.combine(self.date + DAY, time(), self.zone).astimezone(UTC)

    @property
    def is_month(self) -> bool:
        return isinstance(self.date, Month)

    @property
    def hour_ends(self) -> list[datetime]:
        if self.is_month:
            return [self.end]
        start = self.start
        return [start + self.line * number for number in range(1, (self.end - start) // self.line + 1)]

    def hour_of(self, period_end: datetime) -> int:
        """The number of the hour in which a period ends: from 1 within the day, and 0 or less before it."""
        return 1 if self.is_month else -((self.start - period_end) // self.line)

    def shifted(self, days: int) -> "OperatingDay":
        """The day that is so many after its first."""
        return OperatingDay(first_day(self.date) + days * DAY, self.zone, self.line)


def day_of_period(period_end: datetime, zone: ZoneInfo) -> date:
    """The operating day of the interval or hour that ends then: 00:00 belongs to the day before."""
    return (period_end.astimezone(UTC) - timedelta(microseconds=1)).astimezone(zone).date()


def moment_at(epoch_microseconds: int, zone: tzinfo) -> datetime:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=epoch_microseconds)).astimezone(zone)


def days_between(first: date, last: date) -> list[date]:
    return [first + offset * DAY for offset in range((last - first).days + 1)]


def parse_date(text: str) -> date:
    """Parses an ISO date. As in `parse_time`, a ValueError's message is worded to follow the quoted text."""
    match = _ISO_DATE.fullmatch(text)
    if not match:
        raise ValueError("is not a date; write it as 2013-06-12")
    try:
        return date.fromisoformat(match[1])
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def parse_time(text: str, zone: ZoneInfo) -> datetime:
    """The UTC instant of an ISO time. One without an offset is market time, and must be unambiguous."""
    if not _ISO_TIME.fullmatch(text):
        raise ValueError("is not a time; write it as 2013-06-12T14:05:00-05:00 or 2013-06-12 14:05")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError as error:
        raise ValueError(f"is not a real time ({error})") from None
    require_year(moment.year)
    return moment.astimezone(UTC) if moment.tzinfo else in_utc(moment, zone)


def require_year(year: int) -> None:
    if year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")


def in_utc(moment: datetime, zone: tzinfo) -> datetime:
    """Converts a local time to UTC. Raises ValueError if daylight saving skips or repeats it."""
    first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise ValueError(f"does not exist in {zone}: daylight saving skips that hour")
    if first.astimezone(UTC) < second.astimezone(UTC):
        raise ValueError(
            f"is ambiguous in {zone}, where daylight saving repeats that hour; "
            f"write {first.isoformat()} or {second.isoformat()}"
        )
    return first.astimezone(UTC)


def days_in_name(name: str) -> set[date]:
    """The dates in a file's name, written as 2013-06-12, 2013_06_12 or 20130612, with or without a time after."""
    days = set()
    for year, _, month, day in _DATE_IN_NAME.findall(name):
        with suppress(ValueError):
            days.add(date(int(year), int(month), int(day)))
    return days
