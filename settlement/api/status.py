"""Showing the state of each day."""

from settlement.derived import refresh
from settlement.runs.status import DayStatus, Overview, saved_overview, update_status
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date


def status(*, store: StorePath = None) -> list[DayStatus]:
    """Every day that has inputs or runs, and the empty days between settled ones that are up to a month apart."""
    return list(overview(store).days)


def overview(store: StorePath) -> Overview:
    opened = Store.open(store)
    saved = saved_overview(opened)
    if saved.head_sha256 == opened.log.head_sha256() and is_up_to_date(opened.warehouse_path, opened.log):
        return saved
    return update_status(opened, refresh(opened))
