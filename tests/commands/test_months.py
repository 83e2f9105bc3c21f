"""A month goes the way of a day. Two loads exist only on 30 June and 1 July, so that two days make two months."""

import csv
from datetime import date
from pathlib import Path

import pytest

import settlement
from settlement.common.periods import Month
from settlement.in_airflow.scheduled import plan_months
from tests.support.console import Console
from tests.support.market import ALL_DAY, MONTHLY_CHARGES, MONTHLY_FEEDS, marketplace
from tests.support.shadow import calculate
from tests.support.shell import CONFIRMED, Shell

ROOT = Path(__file__).parents[2]
CASE = ROOT.parent / "shared/cases/monthly/transmission"
DAYS, MONTHS = ("2014-06-30", "--to", "2014-07-01"), ("2014-06", "--to", "2014-07")
NETWORK = "select month, reference, amount from monthly_charges where charge_type = 'network_service' order by all"
RESERVATIONS = "reservation_id,participant,firmness,increment,delivery,start_time,end_time,mw,agreed_rate\n"
TRANSMISSION = {
    "revenue_requirements": "zone,participant,effective_from,annual_amount\nEAST,WIRES,2014-01-01,12000\n",
    "transmission_rates": "zone,firmness,increment,effective_from,rate\n"
    "EAST,non_firm,daily,2014-01-01,80\nEAST,non_firm,weekly,2014-01-01,400\n",
    "reservations": f"{RESERVATIONS}R1,TRADER,non_firm,daily,EAST,2014-06-28 00:00,2014-07-07 00:00,10,\n",
}


def send(settle, **files):
    folder = settle.store.parent / f"sent-{len(list(settle.store.parent.iterdir()))}"
    folder.mkdir()
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return settle("ingest", folder)


def build(folder):
    settle = Shell(folder / "store")
    settle.configure('[feeds]\noccasional = ["day_ahead", "reserves", "day_ahead_reserves"]\n')
    for day in ("2014-06-30", "2014-07-01"):
        market = marketplace(day).load("M", 100).set("meter", "L", ALL_DAY, mwh=100)
        for name in "LM":
            market.register(name, "load", transmission_zone="EAST")
            market.rows["locations"][name, None].update(effective_from="2014-06-30", effective_to="2014-07-01")
        settle("ingest", market.write(folder / day))
    send(settle, **TRANSMISSION)
    settle.copy_to(folder / "unsettled")
    settle("run", *DAYS, *CONFIRMED)
    settle("run", *MONTHS)
    settle("sign-off", *DAYS, "--reason", "Made up")
    settle("invoice", "--date", "2014-08-08")


@pytest.fixture
def billed(built_once, tmp_path):
    return Shell(built_once("months", build) / "store").copy_to(tmp_path / "store")


def test_the_rules_of_transmission_service(settle):
    assert "7 of 7" in settle("rules", "test", ROOT / "tests/rules/transmission.toml").err


def test_a_month_is_no_day_though_it_counts_as_its_last():
    july = Month(2014, 7)
    assert (str(july), july != date(2014, 7, 31), july - date(2014, 7, 30)) == ("2014-07", True, date.resolution)
    assert type(july + date.resolution) is type(july.replace(day=1)) is date


def test_a_month_waits_for_its_days(built_once, tmp_path):
    settle = Shell(built_once("months", build) / "unsettled").copy_to(tmp_path / "store")
    assert settle.states()["2014-06"] == "unsettled"
    assert "2014-06-30 is unsettled" in settle("run", "2014-06", status=3).err
    assert plan_months(date(2014, 9, 1), store=settle.store) == []  # A night takes only months with all their days.
    settle("dismiss", "2014-06", "--reason", "The store began on the 30th")
    assert "2014-06" not in settle.states()
    for refused in (["2013-06"], ["2199-06"], ["2014-13"], ["2014-06", "--to", "2014-07-31"]):
        settle("run", *refused, status=2)


