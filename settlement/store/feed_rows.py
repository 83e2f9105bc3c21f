"""SQL that reads a feed from the log: every row received, or the rows in force for a day."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.common.periods import days_of, last_day
from settlement.rules.calendar import OperatingDay, day_of_period, days_between
from settlement.rules.feeds import Feed
from settlement.rules.fields import types_of
from settlement.rules.files import BUILT_IN
from settlement.store.events import DataFile, Ingest
from settlement.store.history import History, keys_meet
from settlement.store.stored import FileSet, columns_of, select_files, select_indexed

SOURCE_TYPES = types_of("source_id", "event", "precedence", "retracted_by", "feed", "file", "sha256", "kept_as")
MAX_SOURCES_PER_EVENT = 10**9
# A later file may replace a row of these days with one on another day, so files are matched on their keys too.
_FILES_OF_DAYS = f"""
    select event, position from feed_files where feed = :feed and first_key is null
    union
    select later.event, later.position from feed_files as found
    cross join feed_files as later on later.feed = :feed and later.operating_day is null
        and (later.event, later.position) >= (found.event, found.position) and {keys_meet("found", "later")}
    where found.feed = :feed and found.first_day <= :last and found.last_day >= :first
"""


@dataclass(frozen=True)
class Relation:
    """Extends a span to the rows that meet `on`, an SQL condition between `related` and an `anchor` row of the day.

    Files are selected on the assumption that a related row's window overlaps the anchor's or, if it has no window, that
    it shares the anchor's key.
    """

    anchor: Feed
    on: str


@dataclass(frozen=True)
class Span:
    """The rows of a feed that settling `day` reads: from `start`, which may be on an earlier day, to the day's end."""

    feed: Feed
    day: OperatingDay
    start: datetime
    relation: Relation | None = None

    @property
    def anchors(self) -> "Span | None":
        return Span(self.relation.anchor, self.day, self.day.start) if self.relation else None

    def files(self, history: History) -> list[tuple[Ingest, DataFile]]:
        """The files that may hold or replace the span's rows, including retracted ones."""
        name, first = self.feed.name, day_of_period(self.start + datetime.resolution, self.day.zone)
        if self.feed.is_stored_by_day:
            return [each for day in days_between(first, self.day.date) for each in history.files_of(name, day)]
        anchors = [file for _, file in self.anchors.files(history)] if self.anchors else []
        if self.feed.parent:
            return files_with_keys(history, name, anchors)
        days = [first, last_day(self.day.date), *(day for anchor in anchors for day in anchor.days or ())]
        return history.files(_FILES_OF_DAYS, feed=name, first=min(days), last=max(days))


def files_with_keys(history: History, feed: str, like: Iterable[DataFile]) -> list[tuple[Ingest, DataFile]]:
    """The files of a feed that may share a day and a key with one of these."""
    query = f"""
        select distinct event, position from (
            select json_extract(value, '$[0]') as day, json_extract(value, '$[1]') as first_key,
                json_extract(value, '$[2]') as last_key
            from json_each(:wanted)
        ) as wanted
        cross join feed_files on feed = :feed and operating_day is wanted.day and {keys_meet("feed_files", "wanted")}
    """
    wanted = tuple((file.operating_day and str(file.operating_day), *(file.keys or ())) for file in like)
    return history.files(query, feed=feed, wanted=wanted)


def in_span(feed: Feed, day: str, start: str, end: str) -> str:
    """The condition for a row of the feed to lie in a span, given as three SQL expressions."""
    if feed.period_column:
        return f"({feed.period_column} > {start} and {feed.period_column} <= {end})"
    if feed.time == "window":
        return f"(end_time > {start} and start_time < {end})"
    if feed.time == "term":
        return f"({day} between first_day and last_day)"
    if feed.time == "mixed":
        return f"(operating_day = {day})"
    if feed.time == "standing":
        return f"(effective_from is null or effective_from <= {day})"
    return "false"  # Its rows have no time, so they are read only through a relation.


