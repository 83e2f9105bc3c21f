"""What a release stored, and what it promised, hold in later ones."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from pypdf import PdfReader

import settlement
from settlement.rules.rulebook import Rulebook
from settlement.store.rulebooks import FORMAT_1_RULES
from tests.rulebooks.test_own_rules import EXAMPLE
from tests.support.shell import Shell, contents

ROOT = Path(__file__).parents[2]
STORES = ROOT / "tests/durability/stores"
DAY = "2013-06-12"
SERVE_COMMANDS = """
import json, sys
from tests.support.shell import Shell
for store, *words in map(json.loads, sys.stdin):
    done = Shell(store)(*words)
    print(json.dumps(done.out + done.err), flush=True)
"""


def test_the_archive_has_exactly_the_sql_that_the_first_releases_runs_name():
    """That release hashed its macros, its look-backs and relations, and then its models and checks by name."""
    with zipfile.ZipFile(FORMAT_1_RULES) as archive:
        assert len(archive.namelist()) == 4
        for member in archive.namelist():
            rules = Rulebook.model_validate_json(archive.read(member))
            order = (
                "prices",
                "load_weights",
                "telemetry",
                "resource_plans",
                "commitments",
                "baselines",
                "response_load",
            )
            looks_back = {
                name: rules.feeds[name].looks_back
                for name in order
                if name in rules.feeds and rules.feeds[name].looks_back
            }
            texts = [rules.macros, repr(looks_back), *(feed.on for feed in rules.feeds.values() if feed.on)]
            for group in (rules.models, *(gate.checks for gate in rules.gates.values())):
                texts += [f"{name}\n{sql}" for name, sql in sorted(group.items())]
            assert hashlib.sha256("\0".join(texts).encode()).hexdigest() == Path(member).stem


@pytest.fixture
def next_release(tmp_path):
    """Today's code with a new feed column, a new result column, a dated fee with its refund, and a changed formula."""
    root = tmp_path / "release"
    for folder in ("settlement", "sql", "expectations"):
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))

    def edit(name, old, new):
        text = (root / name).read_text()
        assert old in text
        (root / name).write_text(text.replace(old, new, 1))

    region = 'columns.region = { kind = "text", about = "The region", default = "north" }'
    edit("sql/common/feeds.toml", "columns.qf =", f"{region}\ncolumns.qf =")
    edit("sql/tables.toml", '"price", "note"', '"price", "region", "note"')
    edit("sql/core/statements/charges.sql", "    price,\n", "    price,\n    region,\n")
    edit("sql/billing/statement_rows.sql", "    stage,\n", "    stage,\n    'new' as form,\n")
    edit("sql/eis/charges/uninstructed_deviation.sql", "abs(lip)", "2 * abs(lip)")
    edit("sql/eis/charges/uninstructed_deviation.toml", "* abs(lip)", "* 2 * abs(lip)")
    for name, text in EXAMPLE.items():
        with (root / name).open("a") as file:
            file.write(f"\n{text}")

    # One process runs all the commands, since starting one takes longer than most of them do.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(root), str(ROOT)])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", SERVE_COMMANDS], cwd=root, env=environment, **pipes) as process:

        def settle(store, *words):
            print(json.dumps([str(store), *map(str, words)]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield settle


@pytest.mark.long
@pytest.mark.parametrize("kept", ["format-1", "format-2", "format-3", "format-4"])
def test_a_stored_version_outlives_a_release_that_changes_everything_around_it(next_release, tmp_path, kept):
    today = Shell(STORES / kept / "store").copy_to(store := tmp_path / "store")
    today("run", "2013-06-14", status=3)  # The log now knows today's rules, as it would on a worker not yet upgraded.
    states = today.states()
    status = next_release(store, "status", "--format", "csv")
    assert all(f"{day},{state}," in status for day, state in states.items()) and "had other rules" in status
    assert "There is nothing to bill" in next_release(store, "invoice")

    next_release(store, "run", DAY)
    # Half of the doubled deviation is waived, and the fee is 300 MWh x 24 x $0.05.
    totals = f"select charge_type, sum(amount) from charges where amount > 0 and operating_day = '{DAY}'"
    totals += " group by all order by all"
    assert "admin_fee,360.00\nuninstructed_deviation,40.00" in next_release(store, "sql", totals, "--format", "csv")
    assert "north" in next_release(store, "sql", "select region from locations")
    next_release(store, "invoice")
    for folder in ("statements", "invoices"):
        shutil.rmtree(store / folder)
    next_release(store, "rebuild")
    for folder in ("statements", "invoices"):
        assert contents(STORES / kept / folder).items() <= contents(store / folder).items()
    assert "versions replayed to the same lines" in next_release(store, "verify", "--replay")
    for version, amount in ((1, "40.00"), (2, "20.00"), (3, "40.00")):
        assert f"uninstructed_deviation {amount}" in next_release(store, "explain", DAY, "G", "--version", version)
        next_release(store, "report", DAY, "--version", version)
    assert "15.00" in next_release(store, "dispute", "show", "D-0001")

    assert "on newer rules" in today("run", DAY, status=2).err


def test_a_store_with_a_patched_table_a_payout_and_waiting_proposals_goes_on(tmp_path, monkeypatch):
    settle = Shell((kept := STORES / "format-3-patched") / "store").copy_to(tmp_path / "store")
    result = settlement.verify(replay=True, store=settle.store)
    assert result.passed and (len(result.replays), result.account_replays) == (2, 2)
    for folder in ("statements", "invoices"):
        assert contents(kept / folder).items() <= contents(settle.store / folder).items()
    patched = "select count(*), max(telemetry_mw) filter (location = 'G') from interval_deviations"
    assert settle.sql(patched) == [(str(25 * 288), "142.000")]
    monkeypatch.setenv("SETTLEMENT_USER", "second")
    issued = settlement.approve(10, store=settle.store).invoices
    assert [str(each.total) for each in issued] == ["-37.69", "2.43", "35.26"]
    assert "Example Generation" in PdfReader(issued[1].documents[1]).pages[0].extract_text()
    settle("approve", 9)
    migrated = tomllib.loads((settle.store / "settlement.toml").read_text())
    assert (migrated["format"], "participants" in migrated, list(migrated["ingest"])) == (4, False, ["sources"])
    assert (settle.store / "settlement.toml.bak").read_bytes() == (kept / "store/settlement.toml").read_bytes()
    assert settle.sql("select participant, address from participant_details_history") == [
        ("G_OWNER", "2 Example Street\nExample City")
    ]
    (meter := tmp_path / "meter.csv").write_text(f"Unit ID,hour_end,Net Energy\nL,{DAY} 01:00,300\n")
    settle("ingest", meter)
    settle("run", DAY)
    assert settle.sql("from charges where charge_type = 'uninstructed_deviation'") == []


def test_a_kept_store_with_months_a_submission_and_a_token_opens_whole(tmp_path):
    settle = Shell(STORES / "format-4/months").copy_to(tmp_path / "store")
    result = settlement.verify(replay=True, store=settle.store)
    assert result.passed and len(result.replays) == 4
    assert settle.sql("select distinct month from invoice_lines where month is not null order by all") == [
        ("2014-06-01",),
        ("2014-07-01",),
    ]
    assert {kind for (kind,) in settle.sql("select kind from events")} >= {"submission", "token"}
