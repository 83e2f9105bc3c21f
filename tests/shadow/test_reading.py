"""Each layout holds the same four rows of G's statement: two intervals, an hour and the day."""

import io
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import settlement

ROWS = """select charge_type, strftime(hour_end, '%H:%M'), strftime(interval_end, '%H:%M'), amount
    from received_statements where (operating_day, stage, location) = (date '2014-06-12', 'S7', 'G') order by amount"""
EXPECTED = [
    ("rt", "10:00", "09:20", "1.00"),
    ("rt", "10:00", "10:00", "2.00"),
    ("da", "10:00", "", "3.00"),
    ("fee", "", "", "4.00"),
]
XML = """<s:Statement xmlns:s="urn:x"><Heading><Day>2014-06-12</Day><Stage>S7</Stage></Heading>
<Asset name="G">
  <Charge name="rt"><Hour HE="10"><Interval n="4" amount="1"/>
    <Interval n="12"><amount>2</amount></Interval></Hour></Charge>
  <Charge name="da"><Hourly HE="10" amount="3"/></Charge><Charge name="fee"><Daily amount="4"/></Charge>
</Asset></s:Statement>"""
XML_SOURCE = """[ingest.sources.bill]
files = "*.xml"
rows = ["Hour/Interval", "Hourly", "Daily"]
columns = { "Asset/@name" = "location", "Charge/@name" = "charge_type", Day = "operating_day", n = "interval_end" }
"""
LAYOUTS = {
    "numbered in the hour": "Date,Asset,Charge Type,Hour,Interval,Amount\n"
    "6/12/2014,G,rt,10,4,1\n6/12/2014,G,rt,10,12,2\n6/12/2014,G,da,10,0,3\n6/12/2014,G,fee,0,0,4\n6/12/2014,,Total,,,10",
    "numbered in the day": "Operating Day,Location,Charge Type,HE,Interval,Amount\n"
    "2014-06-12,G,rt,,112,1\n2014-06-12,G,rt,,120,2\n2014-06-12,G,da,10,,3\n2014-06-12,G,fee,,,4",
    "hours from 0, and minutes": "Date,Location,Charge Type,Hour Beginning,Interval,Amount\n"
    "2014-06-12,G,rt,9,20,1\n2014-06-12,G,rt,9,60,2\n2014-06-12,G,da,9,,3\n2014-06-12,G,fee,,,4",
    "one column of starts": "Interval Start,Location,Charge Type,Amount\n"
    "2014-06-12 09:15,G,rt,1\n2014-06-12 09:55,G,rt,2\n2014-06-12 09:00,G,da,3\n2014-06-12 00:00,G,fee,4",
    "one column of ends": "Interval End,Location,Charge Type,Amount\n"
    "2014-06-12 09:20,G,rt,1\n2014-06-12 10:00,G,rt,2\n2014-06-12 10:00,G,da,3\n2014-06-12,G,fee,4",
    "starts and a period": "Interval Start UTC,Granularity,Location,Charge Type,Amount\n2014-06-12 14:15,5MIN,G,rt,1\n"
    "2014-06-12 14:55,5MIN,G,rt,2\n2014-06-12 14:00,HOURLY,G,da,3\n2014-06-12 05:00,DAILY,G,fee,4",
    "starts and ends": "interval_start,interval_end,location,charge_type,amount\n"
    "2014-06-12 09:15,2014-06-12 09:20,G,rt,1\n2014-06-12 09:55,2014-06-12 10:00,G,rt,2\n"
    "2014-06-12 09:00,2014-06-12 10:00,G,da,3\n2014-06-12 00:00,2014-06-13 00:00,G,fee,4",
    "a column per interval": "Operating Day: 2014-06-12\nLocation,Charge Type,09:20,10:00,Total\n"
    "G,rt,1,2,3\nG,da,,3,3\nG,fee,,,4",
    "a column per numbered interval": "Date,Location,Charge Type,INT112,INT120,Total\n"
    "2014-06-12,G,rt,1,2,3\n2014-06-12,G,da,,3,3\n2014-06-12,G,fee,,,4",
    "a column per charge type": "Date,Location,Interval End,rt,da,fee\n"
    "2014-06-12,G,09:20,1,,\n2014-06-12,G,10:00,2,3,\n2014-06-12,G,,,,4",
}


@pytest.fixture
def keep(settle, tmp_path):
    settle("init", "--scope", "participant")

    def keep(content, name="statement_S7.csv", status=0):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else f"{content}\n".encode())
        return settle("ingest", tmp_path / name, status=status).err

    return keep


