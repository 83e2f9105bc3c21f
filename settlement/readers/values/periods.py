"""Works out the moment, interval or hour of each row, from whichever columns a file gives it in."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property
from itertools import pairwise
from math import gcd
from statistics import mode

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.consistency import first_of_group, group_numbers
from settlement.readers.description import DAY_COLUMNS, UTC_SUFFIX
from settlement.readers.layout.layout import PART, REPEATED, VERSION, ZONE, Layout, period_sources
from settlement.readers.layout.statements import zone_of_column
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import CellError, FaultOfFileError, Fix, Problems, to_mask
from settlement.readers.values.cells import TIMESTAMP, CellParser
from settlement.readers.values.times import DateAloneError, Reading, TimeReader, is_clock_time
from settlement.readers.values.zones import parse_zone
from settlement.rules.calendar import DAY, HOUR, day_of_period, parse_time
from settlement.rules.feeds import Feed

_HOUR_NUMBER = re.compile(r"(?:(?:he|h|hr|hour|hour[ _]?ending)[ _.-]*)?(\d\d?)(?:\.0+)?", re.ASCII | re.IGNORECASE)
_ISO_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d:\d\d(?:Z|[+-][01]\d:[0-5]\d)", re.ASCII)
_COUNT = "count them from 1 to 25, so that a repeated hour has its own number"
_JOINT = "\x1f"
_MINUTE, _SECOND = timedelta(minutes=1), timedelta(seconds=1)
# Clock drift allowed around a period boundary. Rows under a minute apart are samples, and need not be aligned.
_JITTER = timedelta(seconds=5)
BY_THE_CLOCK = Fix("hours", "clock", "its hours are labelled by the clock, so one comes twice in autumn")
_ENDS_ITS_DAY = Fix("midnight", "end_of_day", "end_of_day if 00:00 stands for 24:00 of its date, or else start_of_day")


class FinerRowsError(FaultOfFileError):
    def __init__(self, gap: timedelta, step: timedelta) -> None:
        super().__init__(
            f"shows that the rows are {spelt(gap)} apart, where {spelt(step)} are expected. Shorter periods must be "
            "summed (energy) or averaged (power), not thinned; give the source's period in the settings",
            Fix(*(("seconds", gap.seconds) if gap % _MINUTE else ("minutes", gap // _MINUTE)), "as its times show"),
        )


def spelt(period: timedelta) -> str:
    count, unit = (period.seconds, "second") if period % _MINUTE else (period.seconds // 60, "minute")
    return f"{count} {unit}{'s' * (count != 1)}"


def _is_by_clock(hours: int, numbers: set[int]) -> bool:
    """Whether a 23- or 25-hour day's hours are numbered by the clock: it then lacks hour 3 or hour 25 respectively."""
    return (25 if hours == 25 else 3) not in numbers


def parse_period(feed: Feed, layout: Layout, parser: CellParser) -> pa.Array:
    """Returns the end of each row's period. If a file gives it twice, as a start and an end, the two must agree."""
    step = parser.times.options.source.period or feed.step or HOUR
    first, *others = period_sources(feed.period_column or "", layout.cells)
    ends = _Periods(first, layout, parser, step).parse()
    for other in others:
        other_ends = _Periods(other, layout, parser, HOUR if other.startswith("hour") else step).parse()
        if other.startswith("interval") or step == HOUR:
            cause = f"does not agree with {first}; a row of this feed covers {spelt(step)}"
            parser.problems.add(to_mask(pc.not_equal(ends, other_ends)), other, cause, layout.cells[other])
    return ends


def mark_repeated_labels(feed: Feed, layout: Layout) -> None:
    """Where hours are labelled by the clock, only the order of the rows tells the two of one label apart."""
    times = [name for name in (*period_sources(feed.timed_by, layout.cells), *DAY_COLUMNS) if name in layout.cells]
    if REPEATED in layout.cells or not times or not len(layout.lines):
        return
    for name in (name for name in times if name.startswith("hour")):  # As in HE02X or 02*.
        layout.cells[name] = pc.replace_substring_regex(layout.cells[name], r"(?i)^(\D*\d\d?) ?([*abdrx]|dst)$", r"\1")
    names = dict.fromkeys((*times, *feed.key, *["mw"] * feed.is_curve, PART, VERSION))
    first = first_of_group(group_numbers([layout.cells[name] for name in names if name in layout.cells]))
    layout.cells[REPEATED] = pa.array(np.where(first == np.arange(len(first)), "N", "Y"), pa.string())


