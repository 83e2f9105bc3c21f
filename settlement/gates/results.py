"""What a gate found."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from settlement.database import select_rows
from settlement.feeds.fields import types_of

CheckOutcome = Literal["passed", "warned", "accepted", "failed"]


@dataclass(frozen=True)
class CheckResult:
    gate: str
    name: str
    outcome: CheckOutcome
    expected: str
    offending_rows: tuple[str, ...] = ()
    advice: str = ""
    is_acceptable: bool = False


def names_with(outcome: CheckOutcome, results: Iterable[CheckResult]) -> tuple[str, ...]:
    return tuple(result.name for result in results if result.outcome == outcome)


def select_results(results: Iterable[CheckResult]) -> str:
    return select_rows(
        types_of("gate", "check_name", "outcome", "expected", "offending_rows"),
        ((each.gate, each.name, each.outcome, each.expected, each.offending_rows) for each in results),
    )
