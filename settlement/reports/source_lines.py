"""The lines of an input file, read back from the copy that the log keeps."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from settlement.common.errors import RefusedInputError
from settlement.readers.formats.parts import Unpacker
from settlement.readers.formats.table import TextTable
from settlement.readers.naming import Place
from settlement.store.events import Source
from settlement.store.history import History
from settlement.store.store import Store


@dataclass(frozen=True)
class SourceLines:
    """A line of a text file is one cell, as it was written. A row of any other format has a cell for each column."""

    rows: dict[int, list[str]]
    header_line: int
    last_line: int


def read_lines(history: History, store: Store, source: Source, wanted: Collection[int]) -> SourceLines | None:
    """With the header. Returns None if today's reader cannot open the file."""
    if not (table := _table_of(history, store, source)):
        return None
    numbers = sorted({table.header_line, *wanted})
    if text := table.content:
        breaks = np.flatnonzero(np.frombuffer(text.removesuffix(b"\n"), np.uint8) == ord("\n"))
        ends = np.concatenate([[-1], breaks, [len(text.removesuffix(b"\n"))]])
        rows = {
            at: [text[ends[at - 1] + 1 : ends[at]].decode(errors="replace")] for at in numbers if 0 < at < len(ends)
        }
        return SourceLines(rows, table.header_line, len(ends) - 1)
    rows = {table.header_line: table.header}
    for position in np.flatnonzero(np.isin(table.lines, list(wanted))).tolist():
        rows[int(table.lines[position])] = [str(column[position].as_py()) for column in table.columns]
    return SourceLines(rows, table.header_line, int(table.lines.max(initial=table.header_line)))


def _table_of(history: History, store: Store, source: Source) -> TextTable | None:
    content, encoding = history.content_of(source), source.read_with.get("encoding")
    unpacker = Unpacker(store.reading_options(encoding=str(encoding) if encoding else None))
    place = Place(source.name, PurePath(source.name).name if not source.part_sha256 else "archive", ())
    try:
        for part in unpacker.parts(place, content, source.sha256):
            is_same = (source.part_sha256 or source.sha256) in (part.sha256, part.packed)
            if is_same and (not part.feed or part.feed.name == source.feed):
                return part.read()
    except RefusedInputError:
        pass
    return None
