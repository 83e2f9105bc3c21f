"""Works out how an ingest would change the rows in force."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.database import Connection, connect, read_parquet
from settlement.log.events import DataFile, Ingest, Source
from settlement.log.feed_rows import in_force, ranges_meet, select_sources, select_stored
from settlement.log.history import History
from settlement.log.pending import PendingFiles
from settlement.log.stored import columns_of
from settlement.market.feeds import Feed


@dataclass(frozen=True)
class Effect:
    """How many of a file's rows are new, changed, unchanged or withdrawn. A curve's points are classed together."""

    first_day: date | None = None
    last_day: date | None = None
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    withdrawn: int = 0


def effects_on(
    connection: Connection, history: History, feed: Feed, draft: Ingest, pending: PendingFiles
) -> Iterable[tuple[int, Effect]]:
    """Each source's id and its effect on the rows in force just before it. `connection` must be in market time."""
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


@dataclass(frozen=True)
class Overwrite:
    """Rows of `file` that replace those of `earlier_file` or, if that is None, withdraw keys that do not exist.

    `source_ids` are those of the two files. `key` is the first such row's key. `moved_from` is its previous location
    and day, if those changed.
    """

    feed: str
    file: str
    earlier_file: str | None
    source_ids: list[int | None]
    is_within_ingest: bool
    rows: int
    line: int
    key: str
    moved_from: str | None


def find_overwrites(
    history: History, draft: Ingest, pending: PendingFiles, in_log: Collection[str], withdrawing: Collection[str]
) -> list[Overwrite]:
    """Finds overwrites among the new ingest's own files and, for feeds `in_log` or `withdrawing`, in the log too."""
    in_log = {*withdrawing, *(name for name in in_log if _earlier_files(history, name, draft))}
    sources: Counter[tuple[str, date | None]] = Counter()
    for file in draft.files:
        sources[file.table, file.operating_day] += file.sources
    found = []
    for name in sorted({feed for (feed, _), count in sources.items() if count > 1 or feed in in_log}):
        feed, earlier = history.with_event(draft).feeds[name], history if name in in_log else history.until(0)
        is_moved = (
            "content is not null and before is not null and place <> earlier_place" if len(feed.key) == 1 else "false"
        )
        with connect(draft.timezone) as connection:
            rows = connection.sql(f"""
                select file, earlier_file, [source_id, earlier_source_id], earlier_event = event, count(*), min(line),
                    arg_min({feed.key[0]}::text, line), arg_min(earlier_place, line) filter (where {is_moved})
                from ({_select_keys(earlier, feed, draft, pending)})
                where if(earlier_event is null, content is null, content is distinct from before)
                group by file, earlier_file, source_id, earlier_source_id, earlier_event, event, {is_moved} order by all
            """).fetchall()
        found += [Overwrite(name, *row) for row in rows]
    return found


def differs_from_stored(history: History, event: Ingest, source: Source, rows: pa.Table) -> bool:
    """Whether a file now parses to different rows than when it was ingested, in the columns stored then."""
    feed = history.feeds[source.feed]
    files = [file for file in event.files if file.table == feed.name]
    columns = ", ".join(
        name for name in (*feed.column_names, "deleted") if all(name in columns_of(each) for each in files)
    )
    stored = f"select {columns} from ({select_stored(history, feed, files)}) where source_id = {source.source_id}"
    with connect() as connection:
        connection.register("now_read", rows)
        return rows.num_rows != source.rows or bool(
            connection.sql(f"select {columns} from now_read except {stored} limit 1").fetchall()
        )


def _earlier_files(history: History, feed: str, draft: Ingest) -> list[tuple[Ingest, DataFile]]:
    """The files in the log that may share a key with the new ingest's."""
    waiting = [file for file in draft.files if file.table == feed]
    return [
        (event, file)
        for day in {file.operating_day for file in waiting}
        for event, file in history.feed_files.get(feed, {}).get(day, [])
        if event.number not in history.retracted_by and any(ranges_meet(file.keys, each.keys) for each in waiting)
    ]


def _select_keys(history: History, feed: Feed, draft: Ingest, pending: PendingFiles) -> str:
    """SQL for one row per key and new file, with the content that it replaces. A withdrawal's `content` is null."""
    waiting = [file for file in draft.files if file.table == feed.name]
    earlier = _earlier_files(history, feed.name, draft)
    numbered = draft.model_copy(update={"number": history.head + 1})
    key, cells = ", ".join(feed.key), ", ".join(feed.column_names)
    first, last = _days_of(feed)
    same_key = " and ".join(f"received.{name} is not distinct from sent.{name}" for name in feed.key)
    place = f"concat_ws(', ', {'min(location)' if 'location' in feed.column_names else 'null'}, min({first}))"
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
                min({first}) as first_day, max({last}) as last_day, {place} as place, {content} as content
            from received where event = {numbered.number} group by {key}, event, source_id, file, precedence
        ),
        earlier as (
            select sent.source_id as replaced_by, received.source_id as earlier_source_id, received.*
            from sent join received on {same_key} and received.precedence < sent.precedence
        ),
        replaced as (
            select {key}, replaced_by as source_id, event as earlier_event, file as earlier_file,
                any_value(earlier_source_id) as earlier_source_id, {place} as earlier_place, {content} as before
            from ({in_force(feed, "earlier", "replaced_by", with_withdrawals=True)})
            group by {key}, replaced_by, event, file
        )
        select sent.*, earlier_event, earlier_file, earlier_source_id, earlier_place, before
        from sent left join replaced as received on {same_key} and received.source_id = sent.source_id
    """


def _days_of(feed: Feed) -> tuple[str, str]:
    ending = "({} - interval 1 microsecond)::date"
    if feed.period_column:
        return ending.format(feed.period_column), ending.format(feed.period_column)
    if feed.time == "window":
        return "start_time::date", ending.format("end_time")
    return "null::date", "null::date"
