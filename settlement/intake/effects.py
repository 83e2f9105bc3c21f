"""A dry run of ingest: how files would be read and what they would change. Nothing is stored."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from settlement.database import connect
from settlement.errors import RefusedInputError
from settlement.intake.ingest import Attempt, FileResult
from settlement.log.effects import Effect, effects_on
from settlement.log.pending import PendingFiles
from settlement.market.feeds import Feed
from settlement.readers.naming import InputFile
from settlement.store import Store


@dataclass(frozen=True)
class DryIngestResult:
    """Each file with its effect, which is None if the log has the file already."""

    files: tuple[tuple[FileResult, Effect | None], ...]
    remarks: tuple[str, ...]


def try_files(
    store: Store, files: list[InputFile], feed: Feed | None, stated: dict[str, str | None], passed_over: list[str]
) -> DryIngestResult:
    with tempfile.TemporaryDirectory() as scratch, connect(store.settings.timezone) as connection:
        attempt = Attempt(store, PendingFiles(Path(scratch)), stated, feed, files)
        if attempt.refusals:
            raise RefusedInputError.joining(attempt.refusals.values())
        effects: dict[int, Effect] = {}
        for name in {file.table for file in attempt.draft.files}:
            effects.update(
                effects_on(connection, attempt.history, store.rules.feeds[name], attempt.draft, attempt.pending)
            )

    def effect_of(file: FileResult) -> Effect | None:
        return effects.get(attempt.sources[file.feed, file.sha256].source_id, Effect()) if file.is_new else None

    result = attempt.result()
    shown = tuple((file, effect_of(file)) for file in result.files)
    return DryIngestResult(shown, (*result.remarks, *(f"{each}." for each in passed_over)))
