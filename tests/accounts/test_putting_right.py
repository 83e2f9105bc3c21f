"""Cancelling, setting off, manual charges and closing a month."""

import re
from datetime import date
from decimal import Decimal
from unittest.mock import patch

import pytest
from pypdf import PdfReader

import settlement
from settlement.accounts.rules import AccountRules, todays_rules
from settlement.billing.batches import bill
from settlement.store.settings import Settings
from settlement.store.store import Store
from tests.accounts.conftest import charges, columns, payments
from tests.billing.test_invoices import text_of
from tests.support.market import meter_of_l, overrun
from tests.support.shell import CONFIRMED, contents

DAY = "2013-06-12"


def billed(settle, dated, *more):
    return columns(settle.table("invoice", "--date", dated, *more), "invoice_number", "participant", "total")


def correct(settle, ingest):
    """G_OWNER's day goes from 30.00 to -1,965.00."""
    ingest(meter=meter_of_l(700))
    settle("run", DAY, *CONFIRMED)


def pdf_of(settle, number):
    return text_of(next(settle.store.glob(f"invoices/*/{number:06d}_*.pdf")))


@pytest.mark.long
def test_a_cancelled_batch_is_reversed_by_credit_notes_and_billed_again(billed_day, ingest):
    settle, cancel = billed_day, ("--reason", "A wrong meter", "--date", "2013-06-21")
    first = contents(settle.store / "invoices")
    assert "cancelled whole. That of 2013-06-20 is 1-2" in settle("cancel", "1", *cancel, status=2).err
    notes = settle.table("cancel", "1-2", *cancel)
    assert columns(notes, "invoice_number", "total") == [("3", "-30.00"), ("4", "30.00")]
    assert "This cancels invoice 000002" in pdf_of(settle, 4) and "A wrong meter" in pdf_of(settle, 4)
    assert "already cancelled" in settle("cancel", "1-2", *cancel, status=2).err
    assert "is a credit note" in settle("cancel", "3-4", *cancel, status=2).err
    correct(settle, ingest)
    assert "cancelled only on 2013-06-21" in settle("invoice", "--date", "2013-06-20", status=2).err
    assert billed(settle, "2013-06-22") == [("5", "G_OWNER", "-1965.00"), ("6", "L_OWNER", "1965.00")]
    settle("pay", "G_OWNER", "--amount", "-1965", "--on", "2013-06-26")
    assert [row["open"] for row in settle.table("accounts")] == [*["0.00"] * 5, "1965.00"]
    assert [row["open"] for row in settle.table("accounts", "--on", "2013-06-20")] == ["30.00", "-30.00"]
    assert "Only an unpaid batch" in settle("cancel", "5-6", "--reason", "Again", status=2).err
    assert first.items() <= contents(settle.store / "invoices").items()
    assert settle.sql("select cancelled_by from invoices where invoice_number = 1") == [("3",)]


@pytest.mark.long
def test_cancelling_needs_the_second_name_that_invoices_need(batch):
    batch.configure("[invoices]\nrequire_approval = true\n")
    assert "settle approve 3" in batch("cancel", "1-4", "--reason", "Wrong", status=3).err
    assert len(batch.table("accounts")) == 4
    with patch.dict("os.environ", SETTLEMENT_USER="second"):
        batch("approve", 3)
    assert {row["state"] for row in batch.table("accounts")} == {"cancelled", "credit note"}


@pytest.mark.long
def test_a_resettlement_cites_the_invoice_that_it_corrects(billed_day, ingest):
    correct(billed_day, ingest)
    billed(billed_day, "2013-06-21")
    assert billed_day.sql("select distinct invoice_number, cites_invoice from invoice_lines order by all") == [
        *(("1", ""), ("2", ""), ("3", "1"), ("4", "2"))
    ]
    assert "Corrects Invoice 000001" in pdf_of(billed_day, 3)


@pytest.mark.long
def test_a_set_off_brings_no_cash_to_pay_out(batch, ingest):
    ingest(manual_charges=charges(A=-590, C=590))
    batch("invoice", "--date", "2006-08-11")
    pairs = batch.table("set-off", "A", "--reason", "5 corrects 1", "--on", "2006-08-12")
    assert [tuple(row.values()) for row in pairs] == [("1", "5", "590.00")]
    ingest(payments=payments("P1,A,2006-08-16,10,", "P2,B,2006-08-16,400,"))
    # 410.00 came in. The other 590.00 waits for C to pay invoice 6, or to set it off.
    assert [row["amount"] for row in batch.table("payout", "--on", "2006-08-16")] == ["-287.00", "-123.00"]
    batch("set-off", "C", "--reason", "6 corrects 3", "--on", "2006-08-17")
    assert [row["amount"] for row in batch.table("payout", "--on", "2006-08-17")] == ["-110.00", "-300.00"]


