"""How many planted faults the validation catches in real data, and how often it blocks or holds the data as they are.

Each true day of a load or a generator becomes a location of its own, once as it is and once with each fault, so that
one run judges them all. The data are not part of this repository.
"""

import csv
import gzip
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from statistics import median
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet

import settlement
from benchmarks.measure import Figure
from settlement.rules.calendar import HOUR, OperatingDay, day_of_period
from settlement.runs.steps import Request, Settling
from settlement.store.store import Store

SHARED = Path(__file__).parents[2] / "shared"
_DAY = OperatingDay(date(2013, 6, 26), ZoneInfo("America/Chicago"))
_EARLIER_DAYS = 14
_TRUE = "as it is"
_OUTCOMES = """
    select subject, case when bool_or(is_blocking) then 'blocked' when bool_or(is_holding) then 'held' else 'warned' end
    from suspect_values group by subject
"""
# Each takes the day's hours, those of the day before, and another location's.
FAULTS = {
    _TRUE: lambda day, before, other: day,
    **{
        f"times {times:g}": lambda day, before, other, times=times: [each * times for each in day]
        for times in (1.09, 1.3, 2, 3, 10, 1000, 0.5, 0.001, -1)
    },
    "zeros for six hours": lambda day, before, other: [*day[:10], *[0] * 6, *day[16:]],
    "stuck from 06:00": lambda day, before, other: [*day[:6], *[day[5]] * 18],
    "one hour times 10": lambda day, before, other: [*day[:13], day[13] * 10, *day[14:]],
    "a running total": lambda day, before, other: [sum(day[: hour + 1]) for hour in range(24)],
    "swapped with another": lambda day, before, other: other,
    "shifted by an hour": lambda day, before, other: [before[-1], *day[:-1]],
    "yesterday's values": lambda day, before, other: before,
}


def faults(scratch: Path) -> Iterator[Figure]:
    """The bounds were set on the first half of each load's days, so the figures are for the second."""
    if not (SHARED / "loads").is_dir():
        raise SystemExit(f"The real loads and cases are not in {SHARED}.")
    for name, judged in (
        ("Zones", judge_loads(scratch / "zones", "meter", 300)),
        ("Steel plant", judge_loads(scratch / "steel", "steel_plant", 300)),
        ("Generators", judge_generators(scratch / "fleet")),
    ):
        for fault in FAULTS:
            if total := (counts := judged[fault]).total():
                source = (
                    f"{counts['blocked']} blocked, {counts['held']} held and {counts['warned']} warned of, in {total:,}"
                )
                stopped = (counts["blocked"] + counts["held"]) / total
                yield Figure(f"{name}, {fault}: share stopped", stopped, 0.05 if fault == _TRUE else None, source)


def judge_loads(folder: Path, file: str, with_faults: int, half: int = 2) -> dict[str, Counter]:
    """Each day of that half with its 14 earlier ones, and a sample of its working days with each fault.

    A load's recent days are its only reference. A day is idle if it takes under half of the median day's energy.
    """
    loads = defaultdict(lambda: defaultdict(list))
    with gzip.open(SHARED / f"loads/{file}.csv.gz", "rt") as rows:
        for row in csv.DictReader(rows):
            day = day_of_period(datetime.fromisoformat(row["hour_end"]), _DAY.zone)
            loads[row["location"]][day].append(float(row["mwh"]))
    series = [[[*hours, hours[-1]][:24] for hours in days.values()] for days in loads.values()]
    middles = [median(map(sum, days)) for days in series]
    windows = [
        (load, end)
        for load, days in enumerate(series)
        for end in range(_EARLIER_DAYS, len(days))
        if (2 * end >= len(days)) == (half == 2)
    ]
    working = [(load, end) for load, end in windows if 2 * sum(series[load][end]) >= middles[load]]
    sample, meter = set(random.Random(1).sample(working, min(with_faults, len(working)))), {}
    for load, end in windows:
        *earlier, day = series[load][end - _EARLIER_DAYS : end + 1]
        for fault in FAULTS if (load, end) in sample else [_TRUE]:
            if (hours := FAULTS[fault](day, earlier[-1], series[load - 1][end])) != day or fault == _TRUE:
                meter[f"{fault}|{load}|{end}"] = [value for each in (*earlier, hours) for value in each]
    locations = [{"location": name, "participant": "P", "kind": "load", "price_node": "N"} for name in meter]
    return _judge(folder, meter, {"locations": locations})


