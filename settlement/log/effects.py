"""What the rows of an ingest would do to those in force."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from settlement.database import Connection, read_parquet
from settlement.feeds.declaration import Feed
from settlement.log.batch import Batch
from settlement.log.events import DataFile, Ingest
from settlement.log.feed_rows import select_sources, select_stored
from settlement.log.history import History


@dataclass(frozen=True)
class Effect:
    """Counts of one file's rows. The points of a curve all count as the curve does.

    `overriding` are those that replace a row of another file of the same ingest.
    """

    first_day: date | None = None
    last_day: date | None = None
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    withdrawn: int = 0
    overriding: int = 0


def effects_on(
    connection: Connection, history: History, feed: Feed, draft: Ingest, batch: Batch
) -> Iterable[tuple[int, Effect]]:
    """By source id, each against what would be in force just before it. `connection` is in market time."""
    waiting = [file for file in draft.files if file.table == feed.name]
    earlier: list[tuple[Ingest, DataFile]] = [
        (event, file)
        for day in {file.operating_day for file in waiting}
        for event, file in history.feed_files.get(feed.name, {}).get(day, [])
        if event.number not in history.retracted_by
    ]
    numbered = draft.model_copy(update={"number": history.head + 1})
    key, cells = ", ".join(feed.key), ", ".join(feed.column_names)
    first, last = _days_of(feed)
    rows = connection.sql(f"""
        with received as (
            ({select_stored(history, feed, (file for _, file in earlier))})
            union all by name select * from {read_parquet(map(batch.waiting, waiting))}
        ),
        keys as (
            select event, source_id, count(*) as size, min({first}) as first_day, max({last}) as last_day,
                if(bool_or(deleted), null, list_sort(list(row({cells})))) as content,
                lag(content) over (partition by {key} order by precedence) as before,
                lag(event) over (partition by {key} order by precedence) as earlier_event
            from received
            join ({select_sources(history, [numbered, *(event for event, _ in earlier)])}) using (source_id)
            group by {key}, event, source_id, precedence
        )
        select source_id, min(first_day), max(last_day),
            sum(if(content is not null and before is null, size, 0)),
            sum(if(content is not null and before is not null and content is distinct from before, size, 0)),
            sum(if(content is not distinct from before, size, 0)),
            sum(if(content is null and before is not null, size, 0)),
            sum(if(earlier_event = event and content is distinct from before, size, 0))
        from keys where event = {numbered.number} group by source_id
    """).fetchall()
    return [(source_id, Effect(*counts)) for source_id, *counts in rows]


def _days_of(feed: Feed) -> tuple[str, str]:
    ending = "({} - interval 1 microsecond)::date"
    if feed.period_column:
        return ending.format(feed.period_column), ending.format(feed.period_column)
    if "start_time" in feed.column_names:
        return "start_time::date", ending.format("end_time")
    return "null::date", "null::date"
