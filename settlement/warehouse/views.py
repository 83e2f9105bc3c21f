"""The warehouse's views. They never change with the data: they read it through the macros of `stored`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

from settlement.common.database import connect
from settlement.common.parsing import parse
from settlement.rules.assembly import built_in_views
from settlement.rules.feeds import Feed
from settlement.rules.fields import Field, fields
from settlement.rules.tables import Table
from settlement.store.feed_rows import in_force
from settlement.store.history import History


@dataclass(frozen=True)
class View:
    name: str
    about: str
    sql: str
    meanings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Field] = field(default_factory=dict)

    def comment_on(self, column: str, currency_symbol: str = "$") -> str:
        known = self.columns.get(column) or fields()[column]
        return f"{self.meanings.get(column, known.about)} ({known.unit.replace('$', currency_symbol)})"


def views(tables: Mapping[str, Table], history: History) -> tuple[View, ...]:
    """In an order in which each comes after those that it reads. A store's own table never hides one of the others."""
    written = built_in_views("warehouse", history.terms)
    of_feeds = [view for feed in history.feeds.values() for view in _feed_views(feed, is_hidden=feed.name in written)]
    taken = {*written, *(view.name for view in of_feeds)}
    determinants = [
        View(name, table.about or name, f"select * exclude (run_id) from stored.latest_{name}()", columns=table.columns)
        for name, table in tables.items()
        if table.section == "determinants" and name not in taken
    ]
    with connect() as connection:
        reads = {name: sorted(written.keys() & parse(sql, connection).tables) for name, sql in written.items()}
    own = [View(name, _header(written[name]), written[name]) for name in TopologicalSorter(reads).static_order()]
    return (*determinants, *of_feeds, *own)


def _header(sql: str) -> str:
    comment = re.match(r"(--.*\n)*", sql)
    return " ".join(comment[0].replace("--", "").split()) if comment else ""


def _feed_views(feed: Feed, *, is_hidden: bool) -> Iterator[View]:
    """Where a written view has the feed's name, the rows in force are in `ingested_<feed>`."""
    day = ("operating_day",) if feed.is_stored_by_day else ()
    columns = ", ".join((*day, *feed.column_names))
    received = f"stored.{feed.name}() join stored.sources() using (source_id)"
    meanings = {column.name: column.about for column in feed.columns}
    own = {column.name: column.field for column in feed.columns}
    yield View(
        f"ingested_{feed.name}" if is_hidden else feed.name,
        f"{feed.about} The rows in force, after corrections.",
        f"select {columns}, event, file, line, last_line from ({in_force(feed, received, *day)})",
        meanings,
        own,
    )
    yield View(
        f"{feed.name}_history",
        f"Every row of {feed.name} ever received.",
        f"select {columns}, deleted, event, file, line, precedence, retracted_by, last_line from {received}",
        meanings,
        own,
    )
