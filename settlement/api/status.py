"""Showing the state of each day."""

from settlement.runs.status import DayStatus, day_states
from settlement.store.settings import StorePath
from settlement.warehouse.derived import open_current


def status(*, store: StorePath = None) -> list[DayStatus]:
    """Every day that has inputs or runs, and the empty days between settled ones that are up to a month apart."""
    return list(day_states.now(open_current(store)))
