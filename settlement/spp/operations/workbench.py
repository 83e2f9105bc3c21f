"""A day's database with an operation's models, and with its input files as tables."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pyarrow as pa

from settlement.common.builder import Builder
from settlement.common.database import literal, select_nothing
from settlement.common.errors import RefusedInputError, problem, refusal
from settlement.readers.files import FilesReader, ReadPart
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.rules.calendar import OperatingDay
from settlement.rules.feeds import Feed
from settlement.rules.fields import types_of
from settlement.runs.day import open_day
from settlement.store.store import Store


class Workbench:
    def __init__(self, builder: Builder, remarks: list[str]) -> None:
        self.builder, self._remarks = builder, remarks

    def table(self, query: str) -> pa.Table:
        return self.builder.query(query).to_arrow_table()

    def remarks(self) -> tuple[str, ...]:
        return (*self._remarks, *self.table("select remark from remarks order by remark")["remark"].to_pylist())


@contextmanager
def open_workbench(
    operation: str,
    store: Store,
    day: OperatingDay,
    files: list[InputFile],
    options: ReadingOptions,
    given: Mapping[str, str],
) -> Iterator[Workbench]:
    """Raises RefusedInputError if a file is faulty, names an unregistered location, or has a row in `faults`."""
    declared = list(store.rules.feeds_in([f"operations/{operation}"]).values())
    parts, remarks = _read(declared, files, options)
    models = store.rules.models_in(f"operations/{operation}") | dict(given)
    with open_day(store.history(), day, store.rulebook_on(day.date), store.tariff_on(day.date), more=models) as builder:
        faults = ["select * from faults"]
        for feed in declared:
            query = select_nothing(types_of(*feed.column_names, "file", "line"))
            if (part := parts.get(feed.name)) and part.rows:
                builder.connection.register("received", part.rows.table)
                query = f"select * exclude (deleted), {literal(part.label)} as file from received where not deleted"
            builder.provide(feed.name, query)
            if "location" in feed.column_names:
                faults.append(
                    f"select file, line, 'location', location, 'is not registered on {day.date}' "
                    f"from {feed.name} anti join registered_locations using (location)"
                )
        found = builder.query(f"{' union '.join(faults)} order by all").fetchall()
        if found:
            raise RefusedInputError([problem(file, cause, line, *where) for file, line, *where, cause in found])
        yield Workbench(builder, remarks)


def _read(
    declared: Sequence[Feed], files: list[InputFile], options: ReadingOptions
) -> tuple[dict[str, ReadPart], list[str]]:
    forced = declared[0] if len(declared) == 1 else None
    reader = FilesReader(options, forced, known={}, accepted={feed.name: feed for feed in declared})
    parts: dict[str, ReadPart] = {}
    with ThreadPoolExecutor(1) as pool:
        for part in reader.read(files, pool):
            if (first := parts.setdefault(part.feed.name, part)) is not part:
                raise refusal(part.label, f"{first.label} gives {part.feed.name} already; join the two")
    if reader.refusals:
        raise RefusedInputError.joining([each for refused in reader.refusals.values() for each in refused])
    remarks = [f"{part.label}: {each}." for part in parts.values() if part.rows for each in part.rows.remarks]
    return parts, [*remarks, *(f"{each}." for each in reader.passed_over)]
