"""Checks the units and time zones that a file states against those it is read with, and refuses a mismatch."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from settlement.common.errors import refusal
from settlement.readers.description import squashed
from settlement.readers.layout.layout import CURRENCY, Layout, Statement
from settlement.readers.layout.titles import MULTIPLY
from settlement.readers.naming import own_name
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, matching, needing
from settlement.readers.values.units import Unit, factor_between, unit_of, units_in, units_of_values
from settlement.readers.values.zones import (
    names_of,
    says_standard_time_all_year,
    standard_offset,
    zone_in_heading,
    zones_in_name,
    zones_in_title,
)
from settlement.rules.feeds import Column, Feed

_NAME = "its name"
_UNIT_LABEL = re.compile(
    r"\b(?:(?:units?|channel)\s*[:=]|(?:uom|units? of measure)\b\s*[:=]?|(?:values|energy) (?:are )?in\b)\s*(\S+)", re.I
)
_SCALED = re.compile(r"\b(?:values|figures|(amount|price|share|factor)s?) (?:are )?in (\S+)", re.IGNORECASE)
_A_SCALE = re.compile(r"cents|¢|mills|000|thousands|millions|k\$|\$k", re.IGNORECASE)
_OTHER_MONEY = re.compile(r"(?<![A-Z])(USD|CAD|MXN|EUR|GBP|CHF|AUD|NZD|JPY|CNY|INR)(?![A-Za-z])")
_COMPONENT = re.compile(r"(?<![a-z])m[cle]c(?![a-z])", re.IGNORECASE)
_PRICE_PER = re.compile(r"(?:\$|¢|cents?|USD) ?(?:/|per) ?[kg]wh?", re.IGNORECASE)


def require_units(file: str, layout: Layout, feed: Feed, options: ReadingOptions) -> set[str]:
    """Refuses stated units that conflict with the feed's or the source's. Returns the keys of percentage columns."""
    source, percentages = options.source, set()
    for column in feed.numbers:
        for key in layout.terms_of(column.name):
            said = [*layout.said.get(key, []), *(layout.said.get(column.name, []) if key != column.name else [])]
            # A heading such as `mwh` is then a column name, not a claim about the unit.
            if source.unit and column.name not in source.columns.values():
                said = [each for each in said if each.text != column.name]
            for statement, unit in ((each, unit) for each in said for unit in units_in(each.text)):
                if unit.is_percent and column.field.unit == "fraction":
                    percentages.add(key)
                elif cause := _contradiction(unit, column, feed, options):
                    refused = refusal(file, f"it says {unit.name}, but {cause}", statement.line, statement.heading)
                    raise needing(refused, *_fixes_for(unit, column, options))
            is_stated = any(units_in(each.text) for each in said)
            for line, where, units in _units_in_captions(file, layout, column, feed):
                causes = [_contradiction(unit, column, feed, options) for unit in units]
                # A title in MWh may stand above an hourly sum or a column in MW.
                if not units or not all(causes) or (is_stated and units[0].megas == 1 and not source.unit):
                    continue
                if units[0].is_percent and column.field.unit == "fraction":
                    if key in percentages or matching(layout.cells[key], "%").any():
                        continue
                    causes = [f"{column.name} is a fraction of 1; put % in the heading of each column of percentages"]
                if where != _NAME or not is_stated:
                    refused = refusal(file, f"{where} says {units[0].name}, but {causes[0]}", line)
                    raise needing(refused, *_fixes_for(units[0], column, options))
                # A file that has been converted often keeps its name.
                layout.remarks.append(f"its name says {units[0].name}, but the unit in its heading was taken")
    return percentages


def _is_a_scale(unit: Unit, column: Column) -> bool:
    """As cents are, or a price per kWh."""
    return bool(_A_SCALE.search(unit.name) or (unit.megas and not unit_of(column)))


def _fixes_for(unit: Unit, column: Column, options: ReadingOptions) -> list[Fix]:
    if _is_a_scale(unit, column):
        return [MULTIPLY]
    return [Fix("unit", unit.name, "as the file says")] if unit.megas and not options.source.unit else []


def require_currency(file: str, layout: Layout, feed: Feed, options: ReadingOptions) -> None:
    """Refuses money other than the market's, whether a column, a heading, a title or the description says so."""
    terms, text = options.rules.terms, layout.undecorated
    ours = {squashed(each) for each in (options.currency, terms.currency, terms.currency_symbol) if each}
    said: list[tuple[int | None, str | None, str]] = [(None, None, each) for each in [options.source.currency] if each]
    for key in (key for key in layout.cells if key.startswith(CURRENCY)):
        cells = layout.cells[key]
        for value in cells.unique().drop_null()[:100].to_pylist():
            said.append((int(layout.lines[cells.index(value).as_py()]), str(layout.headings[key]), value))
    money = [each.name for each in feed.numbers if terms.currency_symbol in each.field.unit or "$" in each.field.unit]
    if money and options.currency:
        headings = (x for name in money for key in layout.terms_of(name) for x in layout.said.get(key, ()))
        said += [(each.line, each.heading, code) for each in headings for code in _OTHER_MONEY.findall(each.text)]
        said += [(line, None, code) for line, _, caption in text.captions for code in _OTHER_MONEY.findall(caption)]
    for line, heading, currency in (each for each in said if squashed(each[2]) not in ours):
        advice = "nothing is converted" if options.currency else "if that is their code, set `currency` under [ingest]"
        raise refusal(
            file, f"its money is in {currency}, but the market's is {terms.currency}; {advice}", line, heading
        )


