"""Reads what it can of a faulty file, to find which days and locations it covers. Nothing read here is stored."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from settlement.common.errors import RefusedInputError
from settlement.readers.formats.parts import Part, Unpacker
from settlement.readers.layout.columns import lay_out
from settlement.readers.layout.describing import describe
from settlement.readers.layout.headings import feed_by_header
from settlement.readers.layout.layout import period_sources
from settlement.readers.naming import Place, feed_by_name
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Problems
from settlement.readers.values.cells import CellParser
from settlement.readers.values.periods import finer_gap, parse_moments, parse_period
from settlement.readers.values.times import TimeReader
from settlement.rules.calendar import HOUR, day_of_period, days_between
from settlement.rules.feeds import Column, Feed
from settlement.rules.fields import fields

# Fallback feeds, to read just the times of a file whose feed is unknown.
_TIMES_ONLY = (
    Feed("", "", (), (Column(fields()["interval_end"]),), time="periodic", period_column="interval_end", minutes=1),
    Feed("", "", (), (Column(fields()["hour_end"]),), time="periodic", period_column="hour_end", minutes=60),
    Feed("", "", (), (Column(fields()["start_time"]), Column(fields()["end_time"])), time="window"),
)


class Subject(NamedTuple):
    """What a row covers: its feed, its location, node or id, its day, and its hour if it has one."""

    feed: str
    name: str | None
    day: date | None
    hour_end: datetime | None = None


def readable_subjects(place: Place, content: bytes, options: ReadingOptions) -> set[Subject]:
    options, found = replace(options, is_salvaging=True, may_guess_feed=True), set[Subject]()
    with suppress(RefusedInputError):
        for part in Unpacker(options).parts(place, content, ""):
            for feed in _likely_feeds(part, part.options):
                with suppress(RefusedInputError):
                    if subjects := set(_subjects(part, feed, part.options)):
                        found |= subjects
                        break
    return found


def _hour_of(end: datetime) -> datetime:
    return (end - datetime.resolution).replace(minute=0, second=0, microsecond=0) + HOUR


def _likely_feeds(part: Part, options: ReadingOptions) -> Iterator[Feed]:
    with suppress(RefusedInputError):
        yield (
            part.feed
            or options.feed_described
            or feed_by_name(part.place, options.rules)
            or feed_by_header("", part.read().header, options, options.rules.feeds.values())
        )
    yield from _TIMES_ONLY


def _subjects(part: Part, feed: Feed, options: ReadingOptions) -> Iterator[Subject]:
    options, text = describe("", part.read(), feed, options)
    layout = lay_out("", text, feed, options)
    if gap := finer_gap(feed, layout, options):
        options = replace(options, source=options.source.with_keys(minutes=None, seconds=gap.seconds))
    cells, zone = layout.cells, options.zone
    parser = CellParser(Problems("", layout.lines, {}), TimeReader(options))
    names = cells[feed.key[0]].to_pylist() if feed.key and feed.key[0] in cells else [None] * len(layout.lines)
    if feed.period_column:
        if period_sources(feed.period_column, cells):
            ends = parse_period(feed, layout, parser).dictionary_encode()
            whens = [(day_of_period(end, zone), _hour_of(end)) for end in ends.dictionary.to_pylist()]
            for name, at in set(zip(names, ends.indices.to_pylist(), strict=True)):
                if at is not None:
                    yield Subject(feed.name, name, *whens[at])
    elif feed.time != "window":
        yield from (Subject(feed.name, name, None) for name in names if name)
    elif {"start_time", "end_time"} <= cells.keys():
        window = (parse_moments(each, layout, parser).to_pylist() for each in ("start_time", "end_time"))
        for name, start, end in zip(names, *window, strict=True):
            edges = [
                each for each in (start and start.astimezone(zone).date(), end and day_of_period(end, zone)) if each
            ]
            # For a long window use only its ends, so that a mistyped year does not put every day between on hold.
            is_short = len(edges) == 2 and 0 <= (edges[1] - edges[0]).days <= 31
            yield from (Subject(feed.name, name, day) for day in (days_between(*edges) if is_short else edges))
