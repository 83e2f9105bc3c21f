"""What a person decides in the accounts: what a bank row is, and that a debt is given up."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, cast, get_args

from settlement.accounts.balances import effects_of_row, open_ledger, require_known, require_no_refused_files
from settlement.accounts.corrections import require_nothing_later
from settlement.accounts.ledger import Ledger
from settlement.common.commands import Asked, Messages, command, shows
from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.store.arguments import Day, as_date, date_to_record, for_the_record
from settlement.store.events import Match, Meaning, Proposal, WriteOff
from settlement.store.log import unless_overtaken
from settlement.store.proposals import show_waiting, wait_for_approval
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing


@dataclass(frozen=True)
class Matched:
    """`effects` say what the row now does."""

    event: int
    effects: tuple[str, ...]


@dataclass(frozen=True)
class WrittenOff:
    """`event` is None for a dry run, or if it waits as a `proposal`. `interest` has accrued and is not yet billed."""

    invoice_number: int
    participant: str
    amount: Decimal
    interest: Decimal
    event: int | None = None
    proposal: int | None = None


@command(
    "match",
    'BANK-017 --participant RIVER_CITY --reason "Paid by its parent company"',
    payment_id=("ID", "The bank row, as `settle accounts --show cash` lists it."),
    participant=("--participant P", "Whose it is. The payer's name then means this participant."),
    invoice=("--invoice N", "The invoice that it pays."),
    reverses=("--reverses ID", "The payment that it returns."),
    meaning=(
        "--as WHAT",
        "What it is, whatever the rules say: receipt, payment, refund, or operator for its own cash.",
    ),
)
def match(
    payment_id: str,
    *,
    reason: str,
    participant: str | None = None,
    invoice: int | None = None,
    reverses: str | None = None,
    meaning: str | None = None,
    store: StorePath = None,
) -> Matched:
    """Explains a bank row that is unmatched, or that was taken for something else. A later match replaces it."""
    if meaning not in (None, *get_args(Meaning)):
        raise UsageError(f"--as is one of {', '.join(get_args(Meaning))}, not {meaning!r}.")
    if not (participant or invoice or reverses or meaning):
        raise UsageError("Say what the row is, with --participant, --invoice, --reverses or --as.")
    with changing(store) as opened:
        opened.require_whole_log()
        with Ledger(opened.history(), date.max) as ledger:
            require_known(ledger, participant)
            own = f"payment_id = {literal(payment_id)}"
            if not (found := ledger.query(f"from bank_rows where {own}").rows()):
                listing = action("To list the unmatched ones", "accounts", show="cash")
                raise UsageError(f"There is no bank row {payment_id!r}.", listing)
            owner = ledger.query(f"select participant from issued where invoice_number = {literal(invoice)}").values()
        [row] = found
        if meaning not in (None, "operator") and (meaning == "receipt") != (row["amount"] > 0):
            raise UsageError(f"{payment_id} is for {row['amount']:,}, so it cannot be a {meaning}.")
        draft = Match(
            payment_id=payment_id,
            participant=participant or next(iter(owner), row["participant"] if meaning != "operator" else None),
            payer=row["payer"] if (participant or invoice) and not row["names_its_participant"] else None,
            invoice=invoice,
            reverses=reverses or (row["reverses"] if meaning == "operator" else None),
            meaning=cast(Meaning | None, meaning),
            reason=for_the_record(reason, "--reason"),
        )
        with Ledger(opened.history().with_event(draft), date.max) as ledger:
            for cause in ledger.query(f"select cause from movements where {own} and kind = 'unmatched'").values():
                raise UsageError(f"{payment_id} would still be unmatched, since {cause}. Nothing was recorded.")
            effects = tuple(effects_of_row(ledger, payment_id))
        event = opened.append(lambda _: draft)
    assert event
    return Matched(event.number, effects)


@shows(match)
def _show_match(matched: Matched, asked: Asked) -> Messages:
    yield from (f"Event {matched.event}: matched {asked.payment_id}.", *matched.effects)


@command(
    "write-off",
    '16 --against operator --reason "A wire fee" --dry-run',
    invoice=("INVOICE", "The number of a debit invoice."),
    against=("--against SIDE", "Who bears it: operator, or market for a default that the others share."),
    bill_interest=("--bill-interest", "Still bill the interest that it has borne."),
)
def write_off(
    invoice: int,
    *,
    against: str,
    reason: str,
    bill_interest: bool = False,
    on: Day | None = None,
    dry_run: bool = False,
    store: StorePath = None,
) -> WrittenOff:
    """Writes off what is open on a debit invoice. That cannot be undone."""
    if against not in ("operator", "market"):
        raise UsageError(f"--against is operator or market, not {against!r}.")
    with changing(store) as opened:
        day = date_to_record(opened, as_date(on) if on else None)
        request = {"invoice": invoice, "against": against, "bills_interest": bill_interest, "on": str(day)}
        return record_write_off(opened, request | {"reason": for_the_record(reason, "--reason")}, is_dry=dry_run)


def record_write_off(
    store: Store, request: Mapping[str, Any], proposal: Proposal | None = None, *, is_dry: bool = False
) -> WrittenOff:
    number, day = int(request["invoice"]), date.fromisoformat(request["on"])
    if store.settings.scope != "market":
        raise UsageError("Only the operator writes off, and this is a participant's store.")
    while True:
        with open_ledger(store, day) as ledger:
            history, own = ledger.history, f"invoice_number = {number}"
            if not (found := ledger.query(f"from invoice_balances where {own} and open > 0").rows()):
                raise UsageError(f"On {day}, nothing is open on a debit invoice {number}. Nothing was recorded.")
            [row] = found
            interest = ledger.query(f"select accrued_interest - billed_interest from interest_due where {own}").values()
            others = f"select 1 from issued where batch = {row['batch']} and not {own} and total <> 0"
            if request["against"] == "market" and not ledger.query(others).values():
                raise UsageError(f"The batch of invoice {number} has no other participant to share a default.")
        with Ledger(history, date.max) as ledger:
            require_nothing_later(ledger, day, f"participant = {literal(row['participant'])}")
        result = WrittenOff(number, row["participant"], row["open"], max([Decimal("0.00"), *interest]))
        if is_dry:
            return result
        require_no_refused_files(history)
        draft = WriteOff(
            invoice_number=number,
            participant=result.participant,
            amount=result.amount,
            written_off_on=day,
            proposal=proposal.number if proposal else None,
            **{key: request[key] for key in ("against", "bills_interest", "reason")},
        )
        if waiting := wait_for_approval(store, "write_off", dict(request), result.amount, draft.summary, proposal):
            return replace(result, proposal=waiting)
        if event := store.append(unless_overtaken(history, draft)):
            return replace(result, event=event.number)


@shows(write_off)
def _show_write_off(result: WrittenOff, asked: Asked) -> Messages:
    what = f"{result.amount:,} of {result.participant}'s invoice {result.invoice_number}"
    yield f"Event {result.event}: wrote off {what}." if result.event else f"This would write off {what}."
    if asked.against == "market":
        yield "The next batch charges it to the other participants of that invoice's batch."
    if result.interest:
        fate = "goes on the next invoice" if asked.bill_interest else "is forgiven, since --bill-interest is not given"
        yield f"Its unbilled interest of {result.interest:,} {fate}."
    if result.proposal:
        yield from show_waiting(result.proposal)
