"""Querying the warehouse."""

import pyarrow as pa

from settlement.derived import refresh
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date, revised_warehouse
from settlement.warehouse.query import run_query


def sql(query: str, *, store: StorePath = None) -> pa.Table:
    """Runs one read-only query. Amounts come back as decimals, and times in the market's zone."""
    opened = Store.open(store)
    path = opened.warehouse_path
    # A login that may only read gets a warehouse of its own if the store's is behind.
    own = None if is_up_to_date(path, opened.log) else revised_warehouse(path, refresh(opened))
    return run_query(own or path.read_bytes(), query, opened.settings.timezone)
