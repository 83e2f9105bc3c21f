"""In-memory databases. Starting DuckDB takes 15 ms, so they share a running instance where they can."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import count
from pathlib import Path

import duckdb

from settlement.common.database import Connection, allowing, connect, cursor_of, literal
from settlement.common.parsing import macro_bodies
from settlement.common.sandbox import confined

_FREE_SETTINGS = "['threads', 'python_enable_replacements', 'enable_progress_bar', 'TimeZone', 'search_path']"
# For rules, DuckDB's other optimizers cost more in planning than they save: an eighth of a small day's run.
_OPTIMIZERS = """expression_rewriter filter_pullup filter_pushdown empty_result_pullup join_order deliminator extension
    unused_columns common_subexpressions column_lifetime build_side_probe_side materialized_cte cte_inlining"""
_NUMBERS, _ATTACHING, _WRITING = count(), threading.Lock(), threading.Lock()


@contextmanager
def new_database(
    macros: str, folders: Sequence[Path] | None, timezone: str, scratch: Path | None
) -> Iterator[Callable[[], Connection]]:
    """Gives a function that connects to an empty database, in which the macros can be called."""
    readable = None if folders is None else tuple(folders)
    if scratch:
        with _start(macros, readable, scratch) as own:
            yield partial(_cursor, own, "memory", timezone)
        return
    shared, name = _shared(macros, readable), f"tables_{next(_NUMBERS)}"
    with _attaching(shared, f"':memory:' as {name}", name):
        yield partial(_cursor, shared, name, timezone)


@contextmanager
def attached(path: Path) -> Iterator[Connection]:
    """Gives a connection that reads a database file under the name `found`."""
    with _ATTACHING, _attaching(_shared("", None), f"{literal(path)} as found (read_only)", "found") as connection:
        yield connection


@contextmanager
def unsandboxed() -> Iterator[Connection]:
    """Gives a connection that can write files, for the program's own SQL. One caller has it at a time."""
    with _WRITING, cursor_of(_writer()) as connection:
        try:
            yield connection
        except BaseException:
            _writer.cache_clear()  # It may be left with a database attached.
            raise


@contextmanager
def _attaching(shared: Connection, database: str, name: str) -> Iterator[Connection]:
    with shared.cursor() as connection:
        try:
            connection.execute(f"attach {database}")
            yield connection
        except duckdb.FatalException:
            _shared.cache_clear()  # DuckDB refuses all further work on that instance.
            raise
        finally:
            connection.execute(f"detach database if exists {name}")


def _cursor(instance: Connection, name: str, timezone: str) -> Connection:
    cursor = cursor_of(instance)
    cursor.execute(f"set search_path = '{name}.main,memory.main'; set TimeZone = {literal(timezone)}")
    return cursor


def _start(macros: str, folders: tuple[Path, ...] | None, scratch: Path | None = None) -> Connection:
    writable = [scratch] if scratch else []
    instance = confined(connect, writable)
    # Files would otherwise stay in memory for as long as the instance runs.
    instance.execute(f"set enable_external_file_cache = {literal(bool(scratch))}")
    if folders is not None:
        others = {name for (name,) in instance.sql("from duckdb_optimizers()").fetchall()} - {*_OPTIMIZERS.split()}
        instance.execute(f"""
            set disabled_optimizers = {literal(",".join(others))};
            set preserve_insertion_order = false;
            {allowing([*folders, *writable])};
            set enable_external_access = false;
            set allowed_configs = {_FREE_SETTINGS};
            set lock_configuration = true
        """)
    if macro_bodies(macros, instance):
        confined(lambda: instance.execute(macros))
    return instance


_shared, _writer = lru_cache(6)(_start), lru_cache(1)(connect)
for _instances in (_shared, _writer):
    os.register_at_fork(before=_instances.cache_clear)  # An instance's threads do not survive a fork.
