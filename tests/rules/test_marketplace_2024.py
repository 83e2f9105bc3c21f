"""The rulebook marketplace-2024. 2025-06-12 is a Thursday."""

import random
from collections import defaultdict

import pytest

from tests.support.market import ALL_DAY, FIRST_HOUR, marketplace

DAY = "2025-06-12"
TWO_HOURS = "01:00 to 03:00"


def recent(day=DAY, **prices):
    return marketplace(day, **prices).set("day_ahead_prices", "N", ALL_DAY, congestion=0)


def straying(limit, setpoint, output, **more):
    return recent(**more).resource(mw=setpoint, max_mw=limit).set("telemetry", "G", mw=output)


@pytest.mark.parametrize(
    ("day", "overrides", "limit", "charged"),
    [
        (DAY, {}, 30, "30.00"),
        (DAY, {}, 10, "90.00"),
        (DAY, {}, "50.001", None),
        ("2024-10-16", {}, 30, "30.00"),
        ("2024-10-15", {}, 30, None),
        ("2020-06-12", {"rulebook": "marketplace-2024"}, 30, "30.00"),
    ],
)
def test_a_small_unit_has_a_tenth_of_its_limit(settled, day, overrides, limit, charged):
    result = settled(straying(limit, 20, 24, day=day, price=30), overrides)
    found = result.rows("charges", "amount::text", "charge_type = 'uninstructed_deviation'")
    assert found == ([(charged,)] if charged else [])


def test_a_deviation_charge_goes_back_by_withdrawal_and_a_waiver_lifts_it(settled):
    market = straying(200, 100, 70, price=-12).register("OUT", "interface").set("schedules", "OUT", mwh=50)
    result = settled(market.register("IN", "interface").set("schedules", "IN", mwh=-80))
    assert result.lines("uninstructed_deviation") == {("G", 1): "240.00"}
    assert result.lines("deviation_distribution") == {("L", 1): "-160.00", ("OUT", 1): "-80.00"}
    assert settled(market, waive=[("G", "00:00 to 00:30")]).lines("uninstructed_deviation") == {("G", 1): "120.00"}


@pytest.mark.parametrize(("gap", "price"), [("01:00 to 02:00", "40"), ("01:00 to 02:05", "30"), (FIRST_HOUR, "30")])
def test_a_long_gap_takes_the_day_ahead_price(settled, gap, price):
    market = recent().drop("prices", "N", gap).set("zone_costs", "Z", ALL_DAY, procured_cost=99)
    assert settled(market).value("location_prices", "price", "L", gap[-5:]) == price


def test_reserve_costs_leave_the_uplift_for_the_load(settled):
    result = settled(recent().resource().award("G", 100).reserve("ramp_up", 10, 12, (3, 5)))
    assert (result.lines("reserve_distribution"), result.lines("uplift")) == ({("L", 1): "40.00"}, {})


def committed(span=TWO_HOURS, **cells):
    market = recent(day_ahead_price=25).resource().offer().award("G", 100, TWO_HOURS)
    return market.commit(
        "day_ahead", span, **{"start_up_offer": 6000, "no_load_offer": 300, "min_run_hours": 4} | cells
    )


PERIODS = {
    "the worked example": (committed(), {2: "-3100.00"}),
    "an hour is in by its first interval": (committed("00:05 to 02:01"), {2: "-3100.00"}),
    "the count runs on from yesterday": (committed("-02:00 to 03:00"), {1: "-3400.00"}),
    "a short run bears it all": (committed(min_run_hours="0.5"), {2: "-6100.00"}),
    "no start-up after another commitment": (committed().commit("self", "00:30 to 01:00"), {2: "-100.00"}),
    "nothing beside a self-commitment": (committed().commit("self", "02:30 to 04:00"), {}),
    "nothing with no award": (committed("05:00 to 07:00"), {}),
    "nothing if cancelled": (committed(cancelled_at="2025-06-11 12:00"), {}),
    "its own curve comes first": (
        committed(commitment_id="C").add("commitment_offers", commitment_id="C", mw=100, price=30),
        {2: "-4600.00"},
    ),
    "a non-dispatchable VER offers $0": (
        committed(no_load_offer=1100).register("G", "resource", resource_type="intermittent", dispatchable="false"),
        {2: "-200.00"},
    ),
    "reserve at its offer and its price": (
        committed("00:00 to 03:00", start_up_offer=0)
        .reserve("spinning", 10, 10, (2, 2))
        .set("day_ahead_reserves", "G", product="spinning", offer_price=5),
        {1: "-430.00"},
    ),
}


