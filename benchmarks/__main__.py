"""Prints the figures of docs/performance.md. Name some parts to run only those."""

import compileall
import sys
import tempfile
from pathlib import Path

import duckdb

import settlement
from benchmarks.accounts import accounts
from benchmarks.bucket import bucket
from benchmarks.days import causes, commands, days, floats, larger
from benchmarks.faults import faults
from benchmarks.historian import historian
from benchmarks.measure import KEPT
from benchmarks.month import charts, console, look_back
from benchmarks.own_bill import own_bill
from benchmarks.processes import cold, nightly
from benchmarks.ranges import ranges
from benchmarks.transmission import transmission
from benchmarks.years import backfill, years
from settlement.common.database import usable_cores

_WHOLE_PROCESSES = (cold, look_back, nightly, commands, years, accounts, bucket)
PARTS = {
    part.__name__: part
    for part in (
        *_WHOLE_PROCESSES,
        console,
        charts,
        days,
        ranges,
        transmission,
        causes,
        floats,
        larger,
        historian,
        own_bill,
        backfill,
        faults,
    )
}
# Timings on a shared machine wander, so only a figure this far past its target fails the command.
FAILING_MULTIPLE = 2


def main(names: list[str]) -> int:
    compileall.compile_dir(Path(settlement.__file__).parent, quiet=1)  # As an installed package is.
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    print(f"{usable_cores()} cores, Python {sys.version.split()[0]}, DuckDB {duckdb.__version__}\n")
    print("| What | Figure | Target | From |\n|---|--:|---|---|")
    failed = False
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=KEPT) as scratch:
        for name in names or PARTS:
            for figure in PARTS[name](Path(scratch)):
                print(figure, flush=True)
                failed |= figure.target is not None and figure.value > FAILING_MULTIPLE * figure.target
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
