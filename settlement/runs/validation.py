"""Has Great Expectations judge the measures of a gate."""

import gc
import logging
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import numpy.typing as npt

from settlement.rules.suites import Expectation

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


def great_expectations() -> Any:
    # It logs some 200 lines as it loads, which Airflow would show. The level of a logger survives the import.
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    import great_expectations

    return great_expectations


def load_great_expectations() -> None:
    """The first call takes seconds, and a quarter longer if the garbage collector runs."""
    with LOCK:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            _batch_definition()
        finally:
            if was_collecting:
                gc.enable()


def validate(gate: str, expectations: Sequence[Expectation], measures: Measures) -> list[Verdict]:
    """A verdict per expectation.

    Great Expectations takes 15 ms for each one, however few the rows. Most checks have the same bounds, so their
    measures are judged as one column, and each check is given back its own unexpected rows. A check with no rows has
    none out of bounds.
    """
    groups: dict[str, list[int]] = {}
    for position, each in enumerate(expectations):
        if len(measures[each.check]) or not each.bounds_on_each_row:
            groups.setdefault(each.bounds_on_each_row or str(position), []).append(position)
    columns = [np.concatenate([measures[expectations[at].check] for at in group]) for group in groups.values()]
    asked = _ask(gate, [expectations[group[0]] for group in groups.values()], columns) if groups else []
    verdicts = dict.fromkeys(range(len(expectations)), Verdict(True))
    for group, verdict in zip(groups.values(), asked, strict=True):
        start = 0
        for position in group:
            end = start + len(measures[expectations[position].check])
            own = [row - start for row in verdict.unexpected if start <= row < end]
            is_split = len(group) > 1 and verdict.unexpected
            verdicts[position], start = Verdict(not own, own) if is_split else verdict, end
    return list(verdicts.values())


def _ask(gate: str, expectations: Sequence[Expectation], columns: Sequence[npt.NDArray[np.float64]]) -> list[Verdict]:
    """Validates one frame with a column for each expectation, padded with nulls."""
    import pandas as pd

    names = [f"{each.check}_{position}" for position, each in enumerate(expectations)]
    frame = pd.DataFrame(
        {name: pd.Series(column, dtype="float64") for name, column in zip(names, columns, strict=True)}
    )
    configs = [
        each.config | {"kwargs": each.config["kwargs"] | {"column": name}, "meta": {"name": name}}
        for name, each in zip(names, expectations, strict=True)
    ]
    with LOCK:
        batch = _batch_definition().get_batch({"dataframe": frame})
        outcome = batch.validate(
            great_expectations().ExpectationSuite(name=gate, expectations=configs),
            result_format={"result_format": "COMPLETE", "partial_unexpected_count": 0},
        )
    results = {result.expectation_config.meta["name"]: result for result in outcome.results}
    return [_verdict(results.get(name)) for name in names]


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
    gx = great_expectations()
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
