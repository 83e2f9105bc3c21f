"""Reads many input files at once, in order, holding only a few of them in memory."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from settlement.common.errors import RefusedInputError, refusal
from settlement.common.notices import action
from settlement.readers import limits
from settlement.readers.formats.parts import Part, Unpacker
from settlement.readers.layout.describing import pattern_for
from settlement.readers.layout.headings import feed_by_header
from settlement.readers.naming import InputFile, Place, feed_by_name, printable
from settlement.readers.options import ReadingOptions
from settlement.readers.reading import FeedRows, read_feed
from settlement.readers.suggesting import with_suggestion
from settlement.readers.values.units import unit_of
from settlement.rules.feeds import Feed

_MAX_PARTS_HELD = 16
_MAX_BYTES_HELD = 128 * 2**20


@dataclass(frozen=True)
class Received:
    """An input file's unmodified bytes, with their hash."""

    file: InputFile
    content: bytes
    sha256: str


@dataclass(frozen=True)
class ReadPart:
    """One parsed table. `rows` is None if it was already ingested with the same options.

    It `is_named` if its name or its description gives its feed.
    """

    received: Received
    place: Place
    sha256: str
    feed: Feed
    rows: FeedRows | None
    options: ReadingOptions
    is_named: bool

    @property
    def label(self) -> str:
        return self.place.label


@dataclass
class FilesReader:
    """Parses input files, and collects their errors in `refusals`.

    For a feed and the hash of a table that is already in the log, `known` gives the options that it was read with.
    """

    options: ReadingOptions
    forced: Feed | None
    known: Callable[[str, str], Mapping[str, object] | None]
    accepted: Mapping[str, Feed] | None = None
    refusals: dict[InputFile, list[RefusedInputError]] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)

    def read(self, files: Iterable[InputFile], pool: Executor) -> Iterator[ReadPart]:
        ahead: deque[tuple[InputFile, int, Future[ReadPart]]] = deque()

        def finish(max_held: int) -> Iterator[ReadPart]:
            while ahead and (len(ahead) > max_held or sum(size for _, size, _ in ahead) > _MAX_BYTES_HELD):
                file, _, reading = ahead.popleft()
                try:
                    yield reading.result()
                except RefusedInputError as refused:
                    self.refusals.setdefault(file, []).append(refused)

        for file in files:
            unpacker = Unpacker(self.options, self.passed_over)
            try:
                received = receive(file)
                for part in unpacker.parts(file.place, received.content, received.sha256):
                    ahead.append((file, part.size, pool.submit(self._read, received, part)))
                    yield from finish(_MAX_PARTS_HELD)
            except RefusedInputError as refused:
                yield from finish(0)
                self.refusals.setdefault(file, []).append(refused)
        yield from finish(0)

    def _read(self, received: Received, part: Part) -> ReadPart:
        label, options = part.place.label, part.options
        feeds = options.rules.feeds
        accepted = self.accepted or feeds
        named = part.feed or options.feed_described or feed_by_name(part.place, options.rules)
        feed, remarks = part.feed or self.forced or named, []
        if feed is None:
            meters = (each for each in feeds.values() if each.is_measured and any(map(unit_of, each.columns)))
            likely = [
                *sorted(meters, key=lambda each: -(each.minutes or 0)),
                *(x for x in feeds.values() if x.makes_ids),
            ]
            with self._suggesting(received, part, [each for each in likely if each.name in accepted], is_named=False):
                text = part.read()
                feed = feed_by_header(label, text.header, options, accepted.values(), text.header_line)
            remarks.append(f"guessed from the header alone that it holds {feed.name}, since its name does not say")
        if feed.name not in accepted:
            reader = "`settle ingest`" if feed.name in feeds else "`settle curtail` or `settle screen`"
            raise refusal(label, f"it is named as {feed.name}, which only {reader} reads; rename it, or leave it out")
        sha256 = part.packed if part.packed and self.known(feed.name, part.packed) is not None else part.sha256
        before, now = self.known(feed.name, sha256), options.as_recorded(feed.name)
        is_known = before is not None and all(before.get(option) == value for option, value in now.items())
        if is_known and not options.ignored:
            return ReadPart(received, part.place, sha256, feed, None, options, feed is named)
        with self._suggesting(received, part, [feed], is_named=feed is named):
            rows = read_feed(label, part.read(), feed, options)
        described = (
            rows.description if options.source_name else rows.description.with_keys(files=pattern_for(part.place))
        )
        rows = replace(rows, remarks=(*remarks, *rows.remarks), description=described)
        return ReadPart(received, part.place, sha256, feed, rows, options, feed is named)

    @contextmanager
    def _suggesting(self, received: Received, part: Part, feeds: list[Feed], *, is_named: bool) -> Iterator[None]:
        try:
            yield
        except RefusedInputError as refused:
            options, file = self.options, received.file
            stated = {name: getattr(options, name) for name in sorted(options.commanded)}
            path = printable(file.path) if options.may_guess_feed and not file.label else "FILE"
            again = action(
                "", "ingest", path, feed=self.forced and self.forced.name, **stated, ignore=[*options.ignored]
            )
            raise with_suggestion(
                refused, part, feeds, is_named=is_named, ingest=None if self.accepted else again
            ) from None


def receive(file: InputFile) -> Received:
    label = file.place.label
    try:
        limits.require_size(label, size := file.path.stat().st_size)
        with file.path.open("rb") as stream:
            # A pipe has no size until it is read.
            content = stream.read() if size else stream.read(limits.MAX_FILE_BYTES + 1)
    # Other OS errors are not the file's fault, so they must not refuse it.
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise refusal(label, f"it cannot be read ({error.strerror})") from None
    limits.require_size(label, len(content))
    return Received(file, content, hashlib.sha256(content).hexdigest())