def judge_generators(folder: Path) -> dict[str, Counter]:
    """Each day on which a generator made 100 MWh or more, with a fault in its meter. It keeps all its other feeds."""
    meter, feeds = {}, defaultdict(list)
    for case in ("eis-real-fleet", "eis-real-days"):
        rows = {
            name: _by_day(SHARED / "cases" / case / "inputs", name)
            for name in ("telemetry", "dispatch", "resource_plans")
        }
        metered = _by_day(SHARED / "cases" / case / "inputs", "meter")
        days = {
            key: [float(row["mwh"]) for row in metered[key]]
            for key in rows["resource_plans"]
            if len(metered[key]) == 24
        }
        running = {key: hours for key, hours in days.items() if sum(hours) >= 100}
        for at, (key, hours) in enumerate(running.items()):
            before = days.get((key[0], key[1] - HOUR * 24), hours)
            for fault, plant in FAULTS.items():
                if (planted := plant(hours, before, [*running.values()][at - 1])) != hours or fault == _TRUE:
                    meter[name := f"{fault}|{key}"] = planted
                    feeds["locations"].append(
                        {"location": name, "participant": "P", "kind": "resource", "price_node": "N"}
                    )
                    for feed, by_day in rows.items():
                        feeds[feed] += [row | {"location": name} for row in by_day[key]]
    return _judge(folder, meter, feeds)


def _by_day(inputs: Path, feed: str) -> dict[tuple[str, date], list[dict[str, str]]]:
    """The rows by location and day, each moved to the day that is judged."""
    found, [path] = defaultdict(list), inputs.glob(f"{feed}.csv*")
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        for row in csv.DictReader(file):
            period = "hour_end" if "hour_end" in row else "interval_end"
            day = day_of_period(end := datetime.fromisoformat(row[period]), _DAY.zone)
            found[row["location"], day].append(row | {period: (end + (_DAY.date - day)).isoformat()})
    return found


def _judge(folder: Path, meter: dict[str, list[float]], feeds: dict[str, list[dict[str, str]]]) -> dict[str, Counter]:
    """`meter` has each location's hours up to the day's end. Energy is priced at 40."""
    (inputs := folder / "inputs").mkdir(parents=True)
    ends = [_DAY.end - HOUR * back for back in range(len(next(iter(meter.values()))))][::-1]
    columns = {"location": [name for name in meter for _ in ends], "hour_end": ends * len(meter)}
    tables = {name: pa.Table.from_pylist(rows) for name, rows in feeds.items()}
    tables["meter"] = pa.table(columns | {"mwh": [f"{value:.3f}" for hours in meter.values() for value in hours]})
    intervals = [_DAY.start + HOUR / 12 * (at + 1) for at in range(288)]
    tables["prices"] = pa.table({"node": ["N"] * 288, "interval_end": intervals, "price": [40] * 288})
    for name, table in tables.items():
        pyarrow.parquet.write_table(table, inputs / f"{name}.parquet")
    # A running total is to be caught here, and not already by the reader.
    with (settlement.init(folder / "store") / "settlement.toml").open("a") as settings:
        settings.write('[ingest.sources.meter]\nfiles = "meter.parquet"\nreadings = "period"\n')
    settlement.ingest(inputs, store=folder / "store")
    store = Store.open(folder / "store")
    with Settling(store, Request(_DAY.date)) as settling:
        # These locations are no neighbours, and make no market.
        settling.builder.build(["load_shapes", "market_shift"])
        settling.builder.provide("market_shift", "from market_shift where false")
        settling.builder.provide("neighbouring_loads", "from load_shapes where false")
        found = dict(settling.builder.query(_OUTCOMES).fetchall())
    judged = defaultdict(Counter)
    for name in meter:
        judged[name.partition("|")[0]][found.get(name, "passed")] += 1
    return judged
