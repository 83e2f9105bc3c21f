"""Takes from a table what is not data: spaces around cells, empty rows, repeated headers and totals."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.formats.table import TextTable
from settlement.readers.layout.headings import (
    squashed,
)
from settlement.readers.problems import Mask, to_mask
from settlement.readers.values.characters import has_letters, has_spaces, is_ascii
from settlement.schema.declaration import Feed

_INVISIBLE = " \t\r\n\x0b\x0c\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"


def trimmed(cells: pa.Array) -> pa.Array:
    if not is_ascii(cells):
        cells = pc.utf8_trim(cells, _INVISIBLE)
    elif has_spaces(cells):
        cells = pc.ascii_trim_whitespace(cells)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def without_decoration(text: TextTable, used: list[int], feed: Feed) -> TextTable:
    """Leaves out empty rows, the header where files were joined, and a last row of totals."""
    used = [position for position in used if pa.types.is_string(text.columns[position].type)]
    if not used:
        return text

    every = [*used, *(at for at, each in enumerate(text.columns) if at not in used and pa.types.is_string(each.type))]
    text = text.without(_rows_where_all(text, every, lambda position: trimmed(text.columns[position]).is_null()))

    def is_heading(position: int) -> pa.Array:
        def loosely(cells: pa.Array) -> pa.Array:
            return pc.replace_substring_regex(pc.utf8_lower(cells), f"[{_INVISIBLE}_]", "")

        cells, heading = text.columns[position], loosely(pa.array([text.header[position]]))[0]
        distinct = cells.unique()
        return pc.is_in(cells, distinct.filter(pc.equal(loosely(distinct), heading)))

    may_repeat = all(has_letters(text.columns[position]) for position in used)
    repeated = _rows_where_all(text, used, is_heading) if may_repeat else np.zeros(0, np.bool_)
    if repeated.any():
        text = text.without(repeated, f"passed over the header where it is repeated (line {text.lines[repeated][0]})")
    if feed.period_column and len(text.lines):
        last = [cell for position in every if (cell := text.columns[position][-1].as_py().strip())]
        is_total = last and squashed(last[0]).rstrip(":") in ("total", "totals", "grandtotal")
        if is_total and not any(re.search(r"\d[-/:.]\w+[-/.]\d|\d:\d", cell) for cell in last):
            text = text.without(text.lines == text.lines[-1], f"passed over the row of totals (line {text.lines[-1]})")
    return text


def _rows_where_all(text: TextTable, positions: list[int], holds: Callable[[int], pa.Array]) -> Mask:
    """A clean file stops at its first column."""
    rows = np.ones(len(text.lines), dtype=np.bool_)
    for position in positions:
        rows &= to_mask(holds(position))
        if not rows.any():
            break
    return rows
