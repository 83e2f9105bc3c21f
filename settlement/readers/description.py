"""Source descriptions: settings that give the columns, units and time zone of files that do not state them."""

import codecs
from datetime import timedelta, tzinfo
from decimal import Decimal
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from settlement.readers.values.units import Unit, sole_unit, unit_of
from settlement.readers.values.zones import parse_zone
from settlement.schema.declaration import Feed
from settlement.schema.registry import FEEDS

DateOrder = Literal["month_first", "day_first"]
DecimalMark = Literal[".", ","]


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
    """One table under `[ingest.sources]`. In `columns`, a minus before the feed's column name subtracts the values."""

    files: str = Field(min_length=1)
    feed: str | None = None
    timezone: str | None = None
    unit: str | None = None
    minutes: int | None = Field(default=None, ge=1, le=1440)
    seconds: int | None = Field(default=None, ge=1, le=86400)
    no_value: list[str | int | Decimal] = Field(default=[])
    columns: dict[str, str] = Field(default={})
    locations: dict[str, Annotated[str, Field(pattern=r"^\S(.*\S)?$")]] = Field(default={})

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
        if self.feed is not None and self.feed not in FEEDS:
            raise ValueError(f"there is no feed named {self.feed!r}")
        if self.feed and (fault := self.misfit(FEEDS[self.feed])):
            raise ValueError(fault)
        return self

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
        units = [unit for column in feed.columns if (unit := unit_of(column))]
        if self.given_unit and not units:
            return f"{feed.name} has no energy or power for a unit to apply to"
        if self.given_unit and not feed.step and units[0].is_energy != self.given_unit.is_energy:
            return f"{feed.name} has no period by which {self.unit} could become {units[0].name}"
        if self.period and self.period != feed.step:
            if not feed.step or not units or feed.is_curve:
                return f"the rows of {feed.name} cannot be combined from shorter ones"
            if feed.step % self.period:
                return f"a row's period must divide the {feed.step.seconds // 60} minutes of {feed.name}"
        return None


UNDESCRIBED = Description(files="*")
