"""Warns of valid input that is probably a mistake, where no gate would see it: no run may ever read such a row."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.common.errors import refusal
from settlement.readers.consistency import NO_ID
from settlement.readers.naming import own_name
from settlement.readers.values.channels import ONE_NET_FIGURE, channel_in
from settlement.rules.calendar import day_of_period, days_in_name
from settlement.rules.feeds import Feed
from settlement.store.effects import Overwrite, find_overwrites
from settlement.store.events import DataFile, Ingest, Source
from settlement.store.feed_rows import select_received, select_sources, select_stored, select_whole_feed
from settlement.store.history import History

# Distinct ids, by file name and then by column.
Names = Mapping[str, Mapping[str, pa.Array]]

_FAR_AHEAD = timedelta(31)
_FAR_APART = timedelta(180)
_LAST_DAY_ADDED = """
    select operating_day from feed_files where feed = :feed group by 1 order by min(event) desc, 1 desc limit 1
"""
_PLACES = ("location", "node", "price_node", "host_location", "provided_to", "source", "sink")


def overwrites(history: History, draft: Ingest, withdrawing: Collection[str]) -> Iterator[str]:
    """Yields warnings about suspicious replacements. Raises if a meter's channel or a sheet would replace another."""
    feeds = history.feeds
    channels = {source.feed for source in draft.sources if feeds[source.feed].is_measured and _channel(source)}
    with_ids = {source.feed for source in draft.sources if feeds[source.feed].key[0].endswith("_id")}
    sources = [*draft.sources, *(source for _, source in history.ingested_in.values())] if channels else []
    channel_of: dict[int | None, str | None] = {
        each.source_id: _channel(each) for each in sources if each.feed in channels
    }
    workbook_of = {each.source_id: each.name.rpartition("[")[0] for each in draft.sources if each.name.endswith("]")}
    for found in find_overwrites(history, draft, channels | with_ids, withdrawing):
        if set(map(channel_of.get, found.source_ids)) == {"delivered", "received"}:
            cause = f"it would replace {found.earlier_file}, though they say that they are the delivered and received"
            raise refusal(found.file, f"{cause} channels of one meter; {ONE_NET_FIGURE}", found.line)
        workbook, other = (workbook_of.get(each or 0) for each in found.source_ids)
        if workbook and workbook == other:
            cause = f"it would replace what {found.earlier_file} says of {found.key}"
            advice = "put the rows on one sheet, or give one sheet's name the effect skip under `sections`"
            raise refusal(found.file, f"{cause}; {advice}", found.line)
        if effect := _effect_of(found, feeds[found.feed]):
            yield f"{found.file}, line {found.line}{f' and {found.rows - 1:,} more' * (found.rows > 1)}: {effect}."


def require_own_ids(history: History, draft: Ingest) -> None:
    """A payment with a used id corrects that one. If it shares neither party nor amount, the bank has reused the id."""
    if not any(file.table == "payments" for file in draft.files):
        return
    files, received = {x.source_id: x.name for x in draft.sources}, select_received(history, history.feeds["payments"])
    query = f"""
        with versions as (
            select *, lag((participant, amount)) over (partition by payment_id order by precedence) as was
            from ({received})
        )
        select source_id, line, payment_id, was[1], was[2] from versions
        where event = {draft.number} and was[2] <> amount and participant is distinct from was[1] and not deleted
        order by precedence, line limit 1
    """
    for source_id, line, name, participant, amount in run_sql(query).fetchall():
        cause = f"{name} is already the id of {amount:,} of {participant}, and this row shares neither"
        advice = 'if the bank reuses its ids, map that column to "reference" in its description, so that ids are made'
        raise refusal(files[source_id], f"{cause}; {advice}", line, "payment_id")
    # Before store format 4, a word such as NONREF was kept as an id. The same row now gets another.
    query = f"""
        with received as ({received})
        select new.source_id, new.line, old.payment_id, old.event
        from (
            from received where regexp_full_match(payment_id, {literal(NO_ID.pattern)}, 'i')
            qualify row_number() over (partition by payment_id order by precedence desc) = 1 and not deleted
        ) as old
        join received as new on (new.paid_on, new.amount) = (old.paid_on, old.amount)
        where new.event = {draft.number} and new.payment_id like 'ROW-%' order by new.precedence, new.line limit 1
    """
    for source_id, line, name, event in run_sql(query).fetchall():
        cause = f"event {event} has a payment of this date and amount under the id {name}, so it may count twice"
        raise refusal(files[source_id], f"{cause}; retract that event, and send its files again with this one", line)


