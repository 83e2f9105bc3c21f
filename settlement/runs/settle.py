"""Takes a day through every step in one process, for real or as a dry run."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.common.errors import UsageError
from settlement.rules.parameters import Overrides, parse_overrides
from settlement.runs.deadlines import resettle_by
from settlement.runs.findings import CheckResult
from settlement.runs.line_changes import select_compared_lines
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.rerun_effects import Move, moves
from settlement.runs.steps import Request, Settling
from settlement.store.events import Outcome, Proposal, Run
from settlement.store.history import History
from settlement.store.rulebooks import changes_rules, has_other_rules
from settlement.store.store import Store
from settlement.store.stored import select_kept

_TOTALS = "select count(*), sum(positive_part(amount)), sum(-positive_part(-amount)) from charges"


@dataclass(frozen=True)
class RunResult:
    """`version`, `stage` and `statements` are those in force after the run, whether or not it made them.

    `missed_deadline` is the last day for a resettlement, if this run published one after it. `has_other_rules`
    says that it published one under other rules than the version before, and `moves` whose totals that changed.
    """

    operating_day: date
    outcome: Outcome
    event: int
    rulebook: str
    version: int | None
    stage: str | None
    statements: Path | None
    lines: int | None
    charged: Decimal | None
    credited: Decimal | None
    checks: tuple[CheckResult, ...]
    missed_deadline: date | None = None
    has_other_rules: bool = False
    moves: tuple[Move, ...] = ()
    reason: str | None = None


@dataclass(frozen=True)
class DryRunResult:
    """`lines` has each line beside that of `version`, the one in force. It is None if a gate blocked the day.

    `has_other_rules` says that the version was settled under other rules than today's. The inputs are those of
    the log up to event `as_of`.
    """

    operating_day: date
    version: int | None
    lines: pa.Table | None
    checks: tuple[CheckResult, ...]
    has_other_rules: bool
    as_of: int


def settle_day(store: Store, request: Request, proposal: Proposal | None = None) -> RunResult:
    """Starts again whenever a run with newer inputs is recorded first."""
    event = None
    while event is None:
        store.reload_settings()
        record_parameters(store)
        with Settling(store, request, may_record=True) as settling:
            settling.take_steps()
            event = settling.record(proposal)
            [(lines, charged, credited)] = (
                [(None, None, None)] if settling.is_blocked else settling.builder.query(_TOTALS).fetchall()
            )
            is_rerun = event and (event.version or 0) > 1
            moved = moves(settling.builder, settling.history, request.day) if is_rerun else ()
    history = store.history().until(event.number)
    in_force = history.latest_version(request.day)
    deadline = resettle_by(store.settings, request.day)
    is_late = history.scope == "market" and (event.version or 0) > 1 and store.settings.today > deadline
    return RunResult(
        operating_day=request.day,
        outcome=event.outcome,
        event=event.number,
        rulebook=settling.tariff.rulebook,
        version=in_force.version if in_force else None,
        stage=in_force.stage if in_force else None,
        statements=store.root / in_force.folder if in_force else None,
        lines=lines,
        charged=charged,
        credited=credited,
        checks=tuple(settling.checks),
        missed_deadline=deadline if is_late else None,
        has_other_rules=changes_rules(history, event),
        moves=moved,
        reason=event.reason,
    )


def settle_as_proposed(store: Store, proposal: Proposal, approved_by: str) -> RunResult:
    """Computes the day again, and publishes it only if its lines are those that were proposed."""
    request = Request.from_json(proposal.request)
    return settle_day(store, replace(request, reason=f"{request.reason} (approved by {approved_by})"), proposal)


def try_day(store: Store, request: Request, as_of: int | None, what_if: Overrides) -> DryRunResult:
    """With no `as_of`, a what-if keeps the inputs, other parameters and accepted checks of the version in force."""
    history, lines = store.history(), None
    in_force = history.latest_version(request.day)
    if in_force and what_if and as_of is None:
        known = store.rules.parameters
        texts = {
            name: text for name, text in in_force.parameters.items() if name in known and "rulebook" not in what_if
        }
        as_of, kept = in_force.as_of, parse_overrides(texts, known)
        request, what_if = replace(request, accept=(*request.accept, *in_force.accepted_checks)), {**kept, **what_if}
        _require_same_lines_by_todays_rules(store, history, in_force, kept)
    with Settling(store, request, as_of=as_of, what_if=what_if) as settling:
        settling.take_steps()
        if not settling.is_blocked:
            compared = select_compared_lines(request.day, select_kept(history, "charges", [in_force]), "from charges")
            lines = settling.builder.query(compared).to_arrow_table()
    return DryRunResult(
        operating_day=request.day,
        version=in_force.version if in_force else None,
        lines=lines,
        checks=tuple(settling.checks),
        has_other_rules=bool(in_force and has_other_rules(history, in_force, settling.rulebook)),
        as_of=settling.basis.as_of,
    )


def _require_same_lines_by_todays_rules(store: Store, history: History, version: Run, parameters: Overrides) -> None:
    """Otherwise a what-if would show the effect of a change of rules as that of its parameter."""
    day = version.operating_day
    if not has_other_rules(history, version, store.rulebook_on(day, store.tariff_on(day, parameters))):
        return
    with Settling(store, Request(day), as_of=version.as_of, what_if=parameters) as settling:
        settling.compute()
    if settling.lines_sha256 != version.lines_sha256:
        raise UsageError(
            f"Today's rules change the lines of {day} by themselves, so the effect of --set cannot be shown alone. "
            f"Rerun the day first, or add --as-of {version.as_of} to see both together."
        )
