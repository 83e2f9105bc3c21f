"""Seeded histories of invoices, payments, corrections, cancellations and closes, against slow models."""

import random
from calendar import monthrange
from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import groupby
from pathlib import Path

import pytest

import settlement
from settlement.accounts.ledger import Ledger
from settlement.common.database import select_rows
from settlement.rules.fields import select_records
from settlement.store.history import History
from settlement.store.store import Store
from tests.accounts.conftest import payments
from tests.support.market import meter_of_l, overrun
from tests.support.shell import CONFIRMED

START, DAY = date(2013, 5, 1), timedelta(1)
RATES = {date(2013, month, 1): Decimal("3.25") for month in (4, 7)}
RATES |= {date(2013, month, day): Decimal("7.5") for month, day in ((7, 10), (7, 20), (10, 1))}

_AS_TRANSFERS = """
    select *, row_number() over (order by paid_on, payment_id) as transfer, amount as reported_amount from payments
"""
_NO_FIXED_SETTLEMENTS = """
    select invoice_number, participant, batch, 0 as event, '' as how, '' as payment_id, due_date as paid_on,
        total as applied from issued where false
"""


def apply_day_by_day(invoices, paid, until):
    """Section 1 of the spec, done the slow way. Returns what went to each invoice, by payment and day."""
    left = {each["invoice_number"]: each["total"] for each in invoices}
    rest, applied = {each["payment_id"]: each["amount"] for each in paid}, []

    def fits(payment, invoice):
        return payment["participant"] == invoice["participant"] and payment["amount"] * invoice["total"] > 0

    def move(payment, invoice, day):
        if amount := min(rest[payment["payment_id"]], left[invoice["invoice_number"]], key=abs):
            rest[payment["payment_id"]] -= amount
            left[invoice["invoice_number"]] -= amount
            applied.append((payment["payment_id"], invoice["invoice_number"], day, amount))

    named = {each["invoice_number"]: each for each in invoices}
    paid = sorted(paid, key=lambda each: (each["paid_on"], each["payment_id"]))
    for day in (START + offset * DAY for offset in range((until - START).days + 1)):
        for payment in (each for each in paid if each["paid_on"] <= day):
            if payment["invoice"] and payment["paid_on"] == day:
                move(payment, named[payment["invoice"]], max(day, named[payment["invoice"]]["invoice_date"]))
            for invoice in sorted(invoices, key=lambda each: (each["due_date"], each["invoice_number"])):
                if fits(payment, invoice) and invoice["invoice_date"] <= day:
                    move(payment, invoice, day)
    return sorted(each for each in applied if each[2] <= until)


def interest_day_by_day(invoice, applied, until):
    """Section 3, likewise."""
    own = [(day, amount) for _, number, day, amount in applied if number == invoice["invoice_number"]]
    days = []
    for day in (invoice["due_date"] + offset * DAY for offset in range(1, (until - invoice["due_date"]).days + 1)):
        if (unpaid := invoice["total"] - sum(amount for paid_on, amount in own if paid_on < day)) > 0:
            days.append((day.month, unpaid, RATES[max(each for each in RATES if each <= day)]))
    by_quarter = Counter()
    for (month, unpaid, percent), run in groupby(days):
        quarter, length = (month - 1) // 3, monthrange(2013, month)[1]
        base = unpaid + sum(amount for earlier, amount in by_quarter.items() if earlier < quarter)
        rate = (percent * length / 36500).quantize(Decimal("0.0001"), ROUND_HALF_UP)
        by_quarter[quarter] += (base * rate * len([*run]) / length).quantize(Decimal("0.01"), ROUND_HALF_UP)
    return by_quarter.total()


def test_payments_and_interest_come_out_as_they_do_day_by_day():
    chance, invoices, paid, until = random.Random(26), [], [], date(2013, 10, 15)

    def amount():
        return Decimal(chance.choice([10000, 10000, 20000, -10000, chance.randrange(-99999, 999999) or 1])) / 100

    for participant in map(str, range(40)):
        first = len(invoices) + 1
        for _ in range(6):
            dated = START + chance.randrange(0, 180, 10) * DAY
            invoice = {"invoice_number": len(invoices) + 1, "participant": participant, "total": amount()}
            invoices.append(invoice | {"invoice_date": dated, "due_date": dated + chance.randrange(30) * DAY})
        for _ in range(7):
            payment = {"payment_id": f"{chance.random():.9f}", "participant": participant, "amount": amount()}
            fitting = [
                each["invoice_number"] for each in invoices[first - 1 :] if each["total"] * payment["amount"] > 0
            ]
            named = chance.choice([None, *fitting[:1], *fitting[-1:]])
            paid.append(payment | {"paid_on": START + chance.randrange(0, 180, 5) * DAY, "invoice": named})
    nothing = dict.fromkeys(("cancels", "cancelled_by", "cancelled_on", "reference")) | {"batch": 1}
    with Ledger(History(Path()), until) as ledger:
        for table, rows in (("issued", invoices), ("paid", paid)):
            names, filled = " ".join(rows[0] | nothing), [each | nothing for each in rows]
            ledger.provide(table, select_records(names, filled, batch="INT", cancelled_on="DATE"))
        ledger.provide("payments", f"from paid where paid_on <= '{until}'")
        ledger.provide("fixed_settlements", _NO_FIXED_SETTLEMENTS)
        ledger.provide("transfers", _AS_TRANSFERS)
        ledger.provide(
            "interest_rates", select_rows({"effective_from": "DATE", "annual_percent": "DECIMAL(7,4)"}, RATES.items())
        )
        query = (
            "select payment_id, invoice_number, applied_on, applied from applications join transfers using (transfer)"
        )
        applied = sorted(ledger.query(query).fetchall())
        interest = dict(ledger.query("select invoice_number, sum(interest) from interest_runs group by all").fetchall())
    assert len(applied) > 150 and applied == apply_day_by_day(invoices, paid, until)
    expected = {each["invoice_number"]: interest_day_by_day(each, applied, until) for each in invoices}
    assert {key: value for key, value in interest.items() if value} == {
        key: each for key, each in expected.items() if each
    }


