"""Reads an operator's statement, through the same readers as any feed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import refusal
from settlement.market.feeds import Column, Feed
from settlement.market.fields import fields
from settlement.readers.description import IGNORED, squashed
from settlement.readers.files import receive
from settlement.readers.formats.parts import Unpacker
from settlement.readers.formats.table import TextTable
from settlement.readers.inference.headings import column_meant
from settlement.readers.naming import InputFile
from settlement.readers.options import EVERY_FEED, ReadingOptions
from settlement.readers.problems import matching, to_mask
from settlement.readers.reading import read_feed

# It has no key, since a line that is billed twice is a finding and not a duplicate to drop.
_COLUMNS = tuple(Column(fields()[name]) for name in ("location", "hour_end", "charge_type", "amount"))
_STATEMENT = Feed("a statement", "", (), _COLUMNS, time="periodic", period_column="hour_end")
_ALSO_IN_OURS = "version stage participant hour quantitymwh price earlieramount difference note assetowner"


def read_their_statement(
    path: Path,
    options: ReadingOptions,
    columns: Mapping[str, str],
    charge_names: Mapping[str, str],
    charge_types: Collection[str],
) -> tuple[pa.Table, list[str]]:
    """Its lines, with our names for the charges that are known, and remarks on how it was read."""
    mapped = dict.fromkeys(_ALSO_IN_OURS.split(), IGNORED) | {
        "chargetype": "charge_type",
        "settlementlocation": "location",
    }
    options = replace(
        options, section="reconcile", columns={EVERY_FEED: mapped | {squashed(a): b for a, b in columns.items()}}
    )
    received = receive(InputFile(path, ()))
    parts = list(Unpacker(options).parts(received.file.place, received.content, received.sha256))
    with_lines = [
        each for each in parts if any(column_meant(name, options) == "location" for name in each.read().header)
    ]
    tables, remarks, statement = [], [], replace(_STATEMENT, minutes=options.rules.terms.line_minutes)
    for part in with_lines or parts:  # A workbook may have a summary beside its lines.
        rows = read_feed(part.place.label, _without_totals(part.read(), options), statement, options)
        tables.append(rows.table.filter(pc.invert(rows.table["deleted"])))
        remarks += [f"{part.place.label}: {remark}." for remark in rows.remarks]
    lines = pa.concat_tables(tables)
    if not lines.num_rows:
        raise refusal(received.file.place.label, "it has no lines, so there is no day to compare")

    ours = {squashed(name): name for name in charge_types} | {squashed(a): b for a, b in charge_names.items()}
    names = lines["charge_type"].combine_chunks().dictionary_encode()
    theirs = names.dictionary.to_pylist()
    if unknown := [name for name in theirs if ours.get(squashed(name)) not in charge_types]:
        remarks.append(
            f"We have no charge type {', '.join(map(repr, unknown))}. Map it under [reconcile.charge_types]."
        )
    renamed = pa.array([ours.get(squashed(name), name) for name in theirs]).take(names.indices)
    # Our own statements put an apostrophe before text that a spreadsheet would run.
    locations = pc.replace_substring_regex(lines["location"], r"^'([=+\-@])", r"\1")
    table = pa.table(
        [locations, lines["hour_end"], renamed, lines["amount"], lines["line"]], [*_STATEMENT.column_names, "line"]
    )
    return table, remarks


def _without_totals(text: TextTable, options: ReadingOptions) -> TextTable:
    cells = {column_meant(name, options): column for name, column in zip(text.header, text.columns, strict=True)}
    if not all(name in cells and pa.types.is_string(cells[name].type) for name in ("location", "charge_type")):
        return text
    is_total = pc.match_substring_regex(cells["charge_type"], r"^\s*(sub)?total\s*$", ignore_case=True)
    return text.without(to_mask(is_total) & matching(cells["location"], r"^\s*$"))
