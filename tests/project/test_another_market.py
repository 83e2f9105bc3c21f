"""examples/quarter-hour: a market that is not SPP's, wholly in a store's rules."""

import re
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.support.console import client_of
from tests.support.market import overrun

EXAMPLE = Path(__file__).parents[2] / "examples/quarter-hour"
DAY = "2025-10-26"
FEEDS = "rules/sql/balancing/feeds.toml"


@pytest.fixture
def settle(settle):
    settle("init", "--rules", EXAMPLE / "rules")
    return settle


def edit(settle, name, old, new):
    text = (settle.store / name).read_text("utf-8")
    assert old in text
    (settle.store / name).write_text(text.replace(old, new, 1), "utf-8")


@pytest.mark.long
def test_a_day_of_100_periods_goes_from_its_files_to_an_invoice_and_outlives_its_rules(settle, ingest, tmp_path):
    assert {row["feed"] for row in settle.table("feeds")} & {"imbalance_prices", "telemetry"} == {"imbalance_prices"}
    settle("ingest", *(path for path in (EXAMPLE / "inputs").iterdir() if path.stem != "schedules"))
    assert "schedules has no rows for the day" in settle("run", DAY, status=3).err
    settle("ingest", EXAMPLE / "inputs")
    assert settle.table("run", DAY)[0]["stage"] == "preliminary"
    assert settle.sql(
        "select location, hour, charge_type, amount from charges where location <> 'GRID' order by all"
    ) == [
        ("CITY", "9", "imbalance", "160.00"),  # 2 MWh at 80
        ("CITY", "9", "imbalance_fee", "0.50"),
        ("CITY", "100", "imbalance", "40.00"),
        ("CITY", "100", "imbalance_fee", "0.13"),  # 0.125
        ("WIND", "13", "imbalance", "60.00"),  # -3 MWh at -20
        ("WIND", "13", "imbalance_fee", "0.75"),
    ]
    explained = settle("explain", DAY, "CITY", "--hour", 100).out
    assert "Period 100, ending 00:00 CET: imbalance 40.00" in explained and "meter.csv" in explained
    settle("explain", DAY, "GRID")

    claim = ("dispute", "open", DAY, "CITY", "--note", "Out", "--start", "23:45")
    assert "grid_outage" in settle(*claim, "--ground", "derate", status=2).err
    settle(*claim, "--ground", "grid_outage")
    assert "worth 0.13" in settle("dispute", "grant", "D-0001", "--note", "Agreed").err
    ingest(meter="location,interval_end,mwh\nWIND,2025-10-26T02:15+01:00,-8\n")
    assert settle.table("status")[0]["changed"] == "meter; D-0001"
    settle("run", DAY)
    assert {row["difference"] for row in settle.table("diff", DAY, "--by-cause", "--participant", "NORDWIND")} == {
        "-20.00",
        "-0.25",
    }
    invoices = settle.table("invoice", "--date", "2025-11-03")
    assert [(row["participant"], row["total"], row["due_date"]) for row in invoices] == [
        ("NORDWIND", "40.50", "2025-11-21"),
        ("STADTWERKE", "200.50", "2025-11-21"),
    ]
    pdfs = [next(settle.store.glob("invoices/*/*STADTWERKE.pdf")), settle("dispute", "letter", "D-0001").out.strip()]
    texts = [PdfReader(path).pages[0].extract_text() for path in pdfs]
    assert "€200.50" in texts[0] and "€0.13" in texts[1]
    for words in (
        ["report", DAY],
        ["statements", DAY],
        ["journal"],
        ["export", tmp_path / "own", "--participant", "NORDWIND"],
    ):
        settle(*words)

    console = client_of(settle.store)
    day, line = f"/days/{DAY}", "location=CITY&hour=100"
    paths = (
        "/",
        "/totals",
        day,
        f"{day}?participant=NORDWIND",
        f"{day}/lines?{line}",
        f"{day}/line?{line}&charge_type=imbalance",
    )
    pages = [console.get(path) for path in (*paths, f"{day}/changes", "/invoices/2", "/disputes/D-0001", "/events/1")]
    assert {page.status_code for page in pages} == {200} and "€40.00" in pages[5].text
    assert [re.findall(r"\$\d|dollar|SPP", text) for text in (*texts, *(page.text for page in pages))] == [[]] * 12

    shutil.rmtree(settle.store / "rules")
    settle("rebuild")
    assert "2 versions replayed to the same lines" in settle("verify", "--replay").err
    assert settle.sql("select count(*) from imbalance_prices") == [("100",)]
    assert "its log was begun with" in settle("run", DAY, status=2).err


