"""A month of Marketplace days of SPP's size: what the earlier days cost a run, and the console's pages."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from uuid import uuid4

from fastapi.testclient import TestClient

import settlement
from benchmarks.days import publish
from benchmarks.market_day import MARKETPLACE_DAY as LAST_DAY, write_day
from benchmarks.measure import KEPT, Figure, ratio, seconds, settle
from benchmarks.processes import copy_of
from settlement.rules.calendar import DAY
from settlement.web.access import Actor
from settlement.web.app import create_app

_RESPONDERS = 50
_PAGES = {
    "home": "/",
    "totals": "/totals",
    "a participant's totals": "/totals?participant=MP_3",
    "a day": f"/days/{LAST_DAY}",
    "a participant's day": f"/days/{LAST_DAY}?participant=MP_3",
    "all lines": f"/days/{LAST_DAY}/lines",
    "a location's lines": f"/days/{LAST_DAY}/lines?location=GEN_23",
    "a line": f"/days/{LAST_DAY}/line?location=GEN_23&hour=13&charge_type=ruc_make_whole",
    "changes by cause": f"/days/{LAST_DAY}/changes",
    "a dispute": "/disputes/1",
    "an invoice": "/invoices/3",
    "a line of the telemetry file": "/events/1/sources/21?lines=200000",
    "gate results": "/events/2",
    "search": "/search?q=GEN_2",
}


def _owner() -> Actor:
    return Actor("benchmark", is_owner=True)


def _stores(scratch: Path) -> tuple[Path, Path]:
    """The last day ingested after 30 settled ones, and by itself. These take minutes to make, so they are kept."""
    month, alone, inputs = KEPT / "month", KEPT / "alone", scratch / "month-inputs"
    if not alone.exists():
        shutil.rmtree(month, ignore_errors=True)
        for before in range(30, 0, -1):
            write_day(inputs, LAST_DAY - before * DAY, responders=_RESPONDERS)
            publish(inputs, LAST_DAY - before * DAY, month)
            print(f"Settled {31 - before} of 30 earlier days.", file=sys.stderr)
        write_day(inputs, LAST_DAY, responders=_RESPONDERS)
        for store in (month, alone):
            settlement.ingest(inputs, store=store)
    return month, alone


def look_back(scratch: Path) -> Iterator[Figure]:
    def cold_run(store: Path) -> float:
        return seconds(settle, "run", LAST_DAY, "--store", copy_of(store, scratch / "copy"))

    stores = _stores(scratch)
    rounds = [(cold_run(stores[0]), cold_run(stores[1])) for _ in range(5)]
    yield ratio(
        f"Marketplace: cold `run` after 30 days, with {_RESPONDERS} responders, against the day alone", 1.3, rounds
    )


def console(scratch: Path) -> Iterator[Figure]:
    """Each request has an address of its own, so that no page is one that the server has kept."""
    clients = []
    for store in (copy_of(each, scratch / each.name) for each in _stores(scratch)):
        settlement.run(LAST_DAY, store=store)
        settlement.open_dispute(LAST_DAY, "GEN_1", ground="beyond_control", note="A storm", store=store)
        settlement.grant_dispute("1", note="Agreed", store=store)
        settlement.run(LAST_DAY, store=store)
        settlement.invoice(store=store)
        clients.append(TestClient(create_app(store, _owner)))

    def visit(client: TestClient, address: str) -> float:
        return seconds(lambda: client.get(_anew(address)).raise_for_status())

    slowest = 0.0
    for name, address in _PAGES.items():
        rounds = [(visit(clients[0], address), visit(clients[1], address)) for _ in range(6)][1:]
        slowest = max(slowest, median(long for long, _ in rounds))
        yield ratio(f"console, {name}: 31 days against one", None, rounds)
    yield Figure("console: seconds for the slowest of those pages", slowest, 1, "on 31 days")


def _anew(address: str) -> str:
    return f"{address}{'&' if '?' in address else '?'}anew={uuid4().hex}"


def charts(scratch: Path) -> Iterator[Figure]:
    """Eight people at once, on the demo: its pages with charts against its other pages of amounts."""
    client, day = TestClient(create_app(settlement.demo(store=scratch / "demo").store, _owner)), "/days/2013-06-12"
    with_charts = ["/totals", day, f"{day}/lines?location=WIND_1"]
    with_charts += [f"{day}/line?location=WIND_1&hour=14&charge_type=uninstructed_deviation"]
    others = [f"{day}/lines", f"{day}/changes", "/invoices/4", "/disputes/1"]

    def load(addresses: Iterable[str]) -> float:
        with ThreadPoolExecutor(8) as people:
            return seconds(lambda: [each.raise_for_status() for each in people.map(client.get, addresses)])

    for name, address_of in {"seen for the first time": _anew, "seen again": str}.items():
        rounds = [(load(map(address_of, with_charts * 8)), load(map(_anew, others * 8))) for _ in range(6)][1:]
        yield ratio(f"console under load: pages with charts, {name}, against the others", 3, rounds)
