"""The `dispute` commands."""

from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import say
from settlement.cli.options import DayArgument, Format, FormatOption, StoreOption
from settlement.cli.output import print_fields, print_record

if TYPE_CHECKING:
    from settlement.billing.disputes import DisputeView

app = typer.Typer(no_args_is_help=True, help="Open, decide and show disputes.\n\nExample: `settle dispute list`")

COMMANDS = ("open", "grant", "deny", "list", "show")

IdArgument = Annotated[str, typer.Argument(metavar="ID", help="The dispute, as D-0001.")]
NoteOption = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]

_COLUMNS = (
    *("dispute_id", "state", "operating_day", "version", "participant", "location"),
    *("ground", "start_time", "end_time", "note", "decision_note"),
)


@app.command("open")
def open_(
    day: DayArgument,
    location: Annotated[str, typer.Argument(metavar="LOCATION", help="The location whose lines are disputed.")],
    ground: Annotated[str, typer.Option(metavar="G", help="beyond_control, trip, derate or data.")],
    note: NoteOption,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="As 14:20, or ISO. Default: 00:00.")] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="As 15:50, or ISO. Default: 24:00.")] = None,
    store: StoreOption = None,
) -> None:
    """Open a dispute of a published day, and print its id.

    Example: `settle dispute open 2013-06-11 COAL_1 --ground derate --start 14:20 --end 15:50 --note "Lost a mill"`
    """
    dispute = settlement.open_dispute(day, location, ground=ground, note=note, start=start, end=end, store=store)
    print(dispute.dispute_id)
    say(f"Open for {dispute.participant}, against version {dispute.version}, {_window(dispute)}.")


@app.command()
def grant(dispute_id: IdArgument, note: NoteOption, store: StoreOption = None) -> None:
    """Grant a dispute. The decision is final.

    Example: `settle dispute grant D-0001 --note "The control room logged the derate"`
    """
    dispute = settlement.grant_dispute(dispute_id, note=note, store=store)
    if dispute.ground == "data":
        effect = "It waives nothing: ingest the corrected rows, then"
    else:
        effect = f"{dispute.location}'s deviation {_window(dispute)} is waived from the next run"
    say(f"{dispute.dispute_id} is granted. {effect}: settle run {dispute.operating_day}")


@app.command()
def deny(dispute_id: IdArgument, note: NoteOption, store: StoreOption = None) -> None:
    """Deny a dispute. The decision is final.

    Example: `settle dispute deny D-0001 --note "No report was made"`
    """
    say(f"{settlement.deny_dispute(dispute_id, note=note, store=store).dispute_id} is denied.")


@app.command("list")
def list_(style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """List the disputes.

    Example: `settle dispute list --format csv`
    """
    print_fields(_COLUMNS, settlement.list_disputes(store=store), style)


@app.command()
def show(dispute_id: IdArgument, style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """Show a dispute and what it is worth to its participant: estimated at first, actual once rerun.

    Example: `settle dispute show D-0001`
    """
    dispute = settlement.show_dispute(dispute_id, store=store)
    record = {name: getattr(dispute, name) for name in _COLUMNS}
    if worth := dispute.worth:
        record["worth"] = worth.amount
        record["worth_is"] = "unknown" if worth.amount is None else "actual" if worth.is_actual else "estimated"
        record["changes"] = worth.changes
        record["settled_in_version"] = worth.version
    print_record(record, style)


def _window(dispute: "DisputeView") -> str:
    return f"from {dispute.start_time:%Y-%m-%d %H:%M} to {dispute.end_time:%Y-%m-%d %H:%M}"
