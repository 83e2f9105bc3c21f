"""A correction of each declared feed passes through everything that looks at corrections."""

from datetime import date

import pytest

import settlement
from settlement.rules.files import BUILT_IN
from settlement.runs.steps import Request, Settling
from settlement.store.store import Store
from tests.support.market import write_csv


def row_of(feed, day, *, is_correction):
    """One row, made from the declaration alone. A correction differs in a column outside the key."""
    by_type = {"VARCHAR": "X", "BOOLEAN": "false", "INTEGER": 1, "DATE": day, "TIMESTAMPTZ": f"{day} 01:00"}
    row = {each.name: next(iter(each.choices), by_type.get(each.field.sql_type, 1)) for each in feed.columns}
    row |= {name: f"{day} {time}" for name, time in (("cancelled_at", "00:00"), ("end_time", "02:00")) if name in row}
    numbers = [each.name for each in feed.numbers if each.name not in feed.key]
    changes = {numbers[0]: 0.5} if numbers else {"end_time": f"{day} 03:00"} if "end_time" in row else {"zone": "Y"}
    return row | changes if is_correction else row


@pytest.mark.parametrize("scope", ["market", "participant"])
@pytest.mark.parametrize("day", ["2013-06-12", "2025-07-15"])
def test_a_correction_of_any_feed_is_validated_and_makes_its_day_stale(tmp_path, day, scope):
    store = Store(settlement.init(tmp_path / "store", scope=scope))
    feeds = [
        BUILT_IN.feeds[name] for name in store.rulebook_on(date.fromisoformat(day)).feeds if name != "market_totals"
    ]

    def send(*, is_correction):
        (folder := tmp_path / str(is_correction)).mkdir()
        for feed in feeds:
            write_csv(folder / f"{feed.name}.csv", [row_of(feed, day, is_correction=is_correction)])
        settlement.ingest(folder, store=store.root)

    send(is_correction=False)
    settlement.run(day, store=store.root)
    send(is_correction=True)
    [status] = settlement.status(store=store.root)
    assert set(status.changed) == {feed.name for feed in feeds}
    with Settling(store, Request(date.fromisoformat(day))) as settling:
        revised = {name for (name,) in settling.builder.query("select feed from row_revisions").fetchall()}
        settling.builder.build(["suspect_values"])
    assert revised == {feed.name for feed in feeds if feed.is_stored_by_day}
