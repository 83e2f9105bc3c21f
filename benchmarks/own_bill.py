"""A participant's month of 50 assets with 5-minute lines: what it costs to compare the operator's statements."""

import random
import shutil
from collections.abc import Iterator
from pathlib import Path

import duckdb

import settlement
from benchmarks.measure import KEPT, ROUNDS, Figure, ratio, seconds
from settlement.spp.sample_market import own_month
from settlement.spp.sample_market.files import FeedFiles

ASSETS = {f"UNIT_{number}": ("resource", f"NODE.{number}", 40 + number) for number in range(47)} | own_month.ASSETS
KEPT_MONTH = KEPT / "own-month"


def _make(folder: Path) -> Path:
    own, chance = FeedFiles(), random.Random(27)
    for location, (kind, node, _) in ASSETS.items():
        own.add("locations", location=location, participant="MESA_POWER", kind=kind, price_node=node)
    files = {}
    for day in own_month.DAYS:
        rows, prices = own_month.make_day(day, ASSETS, own, chance)
        files[f"theirs/statement_{day}_Initial.csv"] = own_month.statement(own_month.with_mistakes(rows))
        files |= {f"ours/{name}": content for name, content in prices.items()}
    for name, content in (files | {f"ours/{name}": content for name, content in own.render().items()}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    store = settlement.init(folder / "store", scope="participant")
    with (store / "settlement.toml").open("a") as settings:
        settings.write(own_month.SETTINGS)
    settlement.ingest([folder / "ours", folder / "theirs"], store=store)
    settlement.run(own_month.DAYS[0], own_month.DAYS[-1], store=store)
    return folder


def own_bill(scratch: Path) -> Iterator[Figure]:
    if not KEPT_MONTH.exists():
        shutil.move(_make(scratch / "own-month"), KEPT_MONTH)
    store, theirs = KEPT_MONTH / "store", KEPT_MONTH / "theirs"

    def read() -> None:
        with duckdb.connect() as connection:
            connection.execute("create table lines as from read_csv(?)", [[*map(str, sorted(theirs.iterdir()))]])

    found = settlement.reconcile(store=store).findings
    assert {each.cause for each in found} == {"meter", "price", "missing line", "double line", "rate"}, found
    for what, path in (("kept", None), ("named as files", theirs)):
        rounds = ((seconds(settlement.reconcile, path, store=store), seconds(read)) for _ in range(ROUNDS))
        yield ratio(f"A month of {len(ASSETS)} assets' statements, {what}, against DuckDB's reading", 5, rounds)
