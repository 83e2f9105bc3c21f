"""The `dispute` commands."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import DayArgument, Format, FormatOption, ParticipantOption, StoreOption, VersionOption
from settlement.cli.output import print_record, print_rows
from settlement.cli.reviews import wait_for_approval

if TYPE_CHECKING:
    from settlement.billing.dispute_view import DisputeView

app = typer.Typer(no_args_is_help=True, help="Open, decide and show disputes.\n\nExample: `settle dispute list`")

COMMANDS = ("open", "grant", "deny", "withdraw", "reverse", "list", "show", "letter")

IdArgument = Annotated[str, typer.Argument(metavar="ID", help="The dispute, as D-0001.")]
NoteOption = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")]

StartOption = Annotated[str | None, typer.Option(metavar="TIME", help="The window's start, as 14:20 or in ISO form.")]
EndOption = Annotated[str | None, typer.Option(metavar="TIME", help="The window's end, as 15:50 or in ISO form.")]

_COLUMNS = (
    *("dispute_id", "state", "operating_day", "version", "participant", "location", "ground", "start_time", "end_time"),
    *("note", "decision_note", "worth", "worth_is", "changes", "settled_in_version", "charge_type", "claimed_amount"),
    *("attachments", "opened_by", "opened_at", "decided_by", "decided_at", "granted_start", "granted_end"),
    *("file_by", "resettle_by", "missed_deadlines"),
)
_SCREEN_COLUMNS = (
    *("dispute_id", "state", "operating_day", "participant", "location", "opened_by", "opened_on", "decided_by"),
    *("claimed_amount", "worth", "worth_is", "resettle_by", "missed_deadlines"),
)


@app.command("open")
def open_(
    day: DayArgument,
    location: Annotated[str, typer.Argument(metavar="LOCATION", help="The location whose lines are disputed.")],
    ground: Annotated[str, typer.Option(metavar="G", help="For SPP: beyond_control, trip, derate or data.")],
    note: NoteOption,
    start: StartOption = None,
    end: EndOption = None,
    charge_type: Annotated[str | None, typer.Option(metavar="NAME", help="The charge type that is disputed.")] = None,
    amount: Annotated[str | None, typer.Option(metavar="DOLLARS", help="What the participant claims.")] = None,
    attach: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Evidence to keep in the log. Repeatable.")
    ] = None,
    version: VersionOption = None,
    store: StoreOption = None,
) -> None:
    """Open a dispute of a published day, and print its id. The window defaults to the whole day.

    Example: `settle dispute open 2013-06-11 COAL_1 --ground derate --start 14:20 --end 15:50 --note "Lost a mill"`
    """
    claim: dict[str, Any] = {"charge_type": charge_type, "amount": amount, "attach": attach or (), "version": version}
    dispute = settlement.open_dispute(
        day, location, ground=ground, note=note, start=start, end=end, store=store, **claim
    )
    print(dispute.dispute_id)
    say(f"Open for {dispute.participant}, against version {dispute.version}, {_window(dispute)}.")
    if dispute.worth.amount:
        say(f"If granted, it would be worth an estimated {dispute.worth.amount:,} to {dispute.participant}.")
    _say_remarks(dispute)


@app.command()
def grant(
    dispute_id: IdArgument,
    note: NoteOption,
    start: StartOption = None,
    end: EndOption = None,
    store: StoreOption = None,
) -> None:
    """Grant a dispute's whole window or a part of it, and print what that is worth.

    Example: `settle dispute grant D-0001 --note "The control room logged the derate"`
    """
    dispute = settlement.grant_dispute(dispute_id, note=note, start=start, end=end, store=store)
    if dispute.proposal:
        say(f"The grant needs a second name, so {dispute.dispute_id} is not decided yet.")
        wait_for_approval(dispute.proposal)
    worth, rerun = dispute.worth, f"settle run {dispute.operating_day}"
    if worth.is_actual:
        effect = f"Version {worth.version} has settled it"
    elif dispute.waives:
        effect = f"The waiver for {dispute.location} {_window(dispute)} holds from the next run: {rerun}"
    else:
        effect = f"It waives nothing: {'' if worth.changes else 'ingest the corrected rows, then '}{rerun}"
    say(f"{dispute.dispute_id} is granted. {effect}")
    if worth.amount is None:
        say(f"Its worth is unknown {'until the day can be computed' if dispute.waives else 'until then'}.")
    else:
        say(f"It is worth {worth.amount:,} to {dispute.participant} ({worth.status}).")
    _say_remarks(dispute)


@app.command()
def deny(dispute_id: IdArgument, note: NoteOption, store: StoreOption = None) -> None:
    """Deny a dispute.

    Example: `settle dispute deny D-0001 --note "No report was made"`
    """
    say(f"{settlement.deny_dispute(dispute_id, note=note, store=store).dispute_id} is denied.")


@app.command()
def withdraw(
    dispute_id: IdArgument, note: NoteOption = "Withdrawn by the participant", store: StoreOption = None
) -> None:
    """End an open dispute at its participant's wish.

    Example: `settle dispute withdraw D-0001 --note "Filed for the wrong unit"`
    """
    say(f"{settlement.withdraw_dispute(dispute_id, note=note, store=store).dispute_id} is withdrawn.")


@app.command()
def reverse(dispute_id: IdArgument, note: NoteOption, store: StoreOption = None) -> None:
    """Undo a dispute's decision, so that it can be decided again. The next run bills back what a waiver gave.

    Example: `settle dispute reverse D-0001 --note "Granted for the whole day by mistake"`
    """
    dispute = settlement.reverse_dispute(dispute_id, note=note, store=store)
    say(f"The decision on {dispute.dispute_id} is reversed. It can now be granted, denied or withdrawn.")
    if billed_back := dispute.worth.by_version.get(None):
        say(f"The next run bills {-billed_back:,} back to {dispute.participant}: settle run {dispute.operating_day}")
    if not dispute.waives:
        say("Any corrected rows stay in force. `settle retract` undoes an ingest.")
    _say_remarks(dispute)


@app.command("list")
def list_(
    state: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only open, granted, denied, withdrawn or reversed ones.")
    ] = None,
    participant: ParticipantOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """List the disputes, with who opened and decided each, what it claims, what it is worth, and its deadlines.

    Example: `settle dispute list --state open`
    """
    records = map(_record, settlement.list_disputes(state=state, participant=participant, store=store))
    fits_screen = style is Format.table and sys.stdout.isatty()
    columns = _SCREEN_COLUMNS if fits_screen else _COLUMNS
    rows = ((each | {"opened_on": str(each["opened_at"])[:10]}) for each in records)
    print_rows(columns, ([row[name] for name in columns] for row in rows), style)


@app.command()
def show(dispute_id: IdArgument, style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """Show a dispute and what it is worth to its participant: estimated at first, actual once rerun.

    Example: `settle dispute show D-0001`
    """
    print_record(_record(settlement.show_dispute(dispute_id, store=store)), style)


@app.command()
def letter(
    dispute_id: IdArgument,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Default: in the store's reports/.")] = None,
    store: StoreOption = None,
) -> None:
    """Write a dispute's decision as a PDF for its participant, and print its path.

    Example: `settle dispute letter D-0001`
    """
    tell(str(near(settlement.dispute_letter(dispute_id, out=out, store=store))))


def _record(dispute: "DisputeView") -> dict[str, object]:
    worth = dispute.worth
    own = {
        "worth": worth.amount,
        "worth_is": worth.status,
        "changes": worth.changes,
        "settled_in_version": worth.version,
    }
    return {name: (vars(dispute) | own)[name] for name in _COLUMNS}


def _say_remarks(dispute: "DisputeView") -> None:
    for remark in dispute.remarks:
        say(remark)
    if dispute.missed_deadlines:
        say(f"Warning: {', and '.join(dispute.missed_deadlines)}. This refuses nothing.")


def _window(dispute: "DisputeView") -> str:
    start, end = dispute.granted_start or dispute.start_time, dispute.granted_end or dispute.end_time
    return f"from {start:%Y-%m-%d %H:%M %Z} to {end:%Y-%m-%d %H:%M %Z}"
