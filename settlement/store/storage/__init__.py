"""Where a store's files are kept: in a folder, or in a bucket of object storage."""

from typing import Protocol


class Storage(Protocol):
    """All that the log needs. A key is a path within the store, such as log/events/000000001.json."""

    def get(self, key: str) -> bytes | None:
        """Returns None only if it is certain that there is no such file."""

    def put_if_absent(self, key: str, content: bytes) -> bool:
        """Creates the file whole, or returns False if another has the key. Of those that race, one succeeds."""

    def names_in(self, folder: str, *, after: str = "") -> list[str]:
        """The names of the files in a folder that sort after the one given, in order."""
