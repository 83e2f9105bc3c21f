import re
import shlex
from pathlib import Path

import pytest

from tests.support.market import marketplace, overrun
from tests.support.shadow import check_explanations, check_shadow, shadow_store
from tests.support.shell import Shell

TOTALS = "pool,hour_end,pool_amount,pool_mwh\nuplift,2013-06-12 01:00,{},400\n"


@pytest.mark.parametrize(
    ("folder", "day"), [("eis", "2013-06-13"), pytest.param("marketplace", "2014-07-15", marks=pytest.mark.long)]
)
@pytest.mark.long
def test_a_participant_reproduces_its_lines_and_finds_planted_errors(demo, tmp_path, folder, day):
    inputs = demo.store / "demo-inputs"
    files = {*(inputs / folder).iterdir(), inputs / "eis" / "locations.csv"}
    shadow = shadow_store(demo, files, "RIVER_CITY", [day], tmp_path)
    check_shadow(demo, shadow, "RIVER_CITY", [day], tmp_path)
    assert "uplift" in check_explanations(shadow, day)
    shadow("reconcile", demo.store / "statements" / day / "v1" / "RIVER_CITY.csv")


@pytest.fixture
def shadow(settle, ingest):
    """G alone, with totals for the first hour. It is charged 40.00, and gets a quarter of it back."""
    settle("init", "--scope", "participant")
    market = overrun()
    for feed in ("locations", "schedules", "meter"):
        market.rows[feed] = {key: row for key, row in market.rows[feed].items() if row["location"] == "G"}
    ingest(market, pool_totals=TOTALS.format(-40))
    settle.said = settle("run", "2013-06-12").err
    return settle


@pytest.mark.long
def test_a_participants_store_shares_by_the_totals_and_need_not_balance(shadow, ingest):
    assert shadow.sql("select charge_type, amount from charges order by all") == [
        ("uninstructed_deviation", "40.00"),
        ("uplift", "-10.00"),
    ]
    assert "warning from missing_market_totals" in shadow.said
    shadow("invoice")
    assert [(row["account"], row["debit"], row["credit"]) for row in shadow.table("journal")] == [
        ("payable", "0.00", "30.00"),
        ("uninstructed_deviation", "40.00", "0.00"),
        ("uplift", "0.00", "10.00"),
    ]
    ingest(pool_totals=TOTALS.format(-41))
    assert (shadow.states(), shadow.sql("select pool_amount from pool_totals")) == (
        {"2013-06-12": "stale"},
        [("-41.00",)],
    )
    shadow("verify", "--replay")


def test_a_market_store_takes_no_totals_and_cannot_become_a_participants(settle, ingest):
    assert "init --scope participant" in ingest(pool_totals=TOTALS.format(1), status=2).err
    ingest(overrun())
    assert "with the scope market" in settle("init", "--scope", "participant", status=2).err
    path = settle.store / "settlement.toml"
    text = path.read_text()
    for edited in (text.replace('scope = "market"', 'scope = "participant"'), text + '[tariff]\nscope = "participant"'):
        path.write_text(edited)
        assert "scope" in settle("run", "2013-06-12", status=2).err


@pytest.mark.long
def test_reconcile_reads_the_operators_names_counts_a_line_billed_twice_and_says_what_to_run(shadow, tmp_path):
    shadow.configure(
        '[reconcile.columns]\nAsset = "location"\nCode = "charge_type"\n'
        '[reconcile.charge_types]\nUDC = "uninstructed_deviation"\n'
    )
    path = tmp_path / "theirs.csv"
    path.write_text("Asset,Date,HE,Code,Amount\n" + "G,6/12/2013,1,UDC,$40.00\n" * 2 + "G,6/12/2013,1,Uplift,(10.02)\n")
    found = shadow("reconcile", path, "--format", "csv", status=4)
    assert [(row["difference"], row["file_lines"]) for row in found.rows] == [("40.00", "2, 3"), ("-0.02", "4")]
    assert len(shadow.table("reconcile", path, "--tolerance", "0.02", status=4)) == 1
    for line in re.findall(r": (settle (?:explain|dispute) .*)", found.err)[:2]:
        shadow(*shlex.split(line)[1:])
    [dispute] = shadow.table("dispute", "list")
    assert (dispute["end_time"], dispute["note"]) == (
        "2013-06-12T01:00:00-05:00",
        "uninstructed_deviation: billed 80.00, expected 40.00",
    )

    assert "tolerance" in shadow("reconcile", path, "--tolerance", "NaN", status=2).err
    for rows, message in (
        ("", "no lines"),
        ("G,6/14/2013,1,UDC,1", "no published version"),
        ("G,6/12/2013,1,UDC,x", "line 2"),
    ):
        path.write_text(f"Asset,Date,HE,Code,Amount\n{rows}")
        assert message in shadow("reconcile", path, status=2).err


@pytest.mark.long
def test_a_published_pool_that_no_rule_shares_out_is_warned_of(shadow, ingest):
    ingest(pool_totals="pool,hour_end,pool_amount,pool_mwh\nadmin,2013-06-12 01:00,5,400\n")
    assert "the pool admin has totals, but no rule here shares it out" in shadow("run", "2013-06-12").err


@pytest.mark.long
def test_a_large_pool_over_little_volume_is_shared_to_the_cent(settle, ingest):
    """L is 4 MW over its award for one interval, so it bears all of the pool, whose MWh are published rounded."""
    settle("init", "--scope", "participant")
    totals = "pool,hour_end,pool_amount,pool_mwh\n" + "".join(
        f"ruc,2014-06-12T{hour:02}:00-06:00,{'48250,0.333333' if hour == 0 else '0,0'}\n" for hour in range(24)
    )
    ingest(marketplace().set("interval_meter", "L", "00:00 to 00:05", mw=104), pool_totals=totals)
    settle("run", "2014-06-12")
    assert settle.sql("select amount from charges where charge_type = 'ruc_distribution'") == [("48250.00",)]


def test_stored_market_totals_still_settle_and_new_ones_are_refused(tmp_path):
    shadow = Shell(Path(__file__).parents[1] / "durability/stores/format-3/shadow").copy_to(tmp_path / "shadow")
    (totals := tmp_path / "market_totals.csv").write_text("hour_end,uplift_amount,uplift_mwh\n2014-06-12 03:00,1,1\n")
    assert "pool_totals" in shadow("ingest", totals, status=2).err
    [rerun] = shadow.table("run", "2014-06-12")
    # The stored totals are 30.00 over 300 MWh, of which L has 100 and G 50.
    uplift = shadow.sql("select amount from charges where charge_type = 'uplift' order by all")
    assert (rerun["outcome"], uplift) == ("unchanged", [("5.00",), ("10.00",)])
