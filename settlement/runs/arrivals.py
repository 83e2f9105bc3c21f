"""Which feeds have arrived for each day, from the log's records alone."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

from settlement.rules.calendar import DAY, days_between, days_in_name
from settlement.rules.rulebook import Rulebook
from settlement.runs.day import own_feeds
from settlement.store.history import History, keys_meet
from settlement.store.settings import Feeds

RECENT_DAYS = 7
MAX_GAP = 31 * DAY

# A child's rows, such as a commitment's curve, take the days of the parent's rows with their id.
# Those of the same ingest come first.
_OWNERS = f"""
    select group_concat(day) from feed_files as owner cross join feed_days using (event, position)
    where owner.feed = :parent and owner.operating_day is null and {keys_meet("child", "owner")}
"""
_DAYS_OF_CHILD = f"""
    select coalesce(({_OWNERS} and owner.event = child.event), ({_OWNERS}))
    from feed_files as child where child.feed = :feed and child.event not in retracted
"""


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
        self._feeds: dict[date, set[str]] = defaultdict(set)
        for feed, days in _days_by_feed(history):
            for day in days:
                self._feeds[day].add(feed)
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


def _days_by_feed(history: History) -> Iterator[tuple[str, Iterable[date]]]:
    own_days = "select feed, group_concat(distinct day) from feed_days where event not in retracted group by feed"
    for name, days in history.rows(own_days):
        yield name, map(date.fromisoformat, days.split(","))
    for name, feed in history.feeds.items():
        if feed.parent:
            for days in filter(None, history.values(_DAYS_OF_CHILD, feed=name, parent=feed.parent)):
                yield name, map(date.fromisoformat, days.split(","))
    # A log may have no entry on a quiet day. A file with only a header, named for the day, says so.
    for name, file in history.rows("select feed, file from sources where not row_count and event not in retracted"):
        if not history.feeds[name].is_stored_by_day:
            yield name, days_in_name(PurePath(file).name)


def lacking_feeds(history: History, rulebook: Rulebook, settings: Feeds, as_of: int) -> dict[str, list[str]]:
    """For each charge type, the feeds that it `needs` and that the store had never been sent by that event."""
    needed = {feed for charge in rulebook.charges.values() for feed in charge.needs}
    sent = {feed for feed in needed if (history.first_ingest_of(feed) or as_of + 1) <= as_of} | {*settings.occasional}
    found = {name: [feed for feed in charge.needs if feed not in sent] for name, charge in rulebook.charges.items()}
    return {name: feeds for name, feeds in found.items() if feeds}
