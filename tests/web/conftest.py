import pytest

from tests.support.market import overrun
from tests.support.shell import Shell

USERS = """
[console.users]
"viewer@example.com" = { roles = ["viewer"] }
"desk@example.com" = { roles = ["settlement"] }
"cash@example.com" = { roles = ["treasury"] }
"boss@example.com" = { roles = ["approver", "settlement"] }
"g@example.org" = { roles = ["participant"], participants = ["G_OWNER"] }
"l@example.org" = { roles = ["participant"], participants = ["L_OWNER"] }
"""


@pytest.fixture
def office(built_once, tmp_path):
    """A store with users, in which G_OWNER owes 30.00 for a published day, and L_OWNER is owed it."""

    def build(folder):
        (settle := Shell(folder / "store")).configure(USERS)
        settle("ingest", overrun().write(folder / "inputs"))
        settle("run", "2013-06-12")

    return Shell(built_once("office", build) / "store").copy_to(tmp_path / "store")
