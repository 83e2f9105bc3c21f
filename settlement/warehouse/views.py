"""The warehouse's views. They never change with the data: they read it through the macros of `stored`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter

from settlement.engine.models import Model, models_in
from settlement.log.feed_rows import is_latest
from settlement.log.tables import tables
from settlement.resources import SQL
from settlement.schema.declaration import Feed
from settlement.schema.fields import fields
from settlement.schema.registry import FEEDS


@dataclass(frozen=True)
class View:
    name: str
    about: str
    sql: str
    meanings: Mapping[str, str] = field(default_factory=dict)

    def comment_on(self, column: str) -> str:
        return f"{self.meanings.get(column, fields()[column].about)} ({fields()[column].unit})"


@cache
def views() -> tuple[View, ...]:
    written = models_in(SQL / "warehouse")
    determinants = [
        View(table.name, table.about, f"select * exclude (run_id) from stored.latest_{table.name}()")
        for table in tables().values()
        if table.section == "determinants"
    ]
    of_feeds = [view for feed in FEEDS.values() for view in _feed_views(feed) if view.name not in written]
    order = TopologicalSorter({name: sorted(written.keys() & model.reads) for name, model in written.items()})
    own = [View(name, written[name].header, written[name].sql) for name in order.static_order()]
    return (*determinants, *of_feeds, *own)


def summary_models() -> dict[str, Model]:
    """The views that only summarise a run's tables, which reports of any one version use too."""
    return {name: model for name, model in models_in(SQL / "warehouse").items() if "stored." not in model.sql}


def _feed_views(feed: Feed) -> Iterator[View]:
    day = ("operating_day",) if feed.is_stored_by_day else ()
    columns = ", ".join((*day, *feed.column_names))
    received = f"stored.{feed.name}() join stored.sources() using (source_id)"
    meanings = {column.name: column.about for column in feed.columns}
    yield View(
        feed.name,
        f"{feed.about} The rows in force, after corrections.",
        f"select {columns}, event, file, line from {received} "
        f"where retracted_by is null qualify {is_latest(feed, *day)} and not deleted",
        meanings,
    )
    yield View(
        f"{feed.name}_history",
        f"Every row of {feed.name} ever received.",
        f"select {columns}, deleted, event, file, line, precedence, retracted_by from {received}",
        meanings,
    )
