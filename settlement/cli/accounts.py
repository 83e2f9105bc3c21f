"""Commands that follow an invoice until it is paid, and close the month."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import Format, FormatOption, ParticipantOption, ReasonOption, StoreOption
from settlement.cli.output import print_arrow, print_fields
from settlement.common.errors import UsageError
from settlement.common.words import counted

if TYPE_CHECKING:
    from settlement.api.accounts import AccountRows
    from settlement.api.cash import Entered

OnOption = Annotated[str | None, typer.Option("--on", metavar="DAY", help="The date. Default: today.")]
PartyArgument = Annotated[str, typer.Argument(metavar="PARTICIPANT", help="Its id, as on its invoices.")]
IdOption = Annotated[str | None, typer.Option("--id", metavar="ID", help="Default: one made from its values.")]
ReplaceOption = Annotated[bool, typer.Option("--replace", help="Correct the entry that has this --id. Needs --on.")]


class Show(StrEnum):
    invoices = "invoices"
    ageing = "ageing"
    cash = "cash"
    payments = "payments"
    interest = "interest"


def accounts(
    on: OnOption = None,
    show: Annotated[
        Show, typer.Option(help="Or: ageing, unapplied and unmatched cash, what paid what, interest run by run.")
    ] = Show.invoices,
    participant: ParticipantOption = None,
    invoice: Annotated[int | None, typer.Option(metavar="N", help="Only this invoice.")] = None,
    only_open: Annotated[bool, typer.Option("--open", help="Only invoices that are not settled.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the participant's statement of account, as CSV and PDF.")
    ] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """List each invoice with what is paid, what is open, and its interest.

    Example: `settle accounts --on 2025-08-15 --open`
    """
    if not out:
        rows = settlement.list_accounts(
            on, show=show.value, participant=participant, invoice=invoice, only_open=only_open, store=store
        )
        _print(rows, style)
    elif participant:
        for path in settlement.account_statement(participant, out, on, store=store):
            tell(str(near(path)))
    else:
        raise UsageError("A statement of account is for one participant. Name it with --participant.")


def exposure(
    on: OnOption = None,
    participant: ParticipantOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show what each participant owes or is likely to owe, against its credit limit.

    Example: `settle exposure --on 2025-07-31`
    """
    _print(settlement.exposure(on, participant=participant, store=store), style)


def _print(result: "AccountRows", style: Format) -> None:
    print_arrow(result.rows, style)
    say("\n".join([f"As at {result.on}. A positive amount is owed by the participant.", *result.remarks]))


def pay(
    participant: PartyArgument,
    amount: Annotated[str, typer.Option(metavar="AMOUNT", help="Received if positive, and paid out if negative.")],
    on: OnOption = None,
    invoice: Annotated[int | None, typer.Option(metavar="N", help="The invoice that it pays first.")] = None,
    reference: Annotated[str | None, typer.Option(metavar="TEXT", help="The bank's reference.")] = None,
    payment_id: IdOption = None,
    replace: ReplaceOption = False,
    store: StoreOption = None,
) -> None:
    """Record one payment by hand. Files of the feed `payments` do the same for many.

    Example: `settle pay RIVER_CITY --amount 10000.00 --invoice 16 --on 2025-08-15`
    """
    how = {"on": on, "reference": reference, "payment_id": payment_id}
    _say_entered("payment", settlement.pay(participant, amount, invoice=invoice, replace=replace, store=store, **how))


def charge(
    participant: PartyArgument,
    amount: Annotated[str, typer.Option(metavar="AMOUNT", help="A charge if positive, and a credit if negative.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is printed on the invoices.")],
    against: Annotated[str, typer.Option(metavar="SIDE", help="The other side: operator, participant or allocation.")],
    other: Annotated[str | None, typer.Option(metavar="P", help="The participant on the other side.")] = None,
    day: Annotated[str | None, typer.Option("--day", metavar="DAY", help="Whose weights share an allocation.")] = None,
    pool: Annotated[str, typer.Option(metavar="NAME", help="The pool that has those weights.")] = "uplift",
    on: OnOption = None,
    charge_id: IdOption = None,
    replace: ReplaceOption = False,
    store: StoreOption = None,
) -> None:
    """Charge or credit a participant on its next invoice, for no location or hour.

    Example: `settle charge RIVER_CITY --amount 500 --against operator --reason "A meter test"`
    """
    how = {"other": other, "day": day, "on": on, "charge_id": charge_id, "store": store}
    entered = settlement.charge(participant, amount, reason=reason, against=against, pool=pool, replace=replace, **how)
    _say_entered("charge", entered)


def _say_entered(noun: str, entered: "Entered") -> None:
    if entered.event:
        say("\n".join([f"Event {entered.event}: {noun} {entered.id}.", *entered.remarks]))
    else:
        again = f"For a second {noun} just like it, give another --id."
        say(f"That is {noun} {entered.id}, which is already recorded. Nothing was added. {again}")


def payout(
    on: OnOption = None,
    record: Annotated[bool, typer.Option("--record", help="Record these as payments.")] = False,
    overdraw: Annotated[bool, typer.Option("--overdraw", help="Record even more than ever came in.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Share out what each batch has collected among its open credit invoices, and say who is short.

    Example: `settle payout --on 2025-08-15`
    """
    result = settlement.payout(on, record=record, overdraw=overdraw, store=store)
    print_arrow(result.rows, style)
    for each in result.short.to_pylist():
        say("Short: {participant} has {open:,} open on invoice {invoice_number}, due {due_date}.".format(**each))
    for remark in result.remarks:
        say(remark)
    amounts = [-each for each in result.rows["amount"].to_pylist() if each]
    paid = f"{counted(len(amounts), 'payment')}, {sum(amounts):,} in all"
    if result.event:
        say(f"Event {result.event}: recorded {paid}.")
    elif amounts:
        say(f"Nothing was recorded. To record {paid}: settle payout --on {result.on} --record")
    else:
        say(f"There is nothing to pay out on {result.on}.")


def set_off(
    participant: PartyArgument,
    reason: ReasonOption,
    invoice: Annotated[list[int] | None, typer.Option(metavar="N", help="Only these invoices. Repeatable.")] = None,
    on: OnOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Settle a participant's open debit and credit invoices against each other, with no cash.

    Example: `settle set-off RIVER_CITY --reason "Invoice 7 corrects invoice 3"`
    """
    event = settlement.set_off(participant, invoice or (), reason=reason, on=on, store=store)
    print_fields(("debit_invoice", "credit_invoice", "amount"), event.pairs, style)
    say(f"Event {event.number}: {event.summary}.")


def close(
    month: Annotated[str, typer.Argument(metavar="MONTH", help="A month that has ended, as 2013-06.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the figures; record nothing.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Close a month for good: fix its figures and its journal, with accruals for what is not yet invoiced.

    Example: `settle close 2013-06 --dry-run`
    """
    result = settlement.close(month, dry_run=dry_run, store=store)
    print_arrow(result.figures, style)
    for remark in result.remarks:
        say(remark)
    if result.is_new:
        say(f"Event {result.event}: {month} is closed.")
    else:
        say(
            f"{month} was closed in event {result.event}, with these figures."
            if result.event
            else "Nothing was recorded."
        )
