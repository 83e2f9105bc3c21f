"""The one way to run SQL. Tables are given as models, and each is built when a query first needs it."""

import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar
from zoneinfo import ZoneInfo

import duckdb

from settlement.common.database import Connection, usable_cores
from settlement.common.instances import new_database
from settlement.common.parsing import NotAQueryError, macro_bodies, parse
from settlement.common.sandbox import confine_this_thread, confined

if TYPE_CHECKING:
    import pyarrow as pa

# A query, rows in memory, or a function that writes the query. That checks files, so it is called only if needed.
Model: TypeAlias = "str | pa.Table | Callable[[], str]"
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

FAULTS_OF_SQL = (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException, duckdb.PermissionException)
# An overflow, a division by zero, or a value that a macro refuses.
FAULTS_OF_DATA = (duckdb.DataError, duckdb.InvalidInputException)


class ModelError(Exception):
    """An error in a model's SQL, as opposed to its data."""

    def __init__(self, name: str, cause: object) -> None:
        super().__init__(name, str(cause).partition("\n\nLINE")[0])
        self.name, self.cause = self.args

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


class Builder(ExitStack):
    """An in-memory database that builds each model once, after the models that it reads.

    Rules may come from a store or its log, so SQL is sandboxed: it can write only to `scratch`, and read only within
    `folders`, if those are given. Tables then keep no order. The models named in `views` are not copied.

    DuckDB uses one core for a table as small as a day's, so `start` runs work in threads.
    """

    def __init__(
        self,
        models: Mapping[str, Model],
        macros: str = "",
        folders: Sequence[Path] | None = None,
        timezone: str = "UTC",
        *,
        views: Collection[str] = (),
        scratch: Path | None = None,
    ) -> None:
        super().__init__()
        self.models, self.zone, self._views = dict(models), ZoneInfo(timezone), views
        self._built: set[str] = set()
        self._locks = {name: threading.Lock() for name in models}
        self._local = threading.local()
        self._writable = [scratch] if scratch else []
        self._connect = self.enter_context(new_database(macros, folders, timezone, scratch))
        self._local.connection = self.enter_context(self._connect())
        self._macro_bodies = macro_bodies(macros, self.connection)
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
            # Writing a query may fetch its files, which the sandboxed threads could not do.
            self.models |= {name: given() for name, given in self.models.items() if callable(given)}
            # More threads than cores, since some are always waiting for a table that another is building.
            cursors = [self.enter_context(self._connect()) for _ in range(min(usable_cores() + 4, 12))]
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
        called, unread = set[str](), [sql] if self.models else []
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
                model = self.models[name] = given() if callable(given := self.models[name]) else given
                self.build(self.reads(model) if isinstance(model, str) else (), (*needed_by, name))
                with self._locks[name]:
                    if name not in self._built:
                        self._create(name, model)
                        self._built.add(name)
            except (NotAQueryError, *FAULTS_OF_SQL) as error:
                raise ModelError(name, error) from None

    def _create(self, name: str, model: "str | pa.Table") -> None:
        if not isinstance(model, str):
            self.connection.register(f"{name}_in_memory", model)
            model = f"from {name}_in_memory"
        self._execute(f"create {'view' if name in self._views else 'table'} {name} as\n{model}")

    def _execute(self, sql: str) -> None:
        connection = self.connection
        confined(lambda: connection.execute(sql), interrupt=connection.interrupt)

    def query(self, sql: str) -> "Answer":
        """Builds the models that a query reads, so that its result can be fetched."""
        self.build(self.reads(sql))
        return Answer(self.connection, sql, self.zone)

    def replace(self, name: str, model: Model) -> None:
        """Adds a model, or gives one anew. Those that have read it are not built again."""
        self.connection.execute(f"drop table if exists {name}")
        self.models[name], self._locks[name] = model, threading.Lock()
        self._built.discard(name)

    def provide(self, name: str, query: str) -> None:
        """Creates a table from `query` and marks it as built: for an input, or a result that was computed earlier."""
        self.connection.execute(f"create or replace table {name} as {query}")
        self._built.add(name)


class Answer:
    """A query, which runs when its result is fetched, in a thread that cannot write. `release` is called after that."""

    def __init__(self, connection: Connection, sql: str, zone: tzinfo) -> None:
        self._connection, self._sql, self._zone = connection, sql, zone
        self.release: Callable[[], object] = lambda: None

    def columns(self) -> list[str]:
        """The names of its columns. This binds the query, and so finds its faults, but does not run it."""
        return self._fetch(lambda: self._connection.sql(self._sql).columns)

    def fetchall(self) -> list[tuple[Any, ...]]:
        return self._fetch(lambda: self._connection.execute(self._sql).fetchall())  # A relation would be bound twice.

    def to_arrow_table(self) -> "pa.Table":
        return self._fetch(lambda: self._connection.sql(self._sql).to_arrow_table())

    def rows(self) -> list[dict[str, Any]]:
        """By column name, with times in the database's zone."""

        def fetch() -> tuple[list[str], list[tuple[Any, ...]]]:
            result = self._connection.execute(self._sql)
            return [name for name, *_ in result.description], result.fetchall()

        names, rows = self._fetch(fetch)
        return [
            {
                name: value.astimezone(self._zone) if isinstance(value, datetime) else value
                for name, value in zip(names, row, strict=True)
            }
            for row in rows
        ]

    def values(self) -> list[Any]:
        """The values of its only column."""
        return [value for (value,) in self.fetchall()]

    def _fetch(self, fetch: Callable[[], Result]) -> Result:
        try:
            return confined(fetch, interrupt=self._connection.interrupt)
        finally:
            self.release()


def run_sql(sql: str, timezone: str = "UTC", /, **models: Model) -> Answer:
    """Runs one query in a database of its own, which closes when the answer is fetched."""
    with ExitStack() as stack:
        answer = stack.enter_context(Builder(models, timezone=timezone)).query(sql)
        answer.release = stack.pop_all().close
    return answer
