"""G is committed for the third hour at its 50 MW minimum, offered at $20, while the price is $10."""

import random

import pytest

from tests.support.market import ALL_DAY, marketplace

HOUR = "02:00 to 03:00"


def idle(date="2014-06-12"):
    return marketplace(date, price=10).resource(mw=0).offer().set("resource_plans", "G", ALL_DAY, min_mw=50)


def committed(span=HOUR, mw=50, **offer):
    """Start-up 1,200, no-load 300 and energy 1,000, less revenue of 500: it is 2,000 short."""
    terms = {"commitment_id": "R", "min_mw": 50, "start_up_offer": 1200, "no_load_offer": 300, "min_run_hours": 1}
    return idle().commit("ruc", span, **terms | offer).run_at(mw, span)


def paid(day):
    return {hour: amount for (_, hour), amount in day.lines("ruc_make_whole").items()}


def with_reserve(**cells):
    market = committed().set("reserves", "G", HOUR, product="spinning", mw=10, offer_price=7, **cells)
    return market.set("reserve_prices", "Z", HOUR, product="spinning", price=2)


def supplemental_test(deployed_mw, **cells):
    return committed().instruct("supplemental_test", "02:55 to 03:00", mw=40, deployed_mw=deployed_mw, **cells)


def above_economic():
    """At 100 MW the extra 50 cost 1,250 and earn 500."""
    return committed(mw=100)


CASES = {
    "cost less revenue": (committed(), "-2000.00"),
    "nothing when revenue covers the cost": (committed().set("prices", "N", HOUR, price=51), None),
    "the minimum is costed on the commitment's curve": (
        committed(mw=100).add("commitment_offers", commitment_id="R", mw=100, price=26),
        "-3050.00",
    ),
    "a non-dispatchable VER's energy is free": (
        committed()
        .register("G", "resource", resource_type="intermittent")
        .set("resource_plans", "G", HOUR, status="test")
        .add("commitment_offers", commitment_id="R", mw=100, price=26),
        "-1000.00",
    ),
    "no-load only while online": (committed().run_at(0, "02:00 to 02:30"), "-1600.00"),
    "reserve adds its cost and its revenue": (with_reserve(), "-2050.00"),
    "self-scheduled reserve costs nothing": (with_reserve(self_scheduled_mw=4), "-2022.00"),
    "unless more was scheduled than cleared": (with_reserve(self_scheduled_mw=11), "-2050.00"),
    "an out-of-merit payment is revenue": (above_economic().instruct("oome", HOUR, mw=100), "-2000.00"),
    "so is a regulation deployment credit": (
        committed().adjust("G", -70, hour=3, kind="regulation_deployment").adjust("G", -500, hour=3),
        "-1930.00",
    ),
    "even if the period starts within that hour": (
        committed("02:05 to 03:05").adjust("G", -70, hour=3, kind="regulation_deployment"),
        "-1930.00",
    ),
    "output above the economic point is paid": (above_economic(), "-2750.00"),
    "but not when out of tolerance": (above_economic().set("dispatch", "G", HOUR, mw=50), "-1500.00"),
    "or not available": (above_economic().set("resource_plans", "G", HOUR, status="self_dispatched"), "-1500.00"),
    "or with a raised minimum": (above_economic().set("resource_plans", "G", HOUR, min_mw=75), "-2062.50"),
    "which may rise by the tolerance": (above_economic().set("resource_plans", "G", HOUR, min_mw=60), "-2750.00"),
    "two grounds disallow once": (
        above_economic().set("dispatch", "G", HOUR, mw=50).set("resource_plans", "G", HOUR, status="test"),
        "-1500.00",
    ),
    "a passed supplemental test": (supplemental_test(30), "-2000.00"),
    "a failed one forfeits the period": (supplemental_test(29), None),
    "and so does a retest": (supplemental_test(40, retest=True), None),
    "but a failed spinning test does not": (committed().instruct("spin_test", HOUR, mw=40, deployed_mw=0), "-2000.00"),
    "a cost below zero is not disallowed": (
        # Offered at -$5 while the price is -$10: 1,500 less 500 of cost, and 1,000 to pay for the energy.
        committed(mw=100)
        .drop("offers", "G", HOUR)
        .offer(points=[(150, -5)], span=HOUR)
        .set("prices", "N", HOUR, price=-10)
        .set("dispatch", "G", HOUR, mw=50),
        "-2000.00",
    ),
    "nothing can be disallowed at the minimum, so no hourly curve is needed": (
        committed()
        .drop("offers", "G", HOUR)
        .add("commitment_offers", commitment_id="R", mw=50, price=20)
        .set("resource_plans", "G", HOUR, status="start_up"),
        "-2000.00",
    ),
    "a minimum run is not rounded": (committed(min_run_hours="1.0833333333333335"), "-1907.69"),
    "a self commitment that ends then does not exclude it": (committed().commit("self", "01:30 to 02:00"), "-2000.00"),
    "the start-up is spread over the minimum run": (committed(min_run_hours="2.05"), "-1400.00"),
    "of at least one interval": (committed(min_run_hours=0), "-2000.00"),
    "and at most 288": (committed(min_run_hours=48), "-850.00"),
    "no start-up if never online": (committed(mw=0), None),
    "or straight after a day-ahead commitment": (committed().commit("day_ahead", "01:30 to 02:00"), "-800.00"),
    "which must end exactly then": (committed().commit("day_ahead", "01:30 to 01:59"), "-2000.00"),
    "or if online an hour before": (committed().run_at(1, "00:55 to 01:00"), "-800.00"),
    "in that very interval": (committed().run_at(1, "01:00 to 02:00"), "-2000.00"),
    "less the time to reach the minimum": (committed(sync_to_min_minutes=62).run_at(1, "-00:05 to 00:00"), "-800.00"),
    "where a plan stands in for a reading": (committed().drop("telemetry", "G", "00:55 to 01:00"), "-800.00"),
    "or if self-committed as well": (committed().commit("self", "02:55 to 04:00"), "-800.00"),
    "but not merely afterwards": (committed().commit("self", "03:00 to 04:00"), "-2000.00"),
    "nor if that was cancelled": (committed().commit("self", HOUR, cancelled_at="2014-06-12 00:00"), "-2000.00"),
}


