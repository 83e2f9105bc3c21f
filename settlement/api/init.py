"""Creating a store."""

from pathlib import Path

from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.log.chain import Log
from settlement.log.events import Ingest
from settlement.settings import StorePath, checked_settings, locate_store
from settlement.store import Store


def init(store: StorePath = None, *, timezone: str | None = None, scope: str | None = None) -> Path:
    """Creates a store and returns its folder. One that exists is left as it is."""
    root = locate_store(store)
    if root.is_file():
        raise UsageError(f"{root} is a file, so it cannot hold a store.")
    # A log that has lost its settings file still knows its zone and scope.
    first = next(iter(Log(root / "log").read().of_kind(Ingest)), None)
    given = {"timezone": first.timezone, "scope": first.scope} if first else {"timezone": timezone, "scope": scope}
    settings = checked_settings({name: value for name, value in given.items() if value}, "The new store")
    opened = Store(root, settings)
    opened.create()
    if timezone not in (None, opened.settings.timezone):
        raise UsageError(f"{root} is already a store, in the time zone {opened.settings.timezone}.")
    if scope not in (None, opened.settings.scope):
        raise UsageError(f"{root} is already a store, with the scope {opened.settings.scope}.")
    refresh(opened)
    return root
