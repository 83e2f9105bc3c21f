"""The steps of settling one day: input gate, compute, result gate, record. Commands, dry runs and DAGs all use them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import date
from enum import IntEnum
from functools import cached_property
from pathlib import Path

from settlement.billing.causes import find_causes, ignoring_undone_events
from settlement.database import fetch_value
from settlement.engine.basis import Basis, Difference
from settlement.engine.day import open_day
from settlement.engine.models import FAULTS_OF_DATA, Builder
from settlement.errors import UsageError
from settlement.gates.gate import COULD_NOT_RUN, could_not_run, run_gate
from settlement.gates.results import SUSPECT_VALUE, CheckResult, names_with, select_results
from settlement.gates.suites import acceptable_checks
from settlement.log.events import Acceptance, Outcome, Run, new_id
from settlement.log.history import History
from settlement.market.parameters import Overrides, parse_overrides, recorded_tariff
from settlement.runs.gate_context import gate_context
from settlement.runs.rules import keep_rulebook, require_no_newer_rules, sound_rulebook
from settlement.runs.staleness import changes_since
from settlement.runs.table_writer import TableWriter
from settlement.settings import RESETTLEMENT
from settlement.store import Store


class Phase(IntEnum):
    START = 0
    INPUT_GATE = 1
    COMPUTE = 2
    RESULT_GATE = 3


@dataclass(frozen=True)
class Request:
    """What was asked for. `accept` names the checks that may fail."""

    day: date
    stage: str | None = None
    accept: tuple[str, ...] = ()
    reason: str | None = None


@dataclass
class Draft:
    """A run that has not been recorded. Its day, `as_of`, parameters and rulebook fix every amount."""

    request: Request
    as_of: int
    parameters: dict[str, str]
    sql_sha256: str
    run_id: int = field(default_factory=new_id)
    last_step: Phase = Phase.START
    checks: list[CheckResult] = field(default_factory=list)
    lines_sha256: str | None = None

    @property
    def day(self) -> date:
        return self.request.day

    @property
    def is_blocked(self) -> bool:
        return bool(names_with("failed", self.checks))


def begin(store: Store, request: Request, *, as_of: int | None = None, what_if: Overrides | None = None) -> Draft:
    """Fixes the events, parameters and rules that the run will read. `as_of` and `what_if` are for dry runs."""
    head = store.history().head
    store.reload_settings()
    tariff = store.tariff_on(request.day, what_if)
    return Draft(request, as_of or head, tariff.as_text(), sound_rulebook(store, request.day, tariff).sha256)


def begin_what_if(store: Store, request: Request, version: Run, what_if: Overrides) -> Draft:
    """Holds a version's inputs, parameters and accepted checks fixed, so that only the `what_if` moves an amount."""
    known = store.rules.parameters
    kept = {} if "rulebook" in what_if else {name: text for name, text in version.parameters.items() if name in known}
    request = replace(request, accept=(*request.accept, *version.accepted_checks))
    return begin(store, request, as_of=version.as_of, what_if={**parse_overrides(kept, known), **what_if})


