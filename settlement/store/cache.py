"""The one cache, for answers that cost a computation of a day or a reading of the whole log.

An answer is filed under the head of the log that it was worked out from. Its name is a hash of everything else that
it can have read: the function, its arguments, the store's settings and rules, and the release.
"""

import base64
import gzip
import hashlib
import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from pathlib import Path
from typing import Annotated, Any, Concatenate, Generic, ParamSpec, TypeVar, get_type_hints

from pydantic import PlainSerializer, PlainValidator, TypeAdapter
from pydantic_core import to_json

from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.common.resources import VERSION
from settlement.store.events import STORE_FORMAT
from settlement.store.history import History
from settlement.store.lost_events import cache_folder_name, cached_heads
from settlement.store.store import Store

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _pack(rows: Any) -> str:
    import pyarrow as pa  # It is slow to import, and `status` does not need it.

    with pa.ipc.new_stream(sink := io.BytesIO(), rows.schema) as stream:
        stream.write_table(rows)
    return base64.b64encode(sink.getvalue()).decode()


def _unpack(text: str) -> Any:
    import pyarrow as pa

    return pa.ipc.open_stream(base64.b64decode(text)).read_all()


# An Arrow table within an answer.
Rows = Annotated[Any, PlainSerializer(_pack), PlainValidator(_unpack)]


class Cached(Generic[Arguments, Result]):
    """Decorates a function of a store, a history and further arguments. It may read nothing else, not even the date.

    Pass `history.until(n)` if no later event can change the answer, and it will outlast those events.
    """

    def __init__(self, compute: Callable[Concatenate[Store, History, Arguments], Result]) -> None:
        self._compute = compute
        update_wrapper(self, compute)

    def __call__(self, store: Store, history: History, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        set_aside = sorted(number for number in history.set_aside if number <= history.head)
        key = self._key(store, args, kwargs, set_aside)
        if not key or not history.head_sha256:  # An event that is only being tried has no hash.
            return self._compute(store, history, *args, **kwargs)
        name = Path(cache_folder_name(history.head, history.head_sha256), key)
        if found := self._read(store, name):
            return found[0]
        answer = self._compute(store, history, *args, **kwargs)
        with suppress(OSError):  # The cache only saves time, and some logins may only read.
            if store.writable_cache:
                disk.replace_file(store.writable_cache / name, gzip.compress(self._type.dump_json(answer), 1))
        return answer

    def now(self, store: Store, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        """The answer for the log as it stands. If it is in the cache, only the last record is read."""
        (head, sha256), key = store.log.head(), self._key(store, args, kwargs, [])
        found = key and sha256 and self._read(store, Path(cache_folder_name(head, sha256), key))
        return found[0] if found else self(store, store.history(), *args, **kwargs)

    def latest(self, store: Store, history: History) -> tuple[int, Result] | None:
        """The last answer for an earlier state of this log, with its event, for a function that can build on it."""
        key = self._key(store, (), {}, [])
        for head, sha256 in sorted({each for path in store.caches for each in cached_heads(path)}, reverse=True):
            is_ours = history.sha256_at(head) == sha256
            if key and is_ours and (found := self._read(store, Path(cache_folder_name(head, sha256), key))):
                return head, found[0]
        return None

    @cached_property
    def _type(self) -> TypeAdapter[Result]:
        return TypeAdapter(get_type_hints(self._compute, include_extras=True)["return"])

    def _key(self, store: Store, *arguments: object) -> str | None:
        try:
            read = (store.settings, store.rules.sha256, VERSION, STORE_FORMAT)
        except UsageError:  # The store's rules are faulty.
            return None
        return hashlib.sha256(to_json([self._compute.__module__, self._compute.__name__, arguments, read])).hexdigest()

    def _read(self, store: Store, name: Path) -> tuple[Result] | None:
        for folder in store.caches:
            with suppress(OSError, EOFError, ValueError, zlib.error):  # A damaged file fails its checksum.
                return (self._type.validate_json(gzip.decompress((folder / name).read_bytes())),)
        return None
