"""The tables in a file: the file itself, the members of an archive, or the sheets of a workbook."""

import codecs
import hashlib
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePosixPath

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers import limits
from settlement.readers.description import squashed
from settlement.readers.formats.archives import gunzip, open_zip, read_member
from settlement.readers.formats.decoding import decode
from settlement.readers.formats.delimited import read_delimited
from settlement.readers.formats.json_lines import read_json_lines
from settlement.readers.formats.parquet import read_parquet
from settlement.readers.formats.table import EMPTY, TextTable
from settlement.readers.formats.workbook import is_workbook, read_sheet, sheets_of
from settlement.readers.layout.headings import columns_meant, is_header_of_a_feed
from settlement.readers.naming import KNOWN_TYPES, ROLL_UP, Place, feed_by_name, is_hidden, natural_order
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import DescribableError
from settlement.rules.feeds import Feed

_WEB_PAGE = re.compile(rb"(?:\xef\xbb\xbf|\s|<\?xml[^>]*>)*<(?:!doctype html|html|head|body)\b", re.IGNORECASE)
_ERROR_REPLY = re.compile(
    rb'(?:\xef\xbb\xbf|\s|<\?xml[^>]*>)*(?:<(?:\w+:)?(?:error|fault)\b|\{\s*"(?:errors?|fault)"\s*:\s*(?:"[^"]|\{\s*"|\[\s*["{]))',
    re.IGNORECASE,
)
_NOTES = re.compile(r"\b(?:notes?|read ?me|info(?:rmation)?|about|cover|meta(?:data)?|legend)\b", re.IGNORECASE)
_SUMMARY = re.compile(r"summar|\btotals?\b|overview", re.IGNORECASE)
# A line of notes that speaks of the rows, or is one word such as UTC. Others may give a rating or an export's time.
_OF_THE_ROWS = re.compile(
    r"^\S+$|\b(?:time|timestamp|hour|interval|value|figure|energy|usage|reading|price|amount|data|unit|uom|(?:time)?zone"
    r"|tz|offset|dst|daylight|multiplier)s?\b",
    re.IGNORECASE,
)
_BAI2 = re.compile(rb"\s*01,.*\s+(88,.*\s+)*02,")
_NOT_TABLES = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx without one",
    b"%PDF": "a PDF; ask for the table that it was made from",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
}


@dataclass(frozen=True)
class Part:
    """One table within an input file.

    `sha256` identifies the table if it is sent again, even in another archive. `options` include its source's
    description. `packed` is the hash of the gzipped bytes, which store format 1 used instead. `feed` is set only for
    the tables of a curtailment notice, and the sheets of a bill.
    """

    place: Place
    sha256: str
    size: int
    load: Callable[[ReadingOptions], TextTable]
    options: ReadingOptions
    packed: str | None = None
    feed: Feed | None = None
    _loaded: list[TextTable] = field(default_factory=list, init=False)

    def read(self) -> TextTable:
        """The table by its own options, which is loaded once."""
        if not self._loaded:
            self._loaded.append(self.load(self.options))
        return self._loaded[0]


