"""Settling days: each is gated, computed and published by itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from settlement.api.arguments import Day, as_days, for_the_record
from settlement.api.derived import refresh
from settlement.engine.day import open_day
from settlement.errors import UsageError
from settlement.gates.results import CheckResult
from settlement.gates.suites import acceptable_checks
from settlement.log.events import Outcome
from settlement.runs import steps
from settlement.runs.keeping import KeptTables
from settlement.runs.status import update_status
from settlement.settings import RESETTLEMENT, StorePath
from settlement.store import Store
from settlement.tariff.parameters import tariff_on


@dataclass(frozen=True)
class RunResult:
    """`version`, `stage` and `statements` are those in force after the run, whether or not it made them."""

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


def run(
    day: Day,
    to: Day | None = None,
    *,
    stage: str | None = None,
    accept: Iterable[str] = (),
    reason: str | None = None,
    store: StorePath = None,
    on_day: Callable[[RunResult], None] | None = None,
) -> list[RunResult]:
    """Settles each day from `day` to `to`. A blocked day is a result, not an error, and stops no other."""
    days = as_days(day, to)
    opened = Store.open(store)
    accepted = checked_acceptance(accept)
    if accepted or reason:
        reason = for_the_record(reason, "--reason")
    stage = checked_stage(opened, stage)
    for each in days:  # Refuse a day that no rulebook covers before any is recorded.
        tariff_on(each, opened.settings.overrides)
    results = []
    for each in days:
        results.append(_settle(opened, each, stage, accepted, reason))
        if on_day:
            on_day(results[-1])
    update_status(opened, refresh(opened))
    return results


def _settle(store: Store, day: date, stage: str | None, accept: tuple[str, ...], reason: str | None) -> RunResult:
    while True:
        history = store.history()
        store.reload_settings()
        tariff = tariff_on(day, store.settings.overrides)
        draft = steps.Draft(day, history.head, tariff.as_text(), stage, accept, reason)
        with (
            open_day(history, store.operating_day(day), tariff) as builder,
            KeptTables(store, builder, day, draft.run_id) as kept,
        ):
            steps.check_and_compute(draft, builder, kept)
            if not (event := steps.record(store, draft, kept)):
                continue
            totals = "count(*), sum(positive_part(amount)), sum(-positive_part(-amount))"
            [(lines, charged, credited)] = (
                [(None, None, None)]
                if draft.is_blocked
                else builder.connection.sql(f"select {totals} from charges").fetchall()
            )
        in_force = store.history().until(event.number).latest_version(day)
        return RunResult(
            operating_day=day,
            outcome=event.outcome,
            event=event.number,
            rulebook=tariff.rulebook,
            version=in_force.version if in_force else None,
            stage=in_force.stage if in_force else None,
            statements=store.root / in_force.folder if in_force else None,
            lines=lines,
            charged=charged,
            credited=credited,
            checks=tuple(draft.checks),
        )


def checked_acceptance(accept: Iterable[str]) -> tuple[str, ...]:
    names = (accept,) if isinstance(accept, str) else tuple(accept)
    for name in names:
        if name not in acceptable_checks():
            raise UsageError(f"{name} cannot be accepted. The checks that can are {', '.join(acceptable_checks())}.")
    return names


def checked_stage(store: Store, stage: str | None) -> str | None:
    if stage is None:
        return None
    known = [*store.settings.stages, RESETTLEMENT]
    for name in known:
        if name.lower() == stage.lower():
            return name
    raise UsageError(f"There is no stage {stage!r}. The stages are {', '.join(known)}.")
