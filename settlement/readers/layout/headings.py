"""Which column a heading means, and which row of a file is its header."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache

from settlement.readers.options import EVERY_FEED, ReadingOptions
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
_SPP_PRICE_HEADINGS = {
    "gmtinterval": "interval_end_utc",
    "settlementlocation": "node",
    "settlementlocationname": "node",
    "lmp": "price",
}
_SPP_UNUSED_HEADINGS = {"interval", "pnode", "pnodename", "mlc", "mcc", "mec", "baa"}
_HOUR_HEADING = re.compile(r"(?:he|h|hr|hour|hourending)?\d\d?(?::00){0,2}(?:[*abdrx]|dst)?", re.ASCII)


@lru_cache(4096)
def squashed(heading: str) -> str:
    """`Interval End`, `interval-end`, `IntervalEnd` and `INTERVAL_END` are one name."""
    return re.sub(r"[\s_.()\[\]\ufeff\u200b-]+", "", unicodedata.normalize("NFKC", heading).casefold())


@cache
def _vocabulary() -> dict[str, str]:
    columns = {name for feed in TABLES.values() for name in feed.column_names}
    names = {*columns, DELETED.name, *DAY_COLUMNS, *PERIOD_SOURCES["hour_end"]}
    known = {squashed(name): name for name in names} | _SYNONYMS
    # A unit may follow a name only if it is the right one, so that `mw (kW)` is not taken for MW.
    known |= {squashed(name + fields()[name].unit): name for name in columns}
    times = {name for name in names - {*DAY_COLUMNS} if name not in columns or fields()[name].unit == "time"}
    for spelling, name in list(known.items()):
        if name in times - {DELETED.name}:
            known |= {each: name + UTC_SUFFIX for zone in ("utc", "gmt") for each in (spelling + zone, zone + spelling)}
            known |= {spelling + zone: name for zone in ("local", "ct", "cpt", "cst", "cdt")}
    return known | _SPP_PRICE_HEADINGS


def known_columns() -> set[str]:
    return set(_vocabulary().values())


def column_meant(heading: str, options: ReadingOptions, feed: Feed | None = None) -> str | None:
    """The settings come first. With no feed yet, the names mapped for any feed count."""
    name = squashed(heading)
    for scope in (feed.name, EVERY_FEED) if feed else options.columns:
        if name in options.columns.get(scope, {}):
            return options.columns[scope][name]
    return _vocabulary().get(name)


def is_hour_heading(heading: str) -> bool:
    return bool(_HOUR_HEADING.fullmatch(squashed(heading)))


def is_spp_prices(header: Iterable[str]) -> bool:
    names = set(map(squashed, header))
    return "lmp" in names and bool(names & {"gmtinterval", "gmtintervalend"})


def unused_by_design(header: Sequence[str]) -> set[str]:
    """The columns of SPP's price files that no rule reads, which would be noise in a report."""
    return {heading for heading in header if squashed(heading) in _SPP_UNUSED_HEADINGS and is_spp_prices(header)}


def columns_given(header: Sequence[str], feed: Feed, options: ReadingOptions) -> set[str]:
    """The names that the header supplies, counting each other layout as the columns that it stands for."""
    names = {name.removesuffix(UTC_SUFFIX) for heading in header if (name := column_meant(heading, options, feed))}
    if feed.period_column:
        own = {name for name in PERIOD_SOURCES[feed.period_column] if name[0] == feed.period_column[0]}
        if names & own:
            return names - own - {*DAY_COLUMNS} | {feed.period_column}
        if feed.wide_column and names & {*DAY_COLUMNS} and any(map(is_hour_heading, header)):
            return names - {*DAY_COLUMNS} | {feed.period_column, feed.wide_column}
    return names


def is_complete(feed: Feed, names: Collection[str]) -> bool:
    return all(column.name in names for column in feed.columns if column.required)


def names_known(row: Sequence[str], options: ReadingOptions) -> int:
    return len({column_meant(cell, options) for cell in row} - {None})


def is_header_of_a_feed(row: Sequence[str], options: ReadingOptions) -> bool:
    """Whether it has all that some feed needs or, short of that, a period and another name."""
    names = {(column_meant(cell, options) or "").removesuffix(UTC_SUFFIX) for cell in row} - {""}
    has_period = names & {*PERIOD_SOURCES["hour_end"], "start_time", "end_time"} or sum(map(is_hour_heading, row)) > 1
    return _names_a_whole_feed(row, options) or (len(names) > 1 and bool(has_period))


def _names_a_whole_feed(row: Sequence[str], options: ReadingOptions) -> bool:
    # A table that needs only one column would make a header of any row with that word in it.
    tables = (each for each in TABLES.values() if sum(column.required for column in each.columns) > 1)
    return any(is_complete(feed, columns_given(row, feed, options)) for feed in tables)


def find_header(rows: Iterable[Sequence[str]], options: ReadingOptions) -> tuple[int, int]:
    """The position of the first row that names a whole feed, or else of the likeliest; and how many names it has."""
    best, best_score = 0, -1
    for position, row in enumerate(rows):
        score = names_known(row, options) if any(cell.strip() for cell in row) else -1
        if score > 1 and _names_a_whole_feed(row, options):
            return position, score
        if score > max(best_score, 1) or best_score < 0 <= score:
            best, best_score = position, score
    return best, best_score
