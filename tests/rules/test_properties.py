import random
from collections import defaultdict

import pytest

from settlement.rules.files import BUILT_IN
from tests.support.market import Market, write_csv
from tests.support.shell import CONFIRMED


def unruly_market(seed, date):
    chance = random.Random(seed)

    def number(low, high):
        return f"{chance.uniform(low, high):.4f}"

    market = Market(date).load("M", number(1, 90)).register("TIE", "interface")
    for name in ("G1", "G2", "g3"):
        market.resource(name, resource_type=chance.choice(["generator", "intermittent"]))
        market.offer(name, shape=chance.choice(["slope", "block"]))
        for kind in ("oome", "curtailment", "manual"):
            start = chance.randrange(20)
            market.instruct(kind, f"{start}:07 to {start + 2}:33", name, mw=number(0, 200))
    market.event("congestion", "04:00 to 16:00").adjust("M", number(-900, 900), hour=chance.randint(1, 23))
    for feed, column, low, high in (
        ("prices", "price", -40, 200),
        ("telemetry", "mw", 0, 220),
        ("meter", "mwh", 1, 220),
        ("schedules", "mwh", 0, 200),
    ):
        for row in market.rows[feed].values():
            row[column] = number(low, high)
    statuses = next(list(each.choices) for each in BUILT_IN.feeds["resource_plans"].columns if each.name == "status")
    for row in market.rows["resource_plans"].values():
        row["status"] = chance.choice(statuses)
    return market.set("schedules", "TIE", "02:00 to 09:00", mwh=number(-50, 50))


@pytest.mark.parametrize("seed", range(6))
def test_every_hour_adds_up_to_nothing(settled, seed):
    day = settled(unruly_market(seed, ["2010-03-14", "2011-11-06", "2013-06-12"][seed % 3]))
    by_hour = defaultdict(list)
    for hour, amount in day.rows("charges", "epoch(hour_end), amount"):
        by_hour[hour].append(amount)
    assert len(by_hour) == len(day.market.day.hour_ends)
    assert {sum(amounts) for amounts in by_hour.values()} == {0}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in (1, 2))])
@pytest.mark.long
def test_row_order_and_splitting_files_change_nothing(settled, settle, tmp_path, seed):
    market, chance = unruly_market(seed, "2013-06-12"), random.Random(seed)
    for feed, keyed in market.rows.items():
        rows = chance.sample(list(keyed.values()), len(keyed))
        part_of_key = defaultdict(lambda: chance.randrange(4))
        parts = defaultdict(list)
        for row in rows:
            parts[part_of_key[tuple(row.get(name) for name in BUILT_IN.feeds[feed].key)]].append(row)
        for part, of_part in parts.items():
            (tmp_path / f"batch-{part % 2}").mkdir(exist_ok=True)
            write_csv(tmp_path / f"batch-{part % 2}" / f"{feed}_{part}.csv", of_part)
    for batch in chance.sample(["batch-0", "batch-1"], 2):
        settle("ingest", tmp_path / batch)
    settle("run", "2013-06-12", *CONFIRMED)

    columns = "location, epoch_ms(hour_end), charge_type, amount"
    whole = [tuple(map(str, row)) for row in settled(market).rows("charges", columns)]
    assert len(whole) > 200
    assert settle.sql(f"select {columns} from charges order by all") == whole