def test_a_corrected_peak_resettles_both_months_by_their_differences(billed):
    dispute = ("dispute", "open", "2014-06", "M", "--ground", "data", "--note", "Too low")
    billed(*dispute)
    send(billed, meter="location,hour_end,mwh\nM,2014-06-30 17:00,150\n")
    assert billed.states() == {"2014-06-30": "stale", "2014-06": "stale", "2014-07-01": "published", "2014-07": "stale"}
    billed("dispute", "grant", "1", "--note", "Agreed")
    billed("run", "2014-06-30", *CONFIRMED)
    billed("run", "2014-06")
    assert billed.states()["2014-07"] == "stale"
    billed("run", "2014-07")
    # June's peaks are 100 and 150, and with July's they are 200 and 250.
    assert [row[2] for row in billed.sql(NETWORK)] == ["400.00", "600.00", "444.44", "555.56"]
    causes = billed.table("diff", "2014-07", "--by-cause", "--participant", "M_OWNER")
    assert [(row["cause"], row["difference"]) for row in causes] == [("version 2 of 2014-06", "55.56")]
    assert billed.table("dispute", "show", "1")[0]["worth"] == "-100.00"
    billed("dispute", "letter", "1")
    billed("invoice", "--date", "2014-08-15")
    query = "select month, amount, cites_invoice from invoice_lines where participant = 'M_OWNER' and version = 2"
    assert billed.sql(f"{query} and month is not null order by all") == [
        ("2014-06-01", "100.00", "2"),
        ("2014-07-01", "55.56", "2"),
    ]
    [line] = settlement.explain("2014-06", "M", store=billed.store)
    assert not line.disagreements and [each.values["mwh"] for each in line.inputs if each.feed == "meter"] == [150]
    billed("verify", "--replay")


def test_a_peak_that_moves_no_line_of_its_own_month_still_reaches_the_next(billed):
    send(billed, meter="location,hour_end,mwh\nL,2014-06-30 17:00,200\nM,2014-06-30 17:00,200\n")
    billed("run", "2014-06-30", *CONFIRMED)
    assert billed.table("run", "2014-06")[0]["outcome"] == "published"
    assert billed.sql("select distinct peak_mw from peak_loads where month = '2014-06-01'") == [("200.000",)]


def test_a_corrected_reservation_makes_only_the_months_that_read_it_stale(billed):
    send(billed, reservations=f"{RESERVATIONS}R2,TRADER,non_firm,daily,EAST,2014-06-02 00:00,2014-06-03 00:00,1,\n")
    assert [day for day, state in billed.states().items() if state == "stale"] == ["2014-06"]
    billed("run", "2014-06")
    assert set(billed.states().values()) == {"published"}


@pytest.mark.parametrize(
    ("row", "check"),
    [
        ("R2,T,non_firm,daily,EAST,2014-07-09 00:00,2014-07-09 12:00,1,", "faulty_reservation"),
        ("R1,TRADER,non_firm,daily,EAST,2014-07-06 00:00,2014-07-08 00:00,1,", "faulty_reservation"),
        ("R1,OTHER,non_firm,daily,EAST,2014-07-08 00:00,2014-07-09 00:00,1,", "faulty_reservation"),
        ("R2,T,non_firm,daily,EAST,2014-07-09 00:00,2014-07-10 00:00,1,80.01", "reservation_rate"),
        ("R2,T,non_firm,daily,EATS,2014-07-09 00:00,2014-07-10 00:00,1,", "reservation_rate"),
    ],
)
def test_a_reservation_that_cannot_be_billed_blocks_its_month(billed, row, check):
    send(billed, reservations=f"{RESERVATIONS}{row}\n")
    [result] = settlement.dry_run("2014-07", store=billed.store)
    assert [each.name for each in result.checks if each.outcome == "failed"] == [check]


