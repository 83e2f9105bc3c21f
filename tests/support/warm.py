"""Does once, in the fork server, the work that every new `settle` process would otherwise repeat."""

import tempfile
from pathlib import Path

import settlement
from tests.support.market import overrun

with tempfile.TemporaryDirectory() as folder:
    store = Path(folder, "store")
    settlement.ingest(overrun().write(Path(folder, "inputs")), store=store)
    settlement.run("2013-06-12", store=store)
    settlement.invoice(store=store)
