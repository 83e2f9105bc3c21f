"""Brings the files that a query reads into a bucket's cache, since the warehouse names them there."""

import re

from settlement.store.events import DataFile
from settlement.store.history import History
from settlement.store.storage.bucket import in_parallel
from settlement.warehouse.contents import latest_versions, warehouse_tables
from settlement.warehouse.views import views


def fetch_for(history: History, query: str | None) -> None:
    """Fetches the files behind each view that the query names, or behind every view."""
    declared = {view.name: view.sql for view in views(warehouse_tables(history), history)}
    unread, words = [query.lower()] if query else [*declared.values()], set[str]()
    while unread:
        found = set(re.findall(r"(?:stored\.)?\w+", unread.pop())) - words
        words |= found
        unread += [declared[name] for name in found & declared.keys()]
    files = {
        file.path: file
        for macro, events in (("stored.", history.events), ("stored.latest_", latest_versions(history)))
        for event in events
        for file in event.kept_files
        if isinstance(file, DataFile) and macro + file.table in words
    }
    in_parallel(history.intact_path_of, files.values())
