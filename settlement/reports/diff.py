"""The lines that differ between two results, and the input rows, disputes and parameters that differ with them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.common.builder import run_sql
from settlement.common.commands import DAY_OR_MONTH, Asked, Prose, Results, command, shows
from settlement.common.database import literal, matching, select_rows
from settlement.common.errors import UsageError
from settlement.common.words import counted
from settlement.reports.attribution import Attribution
from settlement.rules.feeds import Feed
from settlement.runs.basis import Basis, Difference
from settlement.runs.causes import MAX_CAUSES
from settlement.runs.version import select_compared_lines
from settlement.store.arguments import Day, as_day_or_month, owner_of, owners_in, published_version, require_participant
from settlement.store.changes import Watch, select_changes
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.warehouse.derived import reading

_CAUSES_SHOWN = 20
_CAUSE_TYPES = dict.fromkeys(("cause", "subject", "before", "after", "origin"), "VARCHAR")


@dataclass(frozen=True)
class Diff:
    """`lines` are those that changed, largest first. `causes` is all that the later run read differently.

    `by_cause` splits the difference among its causes, if that was asked for. `grouped_causes` of them share one row.
    """

    operating_day: date
    from_version: int
    to_version: int
    lines: pa.Table
    causes: pa.Table
    by_cause: pa.Table | None = None
    grouped_causes: int = 0


@command(
    "diff",
    "2013-06-12 1 2 --by-cause",
    day=DAY_OR_MONTH,
    from_version=("FROM", "Default: the one before TO."),
    to_version=("TO", "Default: the latest version."),
    by_cause=("--by-cause", "Print the money that each cause moved."),
    location=("--location L", "Only this location."),
    causes=("--causes", "Print the rows, disputes and parameters that changed."),
)
def diff(
    day: Day,
    from_version: int | None = None,
    to_version: int | None = None,
    *,
    by_cause: bool = False,
    participant: str | None = None,
    location: str | None = None,
    store: StorePath = None,
) -> Diff:
    """Shows the lines that changed between two versions of a day, largest first, and what changed them."""
    (opened, history), date_ = reading(store), as_day_or_month(day)
    later = published_version(history, date_, to_version)
    earlier = history.version_before(later) or later
    if from_version is not None:
        earlier = published_version(history, date_, from_version)
    first, last = earlier.version or 0, later.version or 0
    if first > last:
        raise UsageError("Name the earlier version first.")
    only = _condition(history, (earlier, later), participant, location)
    stored = (f"from ({select_kept(history, 'charges', [run])}) where {only}" for run in (earlier, later))
    lines = f"""
        select * from ({select_compared_lines(date_, *stored, changed_only=True)})
        order by abs(difference) desc, 2, 3, 4, 5
    """
    locations = None
    if only != "true":
        registered = select_kept(history, "registered_locations", (earlier, later))
        locations = set(run_sql(f"select location from ({registered}) where {only}").values())
    causes = select_causes(difference_of(opened, history, earlier, later), locations)
    split, grouped = split_by_cause(opened, history, earlier, later, only) if by_cause else (None, 0)
    changed, differing = (run_sql(query, opened.settings.timezone).to_arrow_table() for query in (lines, causes))
    return Diff(date_, first, last, changed, differing, split, grouped)


@shows(diff)
def _show_diff(result: Diff, asked: Asked) -> Results:
    if asked.causes and asked.by_cause:
        raise UsageError("Give --causes or --by-cause, not both.")
    if result.from_version == result.to_version:
        yield f"There is no other version of {result.operating_day} to compare with version {result.to_version}."
    else:
        versions = f"from version {result.from_version} to {result.to_version} of {result.operating_day}"
        yield f"{counted(result.lines.num_rows, 'line')} changed {versions}."
    yield result.by_cause if asked.by_cause else result.causes if asked.causes else result.lines
    if result.grouped_causes:
        yield f"The last {result.grouped_causes} causes are grouped. --causes lists their rows."
    if asked.causes or asked.by_cause or not result.causes.num_rows:
        return
    if asked.is_table:
        yield from (Prose("\nWhat the later run read differently:\n"), result.causes)
        yield "--by-cause prints the money that each of these moved."
    else:
        yield from (f"  {cause}" for cause in describe_causes(result.causes.slice(0, _CAUSES_SHOWN).to_pylist()))
        yield f"--causes prints what changed them, {counted(result.causes.num_rows, 'row')}, in this format."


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
    for run in difference.months:
        yield "earlier month", str(run.operating_day), None, f"version {run.version}", f"event {run.number}"
    if difference.has_other_rules:
        yield "rules", "sql/", earlier.rulebook.formulas[:12], later.rulebook.formulas[:12], None


def _select_changed_rows(history: History, watch: Watch, locations: Collection[str] | None) -> str:
    """One row per key, showing only the cells that differ. A curve shows the points that came and went."""
    feed = watch.span.feed
    cells = [name for name in feed.column_names if name not in feed.key]
    subject = feed.key[0] if watch.span.day.is_month and feed.key[0] != feed.period_column else "location"
    is_filtered = locations is not None and subject in feed.column_names
    wanted = f"{subject} in ({', '.join(map(literal, (None, *(locations or ()))))})" if is_filtered else "true"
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


def _condition(history: History, runs: tuple[Run, Run], participant: str | None, location: str | None) -> str:
    if participant is not None:
        require_participant(history, runs, participant)
    if location is not None and location not in owners_in(history, runs[0]):
        owner_of(history, runs[1], location)
    return matching({"participant": participant, "location": location})
