"""DuckDB connections, and the only ways in which Python values become SQL text."""

import ctypes
import json
import os
import platform
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection

# It runs any statement that it is given as JSON, where no check of a query's text can see it.
RUNS_HIDDEN_SQL = "json_execute_serialized_sql"

# Faults of the machine, not of the data or the rules. They are never recorded, and trying again may succeed.
WRITE_FAILURES = (OSError, duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
MACHINE_FAILURES = (*WRITE_FAILURES, MemoryError, duckdb.OutOfMemoryException, duckdb.InterruptException)

_SESSION = "set python_enable_replacements = false; set enable_progress_bar = false"
_FEW_FILES = 3
_M_ARENA_MAX = -8

# By default glibc keeps eight heaps a core for our many short threads, and over a range of days they grow by 0.2 GB.
if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
    ctypes.CDLL(None).mallopt(_M_ARENA_MAX, max(len(os.sched_getaffinity(0)), 2))


@cache
def usable_cores() -> int:
    """The cores that this process may use. DuckDB reads a container's quota, and Python the cores it is pinned to."""
    with duckdb.connect() as connection:
        quota = int(fetch_value(connection, "select current_setting('threads')"))
    return min(quota, len(os.sched_getaffinity(0))) if sys.platform == "linux" else quota


def cause_of(error: BaseException) -> str:
    """An error's message. DuckDB wraps a failure to write a database in JSON."""
    if wrapped := re.search(r'"exception_message":("(?:[^"\\]|\\.)*")', str(error)):
        return str(json.loads(wrapped[1]))
    return str(error) or ("The machine ran out of memory." if isinstance(error, MemoryError) else type(error).__name__)


def connect(timezone: str = "UTC") -> Connection:
    """An in-memory database that fetches no extension and spills nothing into the working directory."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""})
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) < (os.cpu_count() or 0):
        connection.execute(f"set threads = {usable_cores()}")  # DuckDB does not notice that a process is pinned.
    connection.execute(f"set global TimeZone = {literal(timezone)}; {_SESSION}")
    return connection


def cursor_of(connection: Connection) -> Connection:
    """Another connection to the same database, for another thread."""
    cursor = connection.cursor()
    cursor.execute(_SESSION)
    return cursor


def literal(value: str | int | Decimal | date | Path | None) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool | int):
        return str(value).lower()
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, datetime):
        return f"timestamptz '{value.isoformat()}'"
    if isinstance(value, date):
        return f"date '{date.isoformat(value)}'"  # A month gives its last day.
    return "'" + str(value).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def matching(values: Mapping[str, str | int | None]) -> str:
    """The condition that each of these columns has its value. None stands for any."""
    return " and ".join(f"{name} = {literal(value)}" for name, value in values.items() if value is not None) or "true"


def select_rows(types: Mapping[str, str], rows: Iterable[Sequence[object]]) -> str:
    """A query that returns the given rows. Decimals travel as text, so they stay exact."""
    columns = list(zip(*rows, strict=True)) or [()] * len(types)
    return select_arrays(types, (json.dumps(values, default=str, separators=(",", ":")) for values in columns))


def select_arrays(types: Mapping[str, str], documents: Iterable[str]) -> str:
    """The same for columns that are each a JSON array."""
    return "select " + ", ".join(
        f"unnest(from_json({literal(document)}, '[\"{sql_type}\"]')) as {identifier(name)}"
        for (name, sql_type), document in zip(types.items(), documents, strict=True)
    )


def select_nothing(types: Mapping[str, str]) -> str:
    columns = ", ".join(f"null::{sql_type} as {identifier(name)}" for name, sql_type in types.items())
    return f"select {columns} where false"


def as_pattern(path: Path | str) -> str:
    """DuckDB reads every path as a pattern, and a store may live in a folder such as `June [final]`."""
    return re.sub(r"[\[*?]", r"[\g<0>]", str(path))


def allowing(folders: Iterable[Path]) -> str:
    """The statement that leaves these folders open to SQL. DuckDB checks both a pattern and the paths that match it."""
    spellings = {spelling for folder in folders for spelling in (str(folder), as_pattern(folder))}
    return f"set allowed_directories = [{', '.join(map(literal, sorted(spellings)))}]"


def read_parquet(paths: Iterable[Path | str], *, by_day: bool = False) -> str:
    """A scan of exactly these files. With `by_day`, each file's folder gives its `operating_day`."""
    names = as_pattern("\0".join(map(str, paths))).split("\0")
    if len(names) <= _FEW_FILES:
        listed = f"[{', '.join(map(literal, names))}]"
    else:
        # As one string, since a warehouse is slow to open if its macros hold thousands of values.
        folder = os.path.commonpath([min(names), max(names)])
        inside = literal("|".join(name[len(folder) :] for name in names))
        listed = f"list_transform(string_split({inside}, '|'), lambda name: {literal(folder)} || name)"
    partitioning = "true, hive_types = {'operating_day': 'DATE'}" if by_day else "false"
    return f"read_parquet({listed}, hive_partitioning = {partitioning})"


def fetch_value(connection: Connection, query: str) -> Any:
    [(value,)] = connection.execute(query).fetchall()  # A relation would be bound twice.
    return value
