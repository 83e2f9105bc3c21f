"""A file's extra column, as the checks for zones, units and quality see it."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from settlement.errors import RefusedInputError, refusal
from settlement.readers.layout.decoration import trimmed
from settlement.readers.layout.headings import squashed
from settlement.readers.layout.layout import Layout
from settlement.readers.problems import Mask, to_mask

# Headings to disregard: free text, or the status or unit of something other than the row's value.
ASIDE = r"note|comment|remark|reason|invoice|payment|alarm|breaker|fuel|^(temp|air|powerquality|unitstat|agc)"
# A column with more distinct values than this is a qualifier only if its heading says so.
_MAX_VALUES = 40


@dataclass
class ExtraColumn:
    """A column that the feed does not have, but that may qualify its values."""

    file: str
    layout: Layout
    position: int

    @cached_property
    def heading(self) -> str:
        return self.layout.undecorated.header[self.position].strip() or str(self.position + 1)

    @cached_property
    def cells(self) -> pa.Array:
        return trimmed(self.layout.undecorated.columns[self.position])

    @cached_property
    def name(self) -> str:
        return squashed(self.heading)

    @cached_property
    def values(self) -> list[str]:
        return list(self.cells.unique().drop_null()[: 10 * _MAX_VALUES].to_pylist())

    def is_named(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.name))

    def all_are(self, test: Callable[[str], object]) -> bool:
        return 0 < len(self.values) <= _MAX_VALUES and all(map(test, self.values))

    def rows_of(self, values: Collection[str]) -> Mask:
        return to_mask(pc.is_in(self.cells, pa.array(list(values), pa.string())))

    def line_of(self, value: str) -> int:
        return int(self.layout.undecorated.lines[self.rows_of([value]).argmax()])

    def refusal(self, value: str, cause: str) -> RefusedInputError:
        way_out = 'if this column says nothing of the values, map it to "ignored"'
        return refusal(self.file, f"it says {value!r}, {cause}; {way_out}", self.line_of(value), self.heading)

    def attach(self, key: str, cells: pa.Array | None = None) -> None:
        self.layout.cells[key] = self.cells if cells is None else cells
        self.layout.headings[key] = self.heading