@dataclass
class Unpacker:
    """Finds the tables in one input file. `passed_over` collects a message for each member or sheet skipped."""

    options: ReadingOptions
    passed_over: list[str] = field(default_factory=list)
    _unpacked_bytes: int = 0
    _members: int = 0

    def parts(self, place: Place, content: bytes, sha256: str, depth: int = 0) -> Iterator[Part]:
        packed = None
        while content.startswith(b"\x1f\x8b"):
            if packed and (depth := depth + 1) >= limits.MAX_ARCHIVE_DEPTH:
                raise refusal(place.label, f"it is gzipped more than {limits.MAX_ARCHIVE_DEPTH} times; unpack it first")
            content = gunzip(place.label, content)
            self._count(place, len(content), 0)
            sha256, packed = hashlib.sha256(content).hexdigest(), packed or sha256
        for pattern, what in ((_WEB_PAGE, "a web page"), (_ERROR_REPLY, "a server's error message")):
            if pattern.match(content[:1000]):
                raise refusal(place.label, f"it is {what}, not data, so its download probably failed; fetch it again")
        options = self.options.for_file(place, content)
        if any(each.rows for each in (options.source, *options.shipped)) and not content.startswith(b"PK"):
            from settlement.readers.formats.xml_rows import read_xml

            yield Part(place, sha256, len(content), partial(read_xml, place.label, content), options, packed)
        elif place.name.lower().endswith(".xml") or content.removeprefix(codecs.BOM_UTF8).startswith(b"<?xml"):
            from settlement.readers.formats.notice import read_notice

            for name, table in read_notice(place.label, content).items():
                feed = self._feed_of(place, name)
                yield Part(place, sha256, len(content), partial(_as_it_is, table), self.options, packed, feed)
        elif not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield Part(place, sha256, len(content), partial(read_table, place.label, content), options, packed)
        elif is_workbook(archive := open_zip(place.label, content)):
            yield from self._sheets(place, content, sha256, packed, archive)
        else:
            yield from self._members_of(place, archive, depth + 1)

    def _feed_of(self, place: Place, table: str) -> Feed:
        if not (feed := feed_by_name(Place("", table), self.options.rules)):
            raise refusal(place.label, "it is a curtailment notice, and no feed of this market takes one")
        return feed

    def _members_of(self, place: Place, archive: zipfile.ZipFile, depth: int) -> Iterator[Part]:
        if depth > limits.MAX_ARCHIVE_DEPTH:
            raise refusal(place.label, f"archives lie within archives more than {limits.MAX_ARCHIVE_DEPTH} deep")
        members = {member: PurePosixPath(member.filename.replace("\\", "/")).parts for member in archive.infolist()}
        readable = []
        for member, names in sorted(members.items(), key=lambda each: natural_order(each[1])):
            if names and not member.is_dir() and not any(map(is_hidden, names)):
                if self.options.reads("/".join(names)):
                    readable.append((member, place.member(names)))
                else:
                    self.passed_over.append(f"{place.member(names).label}: not read, since it is not {KNOWN_TYPES}")
        if not readable:
            raise refusal(place.label, f"the archive holds no {KNOWN_TYPES} file")
        if daily := [each for each in readable if not self.options.is_roll_up(each[1].name)]:
            self.passed_over += [
                f"{inside.label}: {ROLL_UP}" for _, inside in readable if self.options.is_roll_up(inside.name)
            ]
            readable = daily
        self._count(place, sum(member.file_size for member, _ in readable), len(readable))
        for member, inside in readable:
            content = read_member(inside.label, archive, member)
            yield from self.parts(inside, content, hashlib.sha256(content).hexdigest(), depth)

    def _sheets(
        self, place: Place, content: bytes, sha256: str, packed: str | None, archive: zipfile.ZipFile
    ) -> Iterator[Part]:
        """Yields the visible sheets. Those that match no feed are skipped as notes, unless no sheet matches one."""
        self._count(place, sum(member.file_size for member in archive.infolist()), 0)
        tables: list[Part] = []
        notes: list[Part] = []
        bill = self.options.for_file(place).feed_described or feed_by_name(place, self.options.rules)
        for sheet in sheets_of(place.label, content, archive):
            inside = place.sheet(sheet.name)
            if sheet.is_hidden:
                self.passed_over.append(f"{inside.label}: not read, since the sheet is hidden")
                continue
            options = self.options.for_file(inside)
            own, former = (hashlib.sha256(f"{each}/{sheet.name}".encode()).hexdigest() for each in (sha256, packed))
            part = Part(inside, own, 0, read_sheet(inside.label, sheet), options, former if packed else None)
            try:
                table = part.read()
            except DescribableError:  # It is refused when it is read, with the description that it needs.
                tables.append(part)
                continue
            except RefusedInputError as refused:
                if refused.problems[0].message != EMPTY:
                    raise
                continue
            is_table = is_header_of_a_feed(table.header, options) or squashed(sheet.name) in map(
                squashed, options.rules.inputs
            )
            if bill and bill.keeps_repeats and "charge_type" in columns_meant(table.header, options, bill):
                # Whatever its name and its other columns, it is part of the bill, unless it only sums the rest up.
                is_table, part = not _SUMMARY.search(sheet.name), replace(part, feed=bill)
            (tables if is_table else notes).append(part)
        if not tables and not notes:
            raise refusal(place.label, EMPTY, line=1)
        if tables:
            whys = {True: "its name says that it sums up the others", False: "it has no feed's header"}
            self.passed_over += [f"{part.place.label}: not read, since {whys[bool(part.feed)]}" for part in notes]
        covers = [part for part in notes if _NOTES.search(part.place.name)]
        said = tuple(
            (part.place.name, text) for part in covers for text in filter(_OF_THE_ROWS.search, _lines_of(part.read()))
        )
        for part in tables or [part for part in notes if part not in covers] or notes:
            yield replace(part, load=partial(_with_covers, part.load, said))

    def _count(self, place: Place, size: int, members: int) -> None:
        self._unpacked_bytes += size
        self._members += members
        if self._unpacked_bytes > limits.MAX_ARCHIVE_BYTES or self._members > limits.MAX_ARCHIVE_MEMBERS:
            most = f"{limits.MAX_ARCHIVE_BYTES // 2**30} GiB or {limits.MAX_ARCHIVE_MEMBERS:,} files"
            raise refusal(place.label, f"unpacked, the archive is over the limit of {most}; split it")


def _as_it_is(table: TextTable, _: ReadingOptions) -> TextTable:
    return table


def _with_covers(
    load: Callable[[ReadingOptions], TextTable], covers: tuple[tuple[str, str], ...], options: ReadingOptions
) -> TextTable:
    return replace(load(options), covers=covers)


def _lines_of(table: TextTable) -> list[str]:
    rows = zip(*(cells[: limits.MAX_ROWS_ABOVE_HEADER].to_pylist() for cells in table.columns), strict=True)
    return [*(title for _, title in table.titles), *(" ".join(row).strip() for row in (table.header, *rows))]


def read_table(file: str, content: bytes, options: ReadingOptions) -> TextTable:
    if content.startswith(b"PAR1"):
        return read_parquet(file, content, options)
    for start, what in _NOT_TABLES.items():
        if content.startswith(start):
            raise refusal(file, f"it is {what}")
    text, encoding = decode(file, content, options.encoding)
    if text[:1000].lstrip().startswith((b"{", b"[{", b"[\n")):
        table = read_json_lines(file, text)
    elif _BAI2.match(text):
        from settlement.readers.formats.bai2 import read_bai2

        table = read_bai2(file, text)
    else:
        table = read_delimited(file, text, options)
    guessed = ["read as Windows-1252; if its accents come out wrong, give --encoding"] * (encoding == "cp1252")
    return replace(table, encoding=encoding, remarks=(*guessed[: not options.encoding], *table.remarks))
