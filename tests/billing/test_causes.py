"""In the worked day G pays 40.00 for the first hour, and the uplift returns a quarter of any charge to it."""

import openpyxl
import pytest
from pypdf import PdfReader

import settlement
from tests.support.market import Market, meter_of_l
from tests.support.shell import CONFIRMED

DAY = "2013-06-12"


def by_cause(settle, *words):
    return [tuple(row.values()) for row in settle.table("diff", DAY, *words, "--by-cause")]


def grant(settle, location="G", ground="beyond_control", **window):
    opened = settlement.open_dispute(DAY, location, ground=ground, note="x", store=settle.store, **window)
    return settlement.grant_dispute(opened.dispute_id, note="Agreed", store=settle.store).dispute_id


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


@pytest.mark.long
def test_a_winner_that_still_has_to_pay_is_told_why_and_nothing_of_the_other_party(settle, ingest, tmp_path):
    settle("invoice", "--date", "2013-06-20")
    grant(settle)
    # L took 100 MWh, not 300, so it sells 200 at $40. G bears half of that 8,000.00.
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    meter, waiver = "ingest, event 6: meter.csv", "dispute D-0001 granted"
    assert by_cause(settle) == [
        ("L_OWNER", meter, "imbalance_energy", "-8000.00"),
        ("G_OWNER", meter, "uplift", "4000.00"),
        ("L_OWNER", meter, "uplift", "4000.00"),
        ("G_OWNER", waiver, "uninstructed_deviation", "-40.00"),
        ("L_OWNER", waiver, "uplift", "30.00"),
        ("G_OWNER", waiver, "uplift", "10.00"),
    ]
    assert {row[0] for row in by_cause(settle, "--participant", "G_OWNER")} == {"G_OWNER"}
    assert [row["difference"] for row in settle.table("diff", DAY, "--location", "L")] == ["-8000.00", "4030.00"]
    assert [row["cause"] for row in settle.table("diff", DAY, "--causes", "--participant", "G_OWNER")] == ["dispute"]
    assert "Did you mean G_OWNER" in settle("diff", DAY, "--participant", "g_owner", status=2).err

    ours, theirs = (
        text_of(each.documents[-1]) for each in settlement.invoice("2013-06-27", store=settle.store).invoices
    )
    others = "Other participants' corrections and disputes, in one sum"
    assert f"Billed before (version 1) 30.00 Your dispute D-0001 (G) -30.00 {others} 4,000.00" in ours
    assert "Total for the day (version 2) 4,000.00 Change for this day, due from you 3,970.00" in ours
    assert f"Corrections to your own data -4,000.00 {others} 30.00" in theirs
    assert "D-0001" not in theirs and "L_OWNER" not in ours and "meter.csv" not in ours

    page = settlement.report(DAY, participant="G_OWNER", store=settle.store).read_text()
    assert "Your dispute D-0001 (G)" in page and "on invoice 000003" in page and "L_OWNER" not in page
    [book] = settlement.statements(DAY, participant="G_OWNER", store=settle.store)
    cells = {row[0]: row[1] for row in openpyxl.load_workbook(book)["Summary"].iter_rows(values_only=True)}
    assert (cells["Your dispute D-0001 (G)"], cells[others]) == (-30, 4000)

    letter = text_of(settle("dispute", "letter", "1", "--out", tmp_path / "letter.pdf").out.strip())
    for part in ("granted. It is worth: $30.00", "Agreed", "00:05 CDT 100.000 130.000 10.000 waived", "invoice 000003"):
        assert part in letter

    # A damaged cache is passed over.
    answers = list(settle.store.glob(".cache/*/*"))
    assert answers
    for path in answers:
        path.write_bytes(path.read_bytes()[:-9])
    assert len(by_cause(settle)) == 6


@pytest.mark.long
def test_rules_come_first_then_parameters_then_the_log(settle, ingest):
    ingest(prices=f"node,interval_end,price\nN,{DAY} 00:05,160\n")
    fee = "select location, hour_end, 4.00 as amount from location_hours where location = 'G' and hour(hour_end) = 5"
    settle.add_rules({"sql/eis/charges/fee.sql": fee})
    settle.configure("[tariff]\ndeviation.lower_rate = 0.2\n")
    settle("run", DAY)
    # Doubling the rate adds 40.00, and then the hour's price goes from 40 to 50.
    assert [row[1:] for row in by_cause(settle, "--location", "G") if row[2] != "uplift"] == [
        ("parameters: deviation.lower_rate 0.1 to 0.2", "uninstructed_deviation", "40.00"),
        ("ingest, event 3: prices.csv", "uninstructed_deviation", "20.00"),
        ("rules", "fee", "4.00"),
    ]
    said = text_of(settlement.invoice(store=settle.store).invoices[0].documents[-1])
    assert "Billed before 0.00 Version 1, not billed before 30.00" in said
    assert "market-wide data 15.00 Changes to the rules or their parameters 33.00" in said


@pytest.mark.long
def test_an_ingest_that_needs_the_next_is_applied_with_it_and_one_that_was_undone_is_no_cause(settle, ingest):
    ingest(meter=meter_of_l(90_000))
    ingest(
        locations="location,participant,kind,price_node\nM,NEW,load,ELSEWHERE\n",
        schedules=meter_of_l(5).replace("L,", "M,"),
    )
    grant(settle)
    ingest(Market().load("L", 300).load("M", 0, participant="NEW").set("meter", "M", mwh=400))
    settle("retract", 3, "--reason", "Mistake")
    settle("run", DAY)
    rows = by_cause(settle)
    assert {row[1] for row in rows} == {
        "dispute D-0001 granted",
        "ingest, event 4: locations.csv, schedules.csv; ingest, event 7: locations.csv, meter.csv, schedules.csv",
    }
    assert str(settlement.show_dispute("1", store=settle.store).worth.amount) == "30.00"


