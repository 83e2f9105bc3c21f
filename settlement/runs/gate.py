"""A gate: each table that its suite names is validated as a batch. A check is a query whose rows are such a table."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from typing import Any

import duckdb
import pyarrow as pa

from settlement.common.builder import Builder, ModelError
from settlement.common.database import MACHINE_FAILURES
from settlement.rules.rulebook import Gate
from settlement.rules.suites import MEASURE, NO_ROWS, Expectation, bounds_of
from settlement.runs.findings import CheckResult
from settlement.runs.validation import Verdict, load_great_expectations, validate
from settlement.store.events import Acceptance

_NAMING_COLUMNS = ("location", "node", "participant", "charge_type", "operating_day", "hour_end", "interval_end")
_MAX_ROWS_DESCRIBED = 1000

COULD_NOT_RUN = "The check runs without an error."

Row = Mapping[str, Any]
Files = Mapping[int, str]
Judged = tuple[Expectation, Verdict]


def run_gate(
    gate: str,
    builder: Builder,
    declared: Gate,
    *,
    accept: Collection[str] = (),
    accepted_before: Sequence[tuple[int, Acceptance]] = (),
    meanwhile: Callable[[], object] | None = None,
) -> list[CheckResult]:
    """One result per check. A check that raises, or has SQL and no expectation, has failed.

    `meanwhile` is called once the queries are under way, to start work that can go on while they are judged.
    """
    expectations = [Expectation(config) for config in declared.suite]
    queries = declared.tables | declared.checks
    fetching = {
        name: builder.start(_fetch, builder, queries[name]) for name in dict.fromkeys(x.table for x in expectations)
    }
    if meanwhile:
        meanwhile()
    load_great_expectations()
    by_check: dict[str, list[Judged]] = {each.check: [] for each in expectations}
    for name, rows in fetching.items():
        own = [each for each in expectations if each.table == name]
        for each, verdict in zip(own, _verdicts(gate, rows.result, own), strict=True):
            by_check[each.check].append((each, verdict))
    results = []
    for name, judged in by_check.items():
        if fault := next((verdict.error for _, verdict in judged if verdict.error), None):
            results.append(could_not_run(gate, name, fault))
            continue
        # A check may have several expectations. The most severe one that failed is reported.
        worst, verdict = min(judged, key=lambda pair: (pair[1].success, not pair[0].blocks, pair[0].is_acceptable))
        result = CheckResult(gate, name, "passed", worst.description, bounds=bounds_of(worst.config))
        if not verdict.success:
            result = _failed(result, worst, verdict, fetching[worst.table].result(), builder)
        validations = json.dumps([{"success": each.success, "result": each.result} for _, each in judged], default=str)
        results.append(_accepted(replace(result, validations=validations), accept, accepted_before))
    unjudged = sorted(declared.checks.keys() - fetching.keys())
    return [*results, *(could_not_run(gate, name, f"expectations/{gate}.json does not judge it") for name in unjudged)]


def could_not_run(gate: str, name: str, cause: str) -> CheckResult:
    advice = "Fix the cause and run again. A check that cannot run cannot be accepted."
    return CheckResult(gate, name, "failed", COULD_NOT_RUN, (cause,), advice)


def _fetch(builder: Builder, query: str) -> pa.Table:
    return builder.query(query).to_arrow_table()


def _verdicts(gate: str, fetch: Callable[[], pa.Table], expectations: Sequence[Expectation]) -> list[Verdict]:
    try:
        rows = fetch()
        # Great Expectations passes over nulls, so one would be a row that cannot fail.
        if MEASURE in rows.column_names and rows[MEASURE].is_null(nan_is_null=True).combine_chunks().true_count:
            raise ValueError("a row has no measure")
        return validate(rows, expectations)
    except MACHINE_FAILURES:
        raise
    except (duckdb.Error, ModelError) as error:
        cause = str(error).splitlines()[0]
    except Exception as error:  # An edited suite can make Great Expectations raise anything.
        cause = f"expectations/{gate}.json: {' '.join(str(error).split())}"
    return [Verdict(False, error=cause)] * len(expectations)


def _failed(
    passed: CheckResult, expectation: Expectation, verdict: Verdict, rows: pa.Table, builder: Builder
) -> CheckResult:
    wants_no_rows = expectation.config.items() >= NO_ROWS.items()
    offending = rows if wants_no_rows else rows.take(pa.array(verdict.unexpected, pa.int64()))
    result = replace(
        passed,
        outcome="failed" if expectation.blocks else "warned",
        advice=expectation.advice,
        is_acceptable=expectation.is_acceptable,
    )
    if not offending.num_rows:
        found = f"{expectation.table} has {verdict.result.get('observed_value', 'other values')}"
        found += " rows" * ("row_count" in expectation.config["type"])
        return replace(result, offending_rows=(found,), row_keys=(_key_of(found),))
    files = dict(builder.query("select source_id, file from sources").fetchall())
    if "detail" in rows.column_names and expectation.table == expectation.check:
        return _with_rows_of_check(result, offending.to_pylist(), rows, files)
    values = offending.drop_columns([*{"source_id", "line"} & {*rows.column_names}]).to_pylist()
    described = tuple(_described(offending, expectation, files, builder.zone))
    return replace(result, offending_rows=described, row_keys=(_key_of(sorted(map(repr, values))),))


def _with_rows_of_check(result: CheckResult, offending: list[Row], rows: pa.Table, files: Files) -> CheckResult:
    """A check's SQL gives `detail`, and may give `location`, `source_id`, `line`, `at_stake` and a `remedy`.

    A row that sums up several input rows gives a `fingerprint` of them, so that accepting it accepts no others. A check
    that gives `value_keys` is accepted value by value. Logs hold these keys, so their form cannot change.
    """

    def text_of(row: Row) -> str:
        subject = "" if row.get("location") is None else f"{row['location']}: "
        return f"{subject}{row['detail'] or ''}{_place_of(row, files)}"

    def key_of(row: Row) -> str:
        content = row["detail"] or "" if row.get("fingerprint") is None else row["fingerprint"]
        return hashlib.md5(f"{row.get('location') or ''} {content}".encode(), usedforsecurity=False).hexdigest()[:16]

    offending.sort(key=lambda row: (row.get("at_stake") is None, -(row.get("at_stake") or 0), text_of(row)))
    of_values = rows["value_keys"].drop_null().to_pylist() if "value_keys" in rows.column_names else []
    return replace(
        result,
        offending_rows=tuple(dict.fromkeys(map(text_of, offending))),
        remedies=tuple(dict.fromkeys(row["remedy"] for row in offending if row.get("remedy"))),
        row_keys=tuple(dict.fromkeys([key for keys in sorted(of_values) for key in keys] or map(key_of, offending))),
    )


def _place_of(row: Row, files: Files) -> str:
    return (
        f" ({files[row['source_id']]}, line {row['line']})" if row.get("source_id") in files and row.get("line") else ""
    )


def _key_of(found: object) -> str:
    return hashlib.sha256(repr(found).encode()).hexdigest()[:16]


def _described(rows: pa.Table, expectation: Expectation, files: Files, zone: tzinfo) -> Iterator[str]:
    """Each row by what it is about and the values that failed, with its file and line if it came from one."""
    naming = [name for name in _NAMING_COLUMNS if name in rows.column_names and name not in expectation.columns]
    failing = expectation.columns or [x for x in rows.column_names if x not in (*naming, "source_id", "line")]

    def shown(value: Any) -> str:
        is_time = isinstance(value, datetime)
        return f"{value.astimezone(zone):%Y-%m-%d %H:%M}" if is_time else "blank" if value is None else f"{value}"

    order = [(name, "ascending") for name in (*naming, *{"line"} & {*rows.column_names})]
    for row in (rows.sort_by(order) if order else rows)[:_MAX_ROWS_DESCRIBED].to_pylist():
        subject = ", ".join(shown(row[name]) for name in naming)
        place = _place_of(row, files)
        yield f"{subject}{': ' * bool(subject)}{', '.join(f'{name} is {shown(row[name])}' for name in failing)}{place}"
    if rows.num_rows > _MAX_ROWS_DESCRIBED:
        yield f"{rows.num_rows - _MAX_ROWS_DESCRIBED:,} more rows fail"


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