def require_whole_prices(file: str, layout: Layout, feed: Feed) -> None:
    """Refuses a table that is named or titled as one component of a price, which would replace the whole."""
    if feed.value_column != "price" or feed.is_curve or "congestion" in layout.cells:
        return
    headings = " ".join(each.text for each in layout.said.get("price", []))
    table = re.split(r"[/\[]", file)[-1]
    for line, where, text in (
        *((line, "the title", text) for line, text in layout.undecorated.titles),
        (None, _NAME, table),
    ):
        if (found := _COMPONENT.search(text)) and "lmp" not in f"{text} {headings}".lower():
            if "node" in layout.cells and matching(layout.cells["node"], f"(?i)^{found[0]}").any():
                continue
            cause = f"{where} says {found[0]}, a component of the price, but {feed.name} holds the whole price"
            raise refusal(file, f"{cause}; leave this table out, or head its column LMP if that is what it holds", line)


def units_stated(file: str, layout: Layout, column: Column, feed: Feed) -> list[Unit]:
    """The units that the file states for a column: from headings and notes first, then titles and the file name."""
    said = [each for key in (*layout.terms_of(column.name), column.name) for each in layout.said.get(key, [])]
    said.sort(key=lambda each: each.text == column.name)
    titled = [unit for _, _, units in _units_in_captions(file, layout, column, feed) for unit in units]
    return [*(unit for each in said if each.text != column.name for unit in units_in(each.text)), *titled]


def _units_in_captions(
    file: str, layout: Layout, column: Column, feed: Feed
) -> Iterator[tuple[int | None, str, list[Unit]]]:
    for line, where, text in (*layout.undecorated.captions, (None, _NAME, own_name(file))):
        if unit_of(column):
            units = [each for each in units_of_values(text) if each.megas and (each.name != "W" or "(W)" in text)]
            # A unit that the title labels as such ("Units: kVAh") counts even if it is not energy or power.
            labelled = [unit for label in _UNIT_LABEL.findall(text) for unit in units_in(label)]
            yield line, where, units or labelled
        else:
            prices = _PRICE_PER.findall(text) if column.name == feed.value_column else []
            # "Amounts in $000" speaks of the amount, and "values in cents" of any column.
            scales = [scale for subject, scale in _SCALED.findall(text) if subject.lower() in column.name]
            scaled = [unit for scale in scales for unit in units_in(scale) if not unit.megas]
            yield line, where, [*(unit for price in prices for unit in units_in(price)), *scaled]


def _contradiction(unit: Unit, column: Column, feed: Feed, options: ReadingOptions) -> str | None:
    ours, described = unit_of(column), options.source.given_unit
    if options.source.multiplier and _is_a_scale(unit, column):
        return None
    if not ours or not unit.megas:
        fits = unit.megas == 1 or (unit.is_percent and column.field.unit == "percent")
        return None if fits else f"{column.name} is read in {column.field.unit}"
    if factor_between(unit, described or ours, options.source.period or feed.step) == 1:
        return None
    if described:
        return f"[ingest.sources.{options.source_name}] says {described.name}"
    if unit.megas == 1 and feed.step and not options.source.period:
        factor = factor_between(unit, ours, feed.step) or 1
        how = f"multiply by {factor}" if factor > 1 else f"divide by {1 / factor}"
        holds = f"{feed.name} holds mean {ours.name} for {feed.step.seconds // 60} minutes"
        return f"{holds}; {how} if a row covers that long, or give the source's unit and period in the settings"
    return f"only {ours.name} is read unless the source's unit is given in the settings"


