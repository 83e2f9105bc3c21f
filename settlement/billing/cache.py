"""Answers that cost a computation of a day. Each file is named by its own hash, so a damaged one is passed over."""

import hashlib
import io
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from settlement.log import disk
from settlement.store import Store

if TYPE_CHECKING:
    import pyarrow as pa


def cached(store: Store, facts: object, compute: Callable[[], bytes]) -> bytes:
    """`facts` are all that the answer rests on."""
    folders = [path / _sha256(repr(facts).encode()) for path in store.cache_paths]
    for path in (path for folder in folders for path in folder.glob("[0-9a-f]*")):
        with suppress(OSError):
            if _sha256(content := path.read_bytes()) == path.stem:
                return content
    content = compute()
    with suppress(OSError):  # The cache only saves time, and some logins may only read.
        if store.root.is_dir():
            disk.replace_file(folders[0] / _sha256(content), content)
    return content


def cached_rows(
    store: Store, facts: object, compute: Callable[[], tuple["pa.Table", Sequence[str]]]
) -> tuple["pa.Table", tuple[str, ...]]:
    """The same for a table, with remarks on it."""
    import pyarrow as pa  # It is slow to import, and `status` does not need it.

    def packed() -> bytes:
        rows, remarks = compute()
        sink, schema = io.BytesIO(), rows.schema.with_metadata({"remarks": json.dumps(remarks)})
        with pa.ipc.new_stream(sink, schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as stream:
            stream.write_table(rows)
        return sink.getvalue()

    rows = pa.ipc.open_stream(cached(store, facts, packed)).read_all()
    return rows.replace_schema_metadata(), tuple(json.loads(rows.schema.metadata[b"remarks"]))


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
