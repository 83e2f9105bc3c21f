"""SQL models: one file makes one table, and is built when something first needs it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import duckdb

from settlement.database import Connection
from settlement.resources import SQL

_COMMENT_OR_STRING = re.compile(r"--[^\n]*|'(?:[^']|'')*'")
_TABLE_READ = re.compile(r"\b(?:from|join)\s+(\w+)")


@dataclass(frozen=True)
class Model:
    name: str
    sql: str
    kind: Literal["table", "view"] = "table"

    @classmethod
    def from_file(cls, path: Path) -> "Model":
        return cls(path.stem, path.read_text(encoding="utf-8"))

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_TABLE_READ.findall(_COMMENT_OR_STRING.sub(" ", self.sql))))

    @property
    def header(self) -> str:
        comment = re.match(r"(--.*\n)*", self.sql)
        return " ".join(comment[0].replace("--", "").split()) if comment else ""


def models_in(*folders: Path) -> dict[str, Model]:
    """Where folders have a model of the same name, the last one's is used."""
    return {path.stem: Model.from_file(path) for folder in folders for path in sorted(folder.glob("*.sql"))}


@cache
def macros() -> str:
    # In name order, in which each file needs only those before it.
    return "\n".join(model.sql for model in models_in(SQL / "macros").values())


class Builder:
    """Builds models in one database, each once, after the models that it reads."""

    def __init__(self, connection: Connection, models: Mapping[str, Model]) -> None:
        self.connection = connection
        self.models = models
        self._built: set[str] = set()
        connection.execute(macros())

    def build(self, names: Iterable[str]) -> None:
        for name in names:
            if name in self.models and name not in self._built:
                model = self.models[name]
                self.build(read for read in model.reads if read != name)
                self.connection.execute(f"create {model.kind} {name} as\n{model.sql}")
                self._built.add(name)

    def query(self, sql: str) -> duckdb.DuckDBPyRelation:
        """A query over the models, which are built as far as it needs them."""
        self.build(Model("query", sql).reads)
        return self.connection.sql(sql)

    def provide(self, name: str, query: str) -> None:
        """Makes a table that models read but do not compute, or one that was computed earlier."""
        self.connection.execute(f"create or replace table {name} as {query}")
        self._built.add(name)
