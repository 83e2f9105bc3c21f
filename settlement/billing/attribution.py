"""Splits the difference between two results of a day among its causes, by applying them one at a time.

Each part is the difference between one state's lines and the next, so the parts always add up to the whole.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import duckdb
import pyarrow as pa

from settlement.billing.causes import Cause, find_causes, ignoring_undone_events, parameters_kept
from settlement.billing.queries import with_tables
from settlement.billing.recomputing import LINE_COLUMNS, State, lines_of
from settlement.database import connect, select_nothing, select_rows
from settlement.engine.basis import Basis, Difference
from settlement.engine.recorded import charges_in
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.market.fields import select_records, types_of
from settlement.store import Store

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
class AppliedCause:
    """`version` is the one that the cause led to. It is None for a cause that no version has read yet."""

    cause: Cause
    version: int | None


class Attribution(ExitStack):
    """The causes between pairs of one day's results. The later of a pair may be a run that has not been made.

    `unknown` has the causes whose effect cannot be worked out yet, because inputs are still missing.
    """

    def __init__(self, store: Store, history: History, results: Iterable[tuple[Run, Run | Basis]]) -> None:
        super().__init__()
        self._store, self._history, asked = store, history, list(results)
        context = _earlier_pairs(history, asked[0][0]) if asked else []
        self._pairs = [*context, *asked]
        self._connection = self.enter_context(connect(store.settings.timezone))
        self._connection.execute(f"create table parts as {select_nothing(_PART_TYPES)}")
        self._connection.execute(f"create macro line_length() as to_minutes({history.terms.line_minutes})")
        self.steps: list[AppliedCause] = []
        self.unknown: list[Cause] = []
        self._first_asked = 1
        for position, (earlier, later) in enumerate(self._pairs):
            if position == len(context):
                self._first_asked = len(self.steps) + 1
            before = self._stored_lines(earlier)
            for cause, after in self._walk(earlier, later):
                self.steps.append(AppliedCause(cause, later.version if isinstance(later, Run) else None))
                self._add_part(before, after)
                before = after
        self._describe_steps()
        self.steps = self.steps[self._first_asked - 1 :]

    @classmethod
    def of_versions(cls, store: Store, history: History, versions: Iterable[Run]) -> "Attribution":
        return cls(store, history, pairwise(versions))

    def query(self, sql: str) -> duckdb.DuckDBPyRelation:
        """It can read `attributed_lines`, `corrections` and what those are made from, as in sql/billing/."""
        return self._connection.sql(sql)

    def _walk(self, earlier: Run, later: Run | Basis) -> Iterator[tuple[Cause, pa.Table]]:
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

    def _stored_lines(self, run: Run) -> pa.Table:
        return self.query(
            f"select {LINE_COLUMNS} from ({select_kept(self._history, 'charges', [run])})"
        ).to_arrow_table()

    def _add_part(self, before: pa.Table, after: pa.Table) -> None:
        self._connection.register("before", before).register("after", after).execute(f"""
            insert into parts
            select {len(self.steps)}, participant, location, hour_end, charge_type, sum(amount) as difference
            from (select * from after union all select * replace (-amount as amount) from before)
            group by all having difference <> 0
        """)

    def _describe_steps(self) -> None:
        """Steps are numbered from 1 on, and those that are there only as context from 0 down."""
        history, numbered = self._history, list(enumerate(self.steps, 2 - self._first_asked))
        self._connection.execute(f"update parts set step = step + {1 - self._first_asked}")
        runs = list({run.number: run for pair in self._pairs for run in pair if isinstance(run, Run)}.values())
        versions = history.versions(runs[0].operating_day) if runs else []

        def read_in(event: int | None) -> int:
            """The first version to have read it, which may be the next."""
            return 1 + sum(run.as_of < (event or 0) for run in versions)

        retracts = {retraction: ingest for ingest, retraction in history.retracted_by.items()}
        undone_in = {ingest: read_in(retraction) for retraction, ingest in retracts.items()}
        registered = select_kept(history, "registered_locations", runs)
        steps = (
            {**vars(step.cause), "step": at, "cause": step.cause.label, "version": step.version}
            | {"read_in": read_in(event), "retracts": retracts.get(event), "undone_in": undone_in.get(event)}
            for at, step in numbered
            for event in [step.cause.event or 0]
        )
        tables = {
            "steps": select_records(_STEP_COLUMNS, steps, **_STEP_TYPES),
            "corrected": select_rows(
                _STEP | types_of("location", "node", "hour_end") | {"is_standing": "BOOLEAN"},
                ((at, *each) for at, step in numbered for each in step.cause.corrected),
            ),
            "data_disputes": select_rows(_DISPUTE_TYPES, _data_disputes(history, versions)),
            "allocations": select_rows(
                types_of("charge_type"), ([name] for name, each in charges_in(history, runs).items() if each.pays_for)
            ),
        }
        views = {
            "owners": f"select distinct location, participant, price_node from ({registered})",
            "corrections": with_tables("corrections"),
            "attributed_lines": with_tables("attributed_lines"),
        }
        for kind, queries in (("table", tables), ("view", views)):
            for name, query in queries.items():
                self._connection.execute(f"create {kind} {name} as {query}")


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
