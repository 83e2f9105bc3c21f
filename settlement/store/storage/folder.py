"""A store in a folder, on a file system with hard links."""

from dataclasses import dataclass
from pathlib import Path

from settlement.common import disk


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
