"""Whole processes, as people and Airflow run them. Each one starts cold."""

import os
import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import settlement
from benchmarks.days import MARKETS, inputs_of
from benchmarks.market_day import EIS_DAY
from benchmarks.measure import Figure, megabytes_in, python, ratio, seconds, settle
from deploy.components import Airflow, free_port


def copy_of(store: Path, target: Path) -> Path:
    """No file of a store is ever changed in place, so links will do."""
    shutil.rmtree(target, ignore_errors=True)
    return settlement.init(shutil.copytree(store, target, copy_function=os.link))


def cold(scratch: Path) -> Iterator[Figure]:
    store = scratch / "cold"
    for name, day in MARKETS.items():
        inputs, ingests, runs = inputs_of(scratch, day), [], []
        for _ in range(3):
            shutil.rmtree(store, ignore_errors=True)
            baseline = seconds(python, "-c", "import great_expectations")
            ingests.append((seconds(settle, "ingest", inputs, "--store", settlement.init(store)), baseline))
            runs.append((seconds(settle, "run", day, "--store", store), baseline))
        yield ratio(f"{name}: cold `run`, against importing Great Expectations", 1.3 if day == EIS_DAY else None, runs)
        yield ratio(f"{name}: cold `ingest`, likewise", None, ingests)
        log, files = megabytes_in(store / "log"), megabytes_in(inputs)
        yield Figure(
            f"{name}: the log, against its CSV files", log / files, 0.4, f"{log:.0f} MB against {files:.0f} MB"
        )


def nightly(scratch: Path) -> Iterator[Figure]:
    """On a running Airflow with its local executor, from the trigger until the run has succeeded."""
    inputs, rounds = inputs_of(scratch, EIS_DAY), []
    with Airflow(scratch / "airflow", free_port()) as airflow:
        settlement.init(airflow.store)
        airflow.start_core()
        _night(airflow, None)  # A DAG runs once as soon as it is unpaused.
        for _ in range(3):
            shutil.rmtree(airflow.inbox / "processed", ignore_errors=True)
            for store in (airflow.store, scratch / "by-hand"):
                shutil.rmtree(store, ignore_errors=True)
                settlement.init(store)
            for path in inputs.iterdir():
                os.utime(shutil.copy(path, airflow.inbox), (0, 0))  # Old enough to be finished.
            by_hand = seconds(settle, "ingest", inputs, "--store", store) + seconds(
                settle, "run", EIS_DAY, "--store", store
            )
            rounds.append((seconds(_night, airflow, EIS_DAY), by_hand))
    yield ratio("EIS: the nightly DAG, against cold `ingest` and `run`", 2.5, rounds)


def _night(airflow: Airflow, day: date | None) -> None:
    run = airflow.trigger("settlement_nightly")
    airflow.wait_for("the night", lambda: airflow.call("GET", run)["state"] in ("success", "failed"))
    if day and not (airflow.store / "statements" / str(day) / "v1").is_dir():
        raise SystemExit(f"The DAG did not publish {day}.")
