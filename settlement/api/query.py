"""Querying the warehouse."""

import pyarrow as pa

from settlement.api.derived import refresh
from settlement.database import connect, literal
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date
from settlement.warehouse.query import run_query


def sql(query: str, *, store: StorePath = None) -> pa.Table:
    """Runs one read-only query. Amounts come back as decimals, and times in the market's zone."""
    opened = Store.open(store)
    with connect(opened.settings.timezone) as connection:
        if not is_up_to_date(connection, opened.warehouse_path, opened.log):
            refresh(opened)
            path = literal(opened.warehouse_path)
            connection.execute(f"detach database if exists warehouse; attach {path} as warehouse (read_only)")
        return run_query(connection, query)
