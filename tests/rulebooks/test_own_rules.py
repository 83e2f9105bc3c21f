"""A store's own rules are laid over the built-in ones, and each version keeps those that made it."""

import json
import re
from pathlib import Path

import pytest

from settlement.common.builder import Builder, ModelError
from settlement.common.database import literal
from settlement.rules.files import BUILT_IN
from tests.support.market import meter_of_l, overrun
from tests.support.shadow import check_explanations, check_shadow, shadow_store
from tests.support.shell import contents

DAY = "2013-06-12"
DOCS = Path(__file__).parents[2] / "docs"
EXAMPLE = {
    name: text
    for text, name in re.findall(
        r"```\w+\n((?:#|--) rules/(\S+)\n.*?)```", (DOCS / "how-to/add-a-rule.md").read_text(), re.DOTALL
    )
}
DEVIATION = "sql/eis/charges/uninstructed_deviation.sql"
DOUBLED = {DEVIATION: BUILT_IN.by_path[DEVIATION].text.replace("abs(lip)", "2 * abs(lip)")}
FEE, FEE_TOML = "sql/eis/charges/fee.sql", "sql/eis/charges/fee.toml"
FLAT_FEE = {FEE: "select location, hour_end, 1.00 as amount from hourly_quantities;"}


def suite(check="price_range", gate="inputs", type="expect_column_values_to_be_between", meta=None, **bounds):
    expectation = {"type": type, "kwargs": {"column": check, **bounds}, "meta": meta or {}}
    return {f"expectations/{gate}.json": json.dumps({"expectations": [expectation]})}


@pytest.mark.long
def test_the_documented_fee_works_in_a_markets_store_and_a_participants(settle, ingest, tmp_path):
    ingest(overrun("2013-05-31"))
    settle.add_rules(EXAMPLE)
    settle.configure("[journal.accounts]\nadmin_fee = '4100'\n")
    settle("run", "2013-05-31")
    assert "In all, L_OWNER would move by +360.00" in settle("run", DAY, "--dry-run", "--changed").err
    settle("run", DAY)
    fees = "select operating_day, location, charge_type, sum(amount) from charges where charge_type ^@ 'admin'"
    # 300 MWh at 5 cents for 24 hours, all of which goes to the one resource.
    assert sorted(settle.sql(f"{fees} group by all")) == [
        (DAY, "G", "admin_refund", "-360.00"),
        (DAY, "L", "admin_fee", "360.00"),
    ]
    assert {"admin_fee", "admin_refund"} <= check_explanations(settle, DAY)
    assert "Administration fee" in Path(settle("report", DAY).out.strip()).read_text()
    assert settle.sql("select count(*) from admin_shares") == [("24",)]
    settle("invoice")
    assert "admin_refund has no account" in settle("journal", status=2).err
    settle.configure("admin_refund = '4200'\n")
    assert {"4100", "4200"} <= {row["account"] for row in settle.table("journal")}

    files = list(overrun().write(tmp_path / "again").iterdir())
    shadow = shadow_store(settle, files, "G_OWNER", [DAY], tmp_path / "own")
    check_shadow(settle, shadow, "G_OWNER", [DAY], tmp_path)
    assert "admin_refund" in check_explanations(shadow, DAY)
    without_totals = shadow_store(settle, files, "G_OWNER", [DAY], tmp_path / "other", "pool = 'uplift'")
    assert "admin_refund is left out of 24 hours" in without_totals("run", DAY).err


