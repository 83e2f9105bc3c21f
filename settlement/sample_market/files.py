"""Gathers made-up rows and renders them as feed files."""

import csv
import io
from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

from settlement.feeds.registry import FEEDS
from settlement.settings import DEFAULT_TIMEZONE

ZONE = ZoneInfo(DEFAULT_TIMEZONE)


class FeedFiles:
    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, object]]] = defaultdict(list)

    def add(self, feed: str, **row: object) -> None:
        self._rows[feed].append(row)

    def render(self, suffix: str = "") -> dict[str, bytes]:
        """CSV by file name, with only the columns that some row uses."""
        files = {}
        for feed, rows in self._rows.items():
            used = {name for row in rows for name in row}
            text = io.StringIO()
            writer = csv.DictWriter(text, sorted(used, key=FEEDS[feed].column_names.index), lineterminator="\n")
            writer.writeheader()
            writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
            files[f"{feed}{suffix}.csv"] = text.getvalue().encode()
        return files


def _as_text(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(ZONE).isoformat()
    return f"{value:.2f}" if isinstance(value, float) else value