@pytest.mark.parametrize(("market", "expected"), PERIODS.values(), ids=PERIODS)
def test_a_day_ahead_period_is_made_whole(settled, market, expected):
    assert settled(market).lines("day_ahead_make_whole") == {("G", hour): paid for hour, paid in expected.items()}


def test_the_days_payments_fall_on_what_was_bought_day_ahead(settled):
    market = committed().register("BID", "virtual").award("BID", 700, FIRST_HOUR).register("OFFER", "virtual")
    lines = settled(market.award("OFFER", -50)).lines("day_ahead_distribution")
    assert lines == {("BID", 1): "700.00"} | {("L", hour): "100.00" for hour in range(1, 25)}


def sold(market="real_time", mw=-40, **registration):
    day = (
        recent(price=-12)
        .register("S", "virtual", **registration)
        .set("bilaterals", "B", location="S", market=market, mw=40)
    )
    return day.set("bilaterals", "B", location="L", market="real_time" if registration else market, mw=mw)


@pytest.mark.parametrize(("market", "amount"), [("real_time", -480), ("day_ahead", 1200)])
def test_the_seller_of_a_bilateral_pays_its_price(settled, market, amount):
    assert settled(sold(market)).lines("bilateral_energy") == {("S", 1): f"{amount}.00", ("L", 1): f"{-amount}.00"}


def with_right(day=DAY, span=FIRST_HOUR, rent=0, **cells):
    market = recent(day).set("day_ahead_prices", "N", congestion=rent).register("H", "virtual")
    for node, congestion in (("A", -1), ("B", 3)):
        market.set("day_ahead_prices", node, ALL_DAY, price=30, congestion=congestion)
    start, end = market.bounds(span)
    right = {
        "right_id": "R",
        "location": "H",
        "source": "A",
        "sink": "B",
        "mw": 225,
        "start_time": start,
        "end_time": end,
    }
    return market.add("congestion_rights", **right | cells)


@pytest.mark.parametrize(("rent", "shortfall"), [(-1, "900.00"), (2, "700.00"), (9, None)])
def test_rights_are_paid_and_bear_what_the_rent_does_not_cover(settled, rent, shortfall):
    result = settled(with_right(rent=rent))
    assert result.lines("congestion_right") == {("H", 1): "-900.00"}
    assert result.lines("congestion_shortfall") == ({("H", 1): shortfall} if shortfall else {})
    assert result.rows("charges", "sum(amount)") == [(0,)]


@pytest.mark.parametrize(
    ("day", "is_working"),
    [
        *((day, True) for day in (DAY, "2026-07-03", "2025-05-19", "2025-11-20")),
        *((day, False) for day in ("2025-06-14", "2025-05-26", "2025-09-01", "2025-11-27", "2025-12-25", "2027-07-05")),
    ],
)
def test_on_peak_hours(settled, day, is_working):
    hours = {hour for _, hour in settled(with_right(day, ALL_DAY, hours="on_peak")).lines("congestion_right")}
    assert hours == (set(range(7, 23)) if is_working else set())


def weighted_in_a_gap():
    market = recent().register("S", "virtual").set("load_weights", "L", ALL_DAY, node="W", mw=10)
    market.set("prices", "W", ALL_DAY, price=100).drop("prices", "W", "01:00 to 02:00")
    for location, mw in (("S", 40), ("L", -40)):
        market.set("bilaterals", "B", "01:00 to 02:00", location=location, market="real_time", mw=mw)
    return market


def sold_at_a_hub(price):
    market = recent().set("prices", "HUB", ALL_DAY, price=30).set("day_ahead_prices", "HUB", ALL_DAY, price=price)
    for location, mw in (("S", 40), ("T", -40)):
        market.register(location, "virtual", price_node="HUB")
        market.set("bilaterals", "B", location=location, market="day_ahead", mw=mw)
    return market


