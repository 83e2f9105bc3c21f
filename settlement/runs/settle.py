"""Takes a day through every step in one process, for real or as a dry run."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.billing.deadlines import resettle_by
from settlement.engine.recorded import changes_rules, has_other_rules
from settlement.gates.results import CheckResult
from settlement.log.events import Outcome
from settlement.log.stored import select_kept
from settlement.reports.diff import select_compared_lines
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.rerun_effects import Move, moves
from settlement.runs.steps import Draft, Request, Settling, begin
from settlement.store import Store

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


def settle_day(store: Store, request: Request) -> RunResult:
    """Starts again whenever a run with newer inputs is recorded first."""
    event = None
    while event is None:
        store.reload_settings()
        record_parameters(store)
        draft = begin(store, request)
        with Settling(store, draft, may_record=True) as settling:
            settling.advance()
            event = settling.record()
            [(lines, charged, credited)] = (
                [(None, None, None)] if draft.is_blocked else settling.builder.query(_TOTALS).fetchall()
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
        checks=tuple(draft.checks),
        missed_deadline=deadline if is_late else None,
        has_other_rules=changes_rules(history, event),
        moves=moved,
        reason=event.reason,
    )


def try_day(store: Store, draft: Draft) -> DryRunResult:
    history, lines = store.history(), None
    in_force = history.latest_version(draft.day)
    with Settling(store, draft) as settling:
        settling.advance()
        if not draft.is_blocked:
            published = select_kept(history, "charges", [in_force])
            lines = settling.builder.query(select_compared_lines(draft.day, published, "from charges")).to_arrow_table()
    is_other = bool(in_force and has_other_rules(history, in_force, settling.rulebook))
    return DryRunResult(
        draft.day, in_force.version if in_force else None, lines, tuple(draft.checks), is_other, draft.as_of
    )
