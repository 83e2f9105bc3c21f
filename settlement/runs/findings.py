"""What a gate found."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from settlement.common.notices import Action, action, parse_action
from settlement.rules.fields import select_records

CheckOutcome = Literal["passed", "warned", "accepted", "failed"]

SUSPECT_VALUE = "suspect_value"
_VERDICTS = {"failed": "is blocked by", "accepted": "has an accepted failure of", "warned": "has a warning from"}


@dataclass(frozen=True)
class CheckResult:
    """`row_keys` identify the offending rows. `accepted_in` is the event whose acceptance of them carried over.

    `validations` has the library's result for each of the check's expectations, as JSON.
    """

    gate: str
    name: str
    outcome: CheckOutcome
    expected: str
    offending_rows: tuple[str, ...] = ()
    advice: str = ""
    is_acceptable: bool = False
    row_keys: tuple[str, ...] = ()
    accepted_in: int | None = None
    bounds: str | None = None
    remedies: tuple[str, ...] = ()
    validations: str | None = None


def names_with(outcome: CheckOutcome, results: Iterable[CheckResult]) -> tuple[str, ...]:
    return tuple(result.name for result in results if result.outcome == outcome)


def select_results(results: Iterable[CheckResult]) -> str:
    rows = (vars(each) | {"check_name": each.name} for each in results)
    return select_records("gate check_name outcome expected offending_rows bounds remedies validations", rows)


def describe(subject: str, results: Sequence[CheckResult], max_failed_rows: int = 20) -> list[str]:
    """Which check, on which rows, and what to do next. Warnings wait until nothing blocks, so as not to bury it."""
    failed = [result for result in results if result.outcome == "failed"]
    lines = []
    for result in failed or [result for result in results if result.outcome != "passed"]:
        verdict, max_rows = _VERDICTS[result.outcome], max_failed_rows if failed else 3
        carried = f", as in event {result.accepted_in}" if result.accepted_in else ""
        expected = re.sub(r"^[A-Z](?![A-Z])", lambda first: first[0].lower(), result.expected)
        lines.append(f"{subject} {verdict} {result.name}{carried}, which checks that {expected}")
        lines += [f"    {row}" for row in result.offending_rows[:max_rows]]
        if len(result.offending_rows) > max_rows:
            lines.append(f"    ... and {len(result.offending_rows) - max_rows:,} more, in the view gate_results")
        if result.advice and result.outcome != "accepted":
            lines.append(f"  {result.advice}")
    return lines


def without_dates(findings: str) -> str:
    """Equal for findings that several days have in the same words."""
    return re.sub(r"\d{4}-\d\d-\d\d|line \d+", "", findings)


def ways_to_publish(day: date, stage: str | None, results: Sequence[CheckResult]) -> list[Action]:
    """The actions that get a blocked day published without new files."""
    failed = [result for result in results if result.outcome == "failed"]
    actions = [parse_action(text) for text in dict.fromkeys(each for result in failed for each in result.remedies)]
    if any(result.name == SUSPECT_VALUE for result in failed):
        actions.append(action("To confirm the values of one location", "confirm", day, "NAME", reason="TEXT"))
    unmet = [result for result in results if result.outcome in ("failed", "accepted")]
    if failed and all(result.is_acceptable for result in unmet):
        names = [result.name for result in unmet]
        actions.append(action("To publish it as it is", "run", day, stage=stage, accept=names, reason="TEXT"))
    return actions
