"""Each witness of the validation: a fault that it must block, beside true data that it must let through."""

import pytest

from benchmarks.faults import SHARED, judge_generators, judge_loads
from settlement.rules.calendar import DAY
from tests.support.market import ALL_DAY, FIRST_HOUR, Market, marketplace
from tests.support.weeks import LAST_DAY, hourly, plant, with_recent_days


def findings(day):
    return {row[:3]: row[3] for row in day.rows("suspect_values", "finding, feed, subject, is_blocking")}


def blocked(day):
    return {key[1:] for key, is_blocking in findings(day).items() if is_blocking}


@pytest.fixture
def market():
    return with_recent_days(LAST_DAY)


def test_each_fault_of_a_loads_meter_is_caught_by_its_own_days_alone(settled, market):
    market.set("prices", "N", ALL_DAY, price=90)
    true, before = hourly(market, "meter", "CITY"), hourly(market, "meter", "CITY", days_back=1)
    faults = {
        **{f"TIMES {times}": [each * times for each in true] for times in (2, 3, 10, 1000, -1)},
        "THOUSANDTH": [each / 1000 for each in true],
        "DEAD": [*true[:12], *[0] * 12],
        "STUCK": [*true[:4], *[true[3]] * 20],
        "YESTERDAY": before,
        "REGISTER": [sum(true[: hour + 1]) for hour in range(23)] + true[-1:],
        "SPIKE": [*true[:9], true[9] * 10, *true[10:]],
    }
    sound = {"HEAT WAVE": [each * 13 / 10 for each in true], "ONE DIP": [true[0] / 10, *true[1:]]}
    for name, values in (faults | sound).items():
        plant(market, name, values)
    day = settled(market)
    assert blocked(day) == {("meter", name) for name in faults}
    assert [key for key, is_blocking in findings(day).items() if not is_blocking] == [
        ("against_usual_days", "meter", "ONE DIP")
    ]


def test_bounds_scale_to_what_a_load_has_shown_and_its_schedule_bears_a_change_out(settled, market):
    plant(market, "FORECAST", [each * 3 for each in hourly(market, "meter", "CITY")], feeds=("meter", "schedules"))
    for name, levels in {"WORKS": (5, 60, 20, 70, 3, 40, 110), "STEADY": (60, 62, 61, 63, 64, 59, 110)}.items():
        market.register(name, "load")
        for back, level in zip(range(6, -1, -1), levels, strict=True):
            for hour in range(24):
                market.add(
                    "meter", location=name, hour_end=market.at(f"{hour + 1}:00") - back * DAY, mwh=level + hour / 8
                )
    market.set("meter", "STEADY", ALL_DAY, mwh=150)
    market.register("NEW", "load").set("meter", "NEW", ALL_DAY, mwh=5000)
    day = settled(market)
    assert blocked(day) == {("meter", "STEADY")}
    assert findings(day)["no_witness", "meter", "NEW"] is False


def test_a_resource_is_held_against_telemetry_dispatch_and_plan(settled):
    market = Market()
    for name in ("TENFOLD", "BAD READING", "SHIFTED", "TRIPPED", "SMALL", "UNSEEN", "OVERSOLD", "STUCK"):
        market.resource(name, 500, 600)
    market.set("meter", "TENFOLD", mwh=5000).set("telemetry", "BAD READING", mw=50).set(
        "schedules", "OVERSOLD", mwh=5000
    )
    market.set("meter", "TRIPPED", "01:00 to 24:00", mwh=0).set("telemetry", "TRIPPED", "01:00 to 24:00", mw=0)
    market.resource("SMALL", 5, 60).set("meter", "SMALL", mwh=50)
    market.drop("telemetry", "UNSEEN", ALL_DAY).set("meter", "UNSEEN", ALL_DAY, mwh=50)
    for hour in range(24):
        span = f"{hour}:00 to {hour + 1}:00"
        market.set("meter", "SHIFTED", span, mwh=400 + 30 * ((hour - 1) % 3))
        market.set("telemetry", "SHIFTED", span, mw=400 + 30 * (hour % 3)).set(
            "telemetry", "STUCK", span, mw=520 + hour
        )
    day = settled(market)
    assert blocked(day) == {
        *(("meter", name) for name in ("TENFOLD", "SHIFTED", "UNSEEN", "STUCK")),
        ("telemetry", "BAD READING"),
        ("schedules", "OVERSOLD"),
    }
    # 45 MWh at $40 is under the 2,000 that block.
    assert day.rows("suspect_values", "at_stake::text, is_blocking", "subject = 'SMALL'") == [("1800.00", False)]


def test_lost_schedules_block_unless_the_unit_stood_idle(settled, market):
    market.drop("schedules", "CITY", "12:00 to 24:00")
    for feed, idle in (("meter", {"mwh": 0}), ("telemetry", {"mw": 0}), ("dispatch", {"mw": 0})):
        market.set(feed, "UNIT", "06:00 to 24:00", **idle)
    assert blocked(settled(market.drop("schedules", "UNIT", "06:00 to 24:00"))) == {("schedules", "CITY")}


