"""A file that the inbox refuses holds its days until it is mended or dismissed."""

import gzip
import shutil

import pytest

from settlement import UsageError
from tests.support.market import meter_of_l, overrun
from tests.support.nights import is_loud, of_kind

DAY, DUE = "2013-06-12", "2013-06-19"


def held(settle):
    return [row["operating_day"] for row in settle.table("status") if row["held_by"]]


@pytest.mark.long
def test_one_bad_cell_holds_the_day_and_the_mended_file_releases_it(nights, settle):
    schedules = overrun().write(nights.inbox) / "schedules.csv"
    good = schedules.read_text()
    schedules.write_text(good.replace(",300", ",n/a", 1))
    summary = nights(DUE)
    assert [(str(each.day), each.is_alarm) for each in of_kind("held", summary)] == [(DAY, True)]
    assert "blocked by refused_file" in settle("run", DAY, status=3).err
    assert settle.sql("select file, is_open, held_days from refusals") == [("schedules.csv", "true", DAY)]

    nights.send("schedules.csv", good)
    assert not is_loud(nights(DUE))
    assert settle.sql("select total from statements order by participant") == [("30.00",), ("-30.00",)]
    settle("verify")


@pytest.mark.parametrize(
    ("name", "text", "days"),
    [
        ("meter_20130615.csv", "<html>", ["2013-06-15"]),
        (
            "meter.csv",
            "location,hour_end,mwh\nL,2013-06-15 00:00,1\nL,2013-06-15 01:00,1\nL,201",
            ["2013-06-14", "2013-06-15"],
        ),
        ("export.csv", "unit,interval_end,reading\nL,2013-06-15 00:05,1\n", ["2013-06-15"]),
        (
            "instructions.csv",
            "instruction_id,start_time,end_time\nA,2013-06-14 23:00,2013-06-15 01:00",
            ["2013-06-14", "2013-06-15"],
        ),
        ("notes.docx", "x", [DAY]),
    ],
)
def test_it_holds_the_days_of_its_name_or_its_rows_or_else_those_that_are_due(nights, settle, name, text, days):
    overrun().write(nights.inbox)
    nights.send(name, text)
    nights.take(DUE)
    assert held(settle) == days


@pytest.mark.parametrize(
    ("name", "text", "is_released"),
    [
        pytest.param("a/meter.csv", meter_of_l(1), True, id="the corrected file"),
        pytest.param("meter_fixed.csv", meter_of_l(1), True, id="the same rows under another name"),
        pytest.param("a/meter.csv", meter_of_l(1, "2013-06-13"), False, id="the next day's file"),
        pytest.param("b/meter.csv", meter_of_l(1).replace("L,", "G,"), False, id="another sender's file"),
        pytest.param("a/meter.csv", meter_of_l("y"), False, id="a file that is still faulty"),
    ],
)
def test_only_a_file_that_stands_in_for_it_releases_the_day(nights, settle, name, text, is_released):
    nights.send("a/meter.csv", meter_of_l("x"))
    nights.take(DUE)
    nights.send(name, text)
    nights.take(DUE)
    assert held(settle) == ([] if is_released else [DAY])


@pytest.mark.long
def test_a_mended_correction_is_settled_the_next_night_and_retracting_it_holds_the_day_again(nights, settle, ingest):
    overrun().write(nights.inbox)
    nights(DUE)
    nights.send("meter.csv", meter_of_l("1OO"))
    nights.take(DUE)
    assert "held by the refused file meter.csv" in settle("invoice", "--dry-run").err
    assert f"That releases {DAY}" in ingest(meter=meter_of_l(100)).err
    assert of_kind("published", nights(DUE))[0].message.startswith(f"{DAY} version 2 (resettlement)")
    settle("retract", 4, "--reason", "Still wrong")
    assert held(settle) == [DAY]


@pytest.mark.long
def test_junk_is_dismissed_with_a_reason_and_until_then_other_days_are_warned(nights, settle):
    overrun().write(nights.inbox)
    nights.send("letter.pdf", "%PDF")
    nights.take("2013-06-13")
    assert "warning from refused_file" in settle("run", DAY).err
    assert "not the event" in settle("dismiss", 1, "--reason", "x", status=2).err
    for _ in range(2):
        assert "Event 4" in settle("dismiss", 2, "--reason", "A cover letter").err
    assert "refused_file" not in settle("run", DAY).err


def test_an_inbox_with_earlier_nights_does_not_start_a_second_log(nights, settle):
    nights.send("meter.csv", meter_of_l(1))
    nights.take(DUE)
    shutil.rmtree(settle.store)
    settle.store.mkdir()
    nights.send("meter.csv", meter_of_l(2))
    with pytest.raises(UsageError, match="Check that the store is mounted"):
        nights.take(DUE)
    assert list(settle.store.iterdir()) == []


@pytest.mark.long
def test_neither_the_older_file_nor_one_that_is_cut_short_releases_the_day(nights, settle, ingest):
    second_hour = f"L,{DAY} 02:00,5\n"
    ingest(meter=meter_of_l(1) + second_hour)
    nights.send("meter.csv", meter_of_l("x") + second_hour)
    nights.take(DUE)
    for text in (meter_of_l(1) + second_hour, meter_of_l(2)):
        assert "still holds its days" in ingest(meter=text).err
        assert held(settle) == [DAY]
    assert "is corrected" in ingest(meter=meter_of_l(2) + second_hour).err


def test_a_new_file_with_a_longer_name_does_not_make_the_older_file_a_replacement(nights, settle, tmp_path):
    folder = tmp_path / "by_hand"
    folder.mkdir()
    (folder / "meter.csv").write_text(meter_of_l(1))
    settle("ingest", folder)
    nights.send("meter.csv", meter_of_l("x"))
    nights.take(DUE)
    (folder / "meter.csv.gz").write_bytes(gzip.compress(meter_of_l(1, "2013-06-13").encode()))
    settle("ingest", folder)
    assert held(settle) == [DAY]


@pytest.mark.parametrize("text", ["", "location,participant,kind,price_node\nL2,NEWCO,lode,N\n"])
@pytest.mark.long
def test_standing_data_holds_every_day_that_is_not_published_yet(nights, settle, ingest, text):
    nights.send("locations_2013-06-19.csv", text)
    nights.take(DUE)
    ingest(overrun("2013-06-25"))
    assert "blocked by refused_file" in settle("run", "2013-06-25", status=3).err
    settle("dismiss", 1, "--reason", "Sent by mistake")
    settle("run", "2013-06-25")


@pytest.mark.parametrize(("day", "still_held"), [(DAY, []), ("2013-06-13", [DAY])])
def test_an_empty_file_is_not_mended_by_the_next_days(nights, settle, day, still_held):
    overrun().write(nights.inbox)
    nights.send("a/meter.csv", "")
    nights.take(DUE)
    nights.send("a/meter.csv", meter_of_l(1, day))
    nights.take(DUE)
    assert held(settle) == still_held


def test_a_commitments_offers_are_no_standing_data(nights, settle, ingest):
    nights.send("commitment_offers_2014-06-12.csv", "commitment_id,mw,price\nC1,10,abc\n")
    nights.take(DUE)
    ingest(overrun())
    assert held(settle) == ["2014-06-12"]
