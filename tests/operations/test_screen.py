"""Each resource of one day stands for one case, so that one screening tests both sides of many thresholds."""

from itertools import count

import pytest

import settlement
from settlement.intake.appending import append_files
from settlement.readers.naming import find_files
from settlement.store.store import Store
from tests.rules.test_make_whole import committed
from tests.support.market import ALL_DAY, FIRST_HOUR, marketplace, write_csv
from tests.support.shadow import rows_of


class Inputs:
    """By default the price is $30 higher without mitigation, and zone Z binds in the first hour."""

    def __init__(self, market, binding=True, rise=30):
        self.market, self.hour, self.tables = market, market.at("01:00"), {}
        if rise is not None:
            self.add("solution_prices", node="N", hour_end=self.hour, price=rise, mitigated_price=0)
        if binding:
            self.add("binding_zones", zone="Z", hour_end=self.hour)

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(row)
        return self

    def energy(self, name, offered, mitigated, shape="slope", **registration):
        self.market.register(name, "resource", **registration)
        self.market.offer(name, offered if isinstance(offered, list) else [(100, offered)], FIRST_HOUR, shape=shape)
        for mw, price in mitigated if isinstance(mitigated, list) else [(100, mitigated)]:
            self.add("mitigated_offers", location=name, hour_end=self.hour, mw=mw, price=price)
        return self

    def write(self, folder):
        folder.mkdir(parents=True)
        for table, rows in self.tables.items():
            write_csv(folder / f"{table}.csv", rows)
        return folder


@pytest.fixture
def screen(tmp_path):
    numbers = count()

    def screen(inputs):
        folder = tmp_path / str(next(numbers))
        files, _ = find_files([inputs.market.write(folder / "market")], outside=folder / "store")
        append_files(Store.open(folder / "store", or_new=True), files)
        return settlement.screen(
            inputs.market.day.date, inputs.write(folder / "in"), out=folder / "out", store=folder / "store"
        )

    return screen


def replaced(result):
    return {(row["location"], row["offer"]) for row in result.offers.to_pylist() if row["is_replaced"]}


def written(result, name):
    return next(rows_of(path) for path in result.files if path.name == name)


def test_conduct_of_energy_offers(screen):
    inputs = Inputs(marketplace()).energy("at 125%", 50, 40).energy("over 125%", "50.0001", 40)
    inputs.energy("below the floor", "24.9999", 1).energy("over at the floor", 25, 1)
    for name, offered, mitigated, hours in (
        *(("at the adder", 90, 40, 2000), ("over the adder", "90.0001", 40, 2000), ("over, seldom", 60, 40, "1999.9")),
        ("past the adder but at 125%", 500, 400, 2000),
    ):
        inputs.energy(name, offered, mitigated).add("mitigated_resources", location=name, mitigated_hours=hours)
    inputs.energy("over at the other's point", [(0, 30), (100, 60)], [(50, 30), (100, 60)])
    inputs.energy("over just past a step", [(50, 30), (100, 50)], [(50, 30), (100, 50)], shape="block")
    inputs.energy("the same curve", [(50, 30), (100, 50)], [(50, 30), (100, 50), (200, 50)])
    result = screen(inputs)
    expected = {location for location, _ in inputs.market.rows["locations"] if location.startswith("over")}
    assert replaced(result) == {(name, "energy") for name in expected}
    assert {row["location"] for row in written(result, "offers.csv")} == expected


def test_conduct_of_reserve_start_up_and_no_load_offers(screen):
    inputs = Inputs(marketplace())
    for name, reserve, cost, start_up, no_load, kind in (
        ("A", "12.5", 10, "125.01", 125, "ruc"),
        ("B", "12.5001", 10, 125, "125.01", "day_ahead"),
        ("C", "9.9999", 1, 999, 999, "self"),
        ("D", 10, 1, 0, 0, "ruc"),
    ):
        inputs.market.register(name, "resource").commit(
            kind, location=name, start_up_offer=start_up, no_load_offer=no_load
        )
        inputs.market.set("reserves", name, "00:55 to 01:05", product="spinning", mw=5, offer_price=reserve)
        inputs.add("mitigated_reserves", location=name, product="spinning", offer_price=cost)
        inputs.add("mitigated_resources", location=name, start_up_offer=100, no_load_offer=100)
    result = screen(inputs)
    assert replaced(result) == {("A", "start_up"), ("B", "no_load"), ("B", "spinning"), ("D", "spinning")}
    assert [(row["start_up_offer"], row["no_load_offer"]) for row in written(result, "commitments.csv")] == [
        ("100", "125"),
        ("125", "100"),
    ]
    assert [(row["mw"], row["offer_price"]) for row in written(result, "reserves.csv")] == [("5", "10"), ("5", "1")]


def test_local_market_power(screen):
    inputs = Inputs(marketplace(), binding=False)
    for name, owner, flowgate, factor, importing in (
        ("has 5%", "ONE", "F", "0.05", ""),
        ("has an affiliate", "ONE", "F", "0.01", ""),
        ("has one, and is said to import", "ONE", "F", 0, "true"),
        ("exports", "ONE", "F", "-0.3", ""),
        ("on another flowgate", "ONE", "OTHER", "0.01", ""),
        ("under 5%", "TWO", "F", "0.049999", ""),
    ):
        inputs.energy(name, 99, 1, participant=owner)
        inputs.add(
            "distribution_factors",
            flowgate=flowgate,
            hour_end=inputs.hour,
            location=name,
            distribution_factor=factor,
            importing=importing,
        )
    inputs.energy("has a zone", 99, 1, zone="TIGHT").add("binding_zones", zone="TIGHT", hour_end=inputs.hour)
    inputs.energy("in another hour", 99, 1, zone="LATER").add(
        "binding_zones", zone="LATER", hour_end=inputs.market.at("02:00")
    )
    for name in ("has a reliability commitment", "committed otherwise"):
        inputs.energy(name, 99, 1).market.commit("ruc", location=name, commitment_id=name)
    inputs.add("reliability_commitments", commitment_id="has a reliability commitment")
    expected = {location for location, _ in inputs.market.rows["locations"] if location.startswith("has")}
    assert {location for location, _ in replaced(screen(inputs))} == expected


