"""The tables that runs and invoices keep in the log, as sql/tables.toml declares them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from settlement.rules.feeds import SameAs
from settlement.rules.fields import Field, Name


@dataclass(frozen=True)
class Table:
    """`key` is its grain: no two rows share one. `defaults` fill the columns that an older file lacks.

    A month reads this table of as many months before it as it `looks_back`.
    """

    name: Name
    about: str
    section: Literal["results", "determinants", "invoicing"]
    key: tuple[Name, ...]
    columns: dict[Name, Field]
    defaults: dict[Name, str | SameAs] = field(default_factory=dict)
    looks_back: int = 0
    is_monthly: bool = False

    @property
    def types(self) -> dict[str, str]:
        return {name: column.sql_type for name, column in self.columns.items()}


def parse_tables(declared: Mapping[Any, Any], known: Mapping[str, Field]) -> dict[str, Table]:
    """Raises KeyError or ValueError for a faulty declaration."""
    found = {}
    for section, entries in declared.items():
        for name, entry in entries.items():
            if unknown := [column for column in entry["columns"] if column not in known]:
                raise ValueError(f"{name} has the column {unknown[0]}, which fields.toml does not declare")
            if not entry.get("key") or not {*entry["key"], *entry.get("defaults", ())} <= set(entry["columns"]):
                raise ValueError(f"{name} needs a key, and its key and defaults must be among its columns")
            defaults: dict[str, str | SameAs] = {
                column: SameAs(value["same_as"]) if isinstance(value, dict) else str(value)
                for column, value in entry.get("defaults", {}).items()
            }
            columns = {column: known[column] for column in entry["columns"]}
            key, looks_back = tuple(entry["key"]), entry.get("looks_back", 0)
            if looks_back not in range(121):
                raise ValueError(f"{name} can look back 0 to 120 months")
            found[name] = Table(name, entry.get("about", ""), section, key, columns, defaults, looks_back)
    return found


def merged_tables(*groups: Mapping[str, Table]) -> dict[str, Table]:
    """The union of the groups' tables and columns. If two declare a column, the first declaration wins."""
    merged: dict[str, Table] = {}
    for group in groups:
        for name, table in group.items():
            first = merged.setdefault(name, table)
            if more := {column: each for column, each in table.columns.items() if column not in first.columns}:
                merged[name] = replace(first, columns=first.columns | more, defaults=table.defaults | first.defaults)
    return merged
