"""The steps of settling one day: input gate, compute, result gate, record. Commands, dry runs and DAGs all use them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any

from settlement.common.builder import FAULTS_OF_DATA, Builder
from settlement.common.database import fetch_value
from settlement.common.errors import UsageError
from settlement.common.periods import period_of
from settlement.rules.parameters import Overrides
from settlement.rules.suites import acceptable_checks, names_in
from settlement.rules.tables import Table
from settlement.runs.basis import Basis, Difference
from settlement.runs.causes import find_causes, ignoring_undone_events
from settlement.runs.day import open_day
from settlement.runs.findings import SUSPECT_VALUE, CheckResult, names_with, select_results
from settlement.runs.gate import COULD_NOT_RUN, could_not_run, run_gate
from settlement.runs.gate_context import gate_context
from settlement.runs.own_rules import keep_rulebook, require_no_newer_rules, sound_rulebook
from settlement.runs.staleness import changes_since
from settlement.runs.table_writer import TableWriter
from settlement.store.events import Acceptance, Outcome, Proposal, Run, new_id
from settlement.store.history import History
from settlement.store.proposals import require_as_proposed
from settlement.store.settings import RESETTLEMENT
from settlement.store.store import Store

_ACCEPTED_FINDINGS = """
    select finding, list(detail order by detail), flatten(list(value_keys order by detail))
    from suspect_values where is_accepted group by finding order by finding
