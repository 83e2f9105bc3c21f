"""The commands that describe the feeds, ingest files, and take an ingest back."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from settlement.common.commands import Asked, Listing, Messages, Option, Prose, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.common.words import counted
from settlement.intake.appending import DryIngestResult, IngestResult, append_files, try_files
from settlement.intake.decisions import Request, save_descriptions, with_columns_apart
from settlement.intake.refusals import release_mended
from settlement.intake.tables import Inputs, files_of
from settlement.intake.templates import write_blank
from settlement.readers.naming import printable
from settlement.rules.feeds import Feed
from settlement.rules.files import RuleFiles
from settlement.runs.staleness import made_stale
from settlement.store.arguments import FilePath, for_the_record
from settlement.store.events import Ingest, Retraction
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store, current_root
from settlement.warehouse.derived import changing

_PATHS: Option = ("PATH...", "CSV, TSV, JSON Lines, Parquet, xlsx, XML, BAI2 or zip files, or folders.")
_FEED: Option = ("--feed NAME", "Read every file as this feed.")
_AGAIN: Option = ("--again", "Put the rows of the named files back in force.")
_SAVE: Option = ("--save", "Keep these options in the settings, for every file so named.")
_NAME: Option = ("NAME", "A feed. Default: all of them.")
_EFFECTS = ("new", "changed", "unchanged", "withdrawn")


@command("ingest", "inputs/ meter_2013-06-12.xlsx", paths=_PATHS, feed=_FEED, again=_AGAIN, save=_SAVE)
def ingest(
    paths: Inputs,
    *,
    feed: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    ignore: Iterable[str] = (),
    save: bool = False,
    again: bool = False,
    store: StorePath = None,
) -> IngestResult:
    """Appends input files to the log as one event, all or nothing. It creates the store if there is none.

    `paths` may also be pandas or Arrow tables. Raises RefusedInputError if any file is faulty, or is a known one whose
    rows have since been replaced. With `again`, known files are appended as if they were new. A column that the feed
    does not read refuses its file, unless it is among those to `ignore`.
    """
    notation = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    paths, ignore = with_columns_apart(paths, ignore)
    with changing(store, or_new=True) as opened:
        request = Request(opened.rules.feed_named(feed) if feed else None, notation, ignore, again=again)
        with files_of(paths, opened, again=again, feed=feed) as (files, passed_over):
            result = append_files(opened, files, request)
            names = {file: printable(file.path.name) for file in files}
            released = release_mended(opened, names, result, opened.reading_options(ignore, **notation))
        if save:
            result = replace(result, warnings=(*result.warnings, *save_descriptions(opened, result.decided)))
        pa.default_memory_pool().release_unused()  # Arrow keeps hundreds of megabytes, which a run would add to.
    return replace(result, passed_over=(*passed_over, *result.passed_over), released=released)


@shows(ingest)
def _show_ingest(result: IngestResult, _: Asked) -> Results:
    rows = ((x.name, x.feed, x.rows, "ingested" if x.is_new else "already ingested", x.event) for x in result.files)
    yield Listing(("file", "feed", "rows", "outcome", "event"), rows)
    yield from result.remarks
    if not (new := [file for file in result.files if file.is_new]):
        yield "Nothing changed: every file is already in the log."
        return
    sums = {kind: sum(getattr(file.effect, kind) for file in new) for kind in _EFFECTS}
    effects = ", ".join(f"{count:,} {kind}" for kind, count in sums.items() if count or kind in _EFFECTS[:2])
    total = counted(sum(file.rows for file in new), "row")
    yield f"Event {result.event}: ingested {total} from {counted(len(new), 'file')}: {effects}."
    yield from result.stale


@command(
    "ingest --dry-run --describe",
    "inputs/ --dry-run",
    paths=_PATHS,
    feed=_FEED,
    again=_AGAIN,
    dry_run=("--dry-run", "Show how each file is read; store nothing."),
    describe=("--describe", "Print each file's description; store nothing."),
)
def dry_ingest(
    paths: Inputs,
    *,
    feed: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    ignore: Iterable[str] = (),
    again: bool = False,
    store: StorePath = None,
) -> DryIngestResult:
    """Reads files exactly as `ingest` would, and refuses the same ones."""
    opened = Store.open(store, or_new=True)
    notation = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    paths, ignore = with_columns_apart(paths, ignore)
    request = Request(opened.rules.feed_named(feed) if feed else None, notation, ignore, again=again)
    with files_of(paths, opened, again=again, feed=feed) as (files, passed_over):
        return try_files(opened, files, request, passed_over)


@shows(dry_ingest)
def _show_dry_ingest(result: DryIngestResult, asked: Asked) -> Results:
    if asked.describe:
        files = [file for file, _ in result.files]
        yield Prose("\n\n".join(dict.fromkeys(file.description for file in files if file.description)))
        for file in (each for each in files if not each.description):
            yield f"{file.name} is already ingested. The console shows its description, under event {file.event}."
        return
    counts = ("first_day", "last_day", *_EFFECTS)
    rows = (
        (file.name, file.feed, file.format, file.encoding, *(getattr(effect, n, None) for n in counts), file.columns)
        for file, effect in result.files
    )
    yield Listing(("file", "feed", "format", "encoding", *counts, "columns"), rows)
    for file in (file for file, effect in result.files if effect is None):
        yield f"{file.name}: already {f'ingested, in event {file.event}' if file.event else 'among these files'}."
    yield from (*result.remarks, "Nothing was stored.")


@command("feeds", "meter", name=_NAME)
def list_feeds(name: str | None = None, *, store: StorePath = None) -> list[Feed]:
    """Lists the feeds, or describes one. With no store, they are the built-in ones."""
    rules = RuleFiles.of_store(current_root(store))
    if name:
        return [rules.feed_named(name)]
    feeds = [each for each in rules.feeds.values() if not each.replaced_by]
    if rules.terms.includes or Store.open(store, or_new=True).settings.scope != "market":
        return feeds
    of_participants = rules.side_feeds.keys() - rules.account_feeds.keys()
    return [each for each in feeds if not each.scope and each.name not in of_participants]


@shows(list_feeds)
def _show_feeds(feeds: list[Feed], asked: Asked) -> Results:
    if asked.name:
        [feed] = feeds
        yield " ".join((feed.about, *(f"In each row, {rule}." for rule in feed.rules)))
        rows = ((x.name, x.name in feed.key, x.field.unit, x.if_absent, x.description) for x in feed.columns)
        yield Listing(("column", "is_key", "unit", "if_absent", "meaning"), rows)
    else:
        yield Listing(("feed", "key", "about"), ((feed.name, feed.key, feed.about) for feed in feeds))
    blank = action("For a blank file", "feeds", asked.name or "NAME", template="FILE")
    yield f"Wrote {asked.path}." if asked.path else str(blank)


@command(
    "feeds --template",
    "meter --template meter.xlsx",
    name=_NAME,
    path=("--template FILE", "Write a blank .csv, or an .xlsx with a sheet per feed."),
)
def write_template(path: FilePath, name: str | None = None, *, store: StorePath = None) -> Path:
    """Writes a feed's header as .csv or .xlsx, or a workbook with a sheet for every feed. It overwrites nothing."""
    return write_blank(Path(path), list_feeds(name, store=store))


