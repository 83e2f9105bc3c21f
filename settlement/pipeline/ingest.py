"""Appending input files to the log, as one event: all or nothing."""

import hashlib
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from settlement.errors import Problem, RefusedInputError, UsageError
from settlement.feeds.declaration import Feed
from settlement.feeds.formats import SUFFIXES, read_text_table
from settlement.feeds.naming import InputFile, feed_by_header, feed_by_name, find_files, printable
from settlement.feeds.problems import refusal
from settlement.feeds.reading import FeedRows, read_feed
from settlement.feeds.registry import feed_named
from settlement.log.batch import Batch
from settlement.log.events import DataFile, Ingest, Source, new_id
from settlement.log.feed_writer import FeedWriter
from settlement.log.history import History
from settlement.log.surprises import find_surprises
from settlement.pipeline.derived import refresh
from settlement.settings import StorePath
from settlement.store import Store

InputPath = str | os.PathLike[str]
OnRefusal = Callable[[InputFile, RefusedInputError], None]

_LINES_SHOWN = 10
_THREADS = 4
_MOST_FILES_HELD = 16


@dataclass(frozen=True)
class FileResult:
    """How one file was read. One that is not new added nothing: its content is in `event` already."""

    name: str
    feed: str
    sha256: str
    is_new: bool = False
    event: int = 0
    rows: int = 0
    duplicate_lines: tuple[int, ...] = ()
    ignored_columns: tuple[str, ...] = ()
    withdraws: bool = False

    @property
    def remarks(self) -> Iterator[str]:
        if count := len(self.duplicate_lines):
            lines = ", ".join(map(str, self.duplicate_lines[:_LINES_SHOWN])) + (", ..." if count > _LINES_SHOWN else "")
            yield f"dropped {count:,} exact duplicate row{'s' * (count > 1)} (line {lines})"
        if self.ignored_columns:
            yield f"ignored {', '.join(map(repr, self.ignored_columns))}, since {self.feed} has no such column"
        if self.is_new and not self.rows:
            yield "it has a header but no rows"


@dataclass(frozen=True)
class IngestResult:
    """`event` is None if no file was new. `passed_over` are files in folders that are of no known type."""

    event: int | None
    files: tuple[FileResult, ...]
    surprises: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()

    @property
    def remarks(self) -> list[str]:
        """What the sender should know, though nothing was refused."""
        unread = [f"{name}: not read, since it is not CSV, gzipped CSV or Parquet." for name in self.passed_over]
        return [
            *(f"{file.name}: {remark}." for file in self.files for remark in file.remarks),
            *self.surprises,
            *unread,
        ]


def ingest(paths: InputPath | Iterable[InputPath], *, feed: str | None = None, store: StorePath = None) -> IngestResult:
    """Appends files, or folders of them, to the store's log, creating the store if there is none.

    Raises RefusedInputError, and stores nothing, if any file is faulty.
    """
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not given:
        raise UsageError("Name at least one file or folder to ingest.")
    forced = feed_named(feed) if feed else None
    opened = Store.open(store, or_new=True)
    files, passed_over = find_files(given, outside=opened.root)
    result = append_files(opened, files, forced)
    refresh(opened)
    return replace(result, passed_over=tuple(map(printable, passed_over)))


def append_files(
    store: Store, files: list[InputFile], feed: Feed | None = None, on_refusal: OnRefusal | None = None
) -> IngestResult:
    """Appends the files that are new, and leaves derived files for the caller to refresh.

    With `on_refusal`, a faulty file goes to it and the others are still appended.
    """
    while True:
        with store.batch() as batch:
            attempt = _Attempt(store, batch, feed)
            attempt.read(files, on_refusal)
            if not attempt.sources:
                return IngestResult(None, tuple(attempt.results))
            store.create()
            if event := store.log.append(attempt.decide, batch):
                break
    results = tuple(replace(each, event=each.event or event.number) for each in attempt.results)
    withdrawing = {result.feed for result in results if result.withdraws}
    surprises = find_surprises(store.history().until(event.number), event, withdrawing)
    return IngestResult(event.number, results, tuple(surprises))


