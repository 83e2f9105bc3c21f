from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.console import Console, text_of
from tests.support.market import meter_of_l, overrun
from tests.support.shell import CONFIRMED, Shell

DAY, L_MWH = "2013-06-12", 300


def test_every_linked_amount_of_the_demo_is_the_sum_of_the_page_that_it_opens(demo):
    lines = demo.sql(
        "select operating_day, version, location, (epoch(hour_end) - epoch(operating_day::timestamptz))::int // 3600, "
        "charge_type, amount from charge_history"
    )
    published = {each[:-1]: Decimal(each[-1]) for each in lines}

    def one_line(day, query):
        return published[day, *(query[name] for name in ("version", "location", "hour", "charge_type"))]

    menu = ("/", "/totals", "/invoices", "/disputes", "/accounts")
    followed = Console(demo).follow_every_amount(*menu, one_line=one_line)
    days = {f"/days/0/{each}" for each in ("lines", "line", "changes")}
    assert followed.keys() == {"/totals", "/invoices/0", "/disputes/D0", "/accounts/open", *days}


@pytest.fixture(scope="module")
def four_versions(tmp_path_factory):
    """Half of G's deviation of 40.00 is waived. L's meter then falls by 1 MWh at $40, and then nothing changes."""
    folder = tmp_path_factory.mktemp("four-versions")
    settle = Shell(folder / "store")
    settle("ingest", overrun().register("L", "load", asset_owner="TOWN_HALL").write(folder / "inputs"))
    settle("run", DAY)
    settle("invoice", "--date", "2013-06-20")
    settle(
        "dispute",
        "open",
        DAY,
        "G",
        "--ground",
        "beyond_control",
        "--start",
        "00:00",
        "--end",
        "01:00",
        "--note",
        "A\nB",
    )
    settle("dispute", "grant", "1", "--end", "00:30", "--note", "Half")
    settle("run", DAY)
    settle("dispute", "open", DAY, "L", "--ground", "data", "--start", "05:00", "--end", "06:00", "--note", "Too high")
    (folder / "meter.csv").write_text(meter_of_l(L_MWH - 1))
    settle("ingest", folder / "meter.csv")
    settle("run", DAY)
    settle("run", DAY, "--stage", "S53")
    settle("invoice", "--date", "2013-06-27")
    settle("pay", "G_OWNER", "--amount", "10.00", "--on", "2013-06-25", "--invoice", "1")
    (folder / "interest_rates.csv").write_text("effective_from,annual_percent\n2013-04-01,3.65\n")
    settle("ingest", folder / "interest_rates.csv")
    settle("close", "2013-06", "--reason", "One day only")
    return Console(settle)


@pytest.mark.long
def test_amounts_add_up_over_several_versions_a_dispute_and_a_closed_month(four_versions):
    followed = four_versions.follow_every_amount(
        "/accounts",
        "/disputes",
        f"/days/{DAY}?participant=L_OWNER",
        within=rf"/(accounts|disputes|days/{DAY}(/changes|$))",
    )
    assert {"/accounts/months/0", "/days/0/changes", "/disputes/D0"} <= followed.keys()


@pytest.mark.long
def test_any_two_versions_compare_down_to_one_lines_causes(four_versions):
    line = f"/days/{DAY}/line?location=L&hour=1&charge_type=imbalance_energy&version=4"
    assert four_versions.follow(line, "Version 2") == line.replace("version=4", "version=2")
    [(cause, _, lowered, net)] = four_versions.rows(four_versions.follow(line, "Its causes"), "by-cause")
    assert "meter.csv" in cause and lowered == net == "\u221240.00"
    both = four_versions.rows(f"/days/{DAY}/changes?since=1&version=3&charge_type=uplift", "by-cause")
    assert [row[-1] for row in both] == ["20.00", "40.00"]
    pool = four_versions.rows(f"/days/{DAY}/line?location=L&hour=1&charge_type=uplift&version=1", "pool")
    assert pool[-1][0] == "The pool" and ["Uninstructed deviation", "1", "40.00"] in pool


@pytest.mark.long
def test_a_version_is_on_an_invoice_only_if_that_carries_it(four_versions):
    assert "on invoice 000004" in four_versions.text(f"/days/{DAY}?participant=L_OWNER&version=3")
    header = text_of(four_versions.page(f"/days/{DAY}?participant=L_OWNER&version=4").find("header"))
    assert "no invoice carries it" in header and "000004" not in header


@pytest.mark.long
def test_a_dispute_shows_a_partial_grant_its_line_breaks_and_an_unknown_worth(four_versions):
    unknown, partial = four_versions.rows("/disputes", "disputes")
    assert (unknown[1], unknown[-2], partial[1], partial[-1]) == ("open", "unknown", "granted in part", "actual")
    assert four_versions.page("/disputes/1").find_class("prose")[0].text == "A\nB"
    assert "unknown" in four_versions.text("/disputes/2") and "$0.00" not in four_versions.text("/disputes/2")


@pytest.mark.long
def test_an_invoice_shows_its_payments_and_interest_and_search_finds_an_asset_owner(four_versions):
    assert [row[-1] for row in four_versions.rows("/invoices/1", "payments")] == ["10.00", "10.00"]
    june, july = four_versions.rows("/invoices/1", "interest-runs")[:2]
    assert (june[3:], july[3:]) == (["3.6500", "20.00", "0.01"], ["", "20.01", ""])  # The third quarter has no rate.
    assert "Totals of TOWN_HALL" in four_versions.text("/search?q=town_hall")


@pytest.mark.long
def test_amounts_add_up_when_a_location_changes_hands(settle, ingest):
    ingest(overrun())
    settle("run", DAY)
    ingest(locations="location,participant,kind,price_node,zone\nL,NEW_OWNER,load,N,Z\n")
    settle("run", DAY, *CONFIRMED)
    assert "/days/0/changes" in Console(settle).follow_every_amount(f"/days/{DAY}?version=2", within="/days")


@pytest.mark.long
def test_a_share_of_the_operators_totals_is_explained_in_a_participants_store(tmp_path):
    shadow = Shell(Path(__file__).parents[1] / "durability/stores/format-2/shadow").copy_to(tmp_path / "shadow")
    query = "select operating_day, location, hour from charges where charge_type = 'uplift' order by all limit 1"
    [(day, location, hour)] = shadow.sql(query)
    line = Console(shadow).text(f"/days/{day}/line?location={location}&hour={hour}&charge_type=uplift&participant=")
    assert "Its share of the operator's totals" in line
