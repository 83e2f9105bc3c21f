"""Recording money: a payment, a payout, a manual charge or a set-off."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

import pyarrow as pa

from settlement.accounts.corrections import next_set_off
from settlement.accounts.ledger import Ledger
from settlement.accounts.payouts import PAYOUTS, SHORT, payments_of
from settlement.api.accounts import cash_remarks, open_ledger, require_known
from settlement.billing.invoicing import date_to_record
from settlement.common.database import literal
from settlement.common.errors import BlockedError, UsageError
from settlement.common.noting import noting_events
from settlement.intake.made_rows import ingest_rows
from settlement.reports.parties import details_on
from settlement.store.arguments import Day, as_date, as_money, for_the_record
from settlement.store.events import SetOff
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh


@dataclass(frozen=True)
class Entered:
    """A row that was entered by hand. `event` is None if the log had just that row already."""

    event: int | None
    id: str
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Payout:
    """`short` are the open debit invoices that keep a creditor waiting. `event` is None if nothing was recorded."""

    on: date
    rows: pa.Table
    short: pa.Table
    event: int | None = None
    remarks: tuple[str, ...] = ()


@noting_events()
def pay(
    participant: str,
    amount: Decimal | str,
    *,
    on: Day | None = None,
    invoice: int | None = None,
    reference: str | None = None,
    payment_id: str | None = None,
    replace: bool = False,
    store: StorePath = None,
) -> Entered:
    """Records money received from a participant or, if negative, paid to it. The same payment is recorded once."""
    opened, paid = Store.open(store), as_money(amount)
    day = date_to_record(opened, as_date(on) if on else None)
    with open_ledger(opened, day, participant) as ledger:
        if invoice is not None:
            fits = f"invoice_number = {literal(invoice)} and participant = {literal(participant)}"
            if not (totals := ledger.query(f"select total from issued where {fits}").values()):
                raise UsageError(f"Invoice {invoice} is not one of {participant}'s, so nothing was recorded.")
            if totals[0] * paid <= 0:
                raise UsageError(
                    f"Invoice {invoice} is for {totals[0]:,}, and a payment has the sign of its invoice: "
                    "positive if it was received, and negative if it was paid out."
                )
    row = {"participant": participant, "paid_on": day, "amount": paid, "invoice": invoice, "reference": reference}
    event, name = _enter(opened, "pay", "payments", payment_id, row, None if on else "paid_on", replace=replace)
    with Ledger(opened.history(), day) as ledger:
        own = f"payment_id = {literal(name)}"
        remarks = ledger.query(f"""
            select applied, invoice_number, open from applications join transfers using (transfer)
            join invoice_balances using (invoice_number) where {own} order by invoice_number
        """).fetchall()
        cancelled = f"select 1 from invoice_balances where invoice_number = {literal(invoice)} and state = 'cancelled'"
        said = [f"Invoice {invoice} is cancelled, so it takes nothing."] * len(ledger.query(cancelled).values())
        said += [f"{applied:,} goes to invoice {number}, which has {left:,} open." for applied, number, left in remarks]
        said += [
            f"{each['left_over']:,} is {each['state']}." for each in ledger.query(f"from loose_cash where {own}").rows()
        ]
        said += ledger.query(f"select doubt from cash_doubts where contains(doubt, {literal(name)})").values()
    return Entered(event, name, tuple(said))


@noting_events()
def charge(
    participant: str,
    amount: Decimal | str,
    *,
    reason: str,
    against: str,
    other: str | None = None,
    day: Day | None = None,
    pool: str = "uplift",
    on: Day | None = None,
    charge_id: str | None = None,
    replace: bool = False,
    store: StorePath = None,
) -> Entered:
    """Records a charge or, if negative, a credit for the next invoices.

    It is `against` the `operator`, an `other` `participant`, or an `allocation` by the weights of a pool on a `day`.
    """
    opened = Store.open(store)
    if against not in ("operator", "participant", "allocation"):
        raise UsageError(f"--against is operator, participant or allocation, not {against!r}.")
    if (against == "participant") != bool(other) or (against == "allocation") != bool(day) or other == participant:
        raise UsageError("`--against participant` takes --other, a second participant, and `allocation` takes --day.")
    dated = date_to_record(opened, as_date(on) if on else None)
    with open_ledger(opened, dated, participant) as ledger:
        require_known(ledger, other or participant)
    row = {"participant": participant, "charged_on": dated, "amount": as_money(amount)}
    row |= {"reason": for_the_record(reason, "--reason"), "kind": against, "other_participant": other}
    row |= {"weights_day": day and as_date(day), "pool": pool}
    event, name = _enter(
        opened, "charge", "manual_charges", charge_id, row, None if on else "charged_on", replace=replace
    )
    with Ledger(opened.history(), dated) as ledger:
        causes = ledger.query(f"select cause from waiting_charges where charge_id = {literal(name)}").values()
    said = [f"It cannot be billed yet: {each}." for each in causes]
    return Entered(event, name, (*said,) or (f"The first batch dated {dated} or later bills it.",))


def _enter(
    store: Store,
    command: str,
    feed: str,
    given_id: str | None,
    row: Mapping[str, object],
    defaulted_date: str | None,
    *,
    replace: bool,
) -> tuple[int | None, str]:
    """Without an id, the row gets one from its values, so that a repeated command adds nothing.

    `defaulted_date` names the column that holds today's date only because no date was given.
    """
    [key] = store.rules.feeds[feed].key
    row = {column: value.strip() or None if isinstance(value, str) else value for column, value in row.items()}
    name = (given_id or "").strip() or f"{command.upper()}-{hashlib.sha256(repr(row).encode()).hexdigest()[:8]}"
    while True:
        with Ledger(history := store.history(), date.max) as ledger:
            found = ledger.query(f"select {', '.join(row)} from {feed} where {key} = {literal(name)}").rows()
            if defaulted_date and not given_id and not found:
                _require_no_twin(ledger, feed, key, row, defaulted_date)
        if found == [row]:
            refresh(store)
            return None, name
        if found and (defaulted_date or not replace):
            was = ", ".join(f"{column} {value}" for column, value in found[0].items() if value is not None)
            raise UsageError(
                f"{name} exists, with {was}. Nothing was recorded. "
                "To correct it, give all its values, --on among them, and --replace."
            )
        # The note makes the file new, even if it returns the row to earlier values.
        files = {f"{feed}.csv": [{key: name, **row, "note": f"entered after event {history.head}"}]}
        if result := ingest_rows(store, files, partial(_is_at, history.head), made_by=command):
            refresh(store)
            return result.event, name


def _require_no_twin(ledger: Ledger, feed: str, key: str, row: Mapping[str, object], dated: str) -> None:
    """The same command typed on a later day differs only in its date, and may or may not be meant as a second entry."""
    for other in ledger.query(f"select {key}, {', '.join(row)} from {feed} order by {dated} desc").rows():
        if all(other[column] == value for column, value in row.items() if column != dated):
            raise UsageError(
                f"{other[key]} of {other[dated]} has the same values, so nothing was recorded. "
                f"If this is a second one, add --on {row[dated]}."
            )


def _is_at(head: int, history: History) -> bool:
    return history.head == head


@noting_events()
def payout(on: Day | None = None, *, record: bool = False, overdraw: bool = False, store: StorePath = None) -> Payout:
    """Shares out what each batch has collected among its creditors. With `record`, those become payments.

    Recording more than ever came in raises BlockedError, unless the operator chooses to `overdraw`.
    """
    opened = Store.open(store)
    if opened.settings.scope != "market":
        raise UsageError("Only the operator pays out, and this is a participant's store.")
    day = as_date(on) if on else opened.settings.today
    while True:
        with open_ledger(opened, day) as ledger:
            history, rows, short = ledger.history, *(ledger.query(each).to_arrow_table() for each in (PAYOUTS, SHORT))
            [held] = ledger.query("select sum(held_back) from batch_cash").values()
            [overdraft], remarks = ledger.query("from overdraft").values(), [*cash_remarks(ledger)]
        if overdraft:
            remarks.append(f"With this payout, {overdraft:,} more is paid out than ever came in. Check the payments.")
        remarks += [f"{held:,} is held back, since a set-off rests on cash that has not come in."] if held else []
        details = details_on(history, day)
        paid_to = [details[each][2] if each in details else None for each in rows["participant"].to_pylist()]
        rows, event = rows.append_column("remittance", pa.array(paid_to, pa.string())), None
        if record and (payments := payments_of(history, date_to_record(opened, day))):
            if overdraft and not overdraw:
                raise BlockedError(
                    "\n".join([*remarks, "Nothing was recorded. If the operator bears that, add --overdraw."])
                )
            files = {f"payments_payout_{day}.csv": payments}
            if not (result := ingest_rows(opened, files, partial(_is_at, history.head), made_by="payout")):
                continue
            event = result.event
        if record:
            refresh(opened)
        return Payout(day, rows, short, event, tuple(remarks))


@noting_events()
def set_off(
    participant: str, invoices: Iterable[int] = (), *, reason: str, on: Day | None = None, store: StorePath = None
) -> SetOff:
    """Settles a participant's open debit and credit invoices against each other: those that are named, or all."""
    opened, why, chosen = Store.open(store), for_the_record(reason, "--reason"), [*invoices]
    day = date_to_record(opened, as_date(on) if on else None)
    with open_ledger(opened, day) as ledger:
        require_known(ledger, participant)
    if not (event := opened.append(lambda history: next_set_off(history, participant, day, chosen, why))):
        among = " among those" * bool(chosen)
        raise UsageError(f"On {day}, {participant} has no open invoices of both signs{among}. Nothing was recorded.")
    refresh(opened)
    return event
