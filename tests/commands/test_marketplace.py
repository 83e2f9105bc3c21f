"""One store holds both markets, and everything that works for an EIS day works for a Marketplace day."""

import pytest

from tests.rules.test_make_whole import committed
from tests.support.market import marketplace, overrun
from tests.support.shell import Shell

DAY = "2014-06-12"
LATE = "23:00 to 25:00"
COMMITMENT = "commitment_id,location,kind,start_time,end_time\nNEW,G,{},2014-06-13 {},2014-06-13 09:00\n"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """G runs 50 MW over its dispatch in the day's last hour, which disallows 1,250 and gives it half of the volume."""
    folder = tmp_path_factory.mktemp("both")
    market = committed(LATE, mw=100).set("dispatch", "G", LATE, mw=50).set("meter", "L", mwh=150)
    settle = Shell(folder / "store")
    settle("ingest", market.drop("interval_meter", "G", "24:00 to 25:00").write(folder / "2014"))
    settle("ingest", overrun().write(folder / "2013"))
    for day in ("2013-06-12", DAY):
        settle("run", day)
    return settle


@pytest.fixture
def settle(published, tmp_path):
    return published.copy_to(tmp_path / "store")


@pytest.mark.long
def test_a_dispute_is_rerun_explained_and_invoiced(settle):
    ruc = "select location, amount from charges where charge_type like 'ruc%' order by charge_type, location"
    assert settle.sql(ruc) == [("G", "750.00"), ("L", "750.00"), ("G", "-1500.00")]
    settle("sign-off", DAY, "--reason", "It has no 5-minute meters")
    settle("invoice")
    # Here a trip needs no entry in the instruction log.
    settle("dispute", "open", DAY, "G", "--ground", "trip", "--start", "23:00", "--note", "x")
    settle("dispute", "grant", "D-0001", "--note", "x")
    settle("run", DAY)
    assert settle.sql(ruc) == [("L", "2750.00"), ("G", "-2750.00")]
    assert settle.table("dispute", "show", "D-0001")[0]["worth"] == "2000.00"
    assert [row["cause"] for row in settle.table("diff", DAY, "--causes")] == ["dispute"]
    assert [row["total"] for row in settle.table("invoice")] == ["-2000.00", "2000.00"]
    assert settle.sql("select disallowed_sum::integer, amount from ruc_periods") == [("0", "-2750.00")]
    assert settle.sql("select distinct rulebook from runs order by 1") == [("eis-2012",), ("marketplace-2014",)]
    settle("verify", "--replay")


@pytest.mark.parametrize(
    ("feed", "text", "is_stale"),
    [
        pytest.param("telemetry", "location,interval_end,mw\nG,2014-06-11 23:00,5", True, id="yesterday's telemetry"),
        pytest.param("baselines", "location,hour_end,mwh\nG,2014-05-13 01:00,5", True, id="a baseline 30 days before"),
        pytest.param("baselines", "location,hour_end,mwh\nG,2014-05-13 00:00,5", False, id="not 31"),
        pytest.param("commitment_offers", "commitment_id,mw,price\nR,50,9", True, id="its commitment's curve"),
        pytest.param("commitment_offers", "commitment_id,mw,price\nOTHER,50,9", False, id="not another's"),
        pytest.param("commitments", COMMITMENT.format("self", "00:30"), True, id="tomorrow's, if it overlaps"),
        pytest.param("commitments", COMMITMENT.format("ruc", "01:00"), False, id="not otherwise"),
    ],
)
@pytest.mark.long
def test_a_day_is_stale_when_a_row_that_it_reads_changes(settle, ingest, feed, text, is_stale):
    ingest(**{feed: text})
    changed = {row["operating_day"]: row["changed"] for row in settle.table("status")}
    assert (changed[DAY], changed["2013-06-12"]) == (feed if is_stale else "", "")


@pytest.mark.long
def test_an_hour_with_no_real_time_price_and_no_mw_to_price_is_settled_explained_and_reported(tmp_path):
    """Prices begin at 01:30, and only then does L take 10 MW more than it bought: 10 x 40 x 6 / 12."""
    market = marketplace().drop("prices", "N", "00:00 to 01:30").set("interval_meter", "L", "01:30 to 02:00", mw=110)
    settle = Shell(tmp_path / "store")
    settle("ingest", market.register("IDLE", "virtual", price_node="RETIRED").write(tmp_path / "inputs"))
    settle("run", DAY)
    assert settle.sql("select amount from charges where charge_type = 'real_time_energy'") == [("200.00",)]
    assert "estimated" not in (settle.store / f"statements/{DAY}/v1/L_OWNER.csv").read_text()
    assert settle.sql("select count(*) from location_prices where price_source = 'missing'") == [(str(288 + 18),)]
    assert settle.sql("from estimates_in_use") == []
    assert "= 200" in settle("explain", DAY, "L", "--hour", 2).out
    settle("report", DAY)
    [report] = settle.store.glob("reports/**/*.html")
    assert "<tr><td>3</td><td>40.0000</td>" in report.read_text("utf-8")
