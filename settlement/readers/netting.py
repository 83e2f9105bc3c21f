"""Turns a register's readings into each period's energy, and the parts of a figure into one row."""

import re
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.consistency import Columns, differs_from, first_of_group, group_numbers
from settlement.readers.layout.layout import PART, Layout
from settlement.readers.problems import Fix, Integers, Mask, Problems, lines_named, to_mask
from settlement.rules.feeds import ESTIMATED, Feed

_MIN_RISES = 3
_LONGEST_RISE = timedelta(hours=30)
_AS_A_REGISTER = (
    "only ever rises, as the cumulative readings of a register do, but the energy of each period is needed. In the "
    'source\'s description, readings = "register" takes the differences, and readings = "period" the values as they are'
)


def _in_time_order(feed: Feed, rows: Columns, kept: Mask) -> tuple[Integers, Mask]:
    """The kept rows by series and time, and whether each continues the series of the one before it."""
    names = [name for name in (*feed.key, PART) if name != feed.period_column and name in rows]
    series = group_numbers([rows[name] for name in names] or [pa.nulls(len(kept), pa.string())])
    order = np.lexsort((np.asarray(rows[feed.period_column or ""].cast(pa.int64())), series))
    order = order[kept[order]]
    return order, np.diff(series[order], prepend=-1) == 0


def require_no_register(
    feed: Feed, rows: Columns, kept: Mask, layout: Layout, step: timedelta, problems: Problems
) -> None:
    """A load can rise all morning. It does not creep up by a thousandth at a time, or rise for longer than a day."""
    name = feed.value_column or ""
    order, continues = _in_time_order(feed, rows, kept & to_mask(rows[name].is_valid()))
    if not continues.any():
        return
    values = np.asarray(rows[name].take(order).cast(pa.float64()))  # These floats reach no amount.
    steps, starts = np.where(continues, np.diff(values, prepend=0), 0), np.flatnonzero(~continues)
    count, rises = np.add.reduceat(continues, starts), np.add.reduceat(steps > 0, starts)
    is_rising = (np.minimum.reduceat(steps, starts) >= 0) & (3 * rises > count)
    heading = " ".join(each.text for each in layout.said.get(name, []))
    is_named = bool(re.search("regist|cumul|totali[sz]|running|index|dial", heading, re.IGNORECASE))
    is_named |= any(
        re.search(r"(?i)(?<!non)(?<!no[nt][ -])cumulative|register read", each)
        for *_, each in layout.undecorated.captions
    )
    is_creeping = np.maximum.reduceat(steps, starts) * 1000 < values[starts]
    is_register = is_named | ((rises >= _MIN_RISES) & (is_creeping | (count > _LONGEST_RISE // step)))
    problems.add_first(
        np.isin(np.arange(len(kept)), order[starts[is_rising & is_register]]),
        name,
        _AS_A_REGISTER,
        fix=Fix("readings", "period", "register or period", is_asked=True),
    )


def take_differences(feed: Feed, rows: Columns, kept: Mask, step: timedelta, problems: Problems) -> Mask:
    """Replaces each reading by its rise. Returns the rows of the feed's periods that lack the reading before them."""
    name, ends = feed.value_column or "", np.asarray(rows[feed.period_column or ""].cast(pa.int64()))
    order, continues = _in_time_order(feed, rows, kept)
    earlier = np.arange(len(kept))
    follows = continues & (np.diff(ends[order], prepend=0) == step // timedelta.resolution)
    earlier[order[follows]] = np.roll(order, 1)[follows]
    rows[name] = pc.subtract(rows[name], rows[name].take(earlier)).cast(rows[name].type)
    cause = "is below the reading before it; a register that rolled over or was replaced cannot be read"
    problems.add(to_mask(pc.less(pc.sign(rows[name]), 0)), name, cause)
    periods = pa.array(-(-ends // ((feed.step or step) // timedelta.resolution)))
    groups = group_numbers([periods, *(rows[each] for each in feed.key if each != feed.period_column)])
    unknown: Mask = kept & np.isin(groups, groups[order[~follows]])
    lines = lines_named(problems.lines[unknown].tolist())
    problems.remark(f"left out the periods whose start has no reading of the register ({lines})")
    return unknown


def add_up_parts(
    feed: Feed, rows: Columns, summed: list[str], kept: Mask, lost: Mask, problems: Problems
) -> tuple[Mask, Mask]:
    """Puts each key's sums in its first row. Returns the rows that are still kept, and those that are lost."""
    groups = group_numbers([*(rows[each] for each in feed.key), pa.array(kept)])
    first, whole = first_of_group(groups), pc.ScalarAggregateOptions(skip_nulls=False)
    parts = pa.table({"first": first} | {name: rows[name] for name in summed})
    sums = parts.group_by("first").aggregate([(name, "sum", whole) for name in summed]).sort_by("first")
    for name, values in rows.items():
        if name in summed:
            rows[name] = (
                sums[f"{name}_sum"].combine_chunks().take(np.searchsorted(sums["first"], first)).cast(values.type)
            )
        elif name == ESTIMATED:
            rows[name] = pa.array(np.isin(groups, groups[to_mask(values)]))
        elif name == "quality":
            rows[name] = pc.if_else(np.isin(groups, groups[to_mask(pc.equal(values, "bad"))]), "bad", values)
        else:
            problems.add_first(differs_from(values, first) & kept, name, "differs among rows that are to be added up")
    return kept & (first == np.arange(len(first))), np.isin(groups, groups[lost])
