"""A participant's commands: checking the operator's bill, claiming against it, and profit and loss."""

import shlex
from datetime import UTC, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.messages import STORE, near, say
from settlement.cli.options import (
    DIFFERENT,
    DateOrderOption,
    DecimalMarkOption,
    EncodingOption,
    Format,
    FormatOption,
    ParticipantOption,
    ReasonOption,
    StoreOption,
)
from settlement.cli.output import aligned, print_arrow, print_fields
from settlement.common.words import counted

if TYPE_CHECKING:
    from settlement.shadow.reconciling import Finding, Reconciliation

claims = typer.Typer(no_args_is_help=True, help="Write claims against the operator's statements, and follow them.")

FromOption = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The period's first operating day.")]
ToOption = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The period's last operating day.")]
StageOption = Annotated[str | None, typer.Option(metavar="NAME", help="Their statement's stage. Default: the latest.")]
OurVersionOption = Annotated[
    int | None, typer.Option("--version", metavar="N", help="Our version. Default: the one of the same stage.")
]
ToleranceOption = Annotated[str, typer.Option(metavar="AMOUNT", help="Pass over differences up to this.")]

_FINDING_COLUMNS = (
    *("operating_day", "location", "hour", "hour_end", "charge_type", "finding"),
    *("their_amount", "our_amount", "difference", "file_lines", "cause"),
)
_MORE_COLUMNS = ("detail", "document", "stage", "version", "stated_amount", "file")
_CLAIM_COLUMNS = (
    *("claim_id", "operating_day", "stage", "lines", "claimed_amount", "refunded_amount"),
    *("state", "latest_stage", "file_by"),
)
_MAX_DETAILED = 10


def reconcile(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A statement or an invoice. Default: those ingested.")
    ] = None,
    first: FromOption = None,
    last: ToOption = None,
    stage: StageOption = None,
    version: OurVersionOption = None,
    strict: Annotated[
        bool | None, typer.Option(help="Fail if a large amount is not compared. Default: only without FILE.")
    ] = None,
    tolerance: ToleranceOption = "0.01",
    participant: ParticipantOption = None,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """List where the operator's statements and invoices differ from our lines, and why, largest first.

    Example: `settle reconcile --from 2025-06-01 --to 2025-06-30`

    Example: `settle reconcile statement.csv --tolerance 0.05`
    """
    result = settlement.reconcile(
        file,
        from_day=first,
        to_day=last,
        stage=stage,
        version=version,
        strict=strict,
        tolerance=tolerance,
        participant=participant,
        encoding=encoding,
        date_order=date_order,
        decimal_mark=decimal_mark,
        store=store,
    )
    if result.findings or style is not Format.table:
        print_fields(_FINDING_COLUMNS + _MORE_COLUMNS * (style is not Format.table), result.findings, style)
    if result.findings and style is Format.table:
        say("\n".join(["", *(f"{each.subject}: {each.detail}." for each in result.findings[:_MAX_DETAILED])]))
    say("\n".join(["", *_account_for_totals(result), "", *result.remarks]))
    say(
        f"Compared {counted(result.lines_compared, 'line')} of {counted(len(result.days), 'day')}: "
        f"{counted(len(result.findings), 'difference')} beyond {tolerance}. "
        f"Over the lines compared, theirs less ours is {result.net_difference:,}."
    )
    if result.is_incomplete:
        why = f"lines for {result.not_compared:,} were not compared" if result.not_compared else "a total is wrong"
        say(f"That is no all-clear: {why}. --no-strict passes over this.")
    asked = {"--from": first, "--to": last, "--stage": stage, "--version": version}
    _say_next_steps(result, None if file else [str(word) for pair in asked.items() if pair[1] for word in pair])
    if result.findings or result.is_incomplete:
        raise typer.Exit(DIFFERENT)


def _account_for_totals(result: "Reconciliation") -> list[str]:
    from settlement.shadow.reconciling import STATES

    rows = []
    for document in dict.fromkeys(each.document for each in result.parts):
        parts = {each.state: each for each in result.parts if each.document == document}
        for label, own in {
            f"Their {document}s": parts.values(),
            **{f"  {x}": [parts[x]] if x in parts else [] for x in STATES},
        }.items():
            lines, amount = sum(each.lines for each in own), sum(each.their_amount for each in own)
            rows.append([label.replace("carried", "carried as billed"), f"{lines:,}", f"{amount:,.2f}"])
    return aligned([["", "lines", "amount"], *rows], [False, True, True])


