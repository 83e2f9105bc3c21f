"""Tables in memory: as input in place of files, and as results for analysis."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import pyarrow as pa

from settlement.common.errors import UsageError, refusal
from settlement.readers.formats.parquet import as_parquet
from settlement.readers.naming import InputFile
from settlement.store.arguments import FilePath, files_at
from settlement.store.store import Store


@runtime_checkable
class Table(Protocol):
    """A pandas or Arrow table, or any other that gives its rows to Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


# A table's name in a mapping stands for a file's, so it says which feed the table holds.
Inputs = FilePath | Iterable[FilePath] | Table | Mapping[str, Table]


@contextmanager
def files_of(
    given: Inputs, store: Store, *, again: bool = False, feed: str | None = None
) -> Iterator[tuple[list[InputFile], list[str]]]:
    """The files to read, and remarks on those that are passed over. A table is read as a Parquet file is."""
    if isinstance(given, str | os.PathLike) or not isinstance(given, Table | Mapping):
        paths = [given] if isinstance(given, str | os.PathLike) else list(given)
        # A folder may hold an old file that nobody meant to bring back, and that would undo its correction.
        if again and (folder := next((each for each in paths if Path(each).is_dir()), None)):
            raise UsageError(f"{folder} is a folder. With --again, name each file whose rows should be put back.")
        yield files_at(paths, store)
        return
    with tempfile.TemporaryDirectory() as scratch:
        files: list[InputFile] = []
        for name, table in ({feed or "table": given} if isinstance(given, Table) else given).items():
            path = Path(scratch, str(len(files)), f"{name.replace('/', '_')}.parquet")
            path.parent.mkdir()
            try:
                path.write_bytes(as_parquet(table))
            except (pa.ArrowException, TypeError, ValueError) as error:
                raise refusal(name, f"it is not a table with one type in each column ({error})") from None
            files.append(InputFile(path, (), name))
        yield files, []


def as_frame(result: object, *, floats: bool = False) -> Any:
    """A result as a pandas table. Amounts stay exact decimals, unless `floats` are asked for, which are for analysis.

    Decimals count as numeric, and dates compare with text such as "2013-06-12".
    It takes an Arrow table, a list of results, or a result that has `findings`, `lines` or `rows`.
    """
    import pandas as pd

    rows = next((getattr(result, name) for name in ("findings", "lines", "rows") if hasattr(result, name)), result)
    if isinstance(rows, list | tuple) and all(map(is_dataclass, rows)):
        columns = (each.name for row in rows[:1] for each in fields(row))
        rows = pa.table({name: _as_column([getattr(row, name) for row in rows]) for name in columns})
    if not isinstance(rows, pa.Table):
        raise UsageError(f"A {type(result).__name__} has no rows to make a table of.")
    # By way of text, each is the float nearest to its decimal. Arrow's own cast can be one step off.
    return pa.table(
        [
            each.cast(pa.string()).cast(pa.float64()) if floats and pa.types.is_decimal(each.type) else each
            for each in rows.columns
        ],
        rows.column_names,
    ).to_pandas(date_as_object=False, types_mapper=lambda x: pd.ArrowDtype(x) if pa.types.is_decimal(x) else None)


def _as_column(values: list[object]) -> pa.Array:
    try:
        return pa.array(values)
    except (pa.ArrowException, TypeError):  # Such as paths, and results within results.
        return pa.array([None if each is None else str(each) for each in values])
