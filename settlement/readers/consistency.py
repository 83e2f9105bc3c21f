"""Checks across the cells of a row and across the rows of a file: rules, duplicates, versions and curves."""

import hashlib
import re
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.layout.layout import PART, SPREAD, Layout
from settlement.readers.problems import Fix, Integers, Mask, Problems, to_mask
from settlement.rules.feeds import AtLeastOne, Feed, NeededFor, NoFraction, Ordered, RowRule, WindowAtMost

MAX_CURVE_POINTS = 20
_ONE_ROW = "give each figure in one row, and a repeated hour its own number or offset"

# What banks write where they have no reference.
NO_ID = re.compile(r"nonref|not ?provided|n/a|none|null|-?", re.IGNORECASE)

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
        case NoFraction(column):
            fault = "is above 0 and under 1, and so probably a fraction:"
            broken = to_mask(pc.and_(pc.greater(rows[column], Decimal(0)), pc.less(rows[column], Decimal(1))))
        case AtLeastOne(columns):
            column = columns[0]
            broken = np.logical_and.reduce([to_mask(cells[name].is_null()) for name in columns])
    problems.add(broken & ~to_mask(rows["deleted"]), column, f"{fault} {rule}", cells[column])


def find_duplicates(feed: Feed, rows: Columns, cells: Columns, layout: Layout, problems: Problems) -> Mask:
    """Flags the rows that repeat an earlier one exactly, and reports those that contradict one."""
    key = (*feed.key, "mw") if feed.is_curve else (*feed.key, PART) if PART in rows else feed.key
    if feed.keeps_repeats or not key or _are_distinct(groups := group_numbers([rows[name] for name in key])):
        return np.zeros(len(layout.lines), dtype=np.bool_)
    first, unreported = first_of_group(groups), np.ones(len(groups), np.bool_)
    # Rows that an ignored column tells apart may be the parts of one figure.
    text, repeated = layout.undecorated, first != np.arange(len(first))
    told = {f"{at}": text.columns[at].take(np.searchsorted(text.lines, layout.lines)) for at in layout.ignored}
    may_add = "its id" in layout.distinct or any(
        pa.types.is_string(each.type) and differs_from(each, first).any() for each in told.values()
    )
    fix = Fix("add_up", True, "true, if the rows with one key are the parts of one figure", is_asked=True)
    for name in layout.distinct:
        if (differs := differs_from(layout.cells[name], first) & unreported).any():
            other = int(first[differs.argmax()])
            cause = f"differs from {layout.cells[name][other].as_py()!r} on line {problems.lines[other]}"
            cause += f", but both rows have the same {', '.join(key)}; {_ONE_ROW}"
            column = name if name != SPREAD else key[0]
            problems.add_first(differs, column, cause, layout.cells[name], fix if may_add else None)
            unreported &= ~differs
    for name, values in rows.items():
        differs = differs_from(values, first) & unreported
        unreported &= ~differs

        def conflict(row: int, name: str = name) -> str:
            other = int(first[row])
            return (
                f"conflicts with {cells[name][other].as_py() or 'a blank'!r} on line {problems.lines[other]}, "
                f"a duplicate of this row's {', '.join(key)}; if one corrects the other, keep that one"
            )

        problems.add(differs, name, conflict, cells[name], fix if may_add else None)
    return np.asarray(repeated)


def find_superseded(feed: Feed, rows: Columns, versions: pa.Array) -> Mask:
    """Flags the rows of which the file has a later version. A bill's version is of the whole day and stage."""
    groups = group_numbers([rows[name] for name in (feed.key[:2] if feed.keeps_repeats else feed.key)])
    first, ranks = first_of_group(groups), np.asarray(pc.rank(versions, tiebreaker="dense")).astype(np.int64)
    latest = np.zeros(len(groups), np.int64)
    np.maximum.at(latest, first, ranks)
    return np.asarray(ranks < latest[first])


def made_ids(feed: Feed, rows: Columns) -> pa.Array:
    """A row with no id gets one from its values and its place among equal rows, so a second statement adds nothing."""
    [key], seen = feed.key, Counter[str]()
    values = pa.table({name: rows[name] for name in feed.column_names if name != key}).to_pylist()
    ids = []
    for given, row in zip(rows[key].to_pylist(), values, strict=True):
        given = None if NO_ID.fullmatch(given or "") else given
        text = repr({name: str(value) for name, value in row.items() if value is not None})
        seen[text] += not given
        made = f"ROW-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
        ids.append(given or made + f"-{seen[text]}" * (seen[text] > 1))
    return pa.array(ids, pa.string())


def check_curves(feed: Feed, rows: Columns, cells: Columns, repeated: Mask, problems: Problems) -> None:
    curves = group_numbers([rows[name] for name in feed.key])
    first = first_of_group(curves)
    live = ~to_mask(rows["deleted"]) & ~repeated

    def unlike_first(row: int) -> str:
        return f"differs from line {problems.lines[first[row]]}; it must be the same for a whole curve"

    problems.add(differs_from(rows["deleted"], first), "deleted", unlike_first, cells["deleted"])
    problems.add(differs_from(rows["shape"], first) & live, "shape", unlike_first, cells["shape"])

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
    """For each row, the index of the row `steps` points earlier on its curve, or its own index if there is none."""
    earlier = np.arange(len(curves), dtype=np.int64)
    lower, upper = order[:-steps], order[steps:]
    same_curve = curves[lower] == curves[upper]
    earlier[upper[same_curve]] = lower[same_curve]
    return earlier


def group_numbers(columns: list[pa.Array]) -> Integers:
    """Returns a group number per row. Two rows share a number only if they are equal in every column."""
    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    possible = 1
    for column in columns:
        encoded = column.dictionary_encode(null_encoding="encode")
        distinct = len(encoded.dictionary)
        if possible * distinct >= 2**63:
            numbers, possible = first_of_group(numbers), len(numbers)
        numbers = numbers * distinct + np.asarray(encoded.indices)
        possible *= distinct
    return numbers


def _are_distinct(groups: Integers) -> bool:
    """Whether all group numbers differ. They are usually dense, and counting is then faster than sorting."""
    if groups.max(initial=0) < 4 * len(groups):
        return bool(np.bincount(groups).max() == 1)
    return not np.any(np.diff(np.sort(groups)) == 0)


def first_of_group(groups: Integers) -> Integers:
    _, first, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    return first[group_of_row]


def differs_from(values: pa.Array, other_rows: Integers) -> Mask:
    numbers = group_numbers([values])
    return np.asarray(numbers != numbers[other_rows])
