"""What a file says about its values away from them: in titles, sheets of notes, names, metadata and other columns."""

import io

import pyarrow as pa
import pyarrow.parquet
import pytest

from settlement.common.errors import RefusedInputError
from settlement.readers.naming import Place, feed_by_name
from settlement.rules.files import BUILT_IN
from tests.support.reading import described, read, rows_of, workbook, zipped

METER = "location,hour_end,mwh"
AT_ONE = "G,2024-07-15 01:00"
PRICES = "node,interval_end,price\nN,2024-07-15 01:00,25\n"


def with_notes(line):
    return workbook(Notes=[["Export details"], [line]], meter=[METER.split(","), ["G", "2024-07-15 01:00", 5]])


def parquet_in(unit):
    table = pa.table({"location": ["G"], "hour_end": ["2024-07-15 01:00"], "mwh": [5]})
    sink = io.BytesIO()
    pyarrow.parquet.write_table(table.cast(table.schema.set(2, table.field(2).with_metadata({"unit": unit}))), sink)
    return sink.getvalue()


def numbered(day, hours):
    return "location,operating_day,hour_ending,mwh\n" + "".join(f"G,{day},{hour},{n}\n" for n, hour in enumerate(hours))


REFUSED = {
    **{
        title: ("meter", f"{title}\n{METER}\n{AT_ONE},1\n", "line 1: the title says")
        for title in (
            "Time zone: UTC\u201306:00",
            "All times are Arizona",
            "UTC Offset (hours): -7",
            "DST Adjusted: No",
            "Times shown in LST",
            "Central (Standard Time)",
            "07/15/2024 00:00 EST to 07/16/2024 00:00 EST",
            "Unit of measure: kVARh",
        )
    },
    "a zone on a sheet of notes": ("meter", with_notes("All times are UTC"), "the sheet Notes says UTC"),
    "a unit on a sheet of notes": ("meter", with_notes("Values are in kWh"), "the sheet Notes says kWh"),
    "a unit in Parquet's metadata": ("meter", parquet_in("kWh"), "it says kWh"),
    "prices in cents": ("prices", f"Prices in cents\n{PRICES}", "the title says"),
    "a component of the price": ("prices", f"MCC by node\n{PRICES}", "a component of the price"),
    "a multiplier": ("meter", f"Meter constant: 40\n{METER}\n{AT_ONE},1\n", "line 1: .* have been scaled"),
    "another currency": ("prices", f"All prices in CAD\n{PRICES}", "line 1: its money is in CAD"),
    "a server's JSON error": ("meter", '{"error": "token expired"}', "a server's error message"),
    "a server's XML error": ("meter", "<?xml version='1.0'?><Error><Code>1</Code></Error>", "a server's error message"),
    "spring's hours by the clock": ("meter", numbered("2024-03-10", [1, 2, 4, 5]), "skips hour 3"),
    "autumn's hours by the clock": ("meter", numbered("2024-11-03", [1, 2, 2, 3]), "from 1 to 25"),
}


