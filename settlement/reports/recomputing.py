"""Computes a day's lines for a state that no run recorded. Each costs a rerun, so the answer is cached."""

from dataclasses import dataclass

import pyarrow as pa

from settlement.common.builder import FAULTS_OF_DATA, ModelError
from settlement.common.errors import UsageError
from settlement.runs.basis import Basis
from settlement.runs.day import open_day
from settlement.store.cache import Cached, Rows
from settlement.store.events import Dispute
from settlement.store.history import History
from settlement.store.store import Store

LINE_COLUMNS = "participant, location, hour_end, charge_type, amount::decimal(18, 2) as amount"


@dataclass(frozen=True)
class State:
    """The inputs are those of `basis`, and the waivers are given apart from them."""

    basis: Basis
    waivers: tuple[Dispute, ...]


def lines_of(store: Store, history: History, state: State) -> pa.Table | None:
    """Returns None if an input that some amount needs is missing in this state."""
    lines = _computed(store, history.until(state.basis.as_of), state)
    return lines if lines.num_columns and not lines["amount"].null_count else None


@Cached
def _computed(store: Store, history: History, state: State) -> Rows:
    basis = state.basis
    try:
        with open_day(history, store.operating_day(basis.day), basis.rulebook, basis.tariff, state.waivers) as builder:
            for building in [builder.start(builder.build, [name]) for name in basis.rulebook.charges]:
                building.result()
            return builder.query(f"select {LINE_COLUMNS} from charges").to_arrow_table()
    except (*FAULTS_OF_DATA, ModelError, UsageError):  # New rules may not fit old inputs or old parameters.
        return pa.table({})
