"""Sources that are described in the settings, and what only shows beside the store."""

import gzip
import json
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies as st

from settlement.common.errors import RefusedInputError
from settlement.intake.inbox import empty_inbox
from settlement.store.store import Store
from tests.support.market import overrun
from tests.support.nights import left_in_inbox
from tests.support.reading import described, read, rows_of, zipped
from tests.support.shell import CONFIRMED

METER = "location,hour_end,mwh\n"
REVENUE = """
[ingest.sources.revenue_meters]
files = "REV_*.csv"
feed = "meter"
timezone = "UTC-06:00"
unit = "kWh"
minutes = 15
no_value = ["I/O Timeout", "-9999"]
columns = { Meter = "location", Stamp = "hour_end", Del = "mwh", Rec = "-mwh" }
locations = { "M-77" = "L" }
"""
EXPORT = "Meter,Stamp,Del,Rec\n" + "".join(
    f"M-77,2013-06-12 {time},{delivered},100.1\n"
    for time, delivered in {"00:15": "1000.2", "00:30": 2000, "00:45": 3000, "01:00": "4000.7"}.items()
)
SPP = "Interval,GMTIntervalEnd,{}\n07/15/2024 01:00:00,07/15/2024 06:00:00,{}\n"


@pytest.fixture
def send(settle, tmp_path):
    def send(files, *words, status=0):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return settle("ingest", *(tmp_path / name for name in files), *words, status=status)

    return send


@pytest.mark.long
def test_a_described_export_loads_as_it_is_and_leads_back_to_its_lines(settle, ingest, send):
    ingest(overrun())
    settle.configure(REVENUE)
    dry = send({"REV_0612.csv": EXPORT}, "--dry-run", "--format", "csv")
    assert "mwh = Del - Rec" in dry.out and "15 minutes summed into 60 minutes, kWh converted to MWh" in dry.err
    send({"REV_0612.csv": EXPORT})
    # 10,000.9 less 400.4 kWh is 9.6005 MWh, in the hour that ends at 01:00 standard time.
    found = "select strftime(hour_end, '%H:%M'), mwh, line, last_line from meter where file like '%REV%'"
    assert settle.sql(found) == [("02:00", "9.601", "2", "5")]
    record = json.loads(max((settle.store / "log").rglob("*[0-9].json")).read_text())
    assert '"Rec": "-mwh"' in json.dumps(record)
    settle("run", "2013-06-12", *CONFIRMED)
    assert "REV_0612.csv, lines 2-5" in settle("explain", "2013-06-12", "L", "--hour", "2").out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("2000", "-9999.0"), "line 2, column Del: the hour ending 2013-06-12 02:00 CDT is incomplete: it has 3 of"),
        (("00:30", "00:20"), "off the 15-minute grid"),
        ((",2000,100.1", ",2000,"), "line 3, column Rec: is blank"),
        (("Rec\n", "Other\n"), "column Rec: this column is missing"),
        (("Meter,", "In MWh\nMeter,"), "the title says MWh, but [ingest.sources.revenue_meters] says kWh"),
        (("Meter,", "All times CDT\nMeter,"), "the title says CDT, but [ingest.sources.revenue_meters] says UTC-06:00"),
        (("4000.7,100.1\n", "4000.7,100.1\nL,2013-06-12 01:00,4000.7,100.1\n"), "'L' differs from 'M-77' on line 5"),
    ],
)
def test_an_export_that_is_not_as_described_is_refused(settle, send, change, message):
    settle("init")
    settle.configure(REVENUE)
    assert message in send({"REV_1.csv": EXPORT.replace(*change)}, status=2).err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("15", "25"), "must divide the 60 minutes of meter"),
        (("kWh", "kVA"), "'kVA' is not a unit"),
        (("UTC-06:00", "Kansas"), "'Kansas' is not a zone"),
        (('"meter"', '"prices"'), "prices has no energy or power"),
        (('"location"', '"-location"'), "cannot be subtracted"),
        (('"-mwh"', '"-mw"'), "meter has no column mw"),
    ],
)
def test_a_faulty_description_is_refused_by_name(settle, change, message):
    settle("init")
    settle.configure(REVENUE.replace(*change))
    assert re.search(f"revenue_meters.*{message}", settle("status", status=2).err)


def test_two_descriptions_of_one_file_refuse_it_and_one_reaches_into_archives_and_odd_names(settle, send):
    settle("init")
    settle.configure(REVENUE.replace("REV_*.csv", "rev_*"))
    send({"june.zip": zipped({"a/REV_1.dat": EXPORT})})
    assert settle.sql("select mwh from meter") == [("9.601",)]
    settle.configure('[ingest.sources.other]\nfiles = "*_2.csv"\n')
    assert "both revenue_meters and other" in send({"REV_2.csv": EXPORT}, status=2).err


