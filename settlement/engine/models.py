"""SQL models: one file makes one table, and is built when something first needs it."""

import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, ParamSpec, TypeVar

import duckdb

from settlement.database import Connection, SandboxedQuery, allowing, connect, cursor_of, usable_cores
from settlement.engine.parsing import NotAQueryError, macro_bodies, parse
from settlement.sandbox import confine_this_thread, confined

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

FAULTS_OF_SQL = (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException, duckdb.PermissionException)
# An overflow, a division by zero, or a value that a macro refuses.
FAULTS_OF_DATA = (duckdb.DataError, duckdb.InvalidInputException)
_FREE_SETTINGS = "['threads', 'python_enable_replacements', 'enable_progress_bar']"


@dataclass(frozen=True)
class Model:
    sql: str
    kind: Literal["table", "view"] = "table"


def as_models(queries: Mapping[str, str]) -> dict[str, Model]:
    return {name: Model(sql) for name, sql in queries.items()}


class LazyModels(Mapping[str, Model]):
    """Each is written when it is first read, since that checks every file behind it against its hash."""

    def __init__(self, writers: Mapping[str, Callable[[], str]], views: Collection[str] = ()) -> None:
        self._writers, self._views = {name: cache(write) for name, write in writers.items()}, views

    def __getitem__(self, name: str) -> Model:
        return Model(self._writers[name](), "view" if name in self._views else "table")

    def __iter__(self) -> Iterator[str]:
        return iter(self._writers)

    def __len__(self) -> int:
        return len(self._writers)


class ModelError(Exception):
    """An error in a model's SQL, as opposed to its data."""

    def __init__(self, name: str, cause: object) -> None:
        super().__init__(name, str(cause).partition("\n\nLINE")[0])
        self.name, self.cause = self.args

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


class Builder(ExitStack):
    """An in-memory database that builds each model once, after the models that it reads.

    Rules may come from a store or its log, so they are sandboxed: a model can only read, and only within `folders`.
    The engine's own statements can also write to `scratch`.

    DuckDB uses one core for a table as small as a day's, so `start` runs work in threads.
    """

    def __init__(
        self,
        models: Mapping[str, Model],
        macros: str,
        folders: Sequence[Path],
        timezone: str = "UTC",
        scratch: Path | None = None,
    ) -> None:
        super().__init__()
        self.models = models
        self._built: set[str] = set()
        self._locks = {name: threading.Lock() for name in models}
        self._local = threading.local()
        self._writable = writable = [scratch] if scratch else []
        self._database = self._local.connection = self.enter_context(confined(lambda: connect(timezone), writable))
        self._database.execute(f"""
            set preserve_insertion_order = false;
            {allowing([*folders, *writable])};
            set enable_external_access = false;
            set allowed_configs = {_FREE_SETTINGS};
            set lock_configuration = true
        """)
        self._macro_bodies = macro_bodies(macros, self._database)
        if macros:
            self._execute(macros)
        self._pool: ThreadPoolExecutor | None = None
        self._started: list[Future[Any]] = []

    @property
    def connection(self) -> Connection:
        """The calling thread's connection."""
        connection: Connection = self._local.connection
        return connection

    def start(
        self, work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        if self._pool is None:
            # More threads than cores, since some are always waiting for a table that another is building.
            cursors = [self.enter_context(cursor_of(self._database)) for _ in range(min(usable_cores() + 4, 12))]
            unused = list(cursors)

            def enter() -> None:
                self._local.connection = unused.pop()
                confine_this_thread(self._writable)

            self._pool = ThreadPoolExecutor(len(cursors), initializer=enter)
            self.callback(self._stop, self._pool, cursors)
        self._started.append(started := self._pool.submit(work, *args, **kwargs))
        return started

    def _stop(self, pool: ThreadPoolExecutor, cursors: Sequence[Connection]) -> None:
        """Interrupts the work that is left. A timeout raises only in the main thread, which would wait for ever."""
        pool.shutdown(wait=False, cancel_futures=True)
        while running := [each for each in self._started if not each.done()]:
            for cursor in cursors:  # Again and again, since an interrupt between two statements is lost.
                cursor.interrupt()
            wait(running, timeout=0.05)
        pool.shutdown()

    def reads(self, sql: str) -> list[str]:
        """The models that a query reads, itself or through macros."""
        tables: dict[str, None] = {}
        called, unread = set[str](), [sql]
        while unread:
            parsed = parse(unread.pop(), self.connection)
            tables |= dict.fromkeys(parsed.tables)
            macros = (self._macro_bodies.keys() & parsed.functions) - called
            called |= macros
            unread += [self._macro_bodies[name] for name in macros]
        return [name for name in tables if name in self.models]

    def build(self, names: Iterable[str], needed_by: tuple[str, ...] = ()) -> None:
        # Leave until last the models that other threads are building, so that this one does not wait idle.
        wanted = [name for name in names if name in self.models]
        while wanted := [name for name in wanted if name not in self._built]:
            name = next((each for each in wanted if not self._locks[each].locked()), wanted[0])
            if name in needed_by:
                raise ModelError(name, f"it reads itself, through {', '.join(needed_by[needed_by.index(name) :])}")
            try:
                model = self.models[name]
                self.build(self.reads(model.sql), (*needed_by, name))
                with self._locks[name]:
                    if name not in self._built:
                        self._create(name, model)
                        self._built.add(name)
            except (NotAQueryError, *FAULTS_OF_SQL) as error:
                raise ModelError(name, error) from None

    def _create(self, name: str, model: Model) -> None:
        self._execute(f"create {model.kind} {name} as\n{model.sql}")

    def _execute(self, sql: str) -> None:
        connection = self.connection
        confined(lambda: connection.execute(sql), interrupt=connection.interrupt)

    def query(self, sql: str) -> SandboxedQuery:
        """Runs a query, first building the models that it reads."""
        self.build(self.reads(sql))
        return SandboxedQuery(self.connection, sql)

    def provide(self, name: str, query: str) -> None:
        """Creates a table from `query` and marks it as built: for an input, or a result that was computed earlier."""
        self.connection.execute(f"create or replace table {name} as {query}")
        self._built.add(name)
