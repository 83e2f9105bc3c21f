"""The lines that differ between two results, and the input rows, disputes and parameters that differ with them."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import pyarrow as pa

from settlement.common.database import literal, select_rows
from settlement.reports.attribution import Attribution
from settlement.rules.feeds import Feed
from settlement.runs.basis import Basis, Difference
from settlement.runs.causes import MAX_CAUSES
from settlement.store.changes import Watch, select_changes
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.store import Store

_CAUSE_TYPES = dict.fromkeys(("cause", "subject", "before", "after", "origin"), "VARCHAR")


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


def difference_of(store: Store, history: History, earlier: Run, later: Run) -> Difference:
    return Difference(
        history.until(later.as_of), Basis.of(history, earlier), Basis.of(history, later), store.settings.zone
    )


def select_causes(difference: Difference, locations: Collection[str] | None = None) -> str:
    """The difference as rows. With `locations`, the input rows and disputes of any other location are left out."""
    selects = [select_rows(_CAUSE_TYPES, _recorded_causes(difference, locations))]
    selects += [_select_changed_rows(difference.history, watch, locations) for watch in difference.watches]
    return f"select * from ({' union all '.join(f'({select})' for select in selects)}) order by all"


def describe_causes(rows: Iterable[Mapping[str, object]]) -> list[str]:
    line = "{cause} {subject}: {before} -> {after} ({origin})"
    return [line.format_map({name: value or "none" for name, value in row.items()}) for row in rows]


def _recorded_causes(difference: Difference, locations: Collection[str] | None) -> Iterator[tuple[str | None, ...]]:
    history, earlier, later = difference.history, difference.earlier, difference.later
    was_waived = {each.dispute_id for each in history.waivers(earlier.day, earlier.as_of)}
    for dispute_id in difference.disputes:
        dispute, decision = history.disputes[dispute_id], history.decisions[dispute_id]
        if locations is None or dispute.location in locations:
            subject = f"{dispute_id} {dispute.location} {dispute.ground}"
            before = "granted" if dispute_id in was_waived else None
            yield "dispute", subject, before, decision.outcome, f"event {decision.number}"
    for name, (before, after) in difference.parameters.items():
        yield "parameter", name, before, after, None
    if difference.has_other_rules:
        yield "rules", "sql/", earlier.rulebook.formulas[:12], later.rulebook.formulas[:12], None


def _select_changed_rows(history: History, watch: Watch, locations: Collection[str] | None) -> str:
    """One row per key, showing only the cells that differ. A curve shows the points that came and went."""
    feed = watch.span.feed
    cells = [name for name in feed.column_names if name not in feed.key]
    is_filtered = locations is not None and "location" in feed.column_names
    wanted = f"location in ({', '.join(map(literal, (None, *(locations or ()))))})" if is_filtered else "true"
    sides = ", ".join(
        f"string_agg({_as_text(feed, name)}, ' ' order by {'mw' if feed.is_curve else 'line'})"
        f" filter (side = '{side}') as {side}_{name}"
        for side in ("before", "after")
        for name in cells
    )
    subject = ", ".join(f"nullif({_as_text(feed, name)}, '')" for name in feed.key)
    return f"""
        select {literal(feed.name)}, concat_ws(' ', {subject}),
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


def _as_text(feed: Feed, column: str) -> str:
    """DuckDB would end a time with a bare -05, which reads as a range of hours."""
    if feed.stored_types[column] != "TIMESTAMPTZ":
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
