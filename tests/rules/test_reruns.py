"""A rerun stores only what differs from the version before. That must never show in what it gives."""

import random

import pytest

import settlement
from settlement.rules.files import BUILT_IN
from settlement.runs import table_writer
from settlement.store.events import Run
from settlement.store.store import Store
from tests.support.market import marketplace, meter_of_l, overrun
from tests.support.shell import CONFIRMED, Shell

# The checks that look at earlier versions, which a run from nothing does not have.
OF_CORRECTIONS = "'suspect_value', 'unusual_total'"


def with_awards():
    return marketplace().resource().award("G", 90)


def correct(market, chance):
    """Changes a few rows of one feed. It returns the feed, with all of its rows as they now are."""
    feed = chance.choice(["meter", "telemetry", "dispatch", "prices", "schedules", "resource_plans"])
    column = next(name for name in ("mwh", "mw", "price", "max_mw") if name in next(iter(market.rows[feed].values())))
    for row in chance.sample(list(market.rows[feed].values()), 3):
        row[column] += chance.randrange(-9, 10)
    if feed in ("telemetry", "schedules"):
        chance.choice(list(market.rows[feed].values()))["deleted"] = "true"
    return feed


@pytest.mark.long
@pytest.mark.parametrize(("make", "seed"), [(overrun, 1), (with_awards, 3)])
def test_a_rerun_equals_a_run_from_nothing(settle, tmp_path, monkeypatch, make, seed):
    monkeypatch.setattr(table_writer, "MIN_PATCHED_BYTES", 0)
    monkeypatch.setattr(table_writer, "MIN_SAVING", 0)
    market, chance = make(), random.Random(seed)
    day = market.day.date
    determinants = {name for name, table in BUILT_IN.tables.items() if table.section == "determinants"}
    settle("ingest", market.write(tmp_path / "first"))
    settle("run", day, *CONFIRMED)
    for step, stage in enumerate(("S53", "S120", "resettlement")):
        feed = correct(market, chance)
        settle("ingest", market.write(tmp_path / str(step)) / f"{feed}.csv")
        settle("run", day, "--stage", stage, *CONFIRMED)
        [run] = Store.open(settle.store).history().of_kind(Run)[-1:]
        fresh = Shell(tmp_path / f"fresh-{step}")
        fresh("ingest", tmp_path / str(step))
        fresh("run", day, *CONFIRMED)
        queries = [
            f"from {file.table}" for file in run.files if file.table in determinants or file.table.endswith("_shares")
        ]
        queries += [
            "select * exclude (version) from charges",
            f"select gate, check_name, outcome from gate_results where check_name not in ({OF_CORRECTIONS}) "
            "qualify event = max(event) over ()",
        ]
        for query in (f"{each} order by all" for each in queries):
            assert settlement.sql(query, store=settle.store) == settlement.sql(query, store=fresh.store), query
    assert any(file.patches for run in Store.open(settle.store).history().of_kind(Run) for file in run.files)
    settle("verify", "--replay")


def test_a_corrected_meter_stores_no_hourly_price_and_no_deviation_again(settle, ingest):
    ingest(overrun())
    settle("run", "2013-06-12")
    ingest(meter=meter_of_l(290))
    settle("run", "2013-06-12")
    first, second = Store.open(settle.store).history().of_kind(Run)
    shared = {file.table for file in second.files if file in first.files}
    assert shared >= {"hourly_prices", "interval_deviations", "hourly_deviations"} and "hourly_quantities" not in shared
