import json

import pytest

import settlement
from settlement.oversight.open_items import open_items
from settlement.store.store import Store
from tests.support.market import meter_of_l
from tests.support.shell import CONFIRMED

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


@pytest.mark.long
def test_worth_leaves_out_what_a_correction_or_an_earlier_waiver_changed(settle, ingest):
    for window in (("--end", "00:30"), ()):
        settle("dispute", "grant", dispute(settle, "beyond_control", *window), "--note", "Storm")
    ingest(meter="location,hour_end,mwh\nG,2013-06-12 09:00,50\n")
    settle("run", DAY, *CONFIRMED)
    assert [worth(settle, each)[:2] for each in ("D-0001", "D-0002")] == [("15.00", "actual")] * 2


@pytest.mark.long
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


@pytest.mark.long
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


@pytest.mark.long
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
        (("open", DAY, "G", "--ground", "data", "--charge-type", "tax"), "The charge types of"),
        (("open", DAY, "G", "--ground", "data", "--amount", "1.005"), "at most 2 decimals"),
        (("open", DAY, "G", "--ground", "data", "--attach", "absent.pdf"), "cannot be attached"),
        (("grant", "D-0009"), "no dispute"),
    ],
)
def test_a_wrong_request_is_refused(settle, words, message):
    assert message in settle("dispute", *words, "--note", "x", status=2).err


@pytest.mark.long
def test_a_mistaken_grant_is_reversed_billed_back_and_granted_again_in_part(settle):
    dispute(settle)
    assert "worth 30.00" in settle("dispute", "grant", "1", "--note", "Oops").err
    settle("run", DAY)
    for _ in range(2):
        assert "bills 30.00 back" in settle("dispute", "reverse", "1", "--note", "Too much").err
    assert settle.states() == {DAY: "stale"}
    settle("run", DAY)
    assert settle.sql("select total from statements where participant = 'G_OWNER' order by version") == [
        ("30.00",),
        ("0.00",),
        ("30.00",),
    ]
    assert worth(settle, "1") == ("0.00", "actual", {})
    assert {row["cause"] for row in settle.table("diff", DAY, "--by-cause")} == {"dispute D-0001 reversed"}

    assert "worth 7.50" in settle("dispute", "grant", "1", "--start", "00:45", "--end", "02:00", "--note", "Part").err
    assert "after its deadline of 2014-05-08" in settle("run", DAY).err
    assert worth(settle, "1")[:2] == ("7.50", "actual")
    assert settle.sql("select state, minute(granted_start) from disputes") == [("granted", "45")]
    assert "4 versions replayed" in settle("verify", "--replay").err


@pytest.mark.long
def test_a_claim_keeps_its_evidence_and_can_be_withdrawn(settle, tmp_path):
    (evidence := tmp_path / "trace <1>.csv").write_text("proof")
    dispute(settle, "data", "--charge-type", "uplift", "--amount", "12.5", "--attach", evidence)
    evidence.unlink()
    [(kept,)] = settle.sql("select attachments from disputes")
    assert (settle.store / kept).read_text() == "proof"
    dispute(settle, "data", location="L")
    settle("dispute", "withdraw", "1")
    assert "final" in settle("dispute", "grant", "1", "--note", "x", status=2).err
    [row] = settle.table("dispute", "list", "--state", "withdrawn")
    assert (row["claimed_amount"], row["attachments"], row["worth"]) == ("12.50", "trace <1>.csv", "0.00")
    assert [row["dispute_id"] for row in settle.table("dispute", "list", "--participant", "L_OWNER")] == ["D-0002"]
    assert "no decision" in settle("dispute", "letter", "2", status=2).err
    assert "no decision" in settle("dispute", "reverse", "2", "--note", "x", status=2).err
    assert (
        "within the window" in settle("dispute", "grant", "2", "--end", "2013-06-13 01:00", "--note", "x", status=2).err
    )


def test_opening_says_at_once_what_stands_in_the_way(settle):
    words = ("--ground", "trip", "--start", "23:00", "--end", "2013-06-13 02:00", "--note", "x")
    said = settle("dispute", "open", DAY, "G", *words).err
    for part in ("cut at midnight", "could not be granted", "would change nothing", "after its deadline of 2013-09-10"):
        assert part in said


@pytest.mark.long
def test_a_dispute_of_the_final_statement_has_30_days_and_must_be_over_2000_dollars(settle):
    settle("run", DAY, "--stage", "S120")
    for amount in ("2000", "2000.01"):
        dispute(settle, "data", "--amount", amount)
    small, large = settlement.list_disputes(store=settle.store)
    assert (small.file_by - small.opened_at.date()).days in (29, 30)  # Midnight may pass during the test.
    late = "past the last day for a resettlement, 2014-05-08"
    assert "not over the $2,000" in small.missed_deadlines[0] and large.missed_deadlines == (late,)


def test_a_deadline_is_judged_by_the_day_on_which_the_dispute_was_received(settle):
    for received in ("2013-09-10", "2013-09-11"):
        dispute(settle, "data", "--received", received)
    late = [
        any("2013-09-10" in x for x in each.missed_deadlines) for each in settlement.list_disputes(store=settle.store)
    ]
    assert late == [False, True]


def test_a_second_dispute_of_the_same_time_names_the_first(settle):
    dispute(settle, "trip", "--end", "00:30")
    again = ("dispute", "open", DAY, "G", "--ground", "data", "--note", "Again", "--start")
    assert "overlaps" not in settle(*again, "00:30").err
    assert "overlaps that of D-0001, which is open" in settle(*again, "00:25").err


@pytest.mark.long
def test_a_granted_data_dispute_needs_attention_until_its_day_is_corrected(settle, ingest):
    def kinds():
        store = Store.open(settle.store)
        return [need.kind for need in open_items(store)]

    dispute(settle, "data", location="L")
    settle("dispute", "grant", "1", "--note", "x")
    assert "uncorrected" in kinds()
    ingest(meter=meter_of_l(100))
    settle("run", "2013-06-12")
    assert "uncorrected" not in kinds()