@pytest.mark.parametrize(("feed", "content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_would_change_a_value_refuses_the_file(feed, content, message):
    with pytest.raises(RefusedInputError, match=message):
        read(feed, content)


HARMLESS = {
    **{line: with_notes(line) for line in ("Nameplate (kW) 500", "Generated (UTC) 2024-07-16 08:00")},
    **{
        title: f"{title}\n{METER}\n{AT_ONE},5\n"
        for title in ("Time zone is local time", "Exported 2024-07-16 08:00 UTC for hours 01:00 to 24:00")
    },
    **{
        status: f"{METER},Status\n{AT_ONE},5,{status}\n"
        for status in ("OK", "No errors", "Good (non-specific)", "Corrected")
    },
    "metadata": parquet_in("MWh"),
}


@pytest.mark.parametrize("content", HARMLESS.values(), ids=HARMLESS)
def test_what_changes_nothing_is_passed_over(content):
    assert rows_of("meter", content) == ["G 07-15 01:00 CDT 5"]


def test_a_node_may_be_named_like_a_component_of_the_price():
    assert rows_of("prices", f"Prices at MEC\n{PRICES.replace('N,', 'MEC,')}") == ["MEC 07-15 01:00 CDT 25"]


@pytest.mark.parametrize(("status", "options"), [("Comm Error", {}), ("M", described(no_value=["M"]))])
def test_a_status_that_means_bad_leaves_the_reading_out(status, options):
    content = f"{METER},Status\n{AT_ONE},1,OK\nG,2024-07-15 02:00,0,{status}\n"
    assert rows_of("meter", content, **options) == ["G 07-15 01:00 CDT 1"]


def test_a_listed_number_is_no_value_with_thousands_separators_too():
    content = f'{METER}\n{AT_ONE},1.5\nG,2024-07-15 02:00,"-9,999.0"\n'
    assert rows_of("meter", content, **described(no_value=[-9999])) == ["G 07-15 01:00 CDT 1.5"]


def test_a_row_of_averages_is_no_location():
    content = f"{METER}\n{AT_ONE},1\nH,2024-07-15 01:00,3\nAverage,2024-07-15 01:00,2\n"
    assert rows_of("meter", content) == ["G 07-15 01:00 CDT 1", "H 07-15 01:00 CDT 3"]


WIDE = {"columns": {"Time": "interval_end"}, "locations": {"A.MW": "A", "B.MW": "B"}}


def test_each_flag_of_a_wide_export_marks_its_own_location():
    content = "Time,A.MW,B.MW,A.Quality,B.Quality\n2024-07-15 01:00,1,2,Bad,Good\n"
    source = described(**WIDE, words={"A.Quality": {}, "B.Quality": {}})
    assert [row.split()[0::5] for row in rows_of("telemetry", content, **source)] == [["A", "bad"], ["B", "good"]]


def test_a_wide_export_whose_locations_have_their_own_times_is_refused():
    with pytest.raises(RefusedInputError, match="'Time B', with"):
        read("telemetry", "Time,A.MW,Time B,B.MW\n2024-07-15 01:00,1,2024-07-15 01:05,2\n", **described(**WIDE))


def test_a_lone_sample_at_midnight_does_not_replace_the_day_befores_last_interval():
    content = "location,interval_end,mw\n" + "".join(f"G,2024-07-15 00:0{n},{n}\n" for n in range(6))
    assert rows_of("telemetry", content, **described(minutes=1)) == ["G 07-15 00:05 CDT 3 good"]
    assert "left out the first reading" in " ".join(read("telemetry", content, **described(minutes=1)).remarks)


def test_energy_that_opens_with_a_lone_row_is_refused_with_a_hint_of_start_times():
    content = f"{METER}\n" + "".join(f"G,2024-07-15 00:{n:02},1\n" for n in (0, 15, 30, 45))
    with pytest.raises(RefusedInputError, match="as if the times were starts"):
        read("meter", content, **described(minutes=15))


def test_spps_name_for_a_file_wins_over_its_folder():
    name = "copy of DA-LMP-SL-202407150100.csv"
    assert feed_by_name(Place(name, name, ("prices",)), BUILT_IN).name == "day_ahead_prices"


def test_a_unit_in_an_archives_name_counts_for_its_members(settle, tmp_path):
    (path := tmp_path / "june_kWh.zip").write_bytes(zipped({"meter.csv": f"{METER}\n{AT_ONE},1\n"}))
    said = settle("ingest", path).err
    assert "its name says kWh" in said


def test_one_channel_does_not_replace_the_other_that_came_earlier(settle, tmp_path):
    for name, channel in (("meter_1.csv", "Delivered"), ("meter_2.csv", "Received")):
        (tmp_path / name).write_text(f"{METER},Flow\n{AT_ONE},{len(channel)},{channel}\n")
    settle("ingest", tmp_path / "meter_1.csv", "--ignore", "Flow", "--save")
    assert "channels of one meter" in settle("ingest", tmp_path / "meter_2.csv", status=2).err
