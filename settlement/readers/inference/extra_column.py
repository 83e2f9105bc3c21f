"""A column that neither the feed nor the settings name."""

import re
from collections.abc import Callable
from functools import cached_property

import pyarrow as pa

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers.description import as_toml, squashed
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.decoration import trimmed

NOTES = r"note|comment|remark|reason"
# Free text, or the status or unit of something other than the row's value.
ASIDE = rf"{NOTES}|invoice|payment|alarm|breaker|fuel|^(temp|air|powerquality|(unit|resource|plant|gen\w*)stat|agc)"
# A column with more distinct values than this says something of its rows only if its heading says so.
_MAX_VALUES = 40


class ExtraColumn:
    def __init__(self, file: str, text: TextTable, position: int) -> None:
        self._file, self._text = file, text
        self.heading, self._cells = text.heading_of(position), text.columns[position]
        self.name = squashed(self.heading)

    @cached_property
    def cells(self) -> pa.Array:
        return trimmed(self._cells)

    @cached_property
    def values(self) -> list[str]:
        return list(self.cells.unique().drop_null()[: 10 * _MAX_VALUES].to_pylist())

    def is_named(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.name))

    def all_are(self, test: Callable[[str], object]) -> bool:
        return 0 < len(self.values) <= _MAX_VALUES and all(map(test, self.values))

    def refusal(self, value: str, cause: str, effects: str = "") -> RefusedInputError:
        """`effects` are those to choose among, if the source's `words` can settle it."""
        way_out = 'if this column says nothing of the values, map it to "ignored"'
        if effects:
            words = as_toml({self.heading: {value: "?"}})
            way_out = f"in the source's description, give words = {words}, with {effects}; {way_out}"
        line = int(self._text.lines[self.cells.index(value).as_py()])
        return refusal(self._file, f"it says {value!r}, {cause}; {way_out}", line, self.heading)
