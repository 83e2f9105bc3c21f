"""Ingests rows that a command made, as a CSV file like any other. So they can be corrected and retracted alike."""

import csv
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from settlement.common.errors import RefusedInputError
from settlement.intake.appending import Attempt, IngestResult
from settlement.readers.naming import InputFile
from settlement.store.events import Ingest
from settlement.store.history import History
from settlement.store.settings import Reading
from settlement.store.store import Store


def ingest_rows(
    store: Store,
    files: Mapping[str, Sequence[Mapping[str, object]]],
    still_holds: Callable[[History], bool],
    **recorded: str,
) -> IngestResult | None:
    """`files` are by name. Returns None if the rows no longer hold for the log that they would be added to."""

    def decide(history: History) -> Ingest | None:
        draft = attempt.decide(history) if still_holds(history) else None
        return draft and draft.model_copy(update=recorded)

    # The store's own notation and descriptions are for its senders' files.
    plain = Store(store.root, store.settings.model_copy(update={"ingest": Reading(decimal_mark=".")}))
    with tempfile.TemporaryDirectory() as folder, plain.pending_files() as pending:
        for name, rows in files.items():
            with Path(folder, name).open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(rows)
        attempt = Attempt(plain, pending, [InputFile(Path(folder, name), (), name) for name in files])
        if attempt.refusals:
            raise RefusedInputError.joining(attempt.refusals.values())
        if not attempt.sources:
            return attempt.result()
        event = store.log.append(decide, pending)
        return attempt.result(event.number) if event else None


def is_at(head: int, history: History) -> bool:
    return history.head == head
