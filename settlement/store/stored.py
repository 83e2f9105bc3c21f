"""Reads and writes the log's Parquet files. They are read by column name, so a file may be older than its table."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from settlement.common.builder import Builder, Model, run_sql
from settlement.common.database import Connection, literal, read_parquet, select_arrays, select_nothing
from settlement.rules.feeds import SameAs
from settlement.rules.fields import fields, types_of
from settlement.rules.files import BUILT_IN
from settlement.rules.tables import Table
from settlement.store.events import DataFile, GatedEvent
from settlement.store.history import History
from settlement.store.pending import PendingFiles

# Files are grouped by their columns, because DuckDB's `union_by_name` would open every file to plan a query.
PathsByColumns = dict[tuple[str, ...], list[str]]


@dataclass(frozen=True)
class FileSet:
    """Files of one table: those that hold it whole, and those that patch them."""

    whole: PathsByColumns = field(default_factory=lambda: defaultdict(list))
    patches: PathsByColumns = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def of(cls, files: Iterable[DataFile]) -> "FileSet":
        found = cls()
        for each in (each for file in files for each in file.with_base):
            (found.patches if each.patches else found.whole)[columns_of(each.table, each.columns)].append(each.path)
        return found


def keep_table(table: Table, pending: PendingFiles, connection: Connection, run_id: int, day: date | None) -> DataFile:
    query = f"select {_typed(table)}, {run_id}::bigint as run_id from {table.name}"
    return pending.keep_query(table.name, day, connection, query, [*table.columns, "run_id"])


def keep_tables(tables: Mapping[str, Model], pending: PendingFiles, run_id: int) -> tuple[DataFile, ...]:
    """Keeps built-in tables that belong to no operating day."""
    with Builder(tables, scratch=pending.scratch) as builder:
        builder.build(tables)
        return tuple(keep_table(BUILT_IN.tables[name], pending, builder.connection, run_id, None) for name in tables)


def select_changes_from(table: Table, base: Path, run_id: int) -> str:
    """SQL for a patch: the table's rows that differ from those of a whole file with the same columns."""
    columns = (
        f"if(is_kept, now.{name}, was.{name}) as {name}" if name in table.key else f"now.{name}"
        for name in table.columns
    )
    return f"""
        select {", ".join(columns)}, {run_id}::bigint as run_id, is_kept is null as is_removed
        from (select {_typed(table)}, true as is_kept from {table.name}) as now
        full join {read_parquet([base])} as was on {_same(table.key, "now", "was")}
        where is_kept is null or was.run_id is null or not ({_same(table.columns, "now", "was")})
    """


def _typed(table: Table) -> str:
    return ", ".join(f"{name}::{kind} as {name}" for name, kind in table.types.items())


def _same(key: Iterable[str], one: str, other: str) -> str:
    return " and ".join(f"{one}.{name} is not distinct from {other}.{name}" for name in key)


def select_kept(history: History, table: Table | str, events: Iterable[GatedEvent | None]) -> str:
    """SQL for the rows of `table` that these events stored. Checks each file against its hash first."""
    table = BUILT_IN.tables[table] if isinstance(table, str) else table
    files = [file for event in events if event and (file := event.file_of(table.name))]
    for each in (each for file in files for each in file.with_base):
        history.intact_path_of(each)
    return select_table(history, table, FileSet.of(files))


@lru_cache(maxsize=256)
def few_rows_of(query: str) -> tuple[tuple[Any, ...], ...]:
    """For a query of `select_kept` alone. A file's name is its hash, so the answer never changes."""
    return tuple(run_sql(query).fetchall())


def select_table(history: History, table: Table, files: FileSet) -> str:
    """SQL that reads a table's files. A run's tables get `operating_day` from the folder that they are stored in.

    Determinants may be shared or patched, so they are read for one version of a day at a time.
    """
    types, by_day = table.types | types_of("run_id"), table.section != "invoicing"
    whole = select_files(history, files.whole, types, table.defaults, by_day=by_day)
    if not files.patches:
        return whole
    changes = select_files(history, files.patches, types | {"is_removed": "BOOLEAN"}, table.defaults, by_day=True)
    return f"""
        select * from (
            select * from ({whole}) as was
            anti join ({changes}) as now on {_same(("operating_day", *table.key), "now", "was")}
            union all select * exclude (is_removed) from ({changes}) where not is_removed
        )
    """


def select_files(
    history: History,
    files: PathsByColumns,
    types: Mapping[str, str],
    defaults: Mapping[str, str | SameAs],
    *,
    by_day: bool = False,
) -> str:
    """SQL that reads the files, filling missing columns from `defaults`."""
    day = types_of("operating_day") if by_day else {}
    selects = []
    for columns, group in files.items():
        stored = set(columns)
        values = [f"{_value(name, stored, defaults)}::{kind} as {name}" for name, kind in types.items()]
        selects.append(
            f"select {', '.join((*day, *values))} from {read_parquet(history.full_paths(group), by_day=by_day)}"
        )
    return " union all ".join(selects) or select_nothing({**day, **types})


def select_indexed(history: History, columns: str, table: str, **types: str) -> str:
    """SQL for these columns of a table of the index. `types` are those of the columns that are not fields."""
    typed = {name: types.get(name) or fields()[name].sql_type for name in columns.split()}
    values = (f"json({name})" if kind == "JSON" or kind.endswith("[]") else name for name, kind in typed.items())
    [arrays] = history.rows(f"select {', '.join(f'json_group_array({each})' for each in values)} from {table}")
    return select_arrays(typed, arrays)


@cache
def columns_of(table: str, recorded: str | None) -> tuple[str, ...]:
    return tuple((recorded or _format_1_columns()[table]).split())


def _value(name: str, stored: set[str], defaults: Mapping[str, str | SameAs]) -> str:
    if name in stored:
        return name
    default = defaults.get(name)
    return _value(default.column, stored, defaults) if isinstance(default, SameAs) else literal(default)


@cache
def _format_1_columns() -> dict[str, str]:
    """The columns of each table in store format 1, whose records do not list them."""
    return dict(json.loads(Path(__file__).with_name("format_1_columns.json").read_bytes()))
