"""Showing the state of each day."""

from settlement.api.derived import refresh
from settlement.database import connect
from settlement.runs.status import DayStatus, _kept_answer, update_status
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date


def status(*, store: StorePath = None) -> list[DayStatus]:
    """Every day that has inputs or runs, in order."""
    opened = Store.open(store)
    kept = _kept_answer(opened)
    if kept.head_sha256 == opened.log.head_sha256():
        with connect() as connection:
            if is_up_to_date(connection, opened.warehouse_path, opened.log):
                return list(kept.days)
    return update_status(opened, refresh(opened))
