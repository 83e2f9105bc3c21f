"""Querying and exporting the warehouse."""

from datetime import date
from pathlib import Path

import pyarrow as pa

from settlement.common.errors import UsageError
from settlement.common.resources import VERSION
from settlement.store.arguments import Day, FilePath, as_date, require_in_order
from settlement.store.names import require_participant
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.build import is_up_to_date, revised_warehouse
from settlement.warehouse.derived import refresh_if_able
from settlement.warehouse.export import write_export
from settlement.warehouse.fetching import fetch_for
from settlement.warehouse.query import run_query
from settlement.warehouse.selection import Selection


def sql(query: str, *, store: StorePath = None) -> pa.Table:
    """Runs one read-only query. Amounts come back as decimals, and times in the market's zone."""
    opened = Store.open(store)
    if opened.bucket:
        fetch_for(opened.history(), query)
    try:
        return run_query(lambda: _warehouse(opened), opened.history, query, opened.settings.timezone)
    except UsageError as error:
        if str(opened.log.folder) in str(error):  # The query is not at fault if a file that it read is damaged.
            history = opened.history()
            for file in (each for event in history.events for each in event.kept_files if each.path in str(error)):
                history.intact_path_of(file)
        raise


def export(
    out: FilePath,
    *,
    from_day: Day | None = None,
    to_day: Day | None = None,
    participant: str | None = None,
    store: StorePath = None,
) -> dict[str, int]:
    """Writes the warehouse as real tables: to a `.duckdb` file, or else to a folder of Parquet files.

    A `participant`'s export holds nothing of any other. Returns the number of rows in each table.
    """
    opened, target = Store.open(store), Path(out).expanduser().resolve()
    if target.suffix.lower() in (".csv", ".db", ".parquet", ".xlsx"):
        raise UsageError(f"An export is a .duckdb file or a folder of Parquet files, so {out} cannot be one.")
    if target.is_relative_to(opened.log.folder) or target in (opened.warehouse_path, opened.root):
        raise UsageError(f"{out} is part of the store. Name a place outside it.")
    first, last = (as_date(day) if day else None for day in (from_day, to_day))
    require_in_order(first or date.min, last or date.max)
    history = refresh_if_able(opened)
    days = [day for day in history.runs if (first or day) <= day <= (last or day)]
    versions = [run for day in days for run in history.versions(day)]
    if not versions and (first or last):
        raise UsageError("No day of that range is published. `settle status` lists the days.")
    if participant is not None:
        require_participant(history, versions, participant)
    facts = {"first_day": first, "last_day": last, "participant": participant, "timezone": opened.settings.timezone}
    facts |= {"last_event": str(history.head), "release": VERSION}
    if opened.bucket:
        fetch_for(history, None)
    return write_export(
        _warehouse(opened), opened.settings.timezone, Selection(first, last, participant), facts, target
    )


def _warehouse(store: Store) -> bytes:
    """A login that may only read gets a warehouse of its own if the store's is behind."""
    path = store.warehouse_path
    own = None if is_up_to_date(path, store.log) else revised_warehouse(path, refresh_if_able(store))
    return own or path.read_bytes()
