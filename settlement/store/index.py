"""The index of the log's records: tables that answer questions about ten years without decoding ten years.

It is derived, and lives in memory. Now and then it is saved whole, so that a command reads only the records after that.
"""

import json
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from settlement.common.resources import VERSION
from settlement.rules.calendar import days_between
from settlement.store import records
from settlement.store.events import (
    Claim,
    DataFile,
    Document,
    Event,
    GatedEvent,
    Ingest,
    Invoicing,
    PaymentRun,
    Review,
    Run,
)

# A command reads at most this many records by themselves.
EVENTS_APART = 50

_SCHEMA = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
# Another release may word its summaries differently, so each makes its own index.
_HEADER = f"settlement index {VERSION} {zlib.crc32(_SCHEMA.encode()):08x}\n".encode()
_CHECKSUM_BYTES = 4


class Index:
    """It holds events 1 to `head`. Threads may share it."""

    def __init__(self, database: bytes | memoryview | None = None) -> None:
        self._database = sqlite3.connect(":memory:", check_same_thread=False)
        self._lock = threading.RLock()
        self._decoded: dict[int, Event] = {}
        if database:
            self._database.deserialize(database)
        else:
            self._database.executescript(_SCHEMA)
        self.head: int = self.rows("select coalesce(max(event), 0) from events")[0][0]

    def __del__(self) -> None:
        self._database.close()

    @classmethod
    def restored(cls, saved: bytes) -> "Index":
        """An empty one if another release saved it. Raises ValueError if it is damaged."""
        content, checksum = memoryview(saved)[:-_CHECKSUM_BYTES], saved[-_CHECKSUM_BYTES:]
        if not content or zlib.crc32(content).to_bytes(_CHECKSUM_BYTES) != checksum:
            raise ValueError("does not match its checksum")
        return cls(content[len(_HEADER) :]) if saved.startswith(_HEADER) else cls()

    def saved(self) -> bytes:
        with self._lock:
            content = _HEADER + self._database.serialize()
        return content + zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)

    def rows(self, query: str, values: Mapping[str, object] | None = None) -> list[Any]:
        with self._lock:
            return self._database.execute(
                query, {name: _plain(each) for name, each in (values or {}).items()}
            ).fetchall()

    def event(self, number: int) -> Event:
        if number not in self._decoded:
            [(record,)] = self.rows("select record from records where event = :number", {"number": number})
            self._decoded[number] = records.decode(zlib.decompress(record))[0]
        return self._decoded[number]

    def sha256_at(self, number: int) -> str | None:
        found = self.rows("select sha256 from events where event = :number", {"number": number})
        return found[0][0] if found else None

    def copy_until(self, head: int) -> "Index":
        copy = Index()
        with self._lock:
            self._database.backup(copy._database)
            copy._decoded = {number: event for number, event in self._decoded.copy().items() if number <= head}
            copy.head, is_longer = min(head, self.head), self.head > head
        with copy._database:
            for table in TABLES_OF_EVENTS if is_longer else ():
                copy._database.execute(f"delete from {table} where event > {head}")
        return copy

    def is_like(self, other: "Index") -> bool:
        """Whether both say the same of the events that both have."""
        head = min(self.head, other.head)
        queries = [f"select * from {table} where event <= {head}" for table in TABLES_OF_EVENTS if table != "records"]
        queries += [
            f"select * from layouts where layout in (select layout from files where event <= {head})",
            f"select parameters from runs join parameter_sets using (parameter_set) where event <= {head}",
        ]
        return all(self.rows(query) == other.rows(query) for query in queries) and all(
            self.event(number) == other.event(number) for number in range(1, head + 1)
        )

    def add(self, event: Event, sha256: str, record: bytes = b"") -> None:
        """Adds the next event, unless another thread has. One that is only being tried has no record."""
        with self._lock, self._database:
            if event.number <= self.head:
                return
            self._insert("records", event, [(zlib.compress(record, 1),)])
            self._insert("events", event, [_summary_of(event, sha256)])
            documents = (each for each in event.kept_files if isinstance(each, Document))
            self._insert("documents", event, [(each.path.rpartition("/")[2],) for each in documents])
            if isinstance(event, Ingest | GatedEvent):
                self._insert("files", event, [self._file_row(*each) for each in enumerate(event.files)])
            if isinstance(event, Ingest):
                self._add_ingest(event)
            elif isinstance(event, Run):
                self._add_run(event)
            elif isinstance(event, Invoicing):
                self._add_batch(event)
            self._decoded[event.number], self.head = event, event.number

    def _add_ingest(self, ingest: Ingest) -> None:
        sources = (
            (at, x.source_id, x.feed, x.name, x.sha256, x.part_sha256 or x.sha256, x.path_in_store, x.rows)
            for at, x in enumerate(ingest.sources)
        )
        self._insert("sources", ingest, sources)
        for position, file in enumerate(ingest.files):
            ranges = (*(file.days or (None, None)), *(file.keys or (None, None)))
            self._insert("feed_files", ingest, [(position, file.table, file.operating_day, *ranges)])
            self._insert("feed_days", ingest, [(position, file.table, day) for day in _days_in(file)])

    def _add_run(self, run: Run) -> None:
        parameter_set = self._id_in("parameter_sets", parameters=json.dumps(run.parameters))
        state = (run.operating_day, run.outcome, run.version, run.stage, run.as_of)
        rules = (parameter_set, run.sql_sha256, run.rules and run.rules.built_in_sha256, run.package_version)
        checks = (run.failed_checks, run.accepted_checks)
        self._insert("runs", run, [(*state, *rules, *checks, run.reason, run.parameters["rulebook"])])

    def _add_batch(self, batch: Invoicing) -> None:
        self._insert("billed_runs", batch, [(number,) for number in batch.billed_runs])
        for each in batch.invoices:
            dates, paths = (batch.invoice_date, each.due_date or batch.due_date), tuple(map(str, batch.paths_of(each)))
            row = (each.invoice_number, each.participant, *dates, str(each.total), paths, each.cancels)
            self._insert("invoices", batch, [row])

    def _file_row(self, position: int, file: DataFile) -> tuple[object, ...]:
        def listed(each: DataFile) -> tuple[int, str]:
            return self._id_in("layouts", name=each.table, columns=each.columns or ""), each.path

        layout, path = listed(file)
        return position, layout, file.operating_day, path, *(listed(file.patches) if file.patches else (None, None))

    def _id_in(self, table: str, **values: str) -> int:
        """The id of the row with these values, which is added if there is none."""
        query = f"select rowid from {table} where {' and '.join(f'{name} = :{name}' for name in values)}"
        if found := self._database.execute(query, values).fetchone():
            return int(found[0])
        insert = f"insert into {table} ({', '.join(values)}) values ({', '.join('?' * len(values))})"
        return self._database.execute(insert, tuple(values.values())).lastrowid or 0

    def _insert(self, table: str, event: Event, rows: Iterable[Sequence[object]]) -> None:
        if plain := [(event.number, *map(_plain, row)) for row in rows]:
            self._database.executemany(f"insert into {table} values ({', '.join('?' * len(plain[0]))})", plain)


TABLES_OF_EVENTS = (
    *("records", "events", "runs", "sources", "files", "feed_files", "feed_days"),
    *("invoices", "billed_runs", "documents"),
)


def _summary_of(event: Event, sha256: str) -> tuple[object, ...]:
    return (
        *(event.kind, sha256, event.recorded_at, event.recorded_by, event.job, event.summary),
        event.run_id if isinstance(event, GatedEvent) else None,
        _folder_of(event),
        isinstance(event, Ingest) and event.declared is not None,
        event.operating_day if isinstance(event, Review) and event.outcome == "dismissed" else None,
        event.cancels if isinstance(event, Invoicing) else None,
    )


def _folder_of(event: Event) -> str | None:
    match event:
        case Claim() | PaymentRun() | Run(outcome="published") | Invoicing(invoices=(_, *_)):
            return event.folder.as_posix()
    return None


def _days_in(file: DataFile) -> Sequence[date]:
    if file.operating_day:
        return [file.operating_day]
    if file.days and file.starts_on is None:  # The first store formats recorded only the range.
        return days_between(*file.days)
    return file.starts_on or ()


def _plain(value: object) -> object:
    return str(value) if isinstance(value, date) else json.dumps(value) if isinstance(value, tuple) else value
