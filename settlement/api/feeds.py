"""Describing the feeds, and writing blank templates of them."""

import os
from pathlib import Path

from settlement.readers.templates import write_blank
from settlement.schema.declaration import Feed
from settlement.schema.registry import FEEDS, feed_named


def list_feeds(name: str | None = None) -> list[Feed]:
    """The declaration of every feed, or of one."""
    return [feed_named(name)] if name else list(FEEDS.values())


def write_template(path: str | os.PathLike[str], name: str | None = None) -> Path:
    """Writes a feed's header as .csv or .xlsx, or a workbook with a sheet for every feed. It overwrites nothing."""
    return write_blank(Path(path), list_feeds(name))
