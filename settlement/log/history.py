"""The log up to one event, and the questions that can be answered from its records alone."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from settlement.log.events import BaseEvent, DataFile, Event, Ingest, KeptFile, Retraction, Run

Kind = TypeVar("Kind", bound=BaseEvent)


@dataclass(frozen=True)
class History:
    folder: Path
    events: tuple[Event, ...] = ()
    hashes: tuple[str, ...] = ()

    @property
    def head(self) -> int:
        """The number of the last event, or 0."""
        return len(self.events)

    @property
    def head_sha256(self) -> str | None:
        return self.hashes[-1] if self.hashes else None

    def until(self, number: int) -> "History":
        return self if number == self.head else History(self.folder, self.events[:number], self.hashes[:number])

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [event for event in self.events if isinstance(event, kind)]

    def path_of(self, file: KeptFile) -> Path:
        return self.folder / file.path

    @cached_property
    def retracted_by(self) -> dict[int, int]:
        """For each retracted ingest, the event that retracted it."""
        return {event.ingest: event.number for event in self.of_kind(Retraction)}

    @cached_property
    def ingested_in(self) -> dict[tuple[str, str], int]:
        """The event in force for each feed and file hash."""
        return {
            (source.feed, source.sha256): event.number
            for event in self.of_kind(Ingest)
            if event.number not in self.retracted_by
            for source in event.sources
        }

    @cached_property
    def feed_files(self) -> dict[str, dict[date | None, list[tuple[Ingest, DataFile]]]]:
        """Every file ever ingested, by feed and by the day it is filed under."""
        files: dict[str, dict[date | None, list[tuple[Ingest, DataFile]]]] = {}
        for event in self.of_kind(Ingest):
            for file in event.files:
                files.setdefault(file.table, {}).setdefault(file.operating_day, []).append((event, file))
        return files

    @cached_property
    def runs(self) -> dict[date, list[Run]]:
        by_day = defaultdict(list)
        for run in self.of_kind(Run):
            by_day[run.operating_day].append(run)
        return dict(sorted(by_day.items()))

    def versions(self, day: date) -> list[Run]:
        return [run for run in self.runs.get(day, []) if run.outcome == "published"]

    def latest_version(self, day: date) -> Run | None:
        versions = self.versions(day)
        return versions[-1] if versions else None

    def version_before(self, run: Run) -> Run | None:
        earlier = [version for version in self.versions(run.operating_day) if version.number < run.number]
        return earlier[-1] if earlier else None

    def last_settled(self, day: date) -> Run | None:
        """The last run that passed its gates, and so vouches for the version in force."""
        return next((run for run in reversed(self.runs.get(day, [])) if run.outcome != "blocked"), None)

    def inputs_changed_between(self, earlier: int, later: int) -> bool:
        return any(isinstance(event, Ingest | Retraction) for event in self.events[earlier:later])
