"""A feed, as a feeds.toml declares it. Its parsing, checks, Parquet schema, views and docs all follow from this."""

from collections.abc import Mapping
from dataclasses import dataclass, field as default_of, replace
from datetime import timedelta
from functools import cached_property
from typing import Any, Literal

from pydantic import ConfigDict, TypeAdapter, with_config

from settlement.rules.fields import Field, Name, fields, types_of

Shape = Literal["periodic", "mixed", "window", "term", "standing", "child", "none"]

Role = Literal["meter", "telemetry", "dispatch", "position", "reserve", "price", "reserve_price", "other"]
ESTIMATED = "estimated"
_STRICT = with_config(ConfigDict(extra="forbid"))
_NEEDED_BY = {"window": ("start_time", "end_time"), "term": ("first_day", "last_day"), "standing": ("effective_from",)}
_NEEDED_BY["mixed"] = ("operating_day", "hour_end")
_READABLE_TYPES = ("VARCHAR", "BOOLEAN", "INTEGER", "DATE", "TIMESTAMPTZ", "DECIMAL")
_ADDED_ON_STORING = ("deleted", "source_id", "line", "last_line")


@dataclass(frozen=True)
class SameAs:
    """A default that copies another column of the row."""

    column: Name


@_STRICT
@dataclass(frozen=True)
class Column:
    """One that `is_added` to a released feed is left out of a row's hash, so that earlier acceptances still fit."""

    field: Field
    required: bool = True
    default: str | SameAs | None = None
    may_be_blank: bool = False
    may_be_negative: bool = True
    choices: Mapping[str, str | int] = default_of(default_factory=dict)
    meaning: str | None = None
    is_added: bool = False

    @property
    def name(self) -> str:
        return self.field.name

    @property
    def about(self) -> str:
        return self.meaning or self.field.about

    @property
    def description(self) -> str:
        return self.about + (f". One of {', '.join(f'`{each}`' for each in self.choices)}" if self.choices else "")

    @property
    def if_absent(self) -> str:
        if self.required:
            return "refused"
        if not self.may_be_blank:
            return "from the file's title or name"
        if isinstance(self.default, SameAs):
            return f"its `{self.default.column}`"
        return f"`{self.default}`" if self.default else "blank"


@dataclass(frozen=True)
class Ordered:
    """Where both are given, `later` comes after `earlier`."""

    earlier: str
    later: str
    may_be_equal: bool = False

    def __str__(self) -> str:
        return f"{self.later} must be {'on or after' if self.may_be_equal else 'after'} {self.earlier}"


@dataclass(frozen=True)
class NeededFor:
    """An optional column that rows of some kinds must fill."""

    column: str
    kinds: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column} is needed when kind is {' or '.join(self.kinds)}"


@dataclass(frozen=True)
class AtLeastOne:
    columns: tuple[str, ...]

    def __str__(self) -> str:
        return f"at least one of {' and '.join(self.columns)} is needed"


@dataclass(frozen=True)
class WindowAtMost:
    days: int

    def __str__(self) -> str:
        return f"the window may last at most {self.days:,} days"


@dataclass(frozen=True)
class NoFraction:
    """A percentage that is never as low as a fraction would be."""

    percentage: str

    def __str__(self) -> str:
        return f"{self.percentage} is in percent, so write 7.5% as 7.5"


RowRule = Ordered | NeededFor | AtLeastOne | WindowAtMost | NoFraction

DELETED = Column(fields()["deleted"], required=False, default="false", may_be_blank=True)


