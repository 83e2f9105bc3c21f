"""Payment runs and write-offs: sections 2 and 4 of the spec."""

import csv
import re
import shutil
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

import settlement
from settlement.in_airflow.scheduled import ingest_inbox
from tests.accounts.conftest import PARTIES, charges, columns, paid_out, payments, statement, still_open
from tests.accounts.test_bank_rows import in_bank
from tests.accounts.test_cash import RATES

BANK = '[ingest]\ncurrency = "USD"\n[bank]\naccount_number = "9"\nrouting_number = "123456780"\n'
FIRST_RUN = {3: "-525.01", 4: "-225.00"}


def record(settle, on="2006-08-17"):
    return settlement.payout(on, record=True, store=settle.store)


def states(settle):
    return [row["state"] for row in settle.table("accounts", "--show", "runs")]


def test_a_short_payment_is_shared_by_the_creditors_and_the_rest_follows(collected):
    shown = collected("payout", "--on", "2006-08-17")
    assert "B has 249.99 open on invoice 2" in shown.err and "Bank of C" in shown.out
    assert paid_out(collected, "2006-08-17", "--record") == FIRST_RUN
    assert paid_out(collected, "2006-08-17", "--record") == {}
    assert "Give 2006-08-17 or a later day" in collected("payout", "--on", "2006-08-16", "--record", status=2).err
    collected("pay", "B", "--amount", "249.99", "--on", "2006-08-20")
    assert paid_out(collected, "2006-08-21") == {3: "-174.99", 4: "-75.00"}


def test_what_falls_to_an_overdue_participant_goes_to_its_creditors(settle, ingest):
    ingest(participant_details=PARTIES, manual_charges=charges(A=1000, D=-1000))
    settle("invoice", "--date", "2006-08-10")
    ingest(manual_charges=charges(C=800, A=-800), payments=payments("P1,C,2006-08-23,800,"))
    settle("invoice", "--date", "2006-08-17")
    assert paid_out(settle, "2006-08-24", "--record") == {2: "-800.00"}
    assert still_open(settle) == {1: "200.00", 2: "-200.00"}
    assert "2 events of the accounts" not in (said := settle("verify", "--replay").err) and "of the accounts" in said


@pytest.mark.parametrize(
    "rows", [("W1,C POWER,2006-08-18,-525.01", "W2,D POWER,2006-08-18,-225"), ("W1,,2006-08-18,-750.01",)]
)
def test_the_statement_confirms_a_run_and_pays_nothing_twice(collected, ingest, rows):
    record(collected)
    items = ("balance of the bank's rows", "outstanding payments", "cash in the books", "difference")
    assert [in_bank(collected)[each] for each in items] == ["750.01", "-750.01", "0.00", "0.00"]
    ingest(payments=statement(*rows))
    assert [in_bank(collected)[each] for each in items] == ["0.00"] * 4
    assert states(collected) == ["confirmed"] * 2
    assert still_open(collected) == {2: "249.99", 3: "-174.99", 4: "-75.00"}


def test_a_wire_that_came_back_is_paid_again(collected, ingest):
    record(collected)
    ingest(payments=statement("W1,C,2006-08-18,-525.01", "W2,D,2006-08-18,-225", "W3,,2006-08-19,225,,W2"))
    assert states(collected) == ["confirmed", "returned"]
    assert sum(map(float, paid_out(collected, "2006-08-20").values())) == -225


def test_the_files_for_the_bank_have_what_was_recorded(collected, ingest):
    collected.configure(BANK)
    ingest(participant_details=PARTIES.replace("C Power", "=C <&> Co"))
    run = record(collected)
    table, xml = map(Path, run.documents)
    assert columns(csv.DictReader(table.read_text().splitlines()), "amount_to_pay", "legal_name", "account_number") == [
        ("525.01", "'=C <&> Co", "002"),
        ("225.00", "D Power", "003"),
    ]
    root = ElementTree.fromstring(xml.read_bytes())

    def texts(path):
        return [each.text for each in root.findall(".//{*}" + path.replace("/", "/{*}"))]

    assert texts("InstdAmt") == ["525.01", "225.00"] and texts("CtrlSum") == ["750.01"] * 2
    assert texts("Cdtr/Nm") == ["=C <&> Co", "D Power"] and texts("CdtrAcct/Id/Othr/Id") == ["002", "003"]
    assert texts("MsgId") == [run.payment_run]


def test_a_mistyped_routing_number_gives_no_xml_file(collected, ingest):
    collected.configure(BANK)
    ingest(participant_details=PARTIES.replace("003,123456780", "003,123456789"))
    run = record(collected)
    assert len(run.documents) == 1 and "the details of D" in run.remarks[-1]


def test_a_run_is_voided_only_before_it_is_confirmed(collected, ingest):
    collected("payout", "--void", record(collected).payment_run, "--reason", "The bank rejected it")
    assert still_open(collected) == {2: "249.99", 3: "-700.00", 4: "-300.00"}
    again = record(collected).payment_run
    ingest(payments=statement("W2,D,2006-08-18,-225"))
    assert "cannot be voided" in collected("payout", "--void", again, "--reason", "Late", status=2).err


def test_a_payee_whose_bank_changed_is_left_out_until_that_is_confirmed(collected, ingest):
    record(collected)
    ingest(participant_details=PARTIES.replace(",002,", ",777,"), payments=payments("P3,B,2006-08-20,249.99,"))
    said = collected("payout", "--on", "2006-08-21").err
    assert paid_out(collected, "2006-08-21", "--record") == {4: "-75.00"}
    collected("approve", re.findall(r"settle approve (\d+)", said)[0])
    assert paid_out(collected, "2006-08-21") == {3: "-174.99"}


