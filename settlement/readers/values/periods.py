"""Works out which interval or hour each row is for, from whichever columns a file gives it in."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.layout.headings import DAY_COLUMNS, PERIOD_SOURCES, UTC_SUFFIX
from settlement.readers.problems import to_mask
from settlement.readers.values.cells import TIMESTAMP, CellParser
from settlement.readers.values.times import DateAloneError, is_clock_time
from settlement.tariff.calendar import HOUR, INTERVAL, day_of_period

STEPS = {"interval_end": INTERVAL, "hour_end": HOUR}

_OFF_GRID = {INTERVAL: "is off the 5-minute grid", HOUR: "is not on the hour"}
_HOUR_NUMBER = re.compile(r"(?:(?:he|h|hr|hour|hour[ _]?ending)[ _.-]*)?(\d\d?)(?:\.0+)?", re.ASCII | re.IGNORECASE)
_JOINT = "\x1f"


def period_sources(period_column: str, given: Mapping[str, object]) -> list[str]:
    """The columns that give the period. Beside one in UTC, those in market time are not needed."""
    in_utc = [name + UTC_SUFFIX for name in PERIOD_SOURCES[period_column] if name + UTC_SUFFIX in given]
    return in_utc or [name for name in PERIOD_SOURCES[period_column] if name in given]


def parse_period(period_column: str, given: Mapping[str, pa.Array], parser: CellParser) -> pa.Array:
    """Where a file says the same thing twice, as with a start and an end, the two must agree."""
    step = STEPS[period_column]
    days = next((name for name in DAY_COLUMNS if name in given), None)
    first, *others = period_sources(period_column, given)
    ends = _Periods(step, first, days, parser).parse(given)
    for other in others:
        differs = to_mask(pc.not_equal(ends, _Periods(step, other, days, parser).parse(given)))
        cause = f"does not agree with {first}; a row of this feed covers {step.seconds // 60} minutes"
        parser.problems.add(differs, other, cause, given[other])
    return ends


class _Periods:
    """Reads one column, together with the operating day beside it if there is one."""

    def __init__(self, step: timedelta, name: str, days: str | None, parser: CellParser) -> None:
        self.step, self.name, self.days, self.parser = step, name, days, parser
        self.zone = parser.times.options.zone
        self.is_utc = name.endswith(UTC_SUFFIX)
        self.to_end = step if "start" in name else timedelta()
        self._moments: set[datetime] | None = None

    def parse(self, given: Mapping[str, pa.Array]) -> pa.Array:
        cells = joined = given[self.name]
        if self.days:
            days = self.parser.each_distinct(self.days, given[self.days], self.parser.times.day, pa.date32())
            joined = pc.binary_join_element_wise(days.cast(pa.string()).fill_null(""), cells, _JOINT)
        return self.parser.each_distinct(self.name, joined, partial(self._end, cells), TIMESTAMP, shown=cells)

    def _end(self, cells: pa.Array, joined: str) -> datetime:
        day_text, _, text = joined.partition(_JOINT) if self.days else ("", "", joined)
        day = date.fromisoformat(day_text) if day_text else None
        number = _HOUR_NUMBER.fullmatch(text) if self.name in ("hour_ending", "hour_end") else None
        if number or is_clock_time(text):
            if day is None:
                raise ValueError("needs a date, in a column named operating_day")
            end = self.parser.times.hour_end(day, int(number[1])) if number else self._by_clock(day, text)
        elif day and self.name == "hour_ending" and len(text) < len("6/1/13 0:00"):
            raise ValueError("is not an hour; count them from 1 to 25, so that a repeated hour has its own number")
        else:
            end = self._moment(cells, text) + self.to_end
            if day and self.days == "operating_day" and day != day_of_period(end, self.zone):
                raise ValueError(
                    f"belongs to the operating day {day_of_period(end, self.zone)}, not {day}; "
                    "a period that ends at 00:00 is the last of the day before"
                )
        local = end.astimezone(self.zone)
        if timedelta(minutes=local.minute, seconds=local.second, microseconds=local.microsecond) % self.step:
            raise ValueError(_OFF_GRID[self.step])
        return end

    def _by_clock(self, day: date, text: str) -> datetime:
        if self.is_utc:
            raise ValueError("is in UTC, so it needs its own date")
        end = self.parser.times.on_day(day, text) + self.to_end
        if day_of_period(end, self.zone) != day:
            raise ValueError(f"does not lie in the operating day {day}, which ends at 24:00")
        return end

    def _moment(self, cells: pa.Array, text: str) -> datetime:
        try:
            return self.parser.times.moment(text, is_utc=self.is_utc)
        except DateAloneError as alone:
            if self._has_neighbour(cells, alone.midnight):
                return alone.midnight
            raise

    def _has_neighbour(self, cells: pa.Array, midnight: datetime) -> bool:
        """A date alone is midnight where the period just before or after it is there too."""
        if self._moments is None:
            self._moments = set()
            for text in cells.drop_null().unique().to_pylist():
                with suppress(ValueError):
                    self._moments.add(self.parser.times.moment(text, is_utc=self.is_utc))
        return midnight - self.step in self._moments or midnight + self.step in self._moments
