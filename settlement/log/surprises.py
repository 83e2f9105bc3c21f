"""Effects of an ingest that are within the rules, but that its sender may not have meant."""

from collections import defaultdict
from collections.abc import Collection

from settlement.database import connect
from settlement.feeds.registry import FEEDS
from settlement.log.events import Ingest
from settlement.log.feed_rows import select_sources, select_stored
from settlement.log.history import History


def find_surprises(history: History, event: Ingest, feeds_with_withdrawals: Collection[str]) -> list[str]:
    """Files of the ingest that override one another, and withdrawals of keys that were never there."""
    sources_by_day: dict[tuple[str, object], int] = defaultdict(int)
    for file in event.files:
        sources_by_day[file.table, file.operating_day] += file.sources
    crowded = {feed for (feed, _), sources in sources_by_day.items() if sources > 1}
    surprises: list[str] = []
    for name in sorted(crowded | set(feeds_with_withdrawals)):
        days = {file.operating_day for file in event.files if file.table == name}
        kept = [
            (ingest, file)
            for day in days
            for ingest, file in history.feed_files[name][day]
            if ingest.number == event.number
            or (name in feeds_with_withdrawals and ingest.number not in history.retracted_by)
        ]
        key, cells = ", ".join(FEEDS[name].key), ", ".join(FEEDS[name].column_names)
        with connect() as connection:
            found = connection.sql(f"""
                with keys as (
                    select event, file, min(line) as line, bool_or(deleted) as withdraws,
                        lag(event) over earlier as earlier_event, lag(file) over earlier as earlier_file,
                        list_sort(list(row(deleted, {cells}))) as content, lag(content) over earlier as before
                    from ({select_stored(history, FEEDS[name], (file for _, file in kept))})
                    join ({select_sources(history, (ingest for ingest, _ in kept))}) using (source_id)
                    group by {key}, event, file, precedence
                    window earlier as (partition by {key} order by precedence)
                )
                select file, earlier_file, count(*), min(line) from keys
                where event = {event.number}
                    and ((earlier_event = event and content is distinct from before) or (withdraws and before is null))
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
    return surprises
