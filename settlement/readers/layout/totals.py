"""Checks a file's totals against its rows. Its floats only compare, and reach no amount."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.description import IGNORED, squashed
from settlement.readers.formats.grid import skipping
from settlement.readers.formats.table import TextTable, trimmed
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, Mask, needing, to_mask
from settlement.readers.values.numbers import approximately

_TOTAL = r"(grand ?|sub[ -]?)?totals?"
_STATISTIC = "sum|all|average|avg|mean|min(imum)?|max(imum)?"
SUMMARY_LABEL = rf"(?i)^\s*((.*[ :-])?{_TOTAL}:?|({_STATISTIC}):?|({_TOTAL}|sum of|all)[ :-].*)\s*$"
OF_THE_ROW = r"(day|daily|row)?(total|sum|net)(amount)?|day|daily"
_SUM = "(sub)?totals?|sum|balance|net|due|payable|ledger"
_BESIDE_A_SUM = (
    r"opening|closing|beginning|starting|ending|previous|available|daily|day|grand|sub|amount|movement|credits?|debits?"
    r"|deposits|withdrawals|charges|payments|receipts|received|paid|batch|usd|invoice|brought|carried|forward|[bc]/f"
    r"|as of|\d+"
)
# A sum of money is labelled in bookkeepers' words alone, or as the total of something.
_PHRASE = rf"(({_BESIDE_A_SUM})\W+)*({_SUM})(\W+({_SUM}|{_BESIDE_A_SUM}))*(\W+(to|from|by|for) .*)?"
MONEY_LABEL = rf"(?i)^\W*({_PHRASE}|.* {_TOTAL})\W*$"
_LAST_FIGURE = re.compile(r"(?<![^\s:])[-$(]*\d[\d,]*\.\d\d\)?$")
_MAX_BREAKS_TRIED = 50

Floats = npt.NDArray[np.float64]


@dataclass(frozen=True)
class Roles:
    """What the columns of a table do, by position. A row of data fills every `required` one, and one of the `times`.

    A total must be true of the `values`, and may have its label among the `names`. A sum of money may have it
    among the `labels`, unless its row has one of the `ids`, or it is one of the `known_names`. `directions` has the
    words of each column that make a value count as negative. If `names_are_checked`, a gate stops an unknown name.
    """

    used: list[int]
    required: list[int]
    times: list[int]
    numbers: list[int]
    values: list[int]
    names: list[int]
    labels: list[int]
    ids: list[int]
    known_names: list[str]
    is_a_bill: bool
    directions: Mapping[int, Sequence[str]]
    names_are_checked: bool


class Totals:
    """`labels` are by row, and None for a row that has only numbers. `others` are the other rows that are not data."""

    def __init__(
        self,
        file: str,
        text: TextTable,
        roles: Roles,
        labels: Mapping[int, str | None],
        others: list[int],
        options: ReadingOptions,
    ) -> None:
        self._file, self._text, self._roles, self._labels, self._options = file, text, roles, labels, options
        self._breaks = np.array(sorted({0, *labels, *others, len(text.lines)}))
        self._is_data = ~np.isin(np.arange(len(text.lines)), [*labels, *others])
        self._cells = cache(lambda at: trimmed(text.columns[at]))
        self._numbers = cache(lambda at, mark: approximately(self._cells(at), mark))
        self._figure = cache(lambda text, mark: approximately(pa.array([text]), mark))
        self._signs = np.ones(len(text.lines))
        columns: list[pa.Array] = [*text.columns, text.sections]
        for at, words in roles.directions.items():
            spelt = [each for each in columns[at].unique().to_pylist() if squashed(each) in map(squashed, words)]
            self._signs[to_mask(pc.is_in(columns[at], pa.array(spelt, pa.string())))] *= -1

    def rows(self) -> list[int]:
        """The rows that are totals. Raises for one that says that it is, and is not the total of any rows."""
        # A company may be named Total, and then its rows are data. Those may be in other totals, so they come first.
        for label in filter(None, set(self._labels.values())) if self._roles.names_are_checked else ():
            own = [row for row, each in self._labels.items() if each == label]
            if all(map(self._is_complete, own)) and not all(map(self._adds_up, own)):
                self._is_data[own] = True
        # A bill may have no lines but one net amount for each period.
        if self._roles.is_a_bill and not self._is_data.any() and len({*self._labels.values()} - {None}) == 1:
            self._is_data[[row for row in self._labels if self._is_complete(row)]] = True
        found = []
        for row in sorted(row for row in self._labels if not self._is_data[row]):
            label = self._labels[row] or ""
            if self._may_be_a_payment(row, label) and not self._options.is_salvaging:
                cause = f"{label!r} may be a payer or the total of one row; list a payer under `participants`"
                raise needing(refusal(self._file, cause, int(self._text.lines[row])), skipping([label]))
            if self._adds_up(row) or (label and self._options.is_salvaging):
                found.append(row)
            elif label:
                cause = f"{label!r} is not the total of the rows around it; it may be a balance, or rows are missing"
                raise needing(refusal(self._file, cause, int(self._text.lines[row])), skipping([label]))
        return found

    def _may_be_a_payment(self, row: int, label: str) -> bool:
        """A label such as TOTAL or Acme Total may be a name, and an amount that only repeats another proves no sum."""
        is_a_phrase = " " in label and re.fullmatch(rf"(?i)\W*{_PHRASE}\W*", label)
        if self._roles.is_a_bill or not (self._roles.labels and label and self._is_complete(row)) or is_a_phrase:
            return False
        sizes = (abs(self._numbers(at, mark)[0]) for at in self._roles.values for mark in ".,")
        return any((each[self._is_data] == each[row]).any() for each in sizes)

    def _is_complete(self, row: int) -> bool:
        times = self._roles.times
        has_time = not times or any(self._cells(at)[row].is_valid for at in times)
        cells = {at: self._cells(at)[row].as_py() for at in self._roles.required}
        return has_time and all(x and (at in self._roles.names or x != self._labels[row]) for at, x in cells.items())

    def _adds_up(self, row: int) -> bool:
        label = self._labels[row]
        cells = {at: self._cells(at)[row].as_py() or "" for at in self._roles.used}
        stated = {at: cells[at] for at in self._roles.values if re.search(r"\d", cells[at])}
        for text in (label, *cells.values()) if label and not stated else ():  # As in "Due: $5.00".
            if (figure := _LAST_FIGURE.search(text)) and (not figure.start() or re.match(MONEY_LABEL, text)):
                stated = dict.fromkeys(self._roles.values[:1], figure[0])
        return bool(label or stated) and any(
            all(self._agrees(figure, label or "", at, scope, mark) for at, figure in stated.items())
            for scope in self._scopes(row)
            for mark in ".,"
        )

    def _scopes(self, row: int) -> Iterator[Mask]:
        """The sets of rows that a total may stand for: those that share its names and times, or those next to it."""
        alike, label = self._is_data.copy(), self._labels[row] or ""
        for at in range(len(self._text.header)):
            if at not in self._roles.numbers and pa.types.is_string(self._text.columns[at].type):
                own = self._cells(at)[row].as_py() or ""
                if own == label:  # As in "G Total".
                    own = re.sub(rf"(?i)^{_TOTAL}\W+(for\W+)?|\W+{_TOTAL}\W*$", "", own)
                if (at in self._roles.used or any(map(str.isalpha, own))) and own:
                    same = to_mask(pc.equal(self._cells(at), own)) & self._is_data
                    alike &= same if same.any() else True
        yield from (alike, self._is_data)
        positions = np.arange(len(alike))
        for other in sorted(self._breaks, key=lambda other: abs(other - row))[1:_MAX_BREAKS_TRIED]:
            yield self._is_data & (positions >= min(row, other)) & (positions < max(row, other))

    def _agrees(self, figure: str, label: str, position: int, scope: Mask, mark: str) -> bool:
        (numbers, steps), ([total], [step]) = self._numbers(position, mark), self._figure(figure, mark)
        if not (given := scope & ~np.isnan(numbers)).any():
            return bool(total == 0)
        parts, signed = numbers[given], (numbers * self._signs)[given]
        results = [parts.sum(), *(sign * signed.sum() for sign in (1, -1) if self._roles.directions)]
        if re.search("(?i)credit|debit|deposit|withdraw", label):
            results += [sign * signed[side].sum() for sign in (1, -1) for side in (signed > 0, signed < 0)]
        if found := re.match("av(?!ail)|mean|min|max", label.lower()):
            results = [{"min": np.min, "max": np.max}.get(found[0], np.mean)(parts)]
        return any(abs(each - total) <= _slack(step, steps[given].min(), given.sum()) for each in results)


def _slack(step_of_total: float | Floats, step_of_parts: float, parts: int) -> float | Floats:
    """A total may be rounded, and so may each of its parts, if they have decimals."""
    return step_of_total / 2 + (step_of_parts < 1) * step_of_parts * math.sqrt(parts - 1) + 1e-6


def require_row_totals(file: str, text: TextTable, position: int, parts: list[int], *, may_stand_alone: bool) -> None:
    """Checks a column of totals against the columns that it adds up. In a bill, a row may have only its total."""
    wrong = np.ones(len(text.lines), np.bool_)
    for mark in ".,":
        stated, steps = approximately(trimmed(text.columns[position]), mark)
        numbers, finest = zip(*(approximately(trimmed(text.columns[at]), mark) for at in parts), strict=True)
        slack = _slack(steps, np.min(finest, initial=1), len(parts))
        is_alone = np.isnan(numbers).all(axis=0) & may_stand_alone
        wrong &= ~(abs(np.nansum(numbers, axis=0) - stated) <= slack) & ~is_alone
    for row in np.flatnonzero(wrong & to_mask(trimmed(text.columns[position]).is_valid()))[:1]:
        heading, cause = text.heading_of(position), f"{text.columns[position][row].as_py()!r} is not the sum of its row"
        fix = Fix("columns", {heading: IGNORED}, '"ignored", if it is no total of the other columns', is_asked=True)
        raise needing(refusal(file, cause, int(text.lines[row]), heading), fix)
