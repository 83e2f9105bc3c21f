"""Statements as workbooks, and the log's files as they were received."""

from collections import Counter
from pathlib import Path

from settlement.common import disk
from settlement.common.documents import file_stems
from settlement.common.errors import UsageError
from settlement.reports.bill_changes import bill_changes
from settlement.reports.workbook import render_workbook
from settlement.store.arguments import Day, FilePath, as_date, published_version
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh_if_able
from settlement.warehouse.statements import statement_rows


def statements(
    day: Day,
    *,
    participant: str | None = None,
    version: int | None = None,
    out: FilePath | None = None,
    store: StorePath = None,
) -> list[Path]:
    """Writes a version's statements as xlsx, into the folder `out` or else among the store's reports."""
    opened = Store.open(store)
    history = refresh_if_able(opened)
    run = published_version(history, as_date(day), version)
    rows = statement_rows(history, run, opened.settings.zone)
    if participant is not None and participant not in rows:
        raise UsageError(f"Version {run.version} of {run.operating_day} has no participant {participant!r}.")
    folder = Path(out) if out else opened.reports_folder(run) / "participants"
    stems, changes = file_stems(rows), bill_changes(opened, history, run)
    return [
        disk.replace_file(folder / f"{stems[name]}.xlsx", render_workbook(own, changes.get(name)))
        for name, own in rows.items()
        if participant in (None, name)
    ]


def write_files(event: int, out: FilePath, *, store: StorePath = None) -> list[Path]:
    """Writes an event's input files, attachments or invoices into a folder, byte for byte as received or sent."""
    history, folder = Store.open(store).history(), Path(out)
    if not 1 <= event <= history.head:
        raise UsageError(f"There is no event {event}; the last is {history.head}.")
    if not (files := history.events[event - 1].named_files):
        raise UsageError(f"Event {event} ({history.events[event - 1].summary}) has no such files.")
    names = Counter(name for _, name in files)
    targets = {folder / (name if names[name] == 1 else f"{kept.sha256[:8]}_{name}"): kept for kept, name in files}
    for path, kept in targets.items():
        if folder.is_file() or (path.exists() and (path.is_dir() or disk.sha256_of(path) != kept.sha256)):
            raise UsageError(
                f"{folder if folder.is_file() else path} exists, so nothing was written. Name a new folder."
            )
    return [disk.replace_file(path, history.content_of(kept)) for path, kept in targets.items()]
