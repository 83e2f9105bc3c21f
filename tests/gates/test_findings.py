"""Each witness of the validation: a fault that it must block, beside true data that it must let through."""

from decimal import Decimal

import pytest

from benchmarks.faults import SHARED, judge_generators, judge_loads
from settlement.rules.calendar import DAY
from tests.support.market import ALL_DAY, FIRST_HOUR, Market, marketplace
from tests.support.weeks import LAST_DAY, hourly, plant, with_recent_days


def findings(day):
    return {row[:3]: row[3] for row in day.rows("suspect_values", "finding, feed, subject, is_blocking")}


def blocked(day):
    return {key[1:] for key, is_blocking in findings(day).items() if is_blocking}


def held(day):
    """What is at stake in each finding that only holds the day, to the dollar."""
    return dict(day.rows("suspect_values", "subject, at_stake::bigint", "is_holding and not is_blocking"))


def scale(market, feed, location, factor):
    for hour, value in enumerate(hourly(market, feed, location)):
        market.set(feed, location, f"{hour}:00 to {hour + 1}:00", mwh=round(value * Decimal(str(factor)), 3))
    return market


def with_days(market, name, days, kind="load"):
    """A location with these days of hourly values, of which the last is the market's."""
    market.register(name, kind)
    for back, values in enumerate(reversed(days)):
        for end, value in zip(market.day.shifted(-back).hour_ends, values, strict=True):
            market.add("meter", location=name, hour_end=end, mwh=f"{value:.3f}")
    return market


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
    sound = {"WARM DAY": [each * 11 / 10 for each in true], "ONE DIP": [true[0] / 10, *true[1:]]}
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


def test_a_market_that_no_longer_balances_is_held(settled):
    market = with_recent_days(LAST_DAY, unit_mw=160)
    for feed, column in (("meter", "mwh"), ("telemetry", "mw"), ("dispatch", "mw"), ("schedules", "mwh")):
        market.set(feed, "UNIT", ALL_DAY, **{column: 60})
    day = settled(market)
    assert findings(day) == {("market_balance", "meter", "meter"): False}
    assert held(day)["meter"] == pytest.approx(100 * 24 * 40, rel=0.04)


def balanced(city_factor=1, unit_follows=False):
    """UNIT gives what L and CITY truly take."""
    market = with_recent_days(LAST_DAY).drop("telemetry", "UNIT", ALL_DAY).drop("dispatch", "UNIT", ALL_DAY)
    market.set("resource_plans", "UNIT", ALL_DAY, max_mw=1000)
    cities = [hourly(market, "meter", "CITY", back) for back in range(4, -1, -1)]
    cities[-1] = [each * Decimal(str(city_factor if unit_follows else 1)) for each in cities[-1]]
    with_days(market, "UNIT", [[100 + each for each in day] for day in cities], "resource")
    for key in [key for key, row in market.rows["schedules"].items() if row["location"] != "L"]:
        del market.rows["schedules"][key]
    return scale(market, "meter", "CITY", city_factor)


@pytest.mark.parametrize(("factor", "finding"), [(1.12, "market_balance"), (1.3, None), (2, None), (10, None)])
def test_one_wrong_load_is_one_finding_and_its_money_counts_once(settled, factor, finding):
    [(name, subject, at_stake, is_holding)] = settled(balanced(factor)).rows(
        "suspect_values", "finding, subject, at_stake, is_holding"
    )
    assert (subject, is_holding) == ("CITY", True) and finding in (name, None)
    assert float(at_stake) == pytest.approx((factor - 1) * 1596 * 40, rel=0.15)  # CITY truly takes 1,596 MWh.


def test_a_load_that_is_30_percent_high_is_held_by_a_week_of_its_own_days(settled):
    days = [[level + hour for hour in range(24)] for level in (50, 53, 51, 55, 52, 54, 50, 52)]
    market = with_days(with_days(Market(), "TRUE", days), "HIGH", [*days[:-1], [1.3 * each for each in days[-1]]])
    assert held(settled(market)) == {"HIGH": pytest.approx(0.3 * sum(days[-1]) * 40, rel=0.1)}


def test_a_rise_is_true_if_generation_or_the_neighbours_follow_it(settled, market):
    assert findings(settled(balanced(1.5, unit_follows=True))) == {}
    true = hourly(market, "meter", "CITY")
    for name in ("NORTH", "SOUTH"):
        plant(market, name, [each * 14 / 10 for each in true])
    assert held(settled(scale(market, "meter", "CITY", 1.4))) == {}


@pytest.mark.parametrize(
    ("earlier", "today", "expected"),
    [(100, 109, 8640), (100, 102.9, None), (92, 92, None), (92, 100, 7680), (None, 109, 8640), (None, 104.9, None)],
)
def test_a_meter_keeps_its_own_ratio_to_its_telemetry(settled, earlier, today, expected):
    """The telemetry is 100 MW, and energy costs 40."""
    market = with_days(Market(), "G", [[earlier] * 24] * 4 * bool(earlier) + [[today] * 24], "resource").resource()
    market.set("meter", "G", ALL_DAY, mwh=today)
    for back in range(1, 5 * bool(earlier)):
        market.rows["telemetry"] |= Market(str(market.day.date - back * DAY)).resource().rows["telemetry"]
    assert held(settled(market)).get("G") == expected


