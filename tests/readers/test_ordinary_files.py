"""The ways in which people save one small table, and the ways in which they can mislead a reader."""

import gzip
import io
import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest
import xlsxwriter

from settlement import RefusedInputError
from tests.support.reading import read, workbook, zipped

HEADER = "location,hour_end,mwh\n"
ROWS = "007,2013-06-12 14:00,1234.5\nCafé,2013-06-13 00:00,-0.25\n"
CLEAN = HEADER + ROWS
EXPECTED = [
    ("007", datetime(2013, 6, 12, 19, tzinfo=UTC), Decimal("1234.5")),
    ("Café", datetime(2013, 6, 13, 5, tzinfo=UTC), Decimal("-0.25")),
]
TWO_PM, MIDNIGHT = datetime.combine(date(2013, 6, 12), time(14)), datetime.combine(date(2013, 6, 13), time())
SHEET = [["location", "hour_end", "mwh"], ["007", TWO_PM, 1234.5], ["Café", MIDNIGHT, -0.25]]


def with_column(heading, value):
    return f"{HEADER.strip()},{heading}\n" + ROWS.replace("\n", f",{value}\n")


def with_times(first, second, heading="hour_end"):
    return f"location,{heading},mwh\n007,{first},1234.5\nCafé,{second},-0.25\n"


def with_numbers(first, second, between=","):
    rows = [HEADER.strip().split(","), ["007", "2013-06-12 14:00", first], ["Café", "2013-06-13 00:00", second]]
    return "".join(between.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def padded_id(book):
    book.active["A2"] = 7
    book.active["A2"].number_format = "000"


ORDINARY = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{f"lines ending {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n \n", "\n,,\n")},
    **{f"separated by {between!r}": CLEAN.replace(",", between) for between in (";", "\t", "|", ", ")},
    "an accent as two characters": CLEAN.replace("é", "e\u0301"),
    "invisible spaces": CLEAN.replace("007", "\u00a0007\u200b"),
    "a space before a quote": CLEAN.replace(",1234.5", ', "1234.5"'),
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "Excel's guard on an id": CLEAN.replace("007", '="007"'),
    "a trailing separator": CLEAN.replace("\n", ",\n"),
    "a trailing separator on the rows alone": HEADER + ROWS.replace("\n", ",\n"),
    "a title": f"Meter data\nLocation:,all\nExported,2013-06-19\n\n{CLEAN}",
    "a row of groups": f"Where,When,Energy\n{CLEAN}",
    "a row of totals": CLEAN + "Total,,1234.25\n",
    "joined files": CLEAN.replace("Café", "\ufeffLocation,Hour End,MWh\nCafé"),
    "a title whose zones and units agree": f"Exported 2013-06-19 2:05 PM UTC\nTimes in CST; a 500 kW site\n{CLEAN}",
    "a title with the zone that the times have": "All times UTC\n"
    + with_times("2013-06-12 19:00Z", "2013-06-13 05:00Z"),
    "a column of the market's offset": with_column("utc_offset", "-05:00"),
    "joined files with titles": "Meter 6/9/13\n" + CLEAN.replace("Café", f"Meter 6/10/13\n{HEADER}Café"),
    "a title with a date and a number": f"Report,12.06.2013,\nOperating day,2013-06-12,Revision,2\n{CLEAN}",
    "a zone in the heading": with_times("2013-06-12 13:00", "2013-06-12 23:00", "Hour End (CST)"),
    "loose names": "LOCATION,HourEnd,MWh (MWh)\n" + ROWS,
    "decimal commas": with_numbers("1234,5", "-0,25", ";"),
    "thousands points": with_numbers("1.234,5", "-,25", ";"),
    "thousands commas": with_numbers("1,234.50", "\u22120.25"),
    "thousands spaces": with_numbers("1\u00a0234,5", "0,25-"),
    "accounting": with_numbers(" $ 1,234.50 ", "($0.25)"),
    "US times": with_times("6/12/2013 2:00 PM", "6/13/2013 12:00:00 AM"),
    "short US times": with_times("6/12/13 2pm", "06-13-2013 0:00"),
    "24:00": with_times("2013/06/12 14:00", "2013-06-12 24:00"),
    "month names": with_times("12-Jun-13 14:00", '"June 13, 2013 12:00 a.m."'),
    "dots": with_times("12.06.2013 14:00", "13.06.2013 00:00"),
    "zone names": with_times("2013-06-12 14:00 CDT", "2013-06-12 23:00 CST"),
    "a column in UTC": with_times("2013-06-12 19:00", "2013-06-13 05:00", "Hour End (GMT)"),
    "spreadsheet numbers": with_times("41437.58333", "41438.0"),
    "starts": with_times("2013-06-12 13:00", "2013-06-12 23:00", "interval_start"),
    "hour numbers": with_times("6/12/2013,14", "6/12/2013,24", "Operating Day,Hour Ending"),
    "hour labels": with_times("20130612,HE14", "2013-06-12,he 24", "Date,HE"),
    "hours by the clock": with_times("2013-06-12,14:00", "2013-06-12,24:00", "operating_day,hour_ending"),
    "a column per hour": (
        "location,operating_day,HE14,HE24,Total\n007,6/12/2013,1234.5,,1234.5\nCafé,6/12/2013,,-0.25,\n"
    ),
    "JSON Lines": "\n".join(json.dumps(dict(zip(SHEET[0], row, strict=True)), default=str) for row in SHEET[1:]),
    "xlsx": workbook(meter=SHEET),
    "xlsx with a title, away from the corner": workbook(meter=[["Meter"], [], *([None, *row] for row in SHEET)]),
    "xlsx with notes": workbook(
        Meter_notes=[["Sent by"]], Empty=[], Data=SHEET, Summary=[["Location", "MWh"], ["007", "=SUM(Data!C:C)"]]
    ),
    "xlsx with an id padded by its format": workbook(padded_id, meter=SHEET),
    "xlsx with drifting times": workbook(
        meter=[SHEET[0], ["007", TWO_PM - timedelta(milliseconds=5), 1234.5], SHEET[2]]
    ),
    "a zip of a gzip": zipped({"a/meter.csv.gz": gzip.compress(CLEAN.encode()), "__MACOSX/a/._meter.csv": b"\0"}),
    "a zip of a workbook": zipped({"meter.xlsx": workbook(meter=SHEET), "README.txt": "Hello"}),
}


