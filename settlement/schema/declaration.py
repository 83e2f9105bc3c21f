"""The classes and helpers with which feeds are declared."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

from settlement.schema.fields import Field, Name, fields, types_of

PERIODS = {"interval_end": timedelta(minutes=5), "hour_end": timedelta(hours=1)}


@dataclass(frozen=True)
class SameAs:
    """A default that copies another column of the row."""

    column: Name


@dataclass(frozen=True)
class Column:
    name: str
    required: bool = True
    default: str | SameAs | None = None
    may_be_blank: bool = False
    may_be_negative: bool = True
    choices: Mapping[str, str | int] = field(default_factory=dict)
    meaning: str | None = None

    @property
    def field(self) -> Field:
        return fields()[self.name]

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
        if isinstance(self.default, SameAs):
            return f"its `{self.default.column}`"
        return f"`{self.default}`" if self.default else "blank"


def optional(
    name: str,
    default: str | SameAs | None = None,
    *,
    choices: Mapping[str, str | int] | None = None,
    may_be_negative: bool = True,
    meaning: str | None = None,
) -> Column:
    return Column(name, False, default, True, may_be_negative, choices or {}, meaning)


def one_of(*values: str) -> dict[str, str | int]:
    return {value: value for value in values}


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


RowRule = Ordered | NeededFor | AtLeastOne | WindowAtMost

DELETED = optional("deleted", "false")


@dataclass(frozen=True)
class Feed:
    """One kind of input table. If it `is_curve`, the points of a curve share a key and are replaced together.

    A feed with a `scope` is accepted only by that kind of store. If it `is_measured`, a missing row is a gap that the
    gates detect; in other feeds it counts as zero.
    """

    name: str
    about: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    rules: tuple[RowRule, ...] = ()
    is_curve: bool = False
    scope: str | None = None
    is_measured: bool = False

    @cached_property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def period_column(self) -> str | None:
        return next((name for name in self.column_names if name in PERIODS), None)

    @cached_property
    def is_stored_by_day(self) -> bool:
        """True if the key includes the period, so that no correction can move a row to another day."""
        return self.period_column in self.key

    @cached_property
    def step(self) -> timedelta | None:
        return PERIODS.get(self.period_column or "")

    @cached_property
    def subject_column(self) -> str | None:
        """The feed's location, node or zone column, if it has one."""
        return next((name for name in self.column_names if name in ("location", "node", "zone")), None)

    @cached_property
    def value_column(self) -> str | None:
        """The only required column outside the key, if any. A file may spread it over hours, products or locations."""
        values = [each for each in self.columns if each.required and each.name not in self.key]
        return values[0].name if self.is_stored_by_day and len(values) == 1 else None

    @property
    def wide_column(self) -> str | None:
        """The column that a file may spread over one column per hour."""
        return self.value_column if "hour_end" in self.key else None

    @cached_property
    def stored_types(self) -> dict[str, str]:
        return types_of(*self.column_names, "deleted", "source_id", "line", "last_line")

    @cached_property
    def defaults(self) -> dict[str, str | SameAs]:
        """The values for columns that an older stored file lacks."""
        return {column.name: column.default for column in self.columns if column.default is not None}
