"""Reads the days that callers give as text or as dates."""

from datetime import date, datetime

from settlement.errors import UsageError
from settlement.tariff.calendar import days_between, parse_date

Day = date | str

_MOST_DAYS = 3660


def as_date(day: Day) -> date:
    if isinstance(day, date) and not isinstance(day, datetime):
        return day
    try:
        return parse_date(str(day))
    except ValueError as error:
        raise UsageError(f"{str(day)!r} {error}.") from None


def as_days(first: Day, last: Day | None) -> list[date]:
    start, end = as_date(first), as_date(last or first)
    if end < start:
        raise UsageError(f"The last day, {end}, is before the first, {start}.")
    if (end - start).days >= _MOST_DAYS or end.year == date.max.year:
        raise UsageError(f"{end} is too far off; one command takes at most {_MOST_DAYS:,} days.")
    return days_between(start, end)
