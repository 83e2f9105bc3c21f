"""Maps headings to feed columns, and finds a file's header row."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache

from settlement.common.errors import refusal
from settlement.readers.description import (
    DAY_COLUMNS,
    IGNORED,
    LENGTH,
    PERIOD_SOURCES,
    QUALIFIERS,
    UTC_SUFFIX,
    squashed,
)
from settlement.readers.layout.layout import is_hour_heading
from settlement.readers.options import EVERY_FEED, ReadingOptions
from settlement.readers.values.units import sole_unit
from settlement.rules.feeds import DELETED, Feed
from settlement.rules.files import RuleFiles

_SYNONYMS = {
    "he": "hour_ending",
    "hourbeginning": "hour_start",
    "intervalending": "interval_end",
    "intervalbeginning": "interval_start",
    "operatingdate": "operating_day",
    "invoicenumber": "invoice",
    "invoiceno": "invoice",
    **dict.fromkeys(("timezone", "tz", "utcoffset", "gmtoffset"), "timezone"),
    **dict.fromkeys(("repeatedhour", "repeatedhourflag", "dstflag"), "repeated_hour"),
    **dict.fromkeys(("uom", "unitofmeasure", "valueunit"), "value_unit"),
    **dict.fromkeys(("currency", "ccy"), "currency"),
}
_ZONE_WORDS = ("local", *(region + kind for region in "ecmp" for kind in ("t", "pt", "st", "dt")))
_A_LOCATION = "the values of one location"
# A column called Status, in a feed of measurements that has none of its own.
STATUS = "the status of a reading"


@cache
def _vocabulary(rules: RuleFiles) -> dict[str, str]:
    columns = {each.name: each.field.unit for feed in rules.inputs.values() for each in feed.columns}
    names = {*columns, DELETED.name, *DAY_COLUMNS, *PERIOD_SOURCES["hour_end"]}
    known = {squashed(name): name for name in names} | _SYNONYMS
    # A unit may follow a name only if it is the right one, so that `mw (kW)` is not taken for MW.
    known |= {squashed(name + columns[name]): name for name in columns}
    known |= {squashed(f"{name}%"): name for name in columns if columns[name] == "fraction"}
    times = {name for name in names - {*DAY_COLUMNS} if columns.get(name, "time") == "time"}
    for spelling, name in list(known.items()):
        if name in times - {DELETED.name}:
            known |= {each: name + UTC_SUFFIX for zone in ("utc", "gmt") for each in (spelling + zone, zone + spelling)}
            known |= {spelling + zone: name for zone in _ZONE_WORDS}
    return known


def column_meant(heading: str, options: ReadingOptions, feed: Feed | None = None) -> str | None:
    """The command comes first, then the settings, then our own names. With no `feed`, any feed's mappings apply."""
    name, source = squashed(heading), options.source
    if any(squashed(each) == name for each in options.ignored):
        return IGNORED
    described = dict.fromkeys(source.locations, _A_LOCATION) | source.columns
    if found := [ours.lstrip("-") for theirs, ours in described.items() if squashed(theirs) == name]:
        return found[-1]
    for scope in (feed.name, EVERY_FEED) if feed else options.columns:
        if name in options.columns.get(scope, {}):
            return options.columns[scope][name]
    if feed:
        own = (ours for ours, spellings in feed.headings.items() if name in map(squashed, spellings))
        return next(own, None) or _vocabulary(options.rules).get(name)
    return _vocabulary(options.rules).get(name) or next((x for each, x in options.other_headings if each == name), None)


