"""Writes a run's tables for the log, alongside the rest of its work."""

from collections.abc import Iterable
from concurrent.futures import Future, wait
from contextlib import ExitStack
from datetime import date

from settlement.engine.models import Builder
from settlement.engine.rulebook import Rulebook
from settlement.log.events import DataFile
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.log.stored import keep_table


class TableWriter(ExitStack):
    """A determinant that the version in force made by the same SQL from the same files is shared with it.

    Such a table is neither computed for its own sake nor stored again.
    """

    def __init__(
        self, history: History, builder: Builder, rulebook: Rulebook, pending: PendingFiles, day: date, run_id: int
    ) -> None:
        super().__init__()
        self.builder, self._pending, self._day, self._run_id = builder, pending, day, run_id
        self.names, self._tables = rulebook.kept_tables, rulebook.tables
        in_force = [file for run in history.versions(day)[-1:] for file in run.files]
        self.shared = {
            file.table: file
            for file in in_force
            if file.table in self.names and file.made_from and file.made_from == self._made_from(file.table)
            if not history.fault_in(file)
        }
        self._writing: dict[str, Future[DataFile]] = {}
        self.callback(self._stop)

    def start(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.shared and name not in self._writing:
                self._writing[name] = self.builder.start(self._write, name)

    def files(self, names: list[str]) -> tuple[DataFile, ...]:
        self.start(names)
        return tuple(self.shared.get(name) or self._writing[name].result() for name in names)

    def _write(self, name: str) -> DataFile:
        self.builder.build([name])
        file = keep_table(self._tables[name], self._pending, self.builder.connection, self._run_id, self._day)
        return file.model_copy(update={"made_from": self._made_from(name)})

    def _made_from(self, name: str) -> str | None:
        table = self._tables[name]
        return self.builder.fingerprint(name, repr(table.types)) if table.section == "determinants" else None

    def _stop(self) -> None:
        """The scratch folder must outlast every write to it."""
        wait([each for each in self._writing.values() if not each.cancel()])
