from decimal import Decimal

import pandas as pd
import pytest

import settlement
from tests.shadow.conftest import DAY, save, true_rows
from tests.support.market import overrun

pytestmark = pytest.mark.xdist_group("own bill")

RT, DA = "real_time_energy", "day_ahead_energy"


def found(result):
    return [(each.location, each.hour, each.cause, str(each.difference), each.detail) for each in result.findings]


def parts(result, document="statement"):
    return {each.state: str(each.their_amount) for each in result.parts if each.document == document}


def line(charge, amount, **more):
    return {"Operating Day": DAY, "Stage": "S7", "Location": "L", "Charge Type": charge, "Amount": amount} | more


def test_each_planted_error_is_named_with_its_worth_and_rounding_is_none(own):
    rows = true_rows("S53") | {
        key: row | {"Stage": "S53"} for key, row in true_rows().items() if key[:3] == ("L", RT, 2)
    }
    rows["G.NODE", RT, 10, 4] |= {"MW": 76, "Amount": 80}
    rows["G.NODE", DA, 18, None] |= {"Price": 25, "Amount": -2500}
    rows["again"] = rows["L", DA, 5, None]
    del rows["G.NODE", DA, 7, None]
    own.keep("statement.csv", rows)
    result = settlement.reconcile(store=own.store)
    assert found(result) == [
        ("G", 7, "missing line", "3000.00", "they have no such line"),
        ("L", 5, "double line", "3000.00", "their 05:00 row is repeated: 3,000.00"),
        ("G", 18, "price", "500.00", "their 18:00 price is 25, and ours 30: 500.00"),
        ("L", 2, "wrong stage", "-120.00", found(result)[3][-1]),
        ("G", 10, "meter", "100.00", "their 09:20 meter is 30 MW lower: 100.00"),
    ]
    assert found(result)[3][-1].startswith("it is the amount of our version 1 (S7); their 01:05 meter is 3 MW lower")
    # Twelve rows of 0.01 stand against our 0.08.
    assert result.net_difference == 3000 + 3000 + 500 - 120 + 100 + Decimal("0.04")
    assert sum(each.their_amount for each in result.parts) == sum(Decimal(row["Amount"]) for row in rows.values())


@pytest.mark.long
def test_an_intervals_row_that_is_missing_or_repeated_and_billed_quantities_in_mwh_are_named(own, tmp_path):
    rows = true_rows()
    for (_, charge, *_), row in rows.items():
        row["MW"] = f"{(Decimal(row['MW']) - 100) / 12:.4f}" if charge == RT else row["MW"]
    rows["G.NODE", RT, 3, 1] |= {"MW": 1, "Amount": -40}
    rows["again"] = rows["thrice"] = rows["G.NODE", RT, 10, 2]
    del rows["G.NODE", RT, 10, 12]
    assert found(settlement.reconcile(save(tmp_path / "theirs.csv", rows), store=own.store)) == [
        ("G", 3, "quantity", "-40.00", "their 02:05 quantity is 12 MW lower: -40.00"),
        ("G", 10, "double line", "-20.00", "their 09:10 row is repeated: -40.00; they have no row for 10:00: 20.00"),
    ]


@pytest.mark.long
def test_a_statement_meets_our_version_of_its_stage_and_their_changes_are_shown(own):
    own.keep("statement_1.csv", true_rows())
    assert "0 differences" in own("reconcile").err
    assert [row["difference"] for row in own.table("reconcile", "--version", 2, status=4)] == ["-120.00"]
    assert "has no version 3" in own("reconcile", "--version", 3, status=2).err
    own.keep("statement_2.csv", true_rows("S53"))
    own("reconcile")
    own("reconcile", "--stage", "s7")
    [change] = own.table("their-changes")
    assert [change[name] for name in ("location", "earlier_stage", "difference")] == ["L", "S7", "120.00"]
    assert change["detail"].startswith("01:05 quantity 100 to 103")


def test_a_late_file_in_a_participants_store_misses_no_deadline(two_stages):
    assert "version 2 moves" in two_stages.said and "deadline" not in two_stages.said


