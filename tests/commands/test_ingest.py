from datetime import UTC, datetime

import pytest

from settlement.in_airflow.scheduled import ingest_inbox
from settlement.rules.files import BUILT_IN
from tests.support.market import meter_of_l, overrun
from tests.support.reading import workbook, zipped
from tests.support.shell import Shell, contents

METER = "location,hour_end,mwh,deleted\n"


@pytest.mark.long
def test_a_workbook_with_a_sheet_per_feed_gives_the_lines_of_clean_files(ingest, settle, tmp_path):
    market = overrun()

    def as_typed(value):
        return value.astimezone(market.day.zone).replace(tzinfo=None) if hasattr(value, "tzinfo") else value

    sheets = {
        feed.replace("_", " ").title(): [list(next(iter(rows.values())))]
        + [list(map(as_typed, row.values())) for row in rows.values()]
        for feed, rows in market.rows.items()
    }
    (tmp_path / "june.xlsx").write_bytes(workbook(Notes=[["From the meter agent"]], **sheets))
    other = Shell(tmp_path / "other")
    assert "june.xlsx[Notes]: not read" in other("ingest", tmp_path / "june.xlsx").err
    ingest(market)
    dry_run = ("run", "2013-06-12", "--dry-run")
    assert other.table(*dry_run) == settle.table(*dry_run) != []
    assert other.sql("select distinct file from meter") == [(f"{tmp_path}/june.xlsx[Meter]",)]
    assert "Nothing changed" in other("ingest", tmp_path / "june.xlsx").err
    other("verify")


def test_a_file_sent_again_inside_an_archive_does_not_undo_its_correction(ingest, settle, tmp_path):
    first = f"{METER}G,2013-06-12 01:00,1,\n"
    ingest(meter=first)
    ingest(meter=first.replace(",1,", ",2,"))
    (tmp_path / "meter.zip").write_bytes(zipped({"a.csv": first, "b.tsv": first.replace("G", "H").replace(",", "\t")}))
    assert "--again" in settle("ingest", tmp_path / "meter.zip", status=2).err
    assert settle.sql("select location, mwh from meter") == [("G", "2.000")]


def test_the_inbox_sets_a_faulty_archive_aside_whole(settle, tmp_path):
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    (inbox / "meter.zip").write_bytes(zipped({"a.csv": f"{METER}A,2013-06-12 01:00,1,\n", "b.csv": f"{METER}B,x,1,\n"}))
    (inbox / "meter_c.csv").write_text(f"{METER}C,2013-06-12 01:00,1,\n")
    ingest_inbox(inbox, datetime(2013, 6, 13, tzinfo=UTC), store=settle.store)
    assert settle.sql("select location from meter") == [("C",)]
    assert "meter.zip/b.csv, line 2" in (inbox / "refused/2013-06-13T000000Z/meter.zip.reason.txt").read_text()


def test_a_sites_own_export_loads_through_the_settings(ingest, settle):
    settle.configure(
        '[ingest]\ndate_order = "day_first"\n'
        '[ingest.sources.all.columns]\n"Unit ID" = "location"\nStamp = "hour_end_utc"\n'
        '[ingest.sources.meters]\nfeed = "meter"\ncolumns = { Net = "mwh", MWh = "ignored" }\n',
    )
    ingest(export="UNIT ID;Stamp;MWh;Net\n007;12/06/2013 06:00;9;1,5\n")
    assert settle.sql("select location, hour_end, mwh from meter") == [("007", "2013-06-12T01:00:00-05:00", "1.500")]
    assert "dates are read day first" in ingest(export="Unit ID,Stamp,Net\nG,6/13/2013 06:00,1\n", status=2).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[ingest.sources.all.columns]\nlocation = "Unit ID"', "no feed has a column 'Unit ID'"),
        ('[ingest.sources.all]\nfeed = "meters"', "no feed named 'meters'"),
        ('[ingest.sources.all]\nunit = "kWh"', "give its `files`"),
        ('[ingest.columns]\nNet = "mwh"', "no such setting"),
        ('[ingest]\nencoding = "zlib"', "not a text encoding"),
    ],
)
def test_a_faulty_mapping_is_refused(settle, text, message):
    settle.configure(text)
    assert message in settle("status", status=2).err


