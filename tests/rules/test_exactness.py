"""Reads each rule's query plan, to show that no value passes through a float or loses decimals unasked."""

import json

import pytest

from settlement.database import fetch_value, literal
from settlement.engine.markets import market_of
from tests.support.market import Market


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from nodes(child)


def scale(sql_type):
    return sql_type["type_info"]["scale"] if sql_type["id"] == "DECIMAL" else None


def inexact_steps(connection, query):
    plan = json.loads(fetch_value(connection, f"select json_serialize_plan({literal(query)})"))
    assert not plan["error"], plan
    found = set()
    for node in nodes(plan):
        result = node.get("return_type")
        if isinstance(result, dict) and result["id"] in ("DOUBLE", "FLOAT"):
            found.add("float")
        if node.get("type") == "OPERATOR_CAST":
            before, after = scale(node["arguments"][0]), scale(result)
            if None not in (before, after) and after < before:
                found.add(f"rounds from {before} to {after} decimals")
    return found


@pytest.mark.parametrize("date", ["2013-06-12", "2014-06-12"])
def test_no_rule_uses_a_float_or_rounds_by_a_cast(settled, date):
    day = settled(Market(date).resource())
    rules = market_of(day.tariff).models
    day.builder.build(rules)
    found = {name: inexact_steps(day.builder.connection, model.sql) for name, model in rules.items()}
    assert {name: steps for name, steps in found.items() if steps} == {}


def test_the_plan_shows_both_faults(settled):
    builder = settled(Market()).builder
    builder.build(["meter"])
    connection = builder.connection
    assert inexact_steps(connection, "select (mwh / 12)::decimal(18, 2) from meter") == {"float"}
    # A sum is 38 digits wide, and DuckDB drops the other value's decimals to match it.
    assert inexact_steps(connection, "select greatest(sum(mwh), 0.12345) from meter") == {"rounds from 5 to 3 decimals"}
