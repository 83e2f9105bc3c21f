import pytest

from tests.support.market import ALL_DAY, FIRST_HOUR, marketplace


def verdict(day, location="G", at="00:05"):
    return tuple(day.value("resource_deviations", each, location, at) for each in ("is_out_of_tolerance", "exemption"))


def test_the_tolerance_is_5_percent_of_the_emergency_maximum_from_5_to_20_mw(settled):
    market = marketplace()
    for name, size, kind in (
        ("A", 40, "generator"),
        ("B", 300, "generator"),
        ("C", 900, "generator"),
        ("D", 900, "block_demand_response"),
    ):
        market.resource(name, max_mw=140, resource_type=kind).set("resource_plans", name, emergency_max_mw=size)
    assert tolerances(settled(market)) == ["5", "15", "20", "7"]


def tolerances(day):
    return [day.value("resource_deviations", "tolerance_mw", name) for name in "ABCD"]


def test_deviation_is_from_the_setpoint_and_must_exceed_the_tolerance(settled):
    market = (
        marketplace()
        .resource()
        .set("dispatch", "G", setpoint_mw=110)
        .set("telemetry", "G", "00:05 to 00:10", mw="99.999")
    )
    day = settled(market)
    assert (verdict(day), verdict(day, at="00:10")) == ((False, None), (True, None))


def test_each_exemption_frees_its_interval_and_the_first_is_kept(settled):
    market = marketplace().resource().set("telemetry", "G", "00:00 to 02:00", mw=150)
    market.set("telemetry", "G", "00:00 to 00:05", quality="bad").drop("dispatch", "G", "00:00 to 00:10")
    expected = ["no_telemetry", "no_dispatch"]
    for kind, reason in (
        *((kind, "manual") for kind in ("oome", "manual", "decommit")),
        *((kind, "reserve_deployment") for kind in ("reserve_deployment", "spin_test", "supplemental_test")),
        *((kind, kind) for kind in ("trip", "derate", "vrl")),
    ):
        expected.append(reason)
        market.instruct(kind, f"00:00 to 00:{5 * len(expected)}", mw=1, deployed_mw=1)
    market.event("shortage", FIRST_HOUR).instruct("redeployment", "01:05 to 01:10").event(
        "excess_generation", "01:05 to 01:10"
    )
    day = settled(market, waive=[("G", "00:00 to 01:05")])
    expected += ["emergency", "waived"]
    assert [verdict(day, at=f"00:{5 * n}") for n in range(1, 15)] == [
        *((False, each) for each in expected),
        (True, None),
    ]


def test_running_low_is_exempt_in_excess_generation_but_not_in_a_shortage(settled):
    market = marketplace().resource().set("telemetry", "G", mw=50)
    day = settled(market.event("excess_generation", "00:00 to 00:05").event("shortage", "00:05 to 00:10"))
    assert (verdict(day), verdict(day, at="00:10")) == ((False, "emergency"), (True, None))


def on_a_bus(other_mw, owner="ONE"):
    """G is 30 MW high. Each unit alone has a tolerance of 5 MW, and the two together 10."""
    market = marketplace().resource(mw=50, max_mw=100, participant="ONE", common_bus="B").set("telemetry", "G", mw=80)
    return market.resource("H", 50, 100, participant=owner, common_bus="B").set("telemetry", "H", mw=other_mw)


@pytest.mark.parametrize(
    ("market", "exemption"),
    [
        pytest.param(on_a_bus(30), "common_bus", id="within its tolerance"),
        pytest.param(on_a_bus("30.001"), None, id="not beyond it"),
        pytest.param(on_a_bus(30, owner="TWO"), None, id="only for one participant"),
        pytest.param(on_a_bus(30).instruct("manual", location="H"), "common_bus", id="counting exempt members"),
        pytest.param(on_a_bus(0).set("dispatch", "H", mw=22), None, id="sized by online members only"),
        pytest.param(on_a_bus(20).drop("dispatch", "H", ALL_DAY), None, id="without members that lack dispatch"),
    ],
)
def test_a_common_bus_shelters_its_members(settled, market, exemption):
    assert verdict(settled(market)) == (exemption is None, exemption)
