"""Appending input files to the log, as one event: all or nothing."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import pyarrow as pa

from settlement.common.errors import RefusedInputError, refusal
from settlement.common.notices import Notice, action
from settlement.common.words import counted, listed
from settlement.intake.decisions import AS_THEY_ARE, Decisions, Request
from settlement.intake.suspect_input import (
    far_days,
    misdated_as,
    mistyped_ids,
    new_participants,
    overwrites,
    require_own_ids,
)
from settlement.readers.files import FilesReader, ReadPart
from settlement.readers.naming import InputFile, printable, suffix_of
from settlement.rules.feeds import Feed
from settlement.runs.staleness import made_stale
from settlement.store.effects import Effect, differs_from_stored, effects_of, find_replaced
from settlement.store.events import DataFile, Ingest, KeptFile, Source, new_id
from settlement.store.feed_writer import FeedWriter
from settlement.store.history import History
from settlement.store.pending import PendingFiles
from settlement.store.rulebooks import new_declarations
from settlement.store.store import Store

OnRefusal = Callable[[InputFile, RefusedInputError], None]

_THREADS = 4
_NOTATION = ("encoding", "date_order", "decimal_mark")
_MAX_ALIKE_REMARKS = 3


@dataclass(frozen=True)
class FileResult:
    """How one file, archive member or sheet was read. If not `is_new`, it was already ingested in `event`."""

    name: str
    feed: str
    sha256: str
    is_new: bool = False
    event: int = 0
    rows: int = 0
    format: str | None = None
    encoding: str | None = None
    columns: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    description: str | None = None
    effect: Effect | None = None


@dataclass(frozen=True)
class IngestResult:
    """The outcome of an ingest. `event` is None if no file was new.

    `passed_over` says which files and sheets were skipped, and why. `released` says which files that the inbox had
    refused are now corrected. `decided` has what the command's options add to each source's description.
    """

    event: int | None
    files: tuple[FileResult, ...]
    warnings: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()
    released: tuple[str, ...] = ()
    stale: tuple[Notice, ...] = ()
    decided: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, repr=False)

    @property
    def remarks(self) -> list[str]:
        """Warnings for the sender. One that applies to many files is given once."""
        files_by_remark: dict[str, list[str]] = {}
        for file in self.files:
            for remark in file.remarks:
                files_by_remark.setdefault(remark, []).append(file.name)
        said = []
        for remark, names in files_by_remark.items():
            subjects = names if len(names) <= _MAX_ALIKE_REMARKS else [f"{names[0]} and {len(names) - 1:,} more"]
            said += [f"{subject}: {remark}." for subject in subjects]
        return [*said, *self.warnings, *(f"{each}." for each in self.passed_over), *self.released]


@dataclass(frozen=True)
class DryIngestResult:
    """Each file with its effect, which is None if the log has the file already."""

    files: tuple[tuple[FileResult, Effect | None], ...]
    remarks: tuple[str, ...]


def try_files(
    store: Store,
    files: list[InputFile],
    request: Request,
    passed_over: list[str],
) -> DryIngestResult:
    """How files would be read and what they would change. Nothing is stored."""
    with tempfile.TemporaryDirectory() as scratch:
        attempt = Attempt(store, PendingFiles(Path(scratch)), files, request, with_days=True)
    if attempt.refusals:
        raise RefusedInputError.joining(attempt.refusals.values())
    result = attempt.result()
    remarks = (*result.remarks, *(f"{each}." for each in passed_over), *map(str, result.stale))
    return DryIngestResult(tuple((file, file.effect) for file in result.files), remarks)


def append_files(store: Store, files: list[InputFile], request: Request = AS_THEY_ARE) -> IngestResult:
    """Appends the files that are new, or with `again` all of them. The caller refreshes the derived files."""
    return _append(store, files, request, None)


def append_good_files(store: Store, files: list[InputFile], on_refusal: OnRefusal) -> IngestResult:
    """Appends the valid files and passes each faulty one to `on_refusal`. An archive is refused as a whole."""
    return _append(store, files, AS_THEY_ARE, on_refusal)


def _append(store: Store, files: list[InputFile], request: Request, on_refusal: OnRefusal | None) -> IngestResult:
    while True:
        with store.pending_files() as pending:
            attempt = Attempt(store, pending, files, request, is_attended=on_refusal is None)
            if attempt.refusals:
                if on_refusal is None:
                    raise RefusedInputError.joining(attempt.refusals.values())
                for file, refused in attempt.refusals.items():
                    on_refusal(file, refused)
                files = [file for file in files if file not in attempt.refusals]
                continue
            if not attempt.sources:
                return attempt.result()
            store.create()
            # Another process may have created the store meanwhile, with other settings.
            is_same = (store.settings.timezone, store.settings.scope) == (attempt.draft.timezone, attempt.draft.scope)
            if is_same and (event := store.log.append(attempt.decide, pending)):
                return attempt.result(event.number)


class Attempt:
    """Reads the files against one state of the log, and prepares the event to append, with its files in `pending`."""

    def __init__(
        self,
        store: Store,
        pending: PendingFiles,
        files: list[InputFile],
        request: Request = AS_THEY_ARE,
        *,
        is_attended: bool = True,
        with_days: bool = False,
    ) -> None:
        """A feed is guessed from a header only if `is_attended`, since otherwise nobody would see the warning."""
        self.pending, self._first_day = pending, min(store.rules.parameters["rulebook"].values)
        self.settings = settings = store.settings
        self.history = store.history()
        declared = new_declarations(self.history, store.rules)
        self.ingested_in = self.history.ingested_in
        self._known = {} if request.again else self.ingested_in
        self._resent: dict[int, tuple[Ingest, Source, str]] = {}
        self._feed, self._decisions = request.feed and request.feed.name, Decisions(request)
        self.sources: dict[tuple[str, str], Source] = {}
        self.results: list[FileResult] = []
        self._charges: list[str] = []
        self._withdrawing: set[str] = set()
        self._writers: dict[str, FeedWriter] = {}
        self._names: dict[str, Mapping[str, pa.Array]] = {}
        self._files: dict[str, InputFile] = {}
        options = replace(store.reading_options(request.ignore, **request.notation), may_guess_feed=is_attended)
        self._reader = FilesReader(options, request.feed, self._read_with)
        kept: list[DataFile] = []
        self._copies: list[Future[KeptFile]] = []
        with ThreadPoolExecutor(_THREADS) as pool, ThreadPoolExecutor(1) as self._copier:
            for part in self._reader.read(files, pool):
                if cause := self._fault_in(part):
                    self._reader.refusals.setdefault(part.received.file, []).append(refusal(part.label, cause))
                if not self._reader.refusals:
                    self._take(part)
                    self._decisions.note(part)
            if not self._reader.refusals:
                kept = [file for files in pool.map(FeedWriter.finish, self._writers.values()) for file in files]
        for (key, source), copy in zip(self.sources.items(), self._copies, strict=True):
            self.sources[key] = source.model_copy(update=dict(copy.result()))
        self.refusals = {file: RefusedInputError.joining(each) for file, each in self._reader.refusals.items()}
        self.draft = Ingest(
            timezone=settings.timezone,
            scope=settings.scope,
            declared=declared,
            about=listed(self._charges, 3) or None,
            sources=tuple(self.sources.values()),
            files=tuple(kept),
        )
        self._warnings, self._stale, self._effects = tuple[str, ...](), tuple[Notice, ...](), dict[int, Effect]()
        if not self.refusals:
            self._decisions.require_all_used()
            after = self.history.with_event(pending.as_waiting(self.draft))
            self._refuse_replaced(after, is_attended=is_attended)
            if self.sources and not self.refusals:
                self._look_ahead(after, with_days=with_days)

    def decide(self, history: History) -> Ingest | None:
        """Returns the event to append, or None if another process has since changed which files are new."""
        keys = [(result.feed, result.sha256) for result in self.results]
        return self.draft if all(history.ingested_in.get(key) == self.ingested_in.get(key) for key in keys) else None

    def result(self, event: int | None = None) -> IngestResult:
        files = tuple(
            replace(each, event=event or 0, effect=self._effects.get(self.sources[each.feed, each.sha256].source_id))
            if each.is_new
            else replace(each, event=each.event or event or 0)
            for each in self.results
        )
        passed_over, decided = tuple(self._reader.passed_over), self._decisions.by_source
        return IngestResult(event, files, self._warnings, passed_over, stale=self._stale, decided=decided)

    def _read_with(self, feed: str, sha256: str) -> Mapping[str, object] | None:
        known = self._known.get((feed, sha256))
        return known[1].read_with if known else None

    def _fault_in(self, part: ReadPart) -> str | None:
        if not part.rows:
            return None
        if part.feed.replaced_by:
            return f"{part.feed.name} takes no new files; send its rows as {part.feed.replaced_by}"
        if part.feed.scope not in (None, self.settings.scope) and part.rows.table:
            return f"a market's store takes no {part.feed.name}; they are for one made with `init --scope participant`"
        # Ingesting it again would undo later corrections, and leave its old rows in force wherever their keys differ.
        known = self.ingested_in.get((part.feed.name, part.sha256))
        if known and differs_from_stored(self.history, *known, part.rows.table):
            return (
                f"it was ingested in event {known[0].number} with other reading options, which gave other rows. "
                "To read it anew, retract that event and send its files again. "
                f"{action('First', 'retract', known[0].number, reason='TEXT')}"
            )
        return None

    def _refuse_replaced(self, history: History, *, is_attended: bool) -> None:
        """A known file whose rows were since replaced may be a slip or a wish to go back. Only a person can say."""
        draft, sent = (
            cast(Ingest, history.event(history.head)),
            [(event, source) for event, source, _ in self._resent.values()],
        )
        feeds = {source.feed for _, source in sent}
        sent += [(draft, source) for source in draft.sources if source.feed in feeds]
        for found in find_replaced(history, sent):
            event, source, label = self._resent[found.source_id]
            file = self._files[label]
            path = printable(file.path) if is_attended and not file.label else "FILE"
            stated = {name: source.read_with.get(name) for name in _NOTATION}
            restore = action("To put its rows back in force", "ingest", path, **stated, feed=self._feed, again=True)
            cause = (
                f"it was ingested in event {event.number}, and {found.file} of event {found.event} has replaced "
                f"rows of it since. So it changes nothing. If it was sent by mistake, leave it out. "
                f"{restore}"
            )
            self.refusals[file] = refusal(label, cause, found.line)

    def _look_ahead(self, history: History, *, with_days: bool) -> None:
        """Works out what the ingest does, from the log as it would then stand."""
        draft, zone = cast(Ingest, history.event(history.head)), self.settings.zone
        try:
            require_own_ids(history, draft)
            replaced = tuple(overwrites(history, draft, self._withdrawing))
        except RefusedInputError as refused:
            self.refusals[self._files[str(refused.problems[0].subject)]] = refused
            return
        self._effects, self._stale = effects_of(history, draft, with_days=with_days), made_stale(history, zone)
        self._warnings = (
            *replaced,
            *(each for source in draft.sources for each in self._doubts(source, history.feeds[source.feed])),
            *new_participants(history, draft),
            *far_days(self.history, draft, zone, self._first_day),
            *mistyped_ids(self.history, self._names),
        )

    def _doubts(self, source: Source, feed: Feed) -> Iterator[str]:
        """The input gate checks corrections of the feeds that are stored by day, so these are about the others."""
        effect, remedy = self._effects[source.source_id], "If that is not meant, retract this ingest."
        if effect.returned and not feed.is_stored_by_day:
            returned = f"returns {counted(effect.returned, 'corrected row')} to an earlier value"
            yield f"{source.name}, from line {effect.returned_line}: it {returned}, as an older file would. {remedy}"
        if effect.changed and source.feed in ("payments", "manual_charges"):
            yield f"{source.name} replaces {counted(effect.changed, 'earlier row')} with the same id. {remedy}"

    def _take(self, part: ReadPart) -> None:
        key, rows, received = (part.feed.name, part.sha256), part.rows, part.received
        self._files[part.label] = received.file
        if rows is None or key in self.sources or key in self._known:
            if known := self._known.get(key):
                self._resent[known[1].source_id] = (*known, part.label)
            self.results.append(FileResult(part.label, *key, event=known[0].number if known else 0))
            return
        wait(self._copies[-2:-1])  # So that files do not pile up in memory.
        suffix = suffix_of(received.file.path.name)
        self._copies.append(self._copier.submit(self.pending.keep_source, received.content, suffix, received.sha256))
        self.sources[key] = source = Source(
            path="",
            sha256=received.sha256,
            source_id=new_id(),
            name=part.label,
            feed=part.feed.name,
            rows=rows.table.num_rows,
            part_sha256=part.sha256 if part.sha256 != received.sha256 else None,
            read_with=part.options.as_recorded(part.feed.name),
            remarks=rows.remarks,
            channel=rows.channel,
            description=rows.description.model_dump(mode="json", exclude_defaults=True),
            misdated_as=misdated_as(part.label, part.feed, rows.table, self.settings.zone),
        )
        self._names[part.label] = rows.names
        writer = self._writers.setdefault(part.feed.name, FeedWriter(part.feed, self.settings.zone, self.pending))
        writer.add(rows.table, source.source_id)
        if part.feed.name == "manual_charges":
            self._charges += [
                f"{x['charge_id']} withdrawn" if x["deleted"] else f"{x['participant']} {x['amount']:,}"
                for x in rows.table.to_pylist()
            ]
        if rows.withdraws:
            self._withdrawing.add(part.feed.name)
        read = FileResult(part.label, *key, is_new=True, rows=source.rows, format=rows.format, encoding=rows.encoding)
        described = rows.description.as_toml(part.options.source_name)
        self.results.append(replace(read, columns=rows.columns, remarks=rows.remarks, description=described))
