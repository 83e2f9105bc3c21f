import json

import pytest

from tests.support.market import meter_of_l

DAY = "2013-06-12"


def dispute(settle, ground="beyond_control", *window, location="G"):
    return settle("dispute", "open", DAY, location, "--ground", ground, *window, "--note", "Not our fault").out.strip()


def worth(settle, dispute_id):
    [shown] = json.loads(settle("dispute", "show", dispute_id, "--format", "json").out)
    return shown["worth"], shown["worth_is"], shown["changes"]


def test_a_granted_waiver_takes_effect_on_the_next_run_and_the_uplift_moves_with_it(settle):
    assert dispute(settle, "trip", "--start", "00:00", "--end", f"{DAY}T00:30-05:00") == "D-0001"
    changes = {"uninstructed_deviation": "-20.00", "uplift": "5.00"}
    assert worth(settle, "D-0001") == ("15.00", "estimated", changes)
    assert settle.states() == {DAY: "published"}

    settle("dispute", "grant", "D-0001", "--note", "Logged")
    assert settle.table("status")[0]["changed"] == "D-0001"
    assert settle.sql("select max(amount) from charges") == [("40.00",)]

    settle("run", DAY)
    assert settle.sql("select amount from charges order by all") == [("-15.00",), ("-5.00",), ("20.00",)]
    assert settle.sql("select count(*) from interval_deviations where exemption = 'waived'") == [("6",)]
    assert worth(settle, "D-0001") == ("15.00", "actual", changes)
    assert [(row["cause"], row["subject"]) for row in settle.table("diff", DAY, "--causes")] == [
        ("dispute", "D-0001 G trip")
    ]
    assert settle.sql("select state, decision_note from disputes") == [("granted", "Logged")]


def test_worth_leaves_out_what_a_correction_or_an_earlier_waiver_changed(settle, ingest):
    for window in (("--end", "00:30"), ()):
        settle("dispute", "grant", dispute(settle, "beyond_control", *window), "--note", "Storm")
    ingest(meter="location,hour_end,mwh\nG,2013-06-12 09:00,50\n")
    settle("run", DAY)
    assert [worth(settle, each)[:2] for each in ("D-0001", "D-0002")] == [("15.00", "actual")] * 2


def test_a_denied_dispute_changes_nothing_and_a_decision_is_final(settle):
    dispute_id = dispute(settle)
    settle("dispute", "deny", dispute_id, "--note", "No")
    assert "final" in settle("dispute", "grant", dispute_id, "--note", "Yes", status=2).err
    assert settle.table("run", DAY)[0]["outcome"] == "unchanged"
    assert worth(settle, dispute_id) == ("0.00", "actual", {})
    assert [row["state"] for row in settle.table("dispute", "list")] == ["denied"]


@pytest.mark.parametrize(("ground", "window"), [("derate", ()), ("trip", ("--start", "00:30"))])
def test_a_trip_or_derate_needs_its_log_entry(settle, ground, window):
    assert "4.1(e)" in settle("dispute", "grant", dispute(settle, ground, *window), "--note", "x", status=2).err
    assert settle.sql("select state from disputes") == [("open",)]


def test_a_data_dispute_waives_nothing_and_is_met_by_a_correction(settle, ingest):
    settle("dispute", "grant", dispute(settle, "data"), "--note", "Agreed")
    assert settle.table("run", DAY)[0]["outcome"] == "unchanged"
    dispute_id = dispute(settle, "data", location="L")
    settle("dispute", "grant", dispute_id, "--note", "Agreed")
    settle("run", DAY, "--stage", "S53")  # A rerun before the correction does not close the matter.
    ingest(meter=meter_of_l(100))
    # L sells 200 MWh at $40, and bears half of the 7,960.00 that this leaves to the uplift.
    changes = {"imbalance_energy": "-8000.00", "uplift": "4010.00"}
    assert worth(settle, dispute_id) == ("3990.00", "estimated", changes)
    settle("run", DAY)
    assert worth(settle, dispute_id) == ("3990.00", "actual", changes)


def test_repeating_a_command_records_nothing_more(settle):
    assert dispute(settle) == dispute(settle)
    for _ in range(2):
        settle("dispute", "grant", "1", "--note", "Storm")
    assert settle.sql("select count(*) from events") == [("4",)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("open", "2013-06-13", "G", "--ground", "data"), "no published statement"),
        (("open", DAY, "O'Brien", "--ground", "data"), "has no location"),
        (("open", DAY, "G", "--ground", "weather"), "The grounds are"),
        (("open", DAY, "G", "--ground", "data", "--start", "2013-06-14 01:00"), "overlap"),
        (("open", DAY, "G", "--ground", "data", "--start", "noon"), "is not a time"),
        (("grant", "D-0009"), "no dispute"),
    ],
)
def test_a_wrong_request_is_refused(settle, words, message):
    assert message in settle("dispute", *words, "--note", "x", status=2).err