def parse_ends(name: str, layout: Layout, parser: CellParser, step: timedelta) -> pa.Array:
    return _Periods(name, layout, parser, step).parse()


def finer_gap(feed: Feed, layout: Layout, options: ReadingOptions) -> timedelta | None:
    """The spacing of the rows, if it is regular and shorter than the feed's period."""
    parser = CellParser(Problems("", layout.lines, {}), TimeReader(options))
    for name in period_sources(feed.period_column or "", layout.cells)[:1]:
        return _Periods(name, layout, parser, feed.step or HOUR).finer_gap
    return None


def parse_moments(name: str, layout: Layout, parser: CellParser) -> pa.Array:
    return _Moments(name, layout, parser).parse()


@dataclass(frozen=True)
class _Cell:
    """A time as written, with the date, time zone and repeated-hour flag from its row."""

    text: str
    day: date | None
    zone: str
    mark: str

    @property
    def has_own_date(self) -> bool:
        return len(self.text) >= len("6/1/13 0:00") and not is_clock_time(self.text)


class _Moments:
    """Reads a column of times. The zone comes from the cell, else a fixed offset in the heading, else the row."""

    def __init__(self, name: str, layout: Layout, parser: CellParser) -> None:
        self.name, self.layout, self.parser, self.times = name, layout, parser, parser.times
        self.days = next((each for each in DAY_COLUMNS if each in layout.cells), None)
        self.zone_of_days = zone_of_column(parser.problems.file, layout, self.days) if self.days else None
        self.zone = UTC if name.endswith(UTC_SUFFIX) else zone_of_column(parser.problems.file, layout, name)

    def parse(self) -> pa.Array:
        cells = self.layout.cells[self.name]
        return self.parser.each_distinct(
            self.name, self.joined, lambda text: self.read(self._split(text)), TIMESTAMP, cells
        )

    @cached_property
    def joined(self) -> pa.Array:
        """Joins each cell to its row's date, zone and flag, so that each distinct combination is parsed once."""
        given = self.layout.cells
        beside = [self._days(), given.get(ZONE), given.get(REPEATED)]
        if all(each is None for each in beside):
            return given[self.name]
        return pc.binary_join_element_wise(
            *("" if each is None else each.fill_null("") for each in beside), given[self.name], _JOINT
        )

    def read(self, cell: _Cell) -> datetime:
        return self.times.instant(self.reading(cell), self.zone_of(cell))

    def reading(self, cell: _Cell) -> Reading:
        if not is_clock_time(cell.text):
            return self.times.moment(cell.text)
        if cell.day is None:
            raise ValueError("needs a date, before it or in a column named operating_day")
        if self.zone is UTC and self.zone_of_days is not UTC:
            raise ValueError("is in UTC, so it needs its own date")
        return self.times.on_day(cell.day, cell.text)

    def zone_of(self, cell: _Cell) -> tzinfo | None:
        if isinstance(self.zone, timezone) or cell.zone.lower() in ("", "local"):
            return self.zone or (None if cell.has_own_date else self.zone_of_days)
        try:
            return parse_zone(cell.zone)
        except ValueError as error:
            raise FaultOfFileError(
                f"stands beside {cell.zone!r} in {self.layout.headings[ZONE]}, which {error}"
            ) from None

    @cached_property
    def cells(self) -> list[_Cell]:
        """The distinct cells, in file order."""
        return [self._split(text) for text in self.joined.unique().drop_null().to_pylist()]

    def _days(self) -> pa.Array | None:
        """Parses the date column, but only if some times have no date of their own."""
        given = self.layout.cells
        if not self.days or not any(map(is_clock_time, given[self.name].unique().drop_null().to_pylist())):
            return None
        return self._parsed_days(self.days)

    def _parsed_days(self, name: str) -> pa.Array:
        return self.parser.each_distinct(name, self.layout.cells[name], self.times.day, pa.date32()).cast(pa.string())

    def _split(self, joined: str) -> _Cell:
        day, zone, mark, text = (
            joined.split(_JOINT, 3) if self.joined is not self.layout.cells[self.name] else ("", "", "", joined)
        )
        return _Cell(text, date.fromisoformat(day) if day else None, zone, mark)


