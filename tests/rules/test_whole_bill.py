"""Sections 8 to 14 of the rulebook of 2024, by the spec's worked examples. 2025-07-10 is a Thursday."""

from datetime import date

import pytest

from tests.support.market import ALL_DAY, FIRST_HOUR, marketplace
from tests.support.reading import read

DAY = "2025-07-10"
JULY = {"first_day": date(2025, 7, 1), "last_day": date(2025, 7, 31)}


def recent(**prices):
    market = marketplace(DAY, **prices).set("day_ahead_prices", "N", ALL_DAY, congestion=0)
    return market.register("SPP", "virtual", participant="SPP", operator_account="true")


def battery(market, mw=-30):
    market.resource("B", mw, 40, resource_type="storage")
    return market.set("resource_plans", "B", ALL_DAY, min_mw=-45)


def with_fees(market, **rates):
    for basis, rate in rates.items():
        market.add("fee_rates", fee=basis, effective_from=date(2025, 1, 1), basis=basis, rate=rate)
    return market


def test_a_bid_and_an_offer_pay_uplift_and_only_the_offer_pays_for_commitments(settled):
    market = recent(price=30).adjust("L", 200).register("BID", "virtual").register("OFFER", "virtual")
    day = settled(market.award("BID", 60, FIRST_HOUR).award("OFFER", -40, FIRST_HOUR))
    # L's 3,000 day-ahead and the 200 are shared by 100, 60 and 40 MWh.
    assert {key: value for key, value in day.lines("uplift").items() if key[1] == 1} == {
        ("L", 1): "-1600.00",
        ("BID", 1): "-960.00",
        ("OFFER", 1): "-640.00",
    }
    assert [day.hourly("ruc_volumes", "volume_sum_mw", each) for each in ("BID", "OFFER")] == ["0", "480"]


def test_a_batterys_tolerance_is_of_its_larger_limit_and_it_is_never_made_whole(settled):
    market = battery(recent(price=30)).set("telemetry", "B", mw=-36).award("B", 10, "01:00 to 02:00")
    day = settled(market.commit("ruc", location="B", start_up_offer=5000, no_load_offer=100).offer("B"))
    assert day.lines("uninstructed_deviation") == {("B", 1): "45.00"}
    assert day.lines("ruc_make_whole") == {} and day.value("billable_intervals", "is_online", "B")
    assert [day.hourly("ruc_volumes", "volume_sum_mw", "B", hour) for hour in (1, 2)] == ["72", "0"]
    assert day.gate("inputs")["storage_commitment"].outcome == "warned"


def test_below_its_first_price_a_battery_should_charge_in_full(settled):
    market = battery(recent(price=5), 0).offer("B", ((-20, 10), (40, 50))).instruct("oome", location="B", mw=0)
    assert settled(market).value("economic_points", "economic_mw", "B") == "-45"


def test_storage_blocks_an_earlier_rulebook_and_a_generator_that_charges_is_warned_of(settled):
    found = settled(battery(marketplace()).resource(mw=-5).award("G", -5)).gate("inputs")
    assert (found["unsupported_storage"].outcome, found["may_be_storage"].outcome) == ("failed", "warned")


def with_losses(far_loss=3):
    market = recent().resource(mw=153, price_node="S").award("G", 153).load("FAR", 50, price_node="F").award("FAR", 50)
    for node, loss in (("S", -1), ("N", min(1, far_loss)), ("F", far_loss)):
        for feed in ("prices", "day_ahead_prices"):
            market.set(feed, node, ALL_DAY, price=32 + loss, congestion=0, loss=loss)
    return market


@pytest.mark.parametrize(
    ("far_loss", "shares"),
    [
        (3, {"L": "-153.50", "FAR": "-153.50"}),
        # Both loads are at the resource's -1, so the 3 MW lost at $31 are shared by withdrawal.
        (-1, {"L": "62.00", "FAR": "31.00"}),
    ],
)
def test_the_loss_surplus_goes_back_by_withdrawal_and_distance(settled, far_loss, shares):
    lines = settled(with_losses(far_loss)).lines("loss_surplus")
    assert {location: amount for (location, hour), amount in lines.items() if hour == 1} == shares


def test_a_component_is_carried_over_a_gap_and_a_missing_one_blocks(settled):
    market = with_losses().set("prices", "F", "00:00 to 00:30", loss=9).drop("prices", "F", "00:30 to 00:45")
    day = settled(market.set("prices", "N", "02:00 to 02:05", loss=None))
    assert day.hourly("loss_hours", "mean_loss", "FAR") == "7.5"  # Nine intervals at 9, and three at 3.
    assert "L: no congestion or no loss component" in day.gate("inputs")["missing_component"].offending_rows[0]


