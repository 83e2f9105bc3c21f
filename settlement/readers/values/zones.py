"""Time zones as files write them: in a cell, a heading or a title."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

_REGIONS = {"e": "America/New_York", "c": "America/Chicago", "m": "America/Denver", "p": "America/Los_Angeles"}
_STANDARD_HOURS = {"e": -5, "c": -6, "m": -7, "p": -8}
_OFFSET = r"[+-] ?[01]?\d(?::?[0-5]\d)?(?::00|\.0+)?(?![\d:])"
# Unsupported zones, listed so that they are refused instead of ignored.
_ELSEWHERE = "ces?t|ees?t|bst|ist|jst|ak[sd]t|a[sd]t|hst|ae[sd]t|nz[sd]t"
_ZONE = re.compile(
    rf"""(?<![a-z])(?:
        (?:utc|gmt)\ ?(?P<offset>{_OFFSET})
        | (?P<utc>(?:utc|gmt)(?![ _]?offset)|zulu|greenwich|universal\ time)
        | (?P<key>(?:africa|america|asia|australia|canada|etc|europe|pacific|us)/[\w+-]+(?:/\w+)?)
        | (?P<region>eastern|central|mountain|pacific)(?:[ _]+(?P<season>standard|daylight))?
        | (?P<arizona>arizona)
        | (?P<letter>[ecmp])(?P<kind>[sdp]?)t
        | (?P<elsewhere>{_ELSEWHERE})
    )(?![a-z])""",
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)
_BETWEEN_WORDS = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])|(?i:(?<=[a-z]{4})(?=(?:utc|gmt|[cemp][sdp]t)$)(?!est))"
    r"|(?i:(?<=^utc)|(?<=^gmt))(?=[a-z])"
)
# In "exported 14:05 UTC" the zone applies to that time only. A line that gives the rows' range is the exception.
_OF_ONE_TIME = re.compile(
    r"(?<![+\d-])\d\d?:\d\d(?::\d\d)?(?:\.\d+)?\s*(?:[ap]\.?m\.?)?\s*\(?"
    rf"(?:(?:eastern|central|mountain|pacific)(?: \w+)? time|[a-z]{{2,4}}\b(?:{_OFFSET})?)",
    re.IGNORECASE,
)
_OF_THE_ROWS = re.compile(
    r"\W*(?:(?:report|data|date|time) )?(?:from|period|range|start|end)\b"
    r"|(?!\W*(?:exported|generated|created|printed|run)\b).*\d:\d\d.* (?:to|through|-) .*\d:\d\d",
    re.IGNORECASE,
)
_LABELLED = re.compile(
    r"(?:\btime ?zone\s*[:=]\s*|^time ?zone (?:is )?)(?!is |local|market|prevailing|spp|chicago)([a-z][\w /]*)",
    re.IGNORECASE,
)
_LABELLED_OFFSET = re.compile(
    rf"(?:zone|tz|offset)(?: \((?:hours|hrs|h)\))?\W*?[ :=]({_OFFSET})|(?:utc|gmt)[ _]?offset\D{{1,12}}(0)\s*$",
    re.IGNORECASE,
)
_SPEAKS_OF_TIME = (
    r"(?:times?|timestamps?|clock|zone|tz|hours?|ending|beginning|offset)\W+"
    r"(?:(?:is|are|in|us|shown|given|listed|reported|displayed|expressed)\W+)*"
)
# Word processors and spreadsheets put these in place of a minus.
_MINUS = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "-" * 6)
_ALL_YEAR = re.compile(
    r"(?:no|not|without)\W+(?:\w+\W+){0,2}(?:dst|daylight)|local standard|all year|year.round|(?<![a-z])lst\b"
    r"|\(standard\)"
    r"|(?:^|(?<=are )|(?<= in )|(?<=\())standard time|(?:dst|daylight)(?:\W+\w+){0,3}?\W+(?:no|false|off)\W*$",
    re.IGNORECASE,
)
_SEASONS = [datetime(2020, month, 15, tzinfo=UTC) for month in (1, 7)]


@lru_cache(256)
def parse_zone(text: str) -> tzinfo:
    """Parses a time zone. A name such as CST is a fixed offset, and one such as Central follows daylight saving."""
    text = text.strip().translate(_MINUS)
    if re.fullmatch(r"[+-]\d{3}", text):  # -300 may be in minutes, or -3:00.
        raise ValueError(_NOT_A_ZONE)
    if re.fullmatch(rf"{_OFFSET}|0|z", text, re.IGNORECASE | re.ASCII):
        return _at_offset(text)
    # Windows puts the standard offset before the zone's name.
    named = re.fullmatch(r"(?:\((?:UTC|GMT)[^)]+\) )?(?:US )?(.+?)(?: prevailing)?(?: time)?(?: \(.*\))?", text, re.I)
    if named and (found := _ZONE.fullmatch(named[1])):
        return _zone_of(found)
    raise ValueError(_NOT_A_ZONE)


_NOT_A_ZONE = "is not a zone that is known here; write it as UTC, UTC-06:00, CST or America/Chicago"


def is_surely_a_zone(text: str) -> bool:
    """Whether the text is a zone in any context. CT may be a combustion turbine, Central a region, Est an estimate."""
    found = _ZONE.fullmatch(text)
    if found and found["key"]:  # Asia/Pacific looks like an IANA key, but is not one.
        return text.lower() in map(str.lower, available_timezones())
    is_short = found and (found["letter"] or found["elsewhere"])
    if found and (
        text.isupper() and len(text) > 2 if is_short else found["season"] or not (found["region"] or found["arizona"])
    ):
        return True
    return bool(re.fullmatch(r"[+-]\d\d:\d\d|(Eastern|Central|Mountain|Pacific) (\w+ )?Time", text))


def zone_in_heading(heading: str) -> tzinfo | None:
    """The zone in a time column's heading, if any. Raises ValueError for an unsupported zone."""
    heading = heading.translate(_MINUS)
    if offset := re.search(r"(?:^|[ (\[]|(?<=[Tt]ime)|(?<=[Ss]tamp))([+-]\d\d:?\d\d|Z)(?:$|[)\]])", heading):
        return _at_offset(offset[1])
    found = _ZONE.search(heading) or _ZONE.search(_BETWEEN_WORDS.sub(" ", heading))
    return _zone_of(found) if found else None


