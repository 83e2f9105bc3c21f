"""A store's own expectations, on the tables that they name."""

import json
import re
from decimal import Decimal
from pathlib import Path

import pyarrow as pa
import pytest

from settlement.rules.suites import Expectation
from settlement.runs.validation import validate
from tests.support.market import Market

DAY = "2013-06-12"
GATES = (Path(__file__).parents[2] / "docs/how-to/add-a-rule.md").read_text()


def expect(kind, table="lines", **kwargs):
    return {"type": f"expect_{kind}", "kwargs": kwargs, "meta": {"table": table, "check": "own"}}


def suite(gate, *expectations):
    return {f"expectations/{gate}.json": json.dumps({"expectations": expectations})}


def test_the_documented_expectations_pass_clean_data_and_name_the_file_and_line_of_a_failing_row(settle, ingest):
    example = re.search(r"```json\n(.*?)```", GATES, re.DOTALL)[1]
    assert example.count("\n") < 10
    ingest(Market().resource())
    settle.add_rules({"expectations/inputs.json": example})
    settle("run", DAY)
    ingest(meter=f"location,hour_end,mwh\nL,{DAY} 02:00,300\nL,{DAY} 03:00,5000.001\n")
    said = settle("run", DAY, status=3).err
    assert re.search(rf"L, {DAY} 03:00: mwh is 5000.001 \(\S*meter.csv, line 3\)", said)
    pages = "".join(
        x.read_text() for x in Path(settle("report", DAY, "--data-docs").out.strip()).parent.rglob("*.html")
    )
    assert "inputs.meter" in pages and "1 unexpected values found" in pages and "of 48 total rows" in pages


@pytest.mark.long
def test_any_kind_of_expectation_works_on_the_lines_a_determinant_or_a_query(settle, ingest):
    ingest(Market().resource().set("meter", "L", mwh=301))
    query = {"unexpected_rows_query": "select * from {batch} where amount > 39.99"}
    own = [
        expect("column_sum_to_be_between", column="amount", min_value=0, max_value=0),
        expect("compound_columns_to_be_unique", column_list=["location", "hour_end", "charge_type"]),
        expect("column_values_to_match_regex", "hourly_prices", column="location", regex="^[GL]$"),
        expect("table_row_count_to_equal", "interval_meter", value=5),  # No EIS day has this feed.
        {"type": "unexpected_rows_expectation", "kwargs": query, "severity": "warning", "meta": {"table": "lines"}},
    ]
    own[-1]["meta"]["holds"] = True
    settle.add_rules(suite("results", *own))
    assert re.search(r"L, L_OWNER, imbalance_energy, .*amount is 8040.00", settle("run", DAY).err)
    assert "nothing to bill now" in settle("invoice").err


@pytest.mark.parametrize(
    ("expectation", "message"),
    [
        (expect("column_values_to_not_be_null", "meter", column="mhw"), "meter has no column mhw"),
        (expect("table_row_count_to_equal", "metre", value=1), "metre"),
        ({"type": "expect_column_values_to_not_be_null", "kwargs": {"column": "mwh"}}, '"table": "meter"'),
    ],
)
def test_a_faulty_expectation_is_refused_before_anything_is_recorded(settle, ingest, expectation, message):
    ingest(Market())
    settle.add_rules(suite("inputs", expectation))
    assert message in settle("run", DAY, status=2).err


def test_money_is_judged_exactly_and_each_expectation_gets_its_own_rows():
    big = Decimal("90071992547409.93")  # A float cannot hold it in cents.
    amounts = pa.array([Decimal("0.10"), Decimal("0.20"), Decimal("-0.30"), big, -big], pa.decimal128(18, 2))
    table = pa.table({"amount": amounts, "mwh": pa.array([Decimal("0.100")] * 4 + [None], pa.decimal128(11, 3))})
    asked = [
        expect("column_sum_to_be_between", column="amount", min_value=0, max_value=0),
        expect("column_values_to_be_between", column="amount", min_value=0.1, max_value=0.2),
        expect("column_values_to_be_in_set", column="amount", value_set=[0.1, -0.3], mostly=0.4),
        expect("column_values_to_be_between", column="mwh", min_value=0.1, max_value=0.1),
        expect("column_values_to_not_be_null", column="mwh"),
        expect("column_values_to_not_be_null", column="mwh"),
    ]
    assert [(each.success, list(each.unexpected)) for each in validate(table, list(map(Expectation, asked)))] == [
        (True, []),
        (False, [2, 3, 4]),
        (True, [1, 3, 4]),
        (True, []),
        *[(False, [4])] * 2,
    ]


@pytest.mark.parametrize(
    ("check", "bounds", "blocked_by"),
    [("no_locations", {"min_value": 3}, "no_locations"), ("price_range", {"max_value": 39.99}, "suspect_value")],
)
def test_a_bound_that_a_store_moved_by_the_checks_name_holds(settle, ingest, check, bounds, blocked_by):
    ingest(Market())
    moved = {"type": "expect_column_values_to_be_between", "kwargs": {"column": check, **bounds}}
    settle.add_rules(suite("inputs", moved))
    assert f"is blocked by {blocked_by}" in settle("run", DAY, status=3).err
