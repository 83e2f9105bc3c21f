"""Runs an analyst's query without letting it change anything."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pyarrow as pa

from settlement.database import Connection, connect, literal
from settlement.errors import UsageError

_EXPLAIN = re.compile(r"^\s*explain(\s+analyze)?\s", re.IGNORECASE)
_READ_ONLY = "Give one query that only reads, such as SELECT, DESCRIBE, SUMMARIZE or SHOW TABLES."


@contextmanager
def private_copy(warehouse: bytes, timezone: str) -> Iterator[Connection]:
    """No other client can lock or alter it, and it spills to disk beside itself."""
    with tempfile.TemporaryDirectory() as scratch, connect(timezone) as connection:
        (copy := Path(scratch, "warehouse.duckdb")).write_bytes(warehouse)
        connection.execute(f"""
            set temp_directory = {literal(Path(scratch, "spill"))};
            attach {literal(copy)} as warehouse (read_only);
            use warehouse
        """)
        yield connection


def run_query(warehouse: bytes, query: str, timezone: str) -> pa.Table:
    with private_copy(warehouse, timezone) as connection:
        # Some table functions, such as enable_profiling, write files by changing a setting.
        connection.execute("set lock_configuration = true")
        return _answer(connection, query)


def _answer(connection: Connection, query: str) -> pa.Table:
    try:
        statements = connection.extract_statements(_EXPLAIN.sub("", query))
        if len(statements) != 1:
            raise UsageError(_READ_ONLY)
        if statements[0].type == duckdb.StatementType.SELECT:
            return connection.sql(query).to_arrow_table()
        # PIVOT is not a SELECT to the parser. What can stand as a subquery cannot write either.
        try:
            subquery = f"from (\n{query.rstrip().rstrip(';')}\n)"
            connection.extract_statements(subquery)
        except duckdb.ParserException:
            raise UsageError(_READ_ONLY) from None
        return connection.sql(subquery).to_arrow_table()
    except (duckdb.OutOfMemoryException, duckdb.FatalException):
        raise
    except duckdb.Error as error:
        raise UsageError(f"The query failed. {error}") from None
