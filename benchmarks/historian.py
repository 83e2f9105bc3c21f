"""A day of 4-second telemetry for 100 resources, loaded through its source's description."""

from collections.abc import Iterator
from pathlib import Path

import duckdb

import settlement
from benchmarks.measure import Figure, apart, peak_gigabytes, plain_copy, ratio, seconds
from settlement.common.database import literal

_DESCRIPTION = """
[ingest.sources.historian]
files = "scada_*.csv"
feed = "telemetry"
unit = "kW"
seconds = 4
columns = { Tag = "location", Stamp = "interval_end", Value = "mw" }
"""
_SAMPLES = """
    select 'UNIT_' || unit as "Tag", timestamp '2013-06-12' + to_seconds(4 * sample) as "Stamp",
        (hash(unit, sample) % 5000000)::decimal(9, 0) * 0.01 as "Value", if(sample % 997 = 0, 'Bad', 'Good') as "Status"
    from range(1, 21601) as samples (sample), range(100) as units (unit)
    order by sample, unit
"""


def _write(path: Path) -> None:
    path.parent.mkdir()
    duckdb.execute(f"copy ({_SAMPLES}) to {literal(path)}")


def _load(inputs: Path, scratch: Path) -> list[Figure]:
    rounds = []
    for number in range(3):
        store = settlement.init(scratch / f"historian-{number}")
        with (store / "settlement.toml").open("a", encoding="utf-8") as settings:
            settings.write(_DESCRIPTION)
        rounds.append((seconds(settlement.ingest, inputs, store=store), seconds(plain_copy, inputs, scratch / "copy")))
    return [
        ratio("4-second telemetry: ingest, against a plain copy", None, rounds),
        Figure("4-second telemetry: peak GB", peak_gigabytes(), 1.5, "2,160,000 rows"),
    ]


def historian(scratch: Path) -> Iterator[Figure]:
    apart(_write, scratch / "scada" / "scada_2013-06-12.csv")
    yield from apart(_load, scratch / "scada", scratch)
