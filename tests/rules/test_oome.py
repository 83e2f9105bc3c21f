import pytest

from tests.support.market import Market

UNCAPPED = {"oome.capped": False}


def credit(day):
    return day.lines("oome_credit").get(("G", 1))


def directed_up(date="2013-06-12", output=125, price=28, shape="slope", **instruction):
    market = Market(date, price).resource(mw=80).offer(shape=shape).set("telemetry", "G", mw=output)
    return market.instruct("oome", "00:00 to 00:30", **{"mw": 120} | instruction)


def directed_down(output=100, **instruction):
    market = Market(price=45).resource(mw=140).offer().set("telemetry", "G", mw=output)
    return market.instruct("oome", mw=100, **instruction)


def workings(day):
    return [day.value("oome_intervals", each) for each in ("formula_rate", "economic_mw", "cap_rate")]


def test_a_directive_up_is_paid_its_under_recovery(settled):
    day = settled(directed_up())
    assert (workings(day), credit(day)) == (["560", "90", "170"], "-85.00")


def test_a_directive_down_is_paid_its_under_recovery(settled):
    day = settled(directed_down())
    assert (workings(day), credit(day)) == (["600", "125", "187.5"], "-187.50")


@pytest.mark.parametrize(
    ("market", "amount"),
    [
        (directed_up(), "-280.00"),
        (directed_up(output=110), "-210.00"),  # (42 - 28) x 30 / 2
        (directed_up(price=50), None),
        (directed_down(), "-600.00"),
        (directed_down(output=110), "-450.00"),  # (45 - 30) x 30
    ],
)
def test_uncapped_the_tariffs_formula_is_paid(settled, market, amount):
    assert credit(settled(market, UNCAPPED)) == amount


@pytest.mark.parametrize(
    ("market", "amount"),
    [
        # cost(90, 110) = 290 + 330, less 28 x 20, for half an hour
        pytest.param(directed_up(output=110), "-30.00", id="only what was delivered"),
        pytest.param(directed_up(output=70), None, id="nothing below the schedule"),
        # cost(110, 120) = 390, less 28 x 10
        pytest.param(directed_up(from_mw=110), "-55.00", id="not the MW it already ran at"),
        # 45 x 10, less cost(100, 110) = 330
        pytest.param(directed_down(from_mw=110), "-120.00", id="not the MW it was already below"),
        # cost(80, 120) = 1800, less 28 x 40
        pytest.param(directed_up(shape="block"), "-340.00", id="on a block curve"),
        pytest.param(directed_up(mw=80), None, id="nothing for a directive at the schedule"),
        pytest.param(directed_up("2011-07-23"), None, id="nothing before 2011-07-24"),
        pytest.param(directed_up("2011-07-24"), "-85.00", id="from 2011-07-24"),
    ],
)
def test_the_credit_pays(settled, market, amount):
    assert credit(settled(market)) == amount


def test_the_hours_energy_stands_in_for_a_missing_reading(settled):
    assert credit(settled(directed_up().drop("telemetry", "G").set("meter", "G", mwh=110))) == "-30.00"


def test_of_several_directives_the_last_to_start_holds_then_the_greatest_id(settled):
    market = directed_up(instruction_id="Z")
    for name in ("A9", "A10"):
        market.instruct("oome", "00:10 to 00:20", mw=110, instruction_id=name)
    day = settled(market)
    assert [day.value("oome_intervals", "instruction_id", at=at) for at in ("00:10", "00:15")] == ["Z", "A9"]


def test_the_credit_is_recovered_through_the_uplift(settled):
    day = settled(directed_up().set("telemetry", "G", "00:30 to 01:00", mw=80))
    assert day.lines("uplift") == {("G", 1): "37.78", ("L", 1): "47.22"}  # 85 by 80 : 100


@pytest.mark.parametrize(("mw", "from_mw", "price"), [(120, 120, 28), (80, 70, 45)])
def test_a_directive_must_move_the_output_as_well_as_the_sale(settled, mw, from_mw, price):
    market = Market(price=price).resource().offer().instruct("oome", mw=mw, from_mw=from_mw)
    assert settled(market.set("telemetry", "G", mw=mw), {"oome.capped": "false"}).lines("oome_credit") == {}
