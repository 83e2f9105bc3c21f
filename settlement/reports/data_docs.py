"""Recorded gate results as Great Expectations Data Docs."""

import html
import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from settlement.common.builder import run_sql
from settlement.common.commands import command
from settlement.rules.rulebook import Gate
from settlement.rules.suites import MEASURE, NO_ROWS, Expectation
from settlement.runs.validation import LOCK, new_context
from settlement.store.arguments import Day, as_day_or_month, published_version
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.stored import select_kept
from settlement.warehouse.derived import reading

_MAX_ROWS_SHOWN = 200

Row = Mapping[str, Any]


@command(
    "report --data-docs",
    "2013-06-12 --data-docs",
    data_docs=("--data-docs", "Instead, write the gate results as Great Expectations Data Docs."),
)
def data_docs(day: Day, *, version: int | None = None, store: StorePath = None) -> Path:
    """Writes the gate results of a version, or of the day's last run even if it was blocked. Returns the first page."""
    (opened, history), date = reading(store), as_day_or_month(day)
    is_last = date in history.runs and version is None
    run = history.runs[date][-1] if is_last else published_version(history, date, version)
    results = run_sql(f"{select_kept(history, 'gate_results', [run])} order by gate, check_name").rows()
    folder = opened.root / "reports" / str(date) / f"gates-event-{run.number}"
    with tempfile.TemporaryDirectory() as scratch:
        build_data_docs(
            Path(scratch), results, rulebook_of(history, run).gates, f"{date}-{run.outcome}", run.recorded_at
        )
        shutil.copytree(scratch, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copymode(folder.parent, folder)
    return folder / "index.html"


def build_data_docs(
    folder: Path, results: Iterable[Row], gates: Mapping[str, Gate], name: str, recorded_at: datetime
) -> None:
    """`results` are rows of `gate_results`, by gate. They are shown as recorded; nothing is validated again."""
    import great_expectations as gx
    from great_expectations.core import ExpectationSuiteValidationResult, RunIdentifier
    from great_expectations.data_context.types.resource_identifiers import (
        ExpectationSuiteIdentifier,
        ValidationResultIdentifier,
    )

    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder)},
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    run_id = RunIdentifier(name, recorded_at)
    with LOCK:
        context = new_context({"gates": site})
        for suite, judged in _by_batch(results, gates).items():
            outcomes = [_as_result(*each) for each in judged]
            context.suites.add(
                gx.ExpectationSuite(suite, [each.expectation_config.to_domain_obj() for each in outcomes])
            )
            passed = sum(bool(each.success) for each in outcomes)
            result = ExpectationSuiteValidationResult(
                success=passed == len(outcomes),
                results=outcomes,
                suite_name=suite,
                statistics={
                    "evaluated_expectations": len(outcomes),
                    "successful_expectations": passed,
                    "unsuccessful_expectations": len(outcomes) - passed,
                    "success_percent": 100 * passed / len(outcomes),
                },
                meta={"run_id": run_id, "expectation_suite_name": suite, "great_expectations_version": gx.__version__},
            )
            key = ValidationResultIdentifier(ExpectationSuiteIdentifier(suite), run_id, suite.partition(".")[2])
            context.validation_results_store.set(key, result)
        context.build_data_docs()


def _by_batch(results: Iterable[Row], gates: Mapping[str, Gate]) -> dict[str, list[tuple[Expectation, Row, Row]]]:
    """Each expectation with its check's row and the library's result. A gate's SQL checks share one page.

    A run from before store format 4, or a check that could not run, has only the check's outcome.
    """
    batches = defaultdict(list)
    for row in results:
        gate = gates[row["gate"]]
        own = [each for each in map(Expectation, gate.suite) if each.check == row["check_name"]]
        found = json.loads(row["validations"] or "null")
        if not found:
            own = [each for each in own if each.description == row["expected"]][:1] or [
                Expectation(NO_ROWS | {"description": row["expected"], "meta": {"check": row["check_name"]}})
            ]
            found = [{"success": row["outcome"] == "passed", "result": {"observed_value": len(row["offending_rows"])}}]
        for each, result in zip(own, found, strict=True):
            batches[f"{row['gate']}.{each.table if each.table in gate.tables else 'checks'}"].append(
                (each, row, result)
            )
    return batches


def _as_result(expectation: Expectation, row: Row, found: Row) -> Any:
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    config, result = expectation.config, dict(found["result"])
    # The page groups expectations by their column, and every check calls its own `measure`.
    kwargs = config["kwargs"] | ({"column": expectation.check} if expectation.columns == [MEASURE] else {})
    if not found["success"] and expectation.description == row["expected"]:
        shown = [_escaped(text) for text in row["offending_rows"][:_MAX_ROWS_SHOWN]]
        counts = {"unexpected_count": len(shown), "element_count": len(shown), "unexpected_percent": 100}
        result = counts | result | {"partial_unexpected_list": shown}
    if isinstance(result.get("observed_value"), str | list | dict):
        result["observed_value"] = _escaped(str(result["observed_value"]))
    outcome = "passed" if found["success"] else row["outcome"]
    return ExpectationValidationResult(
        success=found["success"],
        expectation_config=ExpectationConfiguration(
            config["type"],
            kwargs,
            description=_escaped(f"{expectation.check}: {expectation.description} ({outcome})"),
            severity=config.get("severity", "critical"),
        ),
        result=result,
    )


def _escaped(text: str) -> str:
    """Data Docs do not escape the values that they show."""
    return html.escape(text).replace("$", "&#36;")
