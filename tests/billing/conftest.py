import pytest

from tests.support.market import overrun
from tests.support.shell import Shell


@pytest.fixture(scope="session")
def published_overrun(tmp_path_factory):
    folder = tmp_path_factory.mktemp("overrun")
    settle = Shell(folder / "store")
    settle("ingest", overrun().instruct("trip", "00:00 to 00:30").write(folder / "inputs"))
    settle("run", "2013-06-12")
    return settle


@pytest.fixture
def settle(published_overrun, tmp_path):
    """Event 1 is the ingest, and event 2 publishes version 1: G_OWNER owes 30.00 and L_OWNER is owed it."""
    return published_overrun.copy_to(tmp_path / "store")
