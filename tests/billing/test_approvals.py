"""What needs a second person's approval, on the command line as in Airflow."""

import re

import pytest

import settlement
from settlement.in_airflow.scheduled import issue_invoices, prepare_invoices
from tests.support.market import meter_of_l, overrun

DAY = "2013-06-12"


@pytest.fixture
def approve(settle, monkeypatch):
    def approve(said, name="second", status=0):
        with monkeypatch.context() as patch:
            patch.setenv("SETTLEMENT_USER", name)
            return settle(
                "approve", re.search(r"(?:settle approve|adjustments of event) (\d+)", said)[1], status=status
            )

    monkeypatch.setenv("SETTLEMENT_USER", "First")
    return approve


@pytest.mark.long
def test_a_batch_is_prepared_and_a_second_name_issues_exactly_that(settle, ingest, approve):
    settle.configure("[invoices]\nrequire_approval = true\n")
    ingest(overrun())
    settle("run", DAY)
    first = settle("invoice", status=3).err
    assert settle.sql("from invoices") == [] and "another person" in approve(first, "first", status=2).err
    ingest(meter=meter_of_l(301))
    assert "no longer those of event" in approve(first, status=2).err
    settle("run", DAY)
    assert "no longer those of event" in approve(first, status=2).err
    prepared = settle("invoice", "--format", "csv", status=3)
    assert settle("invoice", status=3).err == prepared.err
    assert "approved by second" in approve(settle("status").err).err and "approve" not in settle("status").err
    issued = settle.sql("select participant, total from invoices order by all")
    assert issued == [(row["participant"], row["total"]) for row in prepared.rows] != []
    assert "already approved" in approve(prepared.err, "third", status=2).err


@pytest.mark.long
def test_a_grant_or_an_adjustment_above_its_limit_waits(settle, ingest, approve):
    settle.configure("[approvals]\ngrant_over = 20\nadjustment_over = 100\n")
    ingest(overrun().adjust("L", 60, hour=2).adjust("L", -60, hour=3))
    settle("run", DAY, status=3)
    said = settle("status").err
    settle("run", DAY, "--accept", "unapproved_adjustment", "--reason", "Mine", status=2)
    approve(said)
    settle("run", DAY)
    settle("dispute", "open", DAY, "G", "--ground", "beyond_control", "--note", "Storm")
    said = settle(
        "dispute", "grant", "D-0001", "--note", "Agreed", status=3
    ).err  # It is worth 40 less its 10 of uplift.
    assert settle.sql("select state from disputes") == [("open",)]
    approve(said)
    assert settle.sql("select state, decided_by from disputes") == [("granted", "second")]


def test_what_airflow_proposed_is_approved_only_there_and_only_as_it_was_shown(settle, ingest, approve, monkeypatch):
    settle.configure("[invoices]\nrequire_approval = true\nhold_stale = false\n")
    ingest(overrun())
    settle("run", DAY)
    with monkeypatch.context() as patch:
        patch.setenv("SETTLEMENT_USER", "schedule")
        patch.setenv("SETTLEMENT_JOB", "settlement_invoices/1")
        shown = prepare_invoices(None, (), False, store=settle.store)["proposal"]
    own = settle("invoice", status=3).err
    for said in (own, f"settle approve {shown}"):
        approve(said, "first", status=2)
    ingest(meter=meter_of_l(301))
    with pytest.raises(settlement.UsageError, match="no longer those"):
        issue_invoices(None, (), False, "settlement_invoices/1", shown, "second", store=settle.store)
    assert settle.sql("from invoices") == []


@pytest.mark.long
def test_retracting_a_large_adjustment_or_manual_charge_that_was_billed_waits_too(settle, ingest, approve):
    settle.configure("[approvals]\nadjustment_over = 100\n")
    ingest(adjustments=f"adjustment_id,location,hour_end,amount,reason\nA,L,{DAY} 02:00,500,A fee\n")
    approve("settle approve 3")
    settle("charge", "L_OWNER", "--amount", "500", "--against", "operator", "--reason", "A fee")
    approve("settle approve 5")
    settle("run", DAY)
    settle("invoice")
    billed = "select sum(amount) from invoice_lines where charge_type in ('adjustment', 'manual_charge')"
    settle("retract", 5, "--reason", "A favour")
    waiting = settle("invoice").err
    assert "event 9 needs a second approval" in waiting and settle.sql(billed) == [("1000.00",)]
    approve(waiting)
    settle("retract", 3, "--reason", "A favour")
    assert "unapproved_adjustment" in settle("run", DAY, status=3).err
    approve(settle("status").err)
    settle("run", DAY)
    settle("invoice")
    assert settle.sql(billed) == [("0.00",)]