"""


@dataclass(frozen=True)
class Request:
    """What was asked for. `accept` names the checks that may fail."""

    day: date
    stage: str | None = None
    accept: tuple[str, ...] = ()
    reason: str | None = None

    def as_json(self) -> dict[str, Any]:
        """The form that a proposal records, and that Airflow passes between tasks."""
        return vars(self) | {"day": str(self.day), "accept": list(self.accept)}

    @classmethod
    def from_json(cls, given: Mapping[str, Any]) -> "Request":
        return cls(period_of(given["day"]), given["stage"], tuple(given["accept"]), given["reason"])


class Settling(ExitStack):
    """A run that is not yet recorded, with its day's database open. Only one that `may_record` writes to the store.

    Its `basis` fixes every amount. `as_of` and `what_if` are for dry runs.
    """

    def __init__(
        self,
        store: Store,
        request: Request,
        *,
        as_of: int | None = None,
        what_if: Overrides | None = None,
        may_record: bool = False,
    ) -> None:
        super().__init__()
        self.store, self.request, self.day, self._may_record = store, request, request.day, may_record
        self.checks: list[CheckResult] = []
        self.lines_sha256: str | None = None
        self._run_id = new_id()
        history = store.history()
        self.history = history.until(as_of or history.head)
        store.reload_settings()  # After the log, so that a run never has older settings than one with fewer events.
        self.tariff = store.tariff_on(self.day, what_if)
        self.rulebook = sound_rulebook(store, self.day, self.tariff)
        self.basis = Basis(self.day, self.history.head, self.tariff.as_text(), self.rulebook)
        self.tariff, scratch = self.basis.tariff, None
        if may_record:
            require_no_newer_rules(history, self.day, self.rulebook)
            self._pending = self.enter_context(store.pending_files())
            scratch = self._pending.scratch
        day = store.operating_day(self.day)
        context = gate_context(store, self.history, day, self.rulebook, self.tariff, request.stage, request.accept)
        self.builder = self.enter_context(
            open_day(self.history, day, self.rulebook, self.tariff, more=context, scratch=scratch)
        )

    @property
    def is_blocked(self) -> bool:
        return bool(names_with("failed", self.checks))

    def take_steps(self) -> None:
        """Runs the input gate, the rules and the result gate, and stops at the one that blocks the day."""
        self.check("inputs", meanwhile=self._run_ahead)
        if not self.is_blocked:
            self.compute()
        if not self.is_blocked:
            self.check("results")

    def check(self, gate: str, meanwhile: Callable[[], object] | None = None) -> None:
        self.checks += run_gate(
            gate,
            self.builder,
            self.rulebook.gates[gate],
            accept=self.request.accept,
            accepted_before=self.history.acceptances(self.day),
            meanwhile=meanwhile,
        )
        if gate == "inputs" and self.request.accept and self._has_findings:
            self.checks += (
                CheckResult(gate, name, "accepted", "No value has this finding.", tuple(rows), "", True, tuple(keys))
                for name, rows, keys in self.builder.query(_ACCEPTED_FINDINGS).fetchall()
            )

    @property
    def _has_findings(self) -> bool:
        return any(each.name == SUSPECT_VALUE and each.expected != COULD_NOT_RUN for each in self.checks)

    def compute(self) -> None:
        builder = self.builder
        try:
            building = [builder.start(builder.build, [name]) for name in self.rulebook.kept_tables]
            builder.build(["charges"])
            digest = digest_of_lines(builder, self.rulebook.carried_tables)
            for table in building:
                table.result()
        except FAULTS_OF_DATA as error:
            self.checks.append(could_not_run("results", "computation", str(error).splitlines()[0]))
        else:
            self.lines_sha256 = digest

    def outcome(self, history: History) -> tuple[Outcome, str | None]:
        """How the run ends, and its stage if it is published. A day never goes back to an earlier stage."""
        if self.is_blocked:
            return "blocked", None
        stage, stages, versions = self.request.stage, list(self.store.settings.stages), history.versions(self.day)
        if not versions:
            return "published", stage or stages[0]
        reached = history.stage_reached(self.day, stages)
        asked = stages.index(stage) if stage in stages else None
        if asked is not None and asked > reached:
            return "published", stage
        if versions[-1].lines_sha256 == self.lines_sha256:
            return "unchanged", None
        return "published", stage if asked == reached else RESETTLEMENT

    def difference(self, history: History) -> Difference | None:
        """What this run reads differently from the version in force, if there is one."""
        earlier = history.latest_version(self.day)
        return (
            Difference(history, Basis.of(history, earlier), self.basis, self.store.settings.zone) if earlier else None
        )

    def record(self, proposal: Proposal | None = None) -> Run | None:
        """Appends the run. Returns None if a run with newer inputs was recorded meanwhile.

        If it answers a `proposal`, it must have exactly the lines that were proposed.
        """
        self.builder.provide("gate_results", select_results(self.checks))
        return self.store.log.append(partial(self._as_event, None if self.is_blocked else proposal), self._pending)

    @cached_property
    def _writer(self) -> TableWriter:
        return TableWriter(self.store.history(), self.builder, self.rulebook, self._pending, self.day, self._run_id)

    def _run_ahead(self) -> None:
        """The rules run while the inputs are judged. If those fail, nothing looks at what the rules gave."""
        self.builder.start(self.builder.build, ["charges"])
        if self._may_record:
            self._writer.start(reversed(self.rulebook.kept_tables))

    def _is_overtaken(self, history: History) -> bool:
        """Whether a run of the day that was recorded meanwhile may have read something newer."""
        if not (meanwhile := [run for run in history.runs.get(self.day, []) if run.number > self.basis.as_of]):
            return False
        self.store.reload_settings()
        furthest = history.until(max(self.basis.as_of, *(run.as_of for run in meanwhile)))
        has_other_rules = self.store.rulebook_on(self.day).sha256 != self.rulebook.sha256
        return has_other_rules or bool(changes_since(self.store, furthest, [self.basis])[self.day])

    def _as_event(self, proposal: Proposal | None, history: History) -> Run | None:
        require_no_newer_rules(history, self.day, self.rulebook)
        if proposal:
            require_as_proposed(history, proposal, self.lines_sha256)
        if self._is_overtaken(history):
            return None
        outcome, stage = self.outcome(history)
        is_published = outcome == "published"
        tables = ["gate_results"]
        if self._has_findings:
            tables += ["suspect_values", "day_profiles"] if is_published else ["suspect_values"]
        return Run(
            run_id=self._run_id,
            operating_day=self.day,
            outcome=outcome,
            version=len(history.versions(self.day)) + 1 if is_published else None,
            stage=stage,
            asked_stage=self.request.stage if outcome == "blocked" else None,
            as_of=self.basis.as_of,
            parameters=self.basis.parameters,
            sql_sha256=self.rulebook.sha256,
            rules=keep_rulebook(self.rulebook, history, self._pending),
            lines_sha256=self.lines_sha256,
            failed_checks=names_with("failed", self.checks),
            accepted_checks=names_with("accepted", self.checks),
            acceptances=tuple(
                Acceptance(check=each.name, rows=each.row_keys)
                for each in self.checks
                if each.outcome == "accepted" and each.accepted_in is None
            ),
            proposal=proposal.number if proposal else None,
            reason=self._given_reason(history) or (self._causes() if is_published else None),
            files=self._writer.files([*tables, *self.rulebook.kept_tables] if is_published else tables),
        )

    def _given_reason(self, history: History) -> str | None:
        """An acceptance that carries over brings its reason with it."""
        earlier = {run.number: run.reason for run in history.runs.get(self.day, [])}
        carried = [
            f"{each.name} was accepted in event {each.accepted_in}: {earlier[each.accepted_in]}"
            for each in self.checks
            if each.accepted_in
        ]
        return "; ".join(filter(None, (self.request.reason, *carried))) or None

    def _causes(self) -> str | None:
        """What a rerun read differently, for a run that was given no reason."""
        since = earlier.as_of if (earlier := self.history.latest_version(self.day)) else 0
        difference = self.difference(ignoring_undone_events(self.history, self.day, since))
        return "; ".join(cause.label for cause in find_causes(difference)) or None if difference else None


def checked_request(
    store: Store, day: date, stage: str | None = None, accept: Iterable[str] = (), reason: str | None = None
) -> Request:
    names = (accept,) if isinstance(accept, str) else tuple(accept)
    for name in names:
        if name not in (*(acceptable := acceptable_checks(store.rules)), *names_in(store.rules, "findings")):
            raise UsageError(
                f"{name} cannot be accepted. The checks that can are {', '.join(acceptable)}, and so can one finding "
                "of suspect_value by its name, such as price_range."
            )
    stages = {name.lower(): name for name in (*store.settings.stages, RESETTLEMENT)}
    if stage is not None and stage.lower() not in stages:
        raise UsageError(f"There is no stage {stage!r}. The stages are {', '.join(stages.values())}.")
    return Request(day, stage and stages[stage.lower()], names, reason)


def digest_of_lines(builder: Builder, carried: Sequence[Table] = ()) -> str:
    """Equal for two runs exactly when their lines are. Recorded runs hold it, so its form cannot change.

    What a month has `carried` for later ones counts as lines, since they read it from a version.
    """
    builder.build(each.name for each in carried)
    cells = "participant, location, epoch_ms(hour_end), charge_type, amount::decimal(18, 2)"
    line = f"concat_ws(chr(0), {cells}, nullif(asset_owner, participant))"  # A null adds nothing.
    # The lines' hashes are added up, which needs no sorting. This detects change; the files' own hashes guard them.
    sums = "count(*), sum((hash >> 64)::ubigint), sum((hash & 18446744073709551615::uhugeint)::ubigint)"
    hashes = [f"select md5_number({line}) as hash from charges"]
    hashes += [
        f"select md5_number(({', '.join(each.columns)}, {at})::text) from {each.name}"
        for at, each in enumerate(carried)
    ]
    query = f"select sha256(concat_ws(' ', {sums})) from ({' union all '.join(hashes)})"
    return str(fetch_value(builder.connection, query))