def zones_in_title(title: str) -> dict[str, tzinfo | None]:
    """Maps each zone named in a title to its tzinfo, or to None if it is unsupported."""
    title = title.translate(_MINUS)
    title = title if _OF_THE_ROWS.match(title) else _OF_ONE_TIME.sub("", title)
    zones: dict[str, tzinfo | None] = {}
    for found in _ZONE.finditer(title):
        before, after = title[: found.start()], title[found.end() :]
        if (
            is_surely_a_zone(found[0])
            or re.search(_SPEAKS_OF_TIME + "$", before, re.IGNORECASE)
            or re.match(r" (prevailing|time)\b", after, re.IGNORECASE)
            or (before.endswith("(") and after.startswith(")") and found["letter"])
        ):
            zones[found[0]] = None
            with suppress(ValueError):
                zones[found[0]] = _zone_of(found)
    for offset in map("".join, _LABELLED_OFFSET.findall(title)):
        zones[offset] = _at_offset(offset)
    if not zones and (labelled := _LABELLED.search(title)):
        return {labelled[1].strip(): None}
    prevailing = {standard_offset(zone) for zone in zones.values() if isinstance(zone, ZoneInfo)}
    return {
        written: zone
        for written, zone in zones.items()
        if not (isinstance(zone, timezone) and zone.utcoffset(None) in prevailing)
    }


def zones_in_name(name: str) -> dict[str, tzinfo]:
    """The zones in a file name. One after a time, as in 20240716_1000_UTC, belongs to that timestamp and is ignored."""
    words = re.sub(r"(?:\d\d[T_ -]|\d{8})\d{4}(?:\d\d)?[_ -]?[A-Za-z]{3}", "", name).replace("_", " ")
    # A date may follow a zone, and would look like its offset.
    words = re.sub(r"-(?=\d{4}(?<!00)|2000)", " ", words)
    return {written: zone for written, zone in zones_in_title(words).items() if zone}


def says_standard_time_all_year(title: str) -> str | None:
    found = _ALL_YEAR.search(title)
    return found[0] if found and re.search(r"dst|daylight|standard|[ecmpl]st\b", title, re.IGNORECASE) else None


def standard_offset(zone: tzinfo) -> timedelta:
    return min(moment.astimezone(zone).utcoffset() or timedelta() for moment in _SEASONS)


def names_of(zone: tzinfo) -> set[str | None]:
    return {moment.astimezone(zone).tzname() for moment in _SEASONS}


def _zone_of(found: re.Match[str]) -> tzinfo:
    if found["offset"]:
        return _at_offset(found["offset"])
    if found["utc"]:
        return UTC
    if found["arizona"]:
        return ZoneInfo("America/Phoenix")
    if found["key"]:
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(found["key"])
        for key in available_timezones():
            if key.lower() == found["key"].lower():
                return ZoneInfo(key)
    if found["key"] or found["elsewhere"]:
        raise ValueError(_NOT_A_ZONE)
    letter, kind = (found["letter"] or found["region"])[0].lower(), (found["kind"] or found["season"] or "p")[0].lower()
    if kind == "p":
        return ZoneInfo(_REGIONS[letter])
    return timezone(timedelta(hours=_STANDARD_HOURS[letter] + (kind == "d")), f"{letter}{kind}t".upper())


def _at_offset(text: str) -> tzinfo:
    found = re.match(r"([+-]) ?(\d\d?)(?::?(\d\d))?(?::00|\.0+)?$", text)
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0)) if found else timedelta()
    return timezone(-offset if text.startswith("-") else offset)
