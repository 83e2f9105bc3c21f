import pytest

from tests.shadow.conftest import DAY, true_rows
from tests.support.market import Market, marketplace
from tests.support.shadow import check_explanations

pytestmark = pytest.mark.long


@pytest.fixture
def participant(settle):
    settle("init", "--scope", "participant")
    return settle


def test_locations_a_meter_and_prices_give_the_energy_lines_and_a_list_of_the_rest(participant, ingest):
    market = Market().resource().set("meter", "G", mwh=130).set("telemetry", "G", mw=130)
    plans = market.rows.pop("resource_plans")
    ingest(market)
    said = participant("run", "2013-06-12").err
    assert "uninstructed_deviation (needs resource_plans)" in said
    assert participant.sql("select charge_type, quantity_mwh, price, amount from charges") == [
        ("imbalance_energy", "-30.000", "40.0000", "-1200.00")
    ]
    check_explanations(participant, "2013-06-12")
    # Once plans come, an hour without one is missing.
    market.rows["resource_plans"] = plans
    ingest(market.drop("resource_plans", "G"))
    assert "missing_plan" in participant("run", "2013-06-12", status=3).err


def test_an_allocation_follows_a_published_rate_for_the_hour_or_else_for_the_day(participant, ingest):
    ingest(marketplace(), pool_rates=f"pool,operating_day,HE,rate\nuplift,{DAY},,0.25\nuplift,{DAY},2,-0.123456\n")
    participant("run", DAY)
    amounts = "select amount, count(*) from charges where charge_type = 'uplift' group by all order by all"
    assert participant.sql(amounts) == [("-12.35", "1"), ("25.00", "23")]
    check_explanations(participant, DAY)
    ingest(pool_rates=f"pool,operating_day,rate\nuplift,{DAY},0.5\n")
    assert participant.states() == {DAY: "stale"}


def test_a_daily_pool_given_as_one_row_is_shared_over_the_whole_day(participant, ingest):
    """L has a tenth of the day's 24,000 MWh."""
    ingest(
        marketplace("2025-06-12"),
        pool_totals="pool,hour_end,pool_amount,pool_mwh\nday_ahead,2025-06-13 00:00,25000,24000\n",
    )
    participant("run", "2025-06-12")
    [(amount,)] = participant.sql("select sum(amount) from charges where charge_type = 'day_ahead_distribution'")
    assert amount == "2500.08"  # Each of 24 hours is 104.1666, rounded by itself.


def test_profit_has_what_is_stated_accrued_and_estimated_and_the_fuel(own, tmp_path):
    def total_of_g(*period):
        finished = own("profit", *period, "--format", "csv")
        [row] = [row for row in finished.rows if (row["location"], row["charge_type"]) == ("G", "total")]
        return list(row.values())[2:], finished.err

    own.keep("fuel_costs.csv", [{"location": "G", "price": 20}])
    assert total_of_g(DAY)[0] == ["2406.000", "30.02", "0.00", "72240.00", "0.00", "-48120.00", "24120.00"]
    rows = true_rows()
    rows["G.NODE", "day_ahead_energy", 1, None]["Amount"] = -2990
    own.keep("statement.csv", rows)
    # The next day's awards and their prices have come, and nothing of real time.
    later = marketplace("2014-06-13").award("G", 50).set("day_ahead_prices", "G.NODE", "all day", price=10)
    later.rows = {feed: later.rows[feed] for feed in ("day_ahead", "day_ahead_prices")}
    own("ingest", later.write(tmp_path / "later"))
    row, said = total_of_g("2014-06")
    assert row[2:] == ["72230.00", "0.00", "12000.00", "-48120.00", "36110.00"]
    assert "2014-06-13 is an estimate" in said and "48 lines of real_time_energy" in said and "be blocked by" in said
    assert own.states()["2014-06-13"] == "unsettled"
    assert "no statement, no version" in own("profit", "2014-07", status=2).err
