"""Proving that a store is as it was written, and that its results follow from its inputs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb

from settlement.derived import documents_of, refresh, write_folder
from settlement.engine.day import open_day
from settlement.engine.markets import market_of
from settlement.log.audit import audit_log
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.reports.diff import select_compared_lines
from settlement.settings import StorePath
from settlement.store import ORPHANED, Store
from settlement.tariff.parameters import recorded_tariff


@dataclass(frozen=True)
class Fault:
    path: Path
    problem: str


@dataclass(frozen=True)
class Replay:
    """`same_sql` is False if the version was made by other SQL than today's."""

    operating_day: date
    version: int | None
    same_sql: bool
    difference: str | None


@dataclass(frozen=True)
class Verification:
    """`unlisted` are files of no event: an interrupted or overtaken command left them, and nothing reads them."""

    events: int
    files: int
    head_sha256: str | None
    faults: tuple[Fault, ...]
    replays: tuple[Replay, ...] = ()
    unlisted: tuple[Path, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.faults


def verify(*, replay: bool = False, store: StorePath = None) -> Verification:
    """Checks the hash chain, every kept file and every document. `replay` also recomputes each published version."""
    opened = Store.open(store)
    audit = audit_log(opened.log)
    if audit.faults:
        return Verification(
            audit.events,
            audit.files,
            None,
            tuple(Fault(path, f"{fault}; restore it from a backup") for path, fault in audit.faults),
        )
    history = refresh(opened).until(audit.events)
    faults = [*(Fault(folder, ORPHANED) for folder in opened.orphaned_folders()), *_altered_documents(opened, history)]
    replays = []
    for run in history.of_kind(Run) if replay else ():
        if run.outcome == "published":
            replays.append(replayed := _replay(opened, history, run))
            if replayed.difference:
                sql = "the same SQL" if replayed.same_sql else "today's SQL, which is not what made it"
                problem = (
                    f"{run.operating_day} version {run.version} replays differently with {sql}: {replayed.difference}"
                )
                faults.append(Fault(opened.log.record_path(run.number), problem))
    return Verification(
        audit.events, audit.files, history.head_sha256, tuple(faults), tuple(replays), tuple(audit.unlisted)
    )


def rebuild(*, store: StorePath = None) -> int:
    """Recreates every statement and invoice and the warehouse, recomputing nothing. Returns the last event."""
    opened = Store.open(store)
    opened.status_path.unlink(missing_ok=True)
    return refresh(opened, afresh=True).head


def _altered_documents(store: Store, history: History) -> Iterator[Fault]:
    """A document that is only missing is derived like any other, and is written again."""
    for event in history.with_documents:
        folder, documents = store.root / event.folder, documents_of(store, history, event)
        for name, content in documents.items():
            if not (folder / name).exists():
                write_folder(store, folder, {name: content})
            elif (folder / name).read_bytes() != content:
                yield Fault(folder / name, "differs from what the log gives; `settle rebuild` restores it")


def _replay(store: Store, history: History, run: Run) -> Replay:
    day, tariff = run.operating_day, recorded_tariff(run.operating_day, run.parameters)
    stored = tables()["charges"].select_kept(history, [run])
    difference = None
    with open_day(history.until(run.as_of), store.operating_day(day), tariff) as builder:
        try:
            changed = builder.query(select_compared_lines(day, stored, "select * from charges", changed_only=True))
            if (lines := changed.to_arrow_table()).num_rows:
                first = "{location} {charge_type} at {hour_end} was {earlier_amount} and is {amount}"
                difference = f"{lines.num_rows} lines differ; {first.format(**lines.slice(0, 1).to_pylist()[0])}"
        except duckdb.DataError as error:
            difference = str(error).splitlines()[0]
    return Replay(day, run.version, run.sql_sha256 == market_of(tariff).sql_sha256, difference)
