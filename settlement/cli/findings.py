"""Says what a gate found: which check, on which rows, and what to do next."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from settlement.cli.output import say

if TYPE_CHECKING:
    from settlement.gates.results import CheckResult

_ROWS_SHOWN = {"failed": 20, "accepted": 3, "warned": 3}


def say_findings(subject: str, checks: Sequence["CheckResult"]) -> None:
    """Warnings wait until nothing blocks, so that they do not bury what must be mended first."""
    failed = [check for check in checks if check.outcome == "failed"]
    for check in failed or [check for check in checks if check.outcome != "passed"]:
        verdict = {"failed": "is blocked by", "accepted": "was accepted past", "warned": "has a warning from"}
        say(f"{subject} {verdict[check.outcome]} {check.name}. Expected: {check.expected}")
        shown = check.offending_rows[: _ROWS_SHOWN[check.outcome]]
        for row in shown:
            say(f"    {row}")
        if len(check.offending_rows) > len(shown):
            say(f"    ... and {len(check.offending_rows) - len(shown):,} more, in the view gate_results")
        if check.advice and check.outcome != "accepted":
            say(f"  {check.advice}")
