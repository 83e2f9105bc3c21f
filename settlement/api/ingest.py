"""Ingesting files."""

from dataclasses import replace

import pyarrow as pa

from settlement.common.noting import noting_events
from settlement.intake.ingest import DryIngestResult, IngestResult, append_files, try_files
from settlement.intake.refusals import release_mended
from settlement.intake.tables import Inputs, files_of
from settlement.readers.naming import printable
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh


@noting_events()
def ingest(
    paths: Inputs,
    *,
    feed: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    again: bool = False,
    store: StorePath = None,
) -> IngestResult:
    """Appends files, folders, or pandas or Arrow tables to the store's log, creating the store if there is none.

    Raises RefusedInputError, and stores nothing, if any file is faulty, or is a known one whose rows have since been
    replaced. With `again`, known files are appended as if they were new, which puts their rows back in force.
    """
    opened = Store.open(store, or_new=True)
    forced = opened.rules.feed_named(feed) if feed else None
    stated = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    with files_of(paths, opened) as (files, passed_over):
        result = append_files(opened, files, forced, stated, again=again)
        names = {file: printable(file.path.name) for file in files}
        released = release_mended(opened, names, result, opened.reading_options(**stated))
    pa.default_memory_pool().release_unused()  # Arrow keeps hundreds of megabytes, which a run would add to.
    refresh(opened)
    return replace(result, passed_over=(*passed_over, *result.passed_over), released=released)


def dry_ingest(
    paths: Inputs,
    *,
    feed: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    again: bool = False,
    store: StorePath = None,
) -> DryIngestResult:
    """Reads files exactly as `ingest` would, and refuses the same ones."""
    opened = Store.open(store, or_new=True)
    stated = {"encoding": encoding, "date_order": date_order, "decimal_mark": decimal_mark}
    with files_of(paths, opened) as (files, passed_over):
        return try_files(
            opened, files, opened.rules.feed_named(feed) if feed else None, stated, passed_over, again=again
        )
