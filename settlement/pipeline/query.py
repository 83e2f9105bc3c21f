"""Querying the warehouse."""

import pyarrow as pa

from settlement.pipeline.derived import refresh
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date
from settlement.warehouse.query import run_query


def sql(query: str, *, store: StorePath = None) -> pa.Table:
    """Runs one read-only query. Amounts come back as decimals, and times in the market's zone."""
    opened = Store.open(store)
    if not is_up_to_date(opened.warehouse_path, opened.log.folder, opened.log.head_sha256()):
        refresh(opened)
    return run_query(opened.warehouse_path, query, opened.settings.timezone)
