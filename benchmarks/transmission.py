"""A month of transmission service of SPP's size, after eleven others, against two of its days."""

import json
from collections.abc import Iterator
from pathlib import Path

import duckdb

import settlement
from benchmarks.days import inputs_of
from benchmarks.market_day import MARKETPLACE_DAY
from benchmarks.measure import Figure, ratio, seconds
from settlement.common.database import literal

_ROUNDS = 3
# The last month also has the meters of 1,000 resources, which a month reads and does not use.
_FEEDS = {
    "locations": "select 'L' || n as location, 'P' || n % 100 as participant, 'load' as kind,"
    " if(n < 300, 'Z' || n % 17, null) as transmission_zone from range(1300) as each (n)",
    "meter": """
        select 'L' || n as location, hour_end, 50 + hash(n, hour_end) % 100 as mwh
        from range(1300) as each (n),
            range(timestamptz '2014-03-01 01:00', timestamptz '2015-03-01 01:00', interval 1 hour) as hours (hour_end)
        where n < 300 or hour_end > '2015-02-01'
    """,
    "revenue_requirements": "select 'Z' || n % 17 as zone, 'P' || n as participant, '2014-01-01' as effective_from,"
    " 10000000 + n as annual_amount from range(34) as each (n)",
    "transmission_rates": """
        select 'Z' || n as zone, 'non_firm' as firmness, increment, '2014-01-01' as effective_from, rate + n as rate
        from range(17) as each (n), (values ('hourly', 5), ('daily', 80), ('weekly', 400)) as rates (increment, rate)
    """,
    "reservations": """
        select 'R' || n as reservation_id, 'P' || n % 100 as participant, 'non_firm' as firmness,
            if(n % 2 = 0, 'hourly', 'daily') as increment, 'Z' || n % 17 as delivery, 1 + n % 90 as mw,
            (date '2014-03-01' + to_months((n // 5000)::integer) + to_days((n % 24)::integer))::timestamptz
                as start_time,
            start_time + to_days(1 + (n % 5)::integer) as end_time
        from range(60000) as each (n)
    """,
}
# The year's days are not settled here, so the check that they are only warns.
_DAYS_MAY_WAIT = {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 0}, "severity": "warning"}


def transmission(scratch: Path) -> Iterator[Figure]:
    store, days, inputs = scratch / "transmission", scratch / "two-days", scratch / "transmission-inputs"
    inputs.mkdir()
    with duckdb.connect() as connection:
        connection.execute("set TimeZone = 'America/Chicago'")
        for name, query in _FEEDS.items():
            connection.execute(f"copy ({query}) to {literal(inputs / f'{name}.parquet')}")
    (suites := store / "rules/expectations").mkdir(parents=True)
    expectation = _DAYS_MAY_WAIT | {"meta": {"table": "unsettled_day"}}
    (suites / "inputs.json").write_text(json.dumps({"expectations": [expectation]}))
    settlement.ingest(inputs, store=store)
    assert {each.outcome for each in settlement.run("2014-03", "2015-01", store=store)} == {"published"}
    rounds = []
    for number in range(_ROUNDS):
        settlement.ingest(inputs_of(scratch, MARKETPLACE_DAY), store=days / str(number))
        two_days = 2 * seconds(settlement.run, MARKETPLACE_DAY, store=days / str(number))
        stage = ("S7", "S53", "S120")[number]
        rounds.append((seconds(settlement.run, "2015-02", stage=stage, store=store), two_days))
    assert settlement.status(store=store)[-1].version == _ROUNDS
    yield ratio("a month of transmission service, against two days", 1, rounds)
