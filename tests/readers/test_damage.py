"""Files that are too large, or damaged, end in a refusal and never in a crash."""

import gzip
import io
import re
import tracemalloc

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings, strategies as st

from settlement import RefusedInputError
from settlement.readers import limits
from settlement.readers.formats.parts import Unpacker
from settlement.readers.naming import Place
from settlement.readers.reading import read_feed
from settlement.rules.files import BUILT_IN
from tests.readers.test_ordinary_files import CLEAN, ORDINARY
from tests.support.reading import OPTIONS, read, workbook, zipped

MIB = 2**20


def parquet(**columns):
    sink = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), sink)
    return sink.getvalue()


def nested(depth):
    return zipped({"meter.zip": nested(depth - 1)}) if depth else CLEAN


TOO_LARGE = {
    "gzip": (lambda: gzip.compress(bytes(MIB)) * 200, "over the limit of 4 MiB"),
    "a zip's member": (lambda: zipped({"meter.csv": bytes(5 * MIB)}), "over the limit of 4 MiB"),
    "a zip": (lambda: zipped({f"meter{n}.csv": bytes(3 * MIB) for n in range(3)}), "the archive is over the limit"),
    "a zip's files": (lambda: zipped({f"meter{n}.csv": "" for n in range(101)}), "limit of 100 files"),
    "zips in zips": (lambda: nested(4), "more than 3 deep"),
    "a line": (lambda: CLEAN + "x" * 70_000, "line 4: the line is longer than the limit of 65,536"),
    "columns": (lambda: CLEAN.replace("mwh", "mwh" + ",x" * 500), "503 columns, and the limit is 500"),
    "a wide row": (lambda: CLEAN + ("," * 60_000 + "x\n") * 60, "line 4: it has 60,001 columns"),
    "empty lines": (lambda: CLEAN + "\n" * 400_000, "limit of 1,000,000 cells"),
    "repeated Parquet text": (lambda: parquet(location=["x" * 10_000] * 1000), "over the limit of 4 MiB"),
    "a far cell": (lambda: workbook(lambda book: book.active.cell(9, 16_000, 1), meter=[["mwh"]]), "16,000 columns"),
}


@pytest.mark.parametrize(("make", "message"), TOO_LARGE.values(), ids=TOO_LARGE)
def test_past_a_limit_a_file_is_refused_in_bounded_memory(monkeypatch, make, message):
    smaller = {"FILE_BYTES": 4 * MIB, "ARCHIVE_BYTES": 8 * MIB, "ARCHIVE_MEMBERS": 100, "CELLS": 10**6}
    for name, value in smaller.items():
        monkeypatch.setattr(limits, f"MAX_{name}", value)
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(RefusedInputError, match=message):
            read("meter", content)
        assert tracemalloc.get_traced_memory()[1] < 50 * MIB
    finally:
        tracemalloc.stop()


def test_a_file_past_the_limit_is_refused_unread(settle, tmp_path):
    with (tmp_path / "meter.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "over the limit of 512 MiB" in settle("ingest", tmp_path / "meter.csv", status=2).err


def test_a_congestion_right_may_last_any_time():
    text = "right_id,location,source,sink,mw,start_time,end_time\n1,H,A,B,10,2025-01-01T00:00Z,2099-12-31T00:00Z\n"
    assert read("congestion_rights", text).table.num_rows == 1


def test_a_window_may_last_three_years():
    text = "event_id,kind,start_time,end_time\n1,shortage,2013-01-01T00:00Z,2016-01-02T00:{}Z\n"
    assert read("system_events", text.format("00")).table.num_rows == 1
    with pytest.raises(RefusedInputError, match=r"line 2, column end_time: .* at most 1,096 days"):
        read("system_events", text.format("01"))


SAMPLES = [
    *(("meter", each if isinstance(each, bytes) else each.encode()) for each in ORDINARY.values()),
    ("meter", parquet(location=["G"], hour_end=["2013-06-12 01:00"], mwh=[1.5])),
    ("offers", b"location,date,he,mw,price\nG,11/3/2013,25,50,20\nG,11/3/2013,25,100,30\n"),
    ("locations", b"location,effective_from,participant,kind,deleted\nG,41437,P,load,no\n"),
    ("instructions", b"instruction_id,location,kind,start_time,end_time,mw\n1,G,oome,6/12/13 1am,6/12/13 2am,5\n"),
]
SCRAPS = st.binary(max_size=4) | st.sampled_from(
    [each.encode() for each in (*',;"\n\r-+.:/($0', "9999", "e999", "24:00", "\ufeff", "\u0663", "\\ud800", "NaN")]
)


@settings(max_examples=600)
@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), SCRAPS), max_size=3))
@pytest.mark.long
def test_a_damaged_file_is_loaded_whole_or_refused(sample, edits):
    name, content = sample
    for where, cut, scrap in edits:
        at = int(where * len(content))
        content = content[:at] + scrap + content[at + cut :]
    try:
        for part in Unpacker(OPTIONS).parts(Place("file", "file"), content, ""):
            text = part.read()
            rows = read_feed("file", text, BUILT_IN.feeds[name], OPTIONS)
            table = rows.table
            # Each line that has anything is stored, or a remark names it as left out.
            filled = {
                line
                for line, *cells in zip(text.lines, *text.columns, strict=True)
                if any(str(each).strip() for each in cells)
            }
            named = {
                int(line)
                for each in re.findall(r"\(line ([\d, ]+)\)", " ".join(rows.remarks))
                for line in each.split(",")
            }
            assert edits or table.num_rows
            assert filled - set(table["line"].to_pylist()) <= named, rows.remarks
            table.validate(full=True)
            live = table.filter(~pyarrow.compute.field("deleted"))
            assert not any(live[each.name].null_count for each in BUILT_IN.feeds[name].columns if not each.may_be_blank)
    except RefusedInputError as refusal:
        assert refusal.exit_status == 2 and str(refusal).splitlines()[1].startswith("  file")
