"""Guesses what is too uncertain to infer. A guess is only printed with a refusal, and only if the file then loads."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import RefusedInputError
from settlement.readers.description import DAY_COLUMNS, Description
from settlement.readers.formats.table import TextTable
from settlement.readers.inference.channels import channel_in
from settlement.readers.inference.describing import describe, pattern_for
from settlement.readers.inference.headings import columns_meant, is_spp_prices
from settlement.readers.layout.columns import lay_out
from settlement.readers.layout.layout import Layout, period_sources
from settlement.readers.layout.statements import units_stated
from settlement.readers.naming import Place
from settlement.readers.options import ReadingOptions
from settlement.readers.reading import read_feed
from settlement.readers.values.gaps import STATES
from settlement.readers.values.periods import finer_gap
from settlement.readers.values.times import TimeReader, is_clock_time
from settlement.readers.values.units import sole_unit, unit_of, units_in
from settlement.readers.values.zones import zones_in_title
from settlement.rules.feeds import Feed

_ROWS_SAMPLED = 200
_NUMBER = re.compile(r"[-+$(]*\d[\d.,]*(e[-+]?\d+)?\)?", re.IGNORECASE)
_ID_HEADING = re.compile(r"(?:\b|_|meter)(?:id|no|number)\W*$|^meter$", re.IGNORECASE)
# Meter registers are cumulative, so their readings are not the energy of a period.
_RUNNING_TOTAL = re.compile(r"register|cumul|accum|totali[sz]er", re.IGNORECASE)


def with_suggestion(
    refused: RefusedInputError, place: Place, text: TextTable, feeds: Iterable[Feed], options: ReadingOptions
) -> RefusedInputError:
    """Adds a suggested description to the refusal, if one works. `feeds` are those that the file may hold."""
    feeds = [] if is_spp_prices(text.header) else list(feeds)
    for feed in feeds:
        with suppress(RefusedInputError, ValueError):
            if guess := _Guess(place, text, feed, options).that_loads(is_feed_known=len(feeds) == 1):
                *others, last = refused.problems
                return RefusedInputError([*others, replace(last, message=f"{last.message}.\n{guess}")], refused.total)
    return refused


@dataclass
class _Guess:
    """A description being guessed. `doubts` become TOML comments; an unknown unit is left for the user to fill in."""

    place: Place
    text: TextTable
    feed: Feed
    options: ReadingOptions
    keys: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def that_loads(self, *, is_feed_known: bool) -> str | None:
        given = self.options.source.model_dump(exclude_defaults=True) if self.options.source_name else {}
        self.keys = {"files": pattern_for(self.place.label), "feed": self.feed.name} | given
        before = dict(self.keys)
        self._find_columns()
        self._find_zone()
        is_unit_told = self._find_unit()
        self._find_period_and_gaps()
        if self.keys == before:
            return None
        if not is_feed_known:
            self.doubts["feed"] = "a guess: `settle feeds` lists them all"
            unit, ours = sole_unit(self.keys.get("unit", "")), next(filter(None, map(unit_of, self.feed.columns)))
            if unit and unit.is_energy != ours.is_energy:
                return None
        read_feed(self.place.label, self.text, self.feed, self._options())
        description = Description(**self.keys)
        if not is_unit_told:
            description = description.model_copy(update={"unit": "?"})
            self.doubts["unit"] = "the file does not say: kWh, MWh, kW or MW"
        if not self.options.source_name:
            self.doubts["files"] = "every file so named will be read this way"
        lines = description.as_toml(self.options.source_name, self.doubts).splitlines()
        return "\n    ".join(("    This description, in settlement.toml, would load it. Check it first:", *lines))

    def _options(self) -> ReadingOptions:
        return self.options.with_source(self.options.source_name or "suggested", Description(**self.keys))

    def _layout(self) -> Layout:
        description, text = describe(self.place.label, self.text, self.feed, self._options())
        return lay_out(self.place.label, text, self.feed, description)

    def _find_columns(self) -> None:
        feed, header = self.feed, self.text.header
        meant = columns_meant(header, self.options, feed)
        kinds: dict[str, list[str]] = {}
        for heading, name, cells in zip(header, meant, self.text.columns, strict=True):
            if (
                heading.strip()
                and (name in (None, "start_time", "end_time") or sole_unit(heading))
                and name not in feed.column_names
                and pa.types.is_string(cells.type)
            ):
                kinds.setdefault(self._kind_of(heading, cells), []).append(heading.strip())
        columns, numbers = dict(self.keys.get("columns", {})), kinds.get("number", [])
        if feed.period_column and not period_sources(feed.period_column, meant):
            if kinds.get("clock") and not set(DAY_COLUMNS) & set(meant) and kinds.get("date"):
                columns[kinds["date"][0]] = "date"
            for heading in kinds.get("time", kinds.get("clock", []))[:2]:
                is_start = bool(re.search("start|begin|from", heading, re.IGNORECASE))
                columns[heading] = "interval_start" if is_start else "interval_end"
                if not is_start and "end" not in heading.lower():
                    self.doubts["columns"] = "interval_start, if its times are those at which periods begin"
        has_subject = feed.subject_column in meant
        if feed.subject_column and not has_subject and kinds.get("name"):
            ids = [each for each in kinds["name"] if re.search("meter|tag|id|name|loc|node|point", each, re.IGNORECASE)]
            columns[(ids or kinds["name"])[0]], has_subject = feed.subject_column, True
        value = feed.value_column
        read = [heading.strip() for heading, name in zip(header, meant, strict=True) if name == value]
        channels = {
            channel_in(each): each
            for each in (*read, *numbers)
            if channel_in(each) and not any(not unit.megas for unit in units_in(each))
        }
        if value and len(channels) == 2 and has_subject and (not read or read[0] in channels.values()):
            columns |= {channels["delivered"]: value, channels["received"]: f"-{value}"}
            doubt = "swap the signs if the output of a resource is what is received"
            self.doubts["columns"] = "; ".join(filter(None, (self.doubts.get("columns"), doubt)))
        elif value and not read and not has_subject and numbers:
            self.keys["locations"] = {each: each for each in numbers}
            self.doubts["locations"] = "a column, and its location"
        elif value and not read and len(numbers) == 1 and not sole_unit(numbers[0]):
            columns[numbers[0]] = value
        elif value and not read and len(numbers) == 1:
            self.keys["unit"] = numbers[0].strip("()[]")
        if columns:
            self.keys["columns"] = columns

    def _kind_of(self, heading: str, cells: pa.Array) -> str:
        values = [
            each.strip()
            for each in cells[:_ROWS_SAMPLED].to_pylist()
            if each.strip() and not re.match(STATES, each.strip())
        ]
        times, last = TimeReader(self.options), values[len(values) // 2] if values else ""
        if _NUMBER.fullmatch(last):
            return "name" if _ID_HEADING.search(heading) else "" if _RUNNING_TOTAL.search(heading) else "number"
        with suppress(ValueError):
            times.moment(last)
            return "time"
        with suppress(ValueError):
            times.day(last)
            return "date"
        return "clock" if is_clock_time(last) else "name" if last and not units_in(last) else ""

    def _find_zone(self) -> None:
        if "timezone" in self.keys:
            return
        for _, _, title in self.text.captions:
            for written, zone in zones_in_title(title).items():
                if zone and zone != self.options.zone and written[:1] != "C":
                    self.keys["timezone"] = getattr(zone, "key", written)
                    if written[1:] in ("ST", "DT"):
                        self.doubts["timezone"] = f"all year; {written[0]}PT, if its clock follows daylight saving"

    def _find_unit(self) -> bool:
        """Fills in the unit. Returns False if neither the file nor the settings state it."""
        column = next((each for each in self.feed.columns if unit_of(each)), None)
        if not column or "unit" in self.keys:
            return True
        if units := units_stated(self.place.label, self._layout(), column, self.feed):
            if units[0] != unit_of(column):
                self.keys["unit"] = units[0].name
            return True
        return column.name in columns_meant(self.text.header, self.options, self.feed)

    def _find_period_and_gaps(self) -> None:
        options, layout = self._options(), self._layout()
        if not options.source.period and (gap := finer_gap(self.feed, layout, options)):
            self.keys |= {"seconds": gap.seconds} if gap.seconds % 60 else {"minutes": gap.seconds // 60}
        if self.feed.is_measured and "quality" not in self.feed.column_names:
            cells = [layout.cells[key] for key in layout.terms_of(self.feed.value_column or "")]
            marked = (each.filter(pc.match_substring_regex(each, STATES)) for each in cells)
            if states := {state for each in marked for state in each.unique().to_pylist()}:
                self.keys["no_value"] = [*self.keys.get("no_value", []), *sorted(states)]
                self.doubts["no_value"] = "such rows are left out"
