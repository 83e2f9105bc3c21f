"""The command that issues invoices."""

from typing import Annotated

import typer

import settlement
from settlement.cli.messages import counted, near, say, say_findings
from settlement.cli.options import BLOCKED, Format, FormatOption, StoreOption
from settlement.cli.output import print_fields


def invoice(
    date: Annotated[str | None, typer.Option(metavar="DAY", help="The invoices' date. Default: today.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Issue invoices, as CSV and PDF, for all that is published and not yet billed.

    Example: `settle invoice --date 2013-06-20`
    """
    result = settlement.invoice(date, store=store)
    say_findings("The batch", result.checks)
    if result.is_blocked:
        say("No invoice was issued.")
        raise typer.Exit(BLOCKED)
    if result.invoices or style is not Format.table:
        print_fields(("invoice_number", "participant", "invoice_date", "due_date", "total"), result.invoices, style)
    if not result.invoices:
        say("There is nothing to bill.")
        return
    say(f"Issued {counted(len(result.invoices), 'invoice')}, in {near(result.invoices[0].documents[0].parent)}.")
    if result.lacks_remittance:
        say("They do not say where to pay. For later ones, fill in [invoices.remittance] in settlement.toml.")
