import gzip
import io
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings, strategies as st

from settlement.readers.layout.headings import feed_by_header
from settlement.readers.naming import Place, feed_by_name
from settlement.rules.files import BUILT_IN
from tests.support.reading import OPTIONS, read

SIX_UTC = datetime(2013, 6, 12, 6, tzinfo=UTC)
CSV = b"location,hour_end,mwh\n007,2013-06-12T01:00:00-05:00,1.001\n"


def parquet(hour_end, mwh):
    sink = io.BytesIO()
    pyarrow.parquet.write_table(pa.table({"location": ["007"], "hour_end": hour_end, "mwh": mwh, "notes": [[1]]}), sink)
    return sink.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(CSV, id="csv"),
        pytest.param(gzip.compress(CSV), id="gzip"),
        pytest.param(b"\xef\xbb\xbf" + CSV.replace(b"\n", b"\r\n"), id="as Excel saves it"),
        pytest.param('MWh, Hour End ,Location\n 1.0005 ,2013-06-12 01:00,"007"', id="market time and loose names"),
        pytest.param(parquet([SIX_UTC], [Decimal("1.001")]), id="Parquet"),
        # The nearest float to 1.0005 lies below it.
        pytest.param(parquet(pa.array(["2013-06-12 01:00"]).cast("timestamp[ns]"), [1.0005]), id="Parquet from pandas"),
    ],
)
def test_every_format_gives_the_same_row(content):
    assert read("meter", content).table.drop_columns("line").to_pylist() == [
        {"location": "007", "hour_end": SIX_UTC, "mwh": Decimal("1.001"), "estimated": False, "deleted": False}
    ]


@settings(max_examples=40)
@given(
    st.lists(
        st.from_regex(
            r"[+-]?[0-9]{1,4}(\.([0-9]{0,3}|[0-9]{3}(5|4999+|50+1|[0-9]{30})))?([eE]-?[0-3])?", fullmatch=True
        )
    )
)
@pytest.mark.long
def test_numbers_are_rounded_half_away_from_zero_when_read(numbers):
    text = "location,hour_end,mwh\n" + "".join(f"G{n},2013-06-12 01:00,{mwh}\n" for n, mwh in enumerate(numbers))
    expected = [Decimal(mwh).quantize(Decimal("0.001"), ROUND_HALF_UP) for mwh in numbers]
    assert read("meter", text).table["mwh"].to_pylist() == expected


def test_absent_columns_and_blank_cells_take_their_defaults():
    text = "location,hour_end,mwh,adjusted_mwh,priority\nA,2013-06-12 01:00,5,,\nB,2013-06-12 01:00,5,4,NH2\n"
    rows = read("schedules", text).table.select(["schedule_id", "adjusted_mwh", "priority"])
    assert rows.to_pydict() == {"schedule_id": ["", ""], "adjusted_mwh": [5, 4], "priority": [7, 2]}


def test_an_exact_duplicate_is_dropped_and_reported(ingest, settle):
    said = ingest(meter="location,hour_end,mwh,note\nG,2013-06-12 01:00,1,x\nG,2013-06-12T06:00Z,1.0,x\n").err
    assert "dropped 1 exact duplicate row (line 3)" in said
    assert settle.sql("select line from meter_history") == [("2",)]


@pytest.mark.parametrize(
    ("path", "feed"),
    [
        ("in/telemetry_2013-06-12.csv", "telemetry"),
        ("in/Resource Plans.CSV.GZ", "resource_plans"),
        ("dispatch/2013/june.csv", "dispatch"),
        ("dispatch/meter.csv", "meter"),
        ("in/2013-06-12_prices.parquet", "prices"),
        ("in/parameters.csv", None),
    ],
)
def test_a_file_names_its_feed(path, feed):
    assert feed_by_name(Place(path, Path(path).name, Path(path).parts[-2::-1]), BUILT_IN) == BUILT_IN.feeds.get(feed)


def test_a_header_that_fits_one_feed_names_it():
    assert (
        feed_by_header("x.csv", ["location", "interval_end", "mw", "quality"], OPTIONS, BUILT_IN.feeds.values()).name
        == "telemetry"
    )
