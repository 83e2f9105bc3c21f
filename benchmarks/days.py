"""One day of SPP's size in each market: settled, corrected, made ten times larger, and looked at."""

import shutil
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from statistics import median

import duckdb

import settlement
from benchmarks.market_day import EIS_DAY, MARKETPLACE_DAY, RECENT_DAY, write_day
from benchmarks.measure import (
    ROUNDS,
    Figure,
    apart,
    megabytes_in,
    peak_gigabytes,
    plain_copy,
    python,
    ratio,
    seconds,
    settle,
)

MARKETS = {"EIS": EIS_DAY, "Marketplace": MARKETPLACE_DAY}
_RULEBOOKS = MARKETS | {"Marketplace 2025": RECENT_DAY}


def publish(inputs: Path, day: date, store: Path) -> None:
    settlement.ingest(inputs, store=store)
    [result] = settlement.run(day, store=store)
    if result.outcome != "published":
        raise SystemExit(f"The benchmark's day was {result.outcome}: {result.checks}")


def inputs_of(scratch: Path, day: date, size: int = 1) -> Path:
    folder = scratch / f"inputs-{day}-{size}"
    if not folder.exists():
        apart(write_day, folder, day, 1000 * size, 300 * size)
    return folder


def _settle_afresh(inputs: Path, day: date, store: Path) -> float:
    shutil.rmtree(store, ignore_errors=True)
    return seconds(publish, inputs, day, store)


def _day(scratch: Path, name: str, inputs: Path) -> list[Figure]:
    day, store, correction = _RULEBOOKS[name], scratch / "store", scratch / "meter.csv"
    correction.write_text(f"location,hour_end,mwh\nLOAD_1,{day} 12:00,500\n")
    firsts, reruns = [], []
    for _ in range(ROUNDS + 1):
        copy = seconds(plain_copy, inputs, scratch / "copy")
        firsts.append((_settle_afresh(inputs, day, store), copy))
        size, log = megabytes_in(store), megabytes_in(store / "log")
        reruns.append((seconds(publish, correction, day, store), copy))
    return [  # The first round warmed the process.
        ratio(f"{name}: ingest plus run, against a plain copy", None, firsts[1:]),
        ratio(f"{name}: one meter row corrected and rerun, against that copy", None, reruns[1:]),
        Figure(f"{name}: peak GB", peak_gigabytes(), 1.5, "over all those rounds"),
        Figure(f"{name}: MB stored for the day", size, None, f"{log:.0f} of them are the log"),
        Figure(f"{name}: MB more in the log for the rerun", megabytes_in(store / "log") - log, 2, ""),
        Figure(f"{name}: MB more in all, with the statements", megabytes_in(store) - size, None, ""),
    ]


def days(scratch: Path) -> Iterator[Figure]:
    for name, day in _RULEBOOKS.items():
        yield from apart(_day, scratch, name, inputs_of(scratch, day))


def _by_cause(scratch: Path, inputs: Path) -> list[Figure]:
    store, correction = scratch / "store", scratch / "meter.csv"
    _settle_afresh(inputs, EIS_DAY, store)
    rounds: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    for number in range(6):
        count = 1 + number % 2
        for load in range(count):
            correction.write_text(f"location,hour_end,mwh\nLOAD_{load},{EIS_DAY} 12:00,{500 + number}\n")
            settlement.ingest(correction, store=store)
        rerun = seconds(settlement.run, EIS_DAY, store=store)
        rounds[count].append((seconds(settlement.diff, EIS_DAY, by_cause=True, store=store), rerun))
    return [
        ratio("EIS: `diff --by-cause` with one cause, against a rerun", 2, rounds[1]),
        ratio("EIS: `diff --by-cause` with two causes, against a rerun", None, rounds[2]),
    ]


def causes(scratch: Path) -> Iterator[Figure]:
    yield from apart(_by_cause, scratch, inputs_of(scratch, EIS_DAY))


def floats(scratch: Path) -> Iterator[Figure]:
    from benchmarks.in_pandas import settle_in_floats

    inputs, store, out = inputs_of(scratch, EIS_DAY), scratch / "store", scratch / "floats.parquet"
    rounds = [
        (_settle_afresh(inputs, EIS_DAY, store), seconds(settle_in_floats, inputs, out)) for _ in range(ROUNDS + 1)
    ]
    yield ratio("EIS: ingest plus run, against pandas in floats", None, rounds[1:])
    with duckdb.connect() as connection:
        connection.register("exact", settlement.sql("from charges", store=store))
        connection.read_parquet(str(out)).create_view("floated")
        [(lines, off, largest)] = connection.sql("""
            select count(*), count(*) filter (gap > 0), max(gap) from (
                select abs(coalesce(exact.amount, 0) - coalesce(floated.amount::decimal(18, 2), 0)) as gap
                from exact full join floated using (location, hour_end, charge_type))
        """).fetchall()
    yield Figure("EIS: lines that pandas gets wrong", off, None, f"of {lines:,}, by up to ${largest}")


def _larger(scratch: Path, name: str, usual: Path, large: Path) -> list[Figure]:
    day, store = MARKETS[name], scratch / "store"
    _settle_afresh(usual, day, store)
    rounds = [
        (_settle_afresh(large, day, store), median(_settle_afresh(usual, day, store) for _ in range(3)))
        for _ in range(3)
    ]
    return [
        ratio(f"{name}: ten times the locations, against the usual day", 12, rounds),
        Figure(f"{name}: peak GB at ten times", peak_gigabytes(), 8, ""),
    ]


def larger(scratch: Path) -> Iterator[Figure]:
    for name, day in MARKETS.items():
        yield from apart(_larger, scratch, name, inputs_of(scratch, day), inputs_of(scratch, day, 10))


def commands(scratch: Path) -> Iterator[Figure]:
    store = scratch / "both"
    for day in MARKETS.values():
        publish(inputs_of(scratch, day), day, store)
    for what, words in {
        "`--help`": ["--help"],
        "`status`": ["status"],
        "`sql`, a total by participant": ["sql", "select participant, sum(amount) from charges group by all"],
        "`explain`, an EIS hour under OOME": ["explain", EIS_DAY, "GEN_20", "--hour", 14],
        "`explain`, a Marketplace hour made whole": ["explain", MARKETPLACE_DAY, "GEN_23", "--hour", 13],
    }.items():
        command, baseline = ("--store", store, *words), ("-c", "import duckdb, pyarrow")
        rounds = [(seconds(settle, *command), seconds(python, *baseline)) for _ in range(ROUNDS)]
        yield ratio(f"{what}, against importing DuckDB and Arrow", None, rounds)