@pytest.mark.parametrize(("market", "amount"), CASES.values(), ids=CASES)
def test_a_period_is_paid(settled, market, amount):
    assert paid(settled(market)) == ({3: amount} if amount else {})


@pytest.mark.parametrize(
    ("market", "payments"),
    [
        pytest.param(committed("23:00 to 26:00", min_run_hours=3), {24: "-1200.00"}, id="a third before midnight"),
        pytest.param(committed("-01:00 to 02:00", min_run_hours=3), {1: "-2400.00"}, id="and the rest after it"),
        pytest.param(
            committed("-01:00 to 02:00", min_run_hours=3).commit("day_ahead", "01:55 to 05:00"),
            {1: "-1600.00"},
            id="unless a day-ahead commitment meets it",
        ),
        pytest.param(committed().commit("day_ahead", "02:55 to 05:00"), {3: "-2000.00"}, id="on a later day only"),
        pytest.param(
            committed("23:00 to 26:00", min_run_hours=3).commit("self", "25:00 to 27:00"),
            {24: "-800.00"},
            id="tomorrow's self commitment counts",
        ),
    ],
)
def test_a_start_up_across_midnight(settled, market, payments):
    assert paid(settled(market)) == payments


def test_two_periods_in_an_hour_are_each_rounded(settled):
    market = idle().set("prices", "N", HOUR, price=0)
    for span in ("02:00 to 02:05", "02:30 to 02:35"):
        market.commit("ruc", span, no_load_offer="0.06").set("telemetry", "G", span, mw=1).set(
            "interval_meter", "G", span, mw=0
        )
    assert paid(settled(market)) == {3: "-0.02"}


