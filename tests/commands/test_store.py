import inspect
import re

import pytest

import settlement
from settlement.cli.program import entries, program
from settlement.common.commands import COMMANDS as DEFINED, USUAL_OPTIONS
from settlement.rules.files import BUILT_IN
from settlement.spp.demo import SUGGESTED_COMMANDS as COMMANDS, SUGGESTED_QUERIES as QUERIES
from tests.support.market import MONTHLY_CHARGES, MONTHLY_FEEDS, Market


def edit_settings(settle, old, new):
    path = settle.store / "settlement.toml"
    path.write_text(path.read_text().replace(old, new))


def test_the_store_is_the_option_else_the_variable_else_in_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert settlement.init() == tmp_path / "store"
    monkeypatch.setenv("SETTLEMENT_STORE", "named")
    assert (settlement.init(), settlement.init("given")) == (tmp_path / "named", tmp_path / "given")


def test_a_folder_that_duckdb_would_take_for_a_column_cannot_hold_a_store(tmp_path):
    with pytest.raises(settlement.UsageError, match="amount=5"):
        settlement.init(tmp_path / "amount=5" / "store")


def test_a_missing_store_is_explained_and_not_created(settle):
    assert "There is no store" in settle("status", status=2).err
    assert not settle.store.exists()


def test_days_follow_the_stores_zone_which_cannot_change(ingest, settle):
    assert "not a time zone" in settle("init", "--timezone", "Kansas", status=2).err
    settle("init", "--timezone", "Asia/Kolkata")
    ingest(meter="location,hour_end,mwh\nG,2013-06-12T19:30Z,1\n")
    assert settle.sql("select operating_day, hour_end from meter") == [("2013-06-13", "2013-06-13T01:00:00+05:30")]
    assert "already a store" in settle("init", "--timezone", "UTC", status=2).err
    edit_settings(settle, "Asia/Kolkata", "UTC")
    assert "filed in Asia/Kolkata" in settle("status", status=2).err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 4\ntimezon = 'UTC'", "timezon: there is no such setting; did you mean timezone?"),
        ("format = 4\ntariff.oome.caped = false", "oome.caped is not a tariff parameter"),
        ("format = 4\njournal.accounts.uplfit = '4900'", "journal.accounts.uplfit: there is no charge type 'uplfit'"),
        ("format = 4\nreconcile.charge_types.RNU = 'uplfit'", "charge_types.RNU: there is no charge type 'uplfit'"),
        ("format = ", "not valid TOML"),
        ("format = 99\nnovelty = 1", "format 99, which is newer"),
    ],
)
def test_faulty_settings_are_refused(settle, text, message):
    settle("init")
    edit_settings(settle, "format = 4", text)
    assert message in settle("status", status=2).err


def commands(group, path=()):
    for name, command in group.commands.items():
        yield from commands(command, (*path, name)) if hasattr(command, "commands") else [(*path, name)]


def test_every_command_has_help_with_an_example(settle):
    found = list(commands(program(each.name.split()[0] for each in entries())))
    for words in found:
        assert f"Example: settle {' '.join(words)}" in settle(*words, "--help").out
    listed = settle("--help").out
    assert all(words[0] in listed for words in found)


def test_every_argument_of_a_public_function_has_an_option_on_its_command():
    functions = {getattr(settlement, name) for name in settlement.__all__}
    defined = [each for each in DEFINED if each.function in functions]
    assert {each.name for each in defined} | {"serve"} == {each.name.partition(" --")[0] for each in entries()}
    for each in defined:
        covered = {"store", *each.options, *USUAL_OPTIONS, *each.shown_by, *(["last"] if each.name == "cancel" else [])}
        assert set(inspect.signature(each.function).parameters) <= covered, each.name


def test_an_option_of_another_form_of_the_command_is_refused(settle):
    assert "--changed needs --dry-run" in settle("run", "2013-06-12", "--changed", status=2).err
    assert "--out needs --participant" in settle("accounts", "--out", "x", status=2).err
    assert (
        "--out does not go with --data-docs"
        in settle("report", "2013-06-12", "--data-docs", "--out", "x", status=2).err
    )


@pytest.mark.long
def test_the_demo_shows_every_feed_and_charge_of_a_day(demo):
    settle = demo
    # test_own_bill.py has those that only a participant's store takes.
    of_participants = {
        "market_totals",
        "pool_totals",
        "pool_rates",
        "received_statements",
        "received_invoices",
        "fuel_costs",
    }
    assert {feed for (feed,) in settle.sql("select feed from sources")} == set(
        BUILT_IN.feeds
    ) - of_participants - MONTHLY_FEEDS
    # A day's auctions have a shortfall or a surplus for the fund. The demo's have a shortfall.
    charged = {kind for (kind,) in settle.sql("select charge_type from charges group by all")}
    assert charged == BUILT_IN.charge_types - {"auction_fund"} - MONTHLY_CHARGES
    assert all(settle.sql(query) for query in QUERIES)
    for command in COMMANDS:
        settle(*command.split())
    kept = "(select sum(amount) from charges where participant = 'OPERATOR')"
    assert settle.sql(f"select count(distinct invoice_date), sum(total) + {kept} from invoices") == [("4", "0.00")]
    assert set(settle.states().values()) == {"published"}


def test_the_demo_keeps_out_of_a_real_store(ingest, settle):
    ingest(Market())
    assert "not the demo's" in settle("demo", status=2).err


def test_help_shows_no_python_types(settle):
    shown = settle("run", "--help").out
    assert "--dry-run" in shown and not re.search("<(bool|str)>", shown)
