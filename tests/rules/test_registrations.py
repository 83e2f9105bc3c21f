"""Marketplace rules that turn on how a location is registered: ties, owners, hosts and VERs, and their warnings."""

from decimal import Decimal

import pytest

from tests.support.market import ALL_DAY, FIRST_HOUR, marketplace

SECOND_HOUR = "01:00 to 02:00"


def tied():
    return marketplace().resource(pseudo_tie="true").drop("meter", "G", "00:00 to 02:00")


def responding(**registration):
    """R sheds 10 of its 30 MW in the first hour."""
    market = marketplace().register("R", "resource", resource_type="block_demand_response", **registration)
    market.set("resource_plans", "R", ALL_DAY, status="available", max_mw=10).set("baselines", "R", ALL_DAY, mwh=30)
    market.set("response_load", "R", "-00:05 to 00:00", mw=30).set("response_load", "R", mw=20)
    return market.commit("self", location="R")


def volume(result, location, hour=1):
    return Decimal(result.hourly("ruc_volumes", "imbalance_sum_mw", location, hour)) / 12


def test_a_pseudo_tie_stands_for_the_meter_and_is_profiled_like_one(settled):
    market = tied().set("dispatch", "G", mw=1, setpoint_mw=110).instruct("oome", "00:30 to 01:00", mw=130)
    result = settled(market.set("telemetry", "G", "00:00 to 00:05", mw=112))
    assert result.hourly("tie_hours", "tie_mwh") == "120"
    assert [result.value("billable_intervals", "billable_mw", at=at) for at in ("00:05", "00:10")] == ["131", "119"]
    assert result.rows("estimated_quantities", "location") == []


@pytest.mark.long
def test_a_tie_is_frozen_at_its_last_value_but_not_from_yesterday_or_through_an_outage(settled):
    market = tied().drop("dispatch", "G", "00:30 to 02:00").instruct("oome", "00:25 to 00:30", mw=160)
    result = settled(market)
    assert [result.hourly("tie_hours", "tie_mwh", hour=hour) for hour in (1, 2)] == ["135", "160"]
    assert result.gate("inputs")["frozen_tie"].outcome == "warned"
    market.set("resource_plans", "G", SECOND_HOUR, status="offline").drop("meter", "G", "02:00 to 03:00")
    assert len(settled(market.drop("dispatch", "G", "02:00 to 02:05")).rows("tie_hours", "hour_end")) == 1
    late = tied().drop("dispatch", "G", "00:00 to 00:05").set("dispatch", "G", "-00:05 to 00:00", mw=100)
    assert settled(late).value("billable_intervals", "billable_source") == "telemetry"


def test_a_meter_row_comes_before_the_tie(settled):
    assert settled(tied().set("meter", "G", mwh=90)).value("billable_intervals", "billable_mw") == "90"


def test_an_interface_settles_by_the_interval_where_it_has_a_row(settled):
    market = marketplace().register("I", "interface").set("schedules", "I", mwh=60).award("I", 60, FIRST_HOUR)
    result = settled(market.set("interval_meter", "I", "00:30 to 01:00", mw=0))
    assert result.lines("real_time_energy") == {("I", 1): "-1200.00"}


def test_an_hourly_meter_replaces_the_load_in_the_interval_and_not_the_load_before(settled):
    market = (
        responding().set("response_meter", "R", "-01:00 to 01:00", mwh=24).drop("response_load", "R", "00:00 to 00:05")
    )
    assert settled(market).lines("real_time_energy") == {("R", 1): "-240.00"}


def test_a_host_is_grossed_up_in_its_volume_and_not_in_its_energy(settled):
    result = settled(responding(host_location="L").set("meter", "L", mwh=90))
    assert (volume(result, "L"), result.lines("real_time_energy")["L", 1]) == (0, "-400.00")


@pytest.mark.parametrize(
    ("dispatchable", "status", "economic"),
    [("false", "available", "200"), ("true", "test", "116.667"), ("", "test", "200")],
)
def test_a_vers_class_follows_its_capability(settled, dispatchable, status, economic):
    market = marketplace().resource(status=status, resource_type="intermittent", dispatchable=dispatchable)
    assert settled(market.offer().commit("ruc")).value("economic_points", "economic_mw") == economic


