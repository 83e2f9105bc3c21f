"""Puts invoices right without changing one: cancels an unpaid batch, or sets invoices off against each other."""

from collections.abc import Sequence
from datetime import date

from settlement.accounts.ledger import Ledger
from settlement.accounts.rules import AccountRules
from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.common.words import numbered
from settlement.store.events import Invoicing, SetOff, SetOffPair
from settlement.store.history import History


def batch_to_cancel(history: History, numbers: range, dated: date) -> Invoicing:
    """A payment from before the batch's date does not count: it moves on to the participant's next invoice."""
    batch = next((each for each in history.of_kind(Invoicing) if numbers[0] in each.numbers), None)
    if not batch:
        raise UsageError(f"There is no invoice {numbers[0]}.")
    named = numbered("invoice", batch.numbers)
    if batch.cancels:
        raise UsageError(f"That is a credit note, of event {batch.number}, and cannot be cancelled.")
    if notes := history.cancellations.get(batch.number):
        raise UsageError(f"That batch was already cancelled, by {numbered('credit note', notes.numbers)}.")
    if numbers != batch.numbers:
        whole = f"{batch.numbers[0]}-{batch.numbers[-1]}"
        raise UsageError(f"A batch adds up, so it is cancelled whole. That of {batch.invoice_date} is {whole}.")
    if dated < batch.invoice_date:
        raise UsageError(f"Credit notes dated {dated} cannot cancel {named} of {batch.invoice_date}.")
    with Ledger(history, date.max) as ledger:
        for each in ledger.query(f"""
            select invoice_number, applied, payment_id from settlements join issued using (invoice_number)
            where batch = {batch.number} and paid_on >= invoice_date order by paid_on, payment_id limit 1
        """).rows():
            raise UsageError(
                f"Only an unpaid batch can be cancelled, and {each['payment_id']} settled {abs(each['applied']):,} of "
                f"invoice {each['invoice_number']}. Rerun and invoice its days, and then use `settle set-off`."
            )
    return batch


def next_set_off(history: History, participant: str, on: date, chosen: Sequence[int], reason: str) -> SetOff | None:
    """As much as can be set off, among the `chosen` invoices or else all. None if that is nothing."""
    with Ledger(history, date.max) as ledger:
        require_nothing_later(ledger, on, f"participant = {literal(participant)}")
        own = ledger.query(f"select invoice_number from issued where participant = {literal(participant)}").values()
    for number in sorted(set(chosen) - set(own)):
        raise UsageError(f"Invoice {number} is not one of {participant}'s.")
    pairs = set_off_pairs(history, participant, on, chosen)
    return SetOff(participant=participant, set_off_on=on, pairs=pairs, reason=reason) if pairs else None


def set_off_pairs(
    history: History, participant: str, on: date, chosen: Sequence[int], rules: AccountRules | None = None
) -> tuple[SetOffPair, ...]:
    own = f"select * exclude (participant) from set_off_pairs where participant = {literal(participant)} order by all"
    with Ledger(history, on, rules, chosen=chosen) as ledger:
        return tuple(SetOffPair(**each) for each in ledger.query(own).rows())


def require_nothing_later(ledger: Ledger, on: date, which: str) -> None:
    """What was open or in hand on an earlier date may since have been settled or returned, and would count twice."""
    for last, what in ledger.query(f"""
        select paid_on, payment_id from (
            select paid_on, payment_id, participant, amount from counted_rows
            union all select paid_on, payment_id, participant, applied from fixed_settlements
        ) where paid_on > {literal(on)} and {which}
        union all
        select cancelled_on, 'Credit note ' || cancelled_by from issued
        where invoice_date <= {literal(on)} and cancelled_on > {literal(on)}
        order by all desc limit 1
    """).fetchall():
        raise UsageError(
            f"{what} is dated after {on}, so nothing was recorded. Give {last} or a later day, if that is right."
        )
