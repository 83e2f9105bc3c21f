"""Reads a statement or an invoice that is to be compared without being kept."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers.description import PERIOD_SOURCES, UTC_SUFFIX
from settlement.readers.files import receive
from settlement.readers.formats.parts import Part, Unpacker
from settlement.readers.layout.headings import columns_meant
from settlement.readers.layout.layout import is_hour_heading
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.readers.reading import FeedRows, read_feed
from settlement.readers.suggesting import with_suggestion
from settlement.rules.feeds import Feed

Document = Literal["statement", "invoice"]

_THREADS = 4


@dataclass(frozen=True)
class GivenBill:
    """`rows` are as the log would store them. Each one's `source_id` is the position of its name in `files`."""

    document: Document
    rows: pa.Table
    files: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def days(self) -> list[date]:
        return sorted(self.rows["operating_day"].unique().drop_null().to_pylist())


def read_bill(files: list[InputFile], options: ReadingOptions) -> GivenBill:
    remarks: list[str] = []
    parts = [
        part
        for received in map(receive, files)
        for part in Unpacker(options, remarks).parts(received.file.place, received.content, received.sha256)
    ]
    # A sheet with no location, beside those that have one, is for the whole participant.
    stated = {part.place.containers for part in parts if not _is_invoice(part)}
    invoices = [part for part in parts if _is_invoice(part) and not (part.feed and part.place.containers in stated)]
    if invoices and stated:
        raise refusal(invoices[0].place.label, "it has no location, so it is an invoice; compare it by itself")
    document: Document = "invoice" if invoices else "statement"
    feed, tables, remarks = options.rules.feeds[f"received_{document}s"], [], [f"{each}." for each in remarks]
    # What is not kept needs no stage.
    columns = (replace(each, may_be_blank=True) if each.name == "stage" else each for each in feed.columns)
    feed = replace(feed, columns=tuple(columns))
    with ThreadPoolExecutor(_THREADS) as pool:
        reads = list(pool.map(partial(_read, feed), parts))
    for position, (part, read) in enumerate(zip(parts, reads, strict=True)):
        rows = read.table.filter(pc.invert(read.table["deleted"])) if read.withdraws else read.table
        tables.append(rows.append_column("source_id", pa.repeat(position, rows.num_rows)))
        remarks += [f"{part.place.label}: {remark}." for remark in read.remarks]
    if not sum(map(len, tables)):
        raise refusal(files[0].place.label, "it has no lines, so there is no day to compare")
    labels = tuple(part.place.label for part in parts)
    return GivenBill(document, pa.concat_tables(tables, promote_options="permissive"), labels, tuple(remarks))


def _read(feed: Feed, part: Part) -> FeedRows:
    try:
        return read_feed(part.place.label, part.read(), feed, part.options)
    except RefusedInputError as refused:
        raise with_suggestion(refused, part, [feed], is_named=True) from None


def _is_invoice(part: Part) -> bool:
    """Unless its description says which it is, a table with no location and no time of day is an invoice."""
    if part.options.source.feed:
        return part.options.source.feed == "received_invoices"
    header = part.read().header
    meant = columns_meant(header, part.options, part.options.rules.feeds["received_statements"])
    names = {name.removesuffix(UTC_SUFFIX) for name in meant if name}
    return names.isdisjoint({"location", *PERIOD_SOURCES["mixed"]}) and not any(map(is_hour_heading, header))
