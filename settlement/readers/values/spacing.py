"""Faults that show only in the pattern of a file's times: hourly rows, starts given as ends, a lost hour."""

import re
from collections.abc import Mapping
from datetime import datetime, time
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.description import Description
from settlement.readers.layout.layout import Layout, period_sources
from settlement.readers.problems import Fix, Mask, Problems, needing, to_mask
from settlement.readers.values.periods import BY_THE_CLOCK, spelt
from settlement.readers.values.times import TimeReader
from settlement.rules.calendar import HOUR, OperatingDay
from settlement.rules.feeds import Feed

_MIN_PERIODS_FOR_A_PATTERN = 4
_MAX_NODES_CHECKED = 50
_DAY_FIRST = re.compile(r"(?<![\w/-])(dd?[/-]mm?[/-]yy+|(1[3-9]|2\d|3[01])/(0?\d|1[0-2])/\d{2,4})", re.IGNORECASE)
_WHICH_ORDER = Fix("date_order", "day_first", "day_first or month_first", is_asked=True)


def check_spacing(
    feed: Feed, rows: Mapping[str, pa.Array], repeated: Mask, layout: Layout, times: TimeReader, problems: Problems
) -> None:
    """Checks the pattern of a file's times. Some checks are skipped if the file says when its periods start."""
    if layout.last_hour_column == 24 and times.long_days_numbered:
        cause = f"{min(times.long_days_numbered)} has 25 hours, but the columns end at 24; add a 25th"
        raise refusal(
            problems.file, f"{cause}, and count the repeated hour as one of them", layout.undecorated.header_line
        )
    if not feed.period_column or not feed.is_stored_by_day or pc.all(rows["deleted"]).as_py():
        return
    ends = sorted(rows[feed.period_column].unique().to_pylist())
    zone, sources = times.options.zone, period_sources(feed.period_column, layout.cells)
    step, source = times.options.source.period or feed.step or HOUR, sources[0]
    if step == feed.step and step < HOUR and len(sources) == 1:
        _check_not_coarse(feed, rows[feed.period_column], ends, source, times.options.source, problems)
    if feed.fills_gaps and feed.subject_column:
        _check_no_node_is_coarse(rows[feed.subject_column], rows[feed.period_column], ends, problems)
    for day in sorted(times.long_days_numbered):
        _check_no_hour_lost(feed, rows, repeated, OperatingDay(day, zone), source, problems)
    starts = feed.period_column.replace("end", "start")
    starts_a_day = [end.astimezone(times.zone).time() == time() for end in (ends[0], ends[-1] + step)]
    if all(starts_a_day) and len(ends) > _MIN_PERIODS_FOR_A_PATTERN and not any("start" in name for name in sources):
        problems.remark(
            f"its times run from 00:00 to {ends[-1].astimezone(times.zone):%H:%M}, as start times would, and the first "
            "was given to the day before; if they are starts, "
            + ("head each column with its end" if layout.spread_over == "hour_ending" else f"name the column {starts}")
        )


def check_date_order(feed: Feed, layout: Layout, times: TimeReader, problems: Problems) -> None:
    if not (doubt := times.doubt_of_order()):
        return
    reading, runs_on_if_swapped = doubt
    said = [*(each for *_, each in layout.undecorated.captions), *(x.text for xs in layout.said.values() for x in xs)]
    if found := _DAY_FIRST.search("\n".join(said)):
        cause = f"the file says {found[0]!r}, but month first reads {reading}; give --date-order day_first"
        refused = refusal(problems.file, cause, layout.undecorated.header_line)
        raise needing(refused, Fix("date_order", "day_first", "as the file says"))
    if runs_on_if_swapped and feed.is_stored_by_day:
        cause = f"the dates follow one another if read day first, but month first reads {reading}; give --date-order"
        [source, *_] = period_sources(feed.period_column or "", layout.cells)
        problems.add_first(problems.lines > 0, source, f"{cause} day_first or month_first", fix=_WHICH_ORDER)
    else:
        problems.remark(f"read {reading}; if dates are day first, give --date-order day_first")


def _check_not_coarse(
    feed: Feed, column: pa.Array, ends: list[datetime], source: str, described: Description, problems: Problems
) -> None:
    step = feed.step or HOUR
    gaps = [later - earlier for earlier, later in pairwise(ends)]
    if len(ends) < _MIN_PERIODS_FOR_A_PATTERN or not step < min(gaps) <= HOUR or gaps.count(min(gaps)) * 2 <= len(gaps):
        return
    minutes = min(gaps).seconds // 60
    found = f"the rows are {minutes} minutes apart, but {feed.name} are for {feed.minutes}-minute intervals"
    # Missing prices are estimated, so a file with these gaps would settle as if it were complete.
    if feed.fills_gaps and minutes >= 30:
        advice = (
            f"day-ahead prices belong in a feed of their own, and if each row really is for {spelt(step)}, "
            "give both interval_start and interval_end"
        )
        problems.add_first(to_mask(pc.equal(column, ends[1])), source, f"{found}; {advice}")
    elif described.given_unit and described.given_unit.is_energy and not described.period:
        advice = f"a longer period's energy cannot be converted; if no row is longer, give minutes = {feed.minutes}"
        problems.add_first(to_mask(pc.equal(column, ends[1])), source, f"{found}; {advice}")
    else:
        problems.remark(f"{found}; the intervals between them count as missing")


def _check_no_node_is_coarse(nodes: pa.Array, column: pa.Array, ends: list[datetime], problems: Problems) -> None:
    counts = pc.value_counts(nodes)
    for each in counts.filter(pc.less_equal(counts.field("counts"), len(ends) // 6 + 1))[:_MAX_NODES_CHECKED]:
        own = column.filter(pc.equal(nodes, each["values"])).to_pylist()
        if len(own) >= _MIN_PERIODS_FOR_A_PATTERN and not any(end.minute % 30 for end in own):
            problems.remark(f"{each['values']} has prices only on the hour or half-hour; the rest will be estimated")
            return


def _check_no_hour_lost(
    feed: Feed, rows: Mapping[str, pa.Array], repeated: Mask, day: OperatingDay, source: str, problems: Problems
) -> None:
    """Refuses a 25-hour day that has only hours 1 to 24, or whose only duplicate rows are those of hour 2.

    They were probably numbered by the clock, so all but the first two would be read an hour early.
    """
    subjects, hours = [name for name in feed.key if name != feed.period_column], day.hour_ends
    is_of_day = to_mask(pc.is_in(rows["hour_end"], pa.array(hours, rows["hour_end"].type)))
    twice = repeated & is_of_day
    if rows["hour_end"].filter(twice).unique().to_pylist() == [hours[1]]:
        found = f"is given twice on {day.date}, when the clocks repeat an hour"
        problems.add_first(twice, source, f"{found}; count the day's hours from 1 to 25", fix=BY_THE_CLOCK)
    table = pa.table({name: rows[name] for name in feed.key} | {"line": problems.lines})
    of_day = table.filter(is_of_day)
    counts = of_day.group_by(subjects).aggregate([("hour_end", "count_distinct"), ("hour_end", "max"), ("line", "max")])
    for each in counts.filter(pc.equal(counts["hour_end_count_distinct"], 24)).to_pylist():
        if each["hour_end_max"] == hours[23]:
            found = f"{each[subjects[0]] if subjects else 'it'} has hours 1 to 24 of {day.date}, which has 25"
            problems.add_first(problems.lines == each["line_max"], source, f"{found}; give the repeated hour its own")
