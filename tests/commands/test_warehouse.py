import shutil
import subprocess
import sys
import tempfile

import duckdb
import pytest

from settlement.common.database import literal
from settlement.rules.files import BUILT_IN
from tests.support.market import Market
from tests.support.shell import Shell, contents

DAY = "2013-06-12"
ANALYST = """
import duckdb, sys
warehouse = duckdb.connect(sys.argv[1], read_only=True)
for query in sys.stdin:
    print(warehouse.sql(query).fetchall()[0][0], flush=True)
"""


@pytest.fixture
def settle(tmp_path):
    return Shell(tmp_path / "O'Neil [June] *?")


@pytest.fixture
def published(ingest, settle):
    ingest(Market().resource().set("meter", "L", mwh=101))
    settle("run", DAY)


@pytest.mark.long
def test_an_analyst_blocks_no_run_and_keeps_a_whole_view(published, ingest, settle):
    command = [sys.executable, "-c", ANALYST, settle.store / "warehouse.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd="/") as analyst:

        def largest_charge():
            print("select max(amount) from charges", file=analyst.stdin, flush=True)
            return analyst.stdout.readline().strip()

        assert largest_charge() == "40.00"
        ingest(meter=f"location,hour_end,mwh\nL,{DAY} 01:00,102")
        settle("run", DAY)
        assert largest_charge() == "40.00"
    assert settle.sql("select max(amount) from charges") == [("80.00",)]


def test_every_view_of_an_empty_store_opens_and_has_comments_with_units(settle):
    settle("init")
    with duckdb.connect(settle.store / "warehouse.duckdb", read_only=True) as warehouse:
        views = dict(warehouse.sql("select view_name, comment from duckdb_views() where not internal").fetchall())
        assert {"charges", "meter", "meter_history", "interval_deviations", "gate_results"} <= set(views)
        assert all(views.values())
        assert {
            warehouse.sql(f"select count(*) from {view}").fetchall()[0] for view in views if "charge_types" not in view
        } == {(0,)}
        comments = warehouse.sql("select comment from duckdb_columns() where not internal").fetchall()
        assert all(comment.endswith(")") for (comment,) in comments)


@pytest.mark.long
def test_the_charges_view_has_its_promised_columns(published, settle):
    assert settle.sql("select column_name, column_type from (describe charges)") == [
        ("operating_day", "DATE"),
        ("version", "INTEGER"),
        ("participant", "VARCHAR"),
        ("location", "VARCHAR"),
        ("hour_end", "TIMESTAMP WITH TIME ZONE"),
        ("charge_type", "VARCHAR"),
        ("amount", "DECIMAL(18,2)"),
        ("asset_owner", "VARCHAR"),
        ("quantity_mwh", "DECIMAL(14,3)"),
        ("price", "DECIMAL(11,4)"),
        ("hour", "INTEGER"),
    ]


@pytest.mark.long
def test_a_moved_store_and_a_damaged_warehouse_are_mended_by_the_next_command(published, settle, tmp_path):
    moved = Shell(shutil.move(settle.store, tmp_path / "moved"))
    assert moved.sql("select count(*) from charges") == [("3",)]
    (moved.store / "warehouse.duckdb").write_bytes(b"junk")
    assert moved.sql("select count(*) from charges") == [("3",)]


@pytest.mark.long
def test_sql_only_reads(settle, tmp_path):
    settle("init")
    target = tmp_path / "out.csv"
    for query in ("drop view charges", f"copy charges to '{target}'", "select 1; select 2", "", "select nonsense"):
        settle("sql", query, status=2)
    settle("sql", f"explain analyze copy charges to '{target}'", status=2)
    assert not target.exists()
    assert settle.sql("explain select 1")
    assert settle.sql("select interval 90 minutes, -interval 1 hour") == [("1:30:00", "-1:00:00")]
    assert "out of range" in settle("sql", "select 'infinity'::date", status=2).err
    assert settle.sql("pivot (select 'a' as k, 2 as v) on k using sum(v);") == [("2",)]


def test_a_table_prints_text_as_text_and_amounts_whole(settle):
    settle("init")
    printed = settle("sql", "select '[bold]x' || chr(27) as name, repeat('y', 200), 1234567.80 as amount").out
    assert "[bold]x\\x1b" in printed
    assert "1,234,567.80" in printed


def test_results_are_utf_8_whatever_the_locale(ingest, settle, monkeypatch):
    ingest(meter=f"location,hour_end,mwh\nCafé,{DAY} 01:00,1")
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    program = [sys.executable, "-c", "from settlement.cli import main; main()"]
    words = ["sql", "select location from meter", "--format", "csv", "--store", settle.store]
    assert subprocess.check_output([*program, *words]) == "location\nCafé\n".encode()


@pytest.mark.long
def test_a_clients_leftover_write_ahead_log_breaks_nothing(published, settle, tmp_path):
    settle = settle.copy_to(tmp_path / "plain")  # DuckDB cannot write under a name with a question mark.
    settle("status")
    crash = "import duckdb, os, sys; c = duckdb.connect(sys.argv[1]); c.execute('drop view charges'); os._exit(0)"
    subprocess.run([sys.executable, "-c", crash, settle.store / "warehouse.duckdb"], check=True)
    assert (settle.store / "warehouse.duckdb.wal").exists()
    assert settle.sql("select count(*) from charges") == [("3",)]
    with duckdb.connect(settle.store / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("select count(*) from charges").fetchall() == [(3,)]


@pytest.mark.long
def test_no_query_writes_to_the_store_and_a_large_one_can_spill(published, settle):
    record, before = literal(settle.store / "log/events/000000001.json"), contents(settle.store)
    for function in (
        f"enable_profiling(save_location = {record}, format = 'json')",
        f"enable_logging(storage = 'file', storage_path = {literal(settle.store / 'logs')})",
    ):
        for query in (f"from {function}", f"pivot (select 1 as k, 2 as v from {function}) on k using sum(v)"):
            settle("sql", query, status=2)
    assert contents(settle.store) == before
    [(spills_to,)] = settle.sql("select current_setting('temp_directory')")
    assert spills_to.startswith(tempfile.gettempdir()) and str(settle.store) not in spills_to


GRAINS = {
    "charge_types": "charge_type",
    "market_charge_types": "market, charge_type",
    "registered_locations": "operating_day, location",
    "charges": "operating_day, location, hour_end, charge_type",
    "statements": "operating_day, version, participant",
    "events": "event",
    "runs": "event",
    "disputes": "dispute_id",
    "invoices": "invoice_number",
    "sources": "event, file",
    "month_to_date": "participant, month",
    "market_totals": "hour_end",
    "pool_totals": "pool, hour_end",
    "uplift_per_mwh": "hour_end",
    "ruc_rates": "operating_day",
    "deviation_by_resource": "operating_day, location",
}


def test_each_view_to_look_things_up_in_has_one_row_per_key(demo):
    of_feeds = {name: ", ".join(feed.key) for name, feed in BUILT_IN.feeds.items() if feed.time == "standing"}
    counts = (
        f"select '{view}' as name, count(*) - count(distinct ({key})) as repeats, count(*) > 0 as has_rows from {view}"
        for view, key in (of_feeds | GRAINS).items()
    )
    found = demo.sql(" union all ".join(counts))
    assert [name for name, repeats, _ in found if repeats != "0"] == []
    assert {name for name, _, has_rows in found if has_rows == "true"} >= GRAINS.keys()
    joined = "charges join charge_types using (charge_type) join registered_locations using (operating_day, location)"
    assert demo.sql(f"select count(*) from {joined}") == demo.sql("select count(*) from charges")
    assert demo.sql("select pool, sign from charge_types where charge_type = 'uninstructed_deviation'") == [
        ("", "charge")
    ]