@pytest.mark.parametrize(
    ("registration", "shortage", "expected"),
    [
        ({}, False, (6, 0)),
        ({"asset_owner": "OTHER"}, False, (10, 4)),
        ({"participant": "OTHER", "asset_owner": "L_OWNER"}, False, (10, 4)),
        ({"settlement_location": "V"}, False, (10, 4)),
        ({}, True, (4, 0)),
    ],
)
def test_departures_net_within_one_owner_and_settlement_location(settled, registration, shortage, expected):
    """L takes 10 less than its award, and V buys back an offer of 4."""
    market = marketplace().set("meter", "L", mwh=90).award("V", -4, FIRST_HOUR)
    market.register("V", "virtual", **{"participant": "L_OWNER", "settlement_location": "L"} | registration)
    result = settled(market.event("shortage") if shortage else market)
    assert (volume(result, "L"), volume(result, "V")) == expected


def test_relief_in_a_shortage_never_raises_a_volume(settled):
    market = marketplace().set("meter", "L", mwh=90).award("V", -9, FIRST_HOUR).event("shortage")
    assert volume(settled(market.register("V", "virtual", participant="L_OWNER", settlement_location="L")), "L") == 1


@pytest.mark.parametrize(("owner", "exemption"), [("A", "common_bus"), ("B", None)])
def test_a_bus_is_one_asset_owners(settled, owner, exemption):
    market = marketplace()
    for name, own, mw in (("G", "A", 130), ("H", owner, 70)):
        market.resource(name, participant="P", asset_owner=own, common_bus="BUS").set("telemetry", name, mw=mw)
    assert settled(market).value("resource_deviations", "exemption") == exemption


def test_an_hours_regulation_adjustment_counts_for_the_first_period_that_touches_it(settled):
    market = marketplace().resource().offer().commit("ruc", "00:20 to 00:30").commit("ruc", "00:40 to 01:10")
    for hour, amount in ((1, -7), (2, -2)):
        market.adjust("G", amount, hour, kind="regulation_deployment")
    assert [amount for _, amount in settled(market).rows("ruc_periods", "commitment_id, deployment_amount")] == [-7, -2]


def test_that_is_the_one_that_starts_first_even_if_both_share_the_hours_first_interval(settled):
    market = marketplace().resource().offer().commit("ruc", "01:02 to 03:00").commit("ruc", "00:00 to 01:02")
    market.adjust("G", -7, 2, kind="regulation_deployment")
    assert [amount for _, amount in settled(market).rows("ruc_periods", "commitment_id, deployment_amount")] == [0, -7]


def after_a_test(deployed, mw):
    market = marketplace().resource().reserve("spinning", None, mw, (None, 1))
    return market.instruct("spin_test", "-100:00 to -99:50", mw=20, deployed_mw=deployed)


WARNINGS = {
    "reserve_price_order": (
        marketplace().reserve("regulation_up", None, None, (3, None)).reserve("supplemental", None, None, (4, None)),
        marketplace().reserve("regulation_down", None, None, (3, None)).reserve("spinning", None, None, (4, None)),
    ),
    "reserve_above_test": (
        after_a_test(14, 15),
        after_a_test(14, 14),
        after_a_test(15, 20),
        after_a_test(14, 15).instruct("spin_test", "-02:00 to -01:50", mw=20, deployed_mw=20, retest="true"),
    ),
    "offer_without_baseline": (
        responding().offer("R").drop("baselines", "R", SECOND_HOUR),
        responding().offer("R", span=FIRST_HOUR).drop("baselines", "R", SECOND_HOUR),
    ),
    "unknown_host": (responding(host_location="l"), responding(host_location="L")),
}


@pytest.mark.parametrize(("check", "markets"), WARNINGS.items(), ids=WARNINGS)
@pytest.mark.long
def test_the_first_market_warns_and_the_others_do_not(settled, check, markets):
    outcomes = [getattr(settled(market).gate("inputs").get(check), "outcome", None) for market in markets]
    assert outcomes == ["warned", *[None] * len(markets[1:])]


@pytest.mark.long
def test_calculated_demand_response_needs_no_telemetry(settled):
    assert "telemetry_coverage" not in settled(responding()).gate("inputs")