@pytest.mark.long
def test_with_approvals_one_person_changes_pays_writes_off_and_closes_nothing(collected, ingest, monkeypatch):
    def by_another(finished):
        [event] = set(re.findall(r"settle approve (\d+)", finished.err))
        collected("approve", event, status=2)
        with monkeypatch.context() as patch:
            patch.setenv("SETTLEMENT_USER", "second")
            return collected("approve", event)

    collected.configure("[invoices]\nrequire_approval = true\n[approvals]\nadjustment_over = 100\n")
    ingest(participant_details=PARTIES.replace(",002,", ",777,"))
    assert paid_out(collected, "2006-08-17") == {4: "-225.00"}
    by_another(collected("payout", "--on", "2006-08-17"))
    waiting = collected("payout", "--on", "2006-08-17", "--record", status=3)
    assert states(collected) == [] and not (collected.store / "payouts").exists()
    assert ".csv" in by_another(waiting).err and len(states(collected)) == 2
    waiting = collected("write-off", 2, "--against", "operator", "--reason", "Lost", "--on", "2006-08-18", status=3)
    assert 2 in still_open(collected)
    by_another(waiting)
    assert 2 not in still_open(collected)
    by_another(collected("close", "2006-08", status=3))
    ingest(manual_charges=charges(A=-101))
    waiting = collected("invoice", "--date", "2006-09-07")
    assert "above the limit" in waiting.err
    by_another(waiting)
    collected("invoice", "--date", "2006-09-07", status=3)


def test_a_run_is_not_approved_once_its_amounts_have_moved(collected, ingest, monkeypatch):
    collected.configure("[invoices]\nrequire_approval = true\n")
    proposal = record(collected).proposal
    ingest(payments=payments("P3,B,2006-08-17,1,"))
    monkeypatch.setenv("SETTLEMENT_USER", "second")
    assert collected("approve", proposal, status=None).status and states(collected) == []


def test_after_a_loss_no_run_is_recorded_until_a_person_has_said_what_was_sent(collected, tmp_path):
    backup = shutil.copytree(collected.store / "log", tmp_path / "backup")
    sent = shutil.copy(record(collected).documents[0], tmp_path)
    shutil.rmtree(collected.store / "log")
    shutil.copytree(backup, collected.store / "log")
    collected("declare-loss", "--reason", "Restored")
    assert "may already have been paid" in collected("payout", "--on", "2006-08-17", "--record", status=3).err
    collected("payout", "--sent", sent, "--reason", "The bank has it")
    assert paid_out(collected, "2006-08-18", "--record") == {}
    assert still_open(collected) == {2: "249.99", 3: "-174.99", 4: "-75.00"}


def test_a_default_is_shared_by_the_others_and_closes_its_batch(collected):
    record(collected)
    collected("write-off", 2, "--against", "market", "--reason", "Insolvent", "--on", "2006-08-18")
    billed = collected.table("invoice", "--date", "2006-08-24")
    assert columns(billed, "participant", "total") == [("A", "93.75"), ("C", "-65.62"), ("D", "-28.13")]
    shares = "select amount from invoice_lines where charge_type = 'default_share' order by participant"
    assert collected.sql(shares) == [("93.75",), ("109.37",), ("46.87",)]
    assert still_open(collected) == {5: "93.75", 6: "-65.62", 7: "-28.13"}
    assert paid_out(collected, "2006-08-25") == {} and collected.table("invoice", "--date", "2006-08-25") == []
    books = dict(columns(collected.table("journal", "--trial-balance"), "account", "balance"))
    assert (books["receivable"], books["payable"], books["total"]) == ("93.75", "-93.75", "0.00")


@pytest.mark.parametrize(("asked", "interest"), [((), []), (("--bill-interest",), ["959.35"])])
def test_a_wire_fee_is_paid_in_by_the_operator_and_the_interest_is_billed_if_asked(settle, ingest, asked, interest):
    ingest(participant_details=PARTIES, manual_charges=charges(A=100000, C=-100000), interest_rates=RATES)
    settle("invoice", "--date", "2006-08-10")
    ingest(payments=payments("P1,A,2006-09-30,99985,1"))
    settle("write-off", 1, "--against", "operator", "--reason", "A wire fee", "--on", "2006-09-30", *asked)
    assert paid_out(settle, "2006-09-30") == {2: "-100000.00"}
    assert [row["total"] for row in settle.table("invoice", "--date", "2006-10-05")][:1] == interest


def test_a_refused_statement_stops_a_run_a_write_off_and_a_close_until_it_is_dismissed(collected, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "payments_2006-08-17.csv").write_text(statement("R,A,2006-08-17,-600x,,P1"))
    collected.configure("[inbox]\nquiet_seconds = 0\n")
    ingest_inbox(inbox, datetime(2006, 8, 18, tzinfo=UTC), store=collected.store)
    for status, *words in (
        (3, "payout", "--on", "2006-08-18", "--record"),
        (3, "write-off", 2, "--against", "market", "--reason", "Lost", "--on", "2006-08-18"),
        (2, "close", "2006-08"),
    ):
        assert "payments_2006-08-17.csv was refused" in collected(*words, status=status).err
    assert states(collected) == [] and still_open(collected)[2] == "249.99"
    collected("dismiss", "payments_2006-08-17.csv", "--reason", "Another account's")
    assert paid_out(collected, "2006-08-18", "--record") == FIRST_RUN
