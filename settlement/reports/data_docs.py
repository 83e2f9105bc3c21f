"""Recorded gate results as Great Expectations Data Docs."""

import html
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from settlement.common.builder import run_sql
from settlement.common.commands import command
from settlement.rules.rulebook import Gate
from settlement.rules.suites import Expectation
from settlement.runs.validation import LOCK, new_context
from settlement.store.arguments import Day, as_date, published_version
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.stored import select_kept
from settlement.warehouse.derived import reading

_MAX_ROWS_SHOWN = 200


@command(
    "report --data-docs",
    "2013-06-12 --data-docs",
    data_docs=("--data-docs", "Instead, write the gate results as Great Expectations Data Docs."),
)
def data_docs(day: Day, *, version: int | None = None, store: StorePath = None) -> Path:
    """Writes the gate results of a version, or of the day's last run even if it was blocked. Returns the first page."""
    (opened, history), date = reading(store), as_date(day)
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
    folder: Path, results: Iterable[Mapping[str, Any]], gates: Mapping[str, Gate], name: str, recorded_at: datetime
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
        for gate, of_gate in groupby(results, lambda row: row["gate"]):
            rows = list(of_gate)
            context.suites.add(gx.ExpectationSuite(name=gate, expectations=list(gates[gate].suite)))
            outcomes = [_as_result(gates[gate], row) for row in rows]
            passed = sum(bool(each.success) for each in outcomes)
            result = ExpectationSuiteValidationResult(
                success=all(row["outcome"] != "failed" for row in rows),
                results=outcomes,
                suite_name=gate,
                statistics={
                    "evaluated_expectations": len(outcomes),
                    "successful_expectations": passed,
                    "unsuccessful_expectations": len(outcomes) - passed,
                    "success_percent": 100 * passed / len(outcomes),
                },
                meta={"run_id": run_id, "expectation_suite_name": gate, "great_expectations_version": gx.__version__},
            )
            key = ValidationResultIdentifier(ExpectationSuiteIdentifier(gate), run_id, "checks")
            context.validation_results_store.set(key, result)
        context.build_data_docs()


def _as_result(gate: Gate, row: Mapping[str, Any]) -> Any:
    from great_expectations.core import ExpectationValidationResult
    from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

    of_check = [each for each in map(Expectation, gate.suite) if each.check == row["check_name"]]
    config = next((each.config for each in of_check if each.description == row["expected"]), None)
    config = config or {"type": "expect_column_values_to_be_null", "kwargs": {"column": row["check_name"]}}
    # Data Docs do not escape the values that they show.
    offending = [html.escape(text).replace("$", "&#36;") for text in row["offending_rows"]]
    counts = {"unexpected_count": len(offending), "element_count": len(offending), "unexpected_percent": 100}
    return ExpectationValidationResult(
        success=row["outcome"] == "passed",
        expectation_config=ExpectationConfiguration(
            config["type"], config["kwargs"], description=html.escape(f"{row['expected']} ({row['outcome']})")
        ),
        result={"observed_value": f"{len(offending)} offending rows"}
        | (counts | {"partial_unexpected_list": offending[:_MAX_ROWS_SHOWN]} if offending else {}),
    )
