"""Checks what callers give: days, as text or as dates, versions, and reasons for the record."""

from datetime import date

from settlement.errors import UsageError
from settlement.feeds.naming import printable
from settlement.log.events import Run
from settlement.log.history import History
from settlement.tariff.calendar import YEARS, days_between, parse_date

Day = date | str

_MOST_DAYS = 3660


def as_date(day: Day) -> date:
    try:
        parsed = parse_date(str(day))
    except ValueError as error:
        raise UsageError(f"{str(day)!r} {error}.") from None
    if parsed.year not in YEARS:
        raise UsageError(f"{parsed} is outside the years {YEARS[0]} to {YEARS[-1]}.")
    return parsed


def as_days(first: Day, last: Day | None) -> list[date]:
    start, end = as_date(first), as_date(last or first)
    if end < start:
        raise UsageError(f"The last day, {end}, is before the first, {start}.")
    if (end - start).days >= _MOST_DAYS:
        raise UsageError(f"{end} is too far off; one command takes at most {_MOST_DAYS:,} days.")
    return days_between(start, end)


def for_the_record(text: str | None, option: str) -> str:
    if not text or not text.strip():
        raise UsageError(f"Say why with {option}: it goes on the record.")
    return printable(text.strip())


def published_version(history: History, day: date, version: int | None) -> Run:
    """The latest, unless one is named."""
    versions = history.versions(day)
    if not versions:
        raise UsageError(
            f"{day} has no published version. `settle status` shows why, and `settle run {day}` makes one."
        )
    if version is not None and not 1 <= version <= len(versions):
        raise UsageError(f"{day} has no version {version}; its latest is {len(versions)}.")
    return versions[(version or 0) - 1]