@pytest.mark.long
def test_a_manual_charge_costs_its_amount_whoever_takes_the_other_side(billed_day, ingest):
    settle, charge = billed_day, ("charge", "G_OWNER", "--on", "2013-06-21", "--reason", "A <meter> test", "--against")
    settle(*charge, "operator", "--amount", "500", "--id", "FEE")
    settle(*charge, "participant", "--other", "L_OWNER", "--amount", "-40")
    settle(*charge, "allocation", "--day", DAY, "--amount", "3")
    assert "cannot be billed yet" in settle(*charge, "allocation", "--day", "2013-06-13", "--amount", "7").err
    assert billed(settle, "2013-06-20") == []
    assert billed(settle, "2013-06-21") == [("3", "G_OWNER", "463.00"), ("4", "L_OWNER", "37.00")]
    assert "Manual charge: A <meter> test" in pdf_of(settle, 3)
    ingest(manual_charges="charge_id,deleted\nFEE,true\n")
    assert billed(settle, "2013-06-22") == [("5", "G_OWNER", "-500.00")]
    assert "Withdrawn: A <meter> test 000003" in pdf_of(settle, 5)


@pytest.mark.long
def test_an_owner_by_mistake_is_remarked_on_and_gets_no_invoice(billed_day, ingest):
    settle = billed_day
    said = ingest(locations="location,participant,kind,price_node\nL,L_0WNER,load,N\n").err
    assert "'L_0WNER' is a participant that the store does not know" in said
    [(event,)] = settle.sql("select max(event) from sources")
    settle("run", DAY, *CONFIRMED)
    settle("retract", event, "--reason", "Mistyped")
    settle("run", DAY, *CONFIRMED)
    assert settle.table("status")[0]["versions_not_invoiced"] == "2; 3"
    assert billed(settle, "2013-06-27") == []
    assert settle.table("status")[0]["versions_not_invoiced"] == ""


@pytest.mark.long
def test_a_closed_month_never_changes_and_what_changes_later_is_a_prior_period_adjustment(billed_day, ingest):
    settle = billed_day
    for day in ("2013-06-28", "2013-07-01"):
        ingest(overrun(day))
        settle("run", day)
    assert billed(settle, "2013-07-04", "--through", "2013-06-11") == []

    def closed(month):
        rows = [row for row in settle.table("close", month, "--reason", "Made up") if row["participant"] == "L_OWNER"]
        return columns(rows, "invoiced", "not_invoiced", "estimate_amount", "prior_period", "booked", "accrued")

    assert "No day of 2013-05" in settle("close", "2013-05", status=2).err
    assert "has not ended" in settle("close", "2099-01", status=2).err
    # Every day is -30.00. Of June's 19 from the 12th, one is invoiced, one is published and 17 are estimated.
    assert "17 days of it would be estimated" in settle("close", "2013-06", status=2).err
    june = [("-30.00", "-30.00", "-510.00", "0.00", "-570.00", "-540.00")]
    assert closed("2013-06") == june
    journal = settle.table("journal", "--to", "2013-06-30")
    assert ("accrual", "accrued", "540.00") in columns(journal, "entry", "account", "credit")
    correct(settle, ingest)
    settle("pay", "G_OWNER", "--amount", "30", "--on", "2013-06-26")
    assert billed(settle, "2013-07-04", "--through", "2013-06-12")[1] == ("4", "L_OWNER", "1995.00")
    assert (closed("2013-06"), settle.table("journal", "--to", "2013-06-30")) == (june, journal)
    july = settle.table("journal", "--from", "2013-07-01")
    assert ("payment", "2013-06-26", "2013-07-01") in columns(july, "entry", "entry_date", "booked_on")
    assert ("reversal", "accrued", "540.00") in columns(july, "entry", "account", "debit")
    assert "2013-07 is still open" in settle("close", "2013-08", status=2).err
    # The 12th rose by 1,995.00, and with it the 15 estimates that rest on it alone, and by half the 2 after the 28th.
    assert sum(Decimal(row[3]) for row in closed("2013-07")) == 17 * 1995
    assert settle.table("journal", "--trial-balance")[-1]["balance"] == "0.00"
    settle("verify", "--replay")


