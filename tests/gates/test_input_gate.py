import pytest

from tests.support.market import ALL_DAY, Market


def plant():
    return Market().resource()


def fleet_of_five():
    """1,440 rows are expected of it, so 72 are exactly 5%."""
    market = plant()
    for number in range(4):
        market.resource(f"G{number}")
    return market


def priced_by_zone(span):
    return Market().drop("prices", "N", span).set("zone_costs", "Z", ALL_DAY, produced_cost=30)


def both(meter, telemetry):
    return plant().set("meter", "G", mwh=meter).set("telemetry", "G", mw=telemetry)


NEVER_ACCEPTABLE = [
    ("no_locations", Market().register("L", "load", effective_to="2013-01-01"), "registered_locations has 0 rows"),
    ("missing_plan", plant().drop("resource_plans", "G", "03:00 to 05:00"), "G: no plan in 2 hours"),
    ("missing_price", Market().drop("prices", "N", "00:00 to 00:05"), "node N, zone Z"),
    ("missing_quantity", plant().drop("meter", "G").set("telemetry", "G", "00:00 to 00:05", quality="bad"), "G: "),
    ("missing_offer", plant().instruct("oome", mw=120), "instructions.csv, line 2"),
]
ACCEPTABLE = [
    ("unregistered_location", plant().set("meter", "GHOST", mwh=1), "meter.csv, line 50"),
    ("telemetry_coverage", fleet_of_five().drop("telemetry", "G", "00:00 to 06:05"), "73 intervals"),
    ("dispatch_coverage", fleet_of_five().drop("dispatch", "G", "00:00 to 06:05"), "73 intervals"),
    ("price_coverage", priced_by_zone("00:00 to 12:05"), "145 intervals"),
]
WARNINGS = [
    ("telemetry_coverage", fleet_of_five().set("telemetry", "G", "00:00 to 06:00", quality="bad"), "5.00%"),
    ("dispatch_coverage", fleet_of_five().drop("dispatch", "G", "00:00 to 06:00"), "5.00%"),
    ("price_coverage", priced_by_zone("00:00 to 12:00"), "50.00%"),
    ("estimated_quantity", plant().drop("meter", "G"), "G: "),
    ("curtailment_without_congestion", plant().instruct("curtailment", mw=5), "12 intervals"),
    ("instruction_to_non_resource", Market().instruct("manual", location="L"), "kind load"),
    ("long_start_up", plant().set("resource_plans", "G", "00:00 to 05:00", status="start_up"), "5 hours"),
    ("long_shut_down", plant().set("resource_plans", "G", "00:00 to 03:00", status="shut_down"), "3 hours"),
]


def cases(*groups):
    return [pytest.param(*case, outcome, id=f"{case[0]} {outcome}") for group, outcome in groups for case in group]


@pytest.mark.parametrize(
    ("check", "market", "named", "outcome"),
    cases((NEVER_ACCEPTABLE, "failed"), (ACCEPTABLE, "accepted"), (WARNINGS, "warned")),
)
def test_each_check_names_its_rows_and_only_some_can_be_accepted(settled, check, market, named, outcome):
    result = settled(market).gate("inputs", accept=[check])[check]
    assert result.outcome == outcome
    assert named in "\n".join(result.offending_rows)


def test_accepting_one_check_accepts_no_other(settled):
    found = settled(both(-100, 100).set("meter", "GHOST", mwh=1)).gate("inputs", accept=["suspect_value"])
    assert (found["suspect_value"].outcome, found["unregistered_location"].outcome) == ("accepted", "failed")


def test_spells_on_their_bounds_pass(settled):
    market = plant().set("resource_plans", "G", "00:00 to 09:00", status="start_up")
    assert settled(market.set("resource_plans", "G", "04:00 to 05:00", status="test")).gate("inputs") == {}


def test_rows_are_not_expected_of_resources_that_have_none_to_give(settled):
    market = plant().resource("OFF", status="offline")
    market.resource("SELF", status="self_dispatched").drop("dispatch", "SELF", ALL_DAY)
    market.drop("telemetry", "OFF", ALL_DAY).drop("dispatch", "OFF", ALL_DAY)
    assert settled(market).gate("inputs") == {}


def test_no_curve_is_needed_before_credits_began(settled):
    assert settled(Market("2011-07-23").resource().instruct("oome", mw=120)).gate("inputs") == {}


def test_only_rows_of_the_day_must_be_registered(settled):
    market = plant().set("load_weights", "SOLD", "-01:00 to 00:00", node="N", mw=1)
    assert settled(market.instruct("manual", "24:00 to 25:00", "NEW")).gate("inputs") == {}
