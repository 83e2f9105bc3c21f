import gzip
import io
from dataclasses import replace

import pyarrow as pa
import pyarrow.parquet
import pytest

from settlement.common.errors import RefusedInputError
from settlement.readers.formats.xml_rows import read_xml
from tests.support.market import Market
from tests.support.reading import OPTIONS, described
from tests.support.shell import Shell, contents

METER = "location,hour_end,mwh\n"
HOUR = "2013-06-12 01:00"
OFFERS = "location,hour_end,mw,price,shape\n"
WINDOW = "instruction_id,location,kind,start_time,end_time,mw\n"


def parquet(**columns):
    sink = io.BytesIO()
    table = pa.table({"location": ["G"], "hour_end": [HOUR], "mwh": [1]} | columns)
    pyarrow.parquet.write_table(table, sink, compression="none")
    return sink.getvalue()


BAD_FILES = {
    "a missing column": ("meter", "location,hour_end\n", "line 1, column mwh: this column is missing"),
    "a column twice": (
        "meter",
        "location,hour_end,mwh,MWh\n",
        "line 1, column mwh: the header names this column twice",
    ),
    "an empty file": ("meter", "", "line 1: the file is empty"),
    "a blank value": ("meter", f"{METER}G,{HOUR},\n", "line 2, column mwh: is blank"),
    "a blank key": ("meter", f"{METER} ,{HOUR},1\n", "line 2, column location: is blank"),
    **{
        f"the number {text}": ("meter", f"{METER}G,{HOUR},{text}\n", f"line 2, column mwh: '{text}' is not a number")
        for text in ("ten", "NaN", "inf", "1_000", "0x10", "1.2.3", "-")
    },
    **{
        f"the number {text}": ("meter", f"{METER}G,{HOUR},{text}\n", f"line 2, column mwh: '{text}' is too large")
        for text in ("100000000", "99999999.9995", "1e400", str(2**128 + 1))
    },
    "an unknown status": (
        "resource_plans",
        f"location,hour_end,status,max_mw\nG,{HOUR},running,5\n",
        "line 2, column status: 'running' is not a known status; expected one of available",
    ),
    "negative regulation": (
        "resource_plans",
        f"location,hour_end,status,max_mw,reg_down_mw\nG,{HOUR},test,5,-3\n",
        "line 2, column reg_down_mw: '-3' is negative",
    ),
    "a time off the grid": (
        "prices",
        "node,interval_end,price\nN,2013-06-12 00:07,1\n",
        "line 2, column interval_end: '2013-06-12 00:07' is off the 5-minute grid",
    ),
    "an hour off the grid": ("meter", f"{METER}G,2013-06-12 01:05,1\n", "is not on the hour"),
    "an ambiguous time": (
        "meter",
        f"{METER}G,2013-11-03 01:00,1\n",
        "column hour_end: '2013-11-03 01:00' is ambiguous",
    ),
    "a skipped time": ("meter", f"{METER}G,2013-03-10 02:00,1\n", "does not exist in America/Chicago"),
    "a date for a time": ("meter", f"{METER}G,2013-06-12,1\n", "is not a time"),
    "conflicting duplicates": (
        "meter",
        f"{METER}G,{HOUR},1\nG,{HOUR},1\nG,2013-06-12T06:00Z,2\n",
        "line 4, column mwh: '2' conflicts with '1' on line 2",
    ),
    "a falling curve": (
        "offers",
        f"{OFFERS}G,{HOUR},100,19,\nH,{HOUR},70,5,\nG,{HOUR},50,20,\n",
        "line 2, column price: '19' falls below 20 on line 4",
    ),
    "a curve of two shapes": ("offers", f"{OFFERS}G,{HOUR},1,1,\nG,{HOUR},2,2,block\n", "line 3, column shape"),
    "two prices at one point": ("offers", f"{OFFERS}G,{HOUR},1,1,\nG,{HOUR},1,2,\n", "line 3, column price"),
    "21 points": ("offers", OFFERS + "".join(f"G,{HOUR},{n},1,\n" for n in range(21)), "line 22, column mw"),
    "an empty window": ("instructions", f"{WINDOW}1,G,manual,{HOUR},{HOUR},\n", "end_time must be after start_time"),
    "a directive with no MW": ("instructions", f"{WINDOW}1,G,oome,{HOUR},2013-06-12 02:00,\n", "line 2, column mw"),
    "no zone cost": ("zone_costs", f"zone,hour_end,procured_cost\nZ,{HOUR},\n", "at least one of"),
    "too many cells": ("meter", f"{METER}G,{HOUR},1\nH,{HOUR},1,000\n", "line 3: it has 4 cells"),
    "an unclosed quote": ("meter", f'hour_end,mwh,location\n{HOUR},1,"G\n{HOUR},1,H\n', "line 2: a quote"),
    "a fault after blank and broken lines": (
        "meter",
        f'{METER}\n"G\nH",{HOUR},1\n,,\nG,{HOUR},x\n',
        "line 6, column mwh",
    ),
    "text after a quote": ("meter", f'{METER}G,{HOUR},"1"2\n', "line 2: a quote is misplaced"),
    "Parquet text that is not UTF-8": ("meter", parquet(location=["GQQ"]).replace(b"GQQ", b"G\xe9Q"), "UTF8"),
    "a Parquet list for a number": ("meter", parquet(mwh=[[1]]), "column mwh: its type, list"),
    "an unclear encoding": ("meter", f"{METER}G,{HOUR},1\n".encode() + b"\x81", "name its encoding with --encoding"),
    "cut gzip": ("meter", gzip.compress(METER.encode())[:-5], "gzip data is damaged"),
    "cut Parquet": ("meter", b"PAR1 and no more", "Parquet data is damaged"),
    "a header of two feeds": ("export", f"{METER}G,{HOUR},1\n", "the header fits schedules and meter"),
}


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stocked")
    settle = Shell(folder / "store")
    settle("ingest", Market().write(folder / "inputs"))
    return settle


