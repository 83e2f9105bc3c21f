"""Two logins of one group share a store and an inbox."""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

import pytest

from tests.support.market import meter_of_l, overrun
from tests.support.processes import become, finish, ingest_inbox_as, start

GROUP = 61_000

pytestmark = [pytest.mark.long, pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as other logins")]


@pytest.fixture
def shared():
    folder = Path(tempfile.mkdtemp())
    os.chown(folder, 0, GROUP)
    folder.chmod(0o775)
    yield folder
    shutil.rmtree(folder)


def test_each_can_run_any_command_after_the_other(shared):
    (shared / "meter.csv").write_text(meter_of_l(100))
    work = [("ingest", overrun().write(shared / "inputs")), ("status",), ("run", "2013-06-12"), ("status",)]
    work += [("ingest", shared / "meter.csv"), ("run", "2013-06-12"), ("invoice",), ("rebuild",), ("sql", "from runs")]
    for number, words in enumerate(work):
        output, login = shared / f"{number}.txt", partial(become, GROUP + 1 + number % 2, GROUP)
        assert finish(start(shared / "store", words, output=output, prepare=login)) == 0, output.read_text()


def test_an_inbox_folder_that_cannot_be_read_or_moved_from_is_reported_and_stops_nothing(shared):
    for name, mode, location in (("closed", 0o700, "A"), ("read_only", 0o755, "B"), ("open", 0o777, "C")):
        (folder := shared / "inbox" / name).mkdir(parents=True)
        (folder / "meter.csv").write_text(meter_of_l(1).replace("L,", f"{location},"))
        os.utime(folder / "meter.csv", (0, 0))
        folder.chmod(mode)
    (shared / "inbox").chmod(0o777)
    output, night = shared / "output.txt", partial(ingest_inbox_as, GROUP + 1, GROUP, shared)
    query = ("sql", "select string_agg(location, '+' order by location) from meter")
    assert finish(start(shared / "store", query, output=output, prepare=night)) == 0, output.read_text()
    for part in ("closed: it cannot be read", "read_only/meter.csv: it was read, but cannot be moved", "B+C"):
        assert part in output.read_text()