@pytest.mark.parametrize("layout", LAYOUTS)
def test_rows_of_intervals_hours_and_days_are_read_from_one_file(keep, settle, layout):
    keep(LAYOUTS[layout])
    assert settle.sql(ROWS) == EXPECTED


def test_xml_is_read_by_the_paths_that_its_description_names(keep, settle):
    assert "name its rows" in keep(XML, "statement.xml", status=2)
    settle.configure(XML_SOURCE)
    keep(XML, "statement.xml")
    assert settle.sql(ROWS) == EXPECTED
    assert "DTD" in keep("<!DOCTYPE a []>" + XML, "statement_2.xml", status=2)
    unnamed = XML.replace("</Asset>", '<Monthly amount="5"/></Asset>')
    assert "Monthly" in keep(unnamed, "statement_3.xml", status=2)


def test_a_workbook_may_have_a_sheet_for_each_length_beside_a_summary(keep, settle):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in {
        "Summary": [["Operating Day", "Charge Type", "Amount"], ["2014-06-12", "rt", 3]],
        "5-minute": [
            ["Interval End", "Location", "Charge Type", "Amount"],
            ["2014-06-12 09:20", "G", "rt", 1],
            ["2014-06-12 10:00", "G", "rt", 2],
        ],
        "Hourly": [["Date", "Location", "Charge Type", "HE9", "HE10"], ["2014-06-12", "G", "da", None, 3]],
        "Adjustments": [["Date", "Charge Type", "Amount"], ["2014-06-12", "penalty", 5]],
        "Daily": [["Date", "Location", "Charge Type", "Amount"], ["2014-06-12", "G", "fee", 4]],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    keep(content.getvalue(), "statement_S7.xlsx")
    assert settle.sql("select amount from received_statements where location is null") == [("5.00",)]
    assert settle.sql(ROWS) == EXPECTED


def test_the_repeated_hour_keeps_its_own_intervals(keep, settle):
    keep("Date,Location,Charge Type,HE,Interval,Amount\n" + "\n".join(f"2014-11-02,G,rt,{n},1,{n}" for n in (2, 3, 25)))
    assert [end for (end,) in settle.sql("select interval_end from received_statements order by amount")] == [
        *("2014-11-02T01:05:00-05:00", "2014-11-02T01:05:00-06:00", "2014-11-02T23:05:00-06:00")
    ]


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("statement.csv", "2014-06-12,G,rt,10,4,1", "Put the stage in the file's name"),
        ("statement_S7.csv", "2014-06-12,G,rt,10,4,1\n2014-06-12,G,rt,,4,1", "line 3, column Interval"),
        ("statement_S7.csv", "2014-06-12,G,rt,10,0,1\n2014-06-12,G,rt,10,1,1", "counted from 1"),
        ("statement_S7.csv", "2014-06-12,G,rt,,289,1", "not the number of an interval"),
        ("statement_S7.csv", "2014-06-12,G,rt,10,11:20,1", "does not agree"),
        ("statement_S7.csv", "2014-06-12,G,rt,10,09:21,1", "off the 5-minute grid"),
        ("statement_S7.csv", "2014-06-12,G,rt,10,4,1\n,G,fee,,,1", "line 3"),
    ],
)
def test_a_row_whose_period_is_not_clear_is_refused(keep, name, rows, message):
    assert message in keep(f"Date,Location,Charge Type,HE,Interval,Amount\n{rows}", name, status=2)


def test_a_total_that_is_not_the_sum_of_the_lines_refuses_the_bill(keep):
    assert "line 6: 'Total' is not the total" in keep(LAYOUTS["numbered in the hour"][:-1] + "1", status=2)
    wide = LAYOUTS["a column per interval"].replace("2,3", "2,9")
    assert "line 3, column Total: '9' is not the sum" in keep(wide, status=2)


def test_a_float_is_taken_only_where_it_is_exact_at_the_feeds_precision(settle):
    def meter(mwh):
        return pd.DataFrame({"location": ["L"], "hour_end": [pd.Timestamp("2014-06-12 01:00-05:00")], "mwh": mwh})

    for inexact in ([0.1 + 0.2], [1.0001], [1e-7], pd.Series([0.1], dtype="float32")):
        with pytest.raises(settlement.RefusedInputError, match=r"meter, line 1, column mwh.* not exact at 3 decimals"):
            settlement.ingest({"meter": meter(inexact)}, store=settle.store)
    settlement.ingest(meter([0.3]), feed="meter", store=settle.store)
    assert settlement.ingest(meter([0.3]), feed="meter", store=settle.store).event is None
    settlement.ingest({"meter": pa.table(meter([Decimal("12.5")]))}, store=settle.store)
    assert settle.sql("select mwh from meter_history order by event") == [("0.300",), ("12.500",)]
