"""A gate's checks and their expectations. Suites stay plain JSON, since Great Expectations is slow to import."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from settlement.rules.files import BUILT_IN, RuleFile, RuleFiles
from settlement.rules.rulebook import Gate
from settlement.rules.terms import Scope

Config = dict[str, Any]

_BOUNDS = {"min_value": ("at least", "above"), "max_value": ("at most", "below")}
_BOUND_OPTIONS = {"min_value", "max_value", "strict_min", "strict_max"}


def suite_of(files: RuleFiles, gate: str) -> list[Config]:
    """A gate's expectations, for all markets and scopes. A store's own for a check replace the built-in ones for it."""
    by_check: dict[str, list[Config]] = {}
    for file in files.layers(f"expectations/{gate}.json"):
        own: dict[str, list[Config]] = {}
        with file.blamed():
            for config in file.declared["expectations"]:
                own.setdefault(config["kwargs"]["column"], []).append(_checked(config, file, files))
        by_check |= own
    return [config for configs in by_check.values() for config in configs]


def gate_of(files: RuleFiles, gate: str, checks: Mapping[str, str], scope: str, folders: Sequence[str] = ()) -> Gate:
    """Builds a gate, omitting checks that are only for the other scope.

    A check with no expectation stays, and fails.
    """
    of_market = [each for each in suite_of(files, gate) if each.get("meta", {}).get("market") in (None, *folders)]
    suite = [each for each in of_market if each.get("meta", {}).get("scope") in (None, scope)]
    left_out = {each["kwargs"]["column"] for each in of_market} - {each["kwargs"]["column"] for each in suite}
    return Gate(checks={name: sql for name, sql in checks.items() if name not in left_out}, suite=tuple(suite))


def judged_elsewhere(files: RuleFiles, gate: str, folders: Sequence[str]) -> set[str]:
    """The checks whose expectations are all for other markets."""
    markets: dict[str, set[str | None]] = {}
    for each in suite_of(files, gate):
        markets.setdefault(each["kwargs"]["column"], set()).add(each["meta"].get("market"))
    return {check for check, named in markets.items() if named.isdisjoint({None, *folders})}


def bounds_of(config: Config) -> str:
    """An expectation's bounds in words, such as "at least 0 and below 5"."""
    given = {name: value for name, value in config["kwargs"].items() if name != "column" and value is not None}
    if config["type"] != "expect_column_values_to_be_between":
        return f"{config['type']} {given}"
    words = [
        f"{phrases[bool(given.pop(f'strict_{name[:3]}', False))]} {given.pop(name):,}"
        for name, phrases in _BOUNDS.items()
        if name in given
    ]
    return " and ".join(words) + "".join(f", {name} {value}" for name, value in given.items())


def _checked(config: Config, file: RuleFile, files: RuleFiles) -> Config:
    """Validates an expectation, and fills its bounds into its description so that the two cannot disagree."""
    check, meta, kwargs = config["kwargs"]["column"], config.get("meta") or {}, config["kwargs"]
    markets = (None, *files.folders, *BUILT_IN.folders)
    if meta.get("scope") not in (None, *get_args(Scope)) or meta.get("market") not in markets:
        raise ValueError(f"{check} has an unknown market or scope")
    if config.get("severity", "critical") not in ("critical", "warning", "info"):
        raise ValueError(f"{check} has an unknown severity; expected critical, warning or info")
    if any(type(kwargs.get(name)) not in (int, float, type(None)) for name in _BOUNDS):
        raise ValueError(f"{check} has a bound that is not a number")
    text = str(config.get("description", config["type"]))
    filled, count = re.subn(r"\{(m(?:in|ax)_value)\}", lambda found: f"{kwargs[found[1]]:,}", text)
    if file.is_own and not count:
        filled += f" The measure must be {bounds_of(config)}."
    return config | {"meta": meta, "description": filled}


@dataclass(frozen=True)
class Expectation:
    """One expectation of a suite. Its column names the check, whose SQL file supplies the values."""

    config: dict[str, Any]

    @property
    def check(self) -> str:
        return str(self.config["kwargs"]["column"])

    @property
    def description(self) -> str:
        return str(self.config.get("description", self.config["type"]))

    @property
    def limits(self) -> tuple[object, object]:
        """The least and the greatest measure allowed, where they are numbers."""
        low, high = (self.config["kwargs"].get(name) for name in ("min_value", "max_value"))
        return low if isinstance(low, int | float) else None, high if isinstance(high, int | float) else None

    @property
    def bounds_on_each_row(self) -> str | None:
        """Equal for two expectations that hold every row to the same bounds. None for any other kind."""
        bounds = {name: value for name, value in self.config["kwargs"].items() if name != "column"}
        is_plain = self.config["type"] == "expect_column_values_to_be_between" and bounds.keys() <= _BOUND_OPTIONS
        return repr(sorted(bounds.items())) if is_plain else None

    @property
    def blocks(self) -> bool:
        return bool(self.config.get("severity", "critical") == "critical")

    @property
    def is_acceptable(self) -> bool:
        return self.meta.get("acceptable") is True

    @property
    def advice(self) -> str:
        return str(self.meta.get("advice", ""))

    @property
    def meta(self) -> dict[str, Any]:
        return self.config.get("meta") or {}


def acceptable_checks(files: RuleFiles = BUILT_IN) -> list[str]:
    suites = (Expectation(config) for gate in ("inputs", "results") for config in suite_of(files, gate))
    return sorted(
        {each.check for each in suites if each.is_acceptable and each.meta.get("market") in (None, *files.folders)}
    )
