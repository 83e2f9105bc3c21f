"""Showing the state of each day."""

from settlement.derived import refresh_if_able
from settlement.runs.status import DayStatus, Overview, saved_overview, update_status
from settlement.settings import StorePath
from settlement.store import Store
from settlement.warehouse.build import is_up_to_date
from settlement.witnesses import Witnesses


def status(*, store: StorePath = None) -> list[DayStatus]:
    """Every day that has inputs or runs, and the empty days between settled ones that are up to a month apart."""
    return list(overview(store).days)


def overview(store: StorePath) -> Overview:
    opened = Store.open(store)
    saved = saved_overview(opened)
    witnesses = Witnesses(opened.root, opened.log).sha256
    is_current = (saved.head_sha256, saved.witnesses) == (opened.log.head_sha256(), witnesses)
    if is_current and is_up_to_date(opened.warehouse_path, opened.log):
        return saved
    history = refresh_if_able(opened)
    try:
        return update_status(opened, history)
    except OSError:  # The disk is full.
        return update_status(opened, history, save=False)