def test_a_historians_samples_are_averaged_without_the_bad_ones():
    content = "Time,G.MW,H.MW\n" + "".join(
        f"2024-07-15 00:{time},{g},{h}\n"
        for time, g, h in [("00:01", 1, "Comm Fail"), ("02:33", "x", "x"), ("05:00", 2, "x"), ("05:04", 7, 8)]
    )
    source = described(
        seconds=4, no_value=["x"], columns={"Time": "interval_end"}, locations={"G.MW": "G", "H.MW": "H"}
    )
    assert rows_of("telemetry", content, **source) == [
        "G 07-15 00:05 CDT 1.5 good",
        "H 07-15 00:05 CDT None good",
        "G 07-15 00:10 CDT 7 good",
        "H 07-15 00:10 CDT 8 good",
    ]
    flagged = "location,interval_start,mw,quality\nG,2024-07-15 00:00,3,good\nG,2024-07-15 00:04,0,bad\n"
    assert rows_of("telemetry", flagged, **described(minutes=1)) == ["G 07-15 00:05 CDT 3 good"]


def test_no_value_leaves_out_a_reading_but_never_a_row_that_would_count_as_zero():
    content, source = f"{METER}G,2024-07-15 01:00,-9999\nG,2024-07-15 02:00,1\n", described(no_value=[-9999])
    assert rows_of("meter", content, **source) == ["G 07-15 02:00 CDT 1"]
    with pytest.raises(RefusedInputError, match="'-9999' stands for no value, but in schedules"):
        read("schedules", content, **source)


@settings(max_examples=40)
@given(
    st.sampled_from([("meter", "mwh", 60), ("interval_meter", "mw", 5)]),
    st.sampled_from(["Wh", "kWh", "MWh", "kW", "MW"]),
    st.sampled_from([1, 5]),
    st.data(),
)
def test_energy_and_power_convert_exactly_and_round_once(feed, unit, minutes, data):
    name, column, period = feed
    count, start = period // minutes, datetime(2024, 11, 3, 6, tzinfo=UTC)
    values = data.draw(st.lists(st.decimals(-999, 999, places=4), min_size=count, max_size=count))
    rows = "".join(
        f"G,{(start + timedelta(minutes=n * minutes)).isoformat()},{each}\n" for n, each in enumerate(values)
    )
    energy = sum(map(Fraction, values)) / {"W": 10**6, "k": 1000, "M": 1}[unit[0]]
    energy *= 1 if unit.endswith("h") else Fraction(minutes, 60)
    exact = energy if column == "mwh" else energy * 60 / period
    table = read(name, f"location,interval_start,{unit}\n{rows}", **described(unit=unit, minutes=minutes)).table
    assert table[column].to_pylist() == [
        Decimal(int(exact * 1000 + (Fraction(1, 2) if exact > 0 else -Fraction(1, 2)))) / 1000
    ]


def test_files_apply_in_natural_order_loose_or_packed(settle, send):
    def reading(location, value):
        return f"{METER}{location},2013-06-12 01:00,{value}\n"

    send({"meter-corrected.csv": reading("A", 2), "Meter.csv": reading("A", 1)})
    send({"all.zip": zipped({"meter_v10.csv": reading("B", 2), "meter_v2.csv": reading("B", 1)})})
    assert settle.sql("select mwh from meter") == [("2.000",), ("2.000",)]


def test_the_same_content_changes_nothing_and_other_options_are_refused_by_name(settle, send):
    first = "location\thour_end\tmwh\nA\t2013-06-12 01:00\t1,234\nB\t2013-06-12 01:00\t2\n"
    send({"meter.tsv": first})
    send({"meter_fix.csv": f"{METER}A,2013-06-12 01:00,55\n"})
    for again in ({"meter.tsv.gz": gzip.compress(first.encode())}, {"all.zip": zipped({"meter.tsv": first})}):
        assert "ingested in event 1" in send(again, status=2).err
    assert "--again" in send({"meter.tsv": first}, "--date-order", "day_first", status=2).err
    assert "settle retract 1" in send({"meter.tsv": first}, "--decimal-mark", ",", status=2).err
    settle.configure('[ingest.sources.a]\nfiles = "*.tsv"\nunit = "kWh"\n')
    assert "settle retract 1" in send({"meter.tsv": first}, status=2).err
    assert settle.sql("select mwh from meter where location = 'A'") == [("55.000",)]


def test_one_channel_does_not_replace_the_other_even_on_a_later_night(send):
    send({"meter_delivered.csv": f"{METER}A,2013-06-12 01:00,5\n"})
    assert "one net figure" in send({"meter_received.csv": f"{METER}A,2013-06-12 01:00,0\n"}, status=2).err
    send({"meter_received.csv": f"{METER}B,2013-06-12 01:00,0\n"})


@pytest.mark.long
def test_far_dates_ids_in_another_case_and_ids_used_again_are_called_out(send):
    log = "instruction_id,location,kind,start_time,end_time\n1,{},trip,2013-06-{} 01:00,2013-06-14 00:00\n"
    first = send({"meter.csv": f"{METER}Elm,2013-06-12 01:00,1\n", "instructions.csv": log.format("Elm", 12)})
    assert first.err.startswith("Event 1")
    said = send({"meter.csv": f"{METER}ELM,2013-06-12 02:00,1\nElm,2012-06-12 01:00,1\nElm,2113-06-12 01:00,1\n"}).err
    assert "line 3: 2012-06-12 is over 180 days from" in said and "line 4: 2113-06-12 is over 31 days ahead" in said
    assert "look alike" in said
    assert "'elm' differs from" in send({"prices.csv": "node,interval_end,price\nelm,2013-06-12 00:05,1\n"}).err
    assert "another location or day (Elm, 2013-06-12)" in send({"instructions.csv": log.format("Elm", 13)}).err
    assert "another" not in send({"instructions.csv": log.format("Elm", 13).replace("01:00", "02:00")}).err


