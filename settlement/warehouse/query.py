"""Runs an analyst's query without letting it change anything."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
import pyarrow as pa

from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import RUNS_HIDDEN_SQL, WRITE_FAILURES, Connection, connect, literal
from settlement.common.errors import UsageError
from settlement.common.sandbox import confined
from settlement.store.arguments import Day, as_event
from settlement.store.events import DataFile, Run
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.storage.bucket import in_parallel
from settlement.store.store import Store
from settlement.warehouse.build import attach_in_memory, is_up_to_date, revised_warehouse
from settlement.warehouse.contents import macros, views, warehouse_tables
from settlement.warehouse.derived import refresh_if_able

_EXPLAIN = re.compile(r"^\s*explain(\s+analyze)?\s", re.IGNORECASE)
_READ_ONLY = "Give one query that only reads, such as SELECT, DESCRIBE, SUMMARIZE or SHOW TABLES."


@command(
    "sql",
    '"select participant, sum(amount) from charges group by all"',
    query=("QUERY", "DuckDB SQL. SHOW TABLES lists the views."),
    as_of=("--as-of WHEN", "Query the store as it stood after an event, or at the end of a date."),
)
def sql(query: str, *, as_of: int | Day | None = None, store: StorePath = None) -> pa.Table:
    """Runs one read-only query on the warehouse. Amounts are decimals, and times are in the market's zone."""
    opened = Store.open(store)
    earlier = None if as_of is None else opened.history().until(as_event(opened, as_of))
    if opened.bucket:
        fetch_for(earlier or opened.history(), query)
    try:
        if earlier:
            return run_query(None, lambda: earlier, query, opened.settings.timezone)
        return run_query(lambda: warehouse_of(opened), opened.history, query, opened.settings.timezone)
    except UsageError as error:
        if str(opened.log.folder) in str(error):  # The query is not at fault if a file that it read is damaged.
            history = opened.history()
            for file in (each for event in history.after(0) for each in event.kept_files if each.path in str(error)):
                history.intact_path_of(file)
        raise


@shows(sql)
def _show_answer(rows: pa.Table, _: Asked) -> Results:
    yield rows


def attach_copy(connection: Connection, warehouse: bytes, scratch: Path) -> None:
    """Attaches a private copy, which no other client can lock or alter. A large query spills beside it."""
    (copy := scratch / "warehouse.duckdb").write_bytes(warehouse)
    connection.execute(f"""
        set temp_directory = {literal(scratch / "spill")};
        attach {literal(copy)} as warehouse (read_only);
        use warehouse
    """)


@contextmanager
def private_copy(warehouse: bytes, timezone: str) -> Iterator[Connection]:
    with tempfile.TemporaryDirectory() as scratch, connect(timezone) as connection:
        attach_copy(connection, warehouse, Path(scratch))
        yield connection


def run_query(
    warehouse: Callable[[], bytes] | None, history: Callable[[], History], query: str, timezone: str
) -> pa.Table:
    """With no `warehouse`, or no room on the disk for a copy of it, one is built in memory from the `history`."""
    with ExitStack() as stack:
        scratch: list[Path] = []
        with suppress(OSError):
            scratch.append(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        connection = stack.enter_context(confined(lambda: connect(timezone), scratch))
        is_attached = False
        with suppress(*WRITE_FAILURES):
            if warehouse and scratch:
                attach_copy(connection, warehouse(), scratch[0])
                is_attached = True
        if not is_attached:
            attach_in_memory(connection, history())
        # Some table functions, such as enable_profiling, write files by changing a setting.
        connection.execute("set lock_configuration = true")
        return confined(lambda: _answer(connection, query), scratch, connection.interrupt)


def _answer(connection: Connection, query: str) -> pa.Table:
    try:
        statements = connection.extract_statements(text := _EXPLAIN.sub("", query))
        if len(statements) != 1 or RUNS_HIDDEN_SQL in query.lower():
            raise UsageError(_READ_ONLY)
        # A SELECT can have a step that writes, but a subquery cannot. Binding this one runs nothing.
        is_select = statements[0].type == duckdb.StatementType.SELECT
        try:
            subquery = connection.sql(f"from (\n{_without_semicolon(statements[0].query or text)}\n)")
        except duckdb.Error as error:
            if isinstance(error, duckdb.ParserException) or "at the top level" in str(error):
                raise UsageError(_READ_ONLY) from None
            raise
        # A subquery renames columns that share a name. PIVOT is not a SELECT to the parser.
        return (connection.sql(query) if is_select else subquery).to_arrow_table()
    except (duckdb.OutOfMemoryException, duckdb.FatalException):
        raise
    except duckdb.Error as error:
        raise UsageError(f"The query failed. {error}") from None


def _without_semicolon(statement: str) -> str:
    encoded = statement.encode()
    ends = [at for at, _ in duckdb.tokenize(statement) if encoded[at : at + 1] == b";"]
    return encoded[: min(ends, default=None)].decode()


def warehouse_of(store: Store) -> bytes:
    """A login that may only read gets a warehouse of its own if the store's is behind."""
    path = store.warehouse_path
    own = None if is_up_to_date(path, store.log) else revised_warehouse(path, refresh_if_able(store))
    return own or path.read_bytes()


def fetch_for(history: History, query: str | None) -> None:
    """Fetches the files behind each view that the query names, or behind every view."""
    declared = {view.name: view.sql for view in views(warehouse_tables(history), history)} | macros(history, "UTC")
    unread, words = [query.lower()] if query else [*declared.values()], set[str]()
    while unread:
        found = set(re.findall(r"(?:stored\.)?\w+", unread.pop())) - words
        words |= found
        unread += [declared[name] for name in found & declared.keys()]
    words |= {"stored.latest_charges"} if "stored.latest_monthly_charges" in words else set()
    latest = history.events(Run, "select event from latest_versions")
    files = {
        file.path: file
        for macro, events in (("stored.", history.after(0)), ("stored.latest_", latest))
        for event in events
        for file in event.kept_files
        if isinstance(file, DataFile) and macro + file.table in words
    }
    in_parallel(history.intact_path_of, files.values())
