"""Creating a store."""

from pathlib import Path

from settlement.errors import UsageError
from settlement.log.chain import Log
from settlement.log.events import Ingest
from settlement.pipeline.derived import refresh
from settlement.settings import DEFAULT_TIMEZONE, StorePath, checked_settings, locate_store
from settlement.store import Store


def init(store: StorePath = None, *, timezone: str | None = None) -> Path:
    """Creates a store and returns its folder. One that exists is left as it is."""
    root = locate_store(store)
    if root.is_file():
        raise UsageError(f"{root} is a file, so it cannot hold a store.")
    # A log that has lost its settings file still knows its zone.
    filed_in = next((event.timezone for event in Log(root / "log").read().of_kind(Ingest)), None)
    settings = checked_settings({"timezone": filed_in or timezone or DEFAULT_TIMEZONE}, "The new store")
    opened = Store(root, settings)
    opened.create()
    if timezone not in (None, opened.settings.timezone):
        raise UsageError(f"{root} is already a store, in the time zone {opened.settings.timezone}.")
    refresh(opened)
    return root
