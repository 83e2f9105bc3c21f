"""Writes a run's tables for the log, alongside the rest of its work."""

from collections.abc import Iterable
from concurrent.futures import Future
from datetime import date

from settlement.common.builder import Builder
from settlement.common.database import fetch_value
from settlement.common.periods import last_day
from settlement.rules.rulebook import Rulebook
from settlement.rules.tables import Table
from settlement.store.events import DataFile
from settlement.store.history import History
from settlement.store.pending import PendingFiles
from settlement.store.rulebooks import rulebook_of
from settlement.store.stored import keep_table, select_changes_from

# A smaller file is not worth patching, and a patch must have this many times fewer rows than its table.
MIN_PATCHED_BYTES = 2**15
MIN_SAVING = 3


class TableWriter:
    """Compares each determinant with that of the version in force, and stores only what differs."""

    def __init__(
        self, history: History, builder: Builder, rulebook: Rulebook, pending: PendingFiles, day: date, run_id: int
    ) -> None:
        self._history, self._builder, self._pending, self._day, self._run_id = (
            history,
            builder,
            pending,
            last_day(day),
            run_id,
        )
        self._tables = rulebook.tables
        self._whole_files = {
            file.table: file.patches or file
            for run in history.versions(day)[-1:]
            for file in run.files
            if file.columns and (table := self._tables.get(file.table)) and table.section == "determinants"
            if rulebook_of(history, run).tables[file.table] == table
            # A bucket's file is fetched here, since the builder's threads cannot write to its cache.
            if not history.fault_in(file.patches or file)
        }
        self._writing: dict[str, Future[DataFile | None]] = {}

    def start(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._writing:
                self._writing[name] = self._builder.start(self._write, self._tables[name])

    def files(self, names: list[str]) -> tuple[DataFile, ...]:
        self.start(names)
        return tuple(filter(None, (self._writing[name].result() for name in names)))

    def _write(self, table: Table) -> DataFile | None:
        """A determinant with no rows needs no file."""
        self._builder.build([table.name])
        connection, base = self._builder.connection, self._whole_files.get(table.name)
        rows = fetch_value(connection, f"select count(*) from {table.name}")
        if not rows and table.section == "determinants":
            return None
        if base:
            path, changes = self._history.path_of(base), f"changes_in_{table.name}"
            connection.execute(f"create temp table {changes} as {select_changes_from(table, path, self._run_id)}")
            changed = fetch_value(connection, f"select count(*) from {changes}")
            if not changed:
                return base
            if changed * MIN_SAVING <= rows and path.stat().st_size >= MIN_PATCHED_BYTES:
                columns = [*table.columns, "run_id", "is_removed"]
                patch = self._pending.keep_query(table.name, self._day, connection, f"from {changes}", columns)
                return patch.model_copy(update={"patches": base})
        return keep_table(table, self._pending, connection, self._run_id, self._day)
