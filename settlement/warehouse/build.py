"""Makes the warehouse as a new file, to be swapped in whole, so that readers never block or see half."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

import duckdb

from settlement.common import disk
from settlement.common.database import Connection, identifier, literal
from settlement.common.instances import attached, unsandboxed
from settlement.common.resources import SQL, VERSION
from settlement.rules.files import BUILT_IN
from settlement.rules.tables import Table
from settlement.rules.terms import Terms
from settlement.store.history import History
from settlement.store.log import Log
from settlement.warehouse.contents import View, macros, stored_queries, views, warehouse_tables

# A warehouse with no rows and the hashes of its macros, by its layout.
_BLANK: dict[str, tuple[bytes, list[str]]] = {}


def revised_warehouse(path: Path, history: History, *, afresh: bool = False) -> bytes | None:
    """The warehouse for this state of the log, or None if the one at `path` is that already.

    Making the views takes most of the time, so an earlier file with the same views is copied.
    """
    state = _state(history.folder, history.head_sha256)
    found_state, found_layout, *found_macros = ("", "") if afresh else _made_from(path)
    if found_state == state:
        return None
    with unsandboxed() as connection:
        tables = warehouse_tables(history)
        layout = _digest(f"{BUILT_IN.sha256} {tables!r} {history.declared and (history.terms, history.feeds)!r}")
        if found_layout != layout and layout not in _BLANK:
            nothing = history.with_only_declarations()
            blank = _edited(connection, None, partial(_create, connection, nothing, tables))
            _BLANK[layout] = blank, list(map(_digest, _pointers(nothing, tables)))
        earlier, earlier_macros = (path.read_bytes(), found_macros) if found_layout == layout else _BLANK[layout]

        def update() -> None:
            wanted = {_digest(each): each for each in _pointers(history, tables)}
            for digest in wanted.keys() - earlier_macros:
                connection.execute(wanted[digest])
            made_from = f"select '{state}', '{layout} {' '.join(wanted)}'"
            connection.execute(f"create or replace macro stored.made_from() as table {made_from}")

        return _edited(connection, earlier, update)


def attach_in_memory(connection: Connection, history: History) -> None:
    connection.execute("attach ':memory:' as warehouse; use warehouse")
    _create(connection, history, warehouse_tables(history))


def _zone_of(history: History) -> str:
    return history.first_ingest.timezone if history.first_ingest else "UTC"


def is_up_to_date(path: Path, log: Log) -> bool:
    """Whether it is of the log as that stands, by the last record alone."""
    return _made_from(path)[0] == _state(log.folder, log.head()[1])


def leftover_log(path: Path) -> Path:
    """A client that opens the warehouse for writing may leave this file, which fits no later warehouse."""
    return path.with_name(f"{path.name}.wal")


def _state(log_folder: Path, head_sha256: str | None) -> str:
    return _digest(f"{log_folder} {head_sha256} {BUILT_IN.sha256} {VERSION}")


def _edited(connection: Connection, earlier: bytes | None, edit: Callable[[], None]) -> bytes:
    # Made away from the store, since DuckDB cannot write to every path or file system that a store can be on.
    with tempfile.TemporaryDirectory() as workshop:
        draft = Path(workshop, "warehouse.duckdb")
        if earlier:
            draft.write_bytes(earlier)
        connection.execute(f"attach {literal(draft)} as warehouse (storage_version 'v1.5.0', block_size 16384)")
        connection.execute("use warehouse; begin")
        edit()
        connection.execute("commit; checkpoint warehouse; use memory; detach warehouse")
        return draft.read_bytes()


def _create(connection: Connection, history: History, tables: Mapping[str, Table]) -> None:
    connection.execute(f"create schema stored; {arithmetic()}")
    connection.execute(";".join(_pointers(history, tables)))
    for view in views(tables, history):
        _create_view(connection, view, history.terms.currency_symbol)
    connection.execute(";\n".join(macros(history, _zone_of(history)).values()))


def _pointers(history: History, tables: Mapping[str, Table]) -> Iterator[str]:
    """The macros behind the views, which name the files of this state of the log."""
    for name, query in stored_queries(history, tables).items():
        # As text it is bound only when it is read, so the files need not be here, nor be looked at now.
        yield f"create or replace macro stored.{name}(sql := {literal(query)}) as table from query(sql)"
    zone = _zone_of(history)
    yield f"create or replace macro stored.day_of(moment) as timezone({literal(zone)}, moment)::date"
    yield _hour_macro(zone, history.terms)


def _hour_macro(zone: str, terms: Terms) -> str:
    """The number of an hour on its statement, whatever the client's time zone."""
    day = f"timezone({literal(zone)}, hour_end - interval 1 second)::date"
    midnight = f"timezone({literal(zone)}, {day}::timestamp)"
    hours = f"(epoch_ms(hour_end) - epoch_ms({midnight})) // {terms.line.seconds * 1000}"
    return f"create or replace macro stored.hour_of(hour_end) as ({hours})::integer"


def arithmetic() -> str:
    """Exact division, for the views and for analysts."""
    return (SQL / "macros" / "arithmetic.sql").read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _made_from(path: Path) -> list[str]:
    """The hashes of what a warehouse was made from: the log's state, the views' layout, and then each macro."""
    # It may be missing, damaged, or held by a client that opened it for writing.
    with suppress(OSError, duckdb.Error):
        if not leftover_log(path).exists():
            return _read_made_from(path, *disk.signature_of(path))
    return ["", ""]


@lru_cache(4)
def _read_made_from(path: Path, *_signature: int) -> list[str]:
    with attached(path) as connection:
        return " ".join(connection.sql("from found.stored.made_from()").fetchall()[0]).split()


def _create_view(connection: Connection, view: View, currency_symbol: str) -> None:
    connection.execute(f"create view {view.name} as {view.sql}")
    columns = connection.view(view.name).columns
    if "hour_end" in columns and "hour" not in columns:
        numbered = f"select *, stored.hour_of(hour_end) as hour from (\n{view.sql}\n)"
        connection.execute(f"create or replace view {view.name} as {numbered}")
        columns = [*columns, "hour"]
    comments = [f"comment on view {view.name} is {literal(view.about)}"]
    comments += [
        f"comment on column {view.name}.{identifier(column)} is {literal(view.comment_on(column, currency_symbol))}"
        for column in columns
    ]
    connection.execute(";".join(comments))