@pytest.mark.long
def test_a_large_amount_that_is_not_compared_is_accounted_for_and_fails_a_kept_statement(own, tmp_path):
    rows = [*true_rows().values(), line("uplift", 50000, HE=3), line(DA, 7, HE=1) | {"Operating Day": "2014-06-13"}]
    said = own("reconcile", path := save(tmp_path / "statement.csv", rows)).err
    assert "1 of their lines of uplift, for 50,000.00" in said and "no published version of 2014-06-13" in said
    own("reconcile", path, "--strict", status=4)
    own("ingest", path)
    assert "lines for 50,007.00 were not compared" in own("reconcile", status=4).err
    result = settlement.reconcile(strict=False, store=own.store)
    assert (parts(result), result.is_incomplete) == ({"matched": "-239.88", "not compared": "50007.00"}, False)


@pytest.mark.long
def test_an_opposite_sign_and_unknown_names_are_noticed_and_mapping_them_needs_no_new_ingest(own):
    names = {"L": "TOWN", RT: "RtAmt", "S7": "Initial"}
    rows = [
        {k: names.get(v, v) for k, v in row.items()} | {"Amount": -Decimal(row["Amount"])}
        for row in true_rows().values()
    ]
    own.keep("statement.csv", rows)
    said = own("reconcile", status=4).err
    assert all(each in said for each in ("no charge type 'RtAmt'", "no location 'TOWN'", "no stage 'Initial'"))
    own.configure(f'[reconcile]\nlocations.TOWN = "L"\ncharge_types.RtAmt = "{RT}"\nstages.Initial = "S7"\n')
    assert 'set positive = "credit"' in own("reconcile", status=4).err
    assert "Not claimed: 50 lines" in own("claim", "open").err
    own.configure('positive = "credit"\n')
    own("reconcile")


@pytest.mark.long
def test_daily_rows_hourly_sums_of_rounded_intervals_and_a_whole_participant_are_compared(own, tmp_path):
    rows = [line(DA, 0) | {"Location": None}, line(RT, "0.12", HE=12), line(RT, -240, HE=10) | {"Location": "G"}]
    assert found(settlement.reconcile(save(tmp_path / "a.csv", rows), store=own.store)) == []
    rows[0]["Amount"], rows[1]["Amount"] = 5, "0.13"
    assert [each[:4] for each in found(settlement.reconcile(save(tmp_path / "b.csv", rows), store=own.store))] == [
        (None, None, "amount", "5.00"),
        ("L", 12, "amount", "0.05"),
    ]


@pytest.mark.long
def test_a_carried_charge_is_held_against_its_own_recent_rate(own):
    own.configure('[reconcile]\ncarried = ["Fee"]\n')
    fees = [
        line("Fee", 900 if day == 12 else 200 + day) | {"Operating Day": f"2014-06-{day:02}"} for day in range(7, 13)
    ]
    own.keep("statement.csv", [*true_rows().values(), *fees])
    result = settlement.reconcile(store=own.store)
    assert found(result) == [
        (None, None, "rate", "691.00", "they bill 900.00, but its recent rate per day gives 209.00")
    ]
    assert parts(result) == {"matched": "-239.88", "carried": "1945.00"}


def invoiced(number, stage, day=DAY, **amounts):
    return [
        {"Invoice No": number, "Day": day, "Stage": stage, "Charge Type": k, "Amount": v} for k, v in amounts.items()
    ]


@pytest.mark.long
def test_an_invoice_is_held_against_their_statements_with_days_missing_or_billed_twice(own, tmp_path):
    def causes(path=None, **period):
        result = settlement.reconcile(path, strict=False, store=own.store, **period)
        return [(str(x.operating_day), x.cause, str(x.difference)) for x in result.findings if x.document == "invoice"]

    first = save(tmp_path / "first.csv", invoiced("A", "S7", real_time_energy="-239.88"))
    assert causes(first) == []  # Against our -239.92, for want of a statement.
    own.keep("statement_1.csv", [*true_rows().values(), line(DA, 7, HE=1) | {"Operating Day": "2014-06-13"}])
    own.keep("statement_2.csv", true_rows("S53"))
    assert causes(first, from_day=DAY, to_day="2014-06-14") == [("2014-06-13", "day not invoiced", "-7.00")]
    own.keep(
        "invoices_1.csv", invoiced("A", "S7", real_time_energy="-239.88") + invoiced("B", "S53", real_time_energy=150)
    )
    [finding] = settlement.reconcile(strict=False, store=own.store).findings
    assert (finding.cause, finding.detail) == ("invoice", "invoice B bills 150.00, but their statements give 120.00")
    own.keep(
        "invoices_2.csv", invoiced("B", "S53", real_time_energy=120) + invoiced("C", "S7", real_time_energy="-239.88")
    )
    assert causes() == [(DAY, "invoiced twice", "-239.88")]


