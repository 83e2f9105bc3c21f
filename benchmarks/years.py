"""A small market, settled night after night: what six years of earlier days cost, and what a backfill does."""

import shutil
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb

import settlement
from benchmarks.market_day import write_day
from benchmarks.measure import ROUNDS, Figure, ratio, seconds, settle
from settlement.intake.appending import append_files
from settlement.readers.naming import find_files
from settlement.store.store import Store
from tests.support.long_history import repeat_day

DAYS = 2300  # The EIS market is no older.

_SMALL = {"resources": 10, "loads": 3}
_MONTH, _LAST_DAY = date(2013, 6, 1), date(2013, 6, 30)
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


def _with_history(model: Path, root: Path, days: int) -> Path:
    """Each earlier day repeats the model's records and files, since settling them would take an hour."""
    store = repeat_day(model, root, days, with_own_files=True)
    for folder in store.history().folders.values():
        (root / folder).mkdir(parents=True)
    settlement.status(store=root)
    return root


def _query_month(store: Path) -> None:
    with duckdb.connect(store / "warehouse.duckdb", read_only=True) as warehouse:
        if not warehouse.sql(_MONTH_QUERY).to_arrow_table().num_rows:
            raise SystemExit("The month's query found nothing.")


def years(scratch: Path) -> Iterator[Figure]:
    _ingest_each(model := scratch / "model", [_LAST_DAY])
    settlement.run(_LAST_DAY, store=model)
    settlement.invoice(store=model)
    old, new = (_with_history(model, scratch / f"{days}-days", days) for days in (DAYS, 30))

    def night(store: Path, day: date) -> None:
        settle("ingest", scratch / str(day), "--store", store)
        settle("run", day, "--store", store)

    nights, firsts, repeats = [], [], []
    for day in _days(_LAST_DAY + timedelta(1), ROUNDS):
        write_day(scratch / str(day), day, **_SMALL)
        nights.append((seconds(night, old, day), seconds(night, new, day)))
        for rounds in (firsts, repeats):
            rounds.append((seconds(settle, "status", "--store", old), seconds(settle, "status", "--store", new)))
    yield ratio(f"a night's `ingest` and `run`, after {DAYS:,} days against 30", 1.1, nights)
    yield ratio("`status` after that night, likewise", None, firsts)
    yield ratio("`status` again, likewise", None, repeats)

    rounds = [(seconds(_query_month, old), seconds(_query_month, new)) for _ in range(3 * ROUNDS)]
    yield ratio("a participant's month from that warehouse, against one with only that month", None, rounds)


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
