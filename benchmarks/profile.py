"""Where the processor's time goes when a day of SPP's size is rerun after one meter row is corrected."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.days import MARKETS, inputs_of, publish
from settlement.common.builder import Builder
from settlement.runs import gate, steps, table_writer
from settlement.warehouse import derived

STAGES = {
    "feeds and rules": (Builder, "_create"),
    "checks' SQL": (gate, "_measure"),
    "Great Expectations": (gate, "validate"),
    "digest of the lines": (steps, "digest_of_lines"),
    "writing Parquet": (table_writer, "keep_table"),
    "statements": (derived, "documents_of"),
    "warehouse": (derived, "revised_warehouse"),
}


def _at_once(_: object, work: Callable[..., Any], *arguments: object, **options: object) -> Future[Any]:
    """Stands in for the thread pools, so that stages do not overlap and their times add up."""
    done: Future[Any] = Future()
    done.set_result(work(*arguments, **options))
    return done


def profile(work: Callable[[], object]) -> Counter[str]:
    spent: Counter[str] = Counter()

    def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: object, **options: object) -> Any:
            start = time.process_time() - spent.total()
            result = function(*arguments, **options)
            spent[stage] += time.process_time() - spent.total() - start
            return result

        return wrapper

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(Builder, "start", _at_once))
        patches.enter_context(
            mock.patch.object(derived, "ThreadPoolExecutor", type("Pool", (ThreadPoolExecutor,), {"submit": _at_once}))
        )
        for stage, (owner, name) in STAGES.items():
            patches.enter_context(mock.patch.object(owner, name, timed(stage, getattr(owner, name))))
        timed("the rest, with the ingest", work)()
    return spent


if __name__ == "__main__":
    for market, day in MARKETS.items():
        with tempfile.TemporaryDirectory() as scratch:
            store, correction = Path(scratch, "store"), Path(scratch, "meter.csv")
            publish(inputs_of(Path(scratch), day), day, store)
            correction.write_text(f"location,hour_end,mwh\nLOAD_1,{day} 12:00,500\n")
            spent = profile(partial(publish, correction, day, store))
        print(market, ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in spent.most_common()), sep=": ")
