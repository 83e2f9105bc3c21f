"""Stages an event's files in a scratch folder until the event is about to be appended."""

import hashlib
import secrets
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from settlement.common import disk
from settlement.common.database import Connection, literal
from settlement.store.events import BaseEvent, DataFile, Ingest, KeptFile

_MIN_PACKED = 2**16


class PendingFiles:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._sources: dict[tuple[str, str], KeptFile] = {}

    def keep_source(self, content: bytes, suffix: str, sha256: str) -> KeptFile:
        """Stages an input file, compressed unless it is small or compresses poorly."""
        if (sha256, suffix) not in self._sources:
            import pyarrow as pa  # It is slow to import, and most commands that append do not need it.

            packed = pa.Codec("zstd", 1).compress(content, asbytes=True) if len(content) >= _MIN_PACKED else content
            if len(packed) < len(content) // 2:
                kept = self.keep_as_is("sources", packed, f"{suffix}.zst")
                self._sources[sha256, suffix] = KeptFile(path=kept.path, sha256=sha256, packed_sha256=kept.sha256)
            else:
                self._sources[sha256, suffix] = self.keep_as_is("sources", content, suffix, sha256)
        return self._sources[sha256, suffix]

    def keep_as_is(self, folder: str, content: bytes, suffix: str, sha256: str | None = None) -> KeptFile:
        sha256 = sha256 or hashlib.sha256(content).hexdigest()
        kept = KeptFile(path=path_by_hash(folder, sha256, suffix), sha256=sha256)
        if not self.waiting(kept).exists():
            disk.write_synced(self.waiting(kept), content)
        return kept

    def keep_parquet(
        self, table: str, day: date | None, content: memoryview, sources: int, columns: Iterable[str]
    ) -> DataFile:
        sha256 = hashlib.sha256(content).hexdigest()
        kept = DataFile(
            path=_new_path(table, day),
            sha256=sha256,
            table=table,
            operating_day=day,
            sources=sources,
            columns=" ".join(columns),
        )
        disk.write_synced(self.waiting(kept), content)
        return kept

    def keep_query(
        self, table: str, day: date | None, connection: Connection, query: str, columns: Iterable[str]
    ) -> DataFile:
        path = _new_path(table, day)
        waiting = self.scratch / Path(path).name
        connection.execute(
            f"copy ({query}) to {literal(waiting)} (format parquet, compression zstd, compression_level 1)"
        )
        disk.finish_file(waiting)
        return DataFile(
            path=path, sha256=disk.sha256_of(waiting), table=table, operating_day=day, columns=" ".join(columns)
        )

    def waiting(self, file: KeptFile) -> Path:
        return self.scratch / Path(file.path).name

    def as_waiting(self, draft: Ingest) -> Ingest:
        """The ingest with its rows where they are now, so that it can be read before it is appended."""
        files = tuple(file.model_copy(update={"path": str(self.waiting(file))}) for file in draft.files)
        return draft.model_copy(update={"files": files})

    def move_into(self, log_folder: Path, event: BaseEvent) -> list[KeptFile]:
        """Moves the event's files into the log, and returns them, except those that an earlier attempt moved."""
        moved = []
        for file in event.kept_files:
            waiting = self.waiting(file)
            if waiting.exists():
                disk.make_read_only(waiting)
                disk.move_into_place(waiting, log_folder / file.path)
                moved.append(file)
        return moved


def path_by_hash(folder: str, sha256: str, suffix: str) -> str:
    return f"{folder}/{sha256[:2]}/{sha256}{suffix}"


def _new_path(table: str, day: date | None) -> str:
    folder = f"data/{table}" if day is None else f"data/{table}/operating_day={day}"
    return f"{folder}/{secrets.token_hex(12)}.parquet"
