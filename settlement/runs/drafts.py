"""Keeps a run between its steps, in the store, so that each step can happen on another machine."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from settlement.database import literal, read_parquet
from settlement.errors import UsageError
from settlement.log import disk
from settlement.log.events import Run
from settlement.log.storage.cache import pull_folder, push_folder
from settlement.runs.steps import Draft, Settling
from settlement.store import Store


@dataclass
class _Saved:
    draft: Draft
    tables: dict[str, str]


_SAVED = TypeAdapter(_Saved)


class DraftFolder:
    def __init__(self, store: Store, draft_id: str) -> None:
        if not re.fullmatch(r"[0-9-]{10}_[0-9]+", draft_id):
            raise UsageError(f"{draft_id!r} is not the id of a draft.")
        self.store = store
        self.id = draft_id
        self._folder = f"drafts/{draft_id}"
        self.path = store.root / self._folder

    @classmethod
    def of(cls, store: Store, draft: Draft) -> "DraftFolder":
        return cls(store, f"{draft.day}_{draft.run_id}")

    def recorded(self) -> Run | None:
        """The event that this draft became, after which its steps have nothing left to do."""
        run_id = int(self.id.partition("_")[2])
        return next((run for run in self.store.history().of_kind(Run) if run.run_id == run_id), None)

    def load(self) -> Draft:
        return self._saved().draft

    def _saved(self) -> _Saved:
        if self.store.bucket:
            pull_folder(self.store.bucket, self.store.root, self._folder)
        try:
            saved = _SAVED.validate_json((self.path / "draft.json").read_bytes())
        except (FileNotFoundError, ValidationError):  # The second is a draft of an earlier release.
            raise UsageError(f"The draft {self.id} is gone. Start again from the input gate.") from None
        return saved

    def save(self, settling: Settling, *, with_tables: bool) -> None:
        """The draft's own file goes last, since it says whether there are tables."""
        draft, scratch, names = settling.draft, settling.pending.scratch, []
        tables = (*settling.rulebook.kept_tables, "direct_lines", "allocated_lines") if with_tables else ()
        for table in tables:
            names.append(f"{table}.parquet")
            settling.builder.connection.execute(f"copy {table} to {literal(scratch / names[-1])}")
            disk.finish_file(scratch / names[-1])
        hashes = {name: disk.sha256_of(scratch / name) for name in names}
        disk.write_synced(scratch / "draft.json", _SAVED.dump_json(_Saved(draft, hashes or self._tables(draft))))
        for name in (*names, "draft.json"):
            disk.move_into_place(scratch / name, self.path / name)
        if bucket := self.store.bucket:
            for group in (names, ["draft.json"]):
                bucket.put({f"{self._folder}/{name}": (self.path / name).read_bytes() for name in group})

    @contextmanager
    def open(self, draft: Draft) -> Iterator[Settling]:
        """The draft's database, holding the computed tables if there are any."""
        with Settling(self.store, draft, may_record=True, folder=self.path) as settling:
            for name, sha256 in self._tables(draft).items():
                path = self.path / name
                if not path.exists() or disk.sha256_of(path) != sha256:
                    raise UsageError(f"{path} does not hold what was computed. Start again from the input gate.")
                settling.builder.provide(path.stem, f"from {read_parquet([path])}")
            yield settling

    def _tables(self, draft: Draft) -> dict[str, str]:
        return self._saved().tables if draft.lines_sha256 else {}

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        if self.store.bucket:
            push_folder(self.store.bucket, self.store.root, self._folder)
