"""Splits the difference between two results of a day among its causes, by applying them one at a time.

Each part is the difference between one state's lines and the next, so the parts always add up to the whole.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import pyarrow as pa

from settlement.common.builder import FAULTS_OF_DATA, Builder, Model, ModelError
from settlement.common.database import select_nothing, select_rows
from settlement.common.errors import UsageError
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.runs.basis import Basis, Difference
from settlement.runs.causes import Cause, find_causes, ignoring_undone_events, parameters_kept
from settlement.runs.day import open_day
from settlement.store.cache import Cached, Rows
from settlement.store.events import Dispute, Run
from settlement.store.history import History
from settlement.store.rulebooks import charges_in
from settlement.store.store import Store
from settlement.store.stored import select_kept

LINE_COLUMNS = "participant, location, hour_end, charge_type, amount::decimal(18, 2) as amount"
_STEP = {"step": "INTEGER"}
_STEP_COLUMNS = "step kind cause event dispute_id version read_in retracts undone_in"
_STEP_TYPES = _STEP | {"cause": "VARCHAR", "read_in": "INTEGER", "retracts": "BIGINT", "undone_in": "INTEGER"}
_DISPUTE_TYPES = (
    {"read_in": "INTEGER", "place": "INTEGER"}
    | types_of("dispute_id", "participant", "location", "start_time", "end_time")
    | {"disputed_type": "VARCHAR", "disputed_version": "INTEGER"}
)
_PART_TYPES = _STEP | types_of("participant", "location", "hour_end", "charge_type", "difference")


@dataclass(frozen=True)
class State:
    """The inputs are those of `basis`, and the waivers are given apart from them."""

    basis: Basis
    waivers: tuple[Dispute, ...]


def lines_of(store: Store, history: History, state: State) -> pa.Table | None:
    """Returns None if an input that some amount needs is missing in this state."""
    lines = _computed(store, history.until(state.basis.as_of), state)
    return lines if lines.num_columns and not lines["amount"].null_count else None


@Cached
def _computed(store: Store, history: History, state: State) -> Rows:
    basis = state.basis
    try:
        with open_day(history, store.operating_day(basis.day), basis.rulebook, basis.tariff, state.waivers) as builder:
            for building in [builder.start(builder.build, [name]) for name in basis.rulebook.charges]:
                building.result()
            return builder.query(f"select {LINE_COLUMNS} from charges").to_arrow_table()
    except (*FAULTS_OF_DATA, ModelError, UsageError):  # New rules may not fit old inputs or old parameters.
        return pa.table({})


@dataclass(frozen=True)
class AppliedCause:
    """`version` is the one that the cause led to. It is None for a cause that no version has read yet."""

    cause: Cause
    version: int | None
    lines_before: Model
    lines_after: Model


class Attribution(Builder):
    """The causes between pairs of one day's results. The later of a pair may be a run that has not been made.

    Queries can read `attributed_lines`, `corrections` and what those are made from, as in sql/billing/.
    `unknown` has the causes whose effect cannot be worked out yet, because inputs are still missing.
    """

    def __init__(self, store: Store, history: History, results: Iterable[tuple[Run, Run | Basis]]) -> None:
        self._store, self._history, asked = store, history, list(results)
        context = _earlier_pairs(history, asked[0][0]) if asked else []
        self.unknown: list[Cause] = []
        earlier_steps, own_steps = self._steps_of(context), self._steps_of(asked)
        self.steps = own_steps
        # Steps are numbered from 1 on, and those that are there only as context from 0 down.
        numbered = dict(enumerate([*earlier_steps, *own_steps], 1 - len(earlier_steps)))
        runs = list({run.number: run for pair in (*context, *asked) for run in pair if isinstance(run, Run)}.values())
        disputes = select_records("dispute_id participant", map(vars, history.disputes.values()))
        models = {**BUILT_IN.models_in("billing"), **_parts(numbered), **self._describe(numbered, runs)}
        macros = f"create macro line_length() as to_minutes({history.terms.line_minutes})"
        super().__init__(models | {"disputes": disputes}, macros, timezone=store.settings.timezone)

    def _steps_of(self, pairs: Iterable[tuple[Run, Run | Basis]]) -> list[AppliedCause]:
        steps = []
        for earlier, later in pairs:
            before: Model = self._stored_lines(earlier)
            for cause, after in self._walk(earlier, later):
                steps.append(AppliedCause(cause, later.version if isinstance(later, Run) else None, before, after))
                before = after
        return steps

    def _walk(self, earlier: Run, later: Run | Basis) -> Iterator[tuple[Cause, Model]]:
        """A cause that leaves an amount without an input waits, and is applied with the next that is not a dispute."""
        first = Basis.of(self._history, earlier)
        last = Basis.of(self._history, later) if isinstance(later, Run) else later
        history = ignoring_undone_events(self._history.until(last.as_of), first.day, first.as_of)
        causes = find_causes(Difference(history, first, last, self._store.settings.zone))
        if not causes and isinstance(later, Run) and later.lines_sha256 != earlier.lines_sha256:
            causes = [Cause("rules", "no recorded cause; `settle verify --replay` checks both versions")]
        state, wanted, waiting = State(first, tuple(history.waivers(first.day, first.as_of))), first, None
        for cause in causes:
            is_last = cause is causes[-1]
            if cause.kind == "dispute":
                tried = replace(state, waivers=tuple(history.waivers(first.day, cause.event)))
            else:
                parameters = parameters_kept(first, last) if cause.kind == "rules" else last.parameters
                wanted = replace(last, as_of=cause.event or wanted.as_of, parameters=parameters)
                tried, cause, waiting = replace(state, basis=wanted), waiting + cause if waiting else cause, None
            if is_last and isinstance(later, Run):
                yield waiting + cause if waiting else cause, self._stored_lines(later)
                return
            if (lines := lines_of(self._store, history, tried)) is None:
                waiting = waiting + cause if waiting else cause
                state = replace(state, waivers=tried.waivers)
            else:
                state = tried
                yield cause, lines
        self.unknown += [waiting] if waiting else []

    def _stored_lines(self, run: Run) -> str:
        return f"select {LINE_COLUMNS} from ({select_kept(self._history, 'charges', [run])})"

    def _describe(self, steps: Mapping[int, AppliedCause], runs: list[Run]) -> dict[str, str]:
        history, numbered = self._history, steps.items()
        versions = history.versions(runs[0].operating_day) if runs else []

        def read_in(event: int | None) -> int:
            """The first version to have read it, which may be the next."""
            return 1 + sum(run.as_of < (event or 0) for run in versions)

        retracts = {retraction: ingest for ingest, retraction in history.retracted_by.items()}
        undone_in = {ingest: read_in(retraction) for retraction, ingest in retracts.items()}
        registered = select_kept(history, "registered_locations", runs)
        described = (
            {**vars(step.cause), "step": at, "cause": step.cause.label, "version": step.version}
            | {"read_in": read_in(event), "retracts": retracts.get(event), "undone_in": undone_in.get(event)}
            for at, step in numbered
            for event in [step.cause.event or 0]
        )
        return {
            "steps": select_records(_STEP_COLUMNS, described, **_STEP_TYPES),
            "corrected": select_rows(
                _STEP | types_of("location", "node", "hour_end") | {"is_standing": "BOOLEAN"},
                ((at, *each) for at, step in numbered for each in step.cause.corrected),
            ),
            "data_disputes": select_rows(_DISPUTE_TYPES, _data_disputes(history, versions)),
            "allocations": select_rows(
                types_of("charge_type"), ([name] for name, each in charges_in(history, runs).items() if each.pays_for)
            ),
            "owners": f"select distinct location, participant, price_node from ({registered})",
        }


def _parts(steps: Mapping[int, AppliedCause]) -> dict[str, Model]:
    """The model `parts`, which has what each step moved in each line, with the models that it reads."""
    models: dict[str, Model] = {}
    selects = [select_nothing(_PART_TYPES)]
    for at, (number, step) in enumerate(steps.items()):
        models |= {f"before_{at}": step.lines_before, f"after_{at}": step.lines_after}
        selects.append(f"""
            select {number}, participant, location, hour_end, charge_type, sum(amount)::decimal(18, 2) as difference
            from (select * from after_{at} union all select * replace (-amount as amount) from before_{at})
            group by participant, location, hour_end, charge_type having difference <> 0
        """)
    return models | {"parts": " union all ".join(selects)}


def _earlier_pairs(history: History, first: Run) -> list[tuple[Run, Run]]:
    """A `data` dispute ends with the version that corrects it, so the versions since it was opened must be known."""
    versions = history.versions(first.operating_day)
    since = min((row[-1] for row in _data_disputes(history, versions)), default=len(versions))
    return list(pairwise(versions[since - 1 : first.version]))


def _data_disputes(history: History, versions: list[Run]) -> Iterator[tuple[Any, ...]]:
    """For each version and the next: those that stood granted when it was run, and then those granted since."""
    if not versions:
        return
    day = versions[0].operating_day
    for read_in, run in enumerate([*versions, None], 1):
        then = history.granted(day, run.as_of) if run else []
        since = [each for each in history.granted(day) if all(each.number != other.number for other in then)]
        for place, each in enumerate([*then, *since]):
            if not each.waives_deviation and each.version < read_in:
                yield (
                    *(read_in, place, each.dispute_id, each.participant, each.location),
                    *(each.start_time, each.end_time, each.charge_type, each.version),
                )
