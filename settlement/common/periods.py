"""A settlement period is an operating day or a month. Both are dates, so that one engine settles either."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Annotated, Any


class Month(date):
    """It sorts and counts as its last day, when its deadlines begin, but it equals no day and is written 2014-07."""

    def __new__(cls, year: int, month: int, day: int | None = None) -> Any:
        # Arithmetic on a date calls its class with a day, and the result is a day.
        return date(year, month, day) if day else super().__new__(cls, year, month, monthrange(year, month)[1])

    @classmethod
    def of(cls, day: date, *, later: int = 0) -> "Month":
        year, month = divmod(day.year * 12 + day.month - 1 + later, 12)
        found: Month = cls(year, month + 1)
        return found

    def replace(self, *args: Any, **parts: Any) -> Any:
        return last_day(self).replace(*args, **parts)

    def isoformat(self) -> str:
        return f"{self.year:04d}-{self.month:02d}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Month) and super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return -self.toordinal()

    def __repr__(self) -> str:
        return f"Month({self.year}, {self.month})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Month, (self.year, self.month)


def first_day(period: date) -> date:
    return period.replace(day=1) if isinstance(period, Month) else period


def last_day(period: date) -> date:
    return date(period.year, period.month, period.day)


def days_of(period: date) -> list[date]:
    return [first_day(period) + timedelta(days) for days in range((period - first_day(period)).days + 1)]


def in_order(period: date) -> tuple[date, bool]:
    """A key that sorts a month after its last day."""
    return last_day(period), isinstance(period, Month)


def noun_of(period: date) -> str:
    return "month" if isinstance(period, Month) else "day"


def noun_of_all(periods: Iterable[date]) -> str:
    return "period" if any(isinstance(each, Month) for each in periods) else "day"


def heading_of(period: date) -> str:
    return "Month" if isinstance(period, Month) else "Operating day"


def period_of(written: date | str) -> date:
    """The inverse of `str`."""
    if isinstance(written, date):
        return written
    found = re.fullmatch(r"([0-9]{4})-([0-9]{2})", written)
    return Month(int(found[1]), int(found[2])) if found else date.fromisoformat(written)


def period_in(operating_day: date | None, month: date | None) -> Any:
    """The period of a table's row, whose `month` is blank if it is of a day."""
    return Month.of(month) if month else operating_day


class _AsText:
    """Tells pydantic how to keep a period, without importing it before it is used."""

    def __get_pydantic_core_schema__(self, *_: object) -> Any:
        from pydantic_core import core_schema

        as_text = core_schema.to_string_ser_schema()
        return core_schema.no_info_plain_validator_function(period_of, serialization=as_text)


Period = Annotated[date, _AsText()]
