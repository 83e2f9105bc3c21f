"""Writes a run's tables for the log, alongside the rest of its work."""

import re
from collections.abc import Iterable
from concurrent.futures import Future
from datetime import date

from settlement.engine.models import Builder
from settlement.engine.recorded import rulebook_of
from settlement.engine.rulebook import Rulebook
from settlement.log.events import DataFile
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.log.stored import keep_patch, keep_table, select_table

# A smaller file is not worth patching, and a patch must be this many times smaller than its base.
MIN_PATCHED_BYTES = 2**15
MIN_SAVING = 3

_PRECISION = re.compile(r"(?<=DECIMAL\()\d+")


class TableWriter:
    """A determinant that the version in force made by the same SQL from the same files is shared with it.

    Such a table is neither computed for its own sake nor stored again. Of any other, only what differs is stored.
    """

    def __init__(
        self, history: History, builder: Builder, rulebook: Rulebook, pending: PendingFiles, day: date, run_id: int
    ) -> None:
        self.builder, self._pending, self._day, self._run_id = builder, pending, day, run_id
        self.names, self._tables, self._history = rulebook.kept_tables, rulebook.tables, history
        self._in_force = {
            file.table: file
            for run in history.versions(day)[-1:]
            for file in run.files
            if file.table in self.names and file.made_from
            if rulebook_of(history, run).tables[file.table] == self._tables[file.table]
            if not any(map(history.fault_in, file.with_base))
        }
        self.shared = {name: file for name, file in self._in_force.items() if file.made_from == self._made_from(name)}
        self._writing: dict[str, Future[DataFile]] = {}

    def reuse_shared(self) -> None:
        """Has the rules that read a shared table take it from its file, if that holds all of it."""
        for name, file in self.shared.items():
            if file.model_types:
                columns = ", ".join(f"{column}::{kind} as {column}" for column, kind in file.model_types.items())
                self.builder.reuse(
                    name, f"select {columns} from ({select_table(self._history, self._tables[name], [file])})"
                )

    def start(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.shared and name not in self._writing:
                self._writing[name] = self.builder.start(self._write, name)

    def files(self, names: list[str]) -> tuple[DataFile, ...]:
        self.start(names)
        return tuple(self.shared.get(name) or self._writing[name].result() for name in names)

    def _write(self, name: str) -> DataFile:
        self.builder.build([name])
        table, connection = self._tables[name], self.builder.connection
        file = self._patch(name) or keep_table(table, self._pending, connection, self._run_id, self._day)
        if table.section != "determinants":
            return file
        return file.model_copy(update={"made_from": self._made_from(name), "model_types": self._types_if_whole(name)})

    def _patch(self, name: str) -> DataFile | None:
        if not (earlier := self._in_force.get(name)):
            return None
        base = (earlier.patches or earlier).model_copy(update={"made_from": None, "model_types": None})
        if (size := (path := self._history.path_of(base)).stat().st_size) < MIN_PATCHED_BYTES:
            return None
        patch = keep_patch(self._tables[name], self._pending, self.builder.connection, self._run_id, base, path)
        return patch if self._pending.waiting(patch).stat().st_size * MIN_SAVING <= size else None

    def _types_if_whole(self, name: str) -> dict[str, str] | None:
        """The model's own types, if storing it drops no column and no decimal."""
        described = self.builder.connection.execute(f"select column_name, column_type from (describe {name})")
        own = {each: kind.replace("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ") for each, kind in described.fetchall()}
        stored = self._tables[name].types
        is_whole = all(
            _PRECISION.sub("", kind) == _PRECISION.sub("", stored.get(each, "")) for each, kind in own.items()
        )
        return own if is_whole else None

    def _made_from(self, name: str) -> str:
        return self.builder.fingerprint(name, repr(self._tables[name].types))
