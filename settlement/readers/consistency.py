"""Checks across the cells of a row and across the rows of a file: rules, totals, duplicates and curves."""

from collections import defaultdict
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.layout.decoration import TOTAL_LABEL, is_sum_of
from settlement.readers.layout.layout import SIGN, SPREAD, Layout
from settlement.readers.problems import Integers, Mask, Problems, lines_named, matching, to_mask
from settlement.rules.feeds import AtLeastOne, Feed, NeededFor, Ordered, RowRule, WindowAtMost

MAX_CURVE_POINTS = 20
WRONG_TOTAL = "it gives its total as"
_TOTAL = r"(?i)^(grand ?|sub[ -]?)?totals?:?$"
_ONE_ROW = "give each figure in one row, and a repeated hour its own number or offset"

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


def find_totals(feed: Feed, rows: Columns, names: Columns, problems: Problems) -> Mask:
    """Flags total rows that have a timestamp. A company may be named Total, so the values must add up too."""
    totals = np.zeros(len(problems.lines), np.bool_)
    subject, period, value = feed.subject_column, feed.period_column, feed.value_column
    if subject not in names or not period or not value:
        return totals
    labels = (
        names[subject]
        .filter(pc.match_substring_regex(names[subject], f"{TOTAL_LABEL}|^(all|sum of)( |$)|^(average|avg|mean)$"))
        .to_pylist()
    )
    if not labels:
        return totals
    every: dict[object, list[Decimal]] = defaultdict(list)
    since: dict[object, list[Decimal]] = defaultdict(list)
    listed = list(zip(*(rows[name].to_pylist() for name in (subject, period, value)), strict=True))
    for name, end, amount in listed:
        if name not in labels:
            every[end].append(amount or Decimal(0))
    places = set()
    for name, end, amount in listed:
        if name not in labels:
            since[end].append(amount or Decimal(0))
            since[None].append(amount or Decimal(0))
        elif not any(
            is_sum_of((amount or Decimal(0)) * times, each)
            for each in (every[end], since.pop(end, []), since.pop(None, []))
            for times in (1, len(each))  # The row may give their mean.
        ):
            places.add(name)
    for name in sorted(places):
        problems.remark(f"took {name!r} for a {subject}, since its values are not the sums of the other rows")
    totals = to_mask(pc.is_in(rows[subject], pa.array([name for name in labels if name not in places], pa.string())))
    if totals.any():
        problems.remark(f"passed over the row of totals ({lines_named(problems.lines[totals].tolist())})")
    return totals


def find_stated_totals(rows: Columns, layout: Layout, problems: Problems) -> Mask:
    """Flags a bill's rows of totals, and remarks if they are not the sum of its lines."""
    names = [layout.cells[name] for name in ("charge_type", "location") if name in layout.cells]
    if not names or not any(matching(each.unique(), _TOTAL).any() for each in names):
        return np.zeros(len(layout.lines), np.bool_)
    labels = pc.coalesce(*names)
    totals = matching(labels, _TOTAL)
    is_whole = totals & ~matching(labels, "(?i)^sub")
    is_located = ~totals & to_mask(names[-1].is_valid())
    stated, added, located = (
        pc.sum(rows["amount"].filter(each), min_count=0).as_py() for each in (is_whole, ~totals, is_located)
    )
    # A grand total may stand beside those of its days, its locations or its rows. Each may be rounded.
    sums = (whole * added + parts * located for whole in range(4) for parts in range(2) if whole or parts)
    if is_whole.any() and all(abs(stated - each) >= 1 for each in sums):
        lines = lines_named(layout.lines[is_whole].tolist())
        problems.remark(f"{WRONG_TOTAL} {stated:,} ({lines}), but its lines add up to {added:,}")
    return totals


def find_duplicates(
    feed: Feed, rows: Columns, cells: Columns, layout: Layout, totals: Mask, problems: Problems
) -> Mask:
    """Flags the rows that repeat an earlier one exactly, and reports those that contradict one."""
    key = (*feed.key, "mw") if feed.is_curve else (*feed.key, SIGN) if SIGN in rows else feed.key
    if feed.keeps_repeats or not key or _are_distinct(groups := group_numbers([rows[name] for name in key])):
        return np.zeros(len(totals), dtype=np.bool_)
    first = first_of_group(groups)
    unreported = ~totals
    for name in layout.distinct:
        if (differs := differs_from(layout.cells[name], first) & unreported).any():
            other = int(first[differs.argmax()])
            cause = f"differs from {layout.cells[name][other].as_py()!r} on line {problems.lines[other]}"
            cause += f", but both rows have the same {', '.join(key)}"
            problems.add_first(differs, name if name != SPREAD else key[0], f"{cause}; {_ONE_ROW}", layout.cells[name])
            unreported &= ~differs
    for name, values in rows.items():
        differs = differs_from(values, first) & unreported
        unreported &= ~differs

        def conflict(row: int, name: str = name) -> str:
            other = int(first[row])
            return (
                f"conflicts with {cells[name][other].as_py() or 'a blank'!r} on line {problems.lines[other]}, "
                f"a duplicate of this row's {', '.join(key)}; {_advice_on(layout, row, other)}"
            )

        problems.add(differs, name, conflict, cells[name])
    return np.asarray((first != np.arange(len(first))) & ~totals)


def _advice_on(layout: Layout, row: int, other: int) -> str:
    """Advises how to fix two conflicting rows. If they differ in an unread column, both may be right."""
    text = layout.undecorated
    one, two = np.searchsorted(text.lines, layout.lines[[row, other]]).tolist()
    for position in layout.unread:
        if text.columns[position][one] != text.columns[position][two]:
            return f"they also differ in {text.header[position].strip() or position + 1}, which is not read; {_ONE_ROW}"
    return "if one corrects the other, keep that one, and if they are parts of one figure, add them up"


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