@dataclass(frozen=True)
class _Read:
    """`rows` is None for a file that the log has already."""

    file: InputFile
    feed: Feed
    content: bytes
    sha256: str
    rows: FeedRows | None


class _Attempt:
    """One reading of the files against one state of the log."""

    def __init__(self, store: Store, batch: Batch, forced: Feed | None) -> None:
        self.store = store
        self.batch = batch
        self.forced = forced
        self.zone = store.settings.zone
        self.ingested_in = store.history().ingested_in
        self.sources: dict[tuple[str, str], Source] = {}
        self.results: list[FileResult] = []
        self.writers: dict[str, FeedWriter] = {}
        self.files: list[DataFile] = []

    def read(self, files: list[InputFile], on_refusal: OnRefusal | None) -> None:
        problems: list[Problem] = []
        total = 0
        with ThreadPoolExecutor(_THREADS) as pool:
            for file, reading in zip(files, self._readings(pool, files), strict=True):
                try:
                    read = reading.result()
                except RefusedInputError as refused:
                    if on_refusal:
                        on_refusal(file, refused)
                    else:
                        problems += refused.problems
                        total += refused.total
                else:
                    if not problems:
                        self._take(read)
            if problems:
                raise RefusedInputError(problems, total)
            self.files = [file for kept in pool.map(FeedWriter.finish, self.writers.values()) for file in kept]

    def decide(self, history: History) -> Ingest | None:
        """None if another process has since changed which files are new, or created the store in another zone."""
        keys = [(result.feed, result.sha256) for result in self.results]
        if any(history.ingested_in.get(key) != self.ingested_in.get(key) for key in keys):
            return None
        if self.store.settings.timezone != self.zone.key:
            return None
        return Ingest(timezone=self.zone.key, sources=tuple(self.sources.values()), files=tuple(self.files))

    def _readings(self, pool: ThreadPoolExecutor, files: list[InputFile]) -> Iterator[Future[_Read]]:
        ahead: deque[Future[_Read]] = deque()
        for file in files:
            ahead.append(pool.submit(self._read, file))
            if len(ahead) == _MOST_FILES_HELD:
                yield ahead.popleft()
        while ahead:
            yield ahead.popleft()

    def _read(self, file: InputFile) -> _Read:
        try:
            content = file.path.read_bytes()
        except OSError as error:
            raise refusal(file.label, f"it cannot be read ({error.strerror})") from None
        sha256 = hashlib.sha256(content).hexdigest()
        text = None
        feed = self.forced or feed_by_name(file)
        if feed is None:
            text = read_text_table(file.label, content)
            feed = feed_by_header(file.label, text.header)
        if (feed.name, sha256) in self.ingested_in:
            return _Read(file, feed, content, sha256, None)
        rows = read_feed(file.label, text or read_text_table(file.label, content), feed, self.zone)
        return _Read(file, feed, content, sha256, rows)

    def _take(self, read: _Read) -> None:
        key = (read.feed.name, read.sha256)
        if read.rows is None or key in self.sources:
            self.results.append(FileResult(read.file.label, *key, event=self.ingested_in.get(key, 0)))
            return
        suffix = next((each for each in SUFFIXES if read.file.path.name.lower().endswith(each)), "")
        kept = self.batch.keep_as_is("sources", read.content, suffix, read.sha256)
        count = read.rows.table.num_rows
        source = Source(**dict(kept), source_id=new_id(), name=read.file.label, feed=read.feed.name, rows=count)
        self.sources[key] = source
        writer = self.writers.setdefault(read.feed.name, FeedWriter(read.feed, self.zone, self.batch))
        writer.add(read.rows.table, source.source_id)
        self.results.append(
            FileResult(
                read.file.label,
                *key,
                is_new=True,
                rows=count,
                duplicate_lines=tuple(read.rows.duplicate_lines),
                ignored_columns=tuple(read.rows.ignored_columns),
                withdraws=read.rows.withdraws,
            )
        )