def columns_meant(header: Sequence[str], options: ReadingOptions, feed: Feed) -> list[str | None]:
    """Maps each heading to a column. One with no heading goes by its number."""
    header, source = [heading.strip() or str(at) for at, heading in enumerate(header, 1)], options.source
    meant = [column_meant(heading, options, feed) for heading in header]
    described, theirs = {ours.lstrip("-") for ours in source.columns.values()}, set(map(squashed, source.columns))
    open_headings = {
        squashed(x): at for at, x in enumerate(header) if squashed(x) not in theirs and meant[at] != IGNORED
    }
    for at in (at for at in open_headings.values() if meant[at] in described):
        meant[at] = None  # The description takes that column from elsewhere.
    others = options.other_headings
    if source.unit:  # A heading that is only a unit then stands for the value.
        others = [*others, *((squashed(each), feed.value_column or "") for each in header if sole_unit(each))]
    readable = {*feed.column_names, *PERIOD_SOURCES.get(feed.timed_by or "", ())}
    for heading, name in others:
        is_lacking = name.removesuffix(UTC_SUFFIX) in readable and name not in meant
        if (
            is_lacking
            and heading in open_headings
            and (meant[open_headings[heading]] not in readable or name in feed.key)
        ):
            meant[open_headings.pop(heading)] = name
    has_status = feed.is_measured and "status" not in feed.column_names
    return [STATUS if has_status and x == "status" else None if x == _A_LOCATION else x for x in meant]


def columns_given(header: Sequence[str], feed: Feed, options: ReadingOptions) -> set[str]:
    """The feed columns that the header supplies, directly or through another layout such as a column per hour."""
    names = {name.removesuffix(UTC_SUFFIX) for name in columns_meant(header, options, feed) if name}
    names -= {*QUALIFIERS, STATUS}
    if feed.time == "mixed" and names & {*PERIOD_SOURCES["mixed"], *DAY_COLUMNS}:
        return names - {*PERIOD_SOURCES["mixed"], *DAY_COLUMNS, LENGTH} | {"operating_day"}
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
    """Whether the row names all required columns of some feed, or at least a period and one other known column."""
    names = {(column_meant(cell, options) or "").removesuffix(UTC_SUFFIX) for cell in row} - {""}
    has_period = names & {*PERIOD_SOURCES["hour_end"], "start_time", "end_time"} or sum(map(is_hour_heading, row)) > 1
    return _names_a_whole_feed(row, options) or (len(names) > 1 and bool(has_period))


def _names_a_whole_feed(row: Sequence[str], options: ReadingOptions) -> bool:
    # Skip tables with one required column: any row that contains that word would pass as their header.
    tables = (each for each in options.rules.inputs.values() if sum(column.required for column in each.columns) > 1)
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
        # If no name is known, or only a lone one, take the widest row: titles are narrower than the header.
        if (
            score > max(best_score, 1)
            or best_score < 0 <= score
            or ((best_score == 0 or widest == 1) and width > widest)
        ):
            best, best_score, widest = position, score, width
    return best, best_score


def feed_by_header(
    file: str, header: list[str], options: ReadingOptions, among: Collection[Feed], line: int = 1
) -> Feed:
    options = options.for_header(file, header, line)
    for each in (each for each in options.shipped if each.one_of):
        cause = f"its header is that of {' and of '.join(each.one_of)}, and its name does not say which it holds"
        advice = f"keep the publisher's name, or give {' or '.join(f'--feed {name}' for name in each.one_of)}"
        raise refusal(file, f"{cause}; {advice}", line)
    given = {feed.name: columns_given(header, feed, options) - {DELETED.name, IGNORED} for feed in among}
    complete = [feed for feed in among if is_complete(feed, given[feed.name])]
    fitting = [feed for feed in complete if given[feed.name] <= set(feed.column_names)] or complete
    mapped = [feed for feed in fitting if options.columns.get(feed.name, {}).keys() & set(map(squashed, header))]
    fitting = mapped or fitting
    if len(fitting) == 1 and (mapped or options.may_guess_feed):
        return fitting[0]
    fits = " and ".join(feed.name for feed in fitting) or "no feed"
    if len(fitting) == 1:
        cause = f"the name does not say which feed this is, and the inbox does not guess from a header that fits {fits}"
        raise refusal(file, f"{cause}; rename it, or describe its source in settlement.toml", line)
    advice = "start the file's name with its feed, as in telemetry_2013-06-12.csv, or give --feed"
    raise refusal(file, f"the name does not say which feed this is, and the header fits {fits}; {advice}", line)
