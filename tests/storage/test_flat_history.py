import re
from collections import Counter
from unittest import mock

import pytest

from settlement.store import records
from settlement.store.bucket_log import open_log
from settlement.store.index import Index
from settlement.store.log import INDEX, Log
from settlement.store.settings import locate_store
from settlement.store.storage.bucket import Bucket, in_parallel
from settlement.store.storage.local_copy import files_in
from tests.support.console import client_of
from tests.support.long_history import repeat_day
from tests.support.market import meter_of_l, overrun
from tests.support.shell import Shell

DAY, NEXT_DAY = "2013-06-12", "2013-06-13"


@pytest.fixture
def model(settle, ingest):
    ingest(overrun())
    settle("run", DAY)
    settle("invoice", "--date", "2013-06-20")
    return settle


def upload(store, address):
    bucket, files = Bucket(address), files_in(store.root)
    in_parallel(lambda key: bucket.put_if_absent(key, files[key].read_bytes()), (x for x in files if "head" not in x))
    open_log(locate_store(address)).mark_delivered(store.history().head)
    Shell(address)("status")


def requests_of_a_night(address, inputs):
    shell, counts = Shell(address), Counter()
    for name, command in {
        "status on a new machine": lambda: shell("status"),
        "ingest": lambda: shell("ingest", inputs),
        "run": lambda: shell("run", NEXT_DAY),
        "invoice": lambda: shell("invoice", "--date", "2013-06-27"),
        "status": lambda: shell("status"),
        "page": lambda: client_of(address).get(f"/days/{NEXT_DAY}/lines").raise_for_status(),
    }.items():
        with mock.patch.object(Bucket, "_ask", autospec=True, side_effect=Bucket._ask) as ask:
            command()
        counts[name] = ask.call_count
    return counts


@pytest.mark.bucket
def test_commands_make_no_more_requests_after_1000_days_than_after_30(model, remote, machine, tmp_path):
    inputs, counts = overrun(NEXT_DAY).write(tmp_path / "next"), {}
    for days in (30, 1000):
        upload(repeat_day(model.store, tmp_path / str(days), days), address := f"{remote.address}/{days}")
        machine(f"new-after-{days}")
        counts[days] = requests_of_a_night(address, inputs)
    assert all(0 < counts[1000][name] <= count for name, count in counts[30].items()), counts


def test_a_night_decodes_no_more_records_after_200_days_than_after_60(model, tmp_path):
    inputs, decoded = overrun(NEXT_DAY).write(tmp_path / "next"), {}
    for days in (60, 200):
        store = repeat_day(model.store, tmp_path / str(days), days)
        for folder in store.history().folders.values():
            (store.root / folder).mkdir(parents=True)
        (shell := Shell(store.root))("status")
        with mock.patch.object(records, "decode", side_effect=records.decode) as decode:
            shell("ingest", inputs)
            shell("run", NEXT_DAY)
        decoded[days] = decode.call_count
    assert 0 < decoded[200] <= decoded[60]


def test_the_saved_index_spares_the_records_and_counts_only_if_it_is_of_this_chain(model, tmp_path, monkeypatch):
    monkeypatch.setattr("settlement.store.log.EVENTS_APART", 2)
    other = model.copy_to(tmp_path / "other")
    for shell, mwh in ((model, 1), (other, 2)):
        (tmp_path / "meter.csv").write_text(meter_of_l(mwh))
        shell("ingest", tmp_path / "meter.csv")
    log, read, saved = Log(model.store), [], (model.store / INDEX).read_bytes()
    monkeypatch.setattr(log, "_record", lambda number, get=log._record: read.append(number) or get(number))
    assert (log.read().head, read) == (4, [])
    for content in ((other.store / INDEX).read_bytes(), b"junk", b"", saved.replace(b"published", b"unchanged")):
        (model.store / INDEX).write_bytes(content)
        assert Log(model.store).read().index.is_like(log.read().index)
        assert INDEX in model("verify", status=4).out
        model("rebuild")
    model("verify")


def test_verify_finds_an_index_that_was_edited_and_sealed_again(model):
    index = Log(model.store).read().index
    index.rows("delete from billed_runs")
    (model.store / INDEX).write_bytes(index.saved())
    assert Index.restored(index.saved()).head == 3
    assert INDEX in model("verify", status=4).out


@pytest.mark.long
def test_verify_goes_on_from_the_last_event_that_passed(model, ingest):
    model("verify")
    assert "1 version replayed" in model("verify", "--replay", "--resume").err
    ingest(meter=meter_of_l(290))
    model("run", DAY)
    said = model("verify", "--replay", "--resume").err
    assert "up to 3 passed before" in said and re.search("2 events and .* 1 version replayed", said)
    ingest(meter=meter_of_l(291))
    newest = max((model.store / "log/data/meter").rglob("*.parquet"), key=lambda path: path.stat().st_mtime_ns)
    newest.unlink()
    assert newest.name in model("verify", "--resume", status=4).out
