from datetime import timedelta
from decimal import Decimal

import pytest

from tests.support.market import Market, write_csv
from tests.support.shadow import rows_of
from tests.support.shell import CONFIRMED

DAY = "2012-06-12"


@pytest.fixture
def cap(settle, ingest, tmp_path):
    """F binds in the day's first hour. G is pivotal to it, and its curve ends at $5,000."""

    def cap(bound, day=DAY, status=0, factors=(), points=((50, 20), (200, 5000)), shape="slope", **tables):
        market = Market(day).resource().offer(points=points, shape=shape).instruct("oome", mw=200)
        market.set("telemetry", "G", mw=200).resource("H", participant="G_OWNER").resource("K", participant="G_OWNER")
        ingest(market.resource("OTHER"))
        hours = [("F", 1), *((name, -back) for name, backs in bound.items() for back in backs)]
        factors = {("F", "G"): "0.05", ("F", "H"): "0.01", ("F", "K"): "-0.3", ("F", "OTHER"): "0.049"} | dict(factors)
        given = {
            "binding_flowgates": [
                {"flowgate": name, "hour_end": market.day.start + timedelta(hours=at)} for name, at in hours
            ],
            "flowgate_factors": [
                {"flowgate": a, "location": b, "distribution_factor": c} for (a, b), c in factors.items()
            ],
            "gas_prices": [{"location": name, "gas_index": 3, "delivery_adder": "0.20"} for name in "GH"],
        }
        (folder := tmp_path / "cap").mkdir(exist_ok=True)
        for name, rows in (given | tables).items():
            write_csv(folder / f"{name}.csv", rows)
        words = ("screen", day, folder, "--out", tmp_path / "out")
        return settle(*words, status=status).err if status else settle.table(*words)

    return cap


def caps(rows):
    return {(row["flowgate"], row["location"]): row["cap"] and Decimal(row["cap"]) for row in rows}


@pytest.mark.long
def test_the_cap_clips_the_curve_while_the_flowgate_binds_and_an_oome_is_paid_on_that(cap, settle, tmp_path):
    assert caps(cap({"F": range(500)})) == {("F", "G"): Decimal("318.91"), ("F", "H"): Decimal("318.91")}
    assert [(row["mw"], row["price"]) for row in rows_of(tmp_path / "out" / "offers.csv")] == [
        ("50", "20"),
        ("59.003", "318.91"),  # 50 + 150 x 298.91 / 4,980
        ("200", "318.91"),
    ]
    settle("ingest", tmp_path / "out")
    settle("run", DAY, *CONFIRMED)
    assert settle.sql("select distinct offer_price from oome_intervals") == [("318.9100",)]


@pytest.mark.parametrize(
    ("points", "shape"),
    [
        (((50, 20), (200, 5000)), "block"),
        (((50, "318.91"), (200, 5000)), "slope"),
        (((50, "318.9099"), (200, 5000)), "slope"),
        ((*((mw, 20) for mw in range(19)), (200, 5000)), "slope"),
    ],
)
def test_a_curve_gains_no_point_that_it_does_not_need_or_has_no_room_for(cap, tmp_path, points, shape):
    cap({"F": range(500)}, points=points, shape=shape)
    written = [(row["mw"], row["price"]) for row in rows_of(tmp_path / "out" / "offers.csv")]
    assert written == [*((str(mw), str(price)) for mw, price in points[:-1]), ("200", "318.91")]


@pytest.mark.parametrize(("established", "expected"), [("2011-06-13", "4369.7425"), ("2011-06-12", "13890.93")])
def test_a_new_flowgate_counts_32_hours(cap, established, expected):
    found = cap({"F": range(10)}, flowgate_dates=[{"flowgate": "F", "established": established}])
    assert caps(found)["F", "G"] == Decimal(expected)


def test_hours_overlap_once_and_reach_back_a_year_of_366_days(cap):
    found = cap({"F": [0, 1, 366 * 24 - 1, 366 * 24], "E": [1, 2], "D": [3]}, factors={("E", "G"): 1, ("D", "G"): -1})
    assert {row["location"]: row["hours"] for row in found} == {"G": "4", "H": "3"}


def test_with_no_hours_there_is_no_cap(cap, tmp_path):
    assert caps(cap({})) == {("F", "G"): "", ("F", "H"): ""}
    assert not list(tmp_path.glob("out/*"))


@pytest.mark.long
def test_what_the_cap_lacks_is_refused(cap, settle):
    assert "'H' is capped, but has no row in gas_prices" in cap(
        {"F": [0]}, status=2, gas_prices=[{"location": "G", "gas_index": 3}]
    )
    assert "offer_cap.fixed_cost = { 2013-01-01 = ... }" in cap({"F": [0]}, "2013-06-12", status=2)
    settle.configure("[tariff]\noffer_cap = { fixed_cost = 0.1, variable_cost = 1 }\n")
    assert caps(cap({"F": [0]}, "2013-06-12"))["F", "G"] == Decimal("134.44")
