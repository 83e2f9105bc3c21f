"""Maps headings to feed columns, and finds a file's header row."""

import re
import unicodedata
from collections.abc import Collection, Container, Iterable, Sequence
from functools import cache, lru_cache

from settlement.readers import spp
from settlement.readers.options import EVERY_FEED, IGNORED, ReadingOptions
from settlement.readers.values.units import sole_unit
from settlement.schema.declaration import DELETED, Feed
from settlement.schema.fields import fields
from settlement.schema.registry import TABLES

UTC_SUFFIX = "_utc"
DAY_COLUMNS = ("operating_day", "date")
# Other ways to give a feed's period. The first that a file has is used.
PERIOD_SOURCES = {
    "interval_end": ("interval_end", "interval_start"),
    "hour_end": ("hour_end", "hour_ending", "hour_start", "interval_end", "interval_start"),
}

_SYNONYMS = {
    "he": "hour_ending",
    "hourbeginning": "hour_start",
    "intervalending": "interval_end",
    "intervalbeginning": "interval_start",
    "operatingdate": "operating_day",
}
_ZONE_WORDS = ("local", *(region + kind for region in "ecmp" for kind in ("t", "pt", "st", "dt")))
_A_LOCATION = "the values of one location"
_HOUR_HEADING = re.compile(r"(?:he|h|hr|hour|hourending)?\d\d?(?::[0-5]\d(?::00)?)?(?:[*abdrx]|dst)?", re.ASCII)


@lru_cache(4096)
def squashed(heading: str) -> str:
    """Normalises a heading, so that `Interval End`, `interval-end`, `IntervalEnd` and `INTERVAL_END` are equal."""
    return re.sub(r"[\s_.()\[\]\ufeff\u200b-]+", "", unicodedata.normalize("NFKC", heading).casefold())


@cache
def _vocabulary() -> dict[str, str]:
    columns = {name for feed in TABLES.values() for name in feed.column_names}
    names = {*columns, DELETED.name, *DAY_COLUMNS, *PERIOD_SOURCES["hour_end"]}
    known = {squashed(name): name for name in names} | _SYNONYMS
    # A unit may follow a name only if it is the right one, so that `mw (kW)` is not taken for MW.
    known |= {squashed(name + fields()[name].unit): name for name in columns}
    known |= {squashed(f"{name}%"): name for name in columns if fields()[name].unit == "fraction"}
    times = {name for name in names - {*DAY_COLUMNS} if name not in columns or fields()[name].unit == "time"}
    for spelling, name in list(known.items()):
        if name in times - {DELETED.name}:
            known |= {each: name + UTC_SUFFIX for zone in ("utc", "gmt") for each in (spelling + zone, zone + spelling)}
            known |= {spelling + zone: name for zone in _ZONE_WORDS}
    return known | spp.HEADINGS | dict.fromkeys(spp.LOCATION_HEADINGS, "node")


def known_columns() -> set[str]:
    return {*_vocabulary().values(), "settlement_location"}


def column_meant(heading: str, options: ReadingOptions, feed: Feed | None = None) -> str | None:
    """The column that a heading maps to.

    Settings override built-in names; with no `feed`, any feed's mappings apply.
    """
    name = squashed(heading)
    if options.source_name:
        described = dict.fromkeys(options.source.locations, _A_LOCATION) | options.source.columns
        if found := [ours.lstrip("-") for theirs, ours in described.items() if squashed(theirs) == name]:
            return found[-1]
    for scope in (feed.name, EVERY_FEED) if feed else options.columns:
        if name in options.columns.get(scope, {}):
            return options.columns[scope][name]
    return _vocabulary().get(name)


def columns_meant(header: Sequence[str], options: ReadingOptions, feed: Feed) -> list[str | None]:
    """Maps each heading to a column.

    Some, such as SPP's Pnode, are fallbacks for a column that is otherwise missing.
    """
    meant = [column_meant(heading, options, feed) for heading in header]
    described = {ours.lstrip("-") for ours in options.source.columns.values()} - {IGNORED}
    theirs = set(map(squashed, options.source.columns))
    for position, heading in enumerate(header):
        name = squashed(heading)
        if name in theirs or meant[position] in (IGNORED, _A_LOCATION):
            continue
        if meant[position] in described:  # The description takes that column from elsewhere.
            meant[position] = None
        stands_in = (
            "location" if name in spp.LOCATION_HEADINGS and meant[position] == "node"
            else "node" if name in spp.BUS_HEADINGS and meant[position] is None
            else "zone" if name == spp.ZONE_HEADING and meant[position] is None and "product" in feed.key
            else feed.value_column if options.source.unit and sole_unit(heading)
            else None
        )  # fmt: skip
        if stands_in in feed.column_names and stands_in not in meant:
            meant[position] = stands_in
        elif stands_in == "location" and "settlement_location" in feed.column_names:
            meant[position] = "settlement_location"
    return meant


