"""Reads the suites as plain JSON, which spares callers the seconds that Great Expectations takes to import."""

import json
from dataclasses import dataclass
from typing import Any, get_args

from settlement.errors import SettlementError
from settlement.log.events import Scope
from settlement.resources import EXPECTATIONS, SQL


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
    def bounds(self) -> tuple[object, object]:
        """The least and the greatest measure allowed, where they are numbers."""
        low, high = (self.config["kwargs"].get(name) for name in ("min_value", "max_value"))
        return low if isinstance(low, int | float) else None, high if isinstance(high, int | float) else None

    @property
    def blocks(self) -> bool:
        return bool(self.config.get("severity", "critical") == "critical")

    @property
    def is_acceptable(self) -> bool:
        return self._meta.get("acceptable") is True

    @property
    def advice(self) -> str:
        return str(self._meta.get("advice", ""))

    @property
    def market(self) -> str | None:
        return self._meta.get("market")

    @property
    def scope(self) -> str | None:
        return self._meta.get("scope")

    @property
    def _meta(self) -> dict[str, Any]:
        return self.config.get("meta") or {}


def suite(gate: str, market: str | None = None) -> list[Expectation]:
    """A gate's expectations: all of them, or those that apply in one market."""
    path = EXPECTATIONS / f"{gate}.json"
    try:
        expectations = [Expectation(config) for config in json.loads(path.read_bytes())["expectations"]]
        for each in expectations:  # A slip in either would switch its check off.
            if each.scope not in (None, *get_args(Scope)) or (
                each.market and not (SQL / each.market / "market.toml").exists()
            ):
                raise ValueError(f"{each.check} has an unknown market or scope")
        return [each for each in expectations if each.check and (market is None or each.market in (None, market))]
    except (ValueError, KeyError, TypeError) as error:
        raise SettlementError(f"{path} is not a suite of column expectations: {error!r}") from None


def acceptable_checks() -> list[str]:
    return sorted({each.check for each in suite("inputs") if each.is_acceptable})
