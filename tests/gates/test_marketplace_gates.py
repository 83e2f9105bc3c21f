import pytest

from tests.rules.test_make_whole import HOUR, cancelled, committed
from tests.rules.test_marketplace_energy import directed, responding
from tests.support.market import ALL_DAY, marketplace


def unpriced(market, location="G"):
    """Its node has day-ahead prices alone."""
    market.add("locations", location=location, price_node="DARK")
    return market.set("day_ahead_prices", "DARK", ALL_DAY, price=30)


FAULTS = [
    ("missing_quantity", marketplace().drop("meter", "L"), "L: no meter row"),
    ("missing_price", unpriced(marketplace().set("meter", "L", mwh=101), "L"), "L: no price or estimate in 12 "),
    ("missing_price", unpriced(marketplace().resource(mw=0).offer().commit("ruc")), "G: no price or estimate in 12 "),
    ("missing_price", unpriced(marketplace().resource(mw=0).offer().instruct("oome", mw=9)), "in 12 intervals"),
    ("missing_price", unpriced(marketplace().resource(status="test").offer().award("G", 100)), "in 288 intervals"),
    ("missing_day_ahead_price", marketplace().drop("day_ahead_prices", "N"), "node N"),
    ("missing_day_ahead_price", directed(10, -1).award("G", 0).award("L", 0).drop("day_ahead_prices", "N"), "G: "),
    (
        "missing_reserve_price",
        marketplace().resource().reserve("spinning", 5, 5, (None, None)),
        "day_ahead_reserve_prices",
    ),
    ("missing_reserve_price", marketplace().resource().reserve("spinning", 5, None, (1, None)), "no reserve_prices"),
    ("missing_response", responding().drop("baselines", "G"), "no baseline"),
    (
        "missing_response",
        responding().drop("response_load", "G", "00:05 to 00:10"),
        "no response_load or response_meter in 1 ",
    ),
    ("missing_response", responding().drop("response_load", "G", "-00:05 to 00:00"), "just before"),
    ("missing_offer", directed(10, 10).drop("offers", "G"), "12 intervals"),
    ("missing_offer", committed().drop("offers", "G", HOUR), "12 intervals"),
    ("missing_offer", marketplace().resource(status="test").award("G", 5, HOUR), "12 intervals"),
    ("missing_offer", marketplace().resource(mw=0).commit("ruc"), "12 intervals"),
    ("overlapping_commitments", committed().commit("ruc", "02:59 to 04:00"), "and R overlap"),
    ("start_beyond_look_back", cancelled("-49:00", minutes=6000), "2014-06-09 23:00"),
    ("unregistered_location", marketplace().award("GHOST", 1), "day_ahead"),
]


@pytest.mark.parametrize(("check", "market", "named"), FAULTS, ids=[fault[0] for fault in FAULTS])
@pytest.mark.long
def test_a_fault_blocks_the_day_and_is_named(settled, check, market, named):
    found = settled(market).gate("inputs")
    assert [name for name, result in found.items() if result.outcome == "failed" and name != "suspect_value"] == [check]
    assert named in "\n".join(found[check].offending_rows)


@pytest.mark.long
def test_a_value_that_would_only_be_multiplied_by_zero_may_be_missing(settled):
    market = marketplace().resource().award("L", 0, "00:00 to 01:00").drop("day_ahead_prices", "N")
    market.reserve("spinning", 5, 5, (2, None)).reserve("supplemental", 0, 0, (None, None))
    market.instruct("decommit").commit("ruc", HOUR).offer(span=HOUR).commit(
        "ruc", "03:00 to 03:01", cancelled_at="2014-06-01 00:00"
    )
    day = settled(market.resource("DR", resource_type="demand_response").drop("meter", "DR", ALL_DAY))
    assert (day.gate("inputs"), day.gate("results")) == ({}, {})


@pytest.mark.long
def test_a_start_up_that_rests_on_a_day_with_no_rows_warns(settled):
    market = marketplace().resource().offer().commit("ruc", start_up_offer=6000, min_run_hours=1)
    assert settled(market).gate("inputs")["start_without_history"].outcome == "warned"
    assert "start_without_history" not in settled(market.set("telemetry", "G", "-02:00 to 00:00", mw=0)).gate("inputs")


def test_a_commitment_of_a_load_warns(settled):
    assert (
        settled(marketplace().commit("self", location="L")).gate("inputs")["commitment_of_non_resource"].outcome
        == "warned"
    )


@pytest.mark.long
def test_a_load_is_held_against_its_award(settled):
    def metered(mwh):
        return settled(marketplace().award("L", 200).set("meter", "L", mwh=mwh)).gate("inputs")

    assert "suspect_value" not in metered(805)  # Four times its largest award, and 5 more.
    assert metered("805.001")["suspect_value"].outcome == "failed"


def test_a_make_whole_payment_with_no_volume_to_carry_it_blocks(settled):
    assert settled(committed()).gate("results")["books_balance"].offending_rows == (
        "the lines of the pool ruc in the day add up to -2000.00; expected 0.00",
    )


def test_one_interval_meter_row_is_not_judged_by_the_whole_hours_telemetry(settled):
    starting = marketplace().resource(mw=50).run_at(-6, "00:00 to 00:05").set("meter", "G", mwh="45.333")
    assert ("meter_sign",) not in settled(starting).rows("all_findings", "finding")
