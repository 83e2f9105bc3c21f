import pytest

from tests.support.market import ALL_DAY, marketplace


def billable(day, location="G", at="00:05"):
    return tuple(day.value("billable_intervals", each, location, at) for each in ("billable_mw", "billable_source"))


def test_billable_mw_come_from_the_best_source_of_each_interval(settled):
    market = marketplace().resource().set("meter", "G", "00:00 to 03:00", mwh=90)
    market.set("interval_meter", "G", "00:00 to 00:05", mw=77).set("telemetry", "G", "00:05 to 00:10", mw=101)
    market.set("telemetry", "G", "01:00 to 01:05", quality="bad").drop("meter", "G", "02:00 to 04:00")
    market.drop("telemetry", "G", "03:00 to 04:00").set("resource_plans", "G", "03:00 to 04:00", status="offline")
    day = settled(market)
    assert [billable(day, at=at) for at in ("00:05", "00:10", "01:10", "02:05", "03:05")] == [
        ("77", "interval_meter"),
        ("90.917", "profiled_meter"),  # 101 + 90 - 100.0833
        ("90", "meter"),
        ("100", "telemetry"),
        ("0", "offline"),
    ]
    assert day.rows("line_notes", "location, note") == [("G", "estimated quantity")]


def test_energy_settles_twice_and_real_time_at_each_intervals_price(settled):
    market = (
        marketplace().resource().award("G", 100).run_at(100).run_at(112, "00:00 to 00:05").set("meter", "L", mwh=103)
    )
    day = settled(market.set("prices", "N", "00:00 to 00:05", price=160))
    assert [day.lines("day_ahead_energy")[each, 1] for each in "GL"] == ["-3000.00", "3000.00"]
    assert day.lines("real_time_energy") == {("G", 1): "-160.00", ("L", 1): "150.00"}  # L: 3 MW at a mean of $50


def test_a_virtual_is_unwound_in_real_time_and_an_interface_flows_its_schedule(settled):
    market = marketplace().register("V", "virtual").award("V", -10, "00:00 to 01:00").set("meter", "V", mwh=5)
    day = settled(market.register("TIE", "interface").set("schedules", "TIE", mwh=60, adjusted_mwh=50))
    assert day.lines("day_ahead_energy")["V", 1] == "-300.00"
    assert day.lines("real_time_energy") == {("V", 1): "400.00", ("TIE", 1): "2000.00"}


def test_reserves_settle_twice_over_all_products(settled):
    market = marketplace().resource().reserve("spinning", 10, 4, (8, 5)).reserve("regulation_up", None, 3, (None, 20))
    day = settled(market.reserve("supplemental", 2, None, (1, 3)))
    assert day.lines("day_ahead_reserve") == {("G", 1): "-82.00"}
    assert day.lines("real_time_reserve") == {("G", 1): "-24.00"}  # -(-30 + 60 - 6)


def test_the_uplift_is_shared_by_net_billable_energy(settled):
    market = marketplace(price=0, day_ahead_price=0).resource().run_at(100).run_at(-50, "00:00 to 00:30")
    assert settled(market.adjust("L", -125)).lines("uplift") == {("G", 1): "25.00", ("L", 1): "100.00"}


def responding(resource_type="demand_response", commitment="00:00 to 00:30", before=45, baseline=50, **registration):
    """Its load drops to 20 MW at midnight. Its telemetry and meter say 7 MW."""
    market = marketplace().resource(mw=7, max_mw=60, resource_type=resource_type, **registration)
    market.set("baselines", "G", mwh=baseline).set("response_load", "G", "-00:05 to 00:00", mw=before)
    return market.set("response_load", "G", mw=20).commit("day_ahead", commitment)


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        pytest.param(responding(), ("25", "calculated"), id="from the load just before"),
        pytest.param(responding(before=70), ("30", "calculated"), id="from the baseline, if that is lower"),
        pytest.param(responding(baseline=15), ("0", "calculated"), id="never below zero"),
        pytest.param(responding(commitment="00:30 to 01:00"), ("0", "calculated"), id="only while committed"),
        pytest.param(responding(dr_method="submitted"), ("7", "profiled_meter"), id="submitted is metered"),
        pytest.param(
            responding("block_demand_response", dr_method="submitted"), ("25", "calculated"), id="a block never is"
        ),
        pytest.param(
            responding().commit("ruc", "-00:20 to 00:00").set("response_load", "G", "-00:25 to -00:20", mw=33),
            ("13", "calculated"),
            id="before an unbroken run that began yesterday",
        ),
        pytest.param(
            responding().commit("ruc", "-00:20 to 00:00", cancelled_at="2014-06-11 20:00"),
            ("25", "calculated"),
            id="which a cancelled commitment is no part of",
        ),
    ],
)
def test_demand_response_output(settled, market, expected):
    assert billable(settled(market)) == expected


