"""Works out a payment run, records it with its files for the bank, and voids one."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

import pyarrow as pa

from settlement.accounts.balances import cash_remarks, require_no_refused_files
from settlement.accounts.bank_files import bank_files
from settlement.accounts.corrections import require_nothing_later
from settlement.accounts.ledger import Ledger
from settlement.accounts.rules import todays_rules
from settlement.common.database import literal
from settlement.common.errors import BlockedError, UsageError
from settlement.common.notices import action
from settlement.common.words import counted, listed
from settlement.rules.fields import select_records
from settlement.store.events import Document, Ingest, Loss, PaymentRun, Proposal, RunLine, SentPayments, Voiding
from settlement.store.history import History
from settlement.store.log import unless_overtaken
from settlement.store.proposals import wait_for_approval
from settlement.store.store import Store

# Two debtors that are each other's creditors can pass a cent back and forth. What is left then stays in hand.
_MAX_ROUNDS = 50
_SHORT = """
    select participant, invoice_number, open, due_date from invoice_balances
    where open > 0 and batch in (select batch from batch_cash where owed > in_hand + kept_back)
    order by invoice_number
"""
_OVERDRAFT = """
    select positive_part(-sum(amount)) from (
        select amount from counted_rows
        union all select amount from payment_states where confirmed_by is null
        union all select from_operator from batch_cash
        union all select applied from fixed_settlements where how = 'write-off'
        union all select {}
    )
"""


@dataclass(frozen=True)
class Payout:
    """`short` are the open debit invoices that keep a creditor waiting. `event` is None if nothing was recorded.

    `documents` are the recorded run's files for the bank. `proposal` is the event of one that waits for approval.
    """

    on: date
    rows: pa.Table
    short: pa.Table
    event: int | None = None
    remarks: tuple[str, ...] = ()
    payment_run: str | None = None
    documents: tuple[str, ...] = ()
    proposal: int | None = None


def plan_run(ledger: Ledger) -> tuple[pa.Table, tuple[RunLine, ...]]:
    """A row for each open credit invoice, and the lines that a run would record."""
    planned: list[dict[str, object]] = []

    def as_model() -> str:
        return select_records("invoice_number participant debit_invoice amount", planned, debit_invoice="BIGINT")

    for _ in range(_MAX_ROUNDS):
        planned += (lines := ledger.afresh("run_round", planned=as_model()).rows())
        if not any(each["debit_invoice"] for each in lines):
            break
    rows = ledger.afresh("run_payments", planned=as_model()).to_arrow_table().sort_by("invoice_number")
    recorded = ledger.afresh("lines_of_run", run_payments=rows).rows()
    return rows, tuple(RunLine(**each) for each in recorded)


def pay_out(store: Store, on: date, *, record: bool, overdraw: bool, proposal: Proposal | None = None) -> Payout:
    store.require_whole_log()
    while True:
        history, needs_approval = store.history(), bool(proposal) or store.settings.invoices.require_approval
        with Ledger(history, on, needs_approval=needs_approval) as ledger:
            rows, lines = plan_run(ledger)
            paid = sum((each.amount for each in lines if not each.debit_invoice), Decimal(0))
            [overdraft] = ledger.query(_OVERDRAFT.format(literal(paid))).values() if paid else [Decimal(0)]
            remarks = (*cash_remarks(ledger), *_remarks(ledger, rows, overdraft))
            result = Payout(on, rows, ledger.query(_SHORT).to_arrow_table(), remarks=remarks)
            if record:
                require_known_payments(history)
                require_no_refused_files(history)
            if not record or not (lines or proposal):
                return result
            if overdraft and not overdraw:
                advice = "Nothing was recorded. If the operator bears that, add --overdraw."
                raise BlockedError("\n".join([*remarks, advice]))
            payees = {each["participant"]: each for each in ledger.query("from payees").rows()}
        with Ledger(history, date.max) as ledger:
            require_nothing_later(ledger, on, "amount < 0")
        draft = PaymentRun(payment_run=_id_for(history, on), paid_on=on, lines=lines, documents=())
        request = {"on": str(on), "overdraw": overdraw}
        about = f"paying {listed([f'{x.participant} {-x.amount:,}' for x in draft.payments]) or 'nobody'} on {on}"
        if waiting := wait_for_approval(store, "payout", request, lines, about, proposal):
            return replace(result, proposal=waiting)
        files, lacking = bank_files(draft, payees, store.settings)
        if event := _record(store, history, draft, files, proposal):
            documents = tuple(str(store.root / event.folder / name) for name in files)
            said = (*remarks, *lacking)
            return replace(result, event=event.number, payment_run=event.payment_run, documents=documents, remarks=said)


def _id_for(history: History, on: date) -> str:
    """It comes from the chain, so a log that was set back does not give a lost run's id to another."""
    return f"RUN-{on:%Y%m%d}-{hashlib.sha256(str(history.head_sha256).encode()).hexdigest()[:6].upper()}"


