"""Payments, interest and exposure, with the spec's worked tables."""

from datetime import UTC, date, datetime

import pytest

from settlement.in_airflow.scheduled import ingest_inbox
from settlement.in_airflow.summary import summarise
from tests.accounts.conftest import PARTIES, charges, columns, payments
from tests.billing.test_invoices import text_of
from tests.support.market import overrun
from tests.support.nights import is_loud, of_kind

RATES = "effective_from,annual_percent\n2006-07-01,7.74\n2006-10-01,8.17\n"


@pytest.mark.long
def test_interest_runs_by_month_compounds_by_quarter_and_is_billed_once(settle, ingest):
    ingest(participant_details=PARTIES, manual_charges=charges(A=100000, C=-70000, D=-30000), interest_rates=RATES)
    settle("invoice", "--date", "2006-08-10")
    ingest(payments=payments("P1,A,2006-11-30,100000,1"))
    runs = settle.table("accounts", "--on", "2007-01-01", "--show", "interest")
    assert columns(runs, "days", "base", "monthly_rate", "interest") == [
        ("15", "100000.00", "0.0066", "319.35"),
        ("30", "100000.00", "0.0064", "640.00"),
        ("31", "100959.35", "0.0069", "696.62"),
        ("30", "100959.35", "0.0067", "676.43"),
    ]
    assert columns(settle.table("accounts", "--on", "2006-09-30"), "open", "interest")[0] == ("100000.00", "959.35")

    def billed(dated):
        return columns(settle.table("invoice", "--date", dated), "participant", "total")

    assert billed("2006-11-30") == [("A", "2332.40"), ("C", "-1632.68"), ("D", "-699.72")]
    assert billed("2006-12-01") == []
    shown = text_of(next(settle.store.glob("invoices/*/000004_A.pdf")))
    assert "Interest on invoice 000001" in shown and "31 of 31 8.17% 0.0069 100,959.35 696.62" in shown
    ingest(payments=payments("P1,A,2006-10-31,100000,1"))  # November's 676.43 was not due.
    assert billed("2006-12-02") == [("A", "-676.43"), ("C", "473.50"), ("D", "202.93")]
    assert "So did 3 events of the accounts" in settle("verify", "--replay").err


def test_a_quarter_that_has_ended_is_billed_on_an_open_invoice_and_one_without_a_rate_waits(settle, ingest):
    third = "effective_from,annual_percent\n2006-07-01,7.74\n"
    ingest(participant_details=PARTIES, manual_charges=charges(A=100000, C=-100000), interest_rates=third)
    settle("invoice", "--date", "2006-08-10")
    ingest(payments=payments("P1,C,2006-08-01,1,"))
    issued = settle("invoice", "--date", "2007-01-04", "--format", "csv")
    assert columns(issued.rows, "participant", "total") == [("A", "959.35"), ("C", "-959.35")]
    assert "has no rate for 2006 Q4" in issued.err and "has no rate for 2006 Q4" in settle("status").err
    assert "line 2" in ingest(interest_rates="effective_from,annual_percent\n2006-10-01,0.0817\n", status=2).err


def test_no_interest_is_billed_while_a_bank_file_stands_refused(settle, ingest, tmp_path):
    third = "effective_from,annual_percent\n2006-07-01,7.74\n"
    ingest(participant_details=PARTIES, manual_charges=charges(A=100000, C=-100000), interest_rates=third)
    settle("invoice", "--date", "2006-08-10")
    ingest(payments=payments("P1,C,2006-08-01,1,"))
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "payments.csv").write_text(payments("P2,A,2006-08-16,much,1"))
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    ingest_inbox(inbox, datetime(2006, 10, 2, tzinfo=UTC), store=settle.store)
    assert settle.table("invoice", "--date", "2006-10-05") == []
    settle("dismiss", "payments.csv", "--reason", "Another account's")
    assert [row["total"] for row in settle.table("invoice", "--date", "2006-10-05")] == ["959.35", "-959.35"]


def test_cash_that_fits_no_invoice_is_listed(batch, ingest):
    rows = ("P1,A,2006-08-16,700,", "P2,B,2006-08-16,5,1", "P3,C,2006-08-16,5,3", "P4,E Power,2006-08-16,5,")
    ingest(payments=payments(*rows, "P5,D,2006-08-16,-5,99"))
    assert columns(batch.table("accounts", "--show", "cash"), "payment_id", "state", "left_over") == [
        ("P1", "unapplied", "100.00"),
        *((name, "unmatched", "5.00") for name in ("P2", "P3", "P4")),
        ("P5", "unmatched", "-5.00"),
    ]
    ages = batch.table("accounts", "--on", "2006-09-16", "--show", "ageing")
    assert columns(ages, "days_31_60", "balance")[:2] == [("0.00", "-100.00"), ("400.00", "400.00")]


