"""Reads each rule's query plan, to show that no value passes through a float or loses decimals unasked."""

import pytest

from settlement.runs.own_rules import inexact_steps
from tests.support.market import Market


@pytest.mark.parametrize("date", ["2013-06-12", "2014-06-12"])
def test_no_rule_uses_a_float_or_rounds_by_a_cast(settled, date):
    day = settled(Market(date).resource())
    rules = day.settling.rulebook.models
    day.builder.build(rules)
    found = {name: inexact_steps(day.builder.connection, sql) for name, sql in rules.items()}
    assert {name: steps for name, steps in found.items() if steps} == {}


def test_the_plan_shows_both_faults(settled):
    builder = settled(Market()).builder
    builder.build(["meter"])
    connection = builder.connection
    assert inexact_steps(connection, "select (mwh / 12)::decimal(18, 2) from meter") == {"float"}
    # A sum is 38 digits wide, and DuckDB drops the other value's decimals to match it.
    assert inexact_steps(connection, "select greatest(sum(mwh), 0.12345) from meter") == {"rounds from 5 to 3 decimals"}
