"""The lines that differ between two results, and the input rows, disputes and parameters that differ with them."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Protocol

import pyarrow as pa

from settlement.billing.attribution import Attribution
from settlement.billing.causes import MAX_CAUSES
from settlement.billing.queries import select_line_changes
from settlement.database import literal, select_rows
from settlement.log.changes import Watch, select_changes
from settlement.log.events import Run
from settlement.log.history import History
from settlement.resources import VERSION
from settlement.schema.declaration import Feed
from settlement.schema.fields import fields
from settlement.store import Store

_CAUSE_TYPES = dict.fromkeys(("cause", "subject", "before", "after", "origin"), "VARCHAR")


class Settled(Protocol):
    """What a run, recorded or not, settles by besides the log."""

    @property
    def parameters(self) -> dict[str, str]: ...

    @property
    def sql_sha256(self) -> str: ...


def select_compared_lines(day: date, earlier: str, later: str, *, changed_only: bool = False) -> str:
    return f"""
        select {literal(day)} as operating_day, participant, location, hour_end, charge_type,
            amount, earlier_amount, difference
        from ({select_line_changes(earlier, later)})
        {"where difference <> 0" if changed_only else ""}
        order by all
    """


def split_by_cause(
    store: Store, history: History, earlier: Run, later: Run, only: str = "true"
) -> tuple[pa.Table, int]:
    """The difference by participant, cause and charge type, largest first, and how many causes were grouped."""
    with Attribution(store, history, [(earlier, later)]) as attribution:
        rest = [step.cause for step in attribution.steps[MAX_CAUSES:]]
        count = sum(cause.count for cause in rest)
        cause = "cause"
        if count > 1:
            label = f"{count} more causes, grouped, up to event {rest[-1].event}"
            cause = f"if(step > {MAX_CAUSES}, {literal(label)}, cause)"
        rows = attribution.query(f"""
            select participant, {cause} as cause, charge_type, sum(difference)::decimal(18, 2) as difference
            from attributed_lines where {only} group by all having sum(difference) <> 0
            order by abs(sum(difference)) desc, 1, 2, 3
        """)
        return rows.to_arrow_table(), count if count > 1 else 0


def select_causes(
    history: History, earlier: Run, later: Settled, watches: Iterable[Watch], locations: Collection[str] | None = None
) -> str:
    """Everything that the later run read differently. `history` ends where that run stopped reading.

    With `locations`, the rows and disputes of any other location are left out.
    """
    selects = [select_rows(_CAUSE_TYPES, _recorded_causes(history, earlier, later, locations))]
    selects += [_select_changed_rows(history, watch, locations) for watch in watches if watch.may_have_changed(history)]
    return f"select * from ({' union all '.join(f'({select})' for select in selects)}) order by all"


def _recorded_causes(
    history: History, earlier: Run, later: Settled, locations: Collection[str] | None
) -> Iterator[tuple[str | None, ...]]:
    granted, was_granted = (set(history.granted(earlier.operating_day, as_of)) for as_of in (None, earlier.as_of))
    for dispute_id in {each.dispute_id for each in granted ^ was_granted}:
        dispute, decision = history.disputes[dispute_id], history.decisions[dispute_id]
        before = "granted" if any(each.dispute_id == dispute_id for each in was_granted) else None
        subject = f"{dispute_id} {dispute.location} {dispute.ground}"
        if locations is None or dispute.location in locations:
            yield "dispute", subject, before, decision.outcome, f"event {decision.number}"
    for name in sorted({*earlier.parameters, *later.parameters}):
        if earlier.parameters.get(name) != later.parameters.get(name):
            yield "parameter", name, earlier.parameters.get(name), later.parameters.get(name), None
    if earlier.sql_sha256 != later.sql_sha256:
        yield (
            "rules",
            "sql/",
            earlier.sql_sha256[:12],
            later.sql_sha256[:12],
            f"release {getattr(later, 'package_version', VERSION)}",
        )


def _select_changed_rows(history: History, watch: Watch, locations: Collection[str] | None) -> str:
    """One row per key, showing only the cells that differ. A curve shows the points that came and went."""
    feed = watch.span.feed
    cells = [name for name in feed.column_names if name not in feed.key]
    is_filtered = locations is not None and "location" in feed.column_names
    wanted = f"location in ({', '.join(map(literal, (None, *(locations or ()))))})" if is_filtered else "true"
    sides = ", ".join(
        f"string_agg({_as_text(name)}, ' ' order by {'mw' if feed.is_curve else 'line'})"
        f" filter (side = '{side}') as {side}_{name}"
        for side in ("before", "after")
        for name in cells
    )
    return f"""
        select {literal(feed.name)}, concat_ws(' ', {", ".join(f"nullif({_as_text(name)}, '')" for name in feed.key)}),
            {_differing_cells(feed, cells, "before")}, {_differing_cells(feed, cells, "after")}, origin
        from (
            select {", ".join(feed.key)}, {sides}, coalesce(
                arg_min(concat(file, ', line ', line, ', event ', event), line)
                    filter (side = 'after' and event > {watch.since}),
                'event ' || max(retracted_by) || ' retracted event ' || max(event) filter (side = 'before'),
                arg_min(concat('withdrawn or moved; was ', file, ', line ', line), line)
            ) as origin
            from ({select_changes(history, [watch])})
            group by {", ".join(feed.key)} having bool_or({wanted})
        )
    """


def _as_text(column: str) -> str:
    """DuckDB would end a time with a bare -05, which reads as a range of hours."""
    if fields()[column].sql_type != "TIMESTAMPTZ":
        return f"{column}::text"
    return rf"regexp_replace({column}::text, '([+-]\d\d)$', '\1:00')"


def _differing_cells(feed: Feed, cells: list[str], side: str) -> str:
    always = ("mw", "price") if feed.is_curve else ()
    shown = (
        f"if({literal(name in always)} or before_{name} is distinct from after_{name},"
        f" '{name} ' || {side}_{name}, null)"
        for name in cells
    )
    return f"nullif(concat_ws(', ', {', '.join(shown)}), '')"