def _record(
    store: Store, history: History, draft: PaymentRun, files: dict[str, bytes], proposal: Proposal | None
) -> PaymentRun | None:
    with store.pending_files() as pending:
        documents = tuple(
            Document(**dict(pending.keep_as_is("documents", content, name[-4:])), name=name)
            for name, content in files.items()
        )
        kept = {"documents": documents, "account_rules": todays_rules().keep(history, pending)}
        run = draft.model_copy(update=kept | {"proposal": proposal and proposal.number})
        return store.log.append(unless_overtaken(history, run), pending)


def _remarks(ledger: Ledger, rows: pa.Table, overdraft: Decimal) -> list[str]:
    [(held, kept)] = ledger.query("select sum(held_back), sum(kept_back) from batch_cash").fetchall()
    said = [f"With this run, {overdraft:,} more is paid out than ever came in. Check the payments."] * bool(overdraft)
    said += [f"{held:,} is held back, since a set-off rests on cash that has not come in."] if held else []
    said += [f"{kept:,} is kept back until the bank's unmatched debits are explained."] if kept else []
    for row in rows.to_pylist():
        if row["withheld"]:
            said.append(f"{-row['withheld']:,} of {row['participant']}'s credit goes to its overdue invoices.")
        if event := row["bank_changed_in"]:
            confirm = action("Check the change with the participant, and then", "approve", event)
            said.append(f"{row['participant']} is left out, since event {event} changed its bank details. {confirm}")
    return list(dict.fromkeys(said))


def unexplained_loss(history: History) -> Loss | None:
    """The last loss of events, unless a person has since said which payments were sent."""
    if not (loss := history.last_of(Loss)) or history.scope != "market":
        return None
    later = history.after(loss.number)
    is_said = any(isinstance(x, SentPayments) or (isinstance(x, Ingest) and x.made_by == "payout") for x in later)
    return None if is_said else loss


def require_known_payments(history: History) -> None:
    if loss := unexplained_loss(history):
        shown = f" The store showed {counted(len(loss.payment_runs), 'run')}, now in lost/." * bool(loss.payment_runs)
        raise BlockedError(
            f"Events were lost before event {loss.number}, so creditors may already have been paid.{shown} "
            "Nothing was recorded.",
            *WAYS_TO_SAY,
        )


WAYS_TO_SAY = (
    action("Give the CSV file of each lost run that the bank was sent", "payout", sent="FILE", reason="TEXT"),
    action("If there is none", "payout", sent="none", reason="TEXT"),
)


def void_run(history: History, name: str, reason: str) -> Voiding:
    if not (run := next((each for each in history.payment_runs if each.payment_run == name), None)):
        standing = listed([each.payment_run for each in history.payment_runs[::-1]]) or "none"
        raise UsageError(f"There is no payment run {name!r} that stands. The last are: {standing}.")
    with Ledger(history, date.max) as ledger:
        done = (
            f"from payment_states where payment_run = {literal(name)} and state <> 'outstanding' order by all limit 1"
        )
        for each in ledger.query(done).rows():
            raise UsageError(f"The bank has {each['state']} {each['payment_id']}, so {name} cannot be voided.")
    if run.lines != tuple(run.payments) and run != history.payment_runs[-1]:
        raise UsageError(f"A later run may have paid out what {name} withheld, so void that one first.")
    return Voiding(payment_run=name, reason=reason)
