"""Drafts the description that a refused file needs. A draft is shown only if the file loads with it.

Each refusal that a description can settle carries its fix. The fixes are applied, and the file is read again, until
it loads. What the file does not say is tried with some value, and shown as "?".
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pyarrow as pa

from settlement.common.errors import RefusedInputError
from settlement.common.notices import Action
from settlement.readers.description import DAY_COLUMNS, IGNORED, PERIOD_SOURCES, Description, as_key, as_toml, name_for
from settlement.readers.formats.parts import Part
from settlement.readers.formats.table import TextTable, trimmed
from settlement.readers.layout.columns import UnreadColumnsError, samples_of
from settlement.readers.layout.describing import pattern_for
from settlement.readers.layout.layout import main_value
from settlement.readers.layout.qualifiers import EFFECTS, MAX_WORDS_ASKED
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import DescribableError, Fix
from settlement.readers.reading import FeedRows, read_feed
from settlement.readers.values.channels import channel_in
from settlement.readers.values.gaps import STATES
from settlement.readers.values.times import TimeReader, is_clock_time
from settlement.readers.values.units import unit_of, units_in
from settlement.rules.feeds import Feed

_MAX_ROUNDS = 20
_ROWS_SAMPLED = 200
_NUMBER = re.compile(r"(usd ?)?[-+$(]*\d[\d.,]*(e[-+]?\d+)?[-)]?( ?(cr|dr|db|usd))?", re.IGNORECASE)
_LIKE_A_TIME = re.compile(r"\d+[-/.]\w+[-/.]\d+\D+\d.*|(19|20)\d{8}(\d\d){,2}|1\d{9}")
_ID = r"(\b|_|[a-z])(id|no|number|ref\w*)\W*$|^meter$"
# Words in a heading that make it the likeliest for a column, where several could be.
_HINTS = {"participant": "name|pay[eo]|party|descr", "amount": "amount|amt", "location": "meter|tag|id|name|loc|point"}


def with_suggestion(
    refused: RefusedInputError, part: Part, feeds: Iterable[Feed], *, is_named: bool, ingest: Action | None = None
) -> RefusedInputError:
    """`feeds` are those that the file may hold, and `is_named` says that its name or its description gives one.

    `ingest` is the command that was refused, if it can be repeated with --ignore.
    """
    *others, last = refused.problems
    feeds, details = list(feeds), list(last.details)
    for feed in feeds:
        if (draft := _Draft(part, feed)).loads():
            if not is_named:
                draft.apply(Fix("feed", feed.name, f"it can be read as {feed.name}", is_asked=len(feeds) > 1))
            if isinstance(refused, UnreadColumnsError) and ingest and len(feeds) == 1 and draft.needs_only(refused):
                options = ingest.options | {
                    "ignore": (*ingest.options.get("ignore", ()), *refused.headings),
                    "save": (),
                }
                details.append(str(replace(ingest, when="If none of them matters, ignore them", options=options)))
            details += draft.lines()
            break
    return RefusedInputError([*others, replace(last, details=tuple(details))], refused.total)


class _Draft:
    def __init__(self, part: Part, feed: Feed) -> None:
        self._part, self._feed, options = part, feed, part.options
        given = options.sources.get(options.source_name or "") or Description(files=pattern_for(part.place))
        self._name = options.source_name or name_for(given.files, options.names_taken)
        self._tried: dict[str, Any] = given.model_dump(exclude_defaults=True)
        self._shown, self._comments = dict(self._tried), dict[tuple[str, ...], str]()
        self._fixes: list[Fix] = []
        if not options.source_name:
            self._comments["files",] = "every file so named will be read this way"

    def loads(self) -> bool:
        """Whether fixes can be found with which the file loads."""
        for _ in range(_MAX_ROUNDS):
            try:
                options = self._options(self._tried)
                rows = self._read(options)
            except UnreadColumnsError as unread:
                fixes = list(_Guess(unread, self._feed, options).fixes())
            except DescribableError as refused:
                fixes = list(refused.fixes)
            except (RefusedInputError, ValueError):
                return False
            else:
                if not (fixes := list(self._unsaid(rows))):
                    return bool(self._fixes)
            if all(each in self._fixes for each in fixes):
                return False
            for fix in fixes:
                self.apply(fix)
        return False

    def needs_only(self, unread: UnreadColumnsError) -> bool:
        """Whether the file loads if these columns are ignored, and nothing else changes."""
        with suppress(RefusedInputError):
            options = self._part.options
            return bool(self._read(replace(options, ignored=(*options.ignored, *unread.headings))))
        return False

    def apply(self, fix: Fix) -> None:
        self._fixes.append(fix)
        self._tried[fix.key] = _merged(self._tried.get(fix.key), fix.value)
        self._shown[fix.key] = _merged(self._shown.get(fix.key), _asked(fix.value) if fix.is_asked else fix.value)
        for path in [(fix.key, entry) for entry in fix.value] if isinstance(fix.value, dict) else [(fix.key,)]:
            self._comments[path] = fix.comment

    def lines(self) -> list[str]:
        is_new = not self._part.options.source_name
        advice = (
            "add this to settlement.toml" if is_new else "put this in the place of its description in settlement.toml"
        )
        advice += ', and fill in each "?"' if any(each.is_asked for each in self._fixes) else ", and check it"
        keys = {key: self._shown[key] for key in Description.model_fields if self._shown.get(key)}
        return [f"To describe its source, {advice}:", *(f"  {x}" for x in as_toml(self._name, keys, self._comments))]

    def _options(self, keys: dict[str, Any]) -> ReadingOptions:
        return self._part.options.with_source(self._name, Description(**keys))

    def _read(self, options: ReadingOptions) -> FeedRows:
        return read_feed(self._part.place.label, self._part.load(options), self._feed, options)

    def _unsaid(self, rows: FeedRows) -> Iterator[Fix]:
        """Our own headings imply our units and the market's clock. The headings that a draft maps imply neither."""
        mapped = {name.lstrip("-") for fix in self._fixes if fix.key == "columns" for name in fix.value.values()}
        ours = next(filter(None, map(unit_of, self._feed.columns)), None)
        is_mapped = main_value(self._feed) in mapped or any(fix.key == "locations" for fix in self._fixes)
        if ours and is_mapped and "unit" not in self._tried and not rows.states_unit:
            yield Fix("unit", ours.name, "the file does not say: kWh, MWh, kW or MW", is_asked=True)
        has_times = mapped & {*PERIOD_SOURCES["hour_end"], "start_time", "end_time"}
        if has_times and "timezone" not in self._tried and not rows.states_zone:
            market = str(self._part.options.zone)
            yield Fix("timezone", market, f"the file does not say: {market}, UTC or another", is_asked=True)


