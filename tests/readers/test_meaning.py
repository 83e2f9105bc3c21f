"""Nothing that a reader sets aside may change what a value means: each such thing is applied, or refuses the file."""

import io
import re
import zipfile
from datetime import datetime

import pyarrow as pa
import pyarrow.parquet
import pytest

from settlement.common.errors import RefusedInputError
from settlement.readers.values.zones import zones_in_name
from tests.support.reading import described, read, rows_of, workbook, zipped

METER = "location,hour_end,mwh"
AT_ONE = "G,2024-07-15 01:00"


def beside(heading, *values, header=METER):
    return f"{header},{heading}\n" + "".join(f"G,2024-07-15 0{n}:00,{n},{each}\n" for n, each in enumerate(values, 1))


def mapped(**columns):
    return {"columns": {"": {re.sub(r"[\W_]", "", heading).lower(): ours for heading, ours in columns.items()}}}


def formatted(pattern, value=5):
    def adjust(book):
        book.active["C2"].number_format = pattern

    return workbook(adjust, meter=[METER.split(","), ["G", "2024-07-15 01:00", value]])


def prefixed(content):
    """As ClosedXML writes a sheet."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", members["xl/worksheets/sheet1.xml"]).replace(b"xmlns=", b"xmlns:x=")
    return zipped(members | {"xl/worksheets/sheet1.xml": sheet})


@pytest.mark.parametrize(
    ("heading", "ours", "expected"),
    [
        *((each, "hour_end", "07-15 01:00 CDT") for each in ("StampUTC", "utcstamp", "ts_gmt", "Stamp (Z)")),
        *((each, "hour_end", "07-15 07:00 CDT") for each in ("End (MPT)", "Mountain Time", "End (UTC-06:00)", "t_cst")),
        ("datetime_beginning_ept", "hour_start", "07-15 06:00 CDT"),
        ("End (America/Los_Angeles)", "hour_end", "07-15 08:00 CDT"),
        *((each, "hour_end", "07-15 06:00 CDT") for each in ("Latest", "Forecast", "Interval CPT", "Timestamp")),
    ],
)
def test_a_headings_zone_is_applied(heading, ours, expected):
    options = {"columns": {"": {re.sub(r"[\s_()-]", "", heading).lower(): ours}}}
    assert rows_of("meter", f"location,{heading},mwh\nG,2024-07-15 06:00,1\n", **options) == [f"G {expected} 1"]


@pytest.mark.parametrize(
    ("heading", "value", "expected"),
    [("TZ", "UTC", "14 20"), ("utc_offset", "-6", "15 02"), ("Time Zone", "US/Eastern", "15 00")],
)
def test_a_zone_column_is_applied(heading, value, expected):
    assert rows_of("meter", beside(heading, value)) == [f"G 07-{expected}:00 CDT 1"]


LOADED = {
    "a zone column in the repeated hour": (
        "telemetry",
        "location,interval_end,Time Zone,mw\nG,2013-11-03 01:05,CDT,1\nG,2013-11-03 01:05,CST,2\n",
        ["G 11-03 01:05 CDT 1 good", "G 11-03 01:05 CST 2 good"],
    ),
    "counted hours beside a changing zone": (
        "meter",
        "location,date,he,tz,mwh\nG,2013-11-03,1,CDT,1\nG,2013-11-03,25,CST,2\n",
        ["G 11-03 01:00 CDT 1", "G 11-04 00:00 CST 2"],
    ),
    "hours in standard time": ("meter", "location,date,HE (CST),mwh\nG,2024-07-15,24,1\n", ["G 07-16 01:00 CDT 1"]),
    "a zone in the row of units": ("meter", f"{METER}\n,UTC,MWh\n{AT_ONE},1\n", ["G 07-14 20:00 CDT 1"]),
    "words that only look like zones and units": (
        "meter",
        "Pacific Gas, Central plant, rated 500 kW\n" + beside("Comments", "CT Mountain KW"),
        ["G 07-15 01:00 CDT 1"],
    ),
    "a repeated-hour flag": (
        "meter",
        "location,date,he,mwh,DSTFlag\nG,2024-11-03,2,1,N\nG,2024-11-03,2,1,Y\nG,2024-11-03,24,2,N\n",
        ["G 11-03 01:00 CST 1", "G 11-03 02:00 CST 1", "G 11-04 00:00 CST 2"],
    ),
    "that flag beside times": (
        "prices",
        "node,interval_end,price,Repeated Hour\nN,2024-11-03 02:00,1,N\nN,2024-11-03 01:05,2,Y\n",
        ["N 11-03 01:00 CST 1", "N 11-03 01:05 CST 2"],
    ),
    "that flag in spring": ("meter", "location,date,he,mwh,DSTFlag\nG,2024-03-10,4,1,N\n", ["G 03-10 04:00 CDT 1"]),
    "a flag for daylight time": ("meter", beside("DSTFlag", "Y"), ["G 07-15 01:00 CDT 1"]),
    "hours ending by the clock": (
        "meter",
        "location,date,hour_ending,mwh\nG,2013-11-03,01:00,1\nG,2013-03-10,02:00,2\n",
        ["G 11-03 01:00 CDT 1", "G 03-10 03:00 CDT 2"],
    ),
    **{
        f"a meter reading that {heading} calls {bad}": ("meter", beside(heading, good, bad), ["G 07-15 01:00 CDT 1"])
        for heading, good, bad in [
            ("Quality", "192", "0"),
            ("Status", "Billed", "Invalid"),
        ]
    },
    "telemetry marked bad": (
        "telemetry",
        "location,interval_end,mw,Status\nG,2024-07-15 01:05,0,Bad Input\nG,2024-07-15 01:10,Frozen,Bad\n",
        ["G 07-15 01:05 CDT 0 bad", "G 07-15 01:10 CDT None bad"],
    ),
    "a historian's state": (
        "telemetry",
        "location,interval_end,mw\nG,2024-07-15 01:05,I/O Timeout\n",
        ["G 07-15 01:05 CDT None good"],
    ),
    "subtotals, a sum and a footer": (
        "meter",
        f"{METER}\n{AT_ONE},7\nG Total,,7\nH,2024-07-15 01:00,8\nSubtotal,8\n,,15\nEND OF REPORT\n(2 rows)\n",
        ["G 07-15 01:00 CDT 7", "H 07-15 01:00 CDT 8"],
    ),
    "an hour's total": (
        "meter",
        f"{METER}\n{AT_ONE},7\nH,2024-07-15 01:00,8\nTOTAL,2024-07-15 01:00,15\n",
        ["G 07-15 01:00 CDT 7", "H 07-15 01:00 CDT 8"],
    ),
    "a company named Total": (
        "meter",
        f"{METER}\n{AT_ONE},7\nTOTAL,2024-07-15 01:00,15\n",
        ["G 07-15 01:00 CDT 7", "TOTAL 07-15 01:00 CDT 15"],
    ),
    "midnight under its calendar date": (
        "meter",
        "location,date,hour_end,mwh\nG,2024-07-15,2300,1\nG,2024-07-16,0000,2\n",
        ["G 07-15 23:00 CDT 1", "G 07-16 00:00 CDT 2"],
    ),
    "a clock that is seconds off": ("meter", f"{METER}\nG,2024-07-15 00:59:58.7,1\n", ["G 07-15 01:00 CDT 1"]),
    "SPP's word for a location": (
        "meter",
        "Settlement Location,Operating Day,HE,MWh\nG,2024-07-15,1,1\n",
        ["G 07-15 01:00 CDT 1"],
    ),
    "a format that shows the right unit": ("meter", formatted('0.0 "MWh"'), ["G 07-15 01:00 CDT 5"]),
    "24:00 in a workbook that counts from 1904": (
        "meter",
        workbook(meter=[["location", "date", "he", "mwh"], ["G", "2024-07-15", datetime(1904, 1, 2), 1]]),  # noqa: DTZ001
        ["G 07-16 00:00 CDT 1"],
    ),
    "merged cells under prefixed tags": (
        "meter",
        prefixed(
            workbook(
                lambda book: book.active.merge_cells("C2:C3"),
                meter=[METER.split(","), ["G", "2024-07-15 01:00", 4], ["H", "2024-07-15 01:00"]],
            )
        ),
        ["G 07-15 01:00 CDT 4", "H 07-15 01:00 CDT 4"],
    ),
}


@pytest.mark.parametrize(("feed", "content", "expected"), LOADED.values(), ids=LOADED)
def test_what_leaves_no_doubt_is_applied(feed, content, expected):
    assert rows_of(feed, content) == expected


REFUSED = {
    **{
        f"the title {title}": (f"{title}\n{METER}\n{AT_ONE},1\n", f"line 1: the title says {said}")
        for title, said in {
            "Clock: EST": "EST",
            "Time zone: UTC-06:00": "UTC-06:00",
            "All times are Mountain": "Mountain",
            "Hour ending (ET)": "ET",
            "Times in CET": "CET",
            "CST with no daylight saving": "'no daylight'",
            "Energy in kilowatt-hours": "kWh",
        }.items()
    },
    "a footer's zone": (f"{METER}\n{AT_ONE},1\nAll times are UTC\n", "line 3: the title says UTC"),
    "a second title's offset": (
        f"UTC-05:00\n{METER}\n{AT_ONE},1\nUTC-06:00\n{METER}\nH,2024-07-15 01:00,1\n",
        "line 4: the title says UTC-06:00",
    ),
    "an offset with no sign": (beside("UTC Offset", "5"), "stands beside '5' in UTC Offset"),
    **{
        f"the unit {unit}": (beside("UOM", "MWh", unit), "line 3, column UOM: it says") for unit in ("KWH DEL", "MVARh")
    },
    "a unit in a format": (formatted('#,##0 "kWh"'), "line 2, column mwh: it says kWh"),
    "a percentage in a format": (formatted("0%", 0.05), "'5%' is a percentage"),
    "an unknown quality": (beside("Quality", "good", "Q7"), "line 3, column Quality: it says 'Q7'"),
    "a mark that is no flag": (beside("Repeated Hour", "second"), "neither true nor false"),
    "a later header in another order": (f"{METER}\n{AT_ONE},1\nlocation,mwh,hour_end\n", "line 3: it is a second"),
    "a later header in another unit": (f"{METER}\n{AT_ONE},1\nlocation,hour_end,kWh\n", "line 3: it is a second"),
    "a last line cut short": (f"{METER}\nEND_1,2024-07-15 01:00,1\nEND\n", "line 3: it has 1 cell"),
    "a bare number that is no sum": (f"{METER}\n{AT_ONE},1\n,,5\n", "line 3, column location: is blank"),
    "00:00 that may be 24:00": (
        "location,date,hour_end,mwh\nG,2024-07-15,23:00,1\nG,2024-07-15,00:00,2\n",
        "line 3.*does not lie in the operating day",
    ),
    "24 hours by the clock on the long day": (
        "location,date,hour_ending,mwh\nG,2013-11-03,01:00,1\nG,2013-11-03,02:00,2\n",
        "'01:00' is ambiguous",
    ),
    "some hours of the short day": (
        "location,date,HE03,HE07,HE24\nG,2024-03-10,,5,\n",
        "has 23 hours, but the columns",
    ),
    "a formula under prefixed tags": (prefixed(formatted("0", "=1+1")), "#UNCALCULATED"),
    "a web page": ("\n<!DOCTYPE html>\n<html></html>", "it is a web page"),
    "other XML": ('<?xml version="1.0"?><feed/>', "so it is no curtailment notice"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_applied_refuses_the_file(content, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content)


@pytest.mark.parametrize(
    ("feed", "header", "ours", "message"),
    [
        ("meter", "location,hour_end,NetKWh", "mwh", "it says kWh"),
        ("meter", "location,hour_end,Energy_Wh", "mwh", "it says Wh"),
        ("meter", "location,hour_end,Load_pct", "mwh", "it says pct"),
        ("interval_meter", "location,interval_end,MWh", "mw", "mean MW for 5 minutes; multiply by 12"),
        ("prices", "node,interval_end,Cents", "price", "it says Cents"),
    ],
)
def test_mapping_a_heading_does_not_hide_its_unit(feed, header, ours, message):
    with pytest.raises(RefusedInputError, match=message):
        read(feed, f"{header}\n{AT_ONE},1\n", **mapped(**{header.split(",")[-1]: ours}))


def test_one_channel_is_not_read_without_the_other_unless_that_is_ignored():
    content = f"location,hour_end,Delivered,Received\n{AT_ONE},5,2\n"
    with pytest.raises(RefusedInputError, match="'Received', with '2'"):
        read("meter", content, **mapped(Delivered="mwh"))
    assert rows_of("meter", content, **mapped(Delivered="mwh", Received="ignored")) == ["G 07-15 01:00 CDT 5"]


def test_a_row_that_would_count_as_zero_is_never_left_out_for_its_flag():
    with pytest.raises(RefusedInputError, match="line 3, column Status: it says 'Cancelled'"):
        read("schedules", beside("Status", "Confirmed", "Cancelled"), **described(words={"Status": {}}))


def test_a_cause_that_lies_with_the_file_is_said_once():
    quarters = "".join(f"G,2024-07-15 00:{minute},1\n" for minute in (15, 30, 45))
    for content, cause in ((quarters, "15 minutes apart"), ("G,13/07/2024 1:00,1\nG,14/07/2024 1:00,1\n", "no month")):
        with pytest.raises(RefusedInputError, match=cause) as refused:
            read("meter", f"{METER}\n{content}")
        assert refused.value.total == 1


def test_a_log_may_have_its_date_in_a_column():
    content = "event_id,date,kind,start_time,end_time\n1,2024-07-15,shortage,1407,15:30\n"
    assert rows_of("system_events", content) == ["1 shortage 07-15 14:07 CDT 07-15 15:30 CDT None"]


def test_quotes_part_an_amount_from_a_reason_of_digits():
    assert rows_of("adjustments", f'adjustment_id,location,hour_end,amount,reason\n1,{AT_ONE},"50","101"\n') == [
        "1 G 07-15 01:00 CDT 50 other 101"
    ]


def test_sparks_times_are_utc():
    sink, moment = io.BytesIO(), datetime(2024, 7, 15, 6)  # noqa: DTZ001
    table = pa.table({"location": ["G"], "hour_end": [moment], "mwh": [1]})
    pyarrow.parquet.write_table(table, sink, use_deprecated_int96_timestamps=True)
    assert rows_of("meter", sink.getvalue()) == ["G 07-15 01:00 CDT 1"]


def test_a_point_that_may_part_thousands_is_called_out_and_a_typed_number_keeps_its_own():
    rows = [METER.split(","), ["G", "15.07.2024 01:00", "1.234"], ["H", "15.07.2024 01:00", 987]]
    for content in (workbook(meter=rows), "".join("\t".join(map(str, row)) + "\n" for row in rows)):
        assert "--decimal-mark" in read("meter", content).remarks[0]
        assert rows_of("meter", content, decimal_mark=",")[0] == "G 07-15 01:00 CDT 1234"
    assert rows_of("meter", formatted("General", 1.234), decimal_mark=",") == ["G 07-15 01:00 CDT 1.234"]


@pytest.mark.parametrize("value", ["-9999", "99999.9", "-32768"])
def test_a_stand_in_is_called_out(value):
    [remark] = read("meter", f"{METER}\n{AT_ONE},{value}\n").remarks
    assert f"{value} in mwh (line 2) looks like a stand-in" in remark


@pytest.mark.parametrize(
    ("heading", "good", "bad", "words"),
    [
        ("Status", "Good", "Not Connected", {}),
        ("Status", "216", "24", {}),
        ("Flag", "G", "B", {"Flag": {}}),
        ("Data OK", "Y", "N", {"Data OK": {"Y": "good", "N": "bad"}}),
        ("Bad Data", "", "X", {"Bad Data": {"x": "bad"}}),
    ],
)
def test_a_bad_reading_is_left_out_however_it_is_marked(heading, good, bad, words):
    assert rows_of("meter", beside(heading, good, bad), **described(words=words)) == ["G 07-15 01:00 CDT 1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (beside("Status", "Good", "Frozen"), "'Frozen', which is not known"),
        (beside("UOM", "kWh/15min"), "it says kWh"),
        (beside("UOM", "1 - kWh Delivered"), "it says kWh"),
        (beside("UOM", "GJ"), "it says GJ"),
        (beside("UOM", "W", "W"), "it says W"),
        (beside("UOM", "MWh x 1000"), "it says x 1000"),
        (beside("UOM", "KH"), "'KH', which is not a unit"),
        (f"Meter 77 kWh\n{METER}\n{AT_ONE},1\n", "the title says kWh"),
        (f"Units: MVARh\n{METER}\n{AT_ONE},1\n", "the title says MVARh"),
        (beside("UTC Offset", "-300"), "beside '-300'"),
    ],
)
def test_a_qualifier_is_known_in_other_words(content, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content)


@pytest.mark.parametrize(("heading", "value"), [("Time Basis", "Mountain"), ("Offset Hours", "-6")])
def test_a_described_column_gives_the_zone(heading, value):
    source = described(columns={heading: "timezone"})
    assert rows_of("meter", beside(heading, value), **source) == ["G 07-15 02:00 CDT 1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (f"{title}\n{METER}\n{AT_ONE},1\n", f"line 1: the title says {said}")
            for title, said in {
                "From 2024-07-15 00:00 to 2024-07-16 00:00 UTC": "UTC",
                "Time zone: Arizona": "Arizona",
                "Times are standard time": "'standard time'",
                "UTC offset: -7": "-7",
            }.items()
        ),
        (f"location,End (LST),mwh\n{AT_ONE},1\n", r"the column End \(LST\) says"),
        ("location,date,he,mwh,DSTFlag\nG,2024-11-03,3,1,N\nG,2024-11-03,25,1,Y\n", "marked as the repeated hour"),
        ("location,date,00:15,00:30,00:45,01:00\nG,2024-07-15,1,1,1,1\n", "15 minutes apart"),
    ],
)
def test_times_that_may_mean_something_else_refuse_the_file(content, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content, **mapped(EndLST="hour_end"))


@pytest.mark.parametrize(
    "title",
    [
        "Generated 7/16/2024 10:00 AM Eastern Time",
        "US/Canada interchange",
        "UTC offset: -5",
        "Time zone: local",
        "Time zone: Chicago",
        "Unit: GT1 138 kV",
    ],
)
def test_a_title_that_contradicts_nothing_is_passed_over(title):
    assert rows_of("meter", f"{title}\n{METER}\n{AT_ONE},1\n") == ["G 07-15 01:00 CDT 1"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("meter_MPT.csv", ["MPT"]),
        ("meter_eastern_time.csv", ["eastern"]),
        ("meter_UTC-7.csv", ["UTC-7"]),
        ("meter-utc-2024-07-15.csv", ["utc"]),
        ("meter_2024-07-15_UTC.csv", ["UTC"]),
        ("meter_20240715_UTC.csv", ["UTC"]),
        ("meter_2024-07-16_1000_UTC.csv", []),
        ("meter_20240716T1000UTC.csv", []),
        ("meter_est_mountain_view_CT.csv", []),
    ],
)
def test_a_files_name_may_state_a_zone(name, expected):
    assert list(zones_in_name(name)) == expected


@pytest.mark.parametrize(
    "content",
    [
        "location,Day (UTC),hour_end,mwh\nG,2024-07-15,06:00:00 AM,1\n",
        "location,date,HE5,HE6\n,,UTC,UTC\nG,2024-07-15,,1\n",
    ],
)
def test_the_zone_of_a_date_or_of_a_column_per_hour_is_applied(content):
    assert rows_of("meter", content, **mapped(DayUTC="date")) == ["G 07-15 01:00 CDT 1"]


@pytest.mark.parametrize("last", ["All meters,2024-07-15 01:00,15", "TRL,2", "Disclaimer: preliminary"])
def test_other_totals_and_footers_are_passed_over(last):
    assert len(rows_of("meter", f"{METER}\n{AT_ONE},7\nH,2024-07-15 01:00,8\n{last}\n")) == 2


@pytest.mark.parametrize("rule", ["--------,--------,---", ",,-"])
def test_a_row_of_dashes_is_passed_over(rule):
    assert rows_of("meter", f"{METER}\n{rule}\n{AT_ONE},1\n") == ["G 07-15 01:00 CDT 1"]
