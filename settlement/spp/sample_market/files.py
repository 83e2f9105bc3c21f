"""Helpers that build the sample market's rows and render them as feed files."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from settlement.rules.calendar import HOUR
from settlement.rules.files import BUILT_IN

Row = dict[str, Any]

INTERVAL = BUILT_IN.terms.interval
ZONE = ZoneInfo(BUILT_IN.settings["timezone"])


class Window:
    def __init__(self, day: date, start: str, minutes: int) -> None:
        self.start = datetime.fromisoformat(f"{day}T{start}").replace(tzinfo=ZONE)
        self.end = self.start + timedelta(minutes=minutes)
        self.columns = {"start_time": self.start, "end_time": self.end}

    def __contains__(self, period_end: datetime) -> bool:
        return self.start < period_end <= self.end


def intervals_of(hour_end: datetime, hours_before: int) -> Iterator[tuple[datetime, float]]:
    """The end of each interval of an hour, with the hours since midnight."""
    for step in range(1, HOUR // INTERVAL + 1):
        yield hour_end - HOUR + step * INTERVAL, hours_before + step / (HOUR // INTERVAL)


class FeedFiles:
    def __init__(self) -> None:
        self.rows: dict[str, list[Row]] = defaultdict(list)

    def add(self, feed: str, **row: object) -> None:
        self.rows[feed].append(row)

    def render(self, suffix: str = "") -> dict[str, bytes]:
        """CSV by file name, with only the columns that some row uses."""
        files = {}
        for feed, rows in self.rows.items():
            used = {name for row in rows for name in row}
            text = io.StringIO()
            writer = csv.DictWriter(
                text, sorted(used, key=BUILT_IN.inputs[feed].column_names.index), lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows({name: _as_text(value) for name, value in row.items()} for row in rows)
            files[f"{feed}{suffix}.csv"] = text.getvalue().encode()
        return files


def _as_text(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(ZONE).isoformat()
    return f"{value:.2f}" if isinstance(value, float) else value


def spp_csv(header: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> bytes:
    """Each row begins with its period's end, which SPP gives both in market time and in UTC."""
    lines = []
    for end, *cells in rows:
        times = (f"{end.astimezone(zone):%m/%d/%Y %H:%M:%S}" for zone in (ZONE, UTC))
        lines.append((*times, *map(_as_text, cells)))
    return plain_csv(header, lines)


def plain_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue().encode()
