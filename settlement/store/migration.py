"""Migrates the settings of a store from before format 4, once. The log itself needs no migration."""

import csv
import io
import tomllib
from collections.abc import Mapping
from functools import partial

from pydantic import TypeAdapter

from settlement.common import disk
from settlement.common.builder import Builder
from settlement.common.database import select_rows
from settlement.rules.files import BUILT_IN
from settlement.store.events import Ingest, Source, new_id
from settlement.store.feed_rows import select_whole_feed
from settlement.store.history import History
from settlement.store.pending import PendingFiles
from settlement.store.rulebooks import new_declarations
from settlement.store.settings import SETTINGS_FILE, Party, migrated_settings, needs_migration
from settlement.store.store import Store, share_settings

_DETAILS = "participant_details"


def migrate(store: Store) -> None:
    """The names go into the log before they leave the file, so a crash loses nothing. The old file is kept."""
    text = store.settings_path.read_text(encoding="utf-8-sig")
    if not needs_migration(given := tomllib.loads(text)) or store.may_only_read:
        return
    parties = TypeAdapter(dict[str, Party]).validate_python(given.get("participants", {}))
    with store.pending_files() as pending:
        store.log.append(partial(_details_of, parties, store, pending), pending)
    store.log.storage.put_if_absent(f"{SETTINGS_FILE}.bak", text.encode())
    disk.replace_file(store.settings_path, migrated_settings(text).encode())
    share_settings(store.root)


def _details_of(parties: Mapping[str, Party], store: Store, pending: PendingFiles, history: History) -> Ingest | None:
    """An ingest of rows with no date, which hold until a participant's first dated row, as the settings did."""
    types = BUILT_IN.feeds[_DETAILS].stored_types
    undated = f"select participant from ({select_whole_feed(history, _DETAILS)}) where effective_from is null"
    with Builder({}, scratch=pending.scratch) as builder:
        known = builder.query(undated).values()
        rows = [
            {"participant": name, "legal_name": party.name or name, "address": party.address or None}
            for name, party in parties.items()
            if name not in known
        ]
        if not rows:
            return None
        writer = csv.DictWriter(text := io.StringIO(), rows[0])
        writer.writeheader()
        writer.writerows(rows)
        kept = pending.keep_as_is("sources", text.getvalue().encode(), ".csv")
        source = Source(**dict(kept), source_id=new_id(), name=f"{_DETAILS}.csv", feed=_DETAILS, rows=len(rows))
        added = {"deleted": False, "source_id": source.source_id}
        stored = ([(row | added | {"line": line}).get(name) for name in types] for line, row in enumerate(rows, 2))
        file = pending.keep_query(_DETAILS, None, builder.connection, select_rows(types, stored), types)
    return Ingest(
        made_by="upgrade",
        timezone=store.settings.timezone,
        scope=store.settings.scope,
        declared=new_declarations(history, store.rules),
        sources=(source,),
        files=(file,),
    )
