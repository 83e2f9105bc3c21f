"""Times work against a baseline, in alternating rounds of one run, so that the machine's mood cancels out."""

import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import duckdb

from settlement.common.database import literal

ROUNDS = 7
# Stores that take minutes to make are kept here for the next time.
KEPT = Path(__file__).parents[1] / ".bench"


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    target: float | None
    basis: str

    def __str__(self) -> str:
        verdict = "" if self.target is None else f"{self.target:g}: {'met' if self.value <= self.target else 'MISSED'}"
        return f"| {self.what} | {self.value:.2f} | {verdict} | {self.basis} |"


def ratio(what: str, target: float | None, rounds: Iterable[tuple[float, float]]) -> Figure:
    """`rounds` are the seconds of the work and of its baseline."""
    work, baseline = zip(*rounds, strict=True)
    value = median(own / other for own, other in zip(work, baseline, strict=True))
    return Figure(what, value, target, f"{median(work):.3g} s against {median(baseline):.3g} s")


def seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def python(*words: object) -> None:
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)


def settle(*words: object) -> None:
    python("-m", "settlement", *words)


def apart(work: Callable[..., Any], *arguments: object) -> Any:
    """In a new process, so that its memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *arguments).result()


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def megabytes_in(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def plain_copy(inputs: Path, out: Path) -> None:
    out.mkdir(exist_ok=True)
    with duckdb.connect() as connection:
        for path in sorted(inputs.iterdir()):
            connection.execute(f"copy (from read_csv({literal(path)})) to {literal(out / f'{path.stem}.parquet')}")
