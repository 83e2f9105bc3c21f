"""Computes a day's lines for a state that no run recorded. Each costs a rerun, so the answer is cached."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from settlement.billing.causes import Basis
from settlement.engine.day import open_day
from settlement.engine.models import ModelError
from settlement.errors import UsageError
from settlement.log import disk
from settlement.log.events import Dispute
from settlement.log.history import History
from settlement.store import Store

LINE_COLUMNS = "participant, location, hour_end, charge_type, amount::decimal(18, 2) as amount"


@dataclass(frozen=True)
class State:
    """The inputs are those of `basis`, and the waivers are given apart from them."""

    basis: Basis
    waivers: tuple[Dispute, ...]


def lines_of(store: Store, history: History, state: State) -> pa.Table | None:
    """Returns None if an input that some amount needs is missing in this state."""
    history = history.until(state.basis.as_of)
    facts = (
        *(state.basis.day, state.basis.rulebook.sha256, sorted(state.basis.parameters.items()), history.head_sha256),
        sorted(number for number in history.set_aside if number <= history.head),
        sorted((each.location, each.start_time.timestamp(), each.end_time.timestamp()) for each in state.waivers),
    )
    folders = [path / _sha256(repr(facts).encode()) for path in store.cache_paths]
    lines = _cached(folders)
    if lines is None:
        lines = _computed(store, history, state)
        _cache(folders[0], lines)
    return lines if lines.num_columns and not lines["amount"].null_count else None


def _computed(store: Store, history: History, state: State) -> pa.Table:
    basis = state.basis
    try:
        with open_day(history, store.operating_day(basis.day), basis.rulebook, basis.tariff, state.waivers) as builder:
            for building in [builder.start(builder.build, [name]) for name in basis.rulebook.charges]:
                building.result()
            return builder.query(f"select {LINE_COLUMNS} from charges").to_arrow_table()
    except (duckdb.DataError, ModelError, UsageError):  # New rules may not fit old inputs or old parameters.
        return pa.table({})


def _cached(folders: list[Path]) -> pa.Table | None:
    """A file is named by its own hash, so a damaged one is passed over."""
    for path in (path for folder in folders for path in folder.glob("*.parquet")):
        with suppress(OSError):
            if _sha256(content := path.read_bytes()) == path.stem:
                return pq.ParquetFile(pa.BufferReader(content)).read()
    return None


def _cache(folder: Path, lines: pa.Table) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(lines, sink, compression="zstd")
    content = sink.getvalue().to_pybytes()
    with suppress(OSError):  # The cache only saves time, and some logins may only read.
        disk.replace_file(folder / f"{_sha256(content)}.parquet", content)


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
