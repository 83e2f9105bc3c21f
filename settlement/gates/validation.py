"""Has Great Expectations judge the measures of a gate."""

import json
import logging
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt

from settlement.gates.suites import Expectation

Measures = Mapping[str, npt.NDArray[np.float64]]

# Great Expectations keeps its context in a global.
LOCK = threading.Lock()
_PROGRESS_LOCK = threading.RLock()
_MACHINE_FAILURE = re.compile(r"^[\w.]*(MemoryError|OSError)\b", re.MULTILINE)


@dataclass(frozen=True)
class Verdict:
    """`unexpected` holds positions among the check's measures."""

    success: bool
    unexpected: Sequence[int] = ()
    error: str | None = None


# On a good day most checks give no rows, or the same few zeros, and Great Expectations takes 15 ms to judge even those.
_PASSED: set[tuple[str, bytes]] = set()
_MAX_ROWS_REMEMBERED = 100
_MAX_REMEMBERED = 10_000


def load_great_expectations() -> None:
    """The first call takes seconds."""
    with LOCK:
        _batch_definition()


def validate(gate: str, expectations: Sequence[Expectation], measures: Measures) -> list[Verdict]:
    """A verdict per expectation. A process does not ask again about a few measures that have passed the same one."""
    keys = {
        at: (json.dumps(each.config), measures[each.check].tobytes())
        for at, each in enumerate(expectations)
        if len(measures[each.check]) <= _MAX_ROWS_REMEMBERED
    }
    asked = {at: each for at, each in enumerate(expectations) if keys.get(at) not in _PASSED}
    verdicts = _ask(gate, asked, measures) if asked else {}
    if len(_PASSED) < _MAX_REMEMBERED:
        _PASSED.update(keys[at] for at, verdict in verdicts.items() if at in keys and verdict.success)
    return [verdicts.get(at, Verdict(True)) for at in range(len(expectations))]


def _ask(gate: str, expectations: Mapping[int, Expectation], measures: Measures) -> dict[int, Verdict]:
    """Validates one frame with a column per check, padded with nulls."""
    import great_expectations as gx
    import pandas as pd

    frame = pd.DataFrame(
        {each.check: pd.Series(measures[each.check], dtype="float64") for each in expectations.values()}
    )
    configs = [each.config | {"meta": {"position": position}} for position, each in expectations.items()]
    with LOCK:
        batch = _batch_definition().get_batch({"dataframe": frame})
        outcome = batch.validate(
            gx.ExpectationSuite(name=gate, expectations=configs),
            result_format={"result_format": "COMPLETE", "partial_unexpected_count": 0},
        )
    results = {result.expectation_config.meta["position"]: result for result in outcome.results}
    return {position: _verdict(results.get(position)) for position in expectations}


def _verdict(result: Any) -> Verdict:
    if result is None:
        return Verdict(False, error="Great Expectations gave no result")
    # An error is reported either directly, or under the name of each metric that raised.
    info = result.exception_info or {}
    for raised in [info] if "raised_exception" in info else info.values():
        if raised["raised_exception"]:
            # Great Expectations catches these too, and keeps only their text.
            if failure := _MACHINE_FAILURE.search(str(raised.get("exception_traceback"))):
                raise (MemoryError if "Memory" in failure[0] else OSError)(str(raised["exception_message"]))
            return Verdict(False, error=str(raised["exception_message"]))
    return Verdict(bool(result.success), result.result.get("unexpected_index_list", ()))


@cache
def _batch_definition() -> Any:
    source = new_context().data_sources.add_pandas("settlement")
    return source.add_dataframe_asset("checks").add_batch_definition_whole_dataframe("all")


def new_context(data_docs_sites: Mapping[str, Any] | None = None) -> Any:
    """One that is kept in memory, and sends no analytics."""
    # It logs some 200 lines as it loads, which Airflow would show. The level of a logger survives the import.
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    import great_expectations as gx
    from great_expectations.data_context.types import base
    from tqdm.auto import tqdm

    # Great Expectations makes progress bars even when they are off. Their usual lock is shared with forked workers,
    # so one killed while holding it would hang all the others, as would a fork while their monitor holds it.
    tqdm.set_lock(_PROGRESS_LOCK)
    tqdm.monitor_interval = 0
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        data_docs_sites=dict(data_docs_sites or {}),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    return gx.get_context(project_config=config, mode="ephemeral")
