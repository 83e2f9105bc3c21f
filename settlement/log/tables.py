"""The tables that runs and invoices keep in the log, as sql/tables.toml declares them."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

from settlement.database import Connection, read_parquet, select_nothing
from settlement.log.events import DataFile, GatedEvent
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.resources import SQL
from settlement.schema.fields import types_of


@dataclass(frozen=True)
class Table:
    """`section` says who keeps the table: runs (results, determinants) or invoicing."""

    name: str
    about: str
    columns: tuple[str, ...]
    section: str

    @property
    def types(self) -> dict[str, str]:
        return types_of(*self.columns)

    def keep(
        self, pending: PendingFiles, connection: Connection, relation: str, run_id: int, day: date | None
    ) -> DataFile:
        typed = ", ".join(f"{name}::{kind} as {name}" for name, kind in self.types.items())
        return pending.keep_query(
            self.name, day, connection, f"select {typed}, {run_id}::bigint as run_id from {relation}"
        )

    def select_kept(self, history: History, events: Iterable[GatedEvent | None]) -> str:
        """The rows that these events kept, from files that have been checked against their hashes."""
        files = (file for event in events if event and (file := event.file_of(self.name)))
        return self.select_from([history.intact_path_of(file) for file in files])

    def select_from(self, paths: Sequence[Path | str]) -> str:
        """A run's rows are filed by day, and gain an `operating_day` from that."""
        by_day = self.section != "invoicing"
        types = types_of(*(["operating_day"] if by_day else []), *self.columns, "run_id")
        if not paths:
            return select_nothing(types)
        return f"select {', '.join(types)} from {read_parquet(paths, by_day=by_day)}"


@cache
def tables() -> dict[str, Table]:
    declared = tomllib.loads((SQL / "tables.toml").read_text(encoding="utf-8"))
    return {
        name: Table(name, entry["about"], tuple(entry["columns"]), section)
        for section, entries in declared.items()
        for name, entry in entries.items()
    }