def cells(rows, *names):
    return list(zip(*(rows.table[name].to_pylist() for name in names), strict=True))


@pytest.mark.parametrize("content", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_gives_the_rows_of_a_clean_one(content):
    assert cells(read("meter", content), "location", "hour_end", "mwh") == EXPECTED


def changed(cell, value):
    return workbook(lambda book: book.active.__setitem__(cell, value), meter=SHEET)


def with_formula():
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, SHEET[0])
        sheet.write_row(1, 0, ["G", "2013-06-12 01:00", "=5*2.5"])
    return sink.getvalue()


UNCLEAR = {
    "UTF-16 with no mark": (CLEAN.replace("é", "e").encode("utf-16-le"), "line 1: .* --encoding utf-16-le"),
    "a byte of neither": (CLEAN.encode().replace(b"007", b"\x81"), "not text in Unicode or Windows-1252.*--encoding"),
    "a NUL": (CLEAN.replace("007", "007\0"), "line 2: byte 0x00"),
    "a comma that could be either": (with_numbers("412,345", "1,250"), "line 2, column mwh: '412,345' could have"),
    "a point that could be either": (with_numbers("1.234", "950", ";"), "'1.234' could have .* --decimal-mark"),
    "two decimal marks": (with_numbers("1.5", "2,5"), "line 3, column mwh: '2,5' does not fit the decimal point"),
    "typed numbers among decimal commas": (
        workbook(meter=[SHEET[0], ["A", TWO_PM, 1.234], ["B", TWO_PM, "2,5"]]),
        "line 2, column mwh: '1.234' does not fit",
    ),
    "two signs": (with_numbers("(-1)", "1"), "is not a number"),
    "a unit": (with_numbers("5 kWh", "1"), "is not a number"),
    "a unit in the header": (
        CLEAN.replace("mwh", "mwh (kWh)"),
        r"(?s)column mwh: this column is missing.*'mwh \(kWh\)', with",
    ),
    "a row of units": (HEADER + ",,kWh\n" + ROWS, "line 2, column mwh: it says kWh"),
    "a comma that splits a number": ("location,hour_end,mwh,\nG,2013-06-12 01:00,1,5\n", "line 2, column 4: a number"),
    "a cut line": (CLEAN + "G,2013-06-12 01:00", "line 4: it has 2 cells"),
    "data above the header": (f"G,2013-06-12 01:00,1\n{CLEAN}", "line 1: it looks like data"),
    "another header in a joined file": (CLEAN + "location,mwh,hour_end\nG,1,2013-06-12 01:00\n", "line 4"),
    "a day-first date": (with_times("12/06/2013 14:00", "13/06/2013 00:00"), "line 3.*no month 13.*--date-order"),
    "days that run on day first": (with_times("11/06/2013 14:00", "12/06/2013 00:00"), "follow one another"),
    "13 PM": (with_times("6/12/2013 13:00 PM", "6/13/2013 0:00"), "12-hour clock"),
    "24:05": (with_times("2013-06-12 24:05", "2013-06-13 00:00"), "runs to 24:00"),
    "hour 0": (with_times("2013-06-12,0", "2013-06-12,23", "operating_day,hour_ending"), "'0' is not an hour of"),
    "hour 25 of a usual day": (with_times("2013-06-12,1", "2013-06-12,25", "date,he"), "line 3, column he: '25'"),
    "an hour with no day": (with_times("1", "2", "hour_ending"), "needs a date"),
    "a fault in a column per hour": ("location,date,1,2\nG,2013-06-12,5,x\n", "line 2, column 2: 'x' is not a number"),
    "an error in a number": (changed("C2", "#DIV/0!"), "line 2, column mwh: '#DIV/0!'"),
    "an error in an id": (changed("A3", "#N/A"), "line 3, column location: '#N/A' is a spreadsheet's error"),
    "a formula never calculated": (changed("C2", "=1+1"), "line 2, column mwh: '#UNCALCULATED!"),
    "a formula with a stand-in result": (with_formula(), "line 2, column mwh: '#UNCALCULATED!"),
    "a number merged across hours": (
        workbook(
            lambda book: book.active.merge_cells("C2:D2"), meter=[["location", "date", 1, 2], ["G", "6/12/13", 5]]
        ),
        "line 2, column 2: '#MERGED!",
    ),
    "a split number before a blank": (CLEAN.replace("\n", ",\n").replace("1234", "1,234"), "line 2: it has 5 cells"),
    "a column of another unit": (with_column("UOM", "kWh"), "line 2, column UOM"),
    "a title with another zone": (f"Meter\nAll times UTC\n{CLEAN}", "line 2: the title says UTC"),
    "a title with another unit": (f"Meter readings in kWh\n{CLEAN}", "line 1: the title says kWh"),
    "a repeated hour by a letter": ("location,date,HE02,HE02X\nG,2013-11-03,1,2\n", "column HE02X: .* its own number"),
    "no column for hour 25": ("location,date,HE07,HE24\nG,2013-11-03,1,\n", "the columns end at 24"),
    "an old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    "a cut workbook": (workbook(meter=SHEET)[:-40], "damaged or cut short"),
    "a JSON array": ('[{"location": "G"}]', "expected one object a line"),
    "a JSON key twice": ('{"mwh": 1, "mwh": 2}', "line 1: .*'mwh' twice"),
    "NaN in JSON": ('{"location": "G", "hour_end": "2013-06-12 01:00", "mwh": NaN}', "'NaN' is not a number"),
}


