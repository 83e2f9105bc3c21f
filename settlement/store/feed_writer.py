"""Writes a feed's rows as Parquet, one file per operating day however many input files they came from."""

from collections.abc import Iterator
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from settlement.rules.calendar import day_of_period
from settlement.rules.feeds import Feed
from settlement.store.events import DataFile
from settlement.store.pending import PendingFiles

# Bounds the memory of a long backfill.
_MAX_ROWS_HELD = 2_000_000


class FeedWriter:
    def __init__(self, feed: Feed, zone: ZoneInfo, pending: PendingFiles) -> None:
        self._feed = feed
        self._zone = zone
        self._pending = pending
        self._held: list[pa.Table] = []
        self._files: list[DataFile] = []

    def add(self, rows: pa.Table, source_id: int) -> None:
        with_source = rows.append_column("source_id", pa.array(np.full(rows.num_rows, source_id, np.int64)))
        self._held.append(
            with_source.select([name for name in self._feed.stored_types if name in with_source.column_names])
        )
        if sum(table.num_rows for table in self._held) >= _MAX_ROWS_HELD:
            self._flush()

    def finish(self) -> list[DataFile]:
        self._flush()
        return self._files

    def _flush(self) -> None:
        if any(table.num_rows for table in self._held):
            for day, rows in self._by_day(pa.concat_tables(self._held, promote_options="default")):
                sources = pc.count_distinct(rows["source_id"]).as_py()
                kept = self._pending.keep_parquet(self._feed.name, day, _as_parquet(rows), sources, rows.column_names)
                self._files.append(kept.model_copy(update=self._ranges(rows)))
        self._held = []

    def _ranges(self, rows: pa.Table) -> dict[str, object]:
        if self._feed.time == "mixed" or (self._feed.keeps_repeats and "operating_day" in rows.column_names):
            given = tuple(sorted(rows["operating_day"].drop_null().unique().to_pylist()))
            ends = tuple(map(str, pc.min_max(rows[self._feed.key[0]]).as_py().values()))
            return {"days": (given[0], given[-1]) if given else None, "starts_on": given, "keys": ends}
        if len(self._feed.key) > 1 or self._feed.is_stored_by_day:
            return {}
        ids = rows[self._feed.key[0]]
        keys = tuple(pc.min_max(ids).as_py().values()) if pa.types.is_string(ids.type) else None
        if self._feed.time == "term":
            firsts, last = sorted(rows["first_day"].drop_null().unique().to_pylist()), pc.max(rows["last_day"]).as_py()
            return {"days": (firsts[0], last) if firsts and last else None, "starts_on": tuple(firsts), "keys": keys}
        is_window = self._feed.time == "window"
        times = [
            rows[name] for name in (("start_time", "end_time") if is_window else [self._feed.period_column]) if name
        ]
        moments = [each for column in times for each in pc.min_max(column).as_py().values() if each]
        days = (
            (day_of_period(min(moments), self._zone), max(moments).astimezone(self._zone).date()) if moments else None
        )
        starts = [each for each in times[0].unique().to_pylist() if each] if times else []
        starts_on = {
            each.astimezone(self._zone).date() if is_window else day_of_period(each, self._zone) for each in starts
        }
        return {"days": days, "starts_on": tuple(sorted(starts_on)), "keys": keys}

    def _by_day(self, rows: pa.Table) -> Iterator[tuple[date | None, pa.Table]]:
        if not self._feed.is_stored_by_day:
            yield None, rows
            return
        periods = rows[self._feed.period_column].combine_chunks().dictionary_encode()
        days = np.array([day_of_period(end, self._zone).toordinal() for end in periods.dictionary.to_pylist()])
        day_of_row = days[np.asarray(periods.indices)]
        for day in np.unique(days).tolist():
            of_day = day_of_row == day
            yield date.fromordinal(day), rows if of_day.all() else rows.filter(of_day)


def _as_parquet(rows: pa.Table) -> memoryview:
    # Numbers that are stored as differences take half the time to compress.
    integers = [
        x.name for x in rows.schema if x.name == "line" or (pa.types.is_decimal(x.type) and x.type.precision <= 18)
    ]
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(
        rows,
        sink,
        compression="zstd",
        store_decimal_as_integer=True,
        write_statistics=False,
        use_dictionary=[name for name in rows.column_names if name not in (*integers, "last_line")],
        column_encoding=dict.fromkeys(integers, "DELTA_BINARY_PACKED"),
    )
    return memoryview(sink.getvalue())
