"""SPP's price files. The made-up ones follow its layouts; the real ones are read where they lie beside the checkout."""

import csv
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.market import CHICAGO
from tests.support.reading import read, zipped

REAL = Path(__file__).parents[3] / "shared" / "spp-prices"
OLD = "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC\n"
NEW = "INTERVAL,GMTINTERVALEND,BAA,SETTLEMENT_LOCATION,PNODE,LMP,MLC,MCC,MEC\n"


@pytest.mark.long
def test_a_long_days_small_files_and_a_correction_in_another_header_load_in_one_ingest(settle, tmp_path):
    files = {}
    for number in range(1, 301):
        end = datetime(2025, 11, 2, 5, tzinfo=UTC) + timedelta(minutes=5 * number)
        local = end.astimezone(CHICAGO)
        row = f"{local:%m/%d/%Y %H:%M:%S},{end:%m/%d/%Y %H:%M:%S},HUB,HUB_H,{number},0,0,0\n"
        files[f"02/RTBM-LMP-SL-{local:%Y%m%d%H%M}{'d' * local.fold}.csv"] = OLD + row
    files["repriced/RTBM-LMP-SL-202511020005.csv"] = NEW + "11/2/2025 0:05,11/2/2025 5:05,SPP,HUB,HUB_H,-7.5,0,0,0\n"
    (tmp_path / "2025.zip").write_bytes(zipped(files))
    said = settle("ingest", tmp_path / "2025.zip").err
    assert "repriced/RTBM-LMP-SL-202511020005.csv, line 2: replaces" in said
    assert len(said.splitlines()) == 2
    found = settle.sql("select operating_day, price from prices order by interval_end")
    assert found == [("2025-11-02", f"{price:.4f}") for price in (-7.5, *range(2, 301))]


def test_the_name_tells_day_ahead_from_real_time_or_else_the_option_must(settle, tmp_path):
    text = OLD + "06/04/2026 01:00:00,06/04/2026 06:00:00,HUB,HUB_H,20,0,0,0\n"
    for name in ("DA-LMP-SL-202606040100.csv", "download.csv"):
        (tmp_path / name).write_text(text)
    assert "--feed day_ahead_prices" in settle("ingest", tmp_path / "download.csv", status=2).err
    settle("ingest", tmp_path / "DA-LMP-SL-202606040100.csv")
    assert settle.sql("select node, hour_end from day_ahead_prices") == [("HUB", "2026-06-04T01:00:00-05:00")]


@pytest.mark.skipif(not REAL.is_dir(), reason="SPP's own files are not beside this checkout")
def test_spps_own_files_give_each_locations_lmp_at_the_gmt_time():
    for path in sorted(REAL.glob("*.csv")):
        feed, period = ("prices", "interval_end") if "RTBM" in path.name else ("day_ahead_prices", "hour_end")
        rows = read(feed, path.read_bytes(), date_order="day_first")
        assert rows.remarks == ()
        assert rows.table.select([period, "node", "price"]).to_pylist() == [
            {period: datetime.strptime(row[1] + "Z", "%m/%d/%Y %H:%M:%S%z"), "node": row[2], "price": Decimal(row[4])}
            for row in list(csv.reader(path.read_text().splitlines()))[1:]
        ]
