"""Reads a query's plan, to find where a value passes through a binary float or loses decimals in a cast."""

import json
from collections.abc import Iterator
from typing import Any

from settlement.common.database import Connection, fetch_value, literal

FLOAT = "float"


def inexact_steps(connection: Connection, query: str) -> set[str]:
    plan = json.loads(fetch_value(connection, f"select json_serialize_plan({literal(query)})"))
    if plan["error"]:
        raise ValueError(plan["error_message"])
    found = set()
    for node in _nodes(plan):
        result = node.get("return_type")
        if isinstance(result, dict) and result["id"] in ("DOUBLE", "FLOAT"):
            found.add(FLOAT)
        if node.get("type") == "OPERATOR_CAST":
            before, after = _scale(node["arguments"][0]), _scale(result)
            if before is not None and after is not None and after < before:
                found.add(f"rounds from {before} to {after} decimals")
    return found


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
        yield from _nodes(list(tree.values()))
    elif isinstance(tree, list):
        for child in tree:
            yield from _nodes(child)


def _scale(sql_type: Any) -> int | None:
    return int(sql_type["type_info"]["scale"]) if sql_type["id"] == "DECIMAL" else None
