"""Which input rows of a day differ between an earlier event and now. This is what makes a day stale."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from settlement.common.builder import run_sql
from settlement.common.database import select_rows
from settlement.common.periods import Month, last_day
from settlement.store.feed_rows import Span, in_force, in_span, select_sources, select_stored
from settlement.store.history import History

_WATCH_TYPES = {"day": "DATE", "since": "BIGINT"} | dict.fromkeys(("span_start", "day_start", "day_end"), "TIMESTAMPTZ")


@dataclass(frozen=True)
class Watch:
    """The input rows (`span`) that a day read at event `since`, to be checked for later changes."""

    span: Span
    since: int

    def may_have_changed(self, history: History) -> bool:
        return any(
            max(event.number, history.retracted_by.get(event.number, 0)) > self.since
            for event, _ in self.span.files(history)
        )


def changed_feeds(history: History, watches: Iterable[Watch]) -> dict[date, list[str]]:
    """The feeds that changed for each day. Runs one query, however many days are watched."""
    suspects: dict[tuple[str, bool], list[Watch]] = {}
    for watch in watches:
        span = watch.span
        suspects.setdefault((span.feed.name, span.day.is_month), []).append(watch)
    changed: dict[date, list[str]] = {}
    selects = [
        f"select distinct {at} as place, day from ({select_changes(history, of_feed)})"
        for at, of_feed in enumerate(suspects.values())
    ]
    for at, day in run_sql(f"{' union all '.join(selects)} order by all").fetchall() if selects else ():
        name, is_month = list(suspects)[at]
        changed.setdefault(Month.of(day) if is_month else day, []).append(name)
    return changed


def select_changes(history: History, watches: Sequence[Watch]) -> str:
    """SQL for one feed's rows that are in force `before` or `after` but not both, with their day, file and line."""
    span = watches[0].span
    feed, key = span.feed, ", ".join(span.feed.key)
    files = [each for watch in watches for each in watch.span.files(history)]
    spans = [(last_day(w.span.day.date), w.since, w.span.start, w.span.day.start, w.span.day.end) for w in watches]
    found = f"select day, since, related.source_id, related.line, {', '.join(f'related.{name}' for name in feed.key)}"
    reads = f"""{found} from received as related
        join watches on last_touched > since and {in_span(feed, "day", "span_start", "day_end")}"""
    if span.relation:
        anchor_files = (file for w in watches if w.span.anchors for _, file in w.span.anchors.files(history))
        anchors = f"""select * from ({select_stored(history, span.relation.anchor, anchor_files)})
            join watches on {in_span(span.relation.anchor, "day", "day_start", "day_end")}"""
        reads += f""" union {found} from received as related
            join ({anchors}) as anchor on last_touched > since and {span.relation.on}"""
    same_key = " and ".join(f"received.{name} is not distinct from touched.{name}" for name in feed.key)
    return f"""
        with watches as ({select_rows(_WATCH_TYPES, spans)}),
        received as (
            select *, max(greatest(event, retracted_by)) over (partition by {key}) as last_touched
            from ({select_stored(history, feed, (file for _, file in files))})
            join ({select_sources(history, (event for event, _ in files))}) using (source_id)
        ),
        reads as ({reads}),
        touched as (select distinct day, since, {key} from reads),
        sides as (
            select day, side, if(side = 'before', since, {history.head}) as as_of, received.*
            from touched
            join received on {same_key}
            cross join (values ('before'), ('after')) as sides (side)
        ),
        latest as ({in_force(feed, "sides", "day", "side", as_of="as_of")})
        select day, side, {", ".join(feed.column_names)}, event, file, line, retracted_by
        from latest semi join reads using (day, source_id, line)
        qualify count(*) over (partition by day, {", ".join(feed.column_names)}) = 1
    """