@pytest.mark.parametrize(("mileage", "amount"), [(0, "105.00"), (4, "-95.00")])
def test_regulation_buys_back_the_movement_that_it_did_not_make(settled, mileage, amount):
    market = recent().resource().reserve("regulation_up", 10, 10, (0, 0))
    market.set("reserve_prices", "Z", product="regulation_up", mileage_price=50)
    market.set("mileage", "G", product="regulation_up", mw=mileage)
    for first_day, factor in ((date(2025, 6, 1), 0.5), (date(2025, 7, 1), 0.21), (date(2025, 7, 11), 0.9)):
        market.add("mileage_factors", product="regulation_up", effective_from=first_day, factor=factor)
    day = settled(market)
    assert day.lines("regulation_mileage") == {("G", 1): amount}
    assert day.lines("reserve_distribution") == {("L", 1): f"{-float(amount):.2f}"}


def test_spps_mileage_prices_go_to_their_products():
    header = "Interval,GMTIntervalEnd,Reserve Zone,RegUpService,RegDNService,RegUpMile,RegDNMile,Spin"
    rows = read("reserve_prices", f"{header}\n07/10/2025 00:05:00,07/10/2025 05:05:00,1,8,2,30,4,1\n").table.to_pylist()
    assert {row["product"]: row["mileage_price"] for row in rows} == {
        "regulation_up": 30,
        "regulation_down": 4,
        "spinning": None,
    }


@pytest.mark.parametrize(("revenue_mw", "shortfall", "fund"), [(62, None, "-1225.81"), (124, "774.19", None)])
def test_auction_proceeds_pay_the_revenue_rights_and_the_operator_holds_the_rest(settled, revenue_mw, shortfall, fund):
    market = recent().register("T", "virtual")
    market.add("auction_awards", award_id="1", location="T", kind="bought", mw=100, price=1000, **JULY)
    market.add("auction_awards", award_id="2", location="L", kind="revenue_right", mw=revenue_mw, price=1000, **JULY)
    june = {"first_day": date(2025, 6, 1), "last_day": date(2025, 7, 9)}
    day = settled(market.add("auction_awards", award_id="3", location="T", kind="sold", mw=7, price=1000, **june))
    assert day.lines("auction_charge") == {("T", 1): "3225.81"}
    assert day.lines("auction_revenue") == {("L", 1): f"{-revenue_mw * 1000 // 31}.00"}
    assert (day.lines("auction_shortfall").get(("L", 1)), day.lines("auction_fund").get(("SPP", 1))) == (
        shortfall,
        fund,
    )


def test_each_fee_is_rounded_by_itself_and_the_operator_keeps_them_and_the_spare_rent(settled):
    market = with_fees(recent(), energy="0.00005", virtual="0.1", rights="0.0125").register("T", "virtual")
    market.add("fee_rates", fee="second", effective_from=date(2025, 7, 10), basis="energy", rate="0.00005")
    market.award("T", -20, FIRST_HOUR).set("day_ahead_prices", "N", congestion=3)
    market.set("day_ahead_prices", "W", price=1, congestion=1)
    start, end = market.bounds(FIRST_HOUR)
    right = {"source": "W", "sink": "N", "start_time": start, "end_time": end}
    day = settled(market.add("congestion_rights", right_id="R", location="T", mw=40, **right))
    fees = day.lines("administration_fee")
    assert (fees["L", 1], fees["T", 1], day.lines("fee_revenue")["SPP", 1]) == ("0.02", "2.50", "-2.52")
    assert day.lines("congestion_fund") == {("SPP", 1): "-160.00"}  # 80 MW pay 3, and the right is paid 80.


@pytest.mark.long
def test_fees_need_one_account_and_a_run_names_what_it_left_out(settled):
    none, two = with_fees(marketplace(DAY), energy="0.1"), recent().register("TWIN", "virtual", operator_account="true")
    assert "which fee_revenue needs" in settled(none).gate("inputs")["operator_account"].offending_rows[0]
    found = settled(two).gate("inputs")
    assert len(found["operator_account"].offending_rows) == 2
    [said] = found["charges_left_out"].offending_rows
    assert "administration_fee (needs fee_rates)" in said and "loss_surplus" in said and "mileage" not in said


@pytest.mark.long
def test_the_operators_account_is_in_the_books_and_on_no_invoice(settle, ingest):
    ingest(with_fees(recent(), energy="0.1"))
    settle("run", DAY)
    assert "gets no invoice: fee_revenue -240.00" in settle("invoice").err
    assert settle.sql("select participant, total from invoices") == [("L_OWNER", "240.00")]
    assert settle.sql("select sum(amount), count(*) - count(invoice_number) from invoice_lines") == [("0.00", "1")]
    assert [(row["debit"], row["credit"]) for row in settle.table("journal") if row["account"] == "fee_revenue"] == [
        ("0.00", "240.00")
    ]
    header = "award_id,location,kind,mw,price,first_day,last_day"
    assert "stale" not in ingest(auction_awards=f"{header}\n1,L,bought,1,1,2025-07-11,2025-07-31\n").err
    assert "1 published day stale" in ingest(auction_awards=f"{header}\n1,L,bought,1,1,2025-07-10,2025-07-31\n").err
