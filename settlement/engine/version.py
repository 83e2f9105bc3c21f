"""A published version, opened for reading: the tables that it kept, and the rows that it read. It runs no rule."""

from collections.abc import Mapping

from settlement.engine.day import given_models
from settlement.engine.models import Builder, Model
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.schema.registry import FEEDS
from settlement.tariff.calendar import OperatingDay
from settlement.tariff.parameters import recorded_tariff


def open_version(
    history: History, run: Run, day: OperatingDay, models: Mapping[str, Model], *, only: str = "true"
) -> Builder:
    """`only` is a condition on `registered_locations`. No row of any other location can be read.

    `earlier_charges` are the lines of the version before, under the same condition.
    """
    kept = {name: table for name, table in tables().items() if table.section != "invoicing"}
    given = given_models(history.until(run.as_of), day, recorded_tariff(day.date, run.parameters))
    queries = {name: model.sql for name, model in given.items()}
    queries |= {name: table.select_kept(history, [run]) for name, table in kept.items()}
    columns = {name: FEEDS[name].column_names for name in given.keys() & FEEDS.keys()}
    for name, names in (columns | {name: list(table.columns) for name, table in kept.items()}).items():
        if name == "registered_locations":
            queries[name] = f"select * from ({queries[name]}) where {only}"
        elif "location" in names:
            queries[name] = f"select * from ({queries[name]}) semi join registered_locations using (location)"
    earlier = kept["charges"].select_kept(history, [history.version_before(run)])
    queries["earlier_charges"] = f"select * from ({earlier}) where {only}"
    # Most rows of a feed without locations are of no interest, so it is read only through its joins.
    own = {
        name: Model(name, sql, "view" if name in FEEDS and "location" not in columns.get(name, ()) else "table")
        for name, sql in queries.items()
    }
    return Builder({**models, **own}, day.zone.key)