def misdated_as(name: str, feed: Feed, rows: pa.Table, zone: ZoneInfo) -> date | None:
    """The date in a file's name, if its rows lie wholly before or after all the dates there."""
    named = days_in_name(own_name(name))
    if not named or not len(rows) or not feed.is_stored_by_day:
        return None
    ends = list(pc.min_max(rows[feed.period_column]).as_py().values())
    # A file of one period may be named for its end, even at midnight.
    first, last = day_of_period(ends[0], zone), max(day_of_period(ends[1], zone), ends[0].astimezone(zone).date())
    return min(named) if last < min(named) or max(named) < first else None


def new_participants(history: History, draft: Ingest) -> Iterator[str]:
    """Remarks on each participant that the log did not know. A new store has no such remark."""
    registers = ("locations", "participant_details")
    feeds = {file.table for file in draft.files if "participant" in history.feeds[file.table].column_names}
    feeds.discard("payments")  # A bank gives names, and the accounts list the rows that fit nobody.
    if not feeds or not (before := history.until(draft.number - 1)).has_rows_of(*registers):
        return
    arriving = " union all ".join(
        f"select participant, source_id, line from "
        f"({select_stored(history, history.feeds[name], (file for file in draft.files if file.table == name))})"
        for name in sorted(feeds)
    )
    known = " union all by name ".join(f"({select_whole_feed(before, name)})" for name in registers)
    rows = run_sql(f"""
        with known as ({known})
        select participant, min((file, line)), (from known select min(known.participant)
            where lower(legal_name) = lower(arriving.participant))
        from ({arriving}) as arriving join ({select_sources(history, [draft])}) using (source_id)
        anti join known using (participant) where participant is not null group by participant order by all
    """).fetchall()
    for participant, (file, line), named in rows:
        advice = f"That is the name of {named}; use the id" if named else "If it is an old one renamed, keep the old id"
        yield f"{file}, line {line}: {participant!r} is a participant that the store does not know. {advice}."


def _channel(source: Source) -> str | None:
    """What the file says, else its name, else its folder. A folder called export or import names no channel."""
    folder, name = ["", *source.name.split("/")][-2:]
    return (
        source.channel or channel_in(name) or (folder.lower() if folder.lower() in ("delivered", "received") else None)
    )


def _effect_of(found: Overwrite, feed: Feed) -> str | None:
    key, whose = feed.key[0], "participant" if "participant" in feed.column_names else "location"
    if found.earlier_file is None:
        return "withdraws a key that was never ingested"
    if found.moved_from:
        return (
            f"{key} {found.key} replaces one for another {whose} or day ({found.moved_from}), from "
            f"{found.earlier_file}. Ids must be unique across days; if these are two entries, retract this and renumber"
        )
    return f"replaces what {found.earlier_file} says, which comes first by name" if found.is_within_ingest else None


