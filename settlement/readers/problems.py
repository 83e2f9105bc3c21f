"""Collects what is wrong with one file, so that a refusal can list it all at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import PROBLEMS_SHOWN, RefusedInputError, problem
from settlement.common.notices import Notice

Mask = npt.NDArray[np.bool_]
Integers = npt.NDArray[np.int64]
# A column's heading in the file. After unpivoting, it is a function of the row.
Heading = str | Callable[[int], str]

_LINES_SHOWN = 10


@dataclass(frozen=True)
class Fix:
    """A key of the description that would settle a refusal. If it `is_asked`, the value is only one that would do."""

    key: str
    value: Any
    comment: str
    is_asked: bool = False


class DescribableError(RefusedInputError):
    fixes: Sequence[Fix] = ()


def needing(refused: RefusedInputError, *fixes: Fix) -> RefusedInputError:
    error = DescribableError(refused.problems, refused.total)
    error.fixes = fixes
    return error


class CellError(ValueError):
    """Its message is worded to follow the quoted cell."""

    def __init__(self, message: str, fix: Fix | None = None) -> None:
        super().__init__(message)
        self.fix = fix


class FaultOfFileError(CellError):
    """A cell error whose cause affects the whole file, so it is reported only once."""


def lines_named(lines: list[int]) -> str:
    distinct = list(dict.fromkeys(lines))
    return f"line {', '.join(map(str, distinct[:_LINES_SHOWN]))}{', ...' * (len(distinct) > _LINES_SHOWN)}"


def to_mask(flags: pa.Array | pa.ChunkedArray) -> Mask:
    return np.asarray(flags.fill_null(False), dtype=np.bool_)


def matching(cells: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(cells, pattern))


class Problems:
    def __init__(self, file: str, lines: Integers, headings: Mapping[str, Heading]) -> None:
        self.file = file
        self.lines = lines
        self.headings = dict(headings)
        self.remarks: dict[str, None] = {}
        self._found: list[Notice] = []
        self._total = 0
        self._fixes: dict[str, Fix] = {}

    def add(
        self,
        rows: Mask,
        column: str,
        cause: str | Callable[[int], str],
        cells: pa.Array | None = None,
        fix: Fix | None = None,
    ) -> None:
        """Notes a problem at each flagged row. `cause` may be a function of the row's position."""
        flagged = np.flatnonzero(rows)
        self._total += len(flagged)
        if fix and len(flagged):
            self._fixes.setdefault(fix.key, fix)
        for row in flagged[:PROBLEMS_SHOWN].tolist():
            value = None if cells is None else cells[row].as_py()
            text = cause if isinstance(cause, str) else cause(row)
            heading = self.headings.get(column, column)
            heading = heading if isinstance(heading, str) else heading(row)
            self._found.append(problem(self.file, text, int(self.lines[row]), heading, value or None))

    def add_first(
        self, rows: Mask, column: str, cause: str, cells: pa.Array | None = None, fix: Fix | None = None
    ) -> None:
        """Records one problem for all the flagged rows, at the first of them."""
        self.add(rows & (np.cumsum(rows) == 1), column, cause, cells, fix)

    def remark(self, text: str) -> None:
        """Records a warning for the sender, once. It does not refuse the file."""
        self.remarks[text] = None

    def raise_any(self) -> None:
        if self._found:
            found = sorted(self._found, key=lambda each: each.line or 0)
            raise needing(RefusedInputError(found, self._total), *self._fixes.values())
