"""How each file changed the rows that came before it: for an ingest's report, and as evidence in validation."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.rules.feeds import ESTIMATED, Feed
from settlement.store.events import DataFile, Ingest, Source
from settlement.store.feed_rows import files_with_keys, select_sources, select_stored
from settlement.store.history import History
from settlement.store.stored import columns_of


@dataclass(frozen=True)
class Effect:
    """How many of a file's rows are new, changed, unchanged or withdrawn. A curve's points are classed together.

    `returned` of the changed ones get back a value that a correction had replaced, the first on `returned_line`.
    """

    first_day: date | None = None
    last_day: date | None = None
    new: int = 0
    changed: int = 0
    unchanged: int = 0
    withdrawn: int = 0
    returned: int = 0
    returned_line: int | None = None


def effects_of(history: History, ingest: Ingest, *, with_days: bool) -> dict[int, Effect]:
    """By source id. `ingest` is the last event. Unless `with_days`, rows that can replace none are only counted."""
    effects = {source.source_id: Effect(new=source.rows) for source in ingest.sources}
    for name in {file.table for file in ingest.files}:
        if with_days or _earlier_files(history, name, ingest):
            rows = run_sql(
                f"""
                select source_id, min(first_day), max(last_day),
                    sum(if(content is not null and before is null, size, 0)),
                    sum(if(content <> before, size, 0)),
                    sum(if(content is not distinct from before, size, 0)),
                    sum(if(content is null and before is not null, size, 0)),
                    sum(if(is_returned, size, 0)), min(line) filter (is_returned)
                from ({_select_own_revisions(history, name, ingest, with_log=True)}) group by source_id
            """,
                ingest.timezone,
            ).fetchall()
            effects |= {source_id: Effect(*counts) for source_id, *counts in rows}
    return effects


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
    history: History, ingest: Ingest, in_log: Collection[str], withdrawing: Collection[str]
) -> list[Overwrite]:
    """Finds overwrites among the last ingest's own files and, for feeds `in_log` or `withdrawing`, in the log too."""
    in_log = {*withdrawing, *(name for name in in_log if _earlier_files(history, name, ingest))}
    sources: Counter[tuple[str, date | None]] = Counter()
    for file in ingest.files:
        sources[file.table, file.operating_day] += file.sources
    found = []
    for name in sorted({feed for (feed, _), count in sources.items() if count > 1 or feed in in_log}):
        feed = history.feeds[name]
        is_moved = (
            "content is not null and before is not null and place <> earlier_place" if len(feed.key) == 1 else "false"
        )
        rows = run_sql(
            f"""
            select file, earlier_file, [source_id, earlier_source_id], earlier_event = event, count(*), min(line),
                arg_min({feed.key[0]}::text, line), arg_min(earlier_place, line) filter (where {is_moved})
            from ({_select_own_revisions(history, name, ingest, with_log=name in in_log)})
            where if(earlier_event is null, content is null, content is distinct from before)
            group by file, earlier_file, source_id, earlier_source_id, earlier_event, event, {is_moved} order by all
        """,
            ingest.timezone,
        ).fetchall()
        found += [Overwrite(name, *row) for row in rows]
    return found


@dataclass(frozen=True)
class Replaced:
    """A file with rows that are no longer in force. The first is on `line`, and `file` of `event` replaced it."""

    source_id: int
    line: int
    file: str
    event: int


def find_replaced(history: History, sent: Collection[tuple[Ingest, Source]]) -> list[Replaced]:
    """Finds where the rows in force are not those that these files give, when they are applied together."""
    found = []
    for name in sorted({source.feed for _, source in sent}):
        feed, own = history.feeds[name], [(event, source) for event, source in sent if source.feed == name]
        files = {
            file.path: (event, file)
            for ingest in {event.number: event for event, _ in own}.values()
            for event, file in (*((ingest, each) for each in ingest.files), *_earlier_files(history, name, ingest))
            if file.table == name
        }
        if sum(file.sources for _, file in files.values()) == len({file.operating_day for _, file in files.values()}):
            continue  # Each day has one source, so no row replaces another.
        rows = run_sql(f"""
            with keys as (
                select arg_max(revision, precedence) as latest, arg_max(revision, precedence) filter (
                    source_id in ({", ".join(str(source.source_id) for _, source in own)})
                ) as sent
                from ({select_revisions(history, feed, files.values(), only_repeated=True)}) as revision
                group by {", ".join(feed.key)}
            )
            select sent.source_id, min(sent.line), arg_min(latest.file, sent.line), arg_min(latest.event, sent.line)
            from keys where sent.source_id is not null and sent.content is distinct from latest.content
            group by all order by all
        """).fetchall()
        found += [Replaced(*row) for row in rows]
    return found