@_STRICT
@dataclass(frozen=True)
class Feed:
    """One kind of input table. If it `is_curve`, the points of a curve share a key and are replaced together.

    A feed with a `scope` is accepted only by that kind of store. If it `is_measured`, a missing row is a gap that the
    gates detect; in other feeds it counts as zero. One that `keeps_repeats` takes every row, and replaces
    those with one key together. One that is `replaced_by` another takes no new files, and its stored rows still settle.
    docs/formats/rule-files.md describes the other fields.
    """

    name: Name
    about: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    rules: tuple[RowRule, ...] = ()
    is_curve: bool = False
    scope: str | None = None
    is_measured: bool = False
    time: Shape = "none"
    period_column: Literal["interval_end", "hour_end"] | None = None
    minutes: int | None = None
    parent: Name | None = None
    is_daily: bool = False
    also_named: tuple[Name, ...] = ()
    timing: Literal["day_ahead", "real_time"] | None = None
    fills_gaps: bool = False
    is_position: bool = False
    role: Role | None = None
    keeps_repeats: bool = False
    replaced_by: Name | None = None
    headings: Mapping[Name, tuple[str, ...]] = default_of(default_factory=dict)

    @cached_property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def numbers(self) -> list[Column]:
        return [column for column in self.columns if column.field.precision_and_scale]

    @cached_property
    def layout(self) -> str:
        """What stored rows rest on, and so cannot change while the log has any."""
        length = f", of {self.minutes} minutes" if self.minutes else ""
        return f"{self.time}, keyed by {' and '.join(self.key)}{length}"

    @cached_property
    def is_stored_by_day(self) -> bool:
        """True if the key includes the period, so that no correction can move a row to another day."""
        return self.period_column in self.key

    @cached_property
    def timed_by(self) -> str | None:
        """Which columns a file may give a row's period in."""
        return "mixed" if self.time == "mixed" else self.period_column

    @cached_property
    def step(self) -> timedelta | None:
        return timedelta(minutes=self.minutes) if self.minutes else None

    @cached_property
    def subject_column(self) -> str | None:
        """The feed's location, node or zone column, if it has one."""
        return next((name for name in self.column_names if name in ("location", "node", "zone")), None)

    @cached_property
    def value_column(self) -> str | None:
        """The only required column outside the key, if any. A file may spread it over hours, products or locations."""
        values = [each for each in self.columns if each.required and each.name not in self.key]
        return values[0].name if (self.is_stored_by_day or self.time == "mixed") and len(values) == 1 else None

    @cached_property
    def validated_as(self) -> Role:
        """Its `role` in validation, or else the one that follows from the rest of its declaration."""
        unit = next((each.field.unit for each in self.columns if each.name == self.value_column), "")
        is_located = unit in ("MW", "MWh") and self.subject_column == "location"
        if self.role or not unit:
            return self.role or "other"
        if self.is_measured:
            return "price" if unit.endswith("/MWh") else "meter" if is_located else "other"
        return "position" if is_located and self.is_position else "other"

    @cached_property
    def makes_ids(self) -> bool:
        """Whether its key is one id that a file may leave out. The id is then made from the row's values."""
        return len(self.key) == 1 and any(each.name == self.key[0] and each.may_be_blank for each in self.columns)

    @cached_property
    def wide_column(self) -> str | None:
        """The column that a file may spread over one column per hour."""
        return self.value_column if "hour_end" in self.key else None

    @cached_property
    def stored_types(self) -> dict[str, str]:
        return {each.name: each.field.sql_type for each in self.columns} | types_of(*_ADDED_ON_STORING)

    @cached_property
    def defaults(self) -> dict[str, str | SameAs]:
        """The values for columns that an older stored file lacks."""
        return {column.name: column.default for column in self.columns if column.default is not None}


def parse_feed(name: str, entry: Mapping[str, Any], known: Mapping[str, Field], minutes: Mapping[str, int]) -> Feed:
    """`minutes` has the market's length for each period column. Raises ValueError or KeyError for a fault."""
    given = dict(entry)
    columns = [_parse_column(name, column, each, known) for column, each in given.pop("columns").items()]
    names, time, period = [each.field.name for each in columns], given["time"], given.pop("period", None)
    if (time == "periodic") != bool(period) or (time == "child") != ("parent" in given):
        raise ValueError(f"{name}: a periodic feed needs a `period`, a child needs a `parent`, and no other has either")
    implied = [Ordered("start_time", "end_time")] if time == "window" else []
    implied += [Ordered("first_day", "last_day", may_be_equal=True)] if time == "term" else []
    implied += [Ordered("effective_from", "effective_to", may_be_equal=True)] if "effective_to" in names else []
    given |= {"name": name, "columns": columns, "rules": [*implied, *given.get("rules", ())], "period_column": period}
    feed = _FEED.validate_python({"about": "", "minutes": minutes.get(period)} | given)
    copied = (each.default.column for each in columns if isinstance(each.default, SameAs))
    needed = [*feed.key, *_NEEDED_BY.get(time, ()), *copied, *([period] if period else ())]
    needed += ["mw", "price", "shape"] if feed.is_curve else []
    for rule in feed.rules:
        needed += [each for each in vars(rule).values() if isinstance(each, str)] + list(getattr(rule, "columns", ()))
    if lacking := [each for each in needed if each not in names]:
        raise ValueError(f"{name} needs {lacking[0]} among its columns")
    if time == "mixed" and feed.key[:1] != ("operating_day",):
        raise ValueError(f"{name} has rows of mixed periods, so its key must begin with operating_day")
    if not feed.key or 60 % (feed.minutes or 60):
        raise ValueError(f"{name} needs a key, and its minutes must divide 60")
    return feed


def _parse_column(feed: str, name: str, entry: Mapping[str, Any], known: Mapping[str, Field]) -> Column:
    given = dict(entry)
    if name not in known:
        raise ValueError(f"{feed} has the column {name}, which no field declares; give it a `kind` and an `about`")
    if name in _ADDED_ON_STORING or known[name].sql_type.partition("(")[0] not in _READABLE_TYPES:
        raise ValueError(f"{feed} cannot have the column {name}: the log adds it, or its kind cannot be read")
    given.pop("kind", None)
    default = given.pop("default", None)
    if default is not None:
        default = str(default).lower() if isinstance(default, bool) else str(default)
    default = SameAs(given.pop("same_as")) if "same_as" in given else default
    is_optional, choices = given.pop("optional", default is not None), given.pop("choices", ())
    field = replace(known[given.pop("like")], name=name) if "like" in given else known[name]
    implied = {"field": field, "required": not is_optional, "may_be_blank": is_optional}
    implied |= {
        "default": default,
        "choices": choices if isinstance(choices, dict) else {each: each for each in choices},
    }
    return _COLUMN.validate_python(implied | {"meaning": given.pop("about", None)} | given)


_COLUMN, _FEED = TypeAdapter(Column), TypeAdapter(Feed)
