"""What the rows of an ingest would do to those in force."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

from settlement.database import Connection, connect, read_parquet
from settlement.log.events import DataFile, Ingest
from settlement.log.feed_rows import in_force, select_sources, select_stored
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.schema.declaration import Feed
from settlement.schema.registry import FEEDS


@dataclass(frozen=True)
class Effect:
    """Counts of one file's rows. The points of a curve all count as the curve does."""

    first_day: date | None = None
    last_day: date | None = None
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    withdrawn: int = 0


def effects_on(
    connection: Connection, history: History, feed: Feed, draft: Ingest, pending: PendingFiles
) -> Iterable[tuple[int, Effect]]:
    """By source id, each against what would be in force just before it. `connection` is in market time."""
    rows = connection.sql(f"""
        select source_id, min(first_day), max(last_day),
            sum(if(content is not null and before is null, size, 0)),
            sum(if(content is not null and before is not null and content is distinct from before, size, 0)),
            sum(if(content is not distinct from before, size, 0)),
            sum(if(content is null and before is not null, size, 0))
        from ({_select_keys(history, feed, draft, pending)})
        group by source_id
    """).fetchall()
    return [(source_id, Effect(*counts)) for source_id, *counts in rows]


def find_overwrites(
    history: History, draft: Ingest, pending: PendingFiles, withdrawing: Collection[str]
) -> tuple[str, ...]:
    """What is within the rules, but may not be meant: files that override one another, and needless withdrawals."""
    sources: Counter[tuple[str, date | None]] = Counter()
    for file in draft.files:
        sources[file.table, file.operating_day] += file.sources
    surprises = []
    for name in sorted({*withdrawing, *(feed for (feed, _), count in sources.items() if count > 1)}):
        # Only a withdrawal has to be set against the log.
        keys = _select_keys(history if name in withdrawing else history.until(0), FEEDS[name], draft, pending)
        with connect() as connection:
            found = connection.sql(f"""
                select file, earlier_file, count(*), min(line) from ({keys})
                where (earlier_event = event and content is distinct from before)
                    or (content is null and earlier_event is null)
                group by all order by all
            """).fetchall()
        for file_name, earlier, count, line in found:
            rows = f"{file_name}, line {line}" + (f" and {count - 1:,} more" if count > 1 else "")
            effect = (
                f"replaces what {earlier} says, which comes first by name"
                if earlier
                else "withdraws a key that was never ingested"
            )
            surprises.append(f"{rows}: {effect}.")
    return tuple(surprises)


def _select_keys(history: History, feed: Feed, draft: Ingest, pending: PendingFiles) -> str:
    """One row per key and file of the draft, beside the one before it. A withdrawal's `content` is null."""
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
    same_key = " and ".join(f"received.{name} is not distinct from sent.{name}" for name in feed.key)
    content = f"if(bool_or(deleted), null, list_sort(list(row({cells}))))"
    return f"""
        with received as (
            select * from (
                ({select_stored(history, feed, (file for _, file in earlier))})
                union all by name select * from {read_parquet(map(pending.waiting, waiting))}
            ) join ({select_sources(history, [numbered, *(event for event, _ in earlier)])}) using (source_id)
        ),
        sent as (
            select {key}, event, source_id, file, precedence, min(line) as line, count(*) as size,
                min({first}) as first_day, max({last}) as last_day, {content} as content
            from received where event = {numbered.number} group by {key}, event, source_id, file, precedence
        ),
        earlier as (
            select sent.source_id as replaced_by, received.*
            from sent join received on {same_key} and received.precedence < sent.precedence
        ),
        replaced as (
            select {key}, replaced_by as source_id, event as earlier_event, file as earlier_file, {content} as before
            from ({in_force(feed, "earlier", "replaced_by", with_withdrawals=True)})
            group by {key}, replaced_by, event, file
        )
        select sent.*, earlier_event, earlier_file, before
        from sent left join replaced as received on {same_key} and received.source_id = sent.source_id
    """


def _days_of(feed: Feed) -> tuple[str, str]:
    ending = "({} - interval 1 microsecond)::date"
    if feed.period_column:
        return ending.format(feed.period_column), ending.format(feed.period_column)
    if "start_time" in feed.column_names:
        return "start_time::date", ending.format("end_time")
    return "null::date", "null::date"
