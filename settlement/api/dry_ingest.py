"""How files would be read and what they would change, with nothing stored."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from settlement.api.arguments import FilePath, files_at
from settlement.database import connect
from settlement.errors import RefusedInputError
from settlement.intake.ingest import Attempt, FileResult
from settlement.log.effects import Effect, effects_on
from settlement.log.pending import PendingFiles
from settlement.schema.registry import FEEDS, feed_named
from settlement.settings import StorePath
from settlement.store import Store


@dataclass(frozen=True)
class DryIngestResult:
    """Each file with its effect, which is None if the log has the file already."""

    files: tuple[tuple[FileResult, Effect | None], ...]
    remarks: tuple[str, ...]


def dry_ingest(
    paths: FilePath | Iterable[FilePath],
    *,
    feed: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> DryIngestResult:
    """Reads files exactly as `ingest` would, and refuses the same ones."""
    opened = Store.open(store, or_new=True)
    files, passed_over = files_at(paths, opened.root)
    stated = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    with tempfile.TemporaryDirectory() as scratch, connect(opened.settings.timezone) as connection:
        attempt = Attempt(opened, PendingFiles(Path(scratch)), stated, feed_named(feed) if feed else None, files)
        if attempt.refusals:
            raise RefusedInputError.joining(attempt.refusals.values())
        effects: dict[int, Effect] = {}
        for name in {file.table for file in attempt.draft.files}:
            effects.update(effects_on(connection, attempt.history, FEEDS[name], attempt.draft, attempt.pending))

    def effect_of(file: FileResult) -> Effect | None:
        return effects.get(attempt.sources[file.feed, file.sha256].source_id, Effect()) if file.is_new else None

    result = attempt.result()
    shown = tuple((file, effect_of(file)) for file in result.files)
    return DryIngestResult(shown, (*result.remarks, *(f"{each}." for each in passed_over)))
