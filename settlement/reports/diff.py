"""The lines that differ between two results, and the input rows, disputes and parameters that differ with them."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Protocol

from settlement.billing.queries import select_line_changes
from settlement.database import literal, select_rows
from settlement.log.changes import Watch, select_changes
from settlement.log.events import Run
from settlement.log.history import History
from settlement.resources import VERSION
from settlement.schema.declaration import Feed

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


def select_causes(history: History, earlier: Run, later: Settled, watches: Iterable[Watch]) -> str:
    """Everything that the later run read differently. `history` ends where that run stopped reading."""
    selects = [select_rows(_CAUSE_TYPES, _recorded_causes(history, earlier, later))]
    selects += [_select_changed_rows(history, watch) for watch in watches if watch.may_have_changed(history)]
    return f"select * from ({' union all '.join(f'({select})' for select in selects)}) order by all"


def _recorded_causes(history: History, earlier: Run, later: Settled) -> Iterator[tuple[str | None, ...]]:
    for dispute in history.granted(earlier.operating_day, after=earlier.as_of):
        subject = f"{dispute.dispute_id} {dispute.location} {dispute.ground}"
        yield "dispute", subject, None, "granted", f"event {history.decisions[dispute.dispute_id].number}"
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


def _select_changed_rows(history: History, watch: Watch) -> str:
    """One row per key, showing only the cells that differ. A curve shows the points that came and went."""
    feed = watch.span.feed
    cells = [name for name in feed.column_names if name not in feed.key]
    sides = ", ".join(
        f"string_agg({name}::text, ' ' order by {'mw' if feed.is_curve else 'line'})"
        f" filter (side = '{side}') as {side}_{name}"
        for side in ("before", "after")
        for name in cells
    )
    return f"""
        select {literal(feed.name)}, concat_ws(' ', {", ".join(f"nullif({name}::text, '')" for name in feed.key)}),
            {_differing_cells(feed, cells, "before")}, {_differing_cells(feed, cells, "after")}, origin
        from (
            select {", ".join(feed.key)}, {sides}, coalesce(
                arg_min(concat(file, ', line ', line, ', event ', event), line)
                    filter (side = 'after' and event > {watch.since}),
                'event ' || max(retracted_by) || ' retracted event ' || max(event) filter (side = 'before'),
                arg_min(concat('withdrawn or moved; was ', file, ', line ', line), line)
            ) as origin
            from ({select_changes(history, [watch])})
            group by {", ".join(feed.key)}
        )
    """


def _differing_cells(feed: Feed, cells: list[str], side: str) -> str:
    always = ("mw", "price") if feed.is_curve else ()
    shown = (
        f"if({literal(name in always)} or before_{name} is distinct from after_{name},"
        f" '{name} ' || {side}_{name}, null)"
        for name in cells
    )
    return f"nullif(concat_ws(', ', {', '.join(shown)}), '')"
