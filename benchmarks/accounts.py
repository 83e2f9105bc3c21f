"""Five years of weekly invoices to 300 participants, nearly all paid: what it costs to ask what is open."""

import random
import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from unittest.mock import patch

import settlement
from benchmarks.measure import KEPT, ROUNDS, Figure, ratio, seconds, settle
from settlement.intake.made_rows import ingest_rows
from settlement.store.events import Document, Invoice, Invoicing, new_id
from settlement.store.store import Store

PARTICIPANTS, WEEKS, FIRST_BATCH = 300, 260, date(2020, 1, 2)
KEPT_ACCOUNTS = KEPT / "five-years-of-invoices"


def _issue(store: Store, dated: date, totals: list[Decimal]) -> Invoicing:
    """The record is as `invoice` writes it. Its documents are a line each, since 78,000 real ones take an hour."""
    invoices, first = [], store.history().last_invoice_number + 1
    with store.pending_files() as pending:
        for number, total in enumerate(totals, first):
            kept = {
                each: pending.keep_as_is("documents", f"{number}{each}".encode(), each) for each in (".csv", ".pdf")
            }
            documents = tuple(Document(**dict(file), name=f"{number:06d}{each}") for each, file in kept.items())
            invoices.append(
                Invoice(invoice_number=number, participant=f"MP_{number - first}", total=total, documents=documents)
            )
        dates = {"invoice_date": dated, "due_date": dated + timedelta(6)}
        draft = Invoicing(run_id=new_id(), invoices=tuple(invoices), files=(), **dates)
        return store.log.append(lambda _: draft, pending)


def _make(root: Path) -> Path:
    """Half of the payments name their invoice. One in 50 is late, and one in 200 comes in two parts."""
    store, chance = Store.open(settlement.init(root)), random.Random(26)
    rates = [{"effective_from": date(2020 + n // 4, n % 4 * 3 + 1, 1), "annual_percent": 3 + n / 4} for n in range(32)]
    ingest_rows(store, {"interest_rates.csv": rates}, lambda _: True)
    for week in range(WEEKS):
        totals = [Decimal(chance.randrange(1, 10**8) * (-1) ** each) / 100 for each in range(PARTICIPANTS)]
        batch, rows = _issue(store, FIRST_BATCH + timedelta(7 * week), totals), []
        for each in batch.invoices:
            late = timedelta(chance.randrange(1, 60) * (chance.random() < 0.02))
            first = round(each.total / 2, 2) if chance.random() < 0.005 else each.total
            for part, (amount, delay) in enumerate([(first, late), (each.total - first, late + timedelta(30))]):
                row = {"payment_id": f"{each.invoice_number:06d}-{part}", "participant": each.participant}
                named = chance.choice([None, each.invoice_number])
                rows += [row | {"paid_on": batch.due_date + delay, "amount": amount, "invoice": named}] * bool(amount)
        ingest_rows(store, {f"payments_{week}.csv": rows}, lambda _: True)
        store.log.save_index()
    return root


def accounts(scratch: Path) -> Iterator[Figure]:
    if not KEPT_ACCOUNTS.exists():
        with patch("os.fsync"):
            shutil.move(_make(scratch / "invoices"), KEPT_ACCOUNTS)
            settlement.rebuild(store=KEPT_ACCOUNTS)
    store = ("--store", KEPT_ACCOUNTS)
    settle("status", *store)

    def anew(*words: str) -> float:
        """As after an event, or on another day."""
        shutil.rmtree(KEPT_ACCOUNTS / ".cache", ignore_errors=True)
        return seconds(settle, *words, *store)

    firsts, repeats, listing = [], [], ("accounts", "--format", "csv")
    for _ in range(ROUNDS):
        firsts.append((anew(*listing), anew("status")))
        seconds(settle, *listing, *store)
        repeats.append((seconds(settle, *listing, *store), seconds(settle, "status", *store)))
    yield ratio(f"`accounts` lists {PARTICIPANTS * WEEKS:,} invoices, against `status`, each asked anew", 3, firsts)
    yield ratio("each asked again", 3, repeats)
    mixed = ((first[0], repeat[1]) for first, repeat in zip(firsts, repeats, strict=True))
    yield ratio("`accounts` asked anew, against `status` asked again", None, mixed)
