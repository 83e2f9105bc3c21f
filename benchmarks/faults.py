"""How many planted faults the validation catches in real data, and how often it blocks the data as they are.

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
# Each takes the day's hours, those of the day before, and another location's.
FAULTS = {
    _TRUE: lambda day, before, other: day,
    **{
        f"times {times:g}": lambda day, before, other, times=times: [each * times for each in day]
        for times in (2, 3, 10, 1000, 0.5, 0.001, -1)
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
    if not (SHARED / "loads").is_dir():
        raise SystemExit(f"The real loads and cases are not in {SHARED}.")
    for name, judged in (
        ("Loads", judge_loads(scratch / "loads", 400)),
        ("Generators", judge_generators(scratch / "fleet")),
    ):
        for fault in FAULTS:
            if total := (counts := judged[fault]).total():
                source = f"{counts['blocked']} blocked and {counts['warned']} warned of, in {total:,}"
                yield Figure(f"{name}, {fault}: share blocked", counts["blocked"] / total, None, source)


def judge_loads(folder: Path, with_faults: int) -> dict[str, Counter]:
    """Every day with 14 before it, and a sample of them with each fault. A load's recent days are its only witness."""
    zones = defaultdict(lambda: defaultdict(list))
    with gzip.open(SHARED / "loads/meter.csv.gz", "rt") as file:
        for row in csv.DictReader(file):
            zones[row["location"]][day_of_period(datetime.fromisoformat(row["hour_end"]), _DAY.zone)].append(
                float(row["mwh"])
            )
    series = [[[*hours, hours[-1]][:24] for hours in days.values()] for days in zones.values()]
    windows = [(zone, end) for zone, days in enumerate(series) for end in range(_EARLIER_DAYS, len(days))]
    sample, meter = set(random.Random(1).sample(windows, with_faults)), {}
    for zone, end in windows:
        *earlier, day = series[zone][end - _EARLIER_DAYS : end + 1]
        for fault in FAULTS if (zone, end) in sample else [_TRUE]:
            hours = FAULTS[fault](day, earlier[-1], series[zone - 1][end])
            meter[f"{fault}|{zone}|{end}"] = [value for each in (*earlier, hours) for value in each]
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
        found = dict(
            settling.builder.query("select subject, bool_or(is_blocking) from suspect_values group by all").fetchall()
        )
    judged = defaultdict(Counter)
    for name in meter:
        judged[name.partition("|")[0]][{True: "blocked", False: "warned", None: "passed"}[found.get(name)]] += 1
    return judged