@pytest.mark.long
def test_each_cent_is_booked_once(settle, ingest):
    chance, store, today = random.Random(1), settle.store, date(2013, 6, 29)
    days, closed, done = ["2013-06-28"], {}, Counter()
    ingest(overrun(days[0]), interest_rates="effective_from,annual_percent\n2013-07-01,20\n2013-10-01,20\n")
    settle("run", days[0])

    def rows(query):
        return settlement.sql(query, store=store).to_pylist()

    def publish():
        days.append(str(today - DAY))
        ingest(overrun(days[-1]))
        settle("run", days[-1], *CONFIRMED)

    def correct():
        day = chance.choice(days)
        ingest(meter=meter_of_l(chance.randrange(100, 900)).replace("2013-06-12", day))
        settle("run", day, *CONFIRMED)

    def invoice():
        return settlement.invoice(today, store=store).invoices

    def pay():
        for each in settlement.list_accounts(today, only_open=True, store=store).rows.to_pylist():
            if each["open"] > 0 and chance.random() < 0.7:
                part = (each["open"] * Decimal(chance.choice(["1", "1", "0.4", "1.1"]))).quantize(Decimal("0.01"))
                named = chance.choice(["", each["invoice_number"]])
                ingest(
                    payments=payments(f"{today}-{each['invoice_number']},{each['participant']},{today},{part},{named}")
                )

    def cancel():
        correct()
        numbers = [each.invoice_number for each in invoice()]
        settlement.cancel(numbers[0], numbers[-1], reason="Wrong", invoice_date=today, store=store)

    def set_off():
        return not settle(
            "set-off", chance.choice(["G_OWNER", "L_OWNER"]), "--reason", "Asked", "--on", today, status=None
        ).status

    def close_ended_months():
        for month in (each for each in range(6, today.month) if each not in closed):
            end = date(2013, month + 1, 1) - DAY
            closed[month] = (
                settlement.close(end, reason="Made up", store=store).figures,
                settlement.journal(None, end, store=store),
            )
            check_booked_once(end)

    def check_booked_once(end):
        # An estimate stands in for each day that was never published.
        with Ledger(Store.open(store).history(), end) as ledger:
            estimated = ledger.query("from estimated_lines").rows()
        others = (
            f"from invoice_lines join invoices using (invoice_number) where version is null and invoice_date <= '{end}'"
        )
        expected, booked, earned = Counter(), Counter(), Counter()
        for each in (*rows(f"from charges where operating_day <= '{end}'"), *rows(others), *estimated):
            expected[each["participant"], each["charge_type"]] += each["amount"]
        for each in rows("from closed_months"):
            booked[each["participant"], each["charge_type"]] += each["booked"]
        for each in settlement.journal(None, end, store=store).to_pylist():
            if each["charge_type"]:
                earned[each["participant"], each["charge_type"]] += each["credit"] - each["debit"]
        assert expected == booked == earned

    steps = [publish, correct, correct, invoice, invoice, invoice, pay, pay, pay, cancel, set_off, set_off]
    for step in chance.sample(steps, len(steps)):
        today += chance.randint(4, 9) * DAY
        step()
        done["payouts"] += bool(settlement.payout(today, record=True, store=store).event)
        close_ended_months()
    invoice()

    assert done["payouts"] and len(closed) >= 2
    for month, (figures, journal) in closed.items():
        end = date(2013, month + 1, 1) - DAY
        assert settlement.close(end, store=store).figures.to_pylist() == figures.to_pylist()
        assert settlement.journal(None, end, store=store) == journal
    owed = defaultdict(Decimal)
    for table, sign in (("charges", 1), ("invoice_lines where version is null", 1), ("payments", -1)):
        for each in rows(f"from {table}"):
            owed[each["participant"]] += sign * each["amount"]
    for each in settlement.list_accounts(today, show="runs", store=store).rows.to_pylist():
        owed[each["participant"]] -= each["amount"]
    ages = settlement.list_accounts(today, show="ageing", store=store).rows.to_pylist()
    assert {each["participant"]: each["balance"] for each in ages} == owed
    assert settlement.journal(trial_balance=True, store=store)["balance"][-1].as_py() == 0
    assert settlement.verify(replay=True, store=store).passed
