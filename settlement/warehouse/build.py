"""Makes the warehouse as a new file, to be swapped in whole, so that readers never block or see half."""

import hashlib
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import duckdb

from settlement.database import Connection, connect, identifier, literal, select_rows
from settlement.engine.files import BUILT_IN
from settlement.log.chain import Log
from settlement.log.history import History
from settlement.resources import SQL, VERSION
from settlement.schema.registry import FEEDS
from settlement.warehouse.contents import stored_queries, warehouse_tables
from settlement.warehouse.views import View, views

_VIEWS = "(views)"
_STATE = "(state)"
_BLANK: dict[str, bytes] = {}


def revised_warehouse(path: Path, history: History, *, afresh: bool = False) -> bytes | None:
    """The warehouse for this state of the log, or None if the one at `path` is that already.

    Making the views takes most of the time, so an earlier file is copied and only what changed is replaced.
    """
    state = _state(history.folder, history.head_sha256)
    with connect() as connection:
        found = {} if afresh else _digests_in(connection, path)
        if found.get(_STATE) == state:
            return None
        tables = warehouse_tables(history)
        layout = _digest(f"{_release_digest()} {tables!r}")
        queries = stored_queries(history, tables)
        if found.get(_VIEWS) == layout:
            return _revised(connection, path.read_bytes(), queries, found, {_VIEWS: layout, _STATE: state})
        nothing = stored_queries(History(Path()), tables)
        if layout not in _BLANK:
            _BLANK[layout] = _revised(connection, None, nothing, {}, {}, views(tables))
        return _revised(connection, _BLANK[layout], queries, _digests(nothing), {_VIEWS: layout, _STATE: state})


def is_up_to_date(path: Path, log: Log) -> bool:
    """Whether it is of the log as that stands, by the last record alone."""
    with connect() as connection:
        return _digests_in(connection, path).get(_STATE) == _state(log.folder, log.head_sha256())


def leftover_log(path: Path) -> Path:
    """A client that opens the warehouse for writing may leave this file, which fits no later warehouse."""
    return path.with_name(f"{path.name}.wal")


def _state(log_folder: Path, head_sha256: str | None) -> str:
    return _digest(f"{log_folder} {head_sha256} {_release_digest()} {VERSION}")


def _revised(
    connection: Connection,
    earlier: bytes | None,
    queries: dict[str, str],
    found: dict[str, str],
    marks: dict[str, str],
    new_views: Iterable[View] = (),
) -> bytes:
    wanted = _digests(queries) | marks
    # Made away from the store, since DuckDB cannot write to every path or file system that a store can be on.
    with tempfile.TemporaryDirectory() as workshop:
        draft = Path(workshop, "warehouse.duckdb")
        if earlier:
            draft.write_bytes(earlier)
        connection.execute(
            f"attach {literal(draft)} as warehouse (storage_version 'v1.5.0', block_size 16384);"
            "use warehouse; begin; create schema if not exists stored"
        )
        for name, query in queries.items():
            if found.get(name) != wanted[name]:
                connection.execute(f"create or replace macro stored.{name}() as table {query}")
        if not earlier:
            connection.execute(_arithmetic())
        for view in new_views:
            _create_view(connection, view)
        digests = select_rows({"name": "VARCHAR", "digest": "VARCHAR"}, wanted.items())
        connection.execute(f"create or replace macro stored.digests() as table {digests}")
        connection.execute("commit; checkpoint warehouse; use memory; detach warehouse")
        return draft.read_bytes()


def _digests(queries: dict[str, str]) -> dict[str, str]:
    return {name: _digest(query) for name, query in queries.items()}


@cache
def _release_digest() -> str:
    return _digest(repr((BUILT_IN.sha256, FEEDS)))


def _arithmetic() -> str:
    """Exact division, for the views and for analysts."""
    return (SQL / "macros" / "arithmetic.sql").read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def _digests_in(connection: Connection, path: Path) -> dict[str, str]:
    if leftover_log(path).exists():
        return {}
    try:
        connection.execute(f"attach {literal(path)} as found (read_only)")
        return dict(connection.sql("from found.stored.digests()").fetchall())
    except duckdb.Error:  # Missing, damaged, or held by a client that opened it for writing: start over.
        return {}


def _create_view(connection: Connection, view: View) -> None:
    connection.execute(f"create view {view.name} as {view.sql}")
    comments = [f"comment on view {view.name} is {literal(view.about)}"]
    comments += [
        f"comment on column {view.name}.{identifier(column)} is {literal(view.comment_on(column))}"
        for column in connection.view(view.name).columns
    ]
    connection.execute(";".join(comments))
