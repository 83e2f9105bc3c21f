import pytest

from tests.support.market import FIRST_HOUR, Market

BEFORE, AFTER = "2012-10-14", "2012-10-15"


def charge(day):
    return day.lines("uninstructed_deviation").get(("G", 1))


def exemption(day, at="00:05"):
    return day.value("interval_deviations", "exemption", at=at)


def overrunning(day="2013-06-12", **resource):
    """10 MW above its band for an hour at $40, which costs 40.00."""
    return Market(day).resource(mw=150, **resource).set("telemetry", "G", mw=180)


def test_output_above_the_band_is_charged_a_tenth_of_the_price(settled):
    day = settled(overrunning())
    assert day.lines("uninstructed_deviation") == {("G", 1): "40.00"}
    assert [day.value("interval_deviations", each) for each in ("band_mw", "udm_mw", "exemption")] == ["20", "10", None]


def test_deviation_past_25_mw_is_charged_a_quarter_of_the_absolute_price(settled):
    day = settled(Market(price=-12).resource(mw=300, max_mw=400).set("telemetry", "G", mw=215))
    assert day.value("interval_deviations", "udm_mw") == "-60"
    assert charge(day) == "135.00"


def test_a_small_unit_has_a_band_of_5_mw_and_intervals_are_averaged(settled):
    market = Market(price=50).resource(mw=20, max_mw=30).set("telemetry", "G", "00:00 to 00:15", mw=32)
    assert charge(settled(market)) == "8.75"


def test_deviations_above_and_below_do_not_cancel(settled):
    assert charge(settled(overrunning().set("telemetry", "G", "00:30 to 01:00", mw=120))) == "40.00"


@pytest.mark.parametrize(("mw", "amount"), [(332, None), (333, "4.00"), (272, None), (271, "4.00")])
def test_regulation_widens_the_band_beyond_25_mw_and_its_edge_is_free(settled, mw, amount):
    market = Market().resource(mw=300, max_mw=400).set("resource_plans", "G", reg_up_mw=7, reg_down_mw=3)
    assert charge(settled(market.set("telemetry", "G", mw=mw))) == amount


def test_the_band_is_not_rounded(settled):
    market = Market(price=1000).resource(mw=50, max_mw="100.004").set("telemetry", "G", mw=61)
    assert charge(settled(market)) == "99.96"  # (11 - 10.0004) x 100


def test_without_dispatch_the_schedule_is_expected(settled):
    assert charge(settled(overrunning().drop("dispatch", "G").set("schedules", "G", adjusted_mwh=140))) == "80.00"


def test_the_literal_formula_fines_a_unit_for_following_its_dispatch(settled):
    day = settled(Market().resource(mw=150), {"deviation.reference": "max_mw"})
    assert charge(day) == "150.00"  # 30 MW below 200 - 20: (2.5 + 1.25) x 40


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("oome", "manual"), ("manual", "manual")]
    + [(kind, kind) for kind in ("reserve_deployment", "redeployment", "vrl")],
)
def test_an_instruction_exempts_the_intervals_that_it_covers(settled, kind, reason):
    day = settled(overrunning().offer().instruct(kind, "00:00 to 00:30", mw=150))
    assert (exemption(day, "00:30"), exemption(day, "00:35"), charge(day)) == (reason, None, "20.00")


def test_a_window_covers_an_interval_that_it_overlaps_by_seconds(settled):
    assert charge(settled(overrunning().instruct("manual", "00:04.9 to 00:10.1"))) == "30.00"


def test_a_window_from_the_day_before_still_covers(settled):
    assert charge(settled(overrunning().instruct("manual", "-30:00 to 00:30"))) == "20.00"


@pytest.mark.parametrize("kind", ["trip", "derate", "decommit"])
def test_some_instructions_exempt_nothing(settled, kind):
    assert charge(settled(overrunning().instruct(kind))) == "40.00"