def far_days(history: History, draft: Ingest, zone: ZoneInfo, first_day: date) -> Iterator[str]:
    """Warns of implausible dates. A mistyped year stores a row under a day that no run will read."""
    files = {day: file for file in draft.files for day in _days_of(file)}
    if not files:
        return
    known = set(history.days("select distinct operating_day from feed_files where operating_day is not null"))
    anchors = known or {sorted(files)[len(files) // 2]}
    days = sorted({*files, *anchors})
    runs = [[days[0]]]
    for earlier, later in pairwise(days):
        if later - earlier > _FAR_APART:
            runs.append([])
        runs[-1].append(later)
    apart = {day for run in runs if anchors.isdisjoint(run) for day in run}
    today, said = datetime.now(zone).date(), set()
    for day in sorted(files.keys() - known):
        if day > today + _FAR_AHEAD:
            why = f"is over {_FAR_AHEAD.days} days ahead"
        elif day < first_day:
            why = f"is before the market opened, on {first_day}"
        elif day in apart:
            why = f"is over {_FAR_APART.days} days from the {'days of the store' if known else 'other days'}"
        else:
            continue
        if (why, files[day].table) not in said:
            said.add((why, files[day].table))
            yield f"{_place_of(files[day], day, draft, zone)}: {day} {why}; check the date."


def _days_of(file: DataFile) -> tuple[date, ...]:
    return (file.operating_day,) if file.operating_day else file.starts_on or ()


def _place_of(file: DataFile, day: date, draft: Ingest, zone: ZoneInfo) -> str:
    rows = pyarrow.parquet.ParquetFile(file.path).read()
    if dated := [name for name in ("first_day", "operating_day") if name in rows.column_names]:
        rows = rows.filter(pc.equal(rows[dated[0]], day))
    elif not file.operating_day:
        column = next(name for name in rows.column_names if name in ("start_time", "hour_end", "interval_end"))
        gaps = [abs(at.astimezone(zone).date() - day) if at else timedelta.max for at in rows[column].to_pylist()]
        rows = rows.slice(gaps.index(min(gaps)))
    [first] = rows.slice(0, 1).to_pylist()
    return f"{next(each.name for each in draft.sources if each.source_id == first['source_id'])}, line {first['line']}"


def mistyped_ids(history: History, names: Names) -> Iterator[str]:
    """Warns of ids that are probably mistyped. A correction for Elm or for NORHT would change nothing."""
    arriving: dict[tuple[str, str], str] = {}
    for file, columns in names.items():
        for column, values in columns.items():
            kind = _kind_of(column)
            for name in values.to_pylist():
                arriving.setdefault((kind, name), file)
    kinds = {kind for kind, _ in arriving}
    known = _stored_names(history, ["locations"], kinds, is_whole=True)
    if not arriving.keys() <= known.keys():
        known = _stored_names(history, history.feeds, kinds, is_whole=False) | known
    yield from _look_alikes(arriving, known)
    if known:
        yield from _unknown_nodes(names, {name for _, name in known})


def _unknown_nodes(names: Names, known: set[str]) -> Iterator[str]:
    """An unknown location blocks its day, but a price file may list nodes that nothing uses."""
    known = known.union(*(each["price_node"].to_pylist() for each in names.values() if "price_node" in each))
    for file, columns in names.items():
        nodes = columns["node"].to_pylist() if columns.keys() == {"node"} else []
        if nodes and known.isdisjoint(nodes):
            yield f"{file}: none of its nodes, such as {nodes[0]!r}, is known to the store, so it may price nothing."


def _look_alikes(arriving: dict[tuple[str, str], str], known: Collection[tuple[str, str]]) -> Iterator[str]:
    first = {(kind, name.casefold()): name for kind, name in (*reversed(arriving), *known)}
    alike: dict[str, list[tuple[str, str]]] = {}
    for (kind, name), file in arriving.items():
        other = first[kind, name.casefold()]
        # The reader already warns of look-alikes within one file.
        if other != name and (kind, name) not in known and arriving.get((kind, other)) != file:
            alike.setdefault(file, []).append((name, other))
    for file, [(name, other), *more] in alike.items():
        also = f", as do {len(more):,} more" if more else ""
        yield f"{file}: {name!r} differs from {other!r} only in letter case{also}. They count as different ids."


def _kind_of(column: str) -> str:
    return _PLACES[0] if column in _PLACES else column


def _stored_names(
    history: History, feeds: Collection[str], kinds: Collection[str], *, is_whole: bool
) -> dict[tuple[str, str], None]:
    """The ids in each feed's most recently added day: from all its files if `is_whole`, else its first and last."""
    found: dict[tuple[str, str], None] = {}
    for feed in (history.feeds[name] for name in feeds):
        columns = [each.name for each in feed.columns if _kind_of(each.name) in kinds]
        days = (
            [day and date.fromisoformat(day) for day in history.values(_LAST_DAY_ADDED, feed=feed.name)]
            if columns
            else []
        )
        files = [x for day in days for x in history.files_of(feed.name, day) if x[0].number not in history.retracted_by]
        for _, file in files if is_whole else files[:1] + files[1:][-1:]:
            path = history.intact_path_of(file)
            stored = pyarrow.parquet.ParquetFile(path, read_dictionary=columns[:1]).read(columns)
            for column in stored.column_names:
                names = pc.unique(stored[column]).drop_null().to_pylist()
                found |= dict.fromkeys((_kind_of(column), each) for each in names)
    return found
