"""Each need is listed alike in three places, and the commands that it gives clear it."""

import re
from datetime import datetime, timedelta

import pytest

from tests.support.console import text_of
from tests.support.market import CHICAGO, marketplace, meter_of_l, overrun
from tests.support.morning import Morning
from tests.support.nights import Nights
from tests.support.shell import CONFIRMED

DAY = "2013-06-12"


@pytest.fixture
def morning(settle, ingest):
    ingest(overrun())
    settle("run", DAY)
    return Morning(settle)


@pytest.mark.long
def test_a_blocked_rerun_gives_the_terminals_remedies_and_its_own_gate_results(morning, settle, ingest):
    ingest(prices=f"node,interval_end,price\nN,{DAY} 03:05,99999\n")
    assert "is stale (prices changed)" in text_of(*morning.needs("stale"))
    said = settle("run", DAY, "--stage", "S53", status=3).err
    [need] = morning.needs("blocked")
    assert "99999" in text_of(need) and "correct it, or retract the ingest" in text_of(need)
    assert [each.text for each in need.iter("pre")] == re.findall(r": (settle .*)", settle("status").err)[:3]
    assert re.findall(r": settle (\w+)", said) == ["status"]
    gates = morning.console.follow(f"/days/{DAY}", "Gate results of the blocked rerun")
    assert morning.console.rows(gates, "checks")[0][0] == "failed"
    morning.run(need, "run .* --accept")
    assert not morning.needs("blocked") and "has been run since" in morning.console.text(gates)


@pytest.mark.long
@pytest.mark.parametrize("way", ["confirm", "retract"])
def test_a_suspect_value_is_drawn_against_its_witnesses_with_the_ways_to_settle_it(morning, settle, ingest, way):
    ingest(meter=f"location,hour_end,mwh\nG,{DAY} 05:00,1000\n")
    settle("run", DAY, status=3)
    [need] = morning.needs("blocked")
    assert text_of(need[0][1]) == "$37,200.00"  # 900 MWh at $40, and the 30 that hour 1 is off.
    assert len(morning.console.rows("/suspect", "suspects")) == 1
    page = morning.console.page(need.find(".//a").get("href"))
    assert {"In doubt", "meter", "telemetry", "dispatch"} <= {*map(text_of, page.find(".//figcaption"))}
    assert "1000" in text_of(morning.console.page(morning.console.follow(f"/days/{DAY}/suspect", "See line")))
    morning.run(page.find(".//section"), way)
    # A blocked run's findings stay until the next run, unless a person has answered them.
    assert ("at stake" in text_of(*morning.needs("blocked"))) == (way == "retract")
    settle(
        "run",
        DAY,
    )
    assert not morning.needs("blocked") and "1000" not in str(morning.console.rows("/suspect", "suspects"))


@pytest.mark.long
def test_skipped_days_are_overdue_and_later_stages_and_invoices_are_due(morning, settle, ingest, tmp_path):
    ingest(overrun("2013-06-15"))
    assert len(morning.needs("overdue")) == 3
    settle("run", "2013-06-15")
    later, earlier = morning.needs("overdue")
    assert "2013-06-13 is due for S120, and nothing has arrived" in text_of(earlier)
    for need, day in ((earlier, "2013-06-13"), (later, "2013-06-14")):
        morning.run(need, "ingest", "run", FILES=overrun(day).write(tmp_path / day))
    morning.run(*morning.needs("stale"), "run")  # The last day looks back on the prices that have just come.
    for need in morning.needs("stage due"):
        morning.run(need, "run")
    [unbilled] = morning.needs("not invoiced")
    assert text_of(unbilled[0][1]) == "$120.00"
    morning.run(unbilled, "invoice --store")
    for need in morning.needs("warnings"):
        morning.run(need, "sign-off")
    settle("charge", "G_OWNER", "--amount", "50", "--against", "operator", "--reason", "A meter test")
    morning.run(*morning.needs("not invoiced"), "invoice --store")
    assert "Nothing. No day" in morning.console.text("/") and settle("status").err == ""


@pytest.mark.long
def test_a_long_silence_stays_on_the_list(settle, ingest):
    last = datetime.now(CHICAGO).date() - timedelta(48)
    ingest(marketplace(str(last)))
    settle("run", last)
    [need] = Morning(settle).needs("overdue")
    assert f"from {last + timedelta(1)} to {last + timedelta(41)} are due" in text_of(need)


