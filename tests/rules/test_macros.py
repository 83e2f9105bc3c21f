"""The shared arithmetic, against the same definitions worked in exact fractions."""

from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import floor

import duckdb
import pytest
from hypothesis import example, given, settings, strategies as st

from settlement.common.builder import Builder
from settlement.common.database import connect, fetch_value, select_rows
from settlement.rules.files import BUILT_IN
from tests.support.market import SPEC_CURVE


@pytest.fixture(scope="module")
def database():
    with connect() as connection:
        connection.execute(BUILT_IN.macros)
        yield connection


def decimals(low, high, places):
    return st.integers(low * 10**places, high * 10**places).map(lambda units: Decimal(units).scaleb(-places))


def rounded(value, places):
    units = floor(abs(value) * 10**places + Fraction(1, 2))
    return Fraction(units if value > 0 else -units, 10**places)


def of_any_scale(size, most_places):
    return st.integers(0, most_places).flatmap(lambda places: decimals(-size, size, places))


@settings(max_examples=300)
@given(
    of_any_scale(10**4, 11) | of_any_scale(2, 3),
    (of_any_scale(500, 12) | of_any_scale(2, 1)).filter(lambda d: abs(d) > 0.001),
)
@example(Decimal(100), Decimal(-4))
@example(Decimal(1000), Decimal("0.123456"))
@example(Decimal("-0.01"), Decimal(-2))
@example(Decimal("999999999.99999999999"), Decimal(12))
def test_division_rounds_half_away_from_zero_for_any_sign_and_precision(database, n, d):
    [found] = database.sql(f"select r2({n:f}, {d:f}), r3({n:f}, {d:f}), r4({n:f}, {d:f})").fetchall()
    assert list(map(Fraction, found)) == [rounded(Fraction(n) / Fraction(d), places) for places in (2, 3, 4)]


@pytest.mark.parametrize("asked", ["r2(1, 0)", "r2(1, 1 / 3)", "r2(1e30::hugeint, 0.000000000001)"])
def test_a_division_that_cannot_be_exact_fails(database, asked):
    with pytest.raises(duckdb.Error):
        database.sql(f"select {asked}").fetchall()


def on_curve(database, points, shape, *expressions):
    types = {"curve_id": "INTEGER", "mw": "DECIMAL(11,3)", "price": "DECIMAL(11,4)", "shape": "VARCHAR"}
    rows = select_rows(types, [(1, mw, price, shape) for mw, price in points])
    return fetch_value(database, f"with p as ({rows}) select ({', '.join(expressions)}) from curves_of(p)")


@pytest.mark.parametrize(("shape", "expected"), [("slope", (42, 1280, 125)), ("block", (60, 1800, 100))])
def test_the_example_curve(database, shape, expected):
    asked = ("curve_price(curve, 120)", "curve_cost(curve, 80, 120)", "economic_point(curve, 45)")
    assert on_curve(database, SPEC_CURVE, shape, *asked) == expected


def price_at(points, shape, x):
    if x <= points[0][0]:
        return points[0][1]
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y1 if shape == "block" else rounded(y0 + (y1 - y0) * (x - x0) / (x1 - x0), 4)
    return points[-1][1]


def cost_of(points, shape, a, b):
    cuts = [a, *(mw for mw, _ in points if a < mw < b), b] if b > a else []
    ends = [(high - low, price_at(points, shape, low), price_at(points, shape, high)) for low, high in pairwise(cuts)]
    return sum(width * (upper if shape == "block" else (lower + upper) / 2) for width, lower, upper in ends)


def economic_point(points, shape, p):
    cheap = [point for point in points if point[1] <= p]
    if not cheap or shape == "block" or len(cheap) == len(points):
        return cheap[-1][0] if cheap else 0
    (x0, y0), (x1, y1) = points[len(cheap) - 1 : len(cheap) + 1]
    return rounded(x0 + (x1 - x0) * (p - y0) / (y1 - y0), 3)


MW = decimals(-20, 200, 3) | decimals(0, 5, 0)
PRICE = decimals(-50, 300, 4) | decimals(0, 3, 0)


@settings(max_examples=80)
@given(st.dictionaries(MW, PRICE, min_size=1, max_size=5), st.sampled_from(["slope", "block"]), MW, MW, PRICE)
def test_any_curve_follows_its_definition(database, offered, shape, a, b, p):
    points = list(zip(sorted(offered), sorted(offered.values()), strict=True))
    asked = (f"curve_price(curve, {a})", f"curve_cost(curve, {a}, {b})", f"economic_point(curve, {p})")
    exact = [(Fraction(mw), Fraction(price)) for mw, price in points]
    assert tuple(map(Fraction, on_curve(database, points, shape, *asked))) == (
        price_at(exact, shape, Fraction(a)),
        cost_of(exact, shape, Fraction(a), Fraction(b)),
        economic_point(exact, shape, Fraction(p)),
    )


def test_a_missing_value_is_never_read_as_zero(database):
    missing = "null::decimal(11, 3)"
    asked = (f"curve_price(curve, {missing})", f"curve_cost(curve, 0, {missing})", f"economic_point(curve, {missing})")
    assert on_curve(database, SPEC_CURVE, "slope", *asked, f"positive_part({missing})") == (None,) * 4


def allocate(database, amount, weights):
    types = {"pool_amount": "DECIMAL(18,3)", "location": "VARCHAR", "weight": "DECIMAL(24,10)"}
    rows = select_rows(types, [(amount, *each) for each in weights.items()])
    query = f"with s as (select 1 as pool, 1 as hour_end, * from ({rows})) select location, amount from allocate(s)"
    return dict(database.sql(query).fetchall())


@settings(max_examples=60)
@given(
    decimals(-(10**9), 10**9, 2) | decimals(-1, 1, 2),
    st.dictionaries(st.text("aAbé", min_size=1), decimals(1, 9000, 3) | decimals(1, 3, 0), min_size=1),
)
def test_an_allocation_adds_up_stays_within_a_cent_and_negates_with_its_amount(database, amount, weights):
    shares = allocate(database, amount, weights)
    assert sum(shares.values()) == amount
    for location, weight in weights.items():
        exact = Fraction(amount) * Fraction(weight) / Fraction(sum(weights.values()))
        assert abs(Fraction(shares[location]) - exact) < Fraction(1, 100)
    assert allocate(database, -amount, weights) == {location: -share for location, share in shares.items()}


def test_an_allocation_keeps_every_decimal_of_its_weights_and_refuses_a_fraction_of_a_cent(database):
    assert allocate(database, 4, {"A": "0.00000001", "B": "0.00000003"}) == {"A": 1, "B": 3}
    with pytest.raises(duckdb.Error, match="whole cents"):
        allocate(database, "0.005", {"A": 1})


@pytest.mark.parametrize("call", ["r2(2.01 / 2)", "r3(1, 0.5::double)"])
def test_rounding_refuses_a_binary_float(call):
    with Builder({}, BUILT_IN.macros) as builder, pytest.raises(duckdb.DataError, match="binary float"):
        builder.query(f"select {call}").values()
