"""The commands that pay creditors."""

import csv
import os
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from settlement.accounts.ledger import Ledger
from settlement.accounts.payment_runs import Payout, pay_out, unexplained_loss, void_run
from settlement.common.commands import Asked, Messages, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.common.words import counted, near
from settlement.intake.made_rows import ingest_rows
from settlement.store.arguments import Day, FilePath, as_date, date_to_record, for_the_record
from settlement.store.events import BaseEvent, SentPayments
from settlement.store.history import History
from settlement.store.proposals import show_waiting
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing, refresh


@command(
    "payout",
    "--on 2025-08-15",
    record=("--record", "Record the run, and write its files for the bank."),
    overdraw=("--overdraw", "Record even more than ever came in."),
)
def payout(on: Day | None = None, *, record: bool = False, overdraw: bool = False, store: StorePath = None) -> Payout:
    """Shares out what each batch has collected among its open credit invoices, and says who is short.

    With `record`, that becomes a payment run. Recording more than ever came in raises BlockedError, unless the operator
    chooses to `overdraw`.
    """
    opened = Store.open(store)
    if opened.settings.scope != "market":
        raise UsageError("Only the operator pays out, and this is a participant's store.")
    day = as_date(on) if on else opened.settings.today
    result = pay_out(opened, date_to_record(opened, day) if record else day, record=record, overdraw=overdraw)
    if record:
        refresh(opened)
    return result


@shows(payout)
def show_payout(result: Payout, _: Asked) -> Results:
    yield result.rows
    for each in result.short.to_pylist():
        yield "Short: {participant} has {open:,} open on invoice {invoice_number}, due {due_date}.".format(**each)
    yield from result.remarks
    amounts = [-each for each in result.rows["amount"].to_pylist() if each]
    paid = f"{counted(len(amounts), 'payment')}, {sum(amounts):,} in all"
    if result.proposal:
        yield f"The run of {paid} needs a second approval, so no file was written yet."
        yield from show_waiting(result.proposal)
    elif result.event:
        yield f"Event {result.event}: recorded {result.payment_run}, with {paid}."
        if result.documents:
            yield f"Send the bank {'one of these' if result.documents[1:] else 'this'}:"
            yield from (f"  {near(Path(each))}" for each in result.documents)
    elif amounts or any(result.rows["withheld"].to_pylist()):
        yield f"Nothing was recorded. {action(f'To record {paid}', 'payout', on=result.on, record=True)}"
    else:
        yield f"There is nothing to pay out on {result.on}."


@command(
    "payout --void",
    '--void RUN-20250815-3F9A1C --reason "The bank rejected the file"',
    payment_run=("--void RUN", "Take back a run that the bank has not carried out."),
)
def void_payout(payment_run: str, *, reason: str, store: StorePath = None) -> BaseEvent:
    """Voids a payment run that no bank row confirms, so that its invoices are open again."""
    why = for_the_record(reason, "--reason")
    with changing(store) as opened:
        event = opened.append(lambda history: void_run(history, payment_run.strip().upper(), why))
    assert event
    return event


@command(
    "payout --sent",
    '--sent none --reason "The bank has had no file since the backup"',
    files=("--sent FILE...", "After a loss of events: the CSV file of each lost run that was sent, or none."),
)
def declare_sent(files: FilePath | Iterable[FilePath], *, reason: str, store: StorePath = None) -> BaseEvent:
    """Says which lost payment runs were sent, so that their payments count and new runs can be recorded."""
    paths = [Path(each) for each in ([files] if isinstance(files, str | os.PathLike) else files) if each != "none"]
    why = for_the_record(reason, "--reason")
    with changing(store) as opened:
        if not unexplained_loss(history := opened.history()):
            raise UsageError("No loss of events is waiting for this. Nothing was recorded.")
        rows = [row for path in paths for row in _payments_in(path, history)]
        if rows:
            ingest_rows(opened, {"payments_sent.csv": rows}, lambda _: True, made_by="sent")
        runs = tuple(dict.fromkeys(str(each["payment_id"]).rpartition("-")[0] for each in rows))
        event = opened.append(lambda _: SentPayments(payment_runs=runs, reason=why))
    assert event
    return event


@shows(void_payout, declare_sent)
def _show_event(event: BaseEvent, _: Asked) -> Messages:
    yield f"Event {event.number}: {event.summary}"


def _payments_in(path: Path, history: History) -> Iterator[dict[str, object]]:
    """A payment of an invoice that was lost too goes to the one that bills its days again."""
    with Ledger(history, date.max) as ledger:
        issued = set(ledger.query("select invoice_number::text, participant from issued").fetchall())
        ordered = set(ledger.query("select payment_id from run_lines").values())
    try:
        for row in csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()):
            name, participant = row["payment_id"], row["participant"].removeprefix("'")
            if name in ordered:
                raise UsageError(f"The log has not lost {name}, so leave {path} out. Nothing was recorded.")
            invoice = row["invoice"] if (row["invoice"], participant) in issued else None
            paid = {"paid_on": row["paid_on"], "amount": f"-{row['amount_to_pay']}", "invoice": invoice}
            yield {"payment_id": name, "participant": participant, **paid}
    except (OSError, KeyError, ValueError, AttributeError, csv.Error):
        raise UsageError(f"{path} cannot be read as a run's CSV file, just as `payout` wrote it.") from None
