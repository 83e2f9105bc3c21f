"""What a person decides about files when ingesting them, and how that is kept for the source's next file."""

import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.intake.tables import Inputs
from settlement.readers.description import IGNORED, as_toml, name_for, squashed
from settlement.readers.files import ReadPart
from settlement.rules.feeds import Feed
from settlement.store.migration import migrate
from settlement.store.settings import SETTINGS_FILE, checked_settings
from settlement.store.store import Store, current_root


@dataclass(frozen=True)
class Request:
    """How a command asks for its files to be read. `notation` has its encoding, date order and decimal mark."""

    feed: Feed | None = None
    notation: Mapping[str, str | None] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    again: bool = False


AS_THEY_ARE = Request()


def with_columns_apart(paths: Inputs, ignore: Iterable[str]) -> tuple[Inputs, list[str]]:
    """In `FILE --ignore A B`, the command line takes B for a path. If there is no such file, it is a column."""
    columns = [ignore] if isinstance(ignore, str) else list(ignore)
    if not columns or not isinstance(paths, list):
        return paths, columns
    others = [each for each in paths[1:] if isinstance(each, str) and not os.path.lexists(each)]
    return [each for each in paths if each not in others], [*columns, *others]


class Decisions:
    """Collects what a request adds to the description of each file that it was read with, by the description's name."""

    def __init__(self, request: Request) -> None:
        self.by_source: dict[str, dict[str, Any]] = {}
        self._request, self._unused = request, {squashed(each): each for each in request.ignore}

    def note(self, part: ReadPart) -> None:
        if part.rows is None:
            return
        options, described, wanted = part.options, part.rows.description, set(map(squashed, self._request.ignore))
        keys: dict[str, Any] = {name: value for name, value in self._request.notation.items() if value}
        keys |= {} if part.is_named else {"feed": part.feed.name}
        columns = {x: IGNORED for x, ours in described.columns.items() if ours == IGNORED and squashed(x) in wanted}
        for heading in columns:
            self._unused.pop(squashed(heading), None)
        if keys or columns:
            same = (name for name, each in self.by_source.items() if each["files"] == described.files)
            taken = (*options.names_taken, *self.by_source)
            name = options.source_name or next(same, None) or name_for(described.files, taken)
            earlier = self.by_source.get(name, {"files": described.files, "columns": {}})
            self.by_source[name] = earlier | keys | {"columns": earlier["columns"] | columns}

    def require_all_used(self) -> None:
        """A name that fits no column may be a mistyped one, or a file that is not there."""
        for name in self._unused.values():
            raise UsageError(f"No file has a column {name!r} to ignore, and there is no such file. Nothing was stored.")


def save_descriptions(store: Store, decided: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Adds to the descriptions in the settings, and keeps the rest of that file as it is. Says what was saved."""
    import tomlkit  # It is seldom needed.

    if not decided:
        yield "There was nothing to save: these files need no option."
        return
    migrate(store)
    with disk.locked(store.lock_path):
        path = Path(current_root(store.root), SETTINGS_FILE)
        text = path.read_text(encoding="utf-8-sig")
        for name, keys in decided.items():
            document = tomlkit.parse(text)
            if (source := document.get("ingest", {}).get("sources", {}).get(name)) is None:
                text = "\n".join([text.rstrip(), "", *as_toml(name, keys), ""])
                continue
            for heading in keys["columns"]:
                source.get("words", {}).pop(heading, None)
            columns = {**source.pop("columns", {}), **keys["columns"]}
            source.update({key: value for key, value in keys.items() if key != "columns"})
            if columns:
                source["columns"] = (inline := tomlkit.inline_table())
                inline.update(columns)
            text = tomlkit.dumps(document)
        try:
            checked_settings(tomllib.loads(text, parse_float=Decimal), str(path), store.root)
        except tomllib.TOMLDecodeError as error:
            raise UsageError(f"The description could not be added to {path} ({error}). Add it by hand.") from None
        disk.replace_file(path, text.encode())
        if store.bucket:
            store.bucket.put({SETTINGS_FILE: text.encode()})
    for name, keys in decided.items():
        yield f"Saved [ingest.sources.{name}] in {SETTINGS_FILE}, for the files named {keys['files']}."
