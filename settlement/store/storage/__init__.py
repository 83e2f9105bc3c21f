"""Where a store's files are kept: in a folder, or in a bucket of object storage."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from settlement.common import disk


class Storage(Protocol):
    """All that the log needs. A key is a path within the store, such as log/events/000000001.json."""

    def get(self, key: str) -> bytes | None:
        """Returns None only if it is certain that there is no such file."""

    def put_if_absent(self, key: str, content: bytes) -> bool:
        """Creates the file whole, or returns False if another has the key. Of those that race, one succeeds."""

    def names_in(self, folder: str, *, after: str = "") -> list[str]:
        """The names of the files in a folder that sort after the one given, in order."""


@dataclass(frozen=True)
class Folder:
    root: Path

    def get(self, key: str) -> bytes | None:
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def put_if_absent(self, key: str, content: bytes) -> bool:
        disk.make_folder(self.root)
        with disk.scratch_folder(self.root) as scratch:
            return disk.create_if_absent(self.root / key, content, scratch)

    def names_in(self, folder: str, *, after: str = "") -> list[str]:
        return sorted(name for name in disk.names_in(self.root / folder) if name > after)