def zone_of_column(file: str, layout: Layout, key: str) -> tzinfo | None:
    """The time zone stated in a time column's heading or notes, if any."""
    zones: dict[tzinfo, Statement] = {}
    for statement in layout.said.get(key, []):
        try:
            if zone := zone_in_heading(statement.text):
                zones.setdefault(zone, statement)
        except ValueError as error:
            raise refusal(file, f"its zone {error}", statement.line, statement.heading) from None
    if len(zones) > 1:
        first, second, *_ = zones.values()
        raise refusal(file, f"{second.text!r} is not the zone of {first.text!r}", second.line, second.heading)
    return next(iter(zones), None)


def require_zone(file: str, layout: Layout, options: ReadingOptions, assumed: Mapping[timedelta, datetime]) -> None:
    """Refuses a file whose title, headings or name state a time zone other than the one it was read in.

    `assumed` maps each UTC offset that was applied to times without a zone to one such time.
    """
    if not assumed:
        return
    used = options.source.zone or options.zone
    said: list[tuple[int | None, str, str, tzinfo | None]] = []
    for line, where, text in layout.undecorated.captions:
        said += [(line, where, written, zone) for written, zone in zones_in_title(text).items()]
        if words := says_standard_time_all_year(text):
            said.append((line, where, repr(words), timezone(standard_offset(used))))
    for each in (each for key in layout.cells for each in layout.said.get(key, [])):
        if words := says_standard_time_all_year(each.text):
            said.append((each.line, f"the column {each.heading}", repr(words), timezone(standard_offset(used))))
    said += [(None, _NAME, written, zone) for written, zone in zones_in_name(own_name(file)).items()]
    for at, where, written, zone in said:
        is_exact = zone and all(moment.astimezone(zone).utcoffset() == offset for offset, moment in assumed.items())
        # An unrecognised zone is accepted only if the source description gives a timezone.
        if not (_may_mean(zone, used, is_exact=bool(is_exact)) if zone else options.source.zone):
            reading = f"[ingest.sources.{options.source_name}] says {options.source.timezone}"
            if not options.source.zone:
                reading = f"times are read in {used} unless the source's timezone is given in the settings"
            fixes = [] if options.source.zone else [_zone_as_written(written, zone)]
            raise needing(refusal(file, f"{where} says {written}, but {reading}", at), *fixes)
        if not is_exact and isinstance(zone, timezone):
            layout.remarks.append(
                f"took {written} in {where} for the clock of {used}; if it means {written} all year, "
                "give the source's timezone in the settings"
            )
        elif not is_exact and zone and isinstance(used, timezone):
            layout.remarks.append(f"{where} says {written}, but its times were read in {used} all year, as described")


def _zone_as_written(written: str, zone: tzinfo | None) -> Fix:
    if zone is None:
        return Fix("timezone", "UTC", f"the zone that it calls {written!r}, such as Europe/Paris", is_asked=True)
    if re.fullmatch("[ECMP][SD]T", written):
        return Fix("timezone", written, f"all year; {written[0]}PT, if its clock follows daylight saving")
    offset = datetime(2020, 1, 1, tzinfo=zone).isoformat()[-6:]
    return Fix("timezone", getattr(zone, "key", f"UTC{offset}".removesuffix("+00:00")), "as the file says")


def _may_mean(stated: tzinfo, used: tzinfo, *, is_exact: bool) -> bool:
    """Whether the `stated` zone can be a name for the one `used`.

    People write CST for Central time all year, so that matches. EST does not, although it equals CDT.
    """
    if isinstance(stated, ZoneInfo):
        return names_of(stated) == names_of(used) or (
            isinstance(used, timezone) and standard_offset(stated) == standard_offset(used)
        )
    name = stated.tzname(None) or ""
    return name in names_of(used) if isinstance(used, ZoneInfo) and not name.startswith("UTC") else is_exact
