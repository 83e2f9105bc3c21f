"""Commands by which a person settles a finding, signs off warnings, or gives a second name."""

from typing import Annotated, NoReturn

import typer

import settlement
from settlement.cli.messages import near, say
from settlement.cli.options import BLOCKED, DayArgument, Format, FormatOption, ReasonOption, StoreOption
from settlement.cli.output import print_fields
from settlement.common.words import counted

INVOICE_COLUMNS = ("invoice_number", "participant", "invoice_date", "due_date", "total")


def confirm(
    day: DayArgument,
    reason: ReasonOption,
    subject: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The location, node, feed or parameter. Default: all.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Confirm suspect values that the day's last run found, so that they stand in every later run.

    Example: `settle confirm 2013-06-12 CITY_LOAD --reason "A new smelter came on line"`
    """
    reviewed = settlement.confirm(day, subject, reason=reason, store=store)
    say("\n    ".join([f"Event {reviewed.event}: confirmed", *reviewed.covered]))
    say(f"To settle the day: settle run {reviewed.operating_day}")


def estimate(
    day: DayArgument,
    reason: ReasonOption,
    location: Annotated[str | None, typer.Argument(metavar="LOCATION", help="Default: all that block the day.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Estimate a suspect meter or a late load's, from its telemetry or like days, until actual values replace them.

    Example: `settle estimate 2013-06-12 CITY_LOAD --reason "The meter agent is reading it again"`
    """
    made = settlement.estimate(day, location, reason=reason, store=store)
    print_fields(("event", "location", "feed", "rows", "basis"), made, style)
    say(f"Statements will mark these hours as estimated. To settle the day: settle run {day}")


def sign_off(
    day: DayArgument,
    reason: ReasonOption,
    to: Annotated[str | None, typer.Option(metavar="DAY", help="Every day up to this one.")] = None,
    item: Annotated[str | None, typer.Option(metavar="KEY", help="Only this item of `settle status`.")] = None,
    store: StoreOption = None,
) -> None:
    """Record that a published day's warnings have been seen to, which also confirms the values that they doubt.

    Example: `settle sign-off 2013-06-11 --to 2013-06-13 --reason "Checked with the meter agents"`
    """
    signed = settlement.sign_off(day, to, reason=reason, item=item, store=store)
    lines = [f"Event {each.event}: signed off {', '.join(each.covered)} on {each.operating_day}." for each in signed]
    say("\n".join(lines) or "No published day there has a warning to sign off.")


def approve(
    event: Annotated[int, typer.Argument(metavar="EVENT", help="A prepared batch or grant, or an ingest.")],
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Approve, as a second person, exactly the invoices, the grant or the adjustments of an event.

    Example: `settle approve 12`
    """
    approved = settlement.approve(event, store=store)
    say(f"Event {approved.event}: {approved.summary}.")
    if invoices := approved.invoices:
        print_fields(INVOICE_COLUMNS, invoices, style)
        say(f"Issued {counted(len(invoices), 'invoice')}, in {near(invoices[0].documents[0].parent)}.")


def wait_for_approval(proposal: int) -> NoReturn:
    say(f"It is prepared as event {proposal}. Another person approves exactly that: settle approve {proposal}")
    raise typer.Exit(BLOCKED)
