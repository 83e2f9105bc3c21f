"""The steps of settling one day: input gate, compute, result gate, record."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from datetime import date

import duckdb

from settlement.database import connect, fetch_value
from settlement.engine.markets import market_of
from settlement.engine.models import Builder
from settlement.gates.gate import could_not_run, run_gate
from settlement.gates.results import CheckResult, names_with, select_results
from settlement.log.changes import Watch, changed_feeds
from settlement.log.events import Outcome, Run, new_id
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.runs.keeping import KeptTables
from settlement.settings import RESETTLEMENT
from settlement.store import Store
from settlement.tariff.parameters import Tariff, recorded_tariff, tariff_on


@dataclass
class Draft:
    """A run that has not been recorded. Its day, `as_of` and parameters fix every amount."""

    day: date
    as_of: int
    parameters: dict[str, str]
    stage: str | None = None
    accept: tuple[str, ...] = ()
    reason: str | None = None
    run_id: int = field(default_factory=new_id)
    checks: list[CheckResult] = field(default_factory=list)
    lines_sha256: str | None = None

    @property
    def tariff(self) -> Tariff:
        return recorded_tariff(self.day, self.parameters)

    def has_passed(self, gate: str) -> bool:
        return not self.is_blocked and any(check.gate == gate for check in self.checks)

    @property
    def is_blocked(self) -> bool:
        return bool(names_with("failed", self.checks))


def check(gate: str, draft: Draft, builder: Builder, meanwhile: Callable[[], object] = lambda: None) -> None:
    market = market_of(draft.tariff)
    draft.checks += run_gate(
        gate,
        builder,
        market.checks[gate],
        scope=market.scope,
        market=market.name,
        accept=draft.accept,
        meanwhile=meanwhile,
    )


def compute(draft: Draft, builder: Builder, shared: Container[str] = ()) -> None:
    """`shared` tables are an earlier version's, and are built only if another needs them."""
    try:
        building = [builder.start(builder.build, [name]) for name in tables() if name not in shared]
        builder.build(["charges"])
        digest = digest_of_lines(builder)
        for table in building:
            table.result()
    except duckdb.DataError as error:  # Inputs so large that a sum or product has no room.
        draft.checks.append(could_not_run("results", "computation", str(error).splitlines()[0]))
    else:
        draft.lines_sha256 = digest


def check_and_compute(draft: Draft, builder: Builder, kept: KeptTables | None = None) -> None:
    def run_ahead() -> None:
        """The rules run while the inputs are judged. If those fail, nothing looks at what the rules gave."""
        builder.start(builder.build, ["charges"])
        if kept:
            kept.start(reversed(kept.names))

    check("inputs", draft, builder, meanwhile=run_ahead)
    if not draft.is_blocked:
        compute(draft, builder, kept.shared if kept else ())
    if not draft.is_blocked:
        check("results", draft, builder)


def digest_of_lines(builder: Builder) -> str:
    """Equal for two runs exactly when their lines are. Recorded runs hold it, so its form cannot change."""
    line = "concat_ws(chr(0), participant, location, epoch_ms(hour_end), charge_type, amount::decimal(18, 2))"
    # The lines' hashes are added up, which needs no sorting. This detects change; the files' own hashes guard them.
    sums = "count(*), sum((hash >> 64)::ubigint), sum((hash & 18446744073709551615::uhugeint)::ubigint)"
    query = f"select sha256(concat_ws(' ', {sums})) from (select md5_number({line}) as hash from charges)"
    return str(fetch_value(builder.connection, query))


def outcome_of(draft: Draft, history: History, stages: Sequence[str]) -> tuple[Outcome, str | None]:
    """How the run ends, and its stage if it is published. A day never goes back to an earlier stage."""
    if draft.is_blocked:
        return "blocked", None
    versions = history.versions(draft.day)
    if not versions:
        return "published", draft.stage or stages[0]
    reached = history.stage_reached(draft.day, stages)
    asked = stages.index(draft.stage) if draft.stage in stages else None
    if asked is not None and asked > reached:
        return "published", draft.stage
    if versions[-1].lines_sha256 == draft.lines_sha256:
        return "unchanged", None
    return "published", draft.stage if asked == reached else RESETTLEMENT


def _is_overtaken(store: Store, draft: Draft, history: History) -> bool:
    """Whether a recorded run of the day is this one, or read a newer row, waiver or parameter than it did."""
    runs = history.runs.get(draft.day, [])
    furthest = history.until(max((run.as_of for run in runs), default=0))
    if any(run.run_id == draft.run_id for run in runs) or furthest.waivers(draft.day, after=draft.as_of):
        return True
    if any(run.number > draft.as_of and run.parameters != draft.parameters for run in runs):
        store.reload_settings()
        if tariff_on(draft.day, store.settings.overrides).as_text() != draft.parameters:
            return True
    if furthest.head <= draft.as_of:
        return False
    spans = market_of(draft.tariff).spans(store.operating_day(draft.day), draft.tariff)
    with connect() as connection:
        return bool(changed_feeds(connection, furthest, [Watch(span, draft.as_of) for span in spans]))


def record(store: Store, draft: Draft, kept: KeptTables) -> Run | None:
    """Appends the run. None if a run that read more got there first, so that this one must start again."""

    def decide(history: History) -> Run | None:
        if _is_overtaken(store, draft, history):
            return None
        outcome, stage = outcome_of(draft, history, list(store.settings.stages))
        is_published = outcome == "published"
        return Run(
            run_id=draft.run_id,
            operating_day=draft.day,
            outcome=outcome,
            version=len(history.versions(draft.day)) + 1 if is_published else None,
            stage=stage,
            as_of=draft.as_of,
            parameters=draft.parameters,
            sql_sha256=market_of(draft.tariff).sql_sha256,
            lines_sha256=draft.lines_sha256,
            failed_checks=names_with("failed", draft.checks),
            accepted_checks=names_with("accepted", draft.checks),
            reason=draft.reason,
            files=kept.files(["gate_results", *(kept.names if is_published else ())]),
        )

    kept.builder.provide("gate_results", select_results(draft.checks))
    return store.log.append(decide, kept.batch)
