"""Recorded gate results as Great Expectations Data Docs."""

import html
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

from settlement.rules.expectations import Expectation
from settlement.rules.rulebook import Gate
from settlement.runs.validation import LOCK, new_context

_MAX_ROWS_SHOWN = 200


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