def test_calculated_output_stands_for_telemetry_and_a_commitment_for_being_online(settled):
    day = settled(responding(baseline=15))
    found = [
        [day.value("resource_deviations", each, at=at) for each in ("urd_mw", "is_online")] for at in ("00:30", "00:35")
    ]
    assert found == [["-7", True], ["-7", False]]


def with_past_hour(load, hour="-720:00 to -719:00"):
    return responding(before=70).set("baselines", "G", hour, mwh=100).set("response_load", "G", hour, mw=load)


@pytest.mark.parametrize(
    ("market", "output"),
    [
        pytest.param(with_past_hour("94.999"), "24.999", id="over 5% short, 30 days ago"),
        pytest.param(with_past_hour(95), "30", id="not at exactly 5%"),
        pytest.param(with_past_hour(80, "-721:00 to -720:00"), "30", id="not 31 days ago"),
        pytest.param(
            with_past_hour(80).drop("response_load", "G", "-720:00 to -719:55"), "30", id="not on 11 readings"
        ),
        pytest.param(with_past_hour(80).commit("self", "-719:05 to -718:00"), "30", id="not if it was committed"),
        pytest.param(
            with_past_hour(80)
            .set("baselines", "G", "-05:00 to -04:00", mwh=50)
            .set("response_load", "G", "-05:00 to -04:00", mw=55),
            "22.5",
            id="by the mean shortfall",
        ),
    ],
)
def test_baselines_are_lowered(settled, market, output):
    day = settled(market)
    assert billable(day)[0] == output
    [(note,)] = day.rows("statement_totals", "note", "participant = 'G_OWNER'")
    assert (note is not None and "the baselines of G were adjusted by -" in note) == (output != "30")


def directed(mw, output, kind="oome", **market):
    """Awarded 140 MW at $30. At $45 its economic point is 125 MW."""
    market = marketplace(**{"price": 45} | market).resource().offer().award("G", 140).run_at(output)
    return market.instruct(kind, mw=mw)


def spin_test(deployed_mw, **cells):
    return directed(100, 100).instruct("spin_test", "00:00 to 00:30", mw=20, deployed_mw=deployed_mw, **cells)


@pytest.mark.parametrize(
    ("market", "amount"),
    [
        pytest.param(directed(150, 145), "-120.00", id="up: cost above the price"),  # 20 x (51 - 45)
        pytest.param(directed(150, 120), None, id="up: nothing short of the economic point"),
        pytest.param(directed(100, 110), "-450.00", id="down: buying back the award"),  # 30 x (45 - 30)
        pytest.param(directed(100, 110, day_ahead_price=50), None, id="down: nothing if that is cheaper"),
        pytest.param(directed(125, 110), None, id="neither, at the economic point"),
        pytest.param(directed("", 0, "decommit").instruct("oome", mw=150), "-2100.00", id="a decommitment is down"),
        pytest.param(directed(100, 110, "manual"), None, id="a manual instruction earns nothing"),
        pytest.param(directed(125, 125).reserve("spinning", 10, 4, (8, 13)), "-30.00", id="reserve bought back"),
        pytest.param(directed(125, 125).reserve("spinning", 10, 4, (13, 8)), None, id="unless that was cheaper"),
        pytest.param(directed(100, 110).reserve("spinning", 10, 4, (8, 13)), "-480.00", id="also when directed down"),
        pytest.param(directed(150, 145).reserve("spinning", 10, 4, (8, 13)), "-150.00", id="or up"),
        pytest.param(
            directed(100, 100).instruct("supplemental_test", mw=20, deployed_mw=0),
            "-600.00",
            id="a failed supplemental test forfeits none of this",
        ),
        pytest.param(directed(125, 125).reserve("spinning", 4, 10, (8, 13)), None, id="but not reserve added"),
        pytest.param(
            directed(110, 110).set("resource_plans", "G", max_mw=100), None, id="the point is held to the maximum"
        ),
        pytest.param(
            directed(130, 130).set("resource_plans", "G", min_mw=135), "-150.00", id="and raised to the minimum"
        ),
        pytest.param(spin_test(15), "-600.00", id="a spin test passed at 75%"),
        pytest.param(spin_test("14.999"), "-300.00", id="a failed one forfeits its intervals"),
        pytest.param(spin_test(20, retest=True), "-300.00", id="and so does a retest"),
    ],
)
def test_out_of_merit(settled, market, amount):
    assert settled(market).lines("out_of_merit").get(("G", 1)) == amount


@pytest.mark.parametrize(
    ("status", "price", "point"), [("available", 45, "125"), ("self_dispatched", 45, "200"), ("test", -1, "0")]
)
def test_a_non_dispatchable_ver_offers_its_maximum_at_nothing(settled, status, price, point):
    market = marketplace(price=price).resource(status=status, resource_type="intermittent").offer(span=ALL_DAY)
    assert settled(market.instruct("oome", mw=10)).value("economic_points", "economic_mw") == point
