"""The spec's five invariants, after every step of a seeded history of cash."""

import random
import shutil
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

import settlement
from tests.accounts.conftest import PARTIES, statement

RATES = "effective_from,annual_percent\n2006-07-01,20\n2006-10-01,20\n2007-01-01,20\n"


class BackOffice:
    """Acts at random. `bank` is what truly moved, by id, and `bounced` are the receipts that came back."""

    def __init__(self, store, ingest, seed):
        self.store, self.ingest, self.chance = store, ingest, random.Random(seed)
        self.today, self.bank, self.bounced, self.done = date(2006, 8, 1), {}, set(), Counter()
        ingest(participant_details=PARTIES, interest_rates=RATES)

    def view(self, show, **more):
        return settlement.list_accounts(self.today, show=show, store=self.store, **more).rows.to_pylist()

    def move(self, participant, amount, reverses=""):
        self.bank[f"B{len(self.bank):03d}"] = (participant, self.today, Decimal(amount), "", reverses)

    def send_statement(self):
        """Each statement overlaps the ones before it."""
        self.ingest(payments=statement(*(",".join(map(str, (name, *row))) for name, row in self.bank.items())))

    def debts(self):
        return [each for each in self.view("invoices", only_open=True) if each["open"] > 0]

    def invoice(self):
        parties, day = self.chance.sample("ABCD", 4), self.today
        rows = (
            f"{day}{one},{one},{day},{self.chance.randrange(1, 99999) / Decimal(100)},Power,participant,{other}\n"
            for one, other in (parties[:2], parties[2:])
        )
        self.ingest(
            manual_charges="charge_id,participant,charged_on,amount,reason,kind,other_participant\n" + "".join(rows)
        )
        return settlement.invoice(self.today, store=self.store).invoices

    def cancel(self):
        numbers = [each.invoice_number for each in self.invoice()]
        with suppress(settlement.UsageError):  # A default's cover settles an invoice at once.
            return settlement.cancel(numbers[0], numbers[-1], reason="Wrong", invoice_date=self.today, store=self.store)

    def receive(self):
        for each in (debts := self.debts()[-3:]):
            share = Decimal(self.chance.choice(["1", "0.4", "1.3"]))
            self.move(each["participant"], (each["open"] * share).quantize(Decimal("0.01")))
        return debts and not self.send_statement()

    def bounce(self):
        """The last receipt comes back before a run can pay it out."""
        if not self.receive():
            return False
        name, (participant, _, amount, *_) = [*self.bank.items()][-1]
        self.move(participant, -amount, name)
        self.bounced.add(name)
        return not self.send_statement()

    def refund(self):
        for each in (each for each in self.view("ageing") if each["unapplied"] and not each["credits"]):
            self.move(each["participant"], each["unapplied"])
            return not self.send_statement()
        return False

    def pay_out(self):
        if not (run := settlement.payout(self.today, record=True, store=self.store)).event:
            return None
        overdue = {each["participant"] for each in self.debts() if each["days_overdue"]}
        assert not overdue & {each["participant"] for each in run.rows.to_pylist() if each["amount"]}
        return run

    def confirm(self):
        for each in (outstanding := [each for each in self.view("runs") if each["state"] == "outstanding"]):
            self.move(each["participant"], each["amount"])
        return outstanding and not self.send_statement()

    def write_off(self):
        for each in self.debts()[:1]:
            against = self.chance.choice(["operator", "market"])
            return settlement.write_off(
                each["invoice_number"], against=against, reason="Lost", on=self.today, store=self.store
            )
        return False

    def close(self):
        with suppress(settlement.UsageError):  # August is the first month.
            return settlement.close(self.today.replace(day=1) - timedelta(1), store=self.store).is_new


@pytest.mark.long
def test_the_five_invariants_hold_after_every_step(settle, ingest):
    office, journal = BackOffice(settle.store, ingest, seed=0), Counter()
    kinds = ["invoice", "cancel", "receive", "bounce", "refund", "pay_out", "confirm", "write_off", "close"]
    steps = [*kinds, "invoice", "receive", "pay_out"]
    for step in ["invoice", *office.chance.sample(steps, len(steps)), "invoice", "receive", *kinds[3:]]:
        office.today += timedelta(office.chance.randint(1, 6))
        office.done[step] += bool(getattr(office, step)())
        rows, books = settlement.journal(store=settle.store).to_pylist(), Counter()
        assert journal <= (journal := Counter(map(str, rows)))
        for each in rows:
            books[each["account"]] += each["debit"] - each["credit"]
        runs, invoices, applied = office.view("runs"), office.view("invoices"), office.view("payments")
        assert books["cash"] == sum(row[2] for row in office.bank.values()) and books.total() == 0
        assert books["outstanding_payments"] == sum(each["amount"] for each in runs if each["state"] == "outstanding")
        unapplied = sum(each["left_over"] for each in office.view("cash"))
        assert books["receivable"] + books["payable"] == sum(each["open"] for each in invoices) - unapplied
        assert not office.bounced & {each["payment_id"] for each in applied}
        batch_of, in_hand = {each["invoice_number"]: each["invoice_date"] for each in invoices}, Counter()
        for each in applied:
            in_hand[batch_of[each["invoice_number"]]] += each["applied"] * (not each["how"].startswith("default"))
        assert min(in_hand.values(), default=0) >= 0
        # Unapplied cash is still in the bank. What the operator wrote off, it pays in itself.
        assert books["cash"] + books["outstanding_payments"] + books["written_off"] == unapplied + in_hand.total()
    assert len(+office.done) >= len(kinds) - 1, office.done
    shutil.rmtree(settle.store / ".cache")
    assert Counter(map(str, settlement.journal(store=settle.store).to_pylist())) == journal
    assert settlement.verify(replay=True, store=settle.store).passed