@pytest.mark.parametrize(("content", "message"), UNCLEAR.values(), ids=UNCLEAR)
def test_an_unclear_file_is_refused_with_its_cause(content, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content)


@pytest.mark.parametrize("ending", ["", ","])
def test_an_amount_split_by_its_comma_is_not_read_as_an_amount_and_a_reason(ending):
    content = "adjustment_id,location,hour_end,amount,reason\nA,G,2013-06-12 01:00,1,850.00"
    with pytest.raises(RefusedInputError, match=r"line 2, column amount: .* one number, 1,850\.00"):
        read("adjustments", content + ending)


@pytest.mark.parametrize(
    ("content", "options", "column", "expected"),
    [
        (CLEAN.replace("Café", "Киев").encode("cp1251"), {"encoding": "cp1251"}, "location", ["007", "Киев"]),
        (CLEAN.encode("utf-16-le"), {"encoding": "utf-16-le"}, "location", ["007", "Café"]),
        (CLEAN, {"encoding": "cp1251"}, "location", ["007", "Café"]),
        (with_numbers("412,345", "1,250"), {"decimal_mark": ","}, "mwh", [Decimal("412.345"), Decimal("1.25")]),
        (with_numbers("1.234", "950", ";"), {"decimal_mark": ","}, "mwh", [1234, 950]),
        (changed("C2", 1.234), {"decimal_mark": ","}, "mwh", [Decimal("1.234"), Decimal("-0.25")]),
        (with_times("12/06/2013 14:00", "13/06/2013 00:00"), {"date_order": "day_first"}, "hour_end", None),
    ],
    ids=range(7),
)
def test_an_option_settles_what_a_file_leaves_open_and_nothing_else(content, options, column, expected):
    assert read("meter", content, **options).table[column].to_pylist() == (expected or [row[1] for row in EXPECTED])


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (ORDINARY["cp1252"], "read as Windows-1252"),
        (ORDINARY["zone names"], "read CST as UTC-6, though the market is on CDT"),
        (ORDINARY["a title"], "above the header, which is on line 5"),
        (ORDINARY["a row of totals"], "row of totals (line 4)"),
        (with_numbers("1,200", "950"), "read '1,200' on line 2 as 1200"),
        (with_numbers("1,200", "950", ";"), "read '1,200' on line 2 as 1.200"),
        (with_times("6/12/2013 14:00", "6/12/2013 15:00"), "read 6/12/2013 as 12 June"),
        (CLEAN.replace("Café", "7"), "'007' and '7' look alike"),
        (CLEAN.replace("007", "CAFÉ."), "'CAFÉ.' and 'Café' look alike"),
    ],
    ids=range(9),
)
def test_whatever_was_taken_on_trust_is_said(content, remark):
    assert remark in " ".join(read("meter", content).remarks)


