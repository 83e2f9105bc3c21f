"""The parameters in force on a day: the built-in ones, with a store's or a what-if's overrides."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal, InvalidOperation
from functools import cache

from settlement.errors import UsageError
from settlement.resources import SQL
from settlement.tariff.calendar import parse_date

Value = bool | int | Decimal | str
Dated = Mapping[date, Value]
Overrides = Mapping[str, Dated]

DECIMALS = 4
_COUNTS = {"intervals": 288, "days": 366, "level": 7}
_MAX_NUMBER = 99_999


@dataclass(frozen=True)
class Parameter:
    name: str
    about: str
    unit: str
    section: str
    values: Dated
    market: str | None
    command: str | None
    choices: tuple[str, ...]

    def parse(self, given: object) -> Value:
        """Checks a value from a settings file or a command line against this parameter's unit."""
        text = str(given).strip().lower()
        if self.unit == "switch":
            return self._one_of(text, ("true", "false")) == "true"
        if self.unit == "name":
            return self._one_of(text, self.choices)
        if self.unit in _COUNTS:
            return int(self._number(text, _COUNTS[self.unit], decimals=0))
        return self._number(text, 1 if self.unit == "share" else _MAX_NUMBER, DECIMALS)

    def _one_of(self, text: str, choices: tuple[str, ...]) -> str:
        if text not in choices:
            raise UsageError(f"{self.name} cannot be {text!r}; expected one of {', '.join(choices)}")
        return text

    def _number(self, text: str, largest: int, decimals: int) -> Decimal:
        try:
            number = Decimal(text)
            if 0 <= number <= largest and number == round(number, decimals):
                return number
        except InvalidOperation:
            pass
        kind = f"a number with at most {decimals} decimals" if decimals else "a whole number"
        raise UsageError(f"{self.name} cannot be {text!r}; expected {kind} from 0 to {largest}")


@cache
def built_in() -> dict[str, Parameter]:
    text = (SQL / "parameters.toml").read_text(encoding="utf-8")
    return {
        name: Parameter(
            name=name,
            about=entry["about"],
            unit=entry["unit"],
            section=entry["section"],
            values={date.fromisoformat(day): value for day, value in entry["values"].items()},
            market=entry.get("market"),
            command=entry.get("command"),
            choices=tuple(entry.get("choices", entry["values"].values() if entry["unit"] == "name" else ())),
        )
        for name, entry in tomllib.loads(text, parse_float=Decimal).items()
    }


def parse_overrides(given: Mapping[str, object], prefix: str = "") -> dict[str, Dated]:
    """Reads `name = value`, which holds on every day, and `name = { 2013-06-01 = value }`."""
    overrides: dict[str, Dated] = {}
    for key, value in given.items():
        name = prefix + key
        if name in built_in():
            dated = value if isinstance(value, Mapping) else {date.min: value}
            overrides[name] = {_day(name, day): built_in()[name].parse(each) for day, each in dated.items()}
        elif isinstance(value, Mapping) and value:
            overrides |= parse_overrides(value, f"{name}.")
        else:
            raise UsageError(f"{name} is not a tariff parameter; they are {', '.join(built_in())}")
    return overrides


def _day(name: str, key: object) -> date:
    try:
        return parse_date(str(key))
    except ValueError as error:
        raise UsageError(f"{name}: {key!r} {error}") from None


@dataclass(frozen=True)
class Tariff:
    """The value of every parameter on one operating day."""

    values: Mapping[str, Value]

    @property
    def rulebook(self) -> str:
        return str(self.values["rulebook"])

    @property
    def market(self) -> str:
        return _market_of(self.rulebook)

    @property
    def scope(self) -> str:
        return str(self.values["scope"])

    def as_text(self) -> dict[str, str]:
        """The form that the log records, in which equal values are equal strings."""
        return {
            name: format(value.normalize(), "f") if isinstance(value, Decimal) else str(value).lower()
            for name, value in self.values.items()
            if not built_in()[name].command
        }


def tariff_on(day: date, overrides: Overrides | None = None) -> Tariff:
    overrides = overrides or {}
    rulebooks = built_in()["rulebook"].values
    filed = _value_on(day, rulebooks)
    rulebook = _value_on(day, overrides.get("rulebook", {})) or filed
    if rulebook is None:
        raise UsageError(f"No rulebook covers {day}: the first operating day is {min(rulebooks)}.")
    # A rulebook chosen by an override brings the values that it began with.
    read_on = day if rulebook == filed else next(start for start in rulebooks if rulebooks[start] == rulebook)
    values = {}
    for name, parameter in built_in().items():
        value = _value_on(day, overrides.get(name, {}))
        if value is None:
            value = _value_on(read_on, parameter.values)
        if value is not None and parameter.market in (None, _market_of(str(rulebook))):
            values[name] = parameter.parse(value)
    return Tariff(values)


def recorded_tariff(day: date, recorded: Mapping[str, str]) -> Tariff:
    """The tariff that a run used. A parameter that was added since takes its built-in value."""
    return tariff_on(day, parse_overrides({name: text for name, text in recorded.items() if name in built_in()}))


def longest_look_back(recorded: Mapping[str, str]) -> timedelta:
    """A run's largest parameter in days, or else the two days that 288 intervals can touch."""
    days = (int(text) for name, text in recorded.items() if name in built_in() and built_in()[name].unit == "days")
    return timedelta(max([2, *days]))


def _value_on(day: date, dated: Dated) -> Value | None:
    starts = [start for start in dated if start <= day]
    return dated[max(starts)] if starts else None


def _market_of(rulebook: str) -> str:
    return rulebook.partition("-")[0]
