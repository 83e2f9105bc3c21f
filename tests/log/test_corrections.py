import hashlib
import json
import re
import shlex

import pytest

import settlement
from tests.support.nights import Nights, left_in_inbox
from tests.support.shell import contents

METER = "location,hour_end,mwh\n"
ONE, TWO = "2013-06-12 01:00", "2013-06-12 02:00"


def test_a_later_row_replaces_its_key_and_both_stay_in_the_history(ingest, settle):
    ingest(meter=f"{METER}G,{ONE},1\nG,{TWO},2\n")
    before = contents(settle.store / "log")
    ingest(meter=f"{METER}G,{ONE},9\n")
    assert settle.sql("select mwh, event, line from meter order by hour_end") == [
        ("9.000", "2", "2"),
        ("2.000", "1", "3"),
    ]
    assert settle.sql("select count(*) from meter_history") == [("3",)]
    del before["head/1"]
    assert before.items() <= contents(settle.store / "log").items()


def test_a_withdrawal_needs_only_its_key(ingest, settle):
    ingest(meter=f"{METER}G,{ONE},1\nG,{TWO},2\n")
    said = ingest(meter=f"location,hour_end,deleted\nG,{ONE},true\nTYPO,{TWO},true\n").err
    assert "meter.csv, line 3: withdraws a key that was never ingested" in said
    assert settle.sql("select mwh from meter") == [("2.000",)]


def test_a_dry_run_warns_of_a_needless_withdrawal_too(settle, tmp_path):
    (tmp_path / "meter.csv").write_text(f"location,hour_end,deleted\nTYPO,{TWO},true\n")
    assert "line 2: withdraws a key that was never" in settle("ingest", tmp_path / "meter.csv", "--dry-run").err


def test_a_curve_is_replaced_whole(ingest, settle):
    header = "location,hour_end,mw,price\n"
    ingest(offers=f"{header}G,{ONE},50,20\nG,{ONE},100,30\nG,{TWO},10,1\n")
    ingest(offers=f"{header}G,{ONE},70,25\n")
    assert settle.sql("select mw from offers order by hour_end") == [("70.000",), ("10.000",)]


def test_files_of_one_ingest_apply_in_name_order(settle, tmp_path):
    for name, mwh in (("meter_b.csv", 2), ("meter_a.csv", 1)):
        (tmp_path / name).write_text(f"{METER}G,{ONE},{mwh}\n")
    said = settle("ingest", tmp_path / "meter_b.csv", tmp_path / "meter_a.csv").err
    assert f"meter_b.csv, line 2: replaces what {tmp_path / 'meter_a.csv'} says" in said
    assert settle.sql("select mwh from meter") == [("2.000",)]


def test_a_files_name_includes_its_folders_below_the_one_given(settle, tmp_path):
    for name, mwh in (("in/meter/june/z.csv", 1), ("in/meter/later/a.csv", 2)):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(f"{METER}G,{ONE},{mwh}\n")
    settle("ingest", tmp_path / "in")
    assert settle.sql("select mwh from meter") == [("2.000",)]


@pytest.mark.parametrize("correction", [f"{METER}G,{ONE},2\n", f"location,hour_end,deleted\nG,{ONE},true\n"])
def test_a_known_file_whose_rows_were_replaced_is_refused_with_the_command_that_brings_them_back(
    ingest, settle, correction
):
    first, in_force = f"{METER}G,{ONE},1\n", "select mwh, (select count(*) from events) from meter where mwh = 1"
    ingest(meter=first)
    ingest(meter=first)
    assert settle.sql(in_force) == [("1.000", "1")]
    ingest(meter=correction)
    ingest(meter=first, meter_fix=correction)  # Together they give what is in force.
    said = ingest(meter=first, status=2).err
    assert settle.sql(in_force) == []
    settle(*shlex.split(re.search("settle (ingest .*) --store", said)[1]))
    assert settle.sql(in_force) == [("1.000", "3")]


def test_the_inbox_holds_the_day_of_a_repeated_file_that_would_undo_a_correction(ingest, settle, tmp_path):
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    ingest(meter=f"{METER}G,{ONE},1\n")
    ingest(meter=f"{METER}G,{ONE},2\n")
    nights = Nights(settle, tmp_path / "inbox")
    nights.send("meter.csv", f"{METER}G,{ONE},1\n")
    assert left_in_inbox(nights.take("2013-06-19")) == {"meter.csv": True}
    assert [each.held_by for each in settlement.status(store=settle.store)] == [("meter.csv",)]
    assert settle.sql("select mwh from meter") == [("2.000",)]
    settle("ingest", *nights.inbox.glob("refused/*/meter.csv"), "--again")
    assert settle.sql("select mwh from meter") == [("1.000",)] and not settlement.list_refusals(store=settle.store)


def test_the_same_bytes_as_another_feed_are_new(ingest, settle):
    ingest(meter=f"{METER}G,{ONE},1\n")
    ingest(schedules=f"{METER}G,{ONE},1\n")
    assert settle.sql("select mwh, event from schedules") == [("1.000", "2")]


def test_the_midnight_row_belongs_to_the_day_before(ingest, settle):
    ingest(meter=f"{METER}G,2013-06-13 00:00,1\nG,2013-06-13 01:00,2\n")
    assert settle.sql("select operating_day from meter order by mwh") == [("2013-06-12",), ("2013-06-13",)]


def test_each_source_is_kept_as_received_and_each_record_holds_the_hash_before_it(ingest, settle):
    text = f"{METER}G,{ONE}, 1.00004\n"
    ingest(meter=text)
    ingest(meter=METER)
    [(kept_as, sha256)] = settle.sql("select kept_as, sha256 from sources where event = 1")
    assert (settle.store / kept_as).read_text() == text
    assert sha256 == hashlib.sha256(text.encode()).hexdigest()
    first, second = (json.loads(path.read_text()) for path in sorted((settle.store / "log/events").iterdir()))
    assert second["event"]["previous_sha256"] == first["sha256"]


def test_a_large_source_is_compressed_and_comes_back_byte_for_byte(settle, tmp_path):
    rows = "".join(f"Süd {number},2013-06-12 01:00,{number}\r\n" for number in range(5000))
    (path := tmp_path / "meter.csv").write_bytes(content := f"location,hour_end,mwh\r\n{rows}".encode("utf-16"))
    settle("ingest", path)
    [(kept_as,)] = settle.sql("select kept_as from sources")
    kept = settle.store / kept_as
    assert kept.stat().st_size < len(content) / 5
    settle("files", 1, "--out", tmp_path / "back")
    assert (tmp_path / "back/meter.csv").read_bytes() == content
    settle("ingest", path)
    assert "1 event " in settle("verify").err
    path.write_text("my own work")
    assert "exists" in settle("files", 1, "--out", tmp_path, status=2).err
    kept.chmod(0o644)
    kept.write_bytes(kept.read_bytes()[:-1])
    assert kept.name in settle("verify", status=4).out
