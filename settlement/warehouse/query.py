"""Runs an analyst's query without letting it change anything."""

import re

import duckdb
import pyarrow as pa

from settlement.database import Connection
from settlement.errors import UsageError

_EXPLAIN = re.compile(r"^\s*explain(\s+analyze)?\s", re.IGNORECASE)
_READ_ONLY = "Give one query that only reads, such as SELECT, DESCRIBE, SUMMARIZE or SHOW TABLES."


def run_query(connection: Connection, query: str) -> pa.Table:
    """`connection` has the warehouse attached, read-only."""
    connection.execute("use warehouse")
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
    except duckdb.Error as error:
        raise UsageError(f"The query failed. {error}") from None
