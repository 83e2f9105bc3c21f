"""The command that issues invoices."""

from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import near, say, say_findings
from settlement.cli.options import BLOCKED, Format, FormatOption, StoreOption
from settlement.cli.output import print_fields
from settlement.cli.reviews import INVOICE_COLUMNS, wait_for_approval
from settlement.plurals import counted, numbered

if TYPE_CHECKING:
    from settlement.runs.invoicing import InvoiceResult


def invoice(
    date: Annotated[str | None, typer.Option(metavar="DAY", help="The invoices' date. Default: today.")] = None,
    hold: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="Leave this day for a later batch. Repeatable.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the batch; record nothing.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Issue invoices, as CSV and PDF, for all that is published and not yet billed.

    Example: `settle invoice --date 2013-06-20 --dry-run`
    """
    if dry_run:
        _say_preview(result := settlement.dry_invoice(date, hold=hold or (), store=store))
    else:
        result = settlement.invoice(date, hold=hold or (), store=store, on_preview=_say_preview)
    if last := result.last_issued:
        numbers = numbered("invoice", range(last[0].invoice_number, last[-1].invoice_number + 1))
        files = "Its files were missing, and are now in" if result.completed else "Its files are in"
        folder = near(last[0].documents[0].parent)
        say(f"The last batch issued {numbers}, dated {last[0].invoice_date}. {files} {folder}.")
    if result.is_blocked:
        say("No invoice was issued.")
        raise typer.Exit(BLOCKED)
    if result.invoices or style is not Format.table:
        print_fields(INVOICE_COLUMNS, result.invoices, style)
    days = sorted({day for day, _ in result.versions})
    if result.proposal:
        say("The batch needs a second name, so no invoice was issued yet.")
        wait_for_approval(result.proposal)
    if not result.invoices:
        say("There is nothing to bill now." if result.held else "There is nothing to bill.")
    elif dry_run:
        versions = f"{counted(len(result.versions), 'version')} of {counted(len(days), 'day')}"
        say(f"These would bill {versions}, from {days[0]} to {days[-1]}. Nothing was recorded.")
    else:
        say(f"Issued {counted(len(result.invoices), 'invoice')}, in {near(result.invoices[0].documents[0].parent)}.")


def _say_preview(batch: "InvoiceResult") -> None:
    for remark in batch.remarks:
        say(remark)
    say_findings("The batch", batch.checks)
