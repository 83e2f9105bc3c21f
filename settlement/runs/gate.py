"""A gate: SQL reduces the data to a table per check, and a suite judges each table's measures."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import duckdb
import numpy as np
import pyarrow as pa

from settlement.common.builder import Builder, ModelError
from settlement.common.database import MACHINE_FAILURES, select_nothing
from settlement.rules.rulebook import Gate
from settlement.rules.suites import Expectation, bounds_of
from settlement.runs.findings import CheckResult
from settlement.runs.validation import Verdict, load_great_expectations, validate
from settlement.store.events import Acceptance

# A check's SQL gives `measure` and `detail`, and the others where it has them. A row that sums up several input
# rows gives a `fingerprint` of them, so that accepting it accepts no others. One that gives `value_keys` is accepted
# value by value, and leaves out those that are confirmed. Rows are shown by `at_stake`, if they have it, and
# may give a `remedy`.
_CHECK_TYPES = dict.fromkeys(("location", "detail", "fingerprint", "remedy"), "VARCHAR") | {
    "source_id": "BIGINT",
    "line": "BIGINT",
    "value_keys": "VARCHAR[]",
    "at_stake": "DOUBLE",
}

COULD_NOT_RUN = "The check runs without an error."


def run_gate(
    gate: str,
    builder: Builder,
    declared: Gate,
    *,
    accept: Collection[str] = (),
    accepted_before: Sequence[tuple[int, Acceptance]] = (),
    meanwhile: Callable[[], object] | None = None,
) -> list[CheckResult]:
    """One result per check. A check that raises, or lacks its SQL or its expectation, has failed.

    `meanwhile` is called once the checks are under way, to start work that can go on while they are judged.
    """
    checks, expectations = declared.checks, [Expectation(config) for config in declared.suite]
    names = list(dict.fromkeys([*(each.check for each in expectations), *sorted(checks)]))
    tables: dict[str, pa.Table] = {}
    errors: dict[str, str] = {}
    measuring = {name: builder.start(_measure, builder, checks[name]) for name in names if name in checks}
    if meanwhile:
        meanwhile()
    load_great_expectations()
    for name in names:
        if name not in measuring:
            errors[name] = f"there is no {name}.sql for this gate"
            continue
        try:
            tables[name] = measuring[name].result()
        except MACHINE_FAILURES:
            raise
        except (duckdb.Error, ModelError, ValueError) as error:
            errors[name] = str(error).splitlines()[0]

    judged = [each for each in expectations if each.check in tables]
    try:
        verdicts = validate(gate, judged, {name: np.asarray(rows["measure"]) for name, rows in tables.items()})
    except MACHINE_FAILURES:
        raise
    except Exception as error:  # An edited suite can make Great Expectations raise anything.
        verdicts = [Verdict(False, error=f"expectations/{gate}.json: {error}")] * len(judged)

    results = []
    for name in names:
        own = [(each, verdict) for each, verdict in zip(judged, verdicts, strict=True) if each.check == name]
        fault = errors.get(name) or next((verdict.error for _, verdict in own if verdict.error), None)
        if fault or not own:
            results.append(could_not_run(gate, name, fault or f"expectations/{gate}.json does not judge it"))
        else:
            results.append(_accepted(_result(gate, own, tables[name]), accept, accepted_before))
    return results


def could_not_run(gate: str, name: str, cause: str) -> CheckResult:
    advice = "Mend the cause and run again. A check that cannot run cannot be accepted."
    return CheckResult(gate, name, "failed", COULD_NOT_RUN, (cause,), advice)


def _measure(builder: Builder, check: str) -> pa.Table:
    rows = builder.query(f"""
        select
            measure::double as measure,
            concat(location || ': ', detail, ' (' || file || ', line ' || line || ')') as offending_row,
            left(md5(concat(location, ' ', coalesce(fingerprint::text, detail))), 16) as row_key,
            value_keys,
            remedy
        from ({select_nothing(_CHECK_TYPES)} union all by name ({check}))
        left join sources using (source_id)
        order by at_stake desc, offending_row
    """).to_arrow_table()
    # Great Expectations passes over nulls, so one would be a row that cannot fail.
    if np.isnan(np.asarray(rows["measure"])).any():
        raise ValueError("a row has no measure")
    return rows


def _result(gate: str, verdicts: Sequence[tuple[Expectation, Verdict]], rows: pa.Table) -> CheckResult:
    """A check may have several expectations. This reports the most severe one that failed."""
    expectation, verdict = min(verdicts, key=lambda pair: (pair[1].success, not pair[0].blocks, pair[0].is_acceptable))
    if verdict.success:
        return CheckResult(
            gate, expectation.check, "passed", expectation.description, bounds=bounds_of(expectation.config)
        )
    offending = rows.take(pa.array([row for row in verdict.unexpected if row < rows.num_rows], pa.int64()))
    value_keys = [key for keys in rows["value_keys"].drop_null().to_pylist() for key in keys]
    return CheckResult(
        gate=gate,
        name=expectation.check,
        outcome="failed" if expectation.blocks else "warned",
        expected=expectation.description,
        offending_rows=tuple(dict.fromkeys(offending["offending_row"].to_pylist())),
        advice=expectation.advice,
        is_acceptable=expectation.is_acceptable,
        remedies=tuple(offending["remedy"].drop_null().unique().to_pylist()),
        bounds=bounds_of(expectation.config),
        row_keys=tuple(dict.fromkeys(value_keys or offending["row_key"].to_pylist())),
    )


def _accepted(result: CheckResult, accept: Collection[str], before: Sequence[tuple[int, Acceptance]]) -> CheckResult:
    """An earlier acceptance carries over only if it covered every row that offends now."""
    if result.outcome == "passed" or not result.is_acceptable:
        return result
    if result.name in accept:
        return replace(result, outcome="accepted")
    for event, acceptance in reversed(before):
        if acceptance.check == result.name and result.row_keys and set(result.row_keys) <= set(acceptance.rows):
            return replace(result, outcome="accepted", accepted_in=event)
    return result