def in_force(feed: Feed, received: str, *within: str, as_of: str | None = None, with_withdrawals: bool = False) -> str:
    """SQL for the `received` rows in force: for each key, those of the latest file that is not retracted.

    `received` must include the columns of `sources`. `as_of` is an SQL expression for the event to look at. `within`
    adds columns to the key by which rows are partitioned.
    """
    is_known = f"event <= {as_of} and coalesce(retracted_by > {as_of}, true)" if as_of else "retracted_by is null"
    is_latest = f"precedence = max(precedence) over (partition by {', '.join((*within, *feed.key))})"
    return (
        f"select * from {received} where {is_known} qualify {is_latest}{'' if with_withdrawals else ' and not deleted'}"
    )


def select_sources(history: History, ingests: Iterable[Ingest] | None = None) -> str:
    """The files of these ingests, or of all."""
    wanted = "true" if ingests is None else f"event in ({', '.join({str(each.number) for each in ingests})})"
    retractions = " ".join(f"when {ingest} then {by}" for ingest, by in history.retracted_by.items())
    sources = f"""(
        select *, event * {MAX_SOURCES_PER_EVENT} + position as precedence,
            case event when 0 then null {retractions} end as retracted_by
        from sources where {wanted}
    )"""
    return select_indexed(history, " ".join(SOURCE_TYPES), sources)


def select_stored(history: History, feed: Feed, files: Iterable[DataFile]) -> str:
    distinct = sorted(set(files), key=lambda file: file.path)
    for file in distinct:
        history.intact_path_of(file)
    return select_files(history, FileSet.of(distinct).whole, feed.stored_types, feed.defaults)


def select_in_force(history: History, span: Span, columns: Iterable[str] | None = None) -> str:
    """The span's rows after corrections, withdrawals and retractions. It needs a `sources` table."""
    feed = span.feed
    files = [file for event, file in span.files(history) if event.number not in history.retracted_by]
    rows = select_stored(history, feed, files)
    # Where each day has one source, no row can replace another.
    if sum(file.sources for file in files) > len({file.operating_day for file in files}):
        rows = in_force(feed, f"({rows}) join sources using (source_id)")
    wanted = in_span(feed, literal(span.day.date), literal(span.start), literal(span.day.end))
    if span.relation and span.anchors:
        wanted += f" or exists (from ({select_in_force(history, span.anchors)}) as anchor where {span.relation.on})"
    listed = ", ".join(columns or feed.column_names)
    return f"select {listed}, source_id, line from ({rows}) as related where not deleted and ({wanted})"


def select_whole_feed(history: History, name: str) -> str:
    """The rows in force, whatever their dates, of a feed that is not stored by day."""
    feed = history.feeds.get(name) or BUILT_IN.feeds[name]
    return f"select {', '.join(feed.column_names)} from ({in_force(feed, f'({select_received(history, feed)})')})"


def select_received(history: History, feed: Feed) -> str:
    """Every row that is not retracted, replaced ones too, of a feed that is not stored by day."""
    files = [each for each in history.files_of(feed.name) if each[0].number not in history.retracted_by]
    stored = select_stored(history, feed, (file for _, file in files))
    sources = select_sources(history, (event for event, _ in files))
    return (
        f"from ({stored}) join (select source_id, event, precedence, retracted_by from ({sources})) using (source_id)"
    )


def last_lines(history: History, feed: Feed, event: int, day: date) -> dict[tuple[str, int], int]:
    """For rows combined from shorter periods, maps each one's file and first line to its last line."""
    ingests = [
        (each, file) for one in days_of(day) for each, file in history.files_of(feed.name, one) if each.number == event
    ]
    files = [file for _, file in ingests if "last_line" in columns_of(file.table, file.columns)]
    if not files:
        return {}
    rows = (
        f"({select_stored(history, feed, files)}) join ({select_sources(history, [ingests[0][0]])}) using (source_id)"
    )
    return {
        (file, first): last for file, first, last in run_sql(f"select file, line, last_line from {rows}").fetchall()
    }