@pytest.mark.long
def test_a_payment_by_hand_is_checked_and_recorded_once(batch, ingest):
    pay = ("pay", "A", "--on", "2006-08-16", "--amount")
    for words, message in [
        ((*pay, "1,000"), "is written as"),
        ((*pay, "5", "--invoice", "2"), "not one of A's"),
        ((*pay, "-5", "--invoice", "1"), "has the sign of its invoice"),
        (("pay", "a", "--amount", "5"), "Did you mean A"),
        (("pay", "A", "--amount", "5", "--on", "2099-01-01"), "may be mistyped"),
    ]:
        assert message in batch(*words, status=2).err
    assert "250.00 goes to invoice 1, which has 350.00 open" in batch(*pay, "250").err
    assert "Nothing was added" in batch(*pay, "250.00").err
    batch(*pay, "250", "--id", "X")
    assert batch.sql("select sum(amount) from payments") == [("500.00",)]
    assert "X exists, with participant A" in batch(*pay, "25", "--id", "X", status=2).err
    batch(*pay, "25", "--id", "X", "--replace")
    assert batch.sql("select sum(amount) from payments") == [("275.00",)]


def test_an_invoice_number_is_a_whole_number_and_an_id_is_not_rounded(batch, ingest):
    for row in (
        "P,A,2006-08-16,6,INV-1",
        "P,A,2006-08-16,6,1.5",
        "P,A,2006-08-16,6,20060810001",
        "1.2E+15,A,2006-08-16,6,",
    ):
        assert "payments.csv, line 2" in ingest(payments=payments(row), status=2).err
    ingest(payments=payments("P,A,2006-08-16,6,Invoice 000001").replace(",invoice", ",Invoice Number"))
    assert batch.sql("select invoice from payments") == [("1",)]


@pytest.mark.long
def test_a_statement_of_account_has_the_name_of_its_date_and_a_running_balance(batch, ingest, tmp_path):
    ingest(
        payments=payments("=P1,B,2006-08-16,150.01,"),
        participant_details="participant,effective_from,legal_name\nB,2006-09-01,B <New> & Co\n",
    )
    for day in ("2006-08-31", "2006-09-01"):
        batch("accounts", "--participant", "B", "--on", day, "--out", tmp_path)
    assert "B Power owes Market operator: $249.99" in text_of(tmp_path / "B_2006-08-31.pdf")
    assert "B <New> & Co owes" in text_of(tmp_path / "B_2006-09-01.pdf")
    assert (tmp_path / "B_2006-09-01.csv").read_text().splitlines()[-1].endswith('"\'=P1",-150.01,249.99')


@pytest.mark.long
def test_exposure_adds_what_is_open_unbilled_and_likely_and_reaches_status_and_the_alert(billed_day, ingest):
    settle = billed_day
    assert "overdue" not in settle("status").err
    ingest(overrun("2013-06-13"), payments=payments("P1,G_OWNER,2013-06-21,10,"))
    settle("run", "2013-06-13")
    for limit, state in (
        ("388.89", "within limit"),
        ("388.88", "warning"),
        ("350", "warning"),
        ("349.99", "over limit"),
    ):
        ingest(credit_limits=f"participant,effective_from,amount\nG_OWNER,2013-01-01,{limit}\n")
        rows = settle.table("exposure", "--on", "2013-06-23")
        # 20.00 open, 30.00 not invoiced, and ten days of 30.00. A creditor's days count as 0.
        assert columns(rows, "exposure", "state") == [("350.00", state), ("-60.00", "no limit")]
    assert settle.states() == {"2013-06-12": "published", "2013-06-13": "published"}
    said = settle("status").err
    assert "G_OWNER owes 20.00 on invoice 1" in said and "above its limit of 349.99" in said
    summary = summarise([], "night", date(2013, 6, 27), store=settle.store)
    assert [(each.amount, each.is_alarm) for each in of_kind("unpaid", summary)] == [(20, True)]
    assert is_loud(of_kind("over limit", summary))


@pytest.mark.long
def test_a_refused_file_of_the_accounts_holds_no_day(billed_day, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    (inbox / "interest_rates_2013-06-12.csv").write_text("effective_from,annual_percent\n2013-04-01,high\n")
    billed_day.configure("[inbox]\nquiet_seconds = 0\n")
    ingest_inbox(inbox, datetime(2013, 6, 28, tzinfo=UTC), store=billed_day.store)
    assert "holds no day" in billed_day("status").err
    assert "so the accounts lack its rows" in billed_day("payout").err