FAULTS = {
    "a bilateral that does not cancel": (sold(mw=-39), "unbalanced_bilateral", "failed"),
    "one in two markets": (sold("day_ahead", zone="Y"), "unbalanced_bilateral", "failed"),
    "one with no price": (sold().drop("prices", "N").drop("day_ahead_prices", "N"), "unpriced_charge", "failed"),
    "one whose weighted price is an estimate": (weighted_in_a_gap(), "unbalanced_bilateral", "failed"),
    "one at an absurd price": (sold_at_a_hub(50_001), "suspect_value", "failed"),
    "one at the highest price": (sold_at_a_hub(50_000), "suspect_value", None),
    "a sink with an absurd MCC": (
        with_right().set("day_ahead_prices", "B", congestion=50_001),
        "suspect_value",
        "failed",
    ),
    "an award with an absurd MCC": (with_right(rent=-10_001), "suspect_value", "failed"),
    "a sink with no MCC": (with_right(sink="C"), "missing_congestion", "failed"),
    "an award with no MCC": (with_right(rent=""), "missing_congestion", "failed"),
    "no MCC and no rights": (marketplace(DAY), "missing_congestion", None),
    "a commitment with no curve": (committed().drop("offers", "G", TWO_HOURS), "missing_day_ahead_offer", "failed"),
    "two payments for one hour": (committed().commit("ruc", "02:30 to 04:00"), "day_ahead_overlaps_ruc", "warned"),
    "rights that have lapsed": (with_right(span="-24:00 to 00:00"), "lapsed_rights", "warned"),
    **{
        day: (recent(day), "outdated_rules", outcome)
        for day, outcome in (("2015-02-28", None), ("2015-03-01", "warned"), ("2024-10-16", None))
    },
}


@pytest.mark.parametrize(("market", "check", "outcome"), FAULTS.values(), ids=FAULTS)
@pytest.mark.long
def test_the_gate(settled, market, check, outcome):
    assert getattr(settled(market).gate("inputs").get(check), "outcome", None) == outcome


POOLS = {
    **dict.fromkeys(("uninstructed_deviation", "deviation_distribution"), "deviation"),
    **dict.fromkeys(("day_ahead_reserve", "real_time_reserve", "reserve_distribution"), "reserve"),
    **dict.fromkeys(("day_ahead_make_whole", "day_ahead_distribution"), "daily day_ahead"),
    **dict.fromkeys(("ruc_make_whole", "ruc_distribution"), "daily ruc"),
}


@pytest.mark.parametrize("seed", range(3))
def test_each_pool_and_each_day_adds_up_to_nothing(settled, seed):
    chance, day = random.Random(seed), ["2025-03-09", "2025-11-02", DAY][seed]
    market = with_right(day, ALL_DAY, mw=9000).load("M", 1).award("M", 1).register("S", "virtual")
    for name, kind in (("G", "day_ahead"), ("K", "ruc")):
        market.resource(name).offer(name).award(name, 1).commit(kind, "03:10 to 09:00", name, no_load_offer=99999)
    market.reserve("uncertainty_up", 7, 9, (1, 1))
    for location, mw in (("S", "7.777"), ("L", "-3.333"), ("M", "-4.444")):
        market.set("bilaterals", "B", ALL_DAY, location=location, market="real_time", mw=mw)
    for feed, column in (
        ("prices", "price"),
        ("telemetry", "mw"),
        ("meter", "mwh"),
        ("day_ahead", "mw"),
        ("reserve_prices", "price"),
    ):
        for row in market.rows[feed].values():
            row[column] = f"{chance.uniform(1, 190):.4f}"
    sums, seen = defaultdict(int), set()
    for charge_type, hour, amount in settled(market).rows("charges", "charge_type, epoch(hour_end), amount"):
        pool = POOLS.get(charge_type, "uplift")
        sums[pool, None if pool.startswith("daily") else hour] += amount
        seen.add(charge_type)
    assert set(sums.values()) == {0}
    assert seen >= {*POOLS, "congestion_right", "congestion_shortfall", "bilateral_energy", "uplift"}