def _say_next_steps(result: "Reconciliation", asked: list[str] | None) -> None:
    """`asked` are the options that chose the kept statements, if those were compared."""
    from settlement.shadow.claims import is_claimable

    real = [each for each in result.findings if is_claimable(each)]
    hourly = [each for each in real if each.is_our_location and each.hour][:_MAX_DETAILED]
    if asked is None:
        commands = [words for each in hourly for words in (_explaining(each), _disputing(each, result.line_length))]
    else:
        commands = [*map(_explaining, hourly[:1]), ["claim", "open", *asked, "--store", str(STORE.get())]] * bool(real)
    if commands:
        say(f"\nTo see our working, and to {'put a dispute on record' if asked is None else 'write the claims'}:")
    for words in commands:
        say(f"  {shlex.join(['settle', *words])}")


def _explaining(finding: "Finding") -> list[str]:
    return _command(["explain"], finding, "--hour", str(finding.hour), "--version", str(finding.version))


def _disputing(finding: "Finding", line_length: timedelta) -> list[str]:
    ends = [finding.hour_end] if finding.hour_end else []
    times = [each for end in ends for each in ((end.astimezone(UTC) - line_length).astimezone(end.tzinfo), end)]
    start, end = (each.isoformat(timespec="minutes") for each in times)
    note = f"{finding.charge_type}: billed {finding.their_amount or 0:.2f}, expected {finding.our_amount or 0:.2f}"
    return _command(["dispute", "open"], finding, "--ground", "data", "--start", start, "--end", end, "--note", note)


def _command(name: list[str], finding: "Finding", *own: str) -> list[str]:
    arguments, options = [str(finding.operating_day), str(finding.location)], [*own, "--store", str(STORE.get())]
    # A location that begins with a dash would be taken for an option.
    return [*name, *options, "--", *arguments] if arguments[1].startswith("-") else [*name, *arguments, *options]


def their_changes(
    first: FromOption = None,
    last: ToOption = None,
    stage: StageOption = None,
    since: Annotated[
        str | None, typer.Option(metavar="NAME", help="The earlier stage. Default: the one before.")
    ] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show what the operator changed between two of its own statements of each day, largest first.

    Example: `settle their-changes --from 2025-06-01 --since S7 --stage S53`
    """
    changes = settlement.their_changes(first, last, stage=stage, since=since, store=store)
    print_arrow(changes, style)
    say(f"They changed {counted(changes.num_rows, 'line')}, by {sum(changes['difference'].to_pylist()):,.2f} in all.")


def profit(
    period: Annotated[str, typer.Argument(metavar="PERIOD", help="A month, as 2025-06, or a day.")],
    last: ToOption = None,
    participant: ParticipantOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Show profit and loss by asset and charge type. A day that is not settled is estimated from what has arrived.

    Example: `settle profit 2025-06`
    """
    result = settlement.profit(period, last, participant=participant, store=store)
    print_arrow(result.lines, style)
    say("\n".join(["Income is positive, and a cost negative.", *result.remarks]))


@claims.command("open")
def open_claims(
    first: FromOption = None,
    last: ToOption = None,
    location: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")] = None,
    charge_type: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one. Repeatable.")] = None,
    stage: StageOption = None,
    version: OurVersionOption = None,
    tolerance: ToleranceOption = "0.01",
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="Your own words, for the letter.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Write a claim, as PDF and CSV, for each day whose statement has real differences. Nothing is sent.

    Example: `settle claim open --from 2025-06-01 --to 2025-06-30`
    """
    result = settlement.open_claims(
        first,
        last,
        locations=location or (),
        charge_types=charge_type or (),
        stage=stage,
        version=version,
        tolerance=tolerance,
        note=note,
        store=store,
    )
    if (made := result.claims) or style is not Format.table:
        print_fields(_CLAIM_COLUMNS, made, style)
    for remark in result.remarks:
        say(remark)
    say(f"The claims are in {near(made[0].documents[0].parents[1])}." if made else "There is nothing new to claim.")


@claims.command("list")
def list_claims(style: FormatOption = Format.table, store: StoreOption = None) -> None:
    """List the claims, with what later statements have refunded.

    Example: `settle claim list`
    """
    print_fields(_CLAIM_COLUMNS, settlement.list_claims(store=store), style)


@claims.command("close")
def close_claim(
    claim_id: Annotated[str, typer.Argument(metavar="ID", help="Such as C-0001.")],
    reason: ReasonOption,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """End a claim that was denied or withdrawn.

    Example: `settle claim close C-0001 --reason "Our meter was wrong"`
    """
    print_fields(_CLAIM_COLUMNS, [settlement.close_claim(claim_id, reason=reason, store=store)], style)
