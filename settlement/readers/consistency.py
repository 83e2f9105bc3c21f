"""Checks across the cells of a row and across the rows of a file: rules, duplicates and curves."""

from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.problems import Integers, Mask, Problems, to_mask
from settlement.schema.declaration import AtLeastOne, Feed, NeededFor, Ordered, RowRule, WindowAtMost

MAX_CURVE_POINTS = 20

Columns = dict[str, pa.Array]


def check_rule(rule: RowRule, rows: Columns, cells: Columns, problems: Problems) -> None:
    fault = "is blank, but"
    match rule:
        case Ordered(earlier, later, may_be_equal):
            column, fault = later, "is out of order:"
            broken = to_mask((pc.less if may_be_equal else pc.less_equal)(rows[later], rows[earlier]))
        case WindowAtMost(days):
            column, fault = "end_time", "is too far from start_time:"
            broken = to_mask(pc.greater(pc.subtract(rows["end_time"], rows["start_time"]), timedelta(days)))
        case NeededFor(column, kinds):
            broken = to_mask(pc.is_in(rows["kind"], pa.array(kinds))) & to_mask(cells[column].is_null())
        case AtLeastOne(columns):
            column = columns[0]
            broken = np.logical_and.reduce([to_mask(cells[name].is_null()) for name in columns])
    problems.add(broken & ~to_mask(rows["deleted"]), column, f"{fault} {rule}", cells[column])


def find_duplicates(feed: Feed, rows: Columns, cells: Columns, problems: Problems) -> Mask:
    """Flags the rows that repeat an earlier one exactly, and reports those that contradict one."""
    key = (*feed.key, "mw") if feed.is_curve else feed.key
    groups = _group_numbers([rows[name] for name in key])
    if _are_distinct(groups):
        return np.zeros(len(groups), dtype=np.bool_)
    first = _first_of_group(groups)
    unreported = np.ones(len(groups), dtype=np.bool_)
    for name, values in rows.items():
        differs = _differs(values, first) & unreported
        unreported &= ~differs

        def cause(row: int, name: str = name) -> str:
            other = int(first[row])
            return (
                f"conflicts with {cells[name][other].as_py() or 'a blank'!r} on line {problems.lines[other]}, "
                f"a duplicate of this row's {', '.join(key)}; keep one of the two"
            )

        problems.add(differs, name, cause, cells[name])
    return np.asarray(first != np.arange(len(first)))


def check_curves(feed: Feed, rows: Columns, cells: Columns, repeated: Mask, problems: Problems) -> None:
    curves = _group_numbers([rows[name] for name in feed.key])
    first = _first_of_group(curves)
    live = ~to_mask(rows["deleted"]) & ~repeated

    def unlike_first(row: int) -> str:
        return f"differs from line {problems.lines[first[row]]}; it must be the same for a whole curve"

    problems.add(_differs(rows["deleted"], first), "deleted", unlike_first, cells["deleted"])
    problems.add(_differs(rows["shape"], first) & live, "shape", unlike_first, cells["shape"])

    order = np.asarray(pc.sort_indices(pa.table([curves, rows["mw"]], ["curve", "mw"]), _BY_CURVE_AND_MW))
    order = order[live[order]].astype(np.int64)
    previous = _earlier_point(curves, order, steps=1)

    def falls(row: int) -> str:
        before = int(previous[row])
        return (
            f"falls below {cells['price'][before].as_py()} on line {problems.lines[before]}; "
            "an offer curve's price must not fall as MW rises"
        )

    problems.add(to_mask(pc.less(rows["price"], rows["price"].take(previous))), "price", falls, cells["price"])
    too_many = _earlier_point(curves, order, steps=MAX_CURVE_POINTS) != np.arange(len(curves))
    problems.add(too_many, "mw", f"is past the {MAX_CURVE_POINTS} points that a curve may have", cells["mw"])


_BY_CURVE_AND_MW = [("curve", "ascending"), ("mw", "ascending")]


def _earlier_point(curves: Integers, order: Integers, steps: int) -> Integers:
    """For each row, the row so many points lower on its curve, or itself if there is none."""
    earlier = np.arange(len(curves), dtype=np.int64)
    lower, upper = order[:-steps], order[steps:]
    same_curve = curves[lower] == curves[upper]
    earlier[upper[same_curve]] = lower[same_curve]
    return earlier


def _group_numbers(columns: list[pa.Array]) -> Integers:
    """One number per row, equal exactly where all the columns are."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    possible = 1
    for column in columns:
        encoded = column.dictionary_encode(null_encoding="encode")
        distinct = len(encoded.dictionary)
        if possible * distinct >= 2**63:
            numbers, possible = _first_of_group(numbers), len(numbers)
        numbers = numbers * distinct + np.asarray(encoded.indices)
        possible *= distinct
    return numbers


def _are_distinct(groups: Integers) -> bool:
    """A feed fills most of its grid of locations and times, and counting is then quicker than sorting."""
    if groups.max(initial=0) < 4 * len(groups):
        return bool(np.bincount(groups).max() == 1)
    return not np.any(np.diff(np.sort(groups)) == 0)


def _first_of_group(groups: Integers) -> Integers:
    _, first, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    return first[group_of_row]


def _differs(values: pa.Array, other_rows: Integers) -> Mask:
    numbers = _group_numbers([values])
    return np.asarray(numbers != numbers[other_rows])