@pytest.mark.long
def test_our_own_invoices_agree_with_our_lines(settle, ingest):
    ingest(overrun())
    settle("run", "2013-06-12")
    settle("invoice")
    ingest(overrun().set("telemetry", "G", mw=135))
    settle("run", "2013-06-12")
    settle("invoice")
    first, second = sorted((settle.store / "invoices").rglob("*G_OWNER.csv"))
    for path in (first, second):
        assert "Compared 2 lines of 1 day: 0 differences" in settle("reconcile", path).err
    second.write_text(second.read_text().replace(",20.00,", ",21.00,").replace(",15.00,", ",16.00,"))
    assert [row["difference"] for row in settle.table("reconcile", second, status=4)] == ["1.00"]


@pytest.mark.long
def test_a_table_is_compared_like_a_file_and_results_can_be_floats(own):
    rows = true_rows()
    rows["L", DA, 1, None]["Amount"] = "3000.1"
    frame = pd.DataFrame(rows.values()).astype({"MW": float, "Amount": float})
    result = settlement.reconcile(frame, store=own.store)
    assert [settlement.as_frame(result, floats=each)["difference"][0] for each in (False, True)] == [
        Decimal("0.10"),
        0.1,
    ]


@pytest.mark.long
def test_invoices_without_a_stage_or_a_number_are_all_kept_and_must_add_up_to_a_statement(own):
    def causes():
        return [(each.cause, str(each.difference)) for each in settlement.reconcile(store=own.store).findings]

    def unnumbered(amount):
        return [{"Day": DAY, "Charge Type": RT, "Amount": amount}]

    own.keep("statement.csv", [*true_rows().values(), *true_rows("S53").values()])
    own.keep("invoice.csv", unnumbered(120))
    assert causes() == [("invoice", "239.88")]
    own("retract", own.sql("select max(event) from events")[0][0], "--reason", "Not ours")
    own.keep("invoice.csv", unnumbered("-239.88"))
    assert f"changes {DAY} by 120.00, which no invoice has billed yet" in own("reconcile").err
    own.keep("invoice.csv", unnumbered(120))
    assert causes() == []
    own.keep("invoice_2.csv", invoiced("A", "S7", real_time_energy="-239.88"))
    assert causes() == [("invoiced twice", "-119.88")]  # They come to -359.76, and the first statement is the nearer.


@pytest.mark.long
def test_a_statement_sent_again_under_our_names_replaces_the_first_and_a_wrong_total_is_no_all_clear(own):
    own.keep("statement_1.csv", true_rows())
    again = [row | {"Location": row["Location"].removesuffix(".NODE")} for row in true_rows().values()]
    wrong = save(own.store.parent / "statement_2.csv", [*again, line("Total", "-139.88")])
    assert "is not the total of the rows" in own("ingest", wrong, status=2).err
    own.keep("statement_2.csv", again)
    assert "0 differences" in own("reconcile").err


@pytest.mark.long
def test_one_locations_daily_row_leaves_the_others_compared_by_the_hour(own, tmp_path):
    rows = {key: row for key, row in true_rows().items() if key[:2] != ("L", DA)} | {"daily": line(DA, 72000)}
    rows["G.NODE", DA, 1, None]["Amount"], rows["G.NODE", DA, 2, None]["Amount"] = -2500, -3500
    result = settlement.reconcile(save(tmp_path / "theirs.csv", rows), store=own.store)
    assert [each[:2] for each in found(result)] == [("G", 1), ("G", 2)]
