"""What an expectation of a suite says."""

from dataclasses import dataclass
from typing import Any

from settlement.rules.files import BUILT_IN, RuleFiles
from settlement.rules.suites import suite_of

_BOUNDS = {"min_value", "max_value", "strict_min", "strict_max"}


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
        is_plain = self.config["type"] == "expect_column_values_to_be_between" and bounds.keys() <= _BOUNDS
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