@shows(write_template)
def _show_template(_: Path, asked: Asked) -> Results:
    yield from _show_feeds(list_feeds(asked.name, store=asked.store), asked)


@command("retract", '7 --reason "The meter agent sent an old file"', event=("EVENT", "The number of the ingest."))
def retract(event: int, *, reason: str, store: StorePath = None) -> int:
    """Withdraws an ingest that was a mistake, so that the rows it replaced hold again.

    Returns the new event.
    """
    draft = Retraction(ingest=event, reason=for_the_record(reason, "--reason"))

    def decide(history: History) -> Retraction | None:
        if not 1 <= event <= history.head:
            raise UsageError(f"There is no event {event}.", action("To list them", "sql", "from events"))
        if not isinstance(found := history.event(event), Ingest):
            raise UsageError(f"Only an ingest can be retracted, and event {event} is not one: {found.summary}.")
        if event not in history.retracted_by:
            return draft
        if history.event(history.retracted_by[event]).summary != draft.summary:
            raise UsageError(f"Event {event} was already retracted, by event {history.retracted_by[event]}.")
        return None  # The same command, repeated.

    with changing(store) as opened:
        opened.append(decide)
    return opened.history().retracted_by[event]


@shows(retract)
def _show_retraction(event: int, asked: Asked) -> Messages:
    store = Store.open(asked.store)
    yield f"Event {event}: retracted event {asked.event}."
    yield from made_stale(store.history().until(event), store.settings.zone) or [
        "No published day needs a rerun because of it."
    ]
