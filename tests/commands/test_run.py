import csv
import json
from concurrent.futures import wait
from decimal import Decimal
from unittest import mock

import duckdb
import pandas
import pytest

import settlement
from settlement.common.builder import Builder
from settlement.rules.files import BUILT_IN
from settlement.runs import gate
from settlement.runs.findings import names_with
from tests.support.market import ALL_DAY, Market, marketplace, meter_of_l, overrun
from tests.support.shell import CONFIRMED, contents

DAY = "2013-06-12"


def short_by_one():
    """L pays 40.00 for one MWh, and the uplift gives it back to G and L by 100 : 101."""
    return Market().resource().set("meter", "L", mwh=101)


def statement(settle, name, version=1):
    with (settle.store / "statements" / DAY / f"v{version}" / name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_run_publishes_lines_and_a_statement_for_each_participant(ingest, settle):
    ingest(short_by_one().load("IDLE", 0))
    [result] = settle.table("run", DAY)
    assert list(result.values()) == [DAY, "published", "1", "S7", "eis-2012", "3", "40.00", "-40.00"]
    assert [
        (row["hour"], row["hour_end"], row["charge_type"], row["amount"]) for row in statement(settle, "L_OWNER.csv")
    ] == [
        ("1", f"{DAY}T01:00:00-05:00", "imbalance_energy", "40.00"),
        ("1", f"{DAY}T01:00:00-05:00", "uplift", "-20.10"),
        ("", "", "total", "19.90"),
    ]
    assert [row["amount"] for row in statement(settle, "IDLE_OWNER.csv")] == ["0.00"]


@pytest.mark.long
def test_a_statement_marks_estimates(ingest, settle):
    ingest(short_by_one().drop("prices", "N", "00:10 to 00:15"))
    assert "price_coverage" in settle("run", DAY).err
    notes = [row["note"] for row in statement(settle, "L_OWNER.csv")]
    assert notes == ["estimated price", "estimated price", "includes estimates"]


@pytest.mark.long
def test_names_stay_text_in_statements_and_file_names(ingest, settle):
    names = ["../../up", '=HYPERLINK("x")', "Énergie d'Été", "acme", "ACME", "CON", "x" * 300]
    market = Market()
    for number, name in enumerate(names):
        market.load(f"+L{number}", 100, participant=name)
    ingest(market.adjust("L", 8))
    settle("run", DAY)
    files = [path.name for path in (settle.store / "statements" / DAY / "v1").iterdir()]
    assert len({name.lower() for name in files}) == len(names) + 1
    first_lines = [statement(settle, name)[0] for name in files if name != "L_OWNER.csv"]
    assert {line["participant"] for line in first_lines} == {*names[:1], f"'{names[1]}", *names[2:]}
    assert {line["location"][:2] for line in first_lines} == {"'+"}
    stored = settlement.sql("select participant from statements", store=settle.store)["participant"]
    assert set(stored.to_pylist()) == {*names, "L_OWNER"}


@pytest.mark.long
def test_a_blocked_day_says_why_is_on_the_record_and_stops_no_other(ingest, settle):
    ingest(short_by_one().drop("meter", "L"))
    ingest(Market("2013-06-13").resource())
    said = settle("run", DAY, "--to", "2013-06-13", status=3).err
    assert "blocked by missing_quantity" in said
    assert "L: no meter row and fewer than 12 good readings in 1 hour, from the one ending 2013-06-12 01:00\n" in said
    assert "Ingest the meter rows" in said
    assert "--accept" not in said
    assert settle.states() == {DAY: "blocked", "2013-06-13": "published"}
    assert settle.sql("select operating_day, check_name from gate_results where outcome = 'failed'") == [
        (DAY, "missing_quantity")
    ]
    assert not (settle.store / "statements" / DAY).exists()


@pytest.mark.long
def test_the_result_gate_stops_publication(ingest, settle):
    ingest(Market().set("meter", "L", mwh=0))
    assert "blocked by books_balance" in settle("run", DAY, status=3).err
    assert settle.sql("from charges") == []


@pytest.mark.long
def test_an_acceptance_is_recorded_leaves_unregistered_rows_out_and_carries_to_no_new_row(ingest, settle):
    ingest(short_by_one().adjust("GHOST", 500))
    settle("run", DAY, status=3)
    assert "--accept unregistered_location --reason TEXT" in settle("status").err
    settle("run", DAY, "--accept", "unregistered_location", "--reason", "Retired in May")
    assert settle.sql("select accepted_checks, reason from runs where version = 1") == [
        ("unregistered_location", "Retired in May")
    ]
    assert "an accepted failure of unregistered_location, as in event 3" in settle("run", DAY, "--stage", "S53").err
    assert settle.sql("select reason from runs where version = 2") == [
        ("unregistered_location was accepted in event 3: Retired in May",)
    ]
    ingest(adjustments=f"adjustment_id,location,hour_end,amount,reason\n{DAY}-A0,GHOST,{DAY} 01:00,900,x\n")
    assert "Version 2 stays in force" in settle("run", DAY, status=3).err
    assert settle.sql("select count(*), max(amount) from charges") == [("3", "40.00")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["12/06/2013"], "is not a date"),
        (["2013-02-30"], "is not a day"),
        (["2006-01-01"], "No rulebook"),
        ([DAY, "--to", "2013-06-11"], "before the first"),
        ([DAY, "--stage", "S9"], "S7, S53, S120"),
        ([DAY, "--accept", "price_range"], "--reason"),
        ([DAY, "--accept", "missing_price", "--reason", "x"], "cannot be accepted"),
    ],
)
def test_bad_usage_exits_2_and_records_nothing(settle, words, message):
    settle("init")
    before = contents(settle.store)
    assert message in settle("run", *words, status=2).err
    assert contents(settle.store) == before


