import pytest

from settlement.rules.files import BUILT_IN
from settlement.runs.day import open_day
from settlement.store.feed_rows import Span
from settlement.store.store import Store
from tests.support.market import Market
from tests.support.shell import Shell

DAY = "2013-06-12"
METER = "location,hour_end,mwh\n"
PRICES = "node,interval_end,price\n"
MANUAL = "instruction_id,location,kind,start_time,end_time\n{},G,manual,{day} 01:00,{day} 02:00\n"
LOCATION = "location,participant,kind,price_node,effective_from\nL,BUYER,load,N,"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    settle = Shell(folder / "store")
    settle("ingest", Market().resource().instruct("manual", instruction_id="OLD").write(folder / "inputs"))
    settle("run", DAY)
    return settle


@pytest.fixture
def settle(published, tmp_path):
    return published.copy_to(tmp_path / "store")


@pytest.mark.parametrize(
    ("feed", "text", "is_stale"),
    [
        pytest.param("meter", f"{METER}L,{DAY} 01:00,101", True, id="a corrected row"),
        pytest.param("meter", f"location,hour_end,deleted\nL,{DAY} 01:00,1", True, id="a withdrawn row"),
        pytest.param("meter", f"{METER}L,{DAY} 01:00,100", False, id="a row sent again as it was"),
        pytest.param("meter", f"{METER}L,{DAY} 00:00,1\nL,2013-06-13 01:00,1", False, id="other days' rows"),
        pytest.param("prices", f"{PRICES}N,2013-06-11 22:05,1", True, id="a price that a gap could take"),
        pytest.param("prices", f"{PRICES}N,2013-06-11 22:00,1", False, id="a price too early for that"),
        pytest.param("instructions", MANUAL.format("NEW", day="2013-06-13"), False, id="tomorrow's instruction"),
        pytest.param("instructions", MANUAL.format("OLD", day="2013-06-13"), True, id="one moved to tomorrow"),
        pytest.param("locations", f"{LOCATION}{DAY}", True, id="a new owner"),
        pytest.param("locations", f"{LOCATION}2013-06-13", False, id="a new owner from tomorrow"),
    ],
)
def test_a_day_is_stale_exactly_when_a_row_that_it_reads_has_changed(ingest, settle, feed, text, is_stale):
    ingest(**{feed: text})
    [day] = [row for row in settle.table("status") if row["operating_day"] == DAY]
    assert (day["state"], day["changed"]) == (("stale", feed) if is_stale else ("published", ""))


@pytest.mark.long
def test_a_changed_parameter_makes_a_day_stale_until_it_is_run(settle):
    with (settle.store / "settlement.toml").open("a") as settings:
        settings.write("[tariff]\ndeviation.band_min_mw = 6\n")
    assert settle.table("status")[0]["changed"] == "deviation.band_min_mw"
    assert settle.table("run", DAY)[0]["outcome"] == "unchanged"
    assert settle.states() == {DAY: "published"}


@pytest.mark.long
def test_the_log_can_be_read_as_of_any_event(ingest, settle):
    ingest(meter=f"{METER}L,{DAY} 01:00,150")
    ingest(meter=f"location,hour_end,deleted\nL,{DAY} 01:00,true")
    store, day = Store.open(settle.store), Market().day
    history = store.history()
    totals = []
    for event in (0, 2, 3, 4):
        with open_day(history.until(event), day, store.rulebook_on(day.date), store.tariff_on(day.date)) as builder:
            totals += builder.query("select sum(mwh) from meter where location = 'L'").fetchall()[0]
    assert totals == [None, 2400, 2450, 2300]


def test_a_day_reads_only_the_files_that_can_hold_or_replace_its_instructions(ingest, settle):
    for name, day in (("EARLIER", "2013-06-01"), ("OLD", "2013-06-20"), ("OTHER", "2013-06-20")):
        ingest(instructions=MANUAL.format(name, day=day))
    day = Market().day
    files = Span(BUILT_IN.feeds["instructions"], day, day.start).files(Store.open(settle.store).history())
    assert [file.keys for _, file in files] == [("OLD", "OLD")] * 2
