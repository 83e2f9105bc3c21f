"""A whole day of each market, through the commands. Every line is worked out here from the rules."""

import pytest

from tests.support.market import ALL_DAY, Market, marketplace
from tests.support.shell import CONFIRMED

HOURS = {number: f"{number - 1}:00 to {number}:00" for number in range(1, 25)}


def lines(settle):
    found = settle.sql("select hour(hour_end - interval 1 hour) + 1, location, charge_type, amount from charges")
    return {(int(hour), location, charge_type): amount for hour, location, charge_type, amount in found}


def in_hour(hour, **amounts):
    return {(hour, location, name): amount for name, each in amounts.items() for location, amount in each.items()}


def test_an_eis_day(settle, ingest):
    day = Market().load("L", 300).resource().offer().register("TIE", "interface")
    day.resource("W", max_mw=150, status="self_dispatched", resource_type="intermittent")

    # At $40, L takes 10 MWh more than it scheduled. G gives 30 more, which is 10 beyond its band: 10 x 10% x 40.
    day.set("meter", "L", mwh=310).set("telemetry", "G", mw=130).set("meter", "G", mwh=130)
    expected = in_hour(
        1,
        imbalance_energy={"L": "400.00", "G": "-1200.00"},
        uninstructed_deviation={"G": "40.00"},
        uplift={"L": "436.30", "G": "182.96", "W": "140.74"},  # 760 by 310 : 130 : 100; L has the largest remainder.
    )

    # At $28, G is directed from 80 to 120 MW for half an hour. From 90 MW up it loses 1,010 - 28 x 30 = 170 $/h.
    day.set("prices", "N", HOURS[2], price=28).set("schedules", "G", HOURS[2], mwh=80)
    day.set("dispatch", "G", HOURS[2], mw=80).set("telemetry", "G", HOURS[2], mw=80)
    day.instruct("oome", "1:00 to 1:30", mw=120).set("telemetry", "G", "1:00 to 1:30", mw=125)
    day.set("meter", "G", HOURS[2], mwh="102.5")
    expected |= in_hour(
        2,
        imbalance_energy={"G": "-630.00"},
        oome_credit={"G": "-85.00"},
        uplift={"L": "426.86", "G": "145.85", "W": "142.29"},  # 715 by 300 : 102.5 : 100; W and G take the odd cents.
    )

    # At $20, W ignores a cut to 25 MW for half an hour: 60 MW beyond 25 + 15, so (25 x 10% + 5 x 25%) x 20.
    day.set("prices", "N", HOURS[3], price=20).adjust("L", -25, hour=3)
    day.instruct("curtailment", "2:00 to 2:30", "W", mw=25).event("congestion", HOURS[3])
    expected |= in_hour(
        3,
        uninstructed_deviation={"W": "75.00"},
        adjustment={"L": "-25.00"},
        uplift={"L": "-30.00", "G": "-10.00", "W": "-10.00"},
    )

    # Half an hour without prices takes the last one, $20, so the hour's is $30. Telemetry stands in for G's meter.
    day.drop("prices", "N", "3:00 to 3:30").drop("meter", "G", HOURS[4]).set("telemetry", "G", HOURS[4], mw=110)
    day.set("schedules", "TIE", HOURS[4], mwh=-90)
    expected |= in_hour(
        4, imbalance_energy={"G": "-300.00"}, uplift={"L": "150.00", "G": "55.00", "W": "50.00", "TIE": "45.00"}
    )

    ingest(day)
    settle("run", "2013-06-12")
    assert lines(settle) == expected


def test_a_marketplace_day(settle, ingest):
    # In every hour L buys, and G sells, 100 MW day-ahead at $30. The real-time price is $40.
    day, expected = marketplace().resource().award("G", 100).offer().resource("P", mw=0).offer("P", span=ALL_DAY), {}
    for hour in HOURS:
        expected |= in_hour(hour, day_ahead_energy={"L": "3000.00", "G": "-3000.00"})

    # L takes 10 MW more. G sold 5 MW of reserve at $2, and 3 more in real time at $3.
    day.set("meter", "L", mwh=110).reserve("spinning", 5, 8, (2, 3))
    expected |= in_hour(
        1,
        real_time_energy={"L": "400.00"},
        day_ahead_reserve={"G": "-10.00"},
        real_time_reserve={"G": "-9.00"},
        uplift={"L": "-199.57", "G": "-181.43"},  # 381 by 110 : 100.
        ruc_distribution={"L": "337.50"},  # 10 of the day's 40 MWh of volume.
    )

    # P is committed for an hour at 100 MW. It costs 3,000 + 100 + 50 x 20 + 50 x 25 = 5,350, and earns 4,000.
    day.commit("ruc", HOURS[3], "P", start_up_offer=3000, no_load_offer=100, min_run_hours=1, min_mw=50)
    day.run_at(100, HOURS[3], "P")
    expected |= in_hour(
        3,
        real_time_energy={"P": "-4000.00"},
        ruc_make_whole={"P": "-1350.00"},
        uplift={"G": "1333.34", "L": "1333.33", "P": "1333.33"},  # A tie goes to the location that sorts first.
    )

    # G runs 30 MW above its setpoint, against a tolerance of 10, so all 30 bear the make-whole payment.
    day.set("telemetry", "G", HOURS[5], mw=130).set("meter", "G", HOURS[5], mwh=130)
    expected |= in_hour(
        5, real_time_energy={"G": "-1200.00"}, uplift={"G": "678.26", "L": "521.74"}, ruc_distribution={"G": "1012.50"}
    )

    # G is directed to 150 MW. Above 116.667 its offer averages $50.0001, so it loses 33.333 x 10.0001.
    day.instruct("oome", HOURS[7], mw=150).run_at(150, HOURS[7])
    expected |= in_hour(
        7, real_time_energy={"G": "-2000.00"}, out_of_merit={"G": "-333.33"}, uplift={"G": "1400.00", "L": "933.33"}
    )

    ingest(day)
    settle("run", "2014-06-12", *CONFIRMED)
    assert lines(settle) == expected


@pytest.mark.long
def test_the_hour_that_the_page_of_concepts_works_by_hand(settle, ingest):
    market = Market().resource().set("telemetry", "G", mw=130).set("meter", "G", mwh=130).set("meter", "L", mwh=120)
    ingest(market)
    settle("run", "2013-06-12")
    amounts = [amount for (amount,) in settle.sql("select amount from charges order by charge_type, location")]
    assert amounts == ["-1200.00", "800.00", "40.00", "187.20", "172.80"]
