"""A day's database with an operation's models, and with its input files as tables."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.database import fetch_rows, literal, select_nothing
from settlement.engine.day import open_day
from settlement.engine.models import Builder, Model, models_in
from settlement.errors import Problem, RefusedInputError, UsageError, refusal
from settlement.feeds.batches import BatchReader, ReadPart
from settlement.feeds.declaration import Feed
from settlement.feeds.fields import types_of
from settlement.feeds.naming import InputFile
from settlement.feeds.options import ReadingOptions
from settlement.feeds.registry import FEEDS
from settlement.log import disk
from settlement.log.history import History
from settlement.resources import SQL
from settlement.tariff.calendar import OperatingDay
from settlement.tariff.parameters import Tariff

_NEW = "new_"


class Workbench:
    def __init__(self, builder: Builder, day: OperatingDay, remarks: list[str]) -> None:
        self.builder, self.day, self._remarks = builder, day, remarks

    def table(self, query: str) -> pa.Table:
        return self.builder.query(query).to_arrow_table()

    def remarks(self) -> tuple[str, ...]:
        return (*self._remarks, *self.table("select remark from remarks order by remark")["remark"].to_pylist())

    def feed_files(self) -> dict[str, bytes]:
        """A model named `new_<feed>` gives that feed's file, if it has rows."""
        files = {}
        for name in sorted(
            FEEDS.keys() & {name.removeprefix(_NEW) for name in self.builder.models if name.startswith(_NEW)}
        ):
            found = self.builder.query(f"select * from {_NEW}{name}")
            columns = ", ".join(each for each in FEEDS[name].column_names if each in found.columns)
            if rows := fetch_rows(found.project(columns).order("all"), self.day.zone):
                text = io.StringIO()
                lines = [list(rows[0]), *(map(_as_cell, row.values()) for row in rows)]
                csv.writer(text, lineterminator="\n").writerows(lines)
                files[f"{name}.csv"] = text.getvalue().encode()
        return files


def _as_cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value.normalize(), "f")
    if isinstance(value, str) and re.match(r"[=+\-@]", value):  # Text to a spreadsheet, and the same id to ingest.
        return '="' + value.replace('"', '""') + '"'
    return value


@contextmanager
def open_workbench(
    operation: str,
    history: History,
    day: OperatingDay,
    tariff: Tariff,
    declared: Sequence[Feed],
    files: list[InputFile],
    options: ReadingOptions,
    given: Mapping[str, str],
) -> Iterator[Workbench]:
    """Raises RefusedInputError if a file is faulty, names an unregistered location, or has a row in `faults`."""
    parts, remarks = _read(declared, files, options)
    models = models_in(SQL / "operations" / operation) | {name: Model(name, sql) for name, sql in given.items()}
    with open_day(history, day, tariff, more=models) as builder:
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
            raise RefusedInputError([Problem(file, cause, line, *where) for file, line, *where, cause in found])
        yield Workbench(builder, day, remarks)


def _read(
    declared: Sequence[Feed], files: list[InputFile], options: ReadingOptions
) -> tuple[dict[str, ReadPart], list[str]]:
    forced = declared[0] if len(declared) == 1 else None
    reader = BatchReader(options, forced, known=(), accepted={feed.name: feed for feed in declared})
    parts: dict[str, ReadPart] = {}
    with ThreadPoolExecutor(1) as pool:
        for part in reader.read(files, pool):
            if (first := parts.setdefault(part.feed.name, part)) is not part:
                raise refusal(part.label, f"{first.label} gives {part.feed.name} already; join the two")
    if reader.refusals:
        raise RefusedInputError.joining([each for refused in reader.refusals.values() for each in refused])
    remarks = [f"{part.label}: {each}." for part in parts.values() if part.rows for each in part.rows.remarks]
    return parts, [*remarks, *(f"{each}." for each in reader.passed_over)]


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> tuple[Path, ...]:
    """The folder appears whole. Files left in it from another decision would be ingested along with these."""
    paths = {folder / name: content for name, content in sorted(files.items())}
    found = {path for path in folder.rglob("*") if path.is_file()}
    if folder.is_file() or (found and (found != set(paths) or any(path.read_bytes() != paths[path] for path in found))):
        raise UsageError(f"{folder} already holds other files. Give --out a new or empty folder.")
    if not found:
        disk.make_folder(folder.absolute().parent)
        with disk.scratch_folder(folder.absolute().parent) as scratch:
            for name, content in files.items():
                (scratch / name).parent.mkdir(exist_ok=True)
                disk.write_synced(scratch / name, content)
            disk.move_into_place(scratch, folder.resolve())
    return tuple(paths)
