"""The parameters in force on a day: the built-in ones, with a store's or a what-if's overrides."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

from pydantic import StringConstraints

from settlement.common.errors import UsageError
from settlement.rules.calendar import parse_date

Value = bool | int | Decimal | str
Dated = Mapping[date, Value]
Overrides = Mapping[str, Dated]

DECIMALS = 4
_COUNTS = {"intervals": 288, "days": 366, "level": 7, "months": 120}
_MAX_NUMBER = 99_999


class NoRulebookError(UsageError):
    pass


@dataclass(frozen=True)
class Parameter:
    """A tariff parameter. `values` maps each effective date to the value, as text."""

    name: Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*(\.[a-z][a-z0-9_]*)?$")]
    about: str
    unit: str
    section: str
    values: dict[date, str]
    market: str | None = None
    command: str | None = None
    choices: tuple[str, ...] = ()
    until: date | None = None
    least: int | None = None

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
        least = self.least if self.least is not None else -largest if largest == _MAX_NUMBER else 0
        try:
            number = Decimal(text)
            if least <= number <= largest and number == round(number, decimals):
                return number
        except InvalidOperation:
            pass
        kind = f"a number with at most {decimals} decimals" if decimals else "a whole number"
        raise UsageError(f"{self.name} cannot be {text!r}; expected {kind} from {least} to {largest}")


Parameters = Mapping[str, Parameter]


def parse_parameters(declared: Mapping[str, Any]) -> dict[str, Parameter]:
    """Raises KeyError, ValueError or UsageError for a faulty declaration."""
    found = {}
    for name, entry in declared.items():
        values = {date.fromisoformat(day): str(value).lower() for day, value in entry["values"].items()}
        choices = tuple(entry.get("choices", values.values() if entry["unit"] == "name" else ()))
        optional = {key: entry.get(key) for key in ("market", "command", "until", "least")}
        about, section = entry.get("about", ""), entry.get("section", "not in the tariff")
        found[name] = Parameter(name, about, entry["unit"], section, values, choices=choices, **optional)
        for value in values.values():
            found[name].parse(value)
    return found


def parse_overrides(given: Mapping[str, object], known: Parameters) -> dict[str, Dated]:
    """Reads `name = value`, which holds on every day, and `name = { 2013-06-01 = value }`.

    Such a table may also have a `reason`, and under `always` the value for every day.
    """
    overrides: dict[str, Dated] = {}
    for name, value in entries_of(given, known):
        dated = value if isinstance(value, Mapping) else {"always": value}
        overrides[name] = {
            date.min if day == "always" else _day(name, day): known[name].parse(each)
            for day, each in dated.items()
            if day != "reason"
        }
    return overrides


def entries_of(given: Mapping[str, object], known: Parameters, prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the name `oome.capped` as a table within a table."""
    for key, value in given.items():
        if (name := prefix + key) in known:
            yield name, value
        elif isinstance(value, Mapping) and value:
            yield from entries_of(value, known, f"{name}.")
        else:
            raise UsageError(f"{name} is not a tariff parameter; they are {', '.join(known)}")


def _day(name: str, key: object) -> date:
    try:
        return parse_date(str(key))
    except ValueError as error:
        raise UsageError(f"{name}: {key!r} {error}") from None


@dataclass(frozen=True)
class Tariff:
    """The value of every parameter on one operating day."""

    values: Mapping[str, Value]
    parameters: Parameters = field(repr=False, compare=False)

    @property
    def rulebook(self) -> str:
        return str(self.values["rulebook"])

    @property
    def market(self) -> str:
        return market_of(self.rulebook)

    @property
    def scope(self) -> str:
        return str(self.values["scope"])

    def as_text(self) -> dict[str, str]:
        """The form that the log records, in which equal values are equal strings."""
        return {
            name: format(value.normalize(), "f") if isinstance(value, Decimal) else str(value).lower()
            for name, value in self.values.items()
            if not self.parameters[name].command
        }


def tariff_on(day: date, overrides: Overrides, known: Parameters) -> Tariff:
    rulebooks = known["rulebook"].values
    filed = _value_on(day, rulebooks)
    rulebook = _value_on(day, overrides.get("rulebook", {})) or filed
    if rulebook is None:
        raise NoRulebookError(f"No rulebook covers {day}: the first operating day is {min(rulebooks)}.")
    # If an override selects another rulebook, use the parameter values from that rulebook's first day.
    read_on = day if rulebook == filed else next((start for start in rulebooks if rulebooks[start] == rulebook), day)
    # A command's parameters follow the calendar, not the rulebook.
    is_same_market = market_of(str(filed)) == market_of(str(rulebook))
    values = {}
    for name, parameter in known.items():
        if parameter.market in (None, market_of(str(rulebook))):
            on = day if parameter.command and is_same_market else read_on
            if (value := _value_on(day, overrides.get(name, {}))) is not None:
                values[name] = value
            elif (text := _value_on(on, parameter.values)) is not None and on <= (parameter.until or on):
                values[name] = parameter.parse(text)
    return Tariff(values, known)


def recorded_tariff(recorded: Mapping[str, str], parameters: Parameters) -> Tariff:
    """The tariff that a run used. `parameters` are those of its rulebook."""
    return Tariff(
        {name: parameters[name].parse(text) for name, text in recorded.items() if name in parameters}, parameters
    )


def _value_on(day: date, dated: Dated) -> Value | None:
    starts = [start for start in dated if start <= day]
    return dated[max(starts)] if starts else None


def market_of(rulebook: str) -> str:
    return rulebook.partition("-")[0]