@pytest.mark.long
def test_a_changed_rule_changes_nothing_until_the_day_is_rerun_and_never_an_earlier_version(settle, ingest):
    settle("dispute", "open", DAY, "G", "--ground", "beyond_control", "--end", "00:30", "--note", "Storm")
    settle("dispute", "grant", "D-0001", "--note", "Agreed")
    settle("run", DAY)
    issued = contents(settle.store / "statements")
    settle.add_rules(DOUBLED)
    [status] = settle.table("status")
    assert (status["state"], status["has_other_rules"]) == ("published", "true")
    assert "settled under other rules" in settle("run", DAY, "--dry-run").err

    settle("run", DAY)
    assert settle.table("status")[0]["has_other_rules"] == "false"
    assert [row["cause"] for row in settle.table("diff", DAY, "--causes")] == ["rules"]
    assert settle.table("dispute", "show", "D-0001")[0]["worth"] == "15.00"
    assert settle.table("explain", DAY, "G", "--hour", 1, "--version", 1)[0]["amount"] == "40.00"
    # The formula was doubled and its explanation was not.
    assert "the working gives 20.00, but 40.00 was published" in settle("explain", DAY, "G", status=4).err
    (settle.store / "rules" / DEVIATION).write_text("not even SQL")
    assert "3 versions replayed" in settle("verify", "--replay").err
    assert issued.items() <= contents(settle.store / "statements").items()
    assert len(list(settle.store.glob("log/rules/*/*"))) == 2


@pytest.mark.long
def test_a_moved_bound_is_the_one_that_is_held(settle, ingest):
    settle.add_rules(
        {
            "expectations/inputs.json": re.findall(
                r"```json\n(.*?)```", (DOCS / "reference/gates.md").read_text(), re.DOTALL
            )[0]
        }
    )
    for price, is_beyond in ((900_000, False), (1_000_001, True)):
        ingest(prices=f"node,interval_end,price\nN,{DAY} 09:00,{price}\n")
        said = settle("run", DAY, "--accept", "price_range", "--reason", "Scarcity", status=0 if is_beyond else 3).err
        assert ("an accepted failure of price_range" in said) == is_beyond


FAULTS = {
    "syntax": ({FEE: "select 1\nfrom from"}, "fee.sql", "line 2"),
    "a second statement": ({FEE: "select 1; copy (select 1) to 'x'"}, "fee.sql", "one SELECT"),
    "a statement among macros": ({"sql/macros/mine.sql": "copy (select 1) to 'x'"}, "mine.sql", "only CREATE MACRO"),
    "an unknown column": ({FEE: FLAT_FEE[FEE].replace("1.00", "mhw")}, "fee.sql", "mhw"),
    "no amount": ({FEE: "select location, hour_end from hourly_quantities"}, "fee.sql", "amount"),
    "a float": ({FEE: FLAT_FEE[FEE].replace("1.00", "r2(actual_mwh / 3)")}, "fee.sql", "float"),
    "another file": ({FEE: "from read_csv('/etc/passwd')"}, "fee.sql", "disabled"),
    "a circle": ({FEE: "from uplift"}, "fee.sql", "reads itself"),
    "a feed's name": ({"sql/eis/meter.sql": "select 1"}, "meter.sql", "is taken"),
    "a wrong folder": ({"sql/eis/charge/fee.toml": ""}, "fee.toml", "no rule is read"),
    "a year with no rulebook": ({"sql/eis/2013/charges/fee.sql": FLAT_FEE[FEE]}, "fee.sql", "year of a rulebook"),
    "a misspelt replacement": ({"sql/eis/hourly_quantitys.sql": "select 1"}, "quantitys.sql", "no rule reads it"),
    "the clock": ({FEE: FLAT_FEE[FEE].replace(";", " where hour_end < now()")}, "fee.sql", "it uses now"),
    "an empty pool": (FLAT_FEE | {FEE_TOML: "pays_for = 'fees'"}, "fee.toml", "no charge type is in its pool"),
    "no SQL": ({FEE_TOML: ""}, "fee.toml", "no fee.sql"),
    "an unknown key": (FLAT_FEE | {FEE_TOML: "form = 2013-01-01"}, "fee.toml", "form: there is no such key"),
    "an unpaid pool": (FLAT_FEE | {FEE_TOML: "pool = 'fees'"}, "fee.toml", "no allocation"),
    "an explanation": (
        FLAT_FEE | {FEE_TOML: "[[blocks]]\ntitle = 'x'\nrows = 'from meter'\nsteps = ['amount = mhw']"},
        "fee.toml",
        "uses mhw",
    ),
    "a parameter": (
        {"sql/parameters.toml": "['fee.rate']\nunit = 'share'\nvalues = { 2013-01-01 = 7 }"},
        "parameters.toml",
        "fee.rate",
    ),
    "an unknown expectation": (suite("missing_plan", type="expect_nonsense"), "inputs.json", "cannot run"),
    "a misspelt check": (suite("price_rang", max_value=1), "inputs.json", "price_rang.sql"),
    "a bound that is no number": (suite(min_value="2013-01-01"), "inputs.json", "not a number"),
    "a slip in a scope": (
        suite("books_balance", "results", meta={"scope": "Market"}),
        "results.json",
        "unknown market",
    ),
    "a slip in a market": (suite("books_balance", "results", meta={"market": "EIS"}), "results.json", "unknown market"),
}


