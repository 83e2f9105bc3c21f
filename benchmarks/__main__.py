"""Times ingest plus run against a plain DuckDB copy of the same CSV files to Parquet, in one warm process."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from statistics import median

import duckdb

import settlement
from benchmarks.market_day import EIS_DAY, MARKETPLACE_DAY
from settlement.database import literal

ROUNDS = 7
MOST_TIMES_A_COPY = 8
MOST_GIGABYTES = 2


def seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def plain_copy(inputs: Path, out: Path) -> None:
    out.mkdir()
    with duckdb.connect() as connection:
        for path in sorted(inputs.iterdir()):
            connection.execute(f"copy (from read_csv({literal(path)})) to {literal(out / f'{path.stem}.parquet')}")


def publish(day: date, store: Path) -> None:
    [result] = settlement.run(day, store=store)
    if result.outcome != "published":
        sys.exit(f"The benchmark's day was {result.outcome}: {result.checks}")


def measure(name: str, day: date, scratch: Path) -> float:
    inputs = scratch / "inputs"
    # In another process, so that making the files does not count towards peak memory.
    script = "import sys, datetime, pathlib, benchmarks.market_day as m;"
    script += "print(m.write_day(pathlib.Path(sys.argv[1]), datetime.date.fromisoformat(sys.argv[2])))"
    rows = int(subprocess.check_output([sys.executable, "-c", script, inputs, str(day)]))
    rounds = []
    for number in range(ROUNDS + 1):
        store = scratch / f"store-{number}"
        copy = seconds(plain_copy, inputs, scratch / f"copy-{number}")
        rounds.append((copy, seconds(settlement.ingest, inputs, store=store), seconds(publish, day, store)))
    del rounds[0]  # It warmed the process.
    copy, ingest, run = map(median, zip(*rounds, strict=True))
    ratio = median((ingest + run) / copy for copy, ingest, run in rounds)
    print(f"{name}, {rows:,} rows: copy {copy:.2f} s, ingest {ingest:.2f} s, run {run:.2f} s")
    print(f"  ingest plus run is {ratio:.1f} times the copy (median of {ROUNDS}; limit {MOST_TIMES_A_COPY})")
    return ratio


def main() -> int:
    print(f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, DuckDB {duckdb.__version__}")
    ratios = []
    for name, day in {"EIS day": EIS_DAY, "Marketplace day": MARKETPLACE_DAY}.items():
        with tempfile.TemporaryDirectory() as scratch:
            ratios.append(measure(name, day, Path(scratch)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"peak memory {peak:.2f} GB (limit {MOST_GIGABYTES})")
    return int(max(ratios) > MOST_TIMES_A_COPY or peak > MOST_GIGABYTES)


if __name__ == "__main__":
    sys.exit(main())