@pytest.mark.long
def test_a_replay_finds_a_close_or_a_batch_that_the_log_does_not_give(billed_day):
    billed_day("charge", "G_OWNER", "--amount", "5", "--against", "operator", "--reason", "A fee", "--on", "2013-06-21")
    billed(billed_day, "2013-06-21")
    billed_day("close", "2013-06", "--reason", "Made up")
    models = todays_rules().models
    wrong = {
        "month_figures": f"select * replace (booked + 1 as booked) from ({models['month_figures']})",
        "other_lines": "from manual_lines where false",
    }
    other_rules = AccountRules(macros=todays_rules().macros, models=models | wrong)
    with patch("settlement.oversight.replays.rules_of", return_value=other_rules):
        found = billed_day("verify", "--replay", status=4).out
    assert "its figures are not those" in found and "its interest and manual charges are not those" in found


@pytest.mark.parametrize(
    ("feed", "words"),
    [("manual_charges", ("charge", "A", "--against", "operator", "--reason", "A test")), ("payments", ("pay", "A"))],
)
def test_an_entry_typed_again_on_a_later_day_is_recorded_only_with_its_date(batch, monkeypatch, feed, words):
    count = f"select count(*) from {feed} where amount = 7"
    for day, status in ((20, 0), (21, 2)):
        monkeypatch.setattr(Settings, "today", date(2006, 8, day))
        batch(*words, "--amount", "7", status=status)
    assert batch.sql(count) == [("1",)]
    batch(*words, "--amount", "7", "--on", "2006-08-21")
    assert batch.sql(count) == [("2",)]


def test_text_that_is_longer_than_a_page_is_printed_whole(batch, tmp_path):
    text = "\n".join(f"Line {number}" for number in range(1, 151))
    batch("charge", "A", "--amount", "7", "--against", "operator", "--reason", text, "--on", "2006-08-11")
    batch("pay", "A", "--amount", "1", "--reference", text, "--on", "2006-08-11")
    [invoice] = settlement.invoice("2006-08-12", store=batch.store).invoices
    for path in (invoice.documents[1], settlement.account_statement("A", tmp_path / "out", store=batch.store)[1]):
        printed = "\n".join(page.extract_text() for page in PdfReader(path).pages)
        assert re.findall(r"Line \d+", printed) == text.splitlines()


def test_a_batch_and_a_cancellation_both_wait_and_the_loser_of_two_approvals_is_told_so(batch, monkeypatch):
    batch.configure("[invoices]\nrequire_approval = true\n")
    batch("charge", "A", "--amount", "7", "--against", "operator", "--reason", "A test")
    waiting = [
        settlement.cancel(1, 4, reason="Wrong", store=batch.store).proposal,
        settlement.invoice(store=batch.store).proposal,
    ]
    assert re.findall(r"settle approve (\d+)", batch("status").err) == list(map(str, waiting))
    monkeypatch.setenv("SETTLEMENT_USER", "second")
    earlier = Store(batch.store).history()
    batch("approve", waiting[1])
    with pytest.raises(settlement.UsageError, match="already approved"):
        bill(Store(batch.store), None, (), approved_by="third", proposal=earlier.event(waiting[1]))
    assert settlement.approve(waiting[0], store=batch.store).invoices
    assert "settle approve" not in batch("status").err


@pytest.mark.long
def test_an_invoice_after_a_cancellation_cites_the_cancelled_one_and_has_net_lines(billed_day, ingest):
    billed_day("cancel", "1-2", "--reason", "A wrong meter", "--date", "2013-06-21")
    correct(billed_day, ingest)
    billed(billed_day, "2013-06-22")
    lines = "select distinct version, cites_invoice, sum(amount) over () from invoice_lines where invoice_number = 6"
    assert billed_day.sql(lines) == [("2", "2", "1965.00")]
    assert "Invoice 000002, which was cancelled" in pdf_of(billed_day, 6)


def test_an_estimate_and_an_exposure_follow_a_load_that_was_sold(billed_day, ingest):
    ingest(locations="location,participant,kind,price_node,effective_from\nL,BUYER,load,N,2013-06-21\n")
    rows = billed_day.table("close", "2013-06", "--dry-run")
    # Each day is -30.00: 8 more for the seller, and 10 for the buyer.
    assert {("L_OWNER", "-240.00"), ("BUYER", "-300.00")} <= set(columns(rows, "participant", "estimate_amount"))
    ingest(locations="location,participant,kind,price_node,effective_from\nG,BUYER,resource,N,2013-06-15\n")
    exposures = dict(columns(billed_day.table("exposure", "--on", "2013-06-20"), "participant", "exposure"))
    assert (exposures["G_OWNER"], exposures["BUYER"]) == ("90.00", "180.00")


def test_the_list_of_events_names_a_manual_charge(batch):
    batch("charge", "A", "--amount", "1234.5", "--against", "operator", "--reason", "A test")
    assert "A 1,234.50" in batch.sql("select summary from events order by event desc")[0][0]