@pytest.mark.long
def test_the_python_api_does_the_same(tmp_path):
    store = settlement.init(tmp_path / "store")
    assert settlement.ingest(short_by_one().write(tmp_path / "inputs"), store=store).event == 1
    assert [day.state for day in settlement.status(store=store)] == ["unsettled"]
    assert [result.outcome for result in settlement.run(DAY, store=store)] == ["published"]
    totals = settlement.sql("select total from statements order by participant", store=store).to_pandas()
    assert list(totals["total"]) == [Decimal("-19.90"), Decimal("19.90")]


@pytest.mark.long
def test_json_keeps_amounts_exact(ingest, settle):
    ingest(short_by_one())
    [result] = json.loads(settle("run", DAY, "--format", "json").out)
    assert (result["charged"], result["version"]) == ("40.00", 1)


@pytest.mark.long
def test_an_accepted_price_survives_other_corrections_but_covers_no_second_price(ingest, settle):
    ingest(short_by_one().set("prices", "N", "00:00 to 00:05", price=60_000))
    settle("run", DAY, "--accept", "price_range", "--reason", "Scarcity")
    ingest(prices=f"node,interval_end,price\nN,{DAY} 09:00,41\n")
    settle("run", DAY, "--stage", "S53")
    ingest(prices=f"node,interval_end,price\nN,{DAY} 09:00,55000\n")
    said = settle("run", DAY, "--stage", "S120", status=3).err
    assert "blocked by suspect_value" in said and "price of 55000.0000" in said and "60000" not in said


@pytest.mark.parametrize(
    ("owner", "name", "error"),
    [
        (gate, "_fetch", duckdb.OutOfMemoryException("Out of memory")),
        (gate, "_fetch", duckdb.IOException("The file server is away")),
        (gate, "validate", MemoryError()),
        (pandas.Series, "isnull", MemoryError("No room for the column")),
    ],
)
@pytest.mark.long
def test_a_failure_of_the_machine_is_not_recorded_as_a_failed_gate(ingest, settle, monkeypatch, owner, name, error):
    ingest(short_by_one())
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, mock.Mock(side_effect=error))
        assert "repeat the command" in settle("run", DAY, status=1).err
    assert settle.sql("from runs") == []


