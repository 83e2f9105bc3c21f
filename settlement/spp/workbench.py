"""The database in which an operator's decision is worked out, and the files to ingest that come of it."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa

from settlement.common import disk
from settlement.common.builder import Builder
from settlement.common.commands import Asked, Messages, Option
from settlement.common.database import literal, select_nothing
from settlement.common.errors import RefusedInputError, UsageError, problem, refusal
from settlement.common.notices import action
from settlement.common.words import counted
from settlement.readers.files import FilesReader, ReadPart
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.rules.calendar import OperatingDay
from settlement.rules.feeds import Feed
from settlement.rules.fields import types_of
from settlement.rules.files import BUILT_IN
from settlement.runs.day import open_day
from settlement.store.store import Store

OUT: Option = ("--out DIR", "A new folder for the files to ingest.")
_NEW = "new_"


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
    reader = FilesReader(options, forced, known=lambda *_: None, accepted={feed.name: feed for feed in declared})
    parts: dict[str, ReadPart] = {}
    with ThreadPoolExecutor(1) as pool:
        for part in reader.read(files, pool):
            if (first := parts.setdefault(part.feed.name, part)) is not part:
                raise refusal(part.label, f"{first.label} gives {part.feed.name} already; join the two")
    if reader.refusals:
        raise RefusedInputError.joining([each for refused in reader.refusals.values() for each in refused])
    remarks = [f"{part.label}: {each}." for part in parts.values() if part.rows for each in part.rows.remarks]
    return parts, [*remarks, *(f"{each}." for each in reader.passed_over)]


def feed_files(builder: Builder, zone: ZoneInfo) -> dict[str, bytes]:
    """Renders each model named `new_<feed>` that has rows as `<feed>.csv`."""
    files = {}
    for name in sorted(
        BUILT_IN.feeds.keys() & {name.removeprefix(_NEW) for name in builder.models if name.startswith(_NEW)}
    ):
        found = builder.query(f"from {_NEW}{name}").columns()
        columns = ", ".join(each for each in BUILT_IN.feeds[name].column_names if each in found)
        if rows := builder.query(f"select {columns} from {_NEW}{name} order by all").rows():
            text = io.StringIO()
            lines = [list(rows[0]), *(map(_as_cell, row.values()) for row in rows)]
            csv.writer(text, lineterminator="\n").writerows(lines)
            files[f"{name}.csv"] = text.getvalue().encode()
    return files


def as_text(value: object) -> str:
    """Formats a time or a number, in the same way for feed files and notices."""
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Decimal):
        return format(value.normalize(), "f")
    return str(value)


def _as_cell(value: object) -> object:
    if isinstance(value, datetime | Decimal):
        return as_text(value)
    # Stops a spreadsheet from running it as a formula. Ingest removes the wrapper.
    if isinstance(value, str) and re.match(r"[=+\-@]", value):
        return '="' + value.replace('"', '""') + '"'
    return value


def write_new_folder(folder: Path, files: Mapping[str, bytes]) -> tuple[Path, ...]:
    """Writes the folder atomically. Refuses one that holds other files, which would be ingested along with these."""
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


def show_written(files: Sequence[Path], asked: Asked) -> Messages:
    if files:
        yield f"Wrote {counted(len(files), 'file')}. {action('The store is unchanged until', 'ingest', asked.out)}"