@pytest.mark.long
def test_a_stores_scenarios_pass_until_a_rule_is_changed(settle):
    assert "3 of 3 scenarios passed" in settle("rules", "test").err
    edit(settle, "rules/sql/parameters.toml", "0.25", "-0.25")
    assert "CITY, hour 2, imbalance_fee: expected 0.50, found -0.50" in settle("rules", "test", status=4).out
    edit(settle, "rules/scenarios/imbalance.toml", "CITY, 00:30, 12", "CITY, 00:30, much")
    assert "imbalance.toml was refused" in settle("rules", "test", status=2).err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("columns.price = {}", "columns.cost = {}", "has the column cost, which no field declares"),
        ('time = "periodic"', 'time = "window"', "meter: a periodic feed needs a `period`"),
        ("is_measured", "is_mesured", "is_mesured: there is no such key"),
        ('key = ["interval_end"]', 'key = ["zone"]', "imbalance_prices needs zone among its columns"),
        (
            "is_measured = true",
            "minutes = 5",
            "the log, which has it as periodic, keyed by location and interval_end, of 15",
        ),
    ],
)
def test_a_faulty_feed_or_one_that_no_longer_fits_the_log_is_refused_by_name(settle, old, new, message):
    settle("ingest", EXAMPLE / "inputs")
    edit(settle, FEEDS, old, new)
    assert message in settle("run", DAY, status=2).err
    assert settle.sql("select count(*) from meter") == [("200",)]


def test_a_store_in_another_zone_than_its_market_is_refused(settle):
    edit(settle, "settlement.toml", "Europe/Berlin", "UTC")
    assert "the store's market is in Europe/Berlin" in settle("ingest", EXAMPLE / "inputs", status=2).err


@pytest.mark.long
def test_one_file_adds_a_feed_to_spps_market(settle, ingest):
    shutil.rmtree(settle.store)
    declared = 'time = "standing"\nkey = ["location", "effective_from"]\ncolumns.location = {}\n'
    declared += 'columns.effective_from = { optional = true }\ncolumns.rebate = { kind = "money", about = "A rebate" }'
    charge = "select location, hour_end, -rebate as amount from rebates, intervals where interval_number = 1"
    settle.add_rules({"sql/eis/feeds.toml": f"[rebates]\n{declared}", "sql/eis/charges/rebate.sql": charge})
    ingest(overrun(), rebates="location,rebate\nL,12.50\n")
    settle("run", "2013-06-12")
    assert settle.sql("select amount, rebate from charges, rebates where charge_type = 'rebate'") == [
        ("-12.50", "12.50")
    ]
    ingest(rebates="location,rebate\nL,13\n")
    assert settle.table("status")[0]["changed"] == "rebates"


@pytest.mark.long
def test_a_label_is_not_other_rules_and_a_charge_with_no_account_is_named(settle):
    settle("ingest", EXAMPLE / "inputs")
    settle("run", DAY)
    edit(settle, "rules/sql/balancing/charges/imbalance.toml", "about =", 'label = "Balancing energy"\nabout =')
    assert settle.table("status")[0]["has_other_rules"] == "false"
    assert "other rules" not in settle("invoice").err
    settle.configure('[journal.accounts]\nimbalance = "4000"\noperator_balance = "4900"\n')
    assert "imbalance_fee has no account" in settle("journal", status=2).err


def test_reconcile_suggests_a_dispute_of_one_period(settle, tmp_path):
    settle("ingest", EXAMPLE / "inputs")
    settle("run", DAY)
    (bill := tmp_path / "bill.csv").write_text(f"location,hour_end,charge_type,amount\nCITY,{DAY} 12:00,imbalance,5\n")
    assert f"--start {DAY}T11:45+01:00 --end {DAY}T12:00+01:00" in settle("reconcile", bill, status=4).err