def test_a_marketplace_day_with_no_history_has_witnesses_too(settled):
    market = marketplace().resource("TWELFTH", 120).resource("SIGN").award("SIGN", -100)
    market.set("interval_meter", "TWELFTH", ALL_DAY, mw=10).drop("meter", "TWELFTH", ALL_DAY)
    market.resource("BATTERY", -50).award("BATTERY", -50)
    market.resource().set("day_ahead_reserves", "G", ALL_DAY, product="spinning", mw=20)
    market.set("reserves", "G", FIRST_HOUR, product="spinning", mw=20)
    market.set("reserve_prices", "Z", ALL_DAY, product="spinning", price=10)
    day = settled(market)
    assert blocked(day) == {("interval_meter", "TWELFTH"), ("day_ahead", "SIGN"), ("reserves", "G")}
    assert day.rows("suspect_values", "at_stake::text", "feed = 'reserves'") == [("4600.00",)]  # 23 h x 20 MW x $10


def test_a_price_is_held_against_other_nodes_and_its_components_but_congestion_is_true(settled):
    market = Market()
    for hour in range(24):
        energy, span = 20 + hour, f"{hour}:00 to {hour + 1}:00"
        congestion = 900 if 8 <= hour < 20 else 0
        for node in ("N", "A", "B", "C", "TYPO"):
            market.set("prices", node, span, price=energy + 1, congestion=0, loss=1)
        market.set("prices", "TENFOLD", span, price=10 * energy).set("prices", "UNUSED", span, price=-energy)
        market.set("prices", "CONGESTED", span, price=energy + congestion, congestion=congestion, loss=0)
    market.set("prices", "TYPO", "00:00 to 00:05", price=2100)
    for node in ("TENFOLD", "CONGESTED", "TYPO"):
        market.load(f"AT {node}", 100, price_node=node)
    assert blocked(settled(market)) == {("prices", "TENFOLD"), ("prices", "TYPO")}


@pytest.mark.parametrize(("span", "expected"), [(ALL_DAY, {("prices", "prices")}), ("12:00 to 20:00", set())])
def test_a_whole_day_of_prices_in_the_wrong_unit_blocks_and_a_scarce_afternoon_does_not(
    settled, market, span, expected
):
    assert blocked(settled(market.set("prices", "N", span, price=4000))) == expected


def test_a_node_that_is_stuck_mirrored_or_long_alone_blocks_and_a_short_spike_warns(settled):
    market = Market()
    for hour in range(24):
        prices = dict.fromkeys("NABCD", 20 + hour) | {"STUCK": 200, "MIRROR": -20 - hour - hour % 3 * 4}
        prices |= {"ALONE": 3000 if hour < 6 else 20 + hour, "SPIKE": 3000 if hour == 18 else 20 + hour}
        for node, price in prices.items():
            market.set("prices", node, f"{hour}:00 to {hour + 1}:00", price=price).load(node, 100, price_node=node)
    found = {key[2]: is_blocking for key, is_blocking in findings(settled(market)).items()}
    assert found == {"STUCK": True, "MIRROR": True, "ALONE": True, "SPIKE": False}


@pytest.mark.parametrize(
    ("feed", "cells"), [("schedules", {"mwh": 50}), ("dispatch", {"mw": 1000}), ("dispatch", {"mw": 0})]
)
def test_a_units_schedule_and_dispatch_are_held_against_its_meter_and_plan(settled, market, feed, cells):
    assert blocked(settled(market.set(feed, "UNIT", ALL_DAY, **cells))) == {(feed, "UNIT")}


def test_reserves_beyond_a_plan_block(settled):
    assert blocked(settled(marketplace().resource().reserve("spinning", 60, 60_000, (5, 5)))) == {("reserves", "G")}


def test_a_market_that_no_longer_balances_warns(settled):
    market = with_recent_days(LAST_DAY, unit_mw=160)
    for feed, column in (("meter", "mwh"), ("telemetry", "mw"), ("dispatch", "mw"), ("schedules", "mwh")):
        market.set(feed, "UNIT", ALL_DAY, **{column: 60})
    assert findings(settled(market)) == {("market_balance", feed, feed): False for feed in ("meter", "schedules")}


@pytest.mark.cases
@pytest.mark.skipif(not (SHARED / "loads").is_dir(), reason="the real loads are not beside this checkout")
def test_no_real_day_is_blocked_and_gross_faults_all_are(tmp_path):
    for judged in (judge_loads(tmp_path / "loads", 100), judge_generators(tmp_path / "fleet")):
        assert judged["as it is"]["blocked"] == 0 and judged["as it is"].total() > 100
        for fault in ("times 3", "times 10", "times 1000", "times 0.001", "times -1", "a running total"):
            assert judged[fault]["blocked"] == judged[fault].total() > 0, fault
