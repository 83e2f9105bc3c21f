"""What a table's columns, words, units and times mean. A store gives it, or it ships with the market."""

import codecs
import json
import re
import unicodedata
from collections.abc import Container, Iterator, Mapping
from datetime import timedelta, tzinfo
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from itertools import count
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from settlement.readers.values.units import Unit, sole_unit, unit_of
from settlement.readers.values.zones import parse_zone
from settlement.rules.feeds import DELETED, Feed
from settlement.rules.files import RuleFiles

DateOrder = Literal["month_first", "day_first"]
DecimalMark = Literal[".", ","]
# What a word in a row does to that row's value.
Effect = Literal["good", "estimated", "bad", "skip", "add", "subtract"]
RecordType = Literal["header", "data", "title", "skip"]
Id = Annotated[str, Field(pattern=r"^\S(.*\S)?$")]

IGNORED = "ignored"
# What the names of a file's sections are called, since they act as a column of words.
SECTION = "its section"
UTC_SUFFIX = "_utc"
DAY_COLUMNS = ("operating_day", "date")
# Other ways to give a feed's period. The first that a file has is used.
PERIOD_SOURCES = {
    "interval_end": ("interval_end", "interval_start"),
    "hour_end": ("hour_end", "hour_ending", "hour_start", "interval_end", "interval_start"),
    "mixed": ("interval_end", "interval_start", "hour_end", "hour_ending", "hour_start"),
}
# Among rows of mixed periods, the column that says how long each is.
LENGTH = "period"
# Columns that no feed stores, but that say how to read the rest of their row.
QUALIFIERS = ("timezone", "repeated_hour", "dst_flag", "value_unit", "currency")


@lru_cache(4096)
def squashed(heading: str) -> str:
    """Normalises a heading, so that `Interval End`, `interval-end`, `IntervalEnd` and `INTERVAL_END` are equal."""
    return re.sub(r"[\s_.()\[\]\ufeff\u200b-]+", "", unicodedata.normalize("NFKC", heading).casefold())


def _checked_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not a text encoding; expected a name such as cp1252") from None


