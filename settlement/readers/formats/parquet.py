"""Reads Parquet. Row numbers serve as line numbers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.formats.table import Note, TextTable, arrow_reader
from settlement.readers.options import ReadingOptions

_FROM_A_PROGRAM = {b"settlement": b"table"}


def as_parquet(table: object) -> bytes:
    """A pandas or Arrow table as a file, marked so that its floats are not rounded when it is read."""
    rows = pa.table(table)
    # A 32-bit float prints as a short number that it may never have held.
    wide = [each.with_type(pa.float64()) if pa.types.is_floating(each.type) else each for each in rows.schema]
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(rows.cast(pa.schema(wide)).replace_schema_metadata(_FROM_A_PROGRAM), sink)
    return bytes(sink.getvalue())


def read_parquet(file: str, content: bytes, options: ReadingOptions) -> TextTable:
    try:
        metadata = pyarrow.parquet.read_metadata(pa.BufferReader(content))
        limits.require_shape(file, metadata.num_rows, metadata.num_columns)
        groups = [metadata.row_group(each) for each in range(metadata.num_row_groups)]
        limits.require_size(file, sum(group.total_byte_size for group in groups), "unpacked, it is")
        # Keep text dictionary-encoded until its size is checked: one long value can expand into a million cells.
        leaves = [metadata.schema.column(each).path for each in range(metadata.num_columns)]
        table = pyarrow.parquet.ParquetFile(arrow_reader(content), read_dictionary=leaves).read()
        # Reading does not reject invalid UTF-8, which would break later queries.
        table.validate(full=True)
        limits.require_size(file, sum(map(_text_bytes, table.columns)), "unpacked, it is")
        columns = [_as_text(column.combine_chunks()) for column in table.columns]
        header = table.column_names
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise refusal(file, f"the Parquet data is damaged or cut short ({str(error).strip()})") from None
    # Spark writes UTC times as INT96, a type with no time zone.
    untold = [name for at, name in enumerate(leaves) if metadata.schema.column(at).physical_type == "INT96"]
    untold = [] if options.source.zone else [name for name in untold if name in header]
    is_marked = table.schema.metadata == _FROM_A_PROGRAM
    return TextTable(
        header,
        columns,
        np.arange(1, table.num_rows + 1, dtype=np.int64),
        "Parquet",
        remarks=tuple(
            f"read the INT96 times of {name} as UTC; if they are not, give the source's timezone" for name in untold
        ),
        notes=(*(Note(header.index(name), 1, "UTC") for name in untold), *_described_in(table.schema)),
        floats=tuple(at for at, kind in enumerate(table.schema.types) if is_marked and pa.types.is_floating(kind)),
    )


def _described_in(schema: pa.Schema) -> Iterator[Note]:
    for position, field in enumerate(schema):
        for key, value in (field.metadata or {}).items():
            if key.lower() in (b"unit", b"units", b"uom", b"timezone", b"tz"):
                yield Note(position, 1, value.decode(errors="replace"))


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return 0
    return sum(pc.sum(pc.binary_length(each.dictionary).take(each.indices)).as_py() or 0 for each in column.chunks)


def _as_text(column: pa.Array) -> pa.Array:
    """Casts a column to text where possible. A float gets its shortest round-trip form, so 0.1 stays 0.1."""
    try:
        if pa.types.is_timestamp(column.type):
            distinct = column.dictionary_encode()
            return distinct.dictionary.cast(pa.string()).take(distinct.indices).fill_null("")
        return column.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError):
        return column