class _Periods(_Moments):
    """Reads a column that gives each row's period, by its start, its end or its number."""

    def __init__(self, name: str, layout: Layout, parser: CellParser, step: timedelta) -> None:
        super().__init__(name, layout, parser)
        self.step, self.to_end = step, step if "start" in name else timedelta()
        self.market, self.source = parser.times.options.zone, parser.times.options.source
        self.is_by_clock = self.source.hours == "clock"
        self.has_start = any("start" in each for each in period_sources("mixed", layout.cells))

    def read(self, cell: _Cell) -> datetime:
        # Fast path for the usual format: about ten times quicker.
        if not cell.day and not self.source.midnight and _ISO_WITH_OFFSET.fullmatch(cell.text):
            end = parse_time(cell.text, self.market) + self.to_end
        else:
            try:
                end = self._end(cell)
            except ValueError as error:
                if getattr(error, "fix", None):
                    raise
                raise (FaultOfFileError if isinstance(error, FaultOfFileError) else CellError)(
                    str(error), BY_THE_CLOCK
                ) from None
        if self.step < _MINUTE or not (past := self._past_grid(end)):
            return end
        if self.has_start and not self.to_end and past == self.step - _MINUTE:
            return end + _MINUTE  # It names the period's last minute. The row's start must agree with this.
        if gap := self.finer_gap:
            raise FinerRowsError(gap, self.step)
        if min(past, self.step - past) > _JITTER:
            raise ValueError(
                "is not on the hour" if self.step == HOUR else f"is off the {self.step.seconds // 60}-minute grid"
            )
        self.times.remarks.setdefault("jitter", f"took times such as {cell.text!r} for the nearest minute")
        return end - past if past <= _JITTER else end - past + self.step

    def _days(self) -> pa.Array | None:
        return self._parsed_days(self.days) if self.days else None

    def _past_grid(self, end: datetime) -> timedelta:
        local = end.astimezone(self.market)
        return timedelta(minutes=local.minute, seconds=local.second, microseconds=local.microsecond) % self.step

    def _number(self, cell: _Cell) -> int | None:
        is_hourly = self.name.removesuffix(UTC_SUFFIX) in ("hour_ending", "hour_end") and self.step == HOUR
        return int(found[1]) if is_hourly and (found := _HOUR_NUMBER.fullmatch(cell.text)) else None

    def _end(self, cell: _Cell) -> datetime:
        zone = self.zone_of(cell)
        if (number := self._number(cell)) is not None:
            return self._numbered(cell, number, zone)
        if cell.day and self.name == "hour_ending" and not (cell.has_own_date or is_clock_time(cell.text)):
            raise ValueError(f"is not an hour; {_COUNT}")
        reading = self._reading_or_midnight(cell)
        if reading.clock.time() == time() and not re.search(r"(?<![\d/.-])24:?00(?!\d)", cell.text):
            reading = Reading(reading.clock + DAY * self._ends_its_day(cell, reading.clock), reading.zone)
        if self.is_by_clock and not reading.zone:
            before = timedelta() if self.to_end or self._labels_true_times else self.step
            end = self._by_order(cell, reading.clock - before, zone) + before + self.to_end
        elif not reading.zone and self._is_dated_by_start(cell, reading):
            start = Reading(reading.clock + self.to_end - self.step)
            end = self.times.instant(start, zone, is_repeated=self._is_repeated(cell)) + self.step
        else:
            end = self.times.instant(reading, zone) + self.to_end
        if cell.day:
            self._require_in_day(cell, cell.day, reading.clock + self.to_end, end)
        return end

    def _ends_its_day(self, cell: _Cell, midnight: datetime) -> bool:
        """Whether 00:00 stands for 24:00 of its date. After that date's last period it is ambiguous."""
        if self.source.midnight:
            return self.source.midnight == "end_of_day"
        if is_clock_time(cell.text):  # The row's start must then agree.
            return self.has_start and not self.to_end and not self._begins_its_date(cell)
        if self._clock_of(self._before.get(cell, cell)) != midnight + DAY - self.step:
            return False
        cause = "is a midnight that comes after the last period of its own date, so it may stand for the next one"
        raise FaultOfFileError(cause, replace(_ENDS_ITS_DAY, is_asked=bool(self.to_end)))

    @cached_property
    def _before(self) -> dict[_Cell, _Cell]:
        return {later: earlier for earlier, later in pairwise(self.cells)}

    def _clock_of(self, cell: _Cell) -> datetime | None:
        with suppress(ValueError):
            return self.reading(cell).clock
        return None

    def _by_order(self, cell: _Cell, clock: datetime, zone: tzinfo | None) -> datetime:
        """The instant of a time by the clock. Of two rows with a time that is shown twice, the earlier is the first."""
        if self.times.is_shown_twice(clock, zone) and replace(cell, mark="Y") not in self.cells:
            raise FaultOfFileError("is ambiguous: the clock shows it twice that day, and the file has it only once")
        return self.times.instant(Reading(clock), zone, is_repeated=(cell.mark == "Y") != self._runs_backwards)

    @cached_property
    def _runs_backwards(self) -> bool:
        if REPEATED in self.layout.distinct:  # The file marks the repeated hour itself.
            return False
        order = [(cell.day, self._number(cell) or self._clock_of(cell)) for cell in self.cells if cell.mark != "Y"]
        steps = [
            later < earlier
            for earlier, later in pairwise(order)
            if earlier[0] == later[0] and all((earlier[1], later[1]))
        ]
        return 2 * sum(steps) > len(steps)

    @cached_property
    def _labels_true_times(self) -> bool:
        """Whether a label is what the clock shows at the period's end, and not its start plus its length."""
        clocks = ((cell, clock) for cell in self.cells if (clock := self._clock_of(cell)))
        is_twice, is_odd = self.times.is_shown_twice, self.times.is_odd
        return any(
            (cell.mark == "Y" and is_twice(clock) and not is_twice(clock - self.step))
            or (is_odd(clock - self.step) and not is_twice(clock - self.step) and not is_odd(clock))
            for cell, clock in clocks
        )

    def _require_in_day(self, cell: _Cell, day: date, clock: datetime, end: datetime) -> None:
        if is_clock_time(cell.text):
            into_day = clock - datetime.combine(day, time())
            if into_day >= DAY + self.step or not (into_day or self.source.midnight or self._begins_its_date(cell)):
                cause = f"does not lie in the operating day {day}; write its end as 24:00, or give a start too"
                raise CellError(cause, replace(_ENDS_ITS_DAY, is_asked=True))
        elif self.days == "operating_day" and day != (
            own := day_of_period(end - min(_JITTER, self.step / 2), self.market)
        ):
            raise ValueError(
                f"belongs to the operating day {own}, not {day}; "
                "a period that ends at 00:00 is the last of the day before"
            )

    def _numbered(self, cell: _Cell, number: int, zone: tzinfo | None) -> datetime:
        if cell.day is None:
            raise ValueError("needs a date, in a column named operating_day")
        if self.zone is UTC and self.zone_of_days is not UTC and self.days == "operating_day":
            raise ValueError("is in UTC, so it needs its own date")
        numbers, hours = self._numbers.get(cell.day, set()), self.times.hours_in(cell.day, zone)
        if (
            len(self._zones[cell.day]) > 1
            and (own := self.times.hours_in(cell.day, None)) != 24
            and not _is_by_clock(own, numbers)
        ):
            zone = None  # The zone changes within the day, and the hours are counted straight through.
        if self.is_by_clock and 0 < number < 25:
            return self._by_order(cell, datetime.combine(cell.day, time()) + (number - 1) * HOUR, zone) + HOUR
        if number == 25 and cell.mark == "Y" and any(each.mark == "N" for each in self.cells):
            raise FaultOfFileError(
                "is marked as the repeated hour, so the others may be numbered by the clock; if so, number it 2"
            )
        if hours != 24 and self._is_repeated(cell) is not None and _is_by_clock(hours, numbers) and 0 < number < 25:
            self.times.remarks[str(cell.day)] = f"numbered the {hours} hours of {cell.day} by the clock"
            start = Reading(datetime.combine(cell.day, time()) + (number - 1) * HOUR)
            return self.times.instant(start, zone, is_repeated=self._is_repeated(cell)) + HOUR
        if hours == 23 and self.layout.last_hour_column and max(numbers) > 2 and not {2, 3} <= numbers:
            raise FaultOfFileError(
                f"is ambiguous: {cell.day} has 23 hours, but the columns run to 24, so they may be numbered by the "
                "clock. Count that day's hours from 1 to 23, and fill in hours 2 and 3, with 0 if need be"
            )
        if hours == 23 and {1, 2, 3, 4} - numbers == {3}:
            raise FaultOfFileError(
                f"is ambiguous: {cell.day} has 23 hours, and the file skips hour 3, as the clock does. "
                "Count that day's hours from 1 to 23, and fill in hour 3, with 0 if need be"
            )
        return self.times.hour_end(cell.day, number, zone)

    @cached_property
    def _numbers(self) -> dict[date | None, set[int]]:
        by_day: dict[date | None, set[int]] = {}
        for cell in self.cells:
            by_day.setdefault(cell.day, set()).add(self._number(cell) or 0)
        return by_day

    @cached_property
    def _zones(self) -> dict[date | None, set[str]]:
        by_day: dict[date | None, set[str]] = {}
        for cell in self.cells:
            by_day.setdefault(cell.day, set()).add(cell.zone)
        return by_day

    def _is_repeated(self, cell: _Cell) -> bool | None:
        return cell.mark == "Y" if cell.mark and self._marks_are_sound else None

    @cached_property
    def _marks_are_sound(self) -> bool:
        """Whether the flags are set only in the repeated hour.

        Otherwise they mean something else, such as daylight time.
        """
        for cell in self.cells:
            with suppress(ValueError):
                if cell.mark == "Y":
                    number = self._number(cell)
                    end = (
                        datetime.combine(cell.day, time()) + number * HOUR
                        if number and cell.day
                        else self.reading(cell).clock + self.to_end
                    )
                    if not self.times.is_shown_twice(end - self.step):
                        return False
        return True

    def _is_dated_by_start(self, cell: _Cell, reading: Reading) -> bool:
        """Whether to resolve this period by its start, because daylight saving makes its end ambiguous.

        On the 25-hour day, hour ending 01:00 is the hour that began at 00:00, unless the file also has a 02:00.
        """
        if self._is_repeated(cell) is not None:
            return True
        if self.name != "hour_ending" or not self.times.is_odd(reading.clock):
            return False
        return reading.clock + HOUR not in self._clocks

    @cached_property
    def _clocks(self) -> set[datetime]:
        return set(filter(None, map(self._clock_of, self.cells)))

    def _begins_its_date(self, cell: _Cell) -> bool:
        """Whether this is the first time listed for its calendar date.

        If so, 00:00 ends the day before. After the date's other times, it may have been meant as 24:00.
        """
        return self.days == "date" and self._first_of_date[cell.day] == cell.text

    @cached_property
    def _first_of_date(self) -> dict[date | None, str]:
        return {cell.day: cell.text for cell in reversed(self.cells)}

    def _reading_or_midnight(self, cell: _Cell) -> Reading:
        """Parses the time. A bare date is read as midnight if the file also has the period just before or after it."""
        try:
            return self.reading(cell)
        except DateAloneError as alone:
            if {alone.midnight - self.step, alone.midnight + self.step} & self._clocks:
                return Reading(alone.midnight)
            raise

    @cached_property
    def finer_gap(self) -> timedelta | None:
        """The spacing of the rows, if it is regular and shorter than the expected period."""
        times = sorted({(clock + _SECOND / 2).replace(microsecond=0) for clock in self._clocks})
        gaps = [later - earlier for earlier, later in pairwise(times) if later - earlier < self.step]
        gap = mode(gaps) if gaps else None
        if not gap or gaps.count(gap) < min(2, len(times) - 1) or gaps.count(gap) * 4 < len(times) - 1:
            return None
        return gap if gcd(gap.seconds, self.step.seconds) == gap.seconds else None