@pytest.mark.long
def test_a_warning_stays_until_it_is_signed_off(settle, ingest):
    ingest(overrun().drop("meter", "G"))
    settle("run", DAY)
    [need] = (morning := Morning(settle)).needs("warnings")
    assert "telemetry stands in for the meter" in text_of(need)
    morning.run(need, "sign-off")
    assert not morning.needs("warnings")


@pytest.mark.long
def test_a_granted_data_dispute_stays_until_its_own_correction_is_run(morning, settle, ingest, tmp_path):
    settle("dispute", "open", DAY, "L", "--ground", "data", "--amount", "40", "--note", "Too high")
    morning.run(*morning.needs("past deadline"), "dispute grant")
    ingest(meter=f"location,hour_end,mwh\nG,{DAY} 05:00,101\n")
    settle("run", DAY)
    [need] = morning.needs("uncorrected")
    assert text_of(need[0][1]) == "$40.00" and not morning.needs("past deadline")
    (tmp_path / "meter.csv").write_text(meter_of_l(299))
    morning.run(need, "ingest", "run", FILE=tmp_path / "meter.csv")
    assert not morning.needs("uncorrected")


@pytest.mark.long
@pytest.mark.parametrize(
    ("other_change", "way"),
    [
        ({"prices": f"node,interval_end,price\nN,{DAY} 00:05,40.12\n"}, "sign-off"),
        ({"locations": "location,participant,kind,price_node\nL,NEWCO,load,N\n"}, "ingest"),
    ],
)
def test_a_new_price_or_owner_ends_a_data_dispute_only_if_a_person_says_so(
    morning, settle, ingest, tmp_path, other_change, way
):
    settle("dispute", "open", DAY, "L", "--ground", "data", "--note", "Too high")
    settle("dispute", "grant", "1", "--note", "Agreed")
    ingest(**other_change)
    settle("run", DAY, *CONFIRMED)
    settle("sign-off", DAY, "--reason", "Only the warnings")
    [need] = morning.needs("correction in doubt")
    assert "Version 2 has another change" in text_of(need)
    (tmp_path / "meter.csv").write_text(meter_of_l(299))
    morning.run(need, way, *["run"] * (way == "ingest"), FILE=tmp_path / "meter.csv")
    assert not morning.needs("correction in doubt") and not morning.needs("uncorrected")


@pytest.mark.long
def test_a_prepared_batch_waits_for_its_second_name_or_is_prepared_again(morning, settle, monkeypatch):
    settle.configure("[invoices]\nrequire_approval = true\n")
    settle("invoice", status=3)
    assert not morning.needs("not invoiced")
    settle("charge", "G_OWNER", "--amount", "50", "--against", "operator", "--reason", "A meter test")
    morning.run(*morning.needs("approval"), "invoice", status=3)
    monkeypatch.setenv("SETTLEMENT_USER", "second")
    morning.run(*morning.needs("approval"), "approve")
    assert not morning.needs("approval") and not morning.needs("not invoiced")


@pytest.mark.long
def test_a_mended_file_no_longer_reads_as_refused(morning, settle, tmp_path):
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    (nights := Nights(settle, tmp_path / "inbox")).send("meter.csv", meter_of_l("much"))
    nights.take("2013-06-20")
    settle("run", DAY, status=3)
    [need] = morning.needs("refused")
    assert morning.needs("held")
    (tmp_path / "meter.csv").write_text(meter_of_l(300))
    morning.run(need, "ingest", FILE=tmp_path / "meter.csv")
    assert "refused" not in morning.console.text("/") + morning.console.text(f"/days/{DAY}").replace(
        "refused_file,", ""
    )
    assert "This file was corrected" in morning.console.text(need.find(".//a").get("href"))
    morning.run(*morning.needs("blocked"), "run")
    assert not morning.needs("blocked")


def test_a_list_that_cannot_be_worked_out_says_so_and_every_page_names_its_store(morning, settle):
    assert f"<b>{settle.store}</b>" in morning.console.client.get("/invoices/9").text
    for path in (settle.store / "log/data/charges").rglob("*.parquet"):
        path.unlink()
    assert "This list is incomplete" in morning.console.text("/") and "is due for S120" in morning.console.text("/")
