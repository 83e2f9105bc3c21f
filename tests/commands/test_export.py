import shutil

import duckdb
import pytest

from tests.support.market import marketplace, overrun


def tables_in(path):
    with duckdb.connect(path, read_only=True) as connection:
        connection.execute("set TimeZone = 'Asia/Tokyo'")
        assert connection.sql("from duckdb_views() where not internal").fetchall() == []
        assert connection.sql("from duckdb_columns() where not internal and comment is null").fetchall() == []
        names = [name for (name,) in connection.sql("show tables").fetchall()]
        return {name: connection.table(name).to_arrow_table().to_pylist() for name in names}


def test_an_export_has_every_view_for_its_days_and_opens_with_no_store(demo, tmp_path):
    copy = demo.copy_to(tmp_path / "store")
    copy("export", tmp_path / "day.duckdb", "--from", "2013-06-12", "--to", "2013-06-12")
    shutil.rmtree(copy.store)
    tables = tables_in(tmp_path / "day.duckdb")
    assert tables.keys() == {"about_export", *(name for (name,) in demo.sql("show tables"))}
    assert {str(row["operating_day"]) for rows in tables.values() for row in rows if row.get("operating_day")} == {
        "2013-06-12"
    }
    statement = (demo.store / "statements/2013-06-12/v2/TALLGRASS_WIND.csv").read_text()
    [line] = (
        row
        for row in tables["charges"]
        if (row["location"], row["charge_type"]) == ("WIND_1", "uninstructed_deviation")
    )
    assert (line["hour"], line["hour_end"].hour) == (14, 4) and '"WIND_1",14,' in statement
    assert {row["days_settled"] for row in tables["month_to_date"]} == {1}


@pytest.mark.long
def test_a_participants_export_has_nothing_of_any_other(demo, tmp_path):
    demo("export", tmp_path / "own.duckdb", "--participant", "REDBUD_GAS")
    tables = tables_in(tmp_path / "own.duckdb")
    others = demo.sql(
        "select distinct participant, location from registered_locations where participant <> 'REDBUD_GAS'"
    )
    everything = repr(tables)
    assert [name for pair in others for name in pair if name in everything] == []
    assert [(str(sum(row["amount"] for row in tables["charges"])),)] == demo.sql(
        "select sum(total) from invoices where participant = 'REDBUD_GAS'"
    )
    assert all(tables[name] for name in ("telemetry", "commitments", "instructions", "pool_totals", "invoices"))


@pytest.mark.long
def test_a_folder_gets_parquet_and_only_an_earlier_export_is_replaced(demo, tmp_path):
    for whose in ((), ("--participant", "RIVER_CITY")):
        demo("export", tmp_path / "out", "--to", "2013-06-11", *whose)
    assert not (tmp_path / "out/events.parquet").exists()
    with duckdb.connect() as connection:
        assert connection.read_parquet(str(tmp_path / "out/charges.parquet")).select(
            "participant"
        ).distinct().fetchall() == [("RIVER_CITY",)]
    (tmp_path / "mine.duckdb").write_text("my work")
    for target in (tmp_path, tmp_path / "mine.duckdb", demo.store / "warehouse.duckdb", tmp_path / "x.csv"):
        demo("export", target, status=2)
    assert "Did you mean RIVER_CITY" in demo("export", tmp_path / "x", "--participant", "RIVER", status=2).err


def test_hours_are_numbered_as_on_the_statement_when_a_day_has_25(settle, ingest):
    ingest(overrun("2013-11-03"))
    with duckdb.connect(settle.store / "warehouse.duckdb", read_only=True) as connection:
        connection.execute("set TimeZone = 'Asia/Tokyo'")
        hours = connection.sql("select hour from meter where location = 'L' order by hour_end").fetchall()
    assert hours == [(hour,) for hour in range(1, 26)]


@pytest.mark.long
def test_a_buyer_gets_none_of_the_offers_that_the_seller_made(settle, ingest, tmp_path):
    day = marketplace().resource(participant="SELLER").offer()
    day.register("G", "resource", participant="BUYER", effective_from="2014-06-12")
    day.commit("ruc", "-02:00 to 02:00", start_up_offer="7777.77", no_load_offer="88.88")
    [(commitment,)] = day.rows["commitments"]
    ingest(day.add("commitment_offers", commitment_id=commitment, mw=100, price="66.66"))
    settle("run", "2014-06-12")
    for name, whose in (("all", ()), ("own", ("--participant", "BUYER"))):
        settle("export", tmp_path / f"{name}.duckdb", *whose)
    everything, own = (tables_in(tmp_path / f"{name}.duckdb") for name in ("all", "own"))
    assert own["charges"]
    assert [(offer in repr(everything), offer in repr(own)) for offer in ("7777.77", "88.88", "66.66")] == [
        (True, False)
    ] * 3
