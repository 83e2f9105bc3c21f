"""Which feeds have arrived for each day, from the log's records alone."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from settlement.log.events import DataFile, Ingest
from settlement.log.feed_rows import ranges_meet
from settlement.log.history import History
from settlement.schema.registry import FEEDS
from settlement.settings import Feeds
from settlement.tariff.calendar import DAY, days_between, days_in_name

RECENT_DAYS = 7
MAX_GAP = 31 * DAY


@dataclass(frozen=True)
class Arrival:
    """One feed on one day. `last_day` is the latest earlier day that has it. It `is_usual` if most recent days do."""

    feed: str
    has_arrived: bool
    last_day: date | None
    is_usual: bool
    is_daily: bool


class Arrivals:
    def __init__(self, history: History) -> None:
        self._history = history
        self._feeds: dict[date, set[str]] = defaultdict(set)
        for event in history.of_kind(Ingest):
            if event.number not in history.retracted_by:
                self._add(event)
        self._days_of: dict[str, list[date]] = defaultdict(list)
        for day in sorted(self._feeds):
            for feed in self._feeds[day]:
                self._days_of[feed].append(day)

    @property
    def days(self) -> list[date]:
        return sorted(self._feeds)

    def on(self, day: date) -> set[str]:
        return self._feeds.get(day, set())

    def recent_days(self, day: date, feeds: Collection[str]) -> list[date]:
        """The last few days before this one that have any of the feeds."""
        earlier = reversed(days_between(day - MAX_GAP, day - DAY))
        return [each for each in earlier if not self.on(each).isdisjoint(feeds)][:RECENT_DAYS]

    def expected(self, day: date, feeds: Iterable[str], own_feeds: Collection[str], settings: Feeds) -> list[Arrival]:
        """`own_feeds` are those that make a day one to settle. Registrations stand until replaced, so none is due."""
        recent = self.recent_days(day, own_feeds)
        found = []
        for feed in feeds:
            if feed not in settings.occasional and "effective_from" not in FEEDS[feed].key:
                earlier = bisect_left(self._days_of[feed], day)
                last_day = self._days_of[feed][earlier - 1] if earlier else None
                is_usual = 2 * sum(feed in self.on(each) for each in recent) > len(recent)
                found.append(Arrival(feed, feed in self.on(day), last_day, is_usual, feed in settings.daily))
        return found

    def _add(self, event: Ingest) -> None:
        for file in event.files:
            for day in self._days_in(file, event):
                self._feeds[day].add(file.table)
        # A log may have no entry on a quiet day. A file with only a header, named for the day, says so.
        for source in event.sources:
            if not source.rows and not FEEDS[source.feed].is_stored_by_day:
                for day in days_in_name(PurePath(source.name).name):
                    self._feeds[day].add(source.feed)

    def _days_in(self, file: DataFile, event: Ingest) -> Iterable[date]:
        if file.operating_day:
            return [file.operating_day]
        if file.days:
            return days_between(*file.days) if file.starts_on is None else file.starts_on
        key = FEEDS[file.table].key
        if not file.keys or {"start_time", "hour_end"}.intersection(FEEDS[file.table].column_names):
            return []
        # Rows with no time of their own, such as a commitment's curve, take the days of the rows with their id.
        owners = [
            (ingest, other)
            for name, by_day in self._history.feed_files.items()
            for ingest, other in (by_day.get(None, ()) if FEEDS[name].key == key else ())
            if other.days and ranges_meet(file.keys, other.keys)
        ]
        together = [other for ingest, other in owners if ingest is event]
        return [day for other in together or [other for _, other in owners] for day in self._days_in(other, event)]