@pytest.mark.parametrize(("files", "name", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_file_is_refused_by_name_and_nothing_is_recorded(settle, files, name, cause):
    settle.add_rules(files)
    before = contents(settle.store / "log")
    said = settle("run", DAY, status=2).err
    assert f"{name} was refused" in said and cause in said
    assert contents(settle.store / "log") == before


@pytest.mark.long
def test_a_determinant_is_made_again_when_anything_that_it_reads_changes(settle, ingest):
    settle.add_rules(
        {
            "sql/eis/peaks.sql": "SELECT location, max(mwh) AS mwh FROM tariff, METER GROUP BY ALL",
            "sql/tables.toml": "[determinants.peaks]\nkey = ['location']\ncolumns = ['location', 'mwh']",
        }
    )
    settle("run", DAY, "--stage", "S53")
    ingest(meter=meter_of_l(999))
    settle("run", DAY)
    assert settle.sql("select max(mwh) from peaks") == [("999.000",)]


def test_what_a_model_reads_is_found_through_macros_and_not_confused_with_its_own_steps():
    macros = "create macro beside_a(t) as table from query_table(t), a"
    with Builder(dict.fromkeys("abcd", "select 1 as x"), macros, []) as builder:
        assert sorted(builder.reads("with c as (from b) from c, beside_a(d)")) == ["a", "b", "d"]


def test_rules_can_read_the_log_and_nothing_else_and_can_write_nowhere(tmp_path):
    (log := tmp_path / "log").mkdir()
    for path in (log / "in.csv", tmp_path / "out.csv"):
        path.write_text("x\n1\n")
    queries = {
        "inside": f"from read_csv({literal(log / 'in.csv')})",
        "outside": f"from read_csv({literal(log / '../out.csv')})",
        "writing": f"select 1; copy (select 2) to {literal(log / 'in.csv')}",
    }
    with Builder(queries, "", [log]) as builder:
        assert builder.query("from inside").fetchall() == [(1,)]
        for name in ("outside", "writing"):
            with pytest.raises(ModelError):
                builder.build([name])
        with pytest.raises(Exception, match="locked"):
            builder.query(f"from enable_profiling(save_location = {literal(log / 'in.csv')})").fetchall()
    assert (log / "in.csv").read_text() == "x\n1\n"


@pytest.mark.long
def test_a_new_label_keeps_the_rest_of_a_declaration_and_a_rule_that_would_be_hidden_is_refused(settle, ingest):
    ingest(overrun())
    settle.add_rules({"sql/eis/charges/uplift.toml": 'label = "Neutrality"'})
    settle("run", DAY)
    assert settle.sql("select sum(amount) from charges where charge_type = 'uplift'") == [("-40.00",)]
    settle.add_rules({"sql/common/charges/imbalance_energy.sql": "select 1"})
    assert "sql/eis/charges/imbalance_energy.sql would hide it" in settle("run", DAY, status=2).err


@pytest.mark.long
def test_a_resettlement_says_that_its_rules_were_other_ones(settle):
    settle("run", DAY)
    settle.add_rules(DOUBLED)
    assert "under other rules" in settle("run", DAY).err
    assert "under other rules" not in settle("run", DAY).err