def test_a_what_if_holds_the_published_inputs_and_parameters_fixed_unless_asked_otherwise(ingest, settle):
    def deviation(*more):
        rows = settle.table("run", DAY, "--dry-run", "--set", "deviation.band_min_mw=25", *more)
        return sum(Decimal(row["amount"]) for row in rows if row["charge_type"] == "uninstructed_deviation")

    ingest(overrun())
    settle("run", DAY)
    ingest(overrun().set("prices", "N", price=80))
    # 5 MW beyond the band for an hour, at a tenth of the price.
    assert (deviation(), deviation("--as-of", "now")) == (20, 40)
    settle.configure("[tariff]\ndeviation.lower_rate = 0.5\n")
    assert deviation() == 20
    rule = "sql/eis/charges/uninstructed_deviation.sql"
    settle.add_rules({rule: BUILT_IN.by_path[rule].text.replace("abs(lip)", "1 * abs(lip)")})
    assert deviation() == 20
    settle.add_rules({rule: BUILT_IN.by_path[rule].text.replace("abs(lip)", "2 * abs(lip)")})
    settle("run", DAY, "--dry-run", "--set", "deviation.band_min_mw=25", status=2)


def test_a_file_that_is_put_back_in_force_is_settled_without_another_question(ingest, settle, tmp_path):
    original = overrun().write(tmp_path / "original")
    settle("ingest", original)
    settle("run", DAY)
    ingest(overrun().set("prices", "N", ALL_DAY, price=4000).set("telemetry", "G", mw=130))
    settle("run", DAY, *CONFIRMED)
    settle("ingest", original, "--again", status=2)  # That would undo the correction of the telemetry too.
    settle("ingest", original / "prices.csv", "--again")
    settle("run", DAY)
    assert settle.sql("select amount from charges where charge_type = 'uninstructed_deviation'") == [("40.00",)]


@pytest.mark.parametrize("day", [DAY, "2014-06-12"])
def test_the_last_stage_blocks_on_a_resource_with_no_meter(ingest, settle, day):
    ingest((Market() if day == DAY else marketplace()).resource().drop("meter", "G", ALL_DAY))
    [earlier] = settlement.run(day, stage="S53", store=settle.store)
    [last] = settlement.run(day, stage="S120", store=settle.store)
    assert earlier.outcome == "published" and names_with("failed", last.checks) == ("still_estimated",)
    settle("run", day, "--stage", "S120", "--accept", "still_estimated", "--reason", "Its meter is lost")


def test_a_timeout_stops_a_rule_that_runs_away():
    def time_out():
        with Builder({"endless": "select sum(hash(range)) from range(1e15::bigint)"}, "", []) as builder:
            started = [builder.start(builder.build, ["endless"]) for _ in range(2)]
            wait(started, timeout=0.2)
            raise TimeoutError(started)

    with pytest.raises(TimeoutError) as raised:
        time_out()
    assert [type(each.exception()) for each in raised.value.args[0]] == [duckdb.InterruptException] * 2


@pytest.mark.parametrize("reason", ["TEXT", "...", "<text>", "\u2026"])
def test_a_placeholder_from_a_hint_is_no_reason(ingest, settle, reason):
    ingest(meter=meter_of_l(1))
    settle("retract", 1, "--reason", reason, status=2)
    assert settle.sql("select count(*) from events") == [("1",)]


def test_csv_on_stdout_guards_formulas_and_json_does_not(settle):
    settle("init")
    query = "select '=1+1' as \"@a\", '-1+1' as b, ['+x', 'y'] as c, -1.5 as d, '-1.5' as e"
    assert settle.table("sql", query) == [{"'@a": "'=1+1", "b": "'-1+1", "c": "'+x; y", "d": "-1.5", "e": "-1.5"}]
    assert json.loads(settle("sql", query, "--format", "json").out)[0]["@a"] == "=1+1"
