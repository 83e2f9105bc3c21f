"""Has Great Expectations validate a table, as a batch of its own."""

import gc
import logging
import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from settlement.rules.suites import BETWEEN, MEASURE, NO_ROWS, Config, Expectation

# Great Expectations keeps its context in a global.
LOCK = threading.Lock()
_PROGRESS_LOCK = threading.RLock()
_MACHINE_FAILURE = re.compile(r"^[\w.]*(MemoryError|OSError)\b", re.MULTILINE)
_PASSED_BY_NO_ROWS = (BETWEEN, "expect_column_values_to_be_in_set")
# The kinds whose numbers are in the unit of their column, as opposed to counts, lengths and shares.
_IN_ITS_UNIT = re.compile(
    r"_(values|min|max|mean|median|sum|stdev|most_common_value)_to_.*(between|set)$|multicolumn_sum"
)
_CENTS = "{}_cents"
_RESULT_KEYS = ("observed_value", "element_count", "unexpected_count", "unexpected_percent", "missing_count")


@dataclass(frozen=True)
class Verdict:
    """`unexpected` has the positions of the failing rows, and `result` the figures that the library gave."""

    success: bool
    unexpected: Sequence[int] = ()
    result: Mapping[str, Any] = field(default_factory=dict)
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


def validate(table: pa.Table, expectations: Sequence[Expectation]) -> list[Verdict]:
    """A verdict per expectation. Money is given as whole cents, since the library would add decimals up as floats."""
    for name in (name for each in expectations for name in each.columns if name not in table.column_names):
        cause = f"{expectations[0].table} has no column {name}; it has {', '.join(table.column_names)}"
        return [Verdict(False, error=cause)] * len(expectations)
    if not table.num_rows and all(map(_needs_no_rows_judged, expectations)):  # Most checks, and each takes 20 ms.
        return [Verdict(True, result={"observed_value": 0})] * len(expectations)
    is_whole = any("row_condition" in x.config["kwargs"] or "table_column" in x.config["type"] for x in expectations)
    named = dict.fromkeys(name for each in expectations for name in each.columns)
    table = table if is_whole else table.select(list(named) or table.column_names[:1])
    money = {x.name for x in table.schema if pa.types.is_decimal(x.type) and (x.type.scale == 2 or x.name == "amount")}
    money -= {MEASURE}
    columns = {name: _as_numbers(table[name], is_money=name in money) for name in table.column_names}
    renamed = {_CENTS.format(name) if name in money else name: values for name, values in columns.items()}
    frame = pa.table(renamed).to_pandas(integer_object_nulls=True)
    configs = [
        {"type": each.config["type"], "kwargs": _in_cents(each, money), "meta": {"position": position}}
        for position, each in enumerate(expectations)
    ]
    with LOCK:
        outcome = (
            _batch_definition()
            .get_batch({"dataframe": frame})
            .validate(
                great_expectations().ExpectationSuite(name=expectations[0].table, expectations=configs),
                result_format={"result_format": "COMPLETE", "partial_unexpected_count": 0},
            )
        )
    results = {result.expectation_config.meta["position"]: result for result in outcome.results}
    # The library drops an expectation that repeats another.
    first = [[(x["type"], x["kwargs"]) for x in configs].index((each["type"], each["kwargs"])) for each in configs]
    return [_verdict(results.get(position, results.get(same))) for position, same in enumerate(first)]


def _needs_no_rows_judged(expectation: Expectation) -> bool:
    config = expectation.config
    is_of_a_check = expectation.table == expectation.check and config["kwargs"].keys() <= {
        *("column", "min_value", "max_value", "value_set")
    }
    return config.items() >= NO_ROWS.items() or (is_of_a_check and config["type"] in _PASSED_BY_NO_ROWS)


def _as_numbers(values: pa.ChunkedArray, *, is_money: bool) -> Any:
    """Any other decimal becomes the float that its text would, so that it equals a bound that is written alike."""
    if is_money:
        return pc.round(pc.multiply(values.cast(pa.decimal256(60, values.type.scale)), Decimal(100))).cast(pa.int64())
    return values.cast(pa.string()).cast(pa.float64()) if pa.types.is_decimal(values.type) else values


def _in_cents(expectation: Expectation, money: set[str]) -> Config:
    def renamed(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(renamed, given))
        return _CENTS.format(given) if given in money else given

    def scaled(given: Any) -> Any:
        if isinstance(given, list):
            return list(map(scaled, given))
        cents = None if given is None else Decimal(str(given)) * 100
        return cents if cents is None else int(cents) if cents == int(cents) else float(cents)

    kwargs = {key: renamed(x) if key.startswith("column") else x for key, x in expectation.config["kwargs"].items()}
    if money & {*expectation.columns} and _IN_ITS_UNIT.search(expectation.config["type"]):
        kwargs |= {
            key: scaled(kwargs[key]) for key in kwargs.keys() & {"min_value", "max_value", "value_set", "sum_total"}
        }
        if "quantile_ranges" in kwargs:
            kwargs["quantile_ranges"] = (ranges := kwargs["quantile_ranges"]) | {
                "value_ranges": scaled(ranges["value_ranges"])
            }
    return kwargs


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
    figures = {key: result.result[key] for key in _RESULT_KEYS if result.result.get(key) is not None}
    return Verdict(bool(result.success), result.result.get("unexpected_index_list", ()), figures)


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