def cancelled(at, minutes=90, span=HOUR, kind="ruc"):
    market = idle()
    return market.commit(kind, span, start_up_offer=1200, start_up_minutes=minutes, cancelled_at=market.at(at))


@pytest.mark.parametrize(
    ("market", "payments"),
    [
        pytest.param(cancelled("01:00"), {3: "-400.00"}, id="for the part of its start that had gone by"),
        pytest.param(cancelled("01:00", kind="day_ahead"), {}, id="only if it was a RUC commitment"),
        pytest.param(
            cancelled("01:00").register("G", "resource", resource_type="block_demand_response"),
            {3: "-400.00"},
            id="demand response is offline while uncommitted",
        ),
        pytest.param(
            cancelled("01:00").register("G", "resource", resource_type="block_demand_response").commit("self"),
            {},
            id="and online while committed, whatever its telemetry",
        ),
        pytest.param(cancelled("00:10"), {}, id="nothing before the start began"),
        pytest.param(cancelled("01:00", minutes=0), {}, id="nothing with no start-up time"),
        pytest.param(cancelled("00:58").run_at(1, "00:55 to 01:00"), {}, id="nothing if it was online"),
        pytest.param(cancelled("-00:45", span="00:00 to 01:00"), {1: "-600.00"}, id="on the day it would have begun"),
        pytest.param(cancelled("-01:00", span="-00:30 to 01:00"), {}, id="and on no other"),
    ],
)
def test_a_cancelled_start_is_paid(settled, market, payments):
    assert paid(settled(market)) == payments


def awarded(mw=100, **limits):
    return marketplace(price=45).resource().offer().award("G", mw, **limits)


def raised_minimum(day_ahead_min=40, dispatch=120, mw=100):
    return awarded(mw, min_mw=day_ahead_min).set("resource_plans", "G", min_mw=120).run_at(dispatch, "00:00 to 00:05")


def lowered_maximum(day_ahead_max=200, dispatch=80, mw=100):
    return awarded(mw, max_mw=day_ahead_max).set("resource_plans", "G", max_mw=80).run_at(dispatch, "00:00 to 00:05")


def self_committed(mw=0, min_mw=100):
    return awarded(mw).commit("self", "00:00 to 00:30").set("resource_plans", "G", min_mw=min_mw)