@pytest.mark.parametrize(("name", "content", "message"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_is_refused_with_its_place_and_the_store_is_untouched(stocked, tmp_path, name, content, message):
    (tmp_path / "adjustments.csv").write_text(f"adjustment_id,location,hour_end,amount,reason\n1,L,{HOUR},5,good\n")
    (tmp_path / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    before = contents(stocked.store)
    refusal = stocked("ingest", tmp_path, status=2).err
    assert str(tmp_path / f"{name}.csv") in refusal
    assert message in refusal
    assert contents(stocked.store) == before


def test_twenty_problems_are_listed_across_files_and_the_rest_counted(ingest):
    bad = METER + "".join(f"G{n},{HOUR},x\n" for n in range(15))
    refusal = ingest(meter=bad, schedules=bad, status=2).err
    assert (refusal.count("meter.csv"), refusal.count("schedules.csv")) == (15, 5)
    assert "and 10 more" in refusal


def test_a_refusal_creates_no_store(ingest, tmp_path):
    ingest(meter="", status=2)
    assert [path.name for path in tmp_path.iterdir()] == ["inputs-1"]


def test_a_missing_path_an_empty_folder_and_an_unknown_feed_are_refused(settle, tmp_path):
    assert "no such file" in settle("ingest", tmp_path / "nothing.csv", status=2).err
    assert "the folder has no" in settle("ingest", tmp_path, status=2).err
    assert "no feed named 'meters'" in settle("ingest", tmp_path, "--feed", "meters", status=2).err


def test_an_xml_row_is_refused_as_soon_as_it_has_too_many_children():
    children = "".join(f"<c{number}>1</c{number}>\n" for number in range(60_000))
    with pytest.raises(RefusedInputError, match="line 502: it has 501 columns"):
        read_xml(
            "meter.xml", f"<all><row>\n{children}</row></all>".encode(), replace(OPTIONS, **described(rows=["row"]))
        )
