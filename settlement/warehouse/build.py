"""Makes the warehouse as a new file, to be swapped in whole, so that readers never block or see half."""

import hashlib
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from settlement.database import Connection, connect, identifier, literal, select_rows
from settlement.log.chain import Log
from settlement.log.events import Ingest
from settlement.log.history import History
from settlement.market.files import BUILT_IN
from settlement.market.terms import Terms
from settlement.resources import SQL, VERSION
from settlement.warehouse.contents import stored_queries, warehouse_tables
from settlement.warehouse.views import View, views

_VIEWS = "(views)"
_STATE = "(state)"
_ZONE = "(zone)"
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
        layout = _digest(f"{BUILT_IN.sha256} {tables!r} {history.declared and (history.terms, history.feeds)!r}")
        queries = stored_queries(history, tables)
        marks = {_VIEWS: layout, _STATE: state, _ZONE: _zone_of(history)}
        if found.get(_VIEWS) == layout:
            return _revised(connection, path.read_bytes(), queries, found, marks, history.terms)
        nothing = stored_queries(history.with_only_declarations(), tables)
        if layout not in _BLANK:
            _BLANK[layout] = _revised(
                connection, None, nothing, {}, {_ZONE: "UTC"}, history.terms, views(tables, history)
            )
        return _revised(connection, _BLANK[layout], queries, _digests(nothing), marks, history.terms)


def attach_in_memory(connection: Connection, history: History) -> None:
    tables = warehouse_tables(history)
    connection.execute("attach ':memory:' as warehouse")
    _fill(
        connection,
        stored_queries(history, tables),
        {},
        {_ZONE: _zone_of(history)},
        history.terms,
        views(tables, history),
    )


def _zone_of(history: History) -> str:
    return next((event.timezone for event in history.events if isinstance(event, Ingest)), "UTC")


def is_up_to_date(path: Path, log: Log) -> bool:
    """Whether it is of the log as that stands, by the last record alone."""
    state = _state(log.folder, log.head_sha256())
    with suppress(OSError):
        return _state_in(path, *_signature_of(path)) == state
    return False


def _signature_of(path: Path) -> tuple[int, ...]:
    """Opening a warehouse is slow, so what it says is remembered while this stays the same."""
    status = path.stat()
    return status.st_ino, status.st_ctime_ns, status.st_size


@lru_cache(4)
def _state_in(path: Path, *_signature: int) -> str | None:
    with connect() as connection:
        return _digests_in(connection, path).get(_STATE)


def last_seen_by(path: Path) -> tuple[int, str, int, int] | None:
    """The last event that the warehouse knows, its hash, and the last numbers of an invoice and of a dispute."""
    with suppress(OSError):
        return _last_seen_by(path, *_signature_of(path))
    return None


@lru_cache(4)
def _last_seen_by(path: Path, *_signature: int) -> tuple[int, str, int, int] | None:
    with connect() as connection, suppress(duckdb.Error):
        connection.execute(f"attach {literal(path)} as found (read_only)")
        for row in connection.sql("""
            select event, sha256,
                (select coalesce(max(invoice_number), 0) from found.stored.invoices()),
                (select coalesce(max(dispute_id[3:]::integer), 0) from found.stored.disputes())
            from found.stored.events() order by event desc limit 1
        """).fetchall():
            return row
    return None


def leftover_log(path: Path) -> Path:
    """A client that opens the warehouse for writing may leave this file, which fits no later warehouse."""
    return path.with_name(f"{path.name}.wal")


def _state(log_folder: Path, head_sha256: str | None) -> str:
    return _digest(f"{log_folder} {head_sha256} {BUILT_IN.sha256} {VERSION}")


def _revised(
    connection: Connection,
    earlier: bytes | None,
    queries: dict[str, str],
    found: dict[str, str],
    marks: dict[str, str],
    terms: Terms,
    new_views: Iterable[View] = (),
) -> bytes:
    # Made away from the store, since DuckDB cannot write to every path or file system that a store can be on.
    with tempfile.TemporaryDirectory() as workshop:
        draft = Path(workshop, "warehouse.duckdb")
        if earlier:
            draft.write_bytes(earlier)
        connection.execute(f"attach {literal(draft)} as warehouse (storage_version 'v1.5.0', block_size 16384)")
        _fill(connection, queries, found, marks, terms, new_views)
        connection.execute("checkpoint warehouse; use memory; detach warehouse")
        return draft.read_bytes()


def _fill(
    connection: Connection,
    queries: dict[str, str],
    found: dict[str, str],
    marks: dict[str, str],
    terms: Terms,
    new_views: Iterable[View],
) -> None:
    """Replaces the macros whose digests are not those `found`."""
    wanted = _digests(queries) | marks
    connection.execute("use warehouse; begin; create schema if not exists stored")
    for name, query in queries.items():
        if found.get(name) != wanted[name]:
            # As text it is bound only when it is read, so the files need not be here, nor be looked at now.
            connection.execute(
                f"create or replace macro stored.{name}(sql := {literal(query)}) as table from query(sql)"
            )
    if found.get(_ZONE) != marks[_ZONE]:
        connection.execute(_hour_macro(marks[_ZONE], terms))
    if not found:
        connection.execute(arithmetic())
    for view in new_views:
        _create_view(connection, view, terms.currency_symbol)
    digests = select_rows({"name": "VARCHAR", "digest": "VARCHAR"}, wanted.items())
    connection.execute(f"create or replace macro stored.digests() as table {digests}; commit")


def _digests(queries: dict[str, str]) -> dict[str, str]:
    return {name: _digest(query) for name, query in queries.items()}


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


def _digests_in(connection: Connection, path: Path) -> dict[str, str]:
    if leftover_log(path).exists():
        return {}
    try:
        connection.execute(f"attach {literal(path)} as found (read_only)")
        return dict(connection.sql("from found.stored.digests()").fetchall())
    except duckdb.Error:  # Missing, damaged, or held by a client that opened it for writing: start over.
        return {}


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
