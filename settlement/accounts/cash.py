"""Recording money: a payment, a manual charge or a set-off."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import partial

from settlement.accounts.balances import effects_of_row, open_ledger, require_known
from settlement.accounts.corrections import next_set_off
from settlement.accounts.ledger import Ledger
from settlement.accounts.rules import todays_rules
from settlement.common.commands import Asked, Listing, Messages, Option, Results, command, shows
from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.intake.made_rows import ingest_rows, is_at
from settlement.store.arguments import Day, as_date, as_money, date_to_record, for_the_record
from settlement.store.events import SetOff
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing, refresh

_PARTY: Option = ("PARTICIPANT", "Its id, as on its invoices.")
_ID: Option = ("--id ID", "Default: one made from its values.")
_REPLACE: Option = ("--replace", "Correct the entry that has this --id. Needs --on.")


@dataclass(frozen=True)
class Entered:
    """A row that was entered by hand. `event` is None if the log had just that row already."""

    event: int | None
    id: str
    remarks: tuple[str, ...] = ()


@command(
    "pay",
    "RIVER_CITY --amount 10000.00 --invoice 16 --on 2025-08-15",
    participant=_PARTY,
    amount=("--amount AMOUNT", "Received if positive, and paid out if negative."),
    invoice=("--invoice N", "The invoice that it pays first."),
    reverses=("--reverses ID", "The payment that it returns."),
    reference=("--reference TEXT", "The bank's reference."),
    payment_id=_ID,
    replace=_REPLACE,
)
def pay(
    participant: str,
    amount: Decimal | str,
    *,
    on: Day | None = None,
    invoice: int | None = None,
    reverses: str | None = None,
    reference: str | None = None,
    payment_id: str | None = None,
    replace: bool = False,
    store: StorePath = None,
) -> Entered:
    """Records one payment by hand, once. Files of the feed `payments` do the same for many."""
    opened, paid = Store.open(store), as_money(amount)
    day = date_to_record(opened, as_date(on) if on else None)
    with open_ledger(opened, day, participant) as ledger:
        if invoice is not None:
            fits = f"invoice_number = {literal(invoice)} and participant = {literal(participant)}"
            if not (totals := ledger.query(f"select total from issued where {fits}").values()):
                raise UsageError(f"Invoice {invoice} is not one of {participant}'s, so nothing was recorded.")
            if totals[0] * paid <= 0 and not reverses:
                raise UsageError(
                    f"Invoice {invoice} is for {totals[0]:,}, and a payment has the sign of its invoice: "
                    "positive if it was received, and negative if it was paid out. For a return, give --reverses."
                )
    row = {"participant": participant, "paid_on": day, "amount": paid, "invoice": invoice, "reference": reference}
    row |= {"reverses": reverses} if reverses else {}
    event, name = _enter(opened, "pay", "payments", payment_id, row, None if on else "paid_on", replace=replace)
    with Ledger(opened.history(), day) as ledger:
        cancelled = f"select 1 from invoice_balances where invoice_number = {literal(invoice)} and state = 'cancelled'"
        said = [f"Invoice {invoice} is cancelled, so it takes nothing."] * len(ledger.query(cancelled).values())
        said += effects_of_row(ledger, name)
        said += ledger.query(f"select doubt from cash_doubts where contains(doubt, {literal(name)})").values()
    return Entered(event, name, tuple(said))


@command(
    "charge",
    'RIVER_CITY --amount 500 --against operator --reason "A meter test"',
    participant=_PARTY,
    amount=("--amount AMOUNT", "A charge if positive, and a credit if negative."),
    reason=("--reason TEXT", "Why. It is printed on the invoices."),
    against=("--against SIDE", "The other side: operator, participant or allocation."),
    other=("--other P", "The participant on the other side."),
    day=("--day DAY", "The day whose weights share an allocation."),
    pool=("--pool NAME", "The pool that has those weights. Default: uplift."),
    charge_id=_ID,
    replace=_REPLACE,
)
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
    """Charges or credits a participant on its next invoice, for no location or hour.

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
    with Ledger(opened.history(), dated, charge_limit=opened.settings.approvals.adjustment_over) as ledger:
        causes = ledger.query(f"select cause from waiting_charges where charge_id = {literal(name)}").values()
    said = [f"It cannot be billed yet: {each}." for each in causes]
    return Entered(event, name, (*said,) or (f"The first batch dated {dated} or later bills it.",))


@shows(pay, charge)
def _show_entered(entered: Entered, asked: Asked) -> Messages:
    noun = "payment" if "payment_id" in vars(asked) else "charge"
    if entered.event:
        yield from (f"Event {entered.event}: {noun} {entered.id}.", *entered.remarks)
    else:
        yield f"That is {noun} {entered.id}, which is already recorded. Nothing was added."
        yield f"For a second {noun} just like it, give another --id."


@command(
    "set-off",
    'RIVER_CITY --reason "Invoice 7 corrects invoice 3"',
    participant=_PARTY,
    invoices=("--invoice N...", "Only these invoices. Repeatable."),
)
def set_off(
    participant: str, invoices: Iterable[int] = (), *, reason: str, on: Day | None = None, store: StorePath = None
) -> SetOff:
    """Settles a participant's open debit and credit invoices against each other, with no cash."""
    why, chosen = for_the_record(reason, "--reason"), [*invoices]
    with changing(store) as opened:
        day = date_to_record(opened, as_date(on) if on else None)
        with open_ledger(opened, day) as ledger:
            require_known(ledger, participant)
        with opened.pending_files() as pending:

            def decide(history: History) -> SetOff | None:
                draft = next_set_off(history, participant, day, chosen, why)
                return draft and draft.model_copy(update={"account_rules": todays_rules().keep(history, pending)})

            if event := opened.log.append(decide, pending):
                return event
    among = " among those" * bool(chosen)
    raise UsageError(f"On {day}, {participant} has no open invoices of both signs{among}. Nothing was recorded.")


@shows(set_off)
def _show_set_off(event: SetOff, _: Asked) -> Results:
    yield from (
        Listing.of(event.pairs, "debit_invoice credit_invoice amount"),
        f"Event {event.number}: {event.summary}.",
    )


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
        if result := ingest_rows(store, files, partial(is_at, history.head), made_by=command):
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