def _merged(earlier: Any, later: Any) -> Any:
    """None removes an entry."""
    if isinstance(later, dict):
        merged = (earlier or {}) | {key: _merged((earlier or {}).get(key), each) for key, each in later.items()}
        return {key: each for key, each in merged.items() if each is not None}
    return [*earlier, *later] if isinstance(later, list) and earlier else later


def _asked(value: Any) -> Any:
    return {key: _asked(each) for key, each in value.items()} if isinstance(value, dict) else "?"


class _Guess:
    """Finds a use for each column that is not read: first for the columns that the feed lacks, by kind of value."""

    def __init__(self, unread: UnreadColumnsError, feed: Feed, options: ReadingOptions) -> None:
        self._feed, self._text, self._given = feed, unread.text, unread.given
        self._missing, self._options = unread.missing, options
        self._free = {self._text.heading_of(at): at for at in unread.positions}
        self._kinds = {heading: _kind_of(heading, self._text, at, options) for heading, at in self._free.items()}

    def fixes(self) -> Iterator[Fix]:
        feed = self._feed
        if feed.period_column or feed.time == "mixed":
            yield from self._times()
        columns = [each for each in feed.columns if each.name in self._missing and each.name != feed.period_column]
        if feed.makes_ids and feed.key[0] not in self._given:
            yield from self._column(feed.key[0], [x for x in self._of_kind("name") if re.search(_ID, x, re.I)])
        for column in sorted(columns, key=lambda each: not each.name.endswith("_id")):
            kind = "number" if column.field.precision_and_scale else column.field.unit
            kind = kind if kind in ("number", "time", "date") else "name"
            if column.name == main_value(feed):
                yield from self._value(column.name)
            elif column.name == "stage" or not (fitting := self._of_kind(kind, *["time"] * (kind == "date"))):
                yield from self._constant(column.name)
            else:
                yield from self._column(column.name, fitting)
        for heading in list(self._free):
            yield self._left_over(heading)

    def _of_kind(self, *kinds: str) -> list[str]:
        return [heading for heading in self._free if self._kinds[heading] in kinds]

    def _take(self, heading: str, name: str, comment: str, *, is_asked: bool = False) -> Fix:
        position = self._free.pop(heading)
        return Fix("columns", {heading: name}, f"{comment}; it has {samples_of(self._text, position)}", is_asked)

    def _column(self, name: str, fitting: list[str]) -> Iterator[Fix]:
        hinted = [each for each in fitting if re.search(_HINTS.get(name, _ID), each, re.IGNORECASE)]
        likely = hinted or fitting
        if likely:
            comment = "a guess" if len(likely) == 1 else f"{name}, if this is the column that holds it"
            yield self._take(likely[0], name, comment, is_asked=len(likely) > 1)

    def _constant(self, name: str) -> Iterator[Fix]:
        is_spread = name == self._feed.subject_column and len(self._of_kind("number")) > 1
        if name in ("stage", self._feed.subject_column) and not is_spread:
            value = self._options.stages[0] if name == "stage" and self._options.stages else name
            yield Fix("values", {name: value}, "the file does not say", is_asked=True)

    def _times(self) -> Iterator[Fix]:
        timed, clocks = self._of_kind("time"), self._of_kind("clock")
        is_missing = bool({self._feed.period_column, "operating_day"} & {*self._missing})
        if is_missing and self._given.isdisjoint(DAY_COLUMNS) and (dates := self._of_kind("date")):
            yield self._take(dates[0], "date", "a guess")
        for name, words in (("interval_start", "start|begin|from"), ("interval_end", r"end|\bto\b")):
            told = [each for each in (*timed, *clocks) if re.search(words, each, re.IGNORECASE) and each in self._free]
            if told and name not in self._given:
                is_missing = False
                yield self._take(told[0], name, "a guess")
        hours = [each for each in self._of_kind("number") if re.fullmatch(r"(?i)hour|hr|trading.?hour", each)]
        if is_missing and (timed or clocks):
            yield self._take((timed or clocks)[0], "interval_end", "interval_end or interval_start", is_asked=True)
        elif is_missing and hours:
            yield self._take(hours[0], "hour_ending", "hour_ending, if it counts from 1", is_asked=True)
        elif is_missing and self._feed.period_column and "date" in self._given:
            yield Fix("columns", {"date": "interval_end"}, "interval_end or interval_start", is_asked=True)

    def _value(self, name: str) -> Iterator[Fix]:
        numbers = [each for each in self._of_kind("number") if all(x.megas for x in units_in(each))]
        sides = {_side_of(each): each for each in numbers}
        if "+" in sides and "-" in sides:
            comment = "swap the two signs if this is the one to subtract"
            yield from (self._take(sides["+"], name, comment), self._take(sides["-"], f"-{name}", "subtracted"))
        elif self._feed.subject_column in self._missing and len(numbers) > 1 and not self._of_kind("name"):
            yield Fix("locations", {each: each for each in numbers}, "a column, and its location")
            self._free = {heading: at for heading, at in self._free.items() if heading not in numbers}
        else:
            yield from self._column(name, [each for each in numbers if units_in(each)] or numbers)

    def _left_over(self, heading: str) -> Fix:
        cells, feed = self._text.columns[self._free[heading]], self._feed
        words = trimmed(cells).unique().drop_null().to_pylist() if pa.types.is_string(cells.type) else []
        if self._kinds[heading] == "number" and re.search(r"(?i)version|revision|\brev\b", heading):
            return Fix("latest", heading, "of the rows with one key, only the one with the highest counts")
        if words and all(units_in(each) and len(each) < 12 for each in words):
            return self._take(heading, "value_unit", "a guess")
        are_words = self._kinds[heading] == "name" and not any(re.search(r"\d\d", each) for each in words)
        if not are_words or len(words) > MAX_WORDS_ASKED or re.search(_ID, heading, re.IGNORECASE):
            return self._take(heading, IGNORED, '"ignored", or the column that it holds', is_asked=True)
        effect = "add" if feed.is_stored_by_day and main_value(feed) and not feed.is_curve and words[1:] else "good"
        blank = [""] * ((effect == "add" or heading.endswith(" sign")) and bool(trimmed(cells).null_count))
        comment = f'{EFFECTS}; or in place of this, columns.{as_key(heading)} = "ignored"'
        return Fix("words", {heading: dict.fromkeys((*words, *blank), effect)}, comment, is_asked=True)