@pytest.mark.long
def test_causes_past_the_limit_are_grouped_and_a_dispute_among_them_keeps_its_worth(settle, ingest, monkeypatch):
    for module in ("runs.causes", "reports.diff"):
        monkeypatch.setattr(f"settlement.{module}.MAX_CAUSES", 1)
    for mwh in (301, 303, 306):
        ingest(meter=f"location,hour_end,mwh\nL,{DAY} 09:00,{mwh}\n")
    grant(settle)
    settle("run", DAY)
    shown = settle("diff", DAY, "--by-cause", "--format", "csv")
    assert "last 3 causes are grouped" in shown.err
    assert [(row["cause"], row["difference"]) for row in shown.rows if row["charge_type"] == "imbalance_energy"] == [
        ("3 more causes, grouped, up to event 7", "200.00"),
        ("ingest, event 3: meter.csv", "40.00"),
    ]
    assert str(settlement.show_dispute("1", store=settle.store).worth.amount) == "30.00"


@pytest.mark.long
def test_two_data_disputes_of_one_hour_claim_no_cent_twice_nor_another_partys_correction(settle, ingest):
    def worths():
        return [(row["worth"], row["worth_is"]) for row in settle.table("dispute", "list")]

    for end in ("01:00", "00:30"):
        grant(settle, "L", "data", end=end)
    # G sells 200 MWh more, and L bears half of that, but this is not the correction that L waits for.
    ingest(meter=meter_of_l(300).replace("L,", "G,"))
    settle("run", DAY, *CONFIRMED)
    assert worths() == [("", "unknown")] * 2
    # L sells 200 MWh too. Its uplift goes from half of 7,960.00 to a quarter of 15,960.00.
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    assert worths() == [("7990.00", "actual"), ("0.00", "actual")]
    assert {row[1] for row in by_cause(settle, "--location", "L")} == {"ingest, event 9: meter.csv (dispute D-0001)"}
    assert "Imbalance energy 0.00 -8,000.00" in text_of(settlement.dispute_letter("1", store=settle.store))


def gains(settle):
    return [(str(each.worth.amount), each.worth.status) for each in settlement.list_disputes(store=settle.store)]


@pytest.mark.long
def test_a_data_dispute_has_no_share_that_another_partys_rows_in_the_same_file_moved(settle, ingest):
    grant(settle, "G", "data", end="01:00")
    ingest(meter=f"{meter_of_l(100)}G,{DAY} 01:00,101\n")
    settle("run", DAY)
    assert gains(settle) == [("40.00", "actual")]


@pytest.mark.long
def test_a_data_dispute_ends_with_its_correction_and_keeps_it_even_if_it_is_reversed(settle, ingest):
    grant(settle, "L", "data")
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    grant(settle, "L", "data", start="00:30", end="09:00")
    # L sells 100 MWh at $40 in hour 9, and bears two thirds of that.
    ingest(meter=f"location,hour_end,mwh\nL,{DAY} 09:00,200\n")
    settle("run", DAY)
    settle("dispute", "reverse", "1", "--note", "x")
    assert gains(settle) == [("3990.00", "actual"), ("1333.33", "actual")]
    assert {row[1] for row in by_cause(settle, "--location", "L")} == {"ingest, event 9: meter.csv (dispute D-0002)"}


@pytest.mark.long
def test_a_price_corrected_first_does_not_close_a_dispute_to_its_meters_correction(settle, ingest):
    grant(settle, "L", "data")
    ingest(prices=f"node,interval_end,price\nN,{DAY} 00:05,40.12\n")
    settle("run", DAY)
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    assert sum("(dispute D-0001)" in row[1] for row in by_cause(settle, "--location", "L") if "meter.csv" in row[1]) > 0


@pytest.mark.long
def test_a_letter_has_no_line_of_a_locations_new_owner(settle, ingest):
    grant(settle, "L", "data")
    ingest(meter=meter_of_l(100), locations="location,participant,kind,price_node\nL,NEWCO,load,N\n")
    settle("run", DAY, *CONFIRMED)
    assert "8,000.00" not in text_of(settlement.dispute_letter("1", store=settle.store))


@pytest.mark.long
def test_a_retracted_correction_counts_against_its_dispute_which_then_awaits_another(settle, ingest):
    grant(settle, "L", "data")
    assert "worth" not in text_of(settlement.dispute_letter("1", store=settle.store))
    ingest(meter=meter_of_l(200))
    settle("run", DAY)
    settle("retract", 5, "--reason", "The wrong meter")
    settle("run", DAY)
    assert gains(settle) == [("None", "unknown")]
    given, taken_back = settlement.show_dispute("1", store=settle.store).worth.by_version.values()
    assert given == -taken_back != 0
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    assert gains(settle) == [("3990.00", "actual")]


@pytest.mark.long
def test_a_waiver_that_replaces_another_has_its_worth_though_no_version_is_published(settle):
    grant(settle)
    settle("run", DAY)
    settle("dispute", "reverse", "1", "--note", "x")
    grant(settle)
    settle("run", DAY)
    assert gains(settle) == [("0.00", "actual"), ("30.00", "actual")]
    assert "other changes cancelled that" in text_of(settlement.dispute_letter("2", store=settle.store))


@pytest.mark.long
def test_the_right_correction_may_come_before_the_wrong_one_is_retracted(settle, ingest):
    grant(settle, "L", "data")
    ingest(meter=meter_of_l(200))
    settle("run", DAY)
    ingest(meter=meter_of_l(100))
    settle("retract", 5, "--reason", "The wrong meter")
    settle("run", DAY)
    assert gains(settle) == [("3990.00", "actual")]
