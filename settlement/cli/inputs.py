"""Commands that create a store and put inputs in it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import (
    DateOrderOption,
    DecimalMarkOption,
    EncodingOption,
    Format,
    FormatOption,
    ReasonOption,
    StoreOption,
)
from settlement.cli.output import print_rows
from settlement.common.words import counted

if TYPE_CHECKING:
    from settlement.intake.ingest import DryIngestResult

_EFFECTS = ("new", "changed", "unchanged", "withdrawn")


def init(
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The market's zone. Default: its own, for SPP America/Chicago.")
    ] = None,
    scope: Annotated[
        str | None,
        typer.Option("--scope", metavar="SCOPE", help="market (the default), or participant to settle only your own."),
    ] = None,
    rules: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A market's rules, to copy in. Default: SPP's.")
    ] = None,
    store: StoreOption = None,
) -> None:
    """Create a store.

    Example: `settle init --timezone America/Chicago`
    """
    root = near(settlement.init(store, timezone=timezone, scope=scope, rules=rules))
    say(f"The store at {root} is ready. Its settings are in {root / 'settlement.toml'}.")


def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="CSV, TSV, JSON Lines, Parquet, xlsx or zip files, or folders.")
    ],
    feed: Annotated[str | None, typer.Option(metavar="NAME", help="Read every file as this feed.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show how each file is read; store nothing.")] = False,
    describe: Annotated[bool, typer.Option("--describe", help="Print each file's description; store nothing.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Put the rows of known files back in force.")] = False,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
    decimal_mark: DecimalMarkOption = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Append input files to the log, as one event: all or nothing.

    Example: `settle ingest inputs/ meter_2013-06-12.xlsx`
    """
    how: dict[str, Any] = {
        "again": again,
        "feed": feed,
        "encoding": encoding,
        "date_order": date_order,
        "decimal_mark": decimal_mark,
    }
    if describe:
        files = [file for file, _ in settlement.dry_ingest(paths, store=store, **how).files]
        tell("\n\n".join(dict.fromkeys(file.description for file in files if file.description)))
        for file in (each for each in files if not each.description):
            say(f"{file.name} is already ingested. The console shows its description, under event {file.event}.")
        return
    if dry_run:
        _print_dry_ingest(settlement.dry_ingest(paths, store=store, **how), style)
        return
    result = settlement.ingest(paths, store=store, **how)
    print_rows(
        ("file", "feed", "rows", "outcome", "event"),
        (
            (file.name, file.feed, file.rows, "ingested" if file.is_new else "already ingested", file.event)
            for file in result.files
        ),
        style,
    )
    for remark in result.remarks:
        say(remark)
    if result.event is None:
        say("Nothing changed: every file is already in the log.")
    else:
        new = [file for file in result.files if file.is_new]
        rows = sum(file.rows for file in new)
        sums = {kind: sum(getattr(file.effect, kind) for file in new) for kind in _EFFECTS}
        effects = ", ".join(f"{count:,} {kind}" for kind, count in sums.items() if count or kind in _EFFECTS[:2])
        say(f"Event {result.event}: ingested {counted(rows, 'row')} from {counted(len(new), 'file')}: {effects}.")
        for sentence in map(str, result.stale):
            say(sentence)


def _print_dry_ingest(result: "DryIngestResult", style: Format) -> None:
    counts = ("first_day", "last_day", *_EFFECTS)
    rows = (
        (file.name, file.feed, file.format, file.encoding, *(getattr(effect, n, None) for n in counts), file.columns)
        for file, effect in result.files
    )
    print_rows(("file", "feed", "format", "encoding", *counts, "columns"), rows, style)
    for file, effect in result.files:
        if effect is None:
            say(f"{file.name}: already {f'ingested, in event {file.event}' if file.event else 'among these files'}.")
    for remark in result.remarks:
        say(remark)
    say("Nothing was stored.")


def feeds(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Default: list them all.")] = None,
    template: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a blank .csv, or an .xlsx with a sheet per feed.")
    ] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """List the feeds, describe one, or write a blank template.

    Example: `settle feeds meter --template meter.xlsx`
    """
    chosen = settlement.list_feeds(name, store=store)
    if template:
        settlement.write_template(template, name, store=store)
    if name:
        [feed] = chosen
        say(" ".join((feed.about, *(f"In each row, {rule}." for rule in feed.rules))))
        print_rows(
            ("column", "is_key", "unit", "if_absent", "meaning"),
            (
                (each.name, each.name in feed.key, each.field.unit, each.if_absent, each.description)
                for each in feed.columns
            ),
            style,
        )
    else:
        print_rows(("feed", "key", "about"), ((feed.name, feed.key, feed.about) for feed in chosen), style)
    say(f"Wrote {template}." if template else f"For a blank file: settle feeds {name or 'NAME'} --template FILE")


def retract(
    event: Annotated[int, typer.Argument(metavar="EVENT", help="The number of the ingest.")],
    reason: ReasonOption,
    store: StoreOption = None,
) -> None:
    """Withdraw an ingest that was a mistake, so that the rows it replaced hold again.

    Example: `settle retract 7 --reason "The meter agent sent last week's file"`
    """
    number = settlement.retract(event, reason=reason, store=store)
    from settlement.api.withdrawing import stale_after

    stale = list(map(str, stale_after(number, store))) or ["It makes no published day stale."]
    say("\n".join([f"Event {number}: retracted event {event}.", *stale]))


def dismiss(
    refusal: Annotated[str, typer.Argument(metavar="EVENT", help="The refusal's event, the file's name, or a day.")],
    reason: ReasonOption,
    store: StoreOption = None,
) -> None:
    """Dismiss a refused file as junk, which releases its days, or a mistyped day that never had inputs.

    Example: `settle dismiss 12 --reason "A cover letter, not data"`
    """
    say(f"Event {settlement.dismiss(refusal, reason=reason, store=store)}: dismissed. It holds up nothing now.")