def differs_from_stored(history: History, event: Ingest, source: Source, rows: pa.Table) -> bool:
    """Whether a file now parses to different rows than when it was ingested, in the columns stored then."""
    feed = history.feeds[source.feed]
    files = [file for file in event.files if file.table == feed.name]
    columns = ", ".join(
        name
        for name in (*feed.column_names, "deleted")
        if all(name in columns_of(each.table, each.columns) for each in files)
    )
    stored = f"select {columns} from ({select_stored(history, feed, files)}) where source_id = {source.source_id}"
    unstored = f"select {columns} from now_read except {stored} limit 1"
    return rows.num_rows != source.rows or bool(run_sql(unstored, now_read=rows).fetchall())


def _earlier_files(history: History, feed: str, ingest: Ingest) -> list[tuple[Ingest, DataFile]]:
    """The files in the log that may share a key with the ingest's."""
    own = [file for file in ingest.files if file.table == feed]
    return [
        (event, file)
        for event, file in files_with_keys(history, feed, own)
        if event.number not in (ingest.number, *history.retracted_by)
    ]


def _select_own_revisions(history: History, feed: str, ingest: Ingest, *, with_log: bool) -> str:
    files = [(ingest, file) for file in ingest.files if file.table == feed]
    files += _earlier_files(history, feed, ingest) if with_log else []
    return f"from ({select_revisions(history, history.feeds[feed], files)}) where event = {ingest.number}"


def select_revisions(
    history: History, feed: Feed, files: Iterable[tuple[Ingest, DataFile]], *, only_repeated: bool = False
) -> str:
    """SQL for one row per key and input file, with its `content` and that `before` it. A withdrawal's is null.

    It `is_returned` if it changes the content back to an earlier one. An estimate is no correction to undo.
    """
    files, key = list(files), ", ".join(feed.key)
    first, last = _days_of(feed)
    whose = next((name for name in ("location", "participant") if name in feed.column_names), "null")
    place = f"concat_ws(', ', min({whose}), min({first}))"
    is_number = any(each.name == feed.value_column for each in feed.numbers)
    value = f"sum({feed.value_column}) filter (not deleted)" if is_number else "null::decimal(14, 3)"
    return f"""
        with received as (
            select * from ({select_stored(history, feed, (file for _, file in files))})
            join ({select_sources(history, (event for event, _ in files))}) using (source_id)
            {f"qualify count(*) over (partition by {key}) > 1" * only_repeated}
        ),
        sent as (
            select {key}, event, source_id, file, precedence, min(line) as line, count(*) as size,
                min({first}) as first_day, max({last}) as last_day, {place} as place, {value} as value,
                min({feed.subject_column or literal(feed.name)}) as row_subject,
                bool_or({ESTIMATED if ESTIMATED in feed.column_names else "false"}) as is_estimate,
                if(bool_or(deleted), null, sum(hash({", ".join(feed.column_names)}))) as content
            from received group by {key}, event, source_id, file, precedence
        )
        select *,
            lag(content) over versions as before, lag(value) over versions as earlier_value,
            lag(event) over versions as earlier_event, lag(file) over versions as earlier_file,
            lag(source_id) over versions as earlier_source_id, lag(place) over versions as earlier_place,
            lag(is_estimate) over versions as replaces_estimate,
            content is distinct from before and content is not null and not is_estimate and not replaces_estimate
                and precedence > min(precedence) over (partition by {key}, content) as is_returned
        from sent window versions as (partition by {key} order by precedence)
    """


def _days_of(feed: Feed) -> tuple[str, str]:
    ending = "({} - interval 1 microsecond)::date"
    if feed.period_column:
        return ending.format(feed.period_column), ending.format(feed.period_column)
    if feed.time == "window":
        return "start_time::date", ending.format("end_time")
    if feed.time == "term":
        return "first_day", "last_day"
    dates = [each.name for each in feed.columns if each.field.sql_type == "DATE" and feed.time in ("none", "mixed")]
    return (dates[0], dates[0]) if dates else ("null::date", "null::date")
