"""SQL models: one file makes one table, and is built when something first needs it."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Literal, ParamSpec, TypeVar

import duckdb

from settlement.database import Connection, connect, cursor_of
from settlement.resources import SQL

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# More than there are cores, since some are always waiting for a table that another is making.
_THREADS = min((os.cpu_count() or 1) + 4, 12)
_COMMENT_OR_STRING = re.compile(r"--[^\n]*|'(?:[^']|'')*'")
_TABLE_READ = re.compile(r"\b(?:from|join)\s+(\w+)")


@dataclass(frozen=True)
class Model:
    name: str
    sql: str
    kind: Literal["table", "view"] = "table"

    @classmethod
    def from_file(cls, path: Path) -> "Model":
        return cls(path.stem, path.read_text(encoding="utf-8"))

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(_TABLE_READ.findall(_COMMENT_OR_STRING.sub(" ", self.sql))))

    @property
    def header(self) -> str:
        comment = re.match(r"(--.*\n)*", self.sql)
        return " ".join(comment[0].replace("--", "").split()) if comment else ""


def models_in(*folders: Path) -> dict[str, Model]:
    """Where folders have a model of the same name, the last one's is used."""
    return {path.stem: Model.from_file(path) for folder in folders for path in sorted(folder.glob("*.sql"))}


@cache
def macros() -> str:
    # In name order, in which each file needs only those before it.
    return "\n".join(model.sql for model in models_in(SQL / "macros").values())


class Builder(ExitStack):
    """A database in memory, in which each model is built once, after the models that it reads.

    DuckDB gives one core to a table of a day's size, so work that is `start`ed runs on several threads.
    """

    def __init__(self, models: Mapping[str, Model], timezone: str = "UTC") -> None:
        super().__init__()
        self.models = models
        self._built: set[str] = set()
        self._locks = {name: threading.Lock() for name in models}
        self._local = threading.local()
        self._database = self.enter_context(connect(timezone))
        self._database.execute(f"set preserve_insertion_order = false; {macros()}")
        self._local.connection = self._database
        self._pool: ThreadPoolExecutor | None = None

    @property
    def connection(self) -> Connection:
        """The calling thread's own."""
        connection: Connection = self._local.connection
        return connection

    def start(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        if self._pool is None:
            cursors = [self.enter_context(cursor_of(self._database)) for _ in range(_THREADS)]
            self._pool = ThreadPoolExecutor(
                _THREADS, initializer=lambda: setattr(self._local, "connection", cursors.pop())
            )
            self.callback(self._pool.shutdown, cancel_futures=True)
        return self._pool.submit(work, *args, **kwargs)

    def build(self, names: Iterable[str]) -> None:
        # What another thread is building comes last, so that this one is not idle meanwhile.
        wanted = [name for name in names if name in self.models]
        while wanted := [name for name in wanted if name not in self._built]:
            name = next((each for each in wanted if not self._locks[each].locked()), wanted[0])
            self.build(read for read in self.models[name].reads if read != name)
            with self._locks[name]:
                if name not in self._built:
                    self._create(self.models[name])
                    self._built.add(name)

    def _create(self, model: Model) -> None:
        self.connection.execute(f"create {model.kind} {model.name} as\n{model.sql}")

    def fingerprint(self, name: str, more: str, log_folder: Path) -> str:
        """A hash of all the SQL that a model rests on, wherever the log is. That of a feed names its files."""
        found, unread = {name}, [name]
        while unread:
            reads = {each for each in self.models[unread.pop()].reads if each in self.models} - found
            found |= reads
            unread += reads
        texts = (macros(), more, name, *(f"{each}\n{self.models[each].sql}" for each in sorted(found)))
        return hashlib.sha256("\0".join(texts).replace(str(log_folder), "").encode()).hexdigest()

    def query(self, sql: str) -> duckdb.DuckDBPyRelation:
        """A query over the models, which are built as far as it needs them."""
        self.build(Model("query", sql).reads)
        return self.connection.sql(sql)

    def provide(self, name: str, query: str) -> None:
        """Makes a table that models read but do not compute, or one that was computed earlier."""
        self.connection.execute(f"create or replace table {name} as {query}")
        self._built.add(name)
