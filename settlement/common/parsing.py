"""Finds a query's dependencies with DuckDB's own parser, and refuses SQL other than queries and macros."""

import json
import re
from dataclasses import dataclass
from typing import Any

import duckdb

from settlement.common.database import RUNS_HIDDEN_SQL, Connection, connect, fetch_value, literal

_MACRO = re.compile(
    r"(?:\s|--.*\n|/\*[\s\S]*?\*/)*create\s+(?:or\s+replace\s+)?macro\s+(\w+)\s*\([\s\S]*?\)\s*as\s+(table\s)?([\s\S]*)",
    re.IGNORECASE,
)
_MAX_REMEMBERED = 2000


class NotAQueryError(ValueError):
    pass


@dataclass(frozen=True)
class Parsed:
    """The names that a query uses. `tables` include arguments of table functions, since a macro may read those."""

    tables: tuple[str, ...]
    functions: tuple[str, ...]


_PARSED: dict[str, Parsed] = {}
_MACROS: dict[str, dict[str, str]] = {}


def parse(sql: str, connection: Connection) -> Parsed:
    if not (parsed := _PARSED.get(sql)):
        options = "skip_null := true, skip_empty := true, skip_default := true"
        tree = json.loads(fetch_value(connection, f"select json_serialize_sql({literal(sql)}, {options})"))
        if tree["error"] and tree["error_type"] == "parser":
            line = sql.count("\n", 0, int(tree.get("position", 0))) + 1
            raise NotAQueryError(f"line {line}: {tree['error_message']}")
        if tree["error"] or len(tree.get("statements", ())) != 1:
            raise NotAQueryError("it must hold one SELECT query, and nothing else")
        found: dict[tuple[str, str], None] = {}
        _find_names(tree["statements"], frozenset(), found)
        parsed = Parsed(*(tuple(name for kind, name in found if kind == each) for each in ("table", "function")))
        if len(_PARSED) > _MAX_REMEMBERED:
            _PARSED.clear()
        _PARSED[sql] = parsed
    return parsed


def macro_bodies(macros: str, connection: Connection) -> dict[str, str]:
    """Each macro's body, as a query."""
    if macros not in _MACROS:
        try:
            statements = [statement.query for statement in connection.extract_statements(macros)]
        except duckdb.ParserException as error:
            raise NotAQueryError(str(error).splitlines()[0]) from None
        bodies = {}
        for statement in statements:
            if not (found := _MACRO.fullmatch(statement)):
                raise NotAQueryError("it may hold only CREATE MACRO statements")
            bodies[found[1].lower()] = found[3] if found[2] else f"select {found[3]}"
        _MACROS[macros] = bodies
    return _MACROS[macros]


def require_plain_condition(condition: str) -> None:
    """Refuses a condition with a subquery or comment, since it will run outside the rulebook's sandboxed database."""
    query = f"select {condition}"
    if not (parsed := _PARSED.get(query)):
        with connect() as connection:
            parsed = parse(query, connection)
    if parsed.tables or re.search(r"\b(from|select|union)\b|;|--|/\*", condition, re.IGNORECASE):
        raise NotAQueryError(f"{condition!r} may only compare the columns of two rows")


def _find_names(node: Any, steps: frozenset[str], found: dict[tuple[str, str], None]) -> None:
    """Adds the tables and functions of a syntax tree. `steps` are the CTE names in scope, which shadow tables."""
    if type(node) is dict:
        kind, function, names = str(node.get("type")), node.get("function_name", "").lower(), []
        # DuckDB allows COPY, DELETE, INSERT, UPDATE and MERGE as the steps of a SELECT.
        if kind.endswith("_QUERY_NODE") or function == RUNS_HIDDEN_SQL:
            raise NotAQueryError("it must only read, and one of its steps can write")
        if kind in ("COLUMN_REF", "VALUE_CONSTANT"):
            return
        for step in node.pop("cte_map", {}).get("map", ()):
            _find_names(step["value"], steps, found)
            steps |= {step["key"].lower()}
        if "cte_name" in node:  # A recursive CTE.
            steps |= {node["cte_name"].lower()}
        if kind == "BASE_TABLE":
            names = [node["table_name"]]
        elif kind == "TABLE_FUNCTION":
            given = [argument["expression"] for argument in node["function"].get("arguments", ())]
            names = [each.get("column_names", [each.get("literal", {}).get("text", "")])[-1] for each in given]
        for name in names:
            if name.isidentifier() and name.lower() not in steps:
                found["table", name.lower()] = None
        if function:
            found["function", function] = None
        node = node.values()
    for child in node:
        if type(child) is dict or type(child) is list:
            _find_names(child, steps, found)
