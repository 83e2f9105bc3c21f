"""What a bank row is: section 1 of the spec, and `match`."""

import pytest

from tests.accounts.conftest import charges, columns, paid_out, payments, statement, still_open

UNPAID = {1: "600.00", 2: "400.00", 3: "-700.00", 4: "-300.00"}


def loose(settle):
    return columns(settle.table("accounts", "--show", "cash"), "payment_id", "state", "left_over")


def in_bank(settle, on="2006-12-31"):
    return dict(columns(settle.table("accounts", "--show", "bank", "--on", on), "item", "amount"))


@pytest.mark.parametrize(
    "returned",
    [statement("R,,2006-09-30,-600,,P1"), payments("R,A,2006-09-30,-600,1"), payments("R,A Power,2006-08-30,-600,")],
)
def test_a_receipt_that_came_back_opens_its_invoice_and_pays_no_creditor(batch, ingest, returned):
    ingest(payments=payments("P1,A,2006-08-16,600,1", "P2,B,2006-08-16,1000,2"))
    ingest(payments=returned)
    assert still_open(batch) == {1: "600.00", 3: "-700.00", 4: "-300.00"}
    assert paid_out(batch, "2006-10-02") == {3: "-280.00", 4: "-120.00"}
    cash = [row for row in batch.table("journal") if row["account"] == "cash" and row["participant"] == "A"]
    assert columns(cash, "payment_id", "debit", "credit") == [("P1", "600.00", "0.00"), ("R", "0.00", "600.00")]


def test_a_refunded_overpayment_pays_no_later_invoice(batch, ingest):
    ingest(payments=payments("P1,A,2006-08-16,700,1", "R,A,2006-08-18,-100,"), manual_charges=charges(A=50))
    batch("invoice", "--date", "2006-08-24")
    assert still_open(batch)[5] == "50.00" and loose(batch) == []


def test_an_unexplained_debit_is_kept_back_from_a_run_until_it_is_matched(collected, ingest):
    ingest(payments=payments("R,A,2006-09-15,-600,"))
    assert loose(collected) == [("R", "unmatched", "-600.00")]
    assert paid_out(collected, "2006-09-16") == {3: "-105.01", 4: "-45.00"}
    assert in_bank(collected)["of which in suspense"] == "-600.00"
    assert "would still be unmatched" in collected("match", "R", "--reverses", "P9", "--reason", "x", status=2).err
    assert "It returns P1 of A" in collected("match", "R", "--reverses", "P1", "--reason", "It bounced").err
    assert loose(collected) == [] and still_open(collected)[1] == "600.00"


def test_the_payer_follows_from_an_invoice_in_the_reference_a_legal_name_or_an_earlier_match(batch, ingest):
    rows = ("1,,2006-08-16,1,INV-000001", "2,,2006-08-16,2,2", "3,B POWER.,2006-08-16,4", "4,Holdco,2006-08-16,8")
    ingest(payments=statement(*rows))
    assert still_open(batch) == UNPAID | {1: "599.00", 2: "394.00"}
    batch("match", "4", "--participant", "A", "--reason", "Its parent")
    ingest(payments=statement("5,HOLDCO,2006-08-17,16"))
    assert still_open(batch)[1] == "575.00"


def test_a_movement_counts_once_however_it_is_reported(batch, ingest):
    batch("pay", "A", "--amount", "100", "--on", "2006-08-15")
    header, row = "participant,paid_on,amount\n", "A,2006-08-16,100\n"
    ingest(payments=header + row)
    ingest(payments=header + row * 2 + "B,2006-08-17,5\n")
    ingest(payments=payments("X,B,2006-08-17,5,"))
    assert still_open(batch) == UNPAID | {1: "400.00", 2: "395.00"}
    assert in_bank(batch)["cash in the books"] == "205.00"


def test_an_id_that_is_used_again_corrects_a_payment_but_cannot_replace_another(collected, ingest):
    assert "P1" in ingest(payments=payments("P1,B,2006-08-20,249.99,"), status=2).err
    ingest(payments=payments("P1,A,2006-08-16,500,1"))
    assert still_open(collected) == UNPAID | {1: "100.00", 2: "249.99"}


def test_a_correction_is_a_reversal_and_the_journal_can_be_fed_by_event(collected, ingest):
    before = collected.table("journal")
    last = max(int(row["event"]) for row in before)
    assert collected.table("journal", "--after", last) == []
    ingest(payments=payments("P1,A,2006-08-16,500,1"))
    new = collected.table("journal", "--after", last)
    assert sorted(columns(new, "account", "debit", "credit", "is_reversal")) == [
        ("cash", "0.00", "600.00", "true"),
        ("cash", "500.00", "0.00", "false"),
        ("receivable", "0.00", "500.00", "false"),
        ("receivable", "600.00", "0.00", "true"),
    ]
    assert sorted(map(str, collected.table("journal"))) == sorted(map(str, before + new))