@pytest.mark.parametrize("reading", [{"quality": "bad"}, {"mw": ""}])
def test_an_interval_with_no_good_reading_is_exempt(settled, reading):
    day = settled(overrunning().set("telemetry", "G", **reading))
    assert (exemption(day), charge(day)) == ("no_telemetry", None)


@pytest.mark.parametrize("date", ["2008-01-15", AFTER])
def test_an_unregistered_host_qf_is_exempt_in_every_rulebook(settled, date):
    day = settled(overrunning(date, qf="host_unregistered").drop("telemetry", "G", "00:00 to 00:05"))
    assert (exemption(day), charge(day)) == ("purpa", None)


def test_a_waiver_exempts_its_window(settled):
    day = settled(overrunning(), waive=[("G", "00:00 to 00:15"), ("L", FIRST_HOUR)])
    assert (exemption(day), charge(day)) == ("waived", "30.00")


def test_the_first_reason_that_applies_is_kept(settled):
    market = overrunning(status="test").drop("telemetry", "G", "00:00 to 00:05")
    for kind, end in (("manual", 10), ("reserve_deployment", 15), ("redeployment", 20), ("vrl", 25)):
        market.instruct(kind, f"00:00 to 00:{end}")
    day = settled(market, waive=[("G", "00:00 to 00:30")])
    assert [exemption(day, f"00:{minute}") for minute in range(5, 40, 5)] == [
        *("no_telemetry", "manual", "reserve_deployment", "redeployment", "vrl", "waived", "non_dispatchable")
    ]


@pytest.mark.parametrize(
    ("date", "exempt"),
    [
        (BEFORE, ["shut_down", "start_up", "test", "wind_available", "wind_self"]),
        (AFTER, ["exigent", "qf_self", "shut_down", "start_up", "test", "wind_self"]),
    ],
)
def test_who_is_non_dispatchable_changes_on_2012_10_15(settled, date, exempt):
    market = Market(date)
    for status in ("available", "self_dispatched", "test", "start_up", "shut_down", "exigent"):
        market.resource(status, status=status)
    for name, status in (("available", "available"), ("self", "self_dispatched")):
        market.resource(f"wind_{name}", status=status, resource_type="intermittent")
        market.resource(f"qf_{name}", status=status, qf="market")
    found = settled(market).rows("interval_deviations", "distinct location", "exemption = 'non_dispatchable'")
    assert [location for (location,) in found] == exempt


def curtailed_wind(date=AFTER, mw=100, status="self_dispatched", congestion="00:00 to 00:30"):
    market = Market(date, price=20).resource(mw=100, max_mw=150, status=status, resource_type="intermittent")
    return market.set("telemetry", "G", mw=mw).instruct("curtailment", mw=25).event("congestion", congestion)


@pytest.mark.parametrize(
    ("change", "amount"),
    [
        pytest.param({}, "75.00", id="output above the level is charged"),
        pytest.param({"mw": 0}, None, id="stopping complies"),
        pytest.param({"date": BEFORE}, None, id="not before 2012-10-15"),
        pytest.param({"congestion": "05:00 to 06:00"}, None, id="not without congestion"),
        pytest.param({"status": "available"}, None, id="an available farm answers to its dispatch"),
    ],
)
def test_a_curtailed_wind_farm(settled, change, amount):
    assert charge(settled(curtailed_wind(**change))) == amount


def test_the_lowest_curtailment_binds_and_regulation_still_counts(settled):
    market = curtailed_wind().instruct("curtailment", mw=10).set("resource_plans", "G", reg_up_mw=3)
    assert settled(market).value("interval_deviations", "udm_mw") == "72"  # 100 - (10 + 15 + 3)


def test_eis_demand_response_needs_telemetry_like_any_resource(settled):
    market = Market().resource(resource_type="demand_response").drop("telemetry", "G", "00:00 to 24:00")
    assert settled(market).gate("inputs")["telemetry_coverage"].outcome == "failed"
