"""Querying the warehouse."""

import pyarrow as pa

from settlement.pipeline.derived import refresh
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.query import run_query


def sql(query: str, *, store: StorePath = None) -> pa.Table:
    """Runs one read-only query. Amounts come back as decimals, and times in the market's zone."""
    opened = Store.open(store)
    refresh(opened)
    return run_query(opened.warehouse_path, query, opened.settings.timezone)
