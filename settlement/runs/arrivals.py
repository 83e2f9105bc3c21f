"""Which feeds have arrived for each day, from the log's records alone."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from settlement.rules.calendar import DAY, days_between, days_in_name
from settlement.rules.rulebook import Rulebook
from settlement.runs.day import own_feeds
from settlement.store.events import DataFile, Ingest
from settlement.store.feed_rows import ranges_meet
from settlement.store.history import History
from settlement.store.settings import Feeds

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

    def expected(self, day: date, rulebook: Rulebook, settings: Feeds) -> list[Arrival]:
        """Standing data holds until it is replaced, so none is due."""
        recent = self.recent_days(day, own_feeds(rulebook))
        found = []
        for name in rulebook.feeds:
            feed = rulebook.feed(name)
            if name not in settings.occasional and feed.time != "standing":
                earlier = bisect_left(self._days_of[name], day)
                last_day = self._days_of[name][earlier - 1] if earlier else None
                is_usual = 2 * sum(name in self.on(each) for each in recent) > len(recent)
                found.append(
                    Arrival(name, name in self.on(day), last_day, is_usual, feed.is_daily or name in settings.daily)
                )
        return found

    def _add(self, event: Ingest) -> None:
        for file in event.files:
            for day in self._days_in(file, event):
                self._feeds[day].add(file.table)
        # A log may have no entry on a quiet day. A file with only a header, named for the day, says so.
        for source in event.sources:
            if not source.rows and not self._history.feeds[source.feed].is_stored_by_day:
                for day in days_in_name(PurePath(source.name).name):
                    self._feeds[day].add(source.feed)

    def _days_in(self, file: DataFile, event: Ingest) -> Iterable[date]:
        if file.operating_day:
            return [file.operating_day]
        if file.days:
            return days_between(*file.days) if file.starts_on is None else file.starts_on
        if not self._history.feeds[file.table].parent:
            return []
        # A child's rows, such as a commitment's curve, take the days of the rows with their id.
        family = self._history.files_of_family(file.table)
        owners = [(ingest, other) for ingest, other in family if other.days and ranges_meet(file.keys, other.keys)]
        together = [other for ingest, other in owners if ingest is event]
        return [day for other in together or [other for _, other in owners] for day in self._days_in(other, event)]


def lacking_feeds(history: History, rulebook: Rulebook, settings: Feeds, as_of: int) -> dict[str, list[str]]:
    """For each charge type, the feeds that it `needs` and that the store had never been sent by that event."""
    sent = {feed for feed, event in history.first_ingests.items() if event <= as_of} | {*settings.occasional}
    found = {name: [feed for feed in charge.needs if feed not in sent] for name, charge in rulebook.charges.items()}
    return {name: feeds for name, feeds in found.items() if feeds}