def test_a_plant_is_held_against_its_like_days_and_an_exporting_load_against_its_shape(settled):
    def working(level):
        return [level + hour % 3 if 8 <= hour < 20 else 1.5 + level / 200 + hour / 100 for hour in range(24)]

    def sunny(sun):
        return [20 + hour / 10 + sun / 100 - max(sun - 8 * abs(hour - 12), 0) for hour in range(24)]

    idle, market = [1.5 + hour / 100 for hour in range(24)], Market()
    week = [working(40), working(33), working(45), idle, [each + 0.05 for each in idle], working(38), working(29)]
    days = {"TRUE": working(24), "SHUT": [each + 0.02 for each in idle]}
    days |= {f"TIMES {times}": [each * times for each in working(36)] for times in (2, 0.5, 0.001, -1)}
    for name, today in days.items():
        with_days(market, name, [*week, today])
    for name, today in {"CLOUDY": sunny(5), "SUNNY": sunny(62), "FLIPPED": [-each for each in sunny(50)]}.items():
        with_days(market, name, [*map(sunny, (55, 30, 60, 15, 45, 52, 40)), today])
    day = settled(market)
    assert {subject for _, subject in blocked(day)} >= {"TIMES 0.001", "TIMES -1", "FLIPPED"}
    assert {key[2] for key in findings(day)} == {"FLIPPED", *(name for name in days if name.startswith("TIMES"))}
    assert day.rows("suspect_values", "subject", "not is_holding") == []


def test_a_block_schedule_is_not_wrong_because_the_weather_moved_the_meter(settled):
    levels = (100, 150, 70, 100, 80, 175)
    market = with_days(Market(), "TOWN", [[level + hour / 2 for hour in range(24)] for level in levels])
    for end in (end for back in range(6) for end in market.day.shifted(-back).hour_ends):
        market.add("schedules", location="TOWN", hour_end=end, mwh=100)
    assert not [key for key in findings(settled(market)) if key[1] == "schedules"]


@pytest.mark.parametrize(
    ("market", "finding", "subject"),
    [
        (Market().resource().set("meter", "G", mwh=-100), "meter_sign", "G"),
        (Market().resource().set("telemetry", "G", "00:00 to 00:05", mw="2000.001"), "output_range", "G"),
        (marketplace().resource().set("interval_meter", "G", mw=100_000), "output_range", "G"),
        (Market().set("prices", "N", "00:05 to 00:10", price="50000.0001"), "price_range", "N"),
        (Market().set("prices", "N", price="-10000.0001"), "price_range", "N"),
        (Market().set("prices", "FAR", price=60000).set("load_weights", "L", node="FAR", mw=1), "price_range", "FAR"),
        (marketplace(day_ahead_price=50_001), "price_range", "N"),
        (marketplace().resource().reserve("spinning", 0, 1, (0, 50_001)), "price_range", "Z"),
    ],
)
def test_a_value_beyond_any_range_is_one_finding_that_can_be_accepted_by_its_name(settled, market, finding, subject):
    assert [key[2] for key, is_blocking in findings(settled(market)).items() if is_blocking] == [subject]
    results = settled(market, accept=(finding,)).gate("inputs")
    assert results[finding].outcome == "accepted" and "failed" not in {each.outcome for each in results.values()}


def test_values_on_the_ends_of_their_ranges_and_unused_prices_are_no_finding(settled):
    market = Market().resource().set("meter", "G", mwh=-5).set("prices", "UNUSED", price=99999)
    market.set("prices", "N", price=50000).set("prices", "N", "01:00 to 02:00", price=-10000)
    found = settled(market.resource("TINY", mw=50, max_mw=1)).rows("all_findings", "finding, subject")
    assert {each for each in found if each[0] in ("price_range", "output_range", "meter_sign")} <= {
        ("price_range", "UNUSED")
    }
    assert settled(market).rows("suspect_values", "subject", "subject = 'UNUSED'") == []


def test_one_hour_off_its_telemetry_and_a_new_load_that_only_gives_are_held(settled):
    market = Market().resource("G", 500, 600).set("meter", "G", mwh=560)
    assert held(settled(with_days(market, "NEW", [[-10] * 24]))) == {"G": pytest.approx(2400, rel=0.1), "NEW": 19200}


@pytest.mark.cases
@pytest.mark.skipif(not (SHARED / "loads").is_dir(), reason="the real loads are not beside this checkout")
def test_no_real_day_is_blocked_few_are_held_and_multipliers_are_stopped(tmp_path):
    loads = (judge_loads(tmp_path / file, file, 60) for file in ("meter", "steel_plant"))
    for judged in (*loads, judge_generators(tmp_path / "fleet")):
        true = judged["as it is"]
        assert true["blocked"] == 0 and 20 * true["held"] < true.total() > 100
        for fault in ("times 10", "times 1000", "times 0.001", "times -1"):
            assert judged[fault]["blocked"] == judged[fault].total() > 0, fault
        for fault in ("times 2", "times 3", "times 0.5", "a running total"):
            assert judged[fault]["blocked"] + judged[fault]["held"] >= 0.9 * judged[fault].total() > 0, fault