class Settling(ExitStack):
    """A draft with its day's database open. Only one that `may_record` writes anything to the store.

    A draft that waits between its steps has a `folder` for its tables, so it computes all of them.
    """

    def __init__(self, store: Store, draft: Draft, *, may_record: bool = False, folder: Path | None = None) -> None:
        super().__init__()
        self.store, self.draft, self._shares_tables = store, draft, may_record and not folder
        self.history = store.history().until(draft.as_of)
        self.tariff = recorded_tariff(draft.parameters, store.rules.parameters)
        self.rulebook = store.rulebook_on(draft.day, self.tariff)
        if self.rulebook.sha256 != draft.sql_sha256:
            raise UsageError(
                f"The rules have changed since the run of {draft.day} began. Start again from the input gate."
            )
        self.basis = Basis(draft.day, draft.as_of, draft.parameters, self.rulebook)
        folders, scratch = [folder] if folder else [], None
        if may_record:
            require_no_newer_rules(store.history(), draft.day, self.rulebook)
            self.pending = self.enter_context(store.pending_files())
            scratch = self.pending.scratch
        day = store.operating_day(draft.day)
        context = gate_context(store, self.history, day, self.rulebook, self.tariff, draft.request.stage)
        self.builder = self.enter_context(
            open_day(self.history, day, self.rulebook, self.tariff, more=context, folders=folders, scratch=scratch)
        )

    def advance(self, until: Phase = Phase.RESULT_GATE) -> None:
        """Takes the steps that remain up to `until`, and stops at one that blocks the day."""
        steps: dict[Phase, Callable[[], None]] = {
            Phase.INPUT_GATE: lambda: self.check("inputs", self._run_ahead if until > Phase.INPUT_GATE else None),
            Phase.COMPUTE: self._compute,
            Phase.RESULT_GATE: lambda: self.check("results"),
        }
        for step, take in steps.items():
            if self.draft.last_step < step <= until and not self.draft.is_blocked:
                take()
                self.draft.last_step = step

    def check(self, gate: str, meanwhile: Callable[[], object] | None = None) -> None:
        self.draft.checks += run_gate(
            gate,
            self.builder,
            self.rulebook.gates[gate],
            accept=self.draft.request.accept,
            accepted_before=self.history.acceptances(self.draft.day),
            meanwhile=meanwhile,
        )

    def record(self) -> Run | None:
        """Appends the run. Returns None if it, or a run with newer inputs, was recorded meanwhile."""
        self.builder.provide("gate_results", select_results(self.draft.checks))
        return self.store.log.append(self._as_event, self.pending)

    @cached_property
    def _kept(self) -> TableWriter:
        draft = self.draft
        return TableWriter(self.store.history(), self.builder, self.rulebook, self.pending, draft.day, draft.run_id)

    def _run_ahead(self) -> None:
        """The rules run while the inputs are judged. If those fail, nothing looks at what the rules gave."""
        self.builder.start(self.builder.build, ["charges"])
        if self._shares_tables:
            self._kept.start(reversed(self.rulebook.kept_tables))

    def _compute(self) -> None:
        builder = self.builder
        try:
            building = [builder.start(builder.build, [name]) for name in self.rulebook.kept_tables]
            builder.build(["charges"])
            digest = digest_of_lines(builder)
            for table in building:
                table.result()
        except FAULTS_OF_DATA as error:
            self.draft.checks.append(could_not_run("results", "computation", str(error).splitlines()[0]))
        else:
            self.draft.lines_sha256 = digest

    def _causes(self) -> str | None:
        """What a rerun read differently, for a run that was given no reason."""
        if not (earlier := self.history.latest_version(self.draft.day)):
            return None
        history = ignoring_undone_events(self.history, self.draft.day, earlier.as_of)
        causes = find_causes(Difference(history, Basis.of(history, earlier), self.basis, self.store.settings.zone))
        return "; ".join(cause.label for cause in causes) or None

    def _is_overtaken(self, history: History) -> bool:
        """Whether a run of the day that was recorded meanwhile is this one, or may have read something newer."""
        draft, store = self.draft, self.store
        meanwhile = [run for run in history.runs.get(draft.day, []) if run.number > draft.as_of]
        if not meanwhile:
            return False
        store.reload_settings()
        furthest = history.until(max(draft.as_of, *(run.as_of for run in meanwhile)))
        return (
            any(run.run_id == draft.run_id for run in meanwhile)
            or store.rulebook_on(draft.day).sha256 != draft.sql_sha256
            or bool(changes_since(store, furthest, [self.basis])[draft.day])
        )

    def _as_event(self, history: History) -> Run | None:
        draft = self.draft
        require_no_newer_rules(history, draft.day, self.rulebook)
        if self._is_overtaken(history):
            return None
        outcome, stage = outcome_of(draft, history, list(self.store.settings.stages))
        is_published = outcome == "published"
        has_run = any(each.name == SUSPECT_VALUE and each.expected != COULD_NOT_RUN for each in draft.checks)
        validated = ["suspect_values", *["day_profiles"] * is_published] * has_run
        return Run(
            run_id=draft.run_id,
            operating_day=draft.day,
            outcome=outcome,
            version=len(history.versions(draft.day)) + 1 if is_published else None,
            stage=stage,
            asked_stage=draft.request.stage if outcome == "blocked" else None,
            as_of=draft.as_of,
            parameters=draft.parameters,
            sql_sha256=draft.sql_sha256,
            rules=keep_rulebook(self.rulebook, history, self.pending),
            lines_sha256=draft.lines_sha256,
            failed_checks=names_with("failed", draft.checks),
            accepted_checks=names_with("accepted", draft.checks),
            acceptances=tuple(
                Acceptance(check=each.name, rows=each.row_keys)
                for each in draft.checks
                if each.outcome == "accepted" and each.accepted_in is None
            ),
            reason=_reason_of(draft, history) or (self._causes() if is_published else None),
            files=self._kept.files(["gate_results", *validated, *(self.rulebook.kept_tables if is_published else ())]),
        )