VOLUMES = {
    "a: an interface's": (marketplace().register("T", "interface").set("schedules", "T", mwh=5), "T", "imbalance", 60),
    "a: more load in a shortage": (marketplace().set("meter", "L", mwh=110).event("shortage"), "L", "imbalance", 120),
    "d: only with an award above zero": (awarded(-5).run_at(0), "G", "outage", 0),
    "e: only while online": (
        awarded().run_at(0).set("resource_plans", "G", status="test").commit("ruc").instruct("decommit"),
        "G",
        "undispatchable",
        0,
    ),
    "f: output below zero counts nothing": (
        self_committed().set("interval_meter", "G", mw=-2),
        "G",
        "self_committed",
        0,
    ),
    "g: only in a RUC commitment": (awarded(0).run_at(0).instruct("oome", mw=10), "G", "missed_ruc", 0),
    "a: a load's imbalance": (marketplace().set("meter", "L", mwh=90), "L", "imbalance", 120),
    "a: not less load in a shortage": (
        marketplace().set("meter", "L", mwh=90).event("shortage", "00:00 to 00:15"),
        "L",
        "imbalance",
        90,
    ),
    "a: a virtual, even then": (
        marketplace().register("V", "virtual").award("V", 5).event("shortage"),
        "V",
        "imbalance",
        60,
    ),
    "b: a raised minimum": (raised_minimum(), "G", "raised_minimum", 960),
    "b: beyond the tolerance": (raised_minimum(day_ahead_min=110), "G", None, 0),
    "b: that bound its dispatch": (raised_minimum(dispatch=121), "G", None, 0),
    "b: above its award": (raised_minimum(mw=120), "G", None, 0),
    "b: with a day-ahead limit": (raised_minimum(day_ahead_min=""), "G", None, 0),
    "b: and an award": (raised_minimum(mw=0), "G", None, 0),
    "c: a lowered maximum": (lowered_maximum(), "G", "lowered_maximum", 1440),
    "c: beyond the tolerance": (lowered_maximum(day_ahead_max=85), "G", None, 0),
    "c: that bound its dispatch": (lowered_maximum(dispatch=79), "G", None, 0),
    "c: below its award": (lowered_maximum(mw=80), "G", None, 0),
    "d: offline with an award": (awarded().run_at(0).instruct("decommit", "00:00 to 00:15"), "G", "outage", 900),
    "e: off the economic point": (
        awarded().set("resource_plans", "G", status="self_dispatched"),
        "G",
        "undispatchable",
        300,
    ),
    "e: with an award": (awarded(0).set("resource_plans", "G", status="self_dispatched"), "G", None, 0),
    "f: self-committed at the minimum": (self_committed(), "G", "self_committed", 600),
    "f: not above it": (self_committed(min_mw=99), "G", None, 0),
    "f: not with an award": (self_committed(mw=1), "G", None, 0),
    "g: offline in a RUC commitment": (
        awarded(0).commit("ruc").run_at(0).instruct("decommit", "00:00 to 00:30"),
        "G",
        "missed_ruc",
        750,
    ),
    "h: all of a deviation": (awarded().set("telemetry", "G", "00:00 to 00:10", mw=70), "G", "urd", 60),
}


@pytest.mark.parametrize(("market", "location", "kind", "sum_mw"), VOLUMES.values(), ids=VOLUMES)
def test_volume(settled, market, location, kind, sum_mw):
    day = settled(market)
    found = {day.hourly("ruc_volumes", f"{each}_sum_mw", location) for each in ("volume", kind or "volume")}
    assert found == {str(sum_mw)}


def test_the_days_payments_are_shared_over_its_hours_by_volume_and_stay_out_of_the_uplift(settled):
    market = committed().load("A", 100).award("A", 100).set("meter", "A", "05:00 to 07:00", mwh=101)
    day = settled(market.set("meter", "L", mwh=99))
    assert day.lines("ruc_distribution") == {("A", 6): "666.67", ("A", 7): "666.67", ("L", 1): "666.66"}
    assert day.hourly("uplift_shares", "uplift_amount", hour=3) == "-5500"  # 6,000 day-ahead, less G's 500


@pytest.mark.parametrize("seed", range(4))
def test_each_day_adds_up_to_nothing_and_the_distribution_equals_the_make_whole(settled, seed):
    chance = random.Random(seed)
    market = marketplace(["2014-06-12", "2014-11-02", "2015-03-08"][seed % 3]).register("V", "virtual").award("V", -7)
    for name in ("G", "H", "J"):
        start = chance.randrange(20)
        market.resource(name).offer(name).award(name, 90, "03:00 to 09:00")
        market.commit(
            "ruc", f"{start}:10 to {start + 2}:40", name, min_mw=40, no_load_offer=chance.randrange(9000, 20000)
        )
        market.instruct("oome", f"{start}:00 to {start + 1}:20", name, mw=chance.randrange(200))
    market.reserve("spinning", 9, 4, (6, 11))
    for feed, column in (("prices", "price"), ("day_ahead_prices", "price"), ("telemetry", "mw"), ("meter", "mwh")):
        for row in market.rows[feed].values():
            row[column] = f"{chance.uniform(-5, 120):.4f}"
    sums = {}
    for charge_type, amount in settled(market).rows("charges", "charge_type, amount"):
        sums[charge_type] = sums.get(charge_type, 0) + amount
    assert sum(sums.values()) == 0
    assert sums["ruc_distribution"] == -sums["ruc_make_whole"] > 0
