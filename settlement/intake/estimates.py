"""Sets suspect meter values aside, and supplies a late load's, by ingesting estimates.

They are rows like any others, marked as estimated. So a later row replaces them, and their ingest can be retracted.
"""

import csv
import tempfile
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path

from settlement.database import literal
from settlement.errors import RefusedInputError, UsageError
from settlement.intake.ingest import Attempt
from settlement.log.events import Ingest
from settlement.log.history import History
from settlement.market.feeds import ESTIMATED
from settlement.readers.naming import InputFile
from settlement.runs.steps import Request, Settling, begin
from settlement.settings import Reading
from settlement.store import Store


@dataclass(frozen=True)
class Estimate:
    """`rows` of a location's meter, and what they were worked out from."""

    event: int
    location: str
    feed: str
    rows: int
    basis: str


def estimate_meters(store: Store, day: date, location: str | None, reason: str) -> list[Estimate]:
    """Those of one location, or else all that block the day."""
    draft = begin(store, Request(day))
    wanted = f"subject = {literal(location)}" if location else "is_blocking"
    with Settling(store, draft) as settling:
        query = f"select feed, subject, basis, period_end, estimate from meter_estimates where {wanted} order by all"
        rows = settling.builder.query(query).fetchall()
    if not rows:
        return []

    def decide(history: History) -> Ingest:
        if any(isinstance(event, Ingest) for event in history.events[draft.as_of :]):
            raise UsageError("Files were ingested meanwhile, which an estimate might replace. Repeat the command.")
        return attempt.draft.model_copy(update={"reason": reason})

    # The store's own notation and descriptions are for its senders' files.
    plain = Store(store.root, store.settings.model_copy(update={"ingest": Reading()}))
    with tempfile.TemporaryDirectory() as folder, plain.pending_files() as pending:
        files = []
        for name, own in groupby(rows, lambda row: row[0]):
            feed, label = store.rules.feeds[name], f"{name}_estimated_{day}.csv"
            files.append(InputFile(Path(folder, label), (), label))
            with files[-1].path.open("w", newline="", encoding="utf-8") as file:
                writer = csv.writer(file)
                writer.writerow(("location", feed.period_column, feed.value_column, ESTIMATED, "note"))
                for _, subject, basis, end, value in own:
                    writer.writerow((subject, end.isoformat(), value, "true", f"from {basis} at event {draft.as_of}"))
        attempt = Attempt(plain, pending, {}, None, files)
        if attempt.refusals:
            raise RefusedInputError.joining(attempt.refusals.values())
        event = store.log.append(decide, pending)
    assert event
    return [
        Estimate(event.number, subject, name, len([*own]), basis)
        for (name, subject, basis), own in groupby(rows, lambda row: row[:3])
    ]
