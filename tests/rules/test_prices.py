import pytest

from tests.support.market import ALL_DAY, Market


def price(day, at="00:05", location="L"):
    return tuple(day.value("location_prices", column, location, at) for column in ("price", "price_source"))


def weighted_market():
    market = Market().set("prices", "A", price=10).set("prices", "B", price=20)
    return market.set("load_weights", "L", node="A", mw=2).set("load_weights", "L", node="B", mw=1)


def test_load_weights_give_the_weighted_mean_to_four_decimals(settled):
    day = settled(weighted_market())
    assert price(day) == ("13.3333", "load_weighted")  # (2 x 10 + 20) / 3
    assert price(day, "01:05") == ("40", "node")


def test_weights_that_add_up_to_zero_leave_the_nodes_price(settled):
    assert price(settled(weighted_market().set("load_weights", "L", node="B", mw=-2))) == ("40", "node")


def test_a_weighted_price_is_missing_if_even_a_weightless_node_has_no_price(settled):
    market = weighted_market().set("load_weights", "L", "00:05 to 00:10", node="UNPRICED", mw=0)
    assert price(settled(market), "00:10") == ("13.3333", "last_known")


@pytest.mark.parametrize(("sign", "lip"), [("", "0.0001"), ("-", "-0.0001")])
def test_the_hourly_price_is_the_mean_rounded_half_away_from_zero(settled, sign, lip):
    market = Market(price=0).set("prices", "N", "00:00 to 00:05", price=f"{sign}0.0006")
    assert settled(market).hourly("hourly_prices", "lip", "L") == lip


def gapped(span):
    market = Market().set("prices", "N", "-03:00 to 00:00", price=33).drop("prices", "N", span)
    return market.set("zone_costs", "Z", ALL_DAY, procured_cost=70, produced_cost=75)


@pytest.mark.parametrize(
    ("gap", "at", "expected"),
    [
        pytest.param("01:00 to 03:00", "03:00", ("40", "last_known"), id="24 intervals take the last price"),
        pytest.param("01:00 to 03:05", "01:05", ("75", "zone_cost"), id="25 take the zone's cost from the first"),
        pytest.param("-01:55 to 00:05", "00:05", ("33", "last_known"), id="24 across midnight take yesterday's"),
        pytest.param("-02:00 to 00:05", "00:05", ("75", "zone_cost"), id="yesterday's missing intervals count"),
        pytest.param("-03:00 to 00:05", "00:05", ("75", "zone_cost"), id="no earlier price means the zone's cost"),
        pytest.param("22:00 to 24:00", "24:00", ("40", "last_known"), id="tomorrow's missing intervals do not count"),
    ],
)
def test_a_gap_is_estimated(settled, gap, at, expected):
    assert price(settled(gapped(gap)), at) == expected


def test_one_zone_cost_is_enough(settled):
    market = gapped("01:00 to 04:00").set("zone_costs", "Z", ALL_DAY, produced_cost="", procured_cost=-5)
    assert price(settled(market), "02:00") == ("-5", "zone_cost")


def test_lines_say_when_their_price_is_an_estimate(settled):
    day = settled(gapped("00:30 to 00:35").set("meter", "L", "00:00 to 02:00", mwh=101))
    assert day.rows("charges", "note", "charge_type = 'imbalance_energy'") == [("estimated price",), (None,)]


def test_a_resource_is_priced_at_its_node_whatever_its_load_weights(settled):
    market = Market().resource().set("prices", "M", price=90)
    for location in "GL":
        market.set("load_weights", location, node="M", mw=1)
    result = settled(market)
    assert [result.hourly("hourly_prices", "lip", location) for location in "GL"] == ["40", "90"]
