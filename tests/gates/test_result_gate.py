import pytest

from tests.support.market import Market


def busy_day(settled, overrides=None):
    market = Market(price=28).resource(mw=80).offer().set("telemetry", "G", mw=125)
    day = settled(market.instruct("oome", "00:00 to 00:30", mw=120), overrides)
    day.builder.build(["statement_totals"])
    return day


@pytest.mark.parametrize("overrides", [None, {"oome.capped": False}])
def test_sound_results_pass(settled, overrides):
    assert busy_day(settled, overrides).gate("results") == {}


def test_an_amount_with_no_weight_to_carry_it_blocks(settled):
    found = settled(Market().set("meter", "L", mwh=0)).gate("results")
    assert found["books_balance"].offending_rows == (
        "the lines of the pool uplift in the hour ending 2013-06-12 01:00 add up to -4000.00; expected 0.00",
    )


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        ("books_balance", "update charges set amount = amount + 0.01 where location = 'L'"),
        ("oome_cap", "update charges set amount = -85.01 where charge_type = 'oome_credit'"),
        ("charge_sign", "update charges set amount = 0.01 where charge_type = 'oome_credit'"),
        ("charge_sign", "update charges set amount = -0.01 where charge_type = 'uninstructed_deviation'"),
        ("statements_match_lines", "update statement_totals set total = total + 0.01"),
        ("statements_match_lines", "delete from statement_totals where participant = 'L_OWNER'"),
        ("statements_match_lines", "update charges set hour_end = hour_end + interval 1 day where location = 'L'"),
        (
            "statements_match_lines",
            "delete from charges where location = 'L';"
            "update statement_totals set total = 0 where participant = 'L_OWNER'",
        ),
        ("duplicate_key", "insert into hourly_prices from hourly_prices limit 1"),
        ("whole_cents", "create or replace table charges as select * replace (amount + 0.004 as amount) from charges"),
        ("incomplete_line", "update charges set amount = null where location = 'L'"),
        ("incomplete_line", "update charges set participant = null where location = 'L'"),
        ("duplicate_key", "insert into charges from charges"),
        ("one_statement_each", "insert into statement_totals from statement_totals"),
    ],
)
def test_each_check_catches_its_fault(settled, check, fault):
    day = busy_day(settled)
    day.builder.connection.execute(fault)
    result = day.gate("results", accept=[check])[check]
    assert result.outcome == "failed"
    assert "without an error" not in result.expected


def test_a_check_whose_sql_raises_has_failed(settled):
    day = busy_day(settled)
    day.builder.connection.execute("drop table oome_intervals")
    assert day.gate("results")["oome_cap"].outcome == "failed"
