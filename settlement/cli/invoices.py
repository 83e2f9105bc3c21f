"""The commands that issue and cancel invoices."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import near, say, say_findings
from settlement.cli.options import BLOCKED, Format, FormatOption, StoreOption
from settlement.cli.output import print_fields
from settlement.cli.reviews import INVOICE_COLUMNS, wait_for_approval
from settlement.common.errors import UsageError
from settlement.common.words import counted, numbered

if TYPE_CHECKING:
    from settlement.billing.invoicing import InvoiceResult


def invoice(
    date: Annotated[str | None, typer.Option(metavar="DAY", help="The invoices' date. Default: today.")] = None,
    hold: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="Leave this day for a later batch. Repeatable.")
    ] = None,
    through: Annotated[str | None, typer.Option(metavar="DAY", help="Leave later days for a later batch.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the batch; record nothing.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Issue invoices, as CSV and PDF, for all that is published and not yet billed.

    Example: `settle invoice --date 2013-06-20 --dry-run`
    """
    if dry_run:
        _say_preview(result := settlement.dry_invoice(date, hold=hold or (), through=through, store=store))
    else:
        result = settlement.invoice(date, hold=hold or (), through=through, store=store, on_preview=_say_preview)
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
        billed = f"{versions}, from {days[0]} to {days[-1]}" if days else "no day"
        say(f"These would bill {billed}. Nothing was recorded.")
    else:
        say(f"Issued {counted(len(result.invoices), 'invoice')}, in {near(result.invoices[0].documents[0].parent)}.")


def cancel(
    numbers: Annotated[str, typer.Argument(metavar="FIRST-LAST", help="The numbers of a whole batch, as 5-8.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is printed on the credit notes.")],
    date: Annotated[str | None, typer.Option(metavar="DAY", help="The credit notes' date. Default: today.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the credit notes; record nothing.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Cancel an unpaid batch of invoices by credit notes, so that the next batch bills its days again.

    Example: `settle cancel 5-8 --reason "A meter was ten times too high" --dry-run`
    """
    if not (found := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", numbers)):
        raise UsageError(f"{numbers!r} is not a range of invoice numbers, such as 5-8.")
    first, last = int(found[1]), int(found[2] or found[1])
    result = settlement.cancel(first, last, reason=reason, invoice_date=date, dry_run=dry_run, store=store)
    say_findings("The batch", result.checks)
    if result.is_blocked:
        say("No credit note was issued.")
        raise typer.Exit(BLOCKED)
    print_fields(INVOICE_COLUMNS, result.invoices, style)
    if result.proposal:
        say("Cancelling needs a second name, so no credit note was issued yet.")
        wait_for_approval(result.proposal)
    if dry_run:
        say("Nothing was recorded.")
    else:
        say(
            f"Issued {counted(len(result.invoices), 'credit note')}, in {near(result.invoices[0].documents[0].parent)}."
        )
        say("The next batch bills the same days again, so correct and rerun them first.")


def _say_preview(batch: "InvoiceResult") -> None:
    for remark in batch.remarks:
        say(remark)
    say_findings("The batch", batch.checks)
