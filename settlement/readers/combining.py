"""Converts a described source's rows to the feed's period and unit, in exact arithmetic, rounding once at the end."""

from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.readers.consistency import Columns, differs_from, first_of_group, group_numbers
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Integers, Mask, Problems, lines_named, to_mask
from settlement.readers.values.cells import arrow_type
from settlement.readers.values.periods import spelt
from settlement.readers.values.units import factor_between, unit_of
from settlement.rules.calendar import HOUR
from settlement.rules.feeds import ESTIMATED, Column, Feed

# Values keep this precision until they have been summed and converted.
UNROUNDED = pa.decimal128(30, 12)
_ROOM = pa.decimal256(38, 12)
_WHOLE = pa.decimal256(14, 0)


def in_feed_terms(
    feed: Feed, rows: Columns, kept: Mask, lost: Mask, options: ReadingOptions, problems: Problems
) -> pa.Table:
    """Returns one row per feed period, built from the `kept` rows. `lost` flags the rows that have no reading."""
    source, lines = options.source, problems.lines
    is_finer = bool(feed.step and source.period and source.period < feed.step)
    table = pa.table(rows | {"line": lines, "row": np.arange(len(lines))}).filter(kept & ~lost)
    counts: Columns = {}
    if is_finer and feed.step and source.period and table.num_rows:
        table, counts = _combined(feed, table, feed.step // source.period, options, problems)
    for column in feed.columns:
        if table[column.name].type == UNROUNDED or column.name in counts:
            values = _converted(column, table, counts.get(column.name), feed, options, problems)
            table = table.set_column(table.column_names.index(column.name), column.name, values)
    return table.drop_columns("row")


def _combined(
    feed: Feed, table: pa.Table, expected: int, options: ReadingOptions, problems: Problems
) -> tuple[pa.Table, Columns]:
    """Sums the rows within each feed period. Also returns, by column, how many values went into each sum."""
    period, step = feed.period_column or "", feed.step or HOUR
    ends = _ends(table[period].combine_chunks(), step, options.zone)
    table = _without_lone_first(
        feed, table.set_column(table.column_names.index(period), period, ends), expected, options, problems
    )
    first = first_of_group(group_numbers([table[name].combine_chunks() for name in feed.key]))
    quantities = [column.name for column in feed.columns if unit_of(column)]
    if ESTIMATED in table.column_names:  # A sum is an estimate if any of its parts is.
        marks = np.isin(first, first[to_mask(table[ESTIMATED].combine_chunks())])
        table = table.set_column(table.column_names.index(ESTIMATED), ESTIMATED, pa.array(marks))
    for name in {*feed.column_names, "deleted"} - {*feed.key, *quantities, "quality"}:
        unlike = _flagged(table, differs_from(table[name].combine_chunks(), first), problems)
        problems.add_first(unlike, name, f"changes within the {spelt(step)} that its rows are combined into")

    is_bad = np.zeros(len(first), np.bool_)
    if "quality" in table.column_names:
        is_bad = to_mask(pc.equal(table["quality"], "bad"))
    parts = {name: pc.if_else(is_bad, None, table[name]) if is_bad.any() else table[name] for name in quantities}
    wanted = [(name, how) for name in quantities for how in ("sum", "count")]
    groups = pa.table(parts | {"first": first, "line": table["line"], "bad": is_bad}).group_by("first")
    sums = groups.aggregate([*wanted, ("line", "max"), ("bad", "any")]).sort_by("first").combine_chunks()
    combined = table.take(sums["first"]).append_column("last_line", sums["line_max"])
    for name in quantities:
        combined = combined.set_column(combined.column_names.index(name), name, sums[f"{name}_sum"])
    counts = {name: sums[f"{name}_count"].chunk(0) for name in quantities}
    if "quality" in table.column_names:
        is_unread = pc.and_(sums["bad_any"], pc.equal(counts[quantities[0]], 0))
        combined = combined.set_column(
            combined.column_names.index("quality"), "quality", pc.if_else(is_unread, "bad", "good")
        )
    for column in feed.columns:
        if unit_of(column):
            _require_whole(column, combined, np.asarray(counts[column.name]), expected, feed, options, problems)
    return combined, counts


def _without_lone_first(
    feed: Feed, table: pa.Table, expected: int, options: ReadingOptions, problems: Problems
) -> pa.Table:
    """Deals with a file that opens with the last row of a period, as an export from 00:00 does.

    Averaged by itself, that row would replace what the day before's file gave for the period.
    """
    period, ends = feed.period_column or "", table[feed.period_column]
    is_first = to_mask(pc.equal(ends, pc.min(ends)))
    subjects = [name for name in feed.key if name != period]
    first_rows = table.filter(is_first)
    second = pc.min(ends).as_py() + (feed.step or HOUR)
    is_lone = len(first_rows.group_by(subjects).aggregate([])) == len(first_rows)
    if not is_lone or pc.equal(ends, second).combine_chunks().true_count * 2 <= expected * len(first_rows):
        return table
    if not _may_be_partial(feed, options):
        end = f"{pc.min(ends).as_py().astimezone(options.zone):%Y-%m-%d %H:%M}"
        cause = f"is the only row of the incomplete {spelt(feed.step or HOUR)} to {end}, as if the times were starts"
        advice = (
            "if they are, map the column to interval_start, and if not, give the rest of that period or leave it out"
        )
        problems.add_first(_flagged(table, is_first, problems), period, f"{cause}; {advice}")
        problems.raise_any()
    lines = lines_named(first_rows["line"].to_pylist())
    problems.remark(
        f"left out the first reading, since the rest of its period is not in this file ({lines}); "
        "if the times are those at which readings begin, map the column to interval_start"
    )
    return table.filter(~is_first)


def _may_be_partial(feed: Feed, options: ReadingOptions) -> bool:
    """Five-minute measured power is averaged over the readings present. A partial sum would understate energy."""
    units = [options.source.given_unit, *map(unit_of, feed.columns)]
    return feed.is_measured and feed.step != HOUR and not any(unit and unit.is_energy for unit in units)


def _ends(own: pa.Array, step: timedelta, zone: ZoneInfo) -> pa.Array:
    """Rounds each row's end time up to the end of the feed period that contains it."""
    distinct = own.dictionary_encode()
    ends = []
    for end in distinct.dictionary.to_pylist():
        local = end.astimezone(zone)
        ends.append(end + -timedelta(minutes=local.minute, seconds=local.second, microseconds=local.microsecond) % step)
    return pa.array(ends, own.type).take(distinct.indices)


def _require_whole(
    column: Column,
    combined: pa.Table,
    counts: Integers,
    expected: int,
    feed: Feed,
    options: ReadingOptions,
    problems: Problems,
) -> None:
    """Refuses, or remarks on, the periods with the wrong number of readings."""
    uneven = (counts != expected) & (counts > 0)
    if not uneven.any():
        return
    own, period = spelt(options.source.period or HOUR), "hour" if feed.step == HOUR else "interval"
    if not _may_be_partial(feed, options):
        at = {row: position for position, row in enumerate(combined["row"].to_pylist())}

        def cause(row: int) -> str:
            end = combined[feed.period_column][at[row]].as_py().astimezone(options.zone)
            found = f"it has {counts[at[row]]} of its {expected} values of {own}"
            return f"the {period} ending {end:%Y-%m-%d %H:%M %Z} is incomplete: {found}"

        problems.add(_flagged(combined, uneven, problems), column.name, cause)
    else:
        lines = lines_named(combined["line"].filter(uneven).to_pylist())
        problems.remark(f"averaged the readings that there are where a period does not have {expected} ({lines})")


def _converted(
    column: Column, table: pa.Table, counts: pa.Array | None, feed: Feed, options: ReadingOptions, problems: Problems
) -> pa.Array:
    ours, target = unit_of(column), arrow_type(column)
    given = options.source.given_unit or ours
    factor = (factor_between(given, ours, feed.step) if given and ours else None) or Fraction(1)
    divisor = pa.scalar(Decimal(factor.denominator), _WHOLE)
    if counts is not None and given and not given.is_energy:
        divisor = (
            pa.array(np.maximum(np.asarray(counts), 1) * factor.denominator).cast(pa.decimal256(19, 0)).cast(_WHOLE)
        )
    # Division truncates far beyond the target scale, so it cannot affect the rounding.
    scaled = pc.multiply(
        table[column.name].combine_chunks().cast(_ROOM), pa.scalar(Decimal(factor.numerator), pa.decimal256(6, 0))
    )
    rounded = pc.round(pc.divide(scaled, divisor), target.scale, round_mode="half_towards_infinity")
    limit = 10 ** (target.precision - target.scale)
    too_large = to_mask(pc.greater_equal(pc.abs(rounded), pa.scalar(Decimal(limit), rounded.type)))
    problems.add(_flagged(table, too_large, problems), column.name, f"is too large to settle; the limit is {limit:,}")
    return pc.if_else(too_large, None, rounded).cast(target)


def _flagged(table: pa.Table, rows: Mask, problems: Problems) -> Mask:
    """Maps a mask over `table` to a mask over all rows of the file."""
    flags = np.zeros(len(problems.lines), np.bool_)
    flags[np.asarray(table["row"])[rows]] = True
    return flags


def multiplied(values: pa.Array, multiplier: Decimal) -> pa.Array:
    product = pc.multiply(values.cast(_ROOM), pa.scalar(multiplier, pa.decimal256(21, 7)))
    return pc.round(product, UNROUNDED.scale, round_mode="half_towards_infinity").cast(UNROUNDED, safe=False)


def how_converted(feed: Feed, options: ReadingOptions) -> str:
    source = options.source
    steps = [f"times in {source.timezone}"] if source.timezone else []
    steps += [f"values multiplied by {source.multiplier}"] if source.multiplier not in (None, 1) else []
    ours = next(filter(None, map(unit_of, feed.columns)), None)
    given = source.given_unit or ours
    if given and feed.step and source.period and source.period < feed.step:
        steps.append(
            f"rows of {spelt(source.period)} {'summed' if given.is_energy else 'averaged'} into {spelt(feed.step)}"
        )
    if given and ours and given != ours:
        steps.append(f"{given.name} converted to {ours.name}")
    return f"read as [ingest.sources.{options.source_name}] describes it" + (f": {', '.join(steps)}" if steps else "")
