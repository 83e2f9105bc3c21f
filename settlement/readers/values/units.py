"""Units as files write them, and how energy and power convert."""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction

from settlement.rules.calendar import HOUR
from settlement.rules.feeds import Column

_PER_MEGA = {"": Fraction(1, 10**6), "k": Fraction(1, 1000), "m": Fraction(1), "g": Fraction(1000)}
_STARTS_A_WORD = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_WATTS = re.compile(
    rf"(?i:(?P<a>[kmg]) ?w[- ]?(?P<a_hours>h)|(?P<b>kilo|mega|giga|)watts?[- _]?(?P<b_hours>h)?)"
    rf"|{_STARTS_A_WORD}(?i:(?P<c>[kmg])w|w(?P<c_hours>h))(?![a-z]|[A-Z](?![a-z]))"
    r"|(?:^|(?<=[(\[_]))[Ww](?=$|[)\]])"
)
_OTHER = re.compile(
    rf"{_STARTS_A_WORD}(?i:[km]va(?:r?h|r)?|varh|kv|amps|therms|(?:mm)?btu|twh|[gm]j|percent(?:age)?|pct|cents|mills)(?![a-z])"
    r"|(?i:[km]varh?)|[%¢€£]|\$ ?'?000s?|(?<![A-Za-z])[kK]\$|\$[kK](?![A-Za-z])|(?i:\b(?:thousands|millions)\b)"
    r"|(?<![A-Za-z])[xX×*] ?1,?000\b|(?<=\()'?000s?\b"  # noqa: RUF001
)
# Units to disregard: those attached to a figure ("rated 500 kW"), and those of a price ("$/MWh").
_OF_SOMETHING_ELSE = re.compile(
    r"(?<![\w:/.-])(?!(?:19|20)\d\d\b)\d[\d,.]* *[kmg]?wh?\b|(?:/|\bper )\s*[kmg]wh?\b", re.IGNORECASE
)
_NUMBERED = re.compile(r"(?:\b(?:meter|channel|ch|no|id|account|acct|site|premise)\W*|#)\d+", re.IGNORECASE)
_PERCENT = ("%", "percent", "percentage", "pct")


@dataclass(frozen=True)
class Unit:
    """`megas` is its size in MW or MWh, and None for a unit of anything else."""

    name: str = field(compare=False)
    megas: Fraction | None = None
    is_energy: bool = False

    @property
    def is_percent(self) -> bool:
        return self.name.lower() in _PERCENT


def units_in(text: str) -> list[Unit]:
    found = []
    for each in _WATTS.finditer(text):
        prefix = (each["a"] or each["b"] or each["c"] or "")[:1].lower()
        is_energy = bool(each["a_hours"] or each["b_hours"] or each["c_hours"])
        name = f"{prefix if prefix == 'k' else prefix.upper()}W{'h' * is_energy}"
        found.append(Unit(name, _PER_MEGA[prefix], is_energy))
    return [*found, *(Unit(each[0]) for each in _OTHER.finditer(text))]


def units_of_values(text: str) -> list[Unit]:
    """Finds the units in free text that may apply to the table's values."""
    return units_in(_OF_SOMETHING_ELSE.sub("", _NUMBERED.sub("", text)))


def sole_unit(text: str) -> Unit | None:
    """Parses text that is just a unit of energy or power, perhaps in brackets. Returns None for anything else."""
    return units_in(bare)[0] if _WATTS.fullmatch(bare := text.strip(" ()[]")) else None


def unit_of(column: Column) -> Unit | None:
    """The column's unit, if it is one of energy or power."""
    return sole_unit(column.field.unit)


def factor_between(given: Unit, wanted: Unit, period: timedelta | None) -> Fraction | None:
    """The factor that converts `given` to `wanted`, or None. Converting between energy and power needs `period`."""
    if given.megas is None or wanted.megas is None:
        return None
    if given.is_energy == wanted.is_energy:
        return given.megas / wanted.megas
    if period is None:
        return None
    hours = Fraction(period.seconds, HOUR.seconds)
    return given.megas / wanted.megas * (hours if wanted.is_energy else 1 / hours)