def test_a_dry_run_counts_what_would_change_and_stores_nothing(ingest, settle, tmp_path):
    path = tmp_path / "meter.csv"
    rows = "A,2013-06-12 01:00,1,\nB,2013-06-12 01:00,2,\nC,2013-06-12 01:00,,true\nD,2013-06-14 00:00,1,\n"
    path.write_bytes((METER + rows).replace(",", ";").encode("utf-16"))
    assert settle.table("ingest", path, "--dry-run")[0]["new"] == "3"
    assert not settle.store.exists()

    ingest(meter=METER + "".join(f"{each},2013-06-12 01:00,1,\n" for each in "ABC"))
    before = contents(settle.store)
    [shown] = settle.table("ingest", path, "--dry-run")
    assert list(shown.values())[1:] == [
        *("meter", "CSV with semicolons", "utf-16", "2013-06-12", "2013-06-13", "1", "1", "1", "1"),
        "location; hour_end; mwh; deleted",
    ]
    assert contents(settle.store) == before


def test_a_dry_run_compares_whole_curves_and_each_file_with_the_one_before(ingest, settle, tmp_path):
    curve = "location,hour_end,mw,price\nG,2013-06-12 01:00,50,20\n"
    ingest(offers=curve + "G,2013-06-12 01:00,100,30\n")
    (tmp_path / "offers_1.csv").write_text(curve)
    (tmp_path / "offers_2.csv").write_text(curve + "\n")
    shown = settle.table("ingest", *tmp_path.glob("offers_*"), "--dry-run")
    assert [(row["changed"], row["unchanged"]) for row in shown] == [("1", "0"), ("0", "1")]
    (tmp_path / "offers_2.csv").write_text(curve.replace("20\n", "21\n"))
    said = settle("ingest", *tmp_path.glob("offers_*"), "--dry-run").err
    assert "offers_2.csv, line 2: replaces what" in said


def test_feeds_are_described_and_their_templates_load(settle, tmp_path):
    offered = [each for each in BUILT_IN.feeds if each != "market_totals"]
    assert [row["feed"] for row in settle.table("feeds")] == offered
    assert settle.table("feeds", "meter", "--template", tmp_path / "blank.csv") == settle.table("feeds", "meter")
    assert [row["if_absent"] for row in settle.table("feeds", "telemetry")] == ["refused"] * 3 + ["`good`"]
    settle("feeds", "meter", "--template", tmp_path / "meter.csv")
    assert (tmp_path / "meter.csv").read_text() == "location,hour_end,mwh,estimated\n"
    assert "exists" in settle("feeds", "meter", "--template", tmp_path / "meter.csv", status=2).err
    settle("feeds", "--template", tmp_path / "all.xlsx")
    assert [row["feed"] for row in settle.table("ingest", tmp_path / "all.xlsx", "--dry-run")] == offered


def test_an_old_file_in_other_bytes_says_which_correction_it_undoes(ingest):
    original = "location,participant,kind,price_node\nL,A,load,N\nM,A,load,N\n"
    ingest(locations=original)
    assert "earlier value" not in ingest(locations=original + "\n").err
    assert "earlier value" not in ingest(locations=original.replace("L,A,load,N", "L,A,load,O")).err
    assert "from line 2: it returns 1 corrected row to an earlier value" in ingest(locations=original + "\n\n").err


@pytest.mark.parametrize(("last", "is_doubted"), [("44", True), ("44\n", False), ("442.03", False)])
def test_a_file_that_may_end_within_its_last_number_is_called_out(ingest, last, is_doubted):
    said = ingest(meter=meter_of_l("431.82") + f"L,2013-06-12 02:00,{last}").err
    assert ("line 3 has no line ending, and ends in 44" in said) == is_doubted


def test_a_price_file_with_no_known_node_is_called_out(ingest):
    assert "none of its nodes" not in ingest(overrun()).err
    prices = "node,interval_end,price\nNORHT,2013-06-12 18:00,300\n"
    assert "none of its nodes" not in ingest(prices=prices.replace("NORHT", "SPARE") + "N,2013-06-12 18:00,9\n").err
    assert "none of its nodes, such as 'NORHT'" in ingest(prices=prices).err
