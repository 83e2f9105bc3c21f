"""Works out the period of each row in a table whose rows cover intervals, hours and whole days."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.consistency import Columns, group_numbers
from settlement.readers.description import DAY_COLUMNS, LENGTH, squashed
from settlement.readers.layout.layout import Layout, period_sources
from settlement.readers.problems import Integers, Mask, matching, to_mask
from settlement.readers.values.cells import TIMESTAMP, CellParser
from settlement.readers.values.periods import parse_ends
from settlement.rules.calendar import DAY, OperatingDay, day_of_period
from settlement.rules.feeds import Feed

_TICK = timedelta.resolution
_LENGTHS = {"d": DAY, "day": DAY, "daily": DAY, "dly": DAY}
_LENGTHS |= dict.fromkeys(("h", "hr", "hour", "hourly", "hrly"), DAY / 24)
_NOT_KINDS = ("operating_day", "hour_end", "location")
_A_NUMBER = r"^\d{1,3}(\.0+)?$"


def parse_mixed(feed: Feed, layout: Layout, parser: CellParser) -> Columns:
    """The day, hour and interval of each row. Those that are shorter than the row are null."""
    return _Rows(feed, layout, parser).parse()


class _Rows:
    """Times and lengths are in microseconds, and 0 where they are not known."""

    def __init__(self, feed: Feed, layout: Layout, parser: CellParser) -> None:
        self.layout, self.parser, self.problems = layout, parser, parser.problems
        self.terms, self.zone = parser.times.options.rules.terms, parser.times.options.zone
        self.interval, self.line = self.terms.interval // _TICK, self.terms.line // _TICK
        starts = layout.cells.get("hour_start")
        if starts is not None and matching(starts.unique().drop_null(), r"^\d\d?$").all():  # Counted from 0.
            numbers = pc.add(layout.cells.pop("hour_start").cast(pa.int64()), 1)
            layout.cells.setdefault("hour_ending", numbers.cast(pa.string()))
        self.sources = period_sources(feed.timed_by, layout.cells)
        self.nothing = np.zeros(len(layout.lines), np.int64)
        kinds = [layout.cells[name] for name in feed.key if name in layout.cells and name not in _NOT_KINDS]
        self.kinds = group_numbers(kinds) if kinds else self.nothing

    def parse(self) -> Columns:
        lengths = self._lengths_given()
        days = self._days_given(lengths > self.line)
        ends, lengths = self._ends(days, lengths)
        is_timed = ends > 0
        distinct = pa.array(ends, TIMESTAMP, mask=~is_timed).dictionary_encode()
        own = [day_of_period(end, self.zone) for end in distinct.dictionary.to_pylist()]
        days = pc.coalesce(pa.array(own, pa.date32()).take(distinct.indices), days)
        midnights = self._midnights(days)
        name = self.sources[0] if self.sources else "operating_day"
        if self.sources or "operating_day" in self.layout.cells or "date" in self.layout.cells:
            is_blank = np.logical_and.reduce([to_mask(self.layout.cells[each].is_null()) for each in self._times])
            self.problems.add(
                is_blank & ~is_timed & to_mask(days.is_null()), name, "is blank; expected a day or a time"
            )
        cause = "lies in a row that covers more than a day; give a row for each day"
        self.problems.add(lengths > (DAY + DAY / 24) // _TICK, name, cause)
        hours = midnights - (midnights - ends) // self.line * self.line
        is_hourly = is_timed & (lengths <= self.line)
        is_interval = is_timed & (lengths == self.interval) & (self.interval < self.line)
        return {
            "operating_day": days,
            "hour_end": pa.array(hours, TIMESTAMP, mask=~is_hourly),
            "interval_end": pa.array(ends, TIMESTAMP, mask=~is_interval),
        }

    @property
    def _times(self) -> list[str]:
        return [name for name in (*self.sources, *DAY_COLUMNS) if name in self.layout.cells]

    def _lengths_given(self) -> Integers:
        def length(text: str) -> int:
            minutes = re.fullmatch(r"(\d{1,4})(m|min|minute)?s?", word := squashed(text))
            if found := timedelta(minutes=int(minutes[1])) if minutes else _LENGTHS.get(word):
                return found // _TICK
            if word in ("i", "interval"):
                return self.interval
            raise ValueError("is not a period; expected day, hour, or a number of minutes")

        if LENGTH not in self.layout.cells:
            return self.nothing
        return _ticks(self.parser.each_distinct(LENGTH, self.layout.cells[LENGTH], length, pa.int64()))

    def _days_given(self, is_daily: Mask) -> pa.Array:
        """Blanks the times of the daily rows. A kind of row that only ever has a date, or the hour 0, is daily."""

        def as_day(text: str) -> object:
            with suppress(ValueError):
                return None if ":" in text else self.parser.times.day(text)
            return None

        cells, days = self.layout.cells, pa.nulls(len(is_daily), pa.date32())
        for name in [each for each in DAY_COLUMNS if each in cells][:1]:
            days = self.parser.each_distinct(name, cells[name], self.parser.times.day, pa.date32())
        is_daily = is_daily & to_mask(days.is_valid())
        for name in self.sources:
            dates = self.parser.each_distinct(name, cells[name], as_day, pa.date32())
            is_zero = to_mask(pc.equal(cells[name], "0"))
            is_bare = self._throughout(to_mask(dates.is_valid()) | is_zero)
            if name.startswith("interval"):
                cause = "stands among intervals, which are counted from 1"
                self.problems.add_first(is_zero & ~is_bare & ~is_daily, name, cause, cells[name])
            if (is_bare := is_bare | is_daily).any():
                days = pc.coalesce(days, pc.if_else(is_bare, dates, None))
                cells[name] = pc.if_else(is_bare, None, cells[name])
        return days

    def _ends(self, days: pa.Array, lengths: Integers) -> tuple[Integers, Integers]:
        """Each row's end, by the finest time that it has, and its length."""
        cells, fine, hours = self.layout.cells, dict[str, Integers](), dict[str, Integers]()
        for name in sorted(self.sources):  # An interval's number may count within its hour, so the hours come first.
            values = cells[name].unique().drop_null()
            if name.startswith("hour") and matching(values, r"^\D*\d\d?(\.0+)?$").any():
                hours[name] = _ticks(parse_ends(name, self.layout, self.parser, self.terms.line))
            elif len(values) and matching(values, _A_NUMBER).all():
                fine[name] = self._numbered(name, _first(hours.values(), self.nothing), days)
            elif len(values):
                ends = _ticks(parse_ends(name, self.layout, self.parser, self.terms.interval))
                (hours if name.startswith("hour") else fine)[name] = ends
        starts, finishes = (
            _first((each for name, each in (fine | hours).items() if ("start" in name) == is_start), self.nothing)
            for is_start in (True, False)
        )
        ends = _first(fine.values(), _first(hours.values(), self.nothing))
        for name, hour in hours.items():
            is_apart = (hour > 0) & (ends > 0) & (abs(ends - hour) >= self.line)
            self.problems.add(is_apart, name, "does not agree with the other time in its row", cells[name])
        if len({name.partition("_")[0] for name in fine | hours}) == 1 and starts.any() and finishes.any():
            has_both = (starts > 0) & (finishes > 0) & (lengths == 0)
            lengths = np.where(has_both, finishes - starts + self.interval, lengths)
            self.problems.add(has_both & (lengths <= 0), self.sources[0], "is not after the start of its row")
            ends = np.where(finishes > 0, finishes, ends)
        is_on_the_hour = np.where(ends == starts, ends - self.interval, ends) % self.line == 0
        guessed = np.where(self._throughout(is_on_the_hour | (ends == 0)), self.line, self.interval)
        if fine:  # Beside a column of intervals, a row that leaves it blank is for the hour.
            marks = pa.array(np.where(ends == starts, ends - self.interval, ends), TIMESTAMP).dictionary_encode()
            is_midnight = [not each.astimezone(self.zone).hour for each in marks.dictionary.to_pylist()]
            guessed[self._throughout(is_on_the_hour & np.array(is_midnight, np.bool_)[marks.indices])] = DAY // _TICK
            guessed = np.where(_first(fine.values(), self.nothing) > 0, guessed, self.line)
        return ends, np.where(lengths > 0, lengths, guessed)

    def _numbered(self, name: str, hours: Integers, days: pa.Array) -> Integers:
        """Intervals count from 1 within their hour or, if any number is too high for that, within their day."""
        cells = self.layout.cells[name]
        numbers = _ticks(self.parser.each_distinct(name, cells, lambda text: int(text.partition(".")[0]), pa.int64()))
        midnights = self._midnights(days)
        if hours.any() and 12 < numbers.max() <= 60 and not (numbers % self.terms.interval_minutes).any():
            numbers = numbers // self.terms.interval_minutes  # They are the minutes at which the intervals end.
        is_in_hour = hours.any() and numbers.max() * self.interval <= self.line
        starts = np.where(hours > 0, hours - self.line, 0) if is_in_hour else midnights
        ends = starts + numbers * self.interval
        is_faulty = (numbers > 0) & ((starts == 0) | (ends > self._midnights(days, later=1)))
        self.problems.add(is_faulty, name, "is not the number of an interval in its row's hour or day", cells)
        return np.where((numbers > 0) & ~is_faulty, ends, 0)

    def _midnights(self, days: pa.Array, later: int = 0) -> Integers:
        distinct = days.dictionary_encode()
        starts = [OperatingDay(day + later * DAY, self.zone).start for day in distinct.dictionary.to_pylist()]
        return _ticks(pa.array(starts, TIMESTAMP).take(distinct.indices))

    def _throughout(self, holds: Mask) -> Mask:
        """Flags the rows of each kind for which it always holds."""
        return np.asarray(np.bincount(self.kinds, ~holds)[self.kinds] == 0)


def _ticks(values: pa.Array) -> Integers:
    return np.asarray(values.cast(pa.int64()).fill_null(0))


def _first(columns: Iterable[Integers], otherwise: Integers) -> Integers:
    for column in reversed(list(columns)):
        otherwise = np.where(column > 0, column, otherwise)
    return otherwise
