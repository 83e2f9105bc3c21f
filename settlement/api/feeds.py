"""Describing the feeds, and writing blank templates of them."""

import os
from pathlib import Path

from settlement.readers.templates import write_blank
from settlement.rules.feeds import Feed
from settlement.rules.files import RuleFiles
from settlement.store.settings import StorePath
from settlement.store.store import current_root


def list_feeds(name: str | None = None, *, store: StorePath = None) -> list[Feed]:
    """The declaration of every feed, or of one. With no store, they are the built-in ones."""
    rules = RuleFiles.of_store(current_root(store))
    return [rules.feed_named(name)] if name else [each for each in rules.feeds.values() if not each.replaced_by]


def write_template(path: str | os.PathLike[str], name: str | None = None, *, store: StorePath = None) -> Path:
    """Writes a feed's header as .csv or .xlsx, or a workbook with a sheet for every feed. It overwrites nothing."""
    return write_blank(Path(path), list_feeds(name, store=store))