def period_sources(period_column: str, given: Container[str | None]) -> list[str]:
    """The given columns that state the period. If any is in UTC, those in market time are left out."""
    names = PERIOD_SOURCES.get(period_column, ())
    return [name + UTC_SUFFIX for name in names if name + UTC_SUFFIX in given] or [
        each for each in names if each in given
    ]


def spread_over(
    header: Sequence[str], meant: Sequence[str | None], feed: Feed, options: ReadingOptions
) -> tuple[str | None, dict[int, str]]:
    """Detects a wide layout, with a column per location, product or hour.

    Returns the feed column that the headings supply and its value by position, or (None, {}).
    """
    if not feed.value_column or feed.value_column in meant:
        return None, {}
    free = {
        position: heading.strip() for position, heading in enumerate(header) if meant[position] in (None, _A_LOCATION)
    }
    ids = {squashed(theirs): ours for theirs, ours in options.source.locations.items()}
    layouts = {
        feed.subject_column: {at: ids[squashed(each)] for at, each in free.items() if squashed(each) in ids},
        "product": {
            at: spp.PRODUCT_HEADINGS[name]
            for at, each in free.items()
            if (name := squashed(each)) in spp.PRODUCT_HEADINGS
        },
    }
    for over, labels in layouts.items():
        if labels and over in feed.key and over not in meant:
            return over, labels
    hours = {position: heading for position, heading in free.items() if is_hour_heading(heading)}
    is_hourly = "hour_end" in feed.key and not period_sources("hour_end", meant)
    return ("hour_ending", hours) if hours and is_hourly else (None, {})


def is_hour_heading(heading: str) -> bool:
    return bool(_HOUR_HEADING.fullmatch(squashed(heading)))


def is_spp_prices(header: Iterable[str]) -> bool:
    return spp.is_prices(set(map(squashed, header)))


def unused_by_design(header: Sequence[str]) -> set[str]:
    """The columns of SPP's price files that no rule reads. They are not worth reporting as ignored."""
    return {heading for heading in header if squashed(heading) in spp.UNUSED_HEADINGS and is_spp_prices(header)}


def columns_given(header: Sequence[str], feed: Feed, options: ReadingOptions) -> set[str]:
    """The feed columns that the header supplies, directly or through another layout such as a column per hour."""
    names = {name.removesuffix(UTC_SUFFIX) for name in columns_meant(header, options, feed) if name}
    if feed.period_column:
        own = {name for name in PERIOD_SOURCES[feed.period_column] if name[0] == feed.period_column[0]}
        if names & own:
            return names - own - {*DAY_COLUMNS} | {feed.period_column}
        if (
            feed.value_column
            and "hour_end" in feed.key
            and names & {*DAY_COLUMNS}
            and any(map(is_hour_heading, header))
        ):
            return names - {*DAY_COLUMNS} | {feed.period_column, feed.value_column}
    return names


def is_complete(feed: Feed, names: Collection[str]) -> bool:
    return all(column.name in names for column in feed.columns if column.required)


def names_known(row: Sequence[str], options: ReadingOptions) -> int:
    return len({column_meant(cell, options) for cell in row} - {None})


def is_header_of_a_feed(row: Sequence[str], options: ReadingOptions) -> bool:
    """Whether the row names all required columns of some feed, or at least a period and one other known column."""
    names = {(column_meant(cell, options) or "").removesuffix(UTC_SUFFIX) for cell in row} - {""}
    has_period = names & {*PERIOD_SOURCES["hour_end"], "start_time", "end_time"} or sum(map(is_hour_heading, row)) > 1
    return _names_a_whole_feed(row, options) or (len(names) > 1 and bool(has_period))


def _names_a_whole_feed(row: Sequence[str], options: ReadingOptions) -> bool:
    # Skip tables with one required column: any row that contains that word would pass as their header.
    tables = (each for each in TABLES.values() if sum(column.required for column in each.columns) > 1)
    return any(is_complete(feed, columns_given(row, feed, options)) for feed in tables)


def find_header(rows: Iterable[Sequence[str]], options: ReadingOptions) -> tuple[int, int]:
    """Returns the header row's index and its number of known names (-1 if all rows are blank).

    The header is the first row that names all required columns of a feed, or else the best match.
    """
    best, best_score, widest = 0, -1, 0
    for position, row in enumerate(rows):
        score = names_known(row, options) if any(cell.strip() for cell in row) else -1
        if score > 1 and _names_a_whole_feed(row, options):
            return position, score
        width = sum(bool(cell.strip()) for cell in row)
        # If no name is known, take the widest row: titles are narrower than the header.
        if score > max(best_score, 1) or best_score < 0 <= score or (best_score == 0 and width > widest):
            best, best_score, widest = position, score, width
    return best, best_score
