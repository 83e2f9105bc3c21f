"""Writes the warehouse's views as real tables, which open with no store."""

import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from settlement.common import disk
from settlement.common.commands import Asked, Messages, command, shows
from settlement.common.database import Connection, connect, fetch_value, identifier, literal, select_rows
from settlement.common.errors import UsageError
from settlement.common.resources import VERSION
from settlement.common.words import counted
from settlement.rules.files import BUILT_IN
from settlement.store.arguments import Day, FilePath, as_period, require_participant
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.build import arithmetic, leftover_log
from settlement.warehouse.derived import refresh_if_able
from settlement.warehouse.query import fetch_for, private_copy, warehouse_of
from settlement.warehouse.selection import Selection

ABOUT = "about_export"


@dataclass(frozen=True)
class _Table:
    name: str
    query: str
    about: str
    comments: Mapping[str, str]


@command(
    "export",
    "june.duckdb --from 2013-06-01 --to 2013-06-30",
    out=("FILE", "A .duckdb file, or a folder for Parquet files."),
)
def export(
    out: FilePath,
    *,
    from_day: Day | None = None,
    to_day: Day | None = None,
    participant: str | None = None,
    store: StorePath = None,
) -> dict[str, int]:
    """Writes the warehouse as real tables, which open with no store.

    A `participant`'s export holds nothing of any other. Returns the number of rows in each table.
    """
    opened, target = Store.open(store), Path(out).expanduser().resolve()
    if target.suffix.lower() in (".csv", ".db", ".parquet", ".xlsx"):
        raise UsageError(f"An export is a .duckdb file or a folder of Parquet files, so {out} cannot be one.")
    if target.is_relative_to(opened.log.folder) or target in (opened.warehouse_path, opened.root):
        raise UsageError(f"{out} is part of the store. Name a place outside it.")
    first, last = as_period(from_day, to_day)
    history = refresh_if_able(opened)
    days = [day for day in history.runs if (first or day) <= day <= (last or day)]
    versions = [run for day in days for run in history.versions(day)]
    if not versions and (first or last):
        raise UsageError("No day of that range is published. `settle status` lists the days.")
    if participant is not None:
        require_participant(history, versions, participant)
    facts = {"first_day": first, "last_day": last, "participant": participant, "timezone": opened.settings.timezone}
    facts |= {"last_event": str(history.head), "release": VERSION}
    if opened.bucket:
        fetch_for(history, None)
    return write_export(
        warehouse_of(opened), opened.settings.timezone, Selection(first, last, participant), facts, target
    )


@shows(export)
def _show_export(rows: dict[str, int], asked: Asked) -> Messages:
    yield f"Wrote {counted(len(rows), 'table')} to {asked.out}, with {counted(rows['charges'], 'line')} in charges."


def write_export(
    warehouse: bytes, timezone: str, selection: Selection, facts: Mapping[str, object], target: Path
) -> dict[str, int]:
    """Writes a DuckDB file, or a folder of Parquet files, whole or not at all. Returns each table's rows."""
    is_database = target.suffix.lower() == ".duckdb"
    _require_replaceable(target, is_database=is_database)
    disk.make_folder(target.parent)
    with private_copy(warehouse, timezone) as connection, disk.scratch_folder(target.parent) as scratch:
        connection.execute(f"create temp table own as {selection.select_own_locations()}")
        tables = list(_tables(connection, selection, facts))
        counts = (_write_database if is_database else _write_parquet)(connection, tables, draft := scratch / "new")
        for path in [draft] if is_database else draft.iterdir():
            disk.finish_file(path)
        if target.is_dir():
            target.rename(scratch / "old")
        disk.move_into_place(draft, target)
    return counts


def _tables(connection: Connection, selection: Selection, facts: Mapping[str, object]) -> Iterator[_Table]:
    said = ((name, None if value is None else str(value)) for name, value in facts.items())
    comments = {"fact": "What is stated", "value": "Its value; blank where no limit was set"}
    yield _Table(ABOUT, select_rows(dict.fromkeys(comments, "VARCHAR"), said), "What this export holds.", comments)
    columns: dict[str, dict[str, str]] = defaultdict(dict)
    listed = "select table_name, column_name, comment from duckdb_columns() where database_name = 'warehouse'"
    for view, column, comment in connection.sql(f"{listed} order by column_index").fetchall():
        columns[view][column] = comment
    views = "select view_name, comment from duckdb_views() where database_name = 'warehouse' order by all"
    for view, about in connection.sql(views).fetchall():
        query = selection.query(view, columns[view])
        if view == "month_to_date":  # Its sums must be of the exported days alone.
            lines = selection.query("charges", columns["charges"])
            query = f"with charges as ({lines}) from ({BUILT_IN.within('warehouse')[view].sql})"
        if query:
            yield _Table(view, query, about, columns[view])


def _write_database(connection: Connection, tables: list[_Table], path: Path) -> dict[str, int]:
    counts = {}
    # Made away from the target, since DuckDB cannot write to every path or file system.
    with tempfile.TemporaryDirectory() as workshop:
        draft = Path(workshop, "export.duckdb")
        connection.execute(f"attach {literal(draft)} as export (storage_version 'v1.5.0')")
        for table in tables:
            name = f"export.{table.name}"
            connection.execute(
                f"create table {name} as {table.query}; comment on table {name} is {literal(table.about)}"
            )
            for column, comment in table.comments.items():
                connection.execute(f"comment on column {name}.{identifier(column)} is {literal(comment)}")
            counts[table.name] = fetch_value(connection, f"select count(*) from {name}")
        connection.execute(f"use export; {arithmetic()}\nuse warehouse; detach export")
        shutil.move(draft, path)
    return counts


def _write_parquet(connection: Connection, tables: list[_Table], folder: Path) -> dict[str, int]:
    counts = {}
    disk.make_folder(folder)
    for table in tables:
        comments = f"{{comment: {literal(table.about)}, column_comments: {literal(json.dumps(table.comments))}}}"
        [(counts[table.name],)] = connection.execute(
            f"copy ({table.query}) to {literal(folder / f'{table.name}.parquet')} "
            f"(format parquet, compression zstd, kv_metadata {comments})"
        ).fetchall()
    return counts


def _require_replaceable(target: Path, *, is_database: bool) -> None:
    """Only an earlier export is replaced, so that nobody's own work is lost and no stale table stays behind."""
    if is_database and leftover_log(target).exists():
        raise UsageError(f"{target} is open in another program, or was not closed. Close it, or name another file.")
    if not target.exists():
        return
    if is_database:
        with connect() as connection, suppress(duckdb.Error):
            connection.execute(f"attach {literal(target)} as earlier (read_only); from earlier.{ABOUT}").fetchall()
            return
    elif target.is_dir():
        names = {path.name for path in target.iterdir()}
        if not names or (f"{ABOUT}.parquet" in names and all(name.endswith(".parquet") for name in names)):
            return
    raise UsageError(f"{target} exists and is not an earlier export, so it was left as it is. Name a new one.")
