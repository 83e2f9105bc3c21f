"""Writes an operation's results as a folder of files to ingest."""

import csv
import io
import re
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from settlement.common import disk
from settlement.common.builder import Builder
from settlement.common.errors import UsageError
from settlement.rules.files import BUILT_IN

_NEW = "new_"


def feed_files(builder: Builder, zone: ZoneInfo) -> dict[str, bytes]:
    """Renders each model named `new_<feed>` that has rows as `<feed>.csv`."""
    files = {}
    for name in sorted(
        BUILT_IN.feeds.keys() & {name.removeprefix(_NEW) for name in builder.models if name.startswith(_NEW)}
    ):
        found = builder.query(f"from {_NEW}{name}").columns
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
