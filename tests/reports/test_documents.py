import re
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from tests.support.market import ALL_DAY, marketplace, overrun
from tests.support.shadow import rows_of

DOCS = Path(__file__).parents[2] / "docs"


def page(shell, *words):
    return Path(shell("report", *words).out.strip()).read_text(encoding="utf-8")


def test_a_participants_report_has_its_total_and_its_charts_and_nothing_of_any_other(demo):
    registered = demo.sql("select participant, location from registered_locations where operating_day = '2013-06-12'")
    [(total,)] = demo.sql(
        "select total from statements where operating_day = '2013-06-12' and is_latest "
        "and participant = 'TALLGRASS_WIND'"
    )
    text = page(demo, "2013-06-12", "--participant", "TALLGRASS_WIND")
    assert f"You owe<b>${total}</b>" in text
    assert all(part in text for part in ("Curtailment</span>", "Charged deviation</span>", "LOG-2"))
    assert {name for row in registered for name in row if name in text} == {"TALLGRASS_WIND", "WIND_1"}
    assert "no participant" in demo("report", "2013-06-12", "--participant", "NOBODY", status=2).err


@pytest.mark.long
def test_the_markets_report_has_everyone_the_gates_and_the_changes(demo):
    text = page(demo, "2013-06-12")
    assert all(part in text for part in ("REDBUD_GAS", "Net<b>$0.00</b>", "meter_2013-06-12_corrected.csv"))
    assert "first version" in page(demo, "2013-06-12", "--version", 1)
    assert "MILL_QF" in page(demo, "2013-06-13").partition("Gate results")[2]
    assert "Day-ahead mean" in page(demo, "2014-07-16")


@pytest.mark.long
def test_data_docs_show_a_blocked_runs_rows_as_text(settle, ingest):
    ingest(overrun().set("meter", "<img src=x>$1", mwh=1))
    settle("run", "2013-06-12", status=3)
    index = Path(settle("report", "2013-06-12", "--data-docs").out.strip())
    [results] = index.parent.glob("validations/inputs/checks/**/*.html")
    assert "&lt;img src=x&gt;" in results.read_text() and "<img src=x>" not in results.read_text()
    assert index.exists()


@pytest.mark.long
def test_a_workbook_has_the_statements_rows_and_keeps_text_as_text(settle, ingest, tmp_path):
    ingest(overrun().resource("=1+1", participant="=A/é").set("telemetry", "=1+1", mw=130))
    settle("run", "2013-06-12")
    path = Path(settle("statements", "2013-06-12", "--participant", "=A/é", "--out", tmp_path / "out").out.strip())
    book = openpyxl.load_workbook(path)
    assert path.parent == tmp_path / "out"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "d"}
    # It pays 40.00, and takes a fifth of the 80.00 that the two resources pay.
    assert [row[4:5] + row[7:8] + row[10:11] for row in book["Lines"].values][1:] == [
        ("=1+1", "uninstructed_deviation", 40),
        ("=1+1", "uplift", -16),
    ]
    assert list(book["Summary"].values)[-1] == ("Total", 24, 0, 24)
    for statement in (path, settle.store / "statements" / "2013-06-12" / "v1" / f"{path.stem}.csv"):
        assert "2 lines of 1 day: 0 differences" in settle("reconcile", statement).err


def test_the_journal_balances_each_invoice_in_the_mapped_accounts(demo, tmp_path):
    store = demo.copy_to(tmp_path / "copy")
    store.configure('[journal]\nreceivable = "1200"\n[journal.accounts]\nuplift = "=4900"\n')
    store("journal", "--to", "2013-06-27", "--out", tmp_path / "journal.csv")
    rows = rows_of(tmp_path / "journal.csv")
    invoices = store.sql("select invoice_number, total from invoices where year(invoice_date) = 2013")
    assert {row["invoice_number"] for row in rows} == {number for number, _ in invoices}
    for number, total in invoices:
        party, *others = (row for row in rows if row["invoice_number"] == number)
        expected = ("payable", "0.00", total[1:]) if total.startswith("-") else ("1200", total, "0.00")
        assert (party["account"], party["debit"], party["credit"]) == expected
        assert sum(Decimal(row["credit"]) - Decimal(row["debit"]) for row in others) == Decimal(total)
    assert {row["account"] for row in rows if row["charge_type"] == "uplift"} == {"'=4900"}


def test_an_export_that_cannot_be_what_was_asked_for_is_refused(demo, tmp_path):
    assert "is a folder" in demo("report", "2013-06-12", "--out", tmp_path, status=2).err
    assert "writes only .csv" in demo("journal", "--out", tmp_path / "journal.xlsx", status=2).err
    assert "before the first" in demo("journal", "--from", "2013-06-30", "--to", "2013-06-01", status=2).err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.long
def test_every_example_query_gives_rows(demo):
    queries = re.findall(r"```sql\n(.*?)```", (DOCS / "tutorials/analyst.md").read_text(), re.DOTALL)
    assert len(queries) > 5
    assert [query for query in queries if not demo.sql(query)] == []


@pytest.mark.long
def test_the_summary_views_agree_with_a_worked_day(settle, ingest):
    market = (
        overrun().offer().instruct("oome", "01:00 to 02:00", mw=150).set("telemetry", "G", "01:00 to 02:00", mw=150)
    )
    ingest(market.drop("prices", "N", "05:00 to 05:10"))
    settle("run", "2013-06-12")

    def rows(view, columns, where="true"):
        return settle.sql(f"select {columns} from {view} where {where} order by all")

    assert rows("deviation_by_resource", "counted_intervals, excused_intervals, counted_mwh, deviation_amount") == [
        ("12", "12", "10.000", "40.00")
    ]
    # Offered at $60 against $40 for 50 MW. The economic point is 116.667 MW, so the last 33.333 lose $10 each.
    assert rows("oome_against_cap", "formula_amount, cap_amount, credit_amount, capped_intervals") == [
        ("1000.00", "333.33", "333.33", "12")
    ]
    assert rows("uplift_per_mwh", "uplift_rate", "uplift_amount <> 0") == [("-0.1000",), ("0.8333",)]
    assert rows("estimates_in_use", "location, estimate, estimated_intervals") == [
        (each, "price", "2") for each in "GL"
    ]
    assert rows("month_to_date", "month, days_settled, charged, total", "participant = 'L_OWNER'") == [
        ("2013-06-01", "1", "250.00", "220.00")
    ]


@pytest.mark.long
def test_a_day_ahead_price_that_stands_in_is_listed_as_an_estimate(settle, ingest):
    market = marketplace("2025-06-12").set("day_ahead_prices", "N", ALL_DAY, congestion=0)
    ingest(market.drop("prices", "N", "00:00 to 01:00"))
    settle("run", "2025-06-12")
    assert settle.sql("select location, estimate_source, estimated_intervals from estimates_in_use") == [
        ("L", "day_ahead", "12")
    ]