def test_a_clean_file_draws_no_remark():
    assert read("meter", CLEAN).remarks == ()


def test_a_date_alone_is_midnight_only_beside_the_hour_before_it():
    assert cells(read("meter", with_times("6/12/2013 23:00", "6/13/2013")), "hour_end")[1] == EXPECTED[1][1:2]
    with pytest.raises(RefusedInputError, match="'6/13/2013' is not a time"):
        read("meter", with_times("6/12/2013 14:00", "6/13/2013"))


def test_allowed_values_may_have_any_case_or_spacing():
    statuses = ("Self Dispatched", "START-UP", "shutdown")
    text = "location,hour_end,status,max_mw\n" + "".join(f"{each},2013-06-12 01:00,{each},5\n" for each in statuses)
    assert read("resource_plans", text).table["status"].to_pylist() == ["self_dispatched", "start_up", "shut_down"]


def test_a_merged_cell_holds_for_all_its_rows():
    rows = [["location", "participant", "kind", "zone"], ["A", "P", "load", "WEST"], ["B", "P", "load"]]
    content = workbook(lambda book: book.active.merge_cells("D2:D3"), locations=rows)
    assert read("locations", content).table["zone"].to_pylist() == ["WEST", "WEST"]


def test_json_numbers_never_pass_through_a_float():
    text = '{"location": 7, "hour_end": "2013-06-12 01:00", "mwh": 1.00049999999999999999}'
    assert cells(read("meter", text), "location", "mwh") == [("7", Decimal("1.000"))]


def test_a_two_digit_year_is_the_nearer_one_and_a_word_for_nothing_is_no_name():
    text = "location,effective_from,participant,kind,common_bus\nG,1/15/98,P,resource,"
    assert cells(read("locations", text), "effective_from") == [(date(1998, 1, 15),)]
    with pytest.raises(RefusedInputError, match="column common_bus: 'NULL' would be read as a name"):
        read("locations", text + "NULL")


def test_mapping_a_heading_does_not_hide_its_unit():
    with pytest.raises(RefusedInputError, match="it says kWh"):
        read("meter", CLEAN.replace("mwh", "kWh"), columns={"": {"kwh": "mwh"}})
