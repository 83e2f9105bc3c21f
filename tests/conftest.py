import gc
import os
import shutil
from contextlib import ExitStack
from itertools import count
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from settlement.common import disk
from tests.support.browser import chromium
from tests.support.scenario import Scenario
from tests.support.shell import Shell

# Great Expectations makes so many objects that collecting at the usual pace takes a tenth of the run.
gc.set_threshold(100_000)
# Only the tests need lxml, and openpyxl would then read otherwise than it does for users.
os.environ["OPENPYXL_LXML"] = "False"

# With a worker for each core, one that keeps to its own core is a seventh quicker.
if int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)) == len(cores := sorted(os.sched_getaffinity(0))):
    os.sched_setaffinity(0, [cores[int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) % len(cores)]])

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The demo takes half a minute to make, so the tests that read it are among the long ones."""
    for item in items:
        if "demo" in item.fixturenames and not item.get_closest_marker("browser"):
            item.add_marker(pytest.mark.long)


@pytest.fixture(autouse=True)
def no_store_from_the_environment(monkeypatch):
    monkeypatch.delenv("SETTLEMENT_STORE", raising=False)


@pytest.fixture(autouse=True, scope="session")
def no_waiting_for_the_disk():
    """The tests of crashes run real processes, which do sync."""
    with mock.patch("os.fsync", lambda descriptor: None):
        yield


@pytest.fixture
def settled():
    with ExitStack() as stack:
        yield lambda market, *more, **options: stack.enter_context(Scenario(market, *more, **options))


@pytest.fixture
def settle(tmp_path):
    return Shell(tmp_path / "store")


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Gives a folder that `build` has filled. The first worker to ask builds it, and the others wait and share it."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own

    def built_once(name, build):
        with disk.locked(shared / f"{name}.lock"):
            if not (done := shared / f"{name}.done").exists():
                shutil.rmtree(shared / name, ignore_errors=True)
                (shared / name).mkdir()
                build(shared / name)
                done.touch()
        return shared / name

    return built_once


@pytest.fixture(scope="session")
def demo(built_once):
    """The demo's store, to be read and not changed."""
    return Shell(built_once("demo", lambda folder: Shell(folder / "store")("demo")) / "store")


@pytest.fixture(scope="session")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def ingest(settle, tmp_path):
    """Ingests a Market, or files given as `feed="text"`."""
    numbers = count(1)

    def ingest(market=None, status=0, **files):
        folder = tmp_path / f"inputs-{next(numbers)}"
        folder.mkdir()
        if market:
            market.write(folder)
        for name, text in files.items():
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
        return settle("ingest", folder, status=status)

    return ingest
