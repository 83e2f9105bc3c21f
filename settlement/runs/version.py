"""Reads a published version's stored tables and input rows, and sets two results side by side."""

from collections.abc import Mapping
from datetime import date

from settlement.common.builder import Builder
from settlement.common.database import literal
from settlement.common.periods import Month, first_day
from settlement.rules.calendar import OperatingDay
from settlement.rules.charges import select_charge_types
from settlement.rules.files import BUILT_IN
from settlement.rules.parameters import Tariff
from settlement.rules.rulebook import Rulebook
from settlement.rules.tables import Table, merged_tables
from settlement.runs.day import given_models
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of, tariff_of
from settlement.store.stored import select_kept
from settlement.warehouse.selection import Selection


def open_version(
    history: History,
    run: Run,
    day: OperatingDay,
    *,
    only: str = "true",
    views: Mapping[str, str] | None = None,
    tables: Mapping[str, Table] | None = None,
    seen_by: str | None = None,
) -> Builder:
    """Opens a database over a version's tables, as declared in the version's own rulebook.

    `only` is an SQL condition on `registered_locations`; rows of other locations are hidden. `earlier_charges` has the
    previous version's lines, filtered likewise. Reports add the current `views`, and the `tables` they read.
    If it is `seen_by` a participant, its tables hold only the rows that the participant's export would.
    """
    rulebook = rulebook_of(history, run)
    kept = merged_tables(rulebook.tables, tables or {})
    models = version_models(history.until(run.as_of), day, rulebook, tariff_of(history, run), kept, run, only)
    if seen_by:
        models |= _as_exported(models, rulebook, kept, Selection(participant=seen_by), day.date)
    earlier = select_kept(history, kept["charges"], [history.version_before(run)])
    models["earlier_charges"] = f"select * from ({earlier}) where {only}"
    # The warehouse hides some feeds behind views of their names, but an explanation cites the feeds' own rows.
    models |= {name: sql for name, sql in (views or {}).items() if name not in rulebook.feeds}
    # Feeds without a location, such as prices, stay views: queries need only the few rows that they join to.
    unlocated = [name for name, read in rulebook.feeds.items() if "location" not in read.columns]
    return Builder(models, rulebook.macros, history.readable_folders, day.zone.key, views=unlocated)


def _as_exported(
    models: Mapping[str, str], rulebook: Rulebook, kept: Mapping[str, Table], selection: Selection, day: date
) -> dict[str, str]:
    columns = {name: [*read.columns] for name, read in rulebook.feeds.items()}
    columns |= {name: [*table.columns, "operating_day"] for name, table in kept.items()}
    found = {f"whole_{name}": models[name] for name in columns}
    found["own"] = f"select {literal(day)} as own_day, location as own_location from registered_locations"
    for name in columns.keys() - {"registered_locations"}:
        whole = ", ".join(f"{x} as (from whole_{x})" for x in {name, "locations", "commitments"} & columns.keys())
        found[name] = f"with {whole} {selection.query(name, columns[name]) or f'from {name} where false'}"
    return found


def version_models(
    history: History,
    day: OperatingDay,
    rulebook: Rulebook,
    tariff: Tariff,
    kept: Mapping[str, Table],
    run: Run | None = None,
    only: str = "true",
) -> dict[str, str]:
    """The models that expose a version's inputs and stored tables. With no `run`, the stored tables are empty."""
    queries = given_models(history, day, rulebook, tariff)
    queries |= {name: select_kept(history, table, [run]) for name, table in kept.items()}
    queries["charge_types"] = select_charge_types({rulebook.market: rulebook.charges})
    columns = {name: read.columns for name, read in rulebook.feeds.items()}
    for name, names in (columns | {name: tuple(table.columns) for name, table in kept.items()}).items():
        if name == "registered_locations":
            queries[name] = f"select * from ({queries[name]}) where {only}"
        elif day.is_month and {"location", "participant"} <= {*names} and name in kept:
            queries[name] = f"from ({queries[name]}) semi join registered_locations using (location, participant)"
        elif "location" in names:
            queries[name] = f"select * from ({queries[name]}) semi join registered_locations using (location)"
    return rulebook.views | queries


def select_line_changes(earlier: str, later: str) -> str:
    changes = BUILT_IN.models_in("billing")["line_changes"]
    return f"with earlier_charges as ({earlier}), later_charges as ({later}) select * from ({changes})"


def select_compared_lines(day: date, earlier: str, later: str, *, changed_only: bool = False) -> str:
    line = f"{literal(day)} as operating_day, participant, location, hour_end"
    if isinstance(day, Month):
        line = f"{literal(first_day(day))} as month, participant, location as reference"
    return f"""
        select {line}, charge_type,
            amount, earlier_amount, difference
        from ({select_line_changes(earlier, later)})
        {"where difference <> 0" if changed_only else ""}
        order by all
    """