def test_the_books_take_a_month_apart_from_its_last_day(billed, tmp_path):
    assert billed.sql("select count(*) from charges where charge_type like '%service'") == [("0",)]
    assert billed.sql("select month, total from statements where participant = 'TRADER' order by all") == [
        ("2014-06-01", "2400.00"),
        ("2014-07-01", "3200.00"),
    ]
    exposure = {row["participant"]: row for row in billed.table("exposure", "--on", "2014-08-31")}
    assert (exposure["TRADER"]["exposure"], exposure["WIRES"]["exposure"]) == ("5600.00", "-7600.00")
    closed = billed.table("close", "2014-06", "--reason", "One day only")
    assert [row["booked"] for row in closed if row["participant"] == "WIRES"] == ["-3400.00"]
    assert billed.table("journal", "--trial-balance")[-1]["balance"] == "0.00"
    for command in ("statements", "report"):
        billed(command, "2014-07", "--participant", "TRADER")
    billed("export", tmp_path / "own", "--participant", "TRADER", "--to", "2014-06-30")
    own = billed.sql(f"select reference, amount from '{tmp_path}/own/monthly_charges.parquet'")
    assert own == [("R1", "2400.00")] and not billed.sql(f"from '{tmp_path}/own/peak_loads.parquet'")
    billed("cancel", "1-4", "--reason", "Wrong date", "--date", "2014-08-09")
    again = billed.table("invoice", "--date", "2014-08-10")
    assert [row["total"] for row in again if row["participant"] == "TRADER"] == ["5600.00"]


@pytest.mark.long
def test_the_console_leads_from_an_invoice_to_the_working_of_a_monthly_line(billed):
    followed = Console(billed).follow_every_amount("/", "/invoices/3", "/days/2014-07", within=r"/days/2014-07(/|$)")
    assert any(each.endswith("/line") for each in followed)


@pytest.mark.long
def test_the_utilitys_tariff_goes_from_files_to_a_paid_invoice(settle):
    example = ROOT / "examples/oatt"
    settle("init", "--rules", example / "rules")
    assert "5 of 5" in settle("rules", "test").err
    settle("ingest", example / "inputs")
    settle("run", "2025-02-01", "--to", "2025-02-28")
    [request] = plan_months(date(2025, 3, 3), store=settle.store)
    settle("run", request["day"], "--stage", request["stage"])
    settle("explain", "2025-02", "TOWN")
    issued = {row["participant"]: row for row in settle.table("invoice", "--date", "2025-03-05")}
    wind = issued["RIDGE_WIND"]
    whole = "select sum(amount) from (from charges union all by name from monthly_charges) where participant"
    assert (wind["due_date"], [(wind["total"],)]) == ("2025-03-25", settle.sql(f"{whole} = 'RIDGE_WIND'"))
    settle("pay", "RIDGE_WIND", "--amount", wind["total"], "--on", "2025-03-24", "--invoice", wind["invoice_number"])
    states = {row["participant"]: row["state"] for row in settle.table("accounts", "--on", "2025-03-25")}
    assert states["RIDGE_WIND"] == "paid"
    shown = [(settle.store / "settlement.toml").read_text(), settle("feeds").out, Console(settle).text("/totals")]
    assert not [word for word in ("SPP", "S7", "oome", "Uplift", "pool_totals") if word in "".join(shown)]


@pytest.mark.cases
@pytest.mark.skipif(not CASE.is_dir(), reason="no cases are beside this checkout")
def test_the_conformance_case_of_transmission_service(settle):
    settle("ingest", CASE / "inputs")
    settle("run", "2014-06-01", "--to", "2014-07-31")
    settle("run", *MONTHS)
    with (CASE / "expected_months.csv").open() as file:
        expected = [tuple(row) for row in csv.reader(file)][1:]
    assert settle.sql("select * exclude (version) from monthly_charges order by all") == expected
    references = {row[2] for row in expected if row[0] == "2014-07-01"}
    lines = [each for name in references for each in settlement.explain("2014-07", name, store=settle.store)]
    assert all(calculate(each.last_step.worked) == each.amount and not each.disagreements for each in lines)
    assert {each.charge_type for each in lines} == MONTHLY_CHARGES
    assert {feed for (feed,) in settle.sql("select feed from sources")} >= MONTHLY_FEEDS


def test_a_month_that_rests_on_a_stale_one_stays_off_invoices(billed):
    send(billed, meter="location,hour_end,mwh\nL,2014-06-30 12:00,150\n")
    assert "earlier_month" in billed("run", "2014-07", "--stage", "S53").err
    waiting = {row["operating_day"]: row["versions_not_invoiced"] for row in billed.table("status")}["2014-07"]
    billed("invoice", "--date", "2014-10-01")
    assert (
        waiting
        == {row["operating_day"]: row["versions_not_invoiced"] for row in billed.table("status")}["2014-07"]
        != "0"
    )