@pytest.mark.parametrize(
    ("day", "rise", "is_replaced"),
    [
        *(("2014-03-01", "5", False), ("2014-08-31", "5.0001", True), ("2014-09-01", "15", False)),
        *(("2015-02-28", "15.0001", True), ("2015-03-01", "25", False), ("2015-03-01", "25.0001", True)),
    ],
)
def test_the_impact_threshold_rises_every_six_months(screen, day, rise, is_replaced):
    result = screen(Inputs(marketplace(day), rise=rise).energy("G", 99, 1))
    assert (bool(replaced(result)), bool(result.files)) == (is_replaced, is_replaced)


@pytest.mark.parametrize(("payment", "is_replaced"), [("1600", False), ("1600.01", True)])
def test_a_make_whole_payment_has_impact_by_the_mwh(screen, payment, is_replaced):
    inputs = Inputs(marketplace(), rise=None).energy("G", 99, 1)
    inputs.add("solution_payments", location="G", payment=payment, mwh=300, mitigated_payment=50, mitigated_mwh=150)
    assert bool(replaced(screen(inputs))) == is_replaced


def test_flags(screen):
    inputs = Inputs(marketplace())
    for name, kind, values in (
        *(("! 3 hours", "time", [5]), ("under 3", "time", ["4.99"]), ("! 6 in all", "time", [4, 4, 4])),
        *(("under 6", "time", [4, 4, "3.99"]), ("! doubled", "minimum", [4]), ("not quite", "minimum", ["3.99"])),
        *(("! halved", "maximum", [1]), ("over half", "maximum", ["1.01"]), ("no power", "time", [9])),
    ):
        inputs.market.register(name, "resource", zone="FREE" if name == "no power" else "Z")
        for number, offered in enumerate(values):
            inputs.add("offer_parameters", location=name, parameter=number, kind=kind, offered=offered, reference=2)
    for unit, lowest, highest in (("exact", 20, 200), ("! too much", 20, "199.999"), ("! too little", "20.001", 200)):
        for share in (f"{unit} 1", f"{unit} 2"):
            inputs.market.register(share, "resource").set(
                "resource_plans", share, status="available", max_mw=100, min_mw=10
            )
            inputs.add("joint_units", location=share, unit=unit, unit_min_mw=lowest, unit_max_mw=highest)
    for name, size, ramp, more in (
        *(("small", 100, 8, {}), ("! small", 100, "8.001", {}), ("large", 300, 12, {}), ("! large", 300, "12.001", {})),
        *(("! minimum", 100, 1, {"min_mw": 1}), ("not dispatchable", 100, 99, {"status": "self_dispatched"})),
    ):
        inputs.market.register(name, "resource", resource_type="intermittent")
        inputs.market.set("resource_plans", name, ALL_DAY, **{"status": "available", "max_mw": size} | more)
        inputs.add("ramp_rates", location=name, ramp_mw_per_minute=ramp)
    result = screen(inputs)
    assert set(result.flags["subject"].to_pylist()) == {
        *(
            "! 3 hours",
            "! 6 in all",
            "! doubled",
            "! halved",
            "! too much",
            "! too little",
            "! small",
            "! large",
            "! minimum",
        )
    }
    assert result.files == ()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (Inputs(marketplace(), rise=None), "needs solution_prices"),
        (Inputs(marketplace("2014-02-28")), "offer cap's costs for 2012 only"),
        (
            Inputs(marketplace()).add("ramp_rates", location="X", ramp_mw_per_minute=1),
            "line 2, column location: 'X' is not",
        ),
        (
            Inputs(marketplace()).add("reliability_commitments", commitment_id="X"),
            "'X' is not a commitment of this day",
        ),
        (Inputs(marketplace()).energy("G", 1, [(1, 9), (2, 8)]), "mitigated_offers.csv, line 3, column price"),
        (Inputs(marketplace()).add("meter", location="L"), "only `settle ingest` reads"),
    ],
)
def test_faulty_input_is_refused(screen, inputs, message):
    with pytest.raises(settlement.UsageError, match=message):
        screen(inputs)


@pytest.mark.long
def test_a_mitigated_offer_gets_the_smaller_make_whole_payment(ingest, settle, tmp_path):
    market = committed().add("commitment_offers", commitment_id="R", mw=50, price=40)
    ingest(market.set("meter", "L", mwh=101))
    settle("run", "2014-06-12")
    inputs = Inputs(market, binding=False).add("reliability_commitments", commitment_id="R")
    inputs.add("mitigated_offers", location="G", hour_end=market.at("03:00"), mw=150, price=18)
    folder = inputs.add("mitigated_resources", location="G", start_up_offer=700, no_load_offer=290).write(
        tmp_path / "in"
    )
    assert "only `settle curtail" in settle("ingest", folder, status=2).err
    assert "3 offers to replace" in settle("screen", "2014-06-12", folder, "--out", tmp_path / "out").err
    settle("ingest", tmp_path / "out")
    settle("run", "2014-06-12")
    # Start-up, no-load and 50 MWh, less revenue of 500: 1,200 + 300 + 2,000 before, and 700 + 300 + 900 after.
    paid = settle.sql("select amount from charge_history where charge_type = 'ruc_make_whole' order by version")
    assert paid == [("-3000.00",), ("-1400.00",)]