class Notation(BaseModel):
    """How text, dates and numbers are written. None means that it is detected from the file."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    encoding: Annotated[str, AfterValidator(_checked_encoding)] | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None


class Description(Notation):
    """One table under `[ingest.sources]`. docs/formats/input-files.md describes each key.

    One with no `files` gives headings for every file, or for every file of its `feed`.
    """

    NEEDS_FILES: ClassVar[bool] = True

    files: str = ""
    feed: str | None = None
    timezone: str | None = None
    time_format: Annotated[str, Field(pattern="%")] | None = None
    hours: Literal["counted", "clock"] | None = None
    midnight: Literal["start_of_day", "end_of_day"] | None = None
    unit: str | None = None
    multiplier: Annotated[Decimal, Field(strict=False, gt=0, max_digits=14, decimal_places=7)] | None = None
    currency: str | None = None
    minutes: int | None = Field(default=None, ge=1, le=1440)
    seconds: int | None = Field(default=None, ge=1, le=86400)
    readings: Literal["period", "register"] | None = None
    latest: str | None = None
    add_up: bool = False
    no_value: list[str | int | Decimal] = Field(default=[])
    skip_rows: list[Annotated[str, Field(pattern=r"[^*\s]")]] = Field(default=[])
    rows: list[Annotated[str, Field(min_length=1)]] = Field(default=[])
    records: dict[str, RecordType] = Field(default={})
    sections: dict[str, Effect] = Field(default={})
    columns: dict[str, str] = Field(default={})
    values: dict[str, str] = Field(default={})
    words: dict[str, dict[str, Effect]] = Field(default={})
    locations: dict[str, Id] = Field(default={})
    participants: dict[str, Id] = Field(default={})
    products: dict[str, Id] = Field(default={})

    @model_validator(mode="before")
    @classmethod
    def _is_filled_in(cls, given: object) -> object:
        if open_keys := list(_keys_left_open(given)):
            raise ValueError(f'replace each "?" that was left for you to fill in: {", ".join(open_keys)}')
        return given

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            parse_zone(name)
        except ValueError as error:
            raise ValueError(f"{name!r} {error}") from None
        return name

    @field_validator("unit")
    @classmethod
    def _is_a_unit(cls, name: str) -> str:
        if not sole_unit(name):
            raise ValueError(f"{name!r} is not a unit; expected Wh, kWh, MWh or GWh, or W, kW, MW or GW")
        return name

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.minutes and self.seconds:
            raise ValueError("give a row's period in minutes or in seconds, not both")
        if self.NEEDS_FILES and not self.files and not self.model_fields_set <= {"feed", "columns"}:
            raise ValueError("give its `files`; without them, a description may have only `feed` and `columns`")
        return self

    def fault_in(self, rules: RuleFiles) -> str | None:
        """Returns what it says that these feeds do not have, if anything."""
        if self.feed is not None and self.feed not in rules.feeds:
            return f"there is no feed named {self.feed!r}"
        if self.feed and (misfit := self.misfit(rules.feeds[self.feed])):
            return misfit
        columns = {each.name: each.field for feed in rules.inputs.values() for each in feed.columns}
        times = {*PERIOD_SOURCES["hour_end"], *(name for name, field in columns.items() if field.unit == "time")}
        known = {*columns, *times, *(name + UTC_SUFFIX for name in times), *DAY_COLUMNS, *QUALIFIERS, IGNORED}
        for ours in (*self.columns.values(), *self.values):
            name = ours.removeprefix("-")
            is_number = name in columns and columns[name].precision_and_scale
            if name not in (*known, DELETED.name, LENGTH):
                return f'no feed has a column {name!r}; write "Their heading" = "our_column"'
            if ours != name and not is_number and name != "participant":
                return f"{name} is not a number, so it cannot be subtracted"
            if self.feed and is_number and name not in rules.feeds[self.feed].column_names:
                return f"{self.feed} has no column {name}; `settle feeds {self.feed}` lists them"
        return None

    def with_keys(self, **keys: Any) -> "Description":
        return Description.model_construct(**{name: getattr(self, name) for name in Description.model_fields} | keys)

    def as_toml(self, name: str | None) -> str:
        """As it would stand in settlement.toml."""
        return "\n".join(as_toml(name or name_for(self.files), self.model_dump(exclude_defaults=True)))

    @cached_property
    def zone(self) -> tzinfo | None:
        return parse_zone(self.timezone) if self.timezone else None

    @cached_property
    def given_unit(self) -> Unit | None:
        return sole_unit(self.unit) if self.unit else None

    @cached_property
    def period(self) -> timedelta | None:
        return timedelta(minutes=self.minutes or 0, seconds=self.seconds or 0) or None

    def matches(self, path: str) -> bool:
        """Whether the `files` pattern matches the end of the path, ignoring case and a .gz suffix."""
        pattern, parts = self.files.lower().split("/"), path.lower().split("/")
        return len(parts) >= len(pattern) and any(
            all(map(fnmatchcase, (*parts[-len(pattern) : -1], name), pattern))
            for name in (parts[-1], parts[-1].removesuffix(".gz"))
        )

    def misfit(self, feed: Feed) -> str | None:
        """Returns the reason why this description cannot apply to the feed, or None if it can."""
        if self.add_up and feed.is_curve:
            return f"the points of a curve of {feed.name} cannot be added up"
        units = [unit for column in feed.columns if (unit := unit_of(column))]
        if self.given_unit and not units:
            return f"{feed.name} has no energy or power for a unit to apply to"
        if self.given_unit and not feed.step and units[0].is_energy != self.given_unit.is_energy:
            return f"{feed.name} has no period by which {self.unit} could become {units[0].name}"
        is_energy = units and (self.given_unit or units[0]).is_energy
        if self.readings == "register" and not (feed.is_measured and feed.step and is_energy):
            return f"only a meter's energy can be read from a register, and {feed.name} is not read as that"
        if self.period and self.period != feed.step:
            if not feed.step or not units or feed.is_curve:
                return f"the rows of {feed.name} cannot be combined from shorter ones"
            if feed.step % self.period:
                return f"a row's period must divide the {feed.step.seconds // 60} minutes of {feed.name}"
        return None


def _keys_left_open(given: object, path: str = "") -> Iterator[str]:
    for key, value in given.items() if isinstance(given, dict) else ():
        yield from [path + as_key(key)] if value == "?" else _keys_left_open(value, f"{path}{as_key(key)}.")


def name_for(pattern: str, taken: Container[str] = ()) -> str:
    """A name for the description of the files that match a pattern."""
    stem = re.sub(r"[^a-z]+", "_", pattern.lower().partition(".")[0]).strip("_") or "source"
    return next(name for number in count(1) if (name := stem + f"_{number}" * (number > 1)) not in taken)


def as_toml(name: str, keys: Mapping[str, object], comments: Mapping[tuple[str, ...], str] = {}) -> Iterator[str]:
    """The lines of a description. Each entry of a table has its own, so that it can have a comment."""
    yield f"[ingest.sources.{as_key(name)}]"
    for key, value in keys.items():
        entries = {(key, entry): each for entry, each in value.items()} if isinstance(value, dict) else {(key,): value}
        for path, each in entries.items():
            comment = f"  # {comments[path]}" if path in comments else ""
            yield f"{'.'.join(map(as_key, path))} = {_as_value(each)}{comment}"


def as_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _as_value(key)


def _as_value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{as_key(key)} = {_as_value(each)}' for key, each in value.items())} }}"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False, default=str)


UNDESCRIBED = Description(files="*")