def test_spps_files_load_unchanged(settle, send):
    monthly = "Date,Settlement Location Name,PNODE Name,Price Type,HE01\n2024/07/15,N,B,LMP,1\n"
    daily = SPP.format("Settlement Location,Pnode,LMP,MLC,MCC,MEC", "N,B,21,1,2,18")
    said = send(
        {
            "2024.zip": zipped({"07/DAMKT-LMP-SL-202407150100.csv": daily, "07/DA-LMP-MONTHLY-SL-202407.csv": monthly}),
            "WEIS-RTBM-LMP-B-202407150100.csv": SPP.format("Pnode,LMP,MLC,MCC,MEC", "B,22,0,0,22"),
            "RTBM-MCP-202407150100.csv": SPP.format(
                "Reserve Zone,RegUPService,RegDNService,RegUpMile,RampUP,RampDN,Spin,Supp,UncUP", "1,1,2,9,3,4,5,6,7"
            ),
        }
    ).err
    assert "monthly roll-up" in said and "western WEIS market" in said
    assert settle.sql("select node, price, congestion from day_ahead_prices") == [("N", "21.0000", "2.0000")]
    assert settle.sql("select node, price from prices") == [("B", "22.0000")]
    products = "regulation_up regulation_down ramp_up ramp_down spinning supplemental uncertainty_up"
    assert settle.sql("select string_agg(product, ' ' order by price) from reserve_prices") == [(products,)]
    assert settle.sql("select product from reserve_prices where mileage_price = 9") == [("regulation_up",)]
    assert "monthly layout" in send({"DA-LMP-MONTHLY-SL-202407.csv": monthly}, status=2).err


def test_a_feed_guessed_from_the_header_is_said_and_the_inbox_refuses_it(settle, send, tmp_path):
    forecast = "location,hour_end,mw\nL,2015-06-12 01:00,480\n"
    assert "guessed from the header alone that it holds day_ahead" in send({"forecast.csv": forecast}).err
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "forecast.csv").write_text(forecast.replace("480", "490"))
    assert left_in_inbox(empty_inbox(Store.open(settle.store), inbox, datetime.now(UTC))) == {"forecast.csv": True}


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("ELM.MW,OAK.MW,ELM.Quality,OAK.Quality", "1,2,Bad,Good", ["bad", "good"]),
        ("ELM.MW,Status,OAK.MW,Status", "1,Good,2,Bad", ["good", "bad"]),
        ("ELM.MW,OAK.MW,Status", "1,2,Bad", ["bad", "bad"]),
    ],
)
def test_each_location_of_a_wide_file_may_have_its_own_quality(header, cells, expected):
    source = described(
        locations={"ELM.MW": "ELM", "OAK.MW": "OAK"}, words={x: {} for x in header.split(",") if "Quality" in x}
    )
    rows = read("telemetry", f"interval_end,{header}\n2024-07-15 00:05,{cells}\n", **source)
    assert rows.table["quality"].to_pylist() == expected


def quarters(row):
    return "".join(row.format(time) + "\n" for time in ("00:15", "00:30", "00:45", "01:00"))


def test_a_column_per_quarter_hour_is_summed():
    content = "location,date,00:15,00:30,00:45,01:00\nG,2024-07-15,1,2,3,4\n"
    assert rows_of("meter", content, **described(minutes=15)) == ["G 07-15 01:00 CDT 10"]


def test_energy_is_not_converted_by_a_period_that_the_rows_belie():
    content = "location,interval_end,kWh\n" + quarters("G,2024-07-15 {},1000")
    with pytest.raises(RefusedInputError, match="15 minutes apart"):
        read("interval_meter", content, **described(unit="kWh"))
    assert rows_of("interval_meter", content, **described(unit="kWh", minutes=5))[0] == "G 07-15 00:15 CDT 12"


def test_a_channel_that_is_negative_already_is_not_subtracted_again():
    source, header = described(columns={"Del": "mwh", "Rec": "-mwh"}), "location,hour_end,Del,Rec\n"
    with pytest.raises(RefusedInputError, match=r"line 2, column Rec: .* negative already"):
        read("meter", f"{header}G,2024-07-15 01:00,5,-2\n", **source)
    assert rows_of("meter", f"{header}G,2024-07-15 01:00,5,2\n", **source) == ["G 07-15 01:00 CDT 3"]


def test_a_description_says_what_a_titles_unknown_zone_is():
    content = f"Time zone: Arizona\n{METER}G,2024-07-15 01:00,1\n"
    assert rows_of("meter", content, **described(timezone="America/Phoenix")) == ["G 07-15 03:00 CDT 1"]
