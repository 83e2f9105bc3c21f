import pytest

from tests.support.market import ALL_DAY, Market


def test_a_resource_is_paid_for_energy_above_its_schedule_and_a_load_pays(settled):
    market = Market().resource().set("meter", "G", mwh=110).set("meter", "L", mwh=103)
    assert settled(market).lines("imbalance_energy") == {("G", 1): "-400.00", ("L", 1): "120.00"}


def test_adjusted_schedules_are_summed(settled):
    market = Market().set("schedules", "L", adjusted_mwh=60).set("schedules", "L", schedule_id="2", mwh=15)
    assert settled(market).lines("imbalance_energy") == {("L", 1): "1000.00"}  # (100 - 75) x 40


def test_no_schedule_means_zero(settled):
    assert settled(Market().drop("schedules", "L")).lines("imbalance_energy") == {("L", 1): "4000.00"}


def test_twelve_good_readings_stand_in_for_the_meter_to_three_decimals(settled):
    market = Market().resource().drop("meter", "G").set("telemetry", "G", "00:00 to 00:05", mw=101)
    day = settled(market)
    assert day.lines("imbalance_energy") == {("G", 1): "-3.32"}  # 0.083 x 40, not 3.33
    assert day.rows("charges", "distinct note", "location = 'G'") == [("estimated quantity",)]


def test_an_offline_resource_with_no_measurement_made_nothing(settled):
    market = Market().resource().set("resource_plans", "G", status="offline").drop("meter", "G").drop("telemetry", "G")
    assert settled(market).lines("imbalance_energy") == {("G", 1): "4000.00"}


@pytest.mark.parametrize(("mwh", "amount"), [("100.001", "0.01"), ("99.999", "-0.01")])
def test_half_a_cent_rounds_away_from_zero(settled, mwh, amount):
    assert settled(Market(price=5).set("meter", "L", mwh=mwh)).lines("imbalance_energy") == {("L", 1): amount}


def test_an_interface_carries_uplift_by_its_schedule_and_a_virtual_location_none(settled):
    market = Market().adjust("L", "-4.00").register("TIE", "interface").register("V", "virtual")
    market.set("schedules", "TIE", mwh=-300).set("meter", "TIE", mwh=5).set("schedules", "V", mwh=50)
    day = settled(market)
    assert day.lines("imbalance_energy") == {}
    assert day.lines("uplift") == {("L", 1): "1.00", ("TIE", 1): "3.00"}


def test_an_hours_adjustments_are_one_line_and_a_line_of_nothing_is_left_out(settled):
    market = Market().adjust("L", "10.25").adjust("L", "-3").adjust("L", 5, hour=2).adjust("L", -5, hour=2)
    assert settled(market).lines("adjustment") == {("L", 1): "7.25"}


def test_five_cents_over_weights_0_7_and_3(settled):
    market = Market().load("L", 0).load("B", 7).load("C", 3).adjust("L", "-0.05")
    assert settled(market).lines("uplift") == {("B", 1): "0.04", ("C", 1): "0.01"}


def test_a_tied_cent_goes_to_the_first_location_by_code_point(settled):
    market = Market().load("a", 100).load("É", 100).adjust("L", "0.02")
    assert settled(market).lines("uplift") == {("L", 1): "-0.01", ("a", 1): "-0.01"}


@pytest.mark.parametrize(("day", "hours"), [("2013-03-10", 23), ("2013-11-03", 25)])
def test_daylight_saving_days_settle_each_of_their_hours(settled, day, hours):
    lines = settled(Market(day).set("meter", "L", ALL_DAY, mwh=101)).lines("imbalance_energy")
    assert lines == {("L", hour): "40.00" for hour in range(1, hours + 1)}


@pytest.mark.parametrize(
    ("registration", "owners"),
    [
        ({"effective_from": "2013-06-12"}, [("BUYER",)]),
        ({"effective_from": "2013-06-13"}, [("L_OWNER",)]),
        ({"effective_from": "2013-06-01", "effective_to": "2013-06-12"}, [("BUYER",)]),
        ({"effective_from": "2013-06-01", "effective_to": "2013-06-11"}, []),
    ],
)
def test_the_latest_registration_holds_until_it_ends(settled, registration, owners):
    market = Market().set("meter", "L", mwh=101).register("L", "load", participant="BUYER", **registration)
    assert settled(market).rows("charges", "distinct participant") == owners


def test_the_largest_inputs_settle_exactly(settled):
    market = Market(price="9999999.9999").set("meter", "L", mwh="99999999.999").drop("schedules", "L")
    # 1e15 - 1e4 - 1e4 + 1e-7
    assert settled(market).lines("uplift") == {("L", 1): "-999999999980000.00"}