def _side_of(heading: str) -> str | None:
    if channel_in(heading) == "delivered" or re.search(r"(?i)credit|deposit|paid in", heading):
        return "+"
    return "-" if channel_in(heading) or re.search(r"(?i)debit|withdraw|paid out", heading) else None


def _kind_of(heading: str, text: TextTable, position: int, options: ReadingOptions) -> str:
    if not pa.types.is_string((cells := text.columns[position]).type):
        return ""
    values = [each for each in trimmed(cells).drop_null()[:_ROWS_SAMPLED].to_pylist() if not re.match(STATES, each)]
    if not values:
        return ""
    value = values[len(values) // 2]
    timely = "(?i)date|time|stamp|day" + "|start|begin|end|period|interval|hour" * bool(_LIKE_A_TIME.fullmatch(value))
    if _NUMBER.fullmatch(value) and not re.search(timely, heading):
        return "name" if re.search(_ID, heading, re.IGNORECASE) and "version" not in heading.lower() else "number"
    for order in ("month_first", "day_first"):
        with suppress(ValueError):
            TimeReader(replace(options, date_order=order)).day(value)
            return "time" if any(re.search(r"[1-9]\d?:\d\d", each) for each in values) else "date"
        with suppress(ValueError):
            TimeReader(replace(options, date_order=order)).moment(value)
            return "time"
    return "clock" if is_clock_time(value) else "time" if _LIKE_A_TIME.fullmatch(value) else "name"
