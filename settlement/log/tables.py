"""The tables that runs keep in the log, as sql/tables.toml declares them, and SQL to write and read them."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from settlement.database import read_parquet, select_nothing
from settlement.feeds.fields import types_of
from settlement.log.events import Run
from settlement.log.history import History
from settlement.resources import SQL


@dataclass(frozen=True)
class Table:
    name: str
    about: str
    columns: tuple[str, ...]
    is_determinant: bool

    def select_to_keep(self, relation: str, run_id: int) -> str:
        typed = ", ".join(f"{name}::{kind} as {name}" for name, kind in types_of(*self.columns).items())
        return f"select {typed}, {run_id}::bigint as run_id from {relation}"

    def select_kept(self, history: History, runs: Iterable[Run | None]) -> str:
        files = [run.file_of(self.name) for run in runs if run]
        paths = [history.path_of(file) for file in files if file]
        types = types_of("operating_day", *self.columns, "run_id")
        if not paths:
            return select_nothing(types)
        return f"select {', '.join(types)} from {read_parquet(paths, by_day=True)}"


@cache
def tables() -> dict[str, Table]:
    declared = tomllib.loads((SQL / "tables.toml").read_text(encoding="utf-8"))
    return {
        name: Table(name, entry["about"], tuple(entry["columns"]), section == "determinants")
        for section, entries in declared.items()
        for name, entry in entries.items()
    }