def checked_request(
    store: Store, day: date, stage: str | None = None, accept: Iterable[str] = (), reason: str | None = None
) -> Request:
    names = (accept,) if isinstance(accept, str) else tuple(accept)
    for name in names:
        if name not in (acceptable := acceptable_checks(store.rules)):
            raise UsageError(f"{name} cannot be accepted. The checks that can are {', '.join(acceptable)}.")
    stages = {name.lower(): name for name in (*store.settings.stages, RESETTLEMENT)}
    if stage is not None and stage.lower() not in stages:
        raise UsageError(f"There is no stage {stage!r}. The stages are {', '.join(stages.values())}.")
    return Request(day, stage and stages[stage.lower()], names, reason)


def _reason_of(draft: Draft, history: History) -> str | None:
    """An acceptance that carries over brings its reason with it."""
    earlier = {run.number: run.reason for run in history.runs.get(draft.day, [])}
    carried = [
        f"{each.name} was accepted in event {each.accepted_in}: {earlier[each.accepted_in]}"
        for each in draft.checks
        if each.accepted_in
    ]
    return "; ".join(filter(None, (draft.request.reason, *carried))) or None


def digest_of_lines(builder: Builder) -> str:
    """Equal for two runs exactly when their lines are. Recorded runs hold it, so its form cannot change."""
    cells = "participant, location, epoch_ms(hour_end), charge_type, amount::decimal(18, 2)"
    line = f"concat_ws(chr(0), {cells}, nullif(asset_owner, participant))"  # A null adds nothing.
    # The lines' hashes are added up, which needs no sorting. This detects change; the files' own hashes guard them.
    sums = "count(*), sum((hash >> 64)::ubigint), sum((hash & 18446744073709551615::uhugeint)::ubigint)"
    query = f"select sha256(concat_ws(' ', {sums})) from (select md5_number({line}) as hash from charges)"
    return str(fetch_value(builder.connection, query))


def outcome_of(draft: Draft, history: History, stages: Sequence[str]) -> tuple[Outcome, str | None]:
    """How the run ends, and its stage if it is published. A day never goes back to an earlier stage."""
    if draft.is_blocked:
        return "blocked", None
    stage, versions = draft.request.stage, history.versions(draft.day)
    if not versions:
        return "published", stage or stages[0]
    reached = history.stage_reached(draft.day, stages)
    asked = stages.index(stage) if stage in stages else None
    if asked is not None and asked > reached:
        return "published", stage
    if versions[-1].lines_sha256 == draft.lines_sha256:
        return "unchanged", None
    return "published", stage if asked == reached else RESETTLEMENT
