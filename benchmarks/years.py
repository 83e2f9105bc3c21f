"""A small market, settled night after night: what 1,000 earlier days cost, and what a backfill does."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb

import settlement
from benchmarks.market_day import write_day
from benchmarks.measure import KEPT, ROUNDS, Figure, ratio, seconds, settle
from benchmarks.processes import copy_of
from settlement.intake.ingest import append_files
from settlement.readers.naming import find_files
from settlement.store import Store

FIRST_DAY, DAYS = date(2011, 1, 1), 1000
KEPT_HISTORY = KEPT / f"{DAYS}-days"

_SMALL = {"resources": 10, "loads": 3}
_MONTH = date(2013, 6, 1)
_MONTH_QUERY = """
    select * from charges where participant = 'MP_1' and operating_day between '2013-06-01' and '2013-06-30'
"""


def _days(first: date, count: int) -> list[date]:
    return [first + timedelta(offset) for offset in range(count)]


def _ingest_each(store: Path, days: list[date]) -> None:
    """One event a day, as nights would make. Derived files are left to the run, to save time."""
    opened = Store.open(settlement.init(store))
    for day in days:
        with tempfile.TemporaryDirectory() as inputs:
            write_day(Path(inputs), day, **_SMALL)
            append_files(opened, find_files([Path(inputs)], outside=store)[0])


def _settle_each(store: Path, days: list[date]) -> Path:
    for start in range(0, len(days), 50):
        some = days[start : start + 50]
        _ingest_each(store, some)
        if {each.outcome for each in settlement.run(some[0], some[-1], store=store)} != {"published"}:
            raise SystemExit("A day of the benchmark's history was not published.")
        print(f"Settled {start + len(some)} of {len(days)} earlier days.", file=sys.stderr)
    return store


def _query_month(store: Path) -> None:
    with duckdb.connect(store / "warehouse.duckdb", read_only=True) as warehouse:
        if not warehouse.sql(_MONTH_QUERY).to_arrow_table().num_rows:
            raise SystemExit("The month's query found nothing.")


def years(scratch: Path) -> Iterator[Figure]:
    if not KEPT_HISTORY.exists():
        shutil.move(_settle_each(scratch / "history", _days(FIRST_DAY, DAYS)), KEPT_HISTORY)
    old, new = copy_of(KEPT_HISTORY, scratch / "old"), settlement.init(scratch / "new")

    def night(store: Path, day: date) -> None:
        settle("ingest", scratch / str(day), "--store", store)
        settle("run", day, "--store", store)

    nights, firsts, repeats = [], [], []
    for day in _days(FIRST_DAY + timedelta(DAYS), ROUNDS):
        write_day(scratch / str(day), day, **_SMALL)
        nights.append((seconds(night, old, day), seconds(night, new, day)))
        for rounds in (firsts, repeats):
            rounds.append((seconds(settle, "status", "--store", old), seconds(settle, "status", "--store", new)))
    yield ratio(f"a night's `ingest` and `run`, after {DAYS:,} days against none", 1.5, nights)
    yield ratio("`status` after that night, likewise", 1.5, firsts)
    yield ratio("`status` again, likewise", 1.5, repeats)

    month = _settle_each(scratch / "small-month", _days(_MONTH, 30))
    rounds = [(seconds(_query_month, old), seconds(_query_month, month)) for _ in range(3 * ROUNDS)]
    yield ratio("a participant's month from that warehouse, against one with only that month", 2, rounds)


def backfill(scratch: Path) -> Iterator[Figure]:
    days, ingested = _days(_MONTH, 30), scratch / "ingested"
    _ingest_each(ingested, days)
    settlement.run(days[0], store=shutil.copytree(ingested, scratch / "warming"))
    rounds = []
    for number in range(3):
        together, singly = (settlement.init(shutil.copytree(ingested, scratch / f"{each}-{number}")) for each in "ab")
        each_day = sum(seconds(settlement.run, day, store=singly) for day in days)
        rounds.append((seconds(settlement.run, days[0], days[-1], store=together), each_day))
    yield ratio("a 30-day `run --to`, against 30 warm single days", 1, rounds)
