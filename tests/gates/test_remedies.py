"""A wrong input is stopped, and each remedy that is printed leads to the right invoice."""

import re
import shlex
from datetime import date
from unittest import mock

import pytest

import settlement
from settlement.in_airflow import scheduled
from settlement.oversight.open_items import open_items
from settlement.runs.steps import Request, Settling
from settlement.store.events import Acceptance, Run
from settlement.store.store import Store
from tests.support.console import client_of
from tests.support.market import ALL_DAY, marketplace
from tests.support.shell import Shell
from tests.support.weeks import city_mwh, ordinary_day

pytestmark = pytest.mark.xdist_group("remedies")
BILLED, DAY, NEXT = "2013-06-12", "2013-06-13", "2013-06-14"
ENERGY = "select sum(amount) from invoice_lines where participant = 'CITY_OWNER' and charge_type = 'imbalance_energy'"
RIGHT = 1920  # 24 hours of 2 MWh at $40


@pytest.fixture(scope="module")
def two_days_billed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("remedies")
    shell = Shell(folder / "store")
    shell("ingest", *(ordinary_day(day).write(folder / day) for day in ("2013-06-11", BILLED)))
    shell("run", "2013-06-11", "--to", BILLED)
    shell("invoice")
    return shell


@pytest.fixture
def settle(two_days_billed, tmp_path):
    return two_days_billed.copy_to(tmp_path / "store")


def billed(settle, day=DAY):
    settle("invoice")
    return float(settle.sql(f"{ENERGY} and operating_day = '{day}'")[0][0])


def follow(settle, said, command, name=""):
    """Runs the command as it was printed, or as the open item that the message points to has it."""
    said = settle("status").err if "ways to publish: settle status" in said else said
    [line] = re.findall(rf"settle ({command} .*) --store \S+$", said, re.MULTILINE)
    return settle(*shlex.split(line.replace("NAME", name).replace("TEXT", "Checked")))


def times(factor, day=DAY):
    market = ordinary_day(day)
    for hour, end in enumerate(market.day.hour_ends, 1):
        market.add("meter", location="CITY", hour_end=end, mwh=factor * city_mwh(market.day.date, hour))
    return market


def meter(mwh, day=BILLED):
    return f"location,hour_end,mwh\nCITY,{day} 01:00,{mwh}\n"


@pytest.mark.long
def test_a_meter_ten_times_too_high_blocks_every_night_until_it_is_corrected(settle, ingest):
    ingest(times(10))
    ingest(times(3, NEXT))
    said = settle("run", DAY, "--to", NEXT, status=3).err
    # Ten times the day's 1,572 MWh, less 24 hours of the usual 64, at $40.
    assert re.search(
        r"CITY: meter 770.000 in hour 24, against 64.000 .* about \$567,360 at stake .*meter.csv, line", said
    )
    assert f"{NEXT} is blocked by suspect_value" in said
    ingest(ordinary_day(DAY))
    settle("run", DAY)
    assert billed(settle) == RIGHT


@pytest.mark.long
def test_a_confirmed_value_stands_and_becomes_usual_but_covers_no_other(settle, ingest):
    ingest(times(3).set("meter", "UNIT", mwh=1000))
    follow(settle, settle("run", DAY, status=3).err, "confirm", "CITY")
    said = settle("run", DAY, status=3).err
    assert "UNIT: meter" in said and "CITY:" not in said
    follow(settle, said, f"run {DAY} --accept")
    settle("run", DAY, "--stage", "S53")
    ingest(times(3, NEXT))
    settle("run", NEXT)
    ingest(meter=meter(2000, DAY))
    assert "CITY: meter 2000.000 in hour 1" in settle("run", DAY, status=3).err


@pytest.mark.long
def test_a_day_that_was_only_warned_of_is_not_usual_and_is_held_until_it_is_signed_off(settle, ingest):
    settle.configure("[validation]\nblock_amount = 1000000\n[invoices]\nhold_warnings = true\n")
    ingest(times(3))
    ingest(times(3, NEXT))
    said = settle("run", DAY, "--to", NEXT).err
    assert said.count("has a warning from suspect_value") == 2 and said.count("over its last 2 usual days") == 2
    status = settle("status").out
    assert "warnings: suspect_value" in status and max(map(len, status.splitlines())) <= 100
    said = settle("invoice").err
    assert "nothing to bill now" in said
    settle("sign-off", DAY, "--reason", "A new smelter")
    assert "suspect_value" not in settle("run", NEXT, "--dry-run").err
    settle("invoice")
    assert settle.sql("select max(operating_day) from invoice_lines") == [(DAY,)]


@pytest.mark.long
def test_an_estimate_is_marked_until_the_meter_comes_and_blocks_the_last_stage(settle, ingest):
    settle.configure('[ingest]\ndecimal_mark = ","\n[ingest.sources.kwh]\nfiles = "meter_*"\nunit = "kWh"\n')
    ingest(ordinary_day(DAY).drop("meter", "CITY", ALL_DAY).set("meter", "UNIT", mwh=1000))
    made = follow(settle, settle("run", DAY, status=3).err, "estimate").out
    assert re.search("CITY +meter +24 +like recent days", made) and re.search("UNIT +meter +1 +its telemetry", made)
    assert "still_estimated" in settle("run", DAY).err
    # The lower of the two earlier days is 2 MWh under this one, which is what was scheduled.
    assert settle.sql("select location, mwh from meter where estimated and hour = 1 order by all") == [
        ("CITY", "52.000"),
        ("UNIT", "100.000"),
    ]
    assert "is blocked by still_estimated" in settle("run", DAY, "--stage", "S120", status=3).err
    ingest(ordinary_day(DAY))
    settle("run", DAY, "--stage", "S120")
    assert billed(settle) == RIGHT and settle.sql("from estimates_in_use") == []


@pytest.mark.long
def test_a_night_may_estimate_and_a_senders_estimate_stays_marked(settle, ingest):
    settle.configure("[validation]\nestimate_at_night = true\n")
    ingest(ordinary_day(DAY).set("meter", "UNIT", mwh=1000))
    ingest(meter=f"location,hour_end,mwh,Status\nCITY,{DAY} 02:00,56,Estimated\nCITY,{DAY} 03:00,57,Actual\n")
    scheduled.settle(*scheduled.plan_night(date(2013, 7, 9), DAY, store=settle.store), "a night", store=settle.store)
    assert settle.sql("select location, hour from estimates_in_use order by all") == [("CITY", "2"), ("UNIT", "1")]
    statement = (settle.store / f"statements/{DAY}/v1/CITY_OWNER.csv").read_text()
    assert re.findall(r'"CITY",(\d+),.*"imbalance_energy".*estimated quantity', statement) == ["2"]
    assert statement.count("includes estimates") == 1


@pytest.mark.long
def test_an_older_file_that_undoes_a_correction_is_found(settle, ingest):
    assert "0 new, 1 changed" in (said := ingest(meter=meter(130)).err)
    assert f"1 published day stale ({BILLED})" in said and f"Already invoiced: {BILLED} by invoices 1 to 3" in said
    said = settle("run", BILLED, "--accept", "suspect_value", "--reason", "Read again").err
    assert "version 2 moves CITY_OWNER by +" in said
    said = ingest(meter=meter(53) + "\n").err
    assert "with the value from before that correction" in settle("run", BILLED, status=3).err
    assert (
        "No published day needs a rerun" in settle("retract", re.search(r"Event (\d+)", said)[1], "--reason", "Old").err
    )
    settle("run", BILLED)
    assert billed(settle, BILLED) == RIGHT + 77 * 40


@pytest.mark.long
def test_a_file_named_for_another_day_and_a_new_owner_with_no_date_are_found(settle, ingest):
    said = ingest(
        **{"meter_2013-06-27": meter(110)}, locations="location,participant,kind,price_node\nL,NEW,load,N"
    ).err
    blocked = settle("run", BILLED, status=3).err
    assert "its own file is named for 2013-06-27" in blocked and "by a row with no effective_from" in blocked
    settle("retract", re.search(r"Event (\d+)", said)[1], "--reason", "Wrong")
    assert settle.table("run", BILLED)[0]["outcome"] == "unchanged"


@pytest.mark.long
def test_a_price_corrected_a_hundredfold_blocks_and_putting_it_back_does_not(settle, ingest):
    ingest(prices=f"node,interval_end,price\nN,{BILLED} 09:05,3512\n")
    assert "N: prices 3512.000 in hour 10, against 40.000 in" in settle("run", BILLED, status=3).err
    ingest(prices=f"node,interval_end,price\nN,{BILLED} 09:05,3598\n")
    said = settle("run", BILLED, status=3).err
    assert "3598.000 in hour 10, against 40.000" in said and "settle estimate" not in said
    ingest(prices=f"node,interval_end,price\nN,{BILLED} 09:05,40\n")
    assert settle.table("run", BILLED)[0]["outcome"] == "unchanged"


@pytest.mark.long
def test_a_day_whose_rerun_would_change_an_amount_is_held_and_the_rest_are_billed(settle, ingest):
    ingest(ordinary_day(DAY).set("schedules", "CITY", mwh=40))
    ingest(ordinary_day(NEXT))
    settle("run", DAY, "--to", NEXT)
    ingest(schedules=f"location,hour_end,mwh\nCITY,{DAY} 01:00,52\n")
    said = settle("invoice").err
    assert settle.sql("select distinct operating_day from invoice_lines where invoice_number > 3") == [(NEXT,)]
    assert "Why: ingest, event" in follow(settle, said, "run").err
    assert billed(settle) == RIGHT


@pytest.mark.parametrize("where", ["settings", "rules"])
@pytest.mark.long
def test_a_parameter_is_an_event_and_needs_a_reason_to_reach_a_published_day(settle, ingest, where):
    def set_band(mw, more=""):
        if where == "rules":
            entry = f'["deviation.band_max_mw"]\nunit = "MW"\nmarket = "eis"\nvalues = {{ 2007-02-01 = {mw} }}\n{more}'
            settle.add_rules({"sql/parameters.toml": entry})
        else:
            (settle.store / "settlement.toml").write_text(
                f"{settings}[tariff.deviation.band_max_mw]\nalways = {mw}\n{more}"
            )

    settle.configure("[validation]\nblock_amount = 10\n")
    settings = (settle.store / "settlement.toml").read_text()
    ingest(ordinary_day(DAY).set("telemetry", "UNIT", mw=115))
    settle("run", DAY)
    set_band(5)
    assert settle.table("status")[-1]["changed"] == "deviation.band_max_mw"
    assert "to 5 with no reason" in settle("run", DAY, status=3).err
    set_band(5, 'reason = "Order 12"')
    assert settle.table("run", DAY)[0]["version"] == "2"
    [*_, (summary,)] = settle.sql("select summary from events where kind = 'parameters' order by event")
    assert re.search(r"band_max_mw = 5.* \(Order 12\), edited by \S+ at 20", summary)
    set_band(10, 'reason = "Order 12"')
    settle("run", DAY, status=3)
    set_band('"wide"')
    assert "cannot be 'wide'" in settle("run", DAY, status=2).err
    assert settle.table("diff", DAY, "--by-cause") and settle.sql("select count(*) from charges")


@pytest.mark.long
def test_a_later_hourly_correction_does_not_lose_to_five_minute_rows_unseen(tmp_path):
    settle, day = Shell(tmp_path / "own"), "2014-06-12"
    settle("init", "--scope", "participant")
    settle("ingest", marketplace().set("interval_meter", "L", mw=100).write(tmp_path / "first"))
    (late := tmp_path / "meter.csv").write_text(f"location,hour_end,mwh\nL,{day} 01:00,160\n")
    settle("ingest", late)
    assert "interval_meter, which settles instead" in settle("run", day, status=3).err
    settle(
        "ingest", marketplace().set("interval_meter", "L", mw=160).set("meter", "L", mwh=160).write(tmp_path / "next")
    )
    settle("run", day)
    assert settle.sql("select amount from charges where charge_type = 'real_time_energy'") == [("2400.00",)]


@pytest.mark.long
def test_a_mistyped_day_can_be_dismissed_and_a_shared_warning_is_printed_once(settle, ingest):
    settle("run", "2013-07-13", status=3)
    assert "has inputs or a version" in settle("dismiss", BILLED, "--reason", "No", status=2).err
    settle("dismiss", "2013-07-13", "--reason", "Mistyped")
    for day in (DAY, NEXT):
        ingest(ordinary_day(day).drop("meter", "UNIT"))
    assert settle("run", DAY, "--to", NEXT).err.count("estimated_quantity") == 1
    assert max(settle.states()) == NEXT


def test_a_day_that_was_blocked_at_a_stage_is_offered_a_run_for_that_stage(settle, ingest):
    ingest(meter=meter(5300))
    settle("run", BILLED, "--stage", "S53", status=3)
    command = f"settle run {BILLED} --stage S53 "
    assert command in client_of(settle.store).get(f"/days/{BILLED}/suspect").text
    assert command in settle("confirm", BILLED, "--reason", "A new smelter").err


def billed_days(settle):
    settle("invoice")
    return [day for (day,) in settle.sql("select distinct operating_day from invoice_lines order by all")][2:]


def test_a_doubtful_day_stays_off_invoices_until_it_is_signed_off_and_that_can_be_withdrawn(settle, ingest):
    ingest(ordinary_day(DAY).set("meter", "UNIT", ALL_DAY, mwh=109))
    ingest(ordinary_day(NEXT))
    assert f"{DAY} is kept off invoices by a suspect value" in settle("run", DAY, "--to", NEXT).err
    assert billed_days(settle) == [NEXT]
    [hold] = [each for each in open_items(Store.open(settle.store)) if each.kind == "on hold"]
    assert (str(hold.day), hold.amount, hold.actions[0].command) == (DAY, 9 * 24 * 40, "sign-off")
    settle("sign-off", DAY, "--reason", "A new transformer")
    assert settlement.dry_invoice(store=settle.store).held == ()
    settle("run", DAY)
    settle("confirm", DAY, "UNIT", "--withdraw", "--reason", "It was the ratio")
    assert billed_days(settle) == [NEXT]
    settle("run", DAY)
    assert billed_days(settle) == [NEXT]
    settle("sign-off", DAY, "--reason", "It is right after all")
    assert billed_days(settle) == [DAY, NEXT]


@pytest.mark.long
def test_one_confirmation_clears_a_price_and_withdrawing_an_acceptance_blocks_again(settle, ingest):
    ingest(ordinary_day(DAY).set("prices", "N", "09:00 to 09:05", price=999_999).drop("meter", "UNIT"))
    settle("run", DAY, status=3)
    ingest(schedules=f"location,hour_end,mwh\nCITY,{DAY} 01:00,53\n")
    status = settle("status").err
    assert "999999" in status and "do not block it: estimated_quantity" in status
    for way in (
        ("confirm", DAY, "N"),
        ("run", DAY, "--accept", "suspect_value"),
        ("run", DAY, "--accept", "price_range"),
    ):
        settle(*way, "--reason", "Scarcity")
        settle("run", DAY)
        settle("confirm", DAY, "--withdraw", "--reason", "A typing error")
        settle("run", DAY, status=3)
    assert "no confirmed value" in settle("confirm", DAY, "--withdraw", "--reason", "Again", status=2).err


@pytest.mark.long
@pytest.mark.parametrize(("span", "expected"), [("23:50 to 23:55", []), ("09:00 to 09:05", [NEXT])])
def test_a_blocked_value_holds_the_day_that_looks_back_on_it(settle, ingest, span, expected):
    ingest(ordinary_day(DAY).set("prices", "N", span, price=999_999))
    ingest(ordinary_day(NEXT))
    settle("run", DAY, "--to", NEXT, status=3)
    assert billed_days(settle) == expected
    settle("confirm", DAY, "--reason", "Scarcity")
    assert billed_days(settle) == [NEXT]


def test_a_required_feed_that_settled_as_zero_holds_its_day(tmp_path):
    settle, market = Shell(tmp_path / "new"), ordinary_day(DAY)
    del market.rows["schedules"]
    settle("ingest", market.write(tmp_path / "inputs"))
    settle("run", DAY)
    assert "by its warning from missing_feed" in settle("invoice").err and settle.sql("from invoices") == []
    settle("sign-off", DAY, "--reason", "Nobody schedules")
    assert settle.table("invoice")


def test_an_acceptance_from_before_the_ranges_were_findings_covers_the_rows_that_it_read(settle, ingest):
    def findings():
        history = store.history()
        accepted = run.model_copy(update={"format": 3, "acceptances": (Acceptance(check="price_range", rows=("x",)),)})
        as_if = mock.patch.object(store, "history", lambda: history.with_event(accepted))
        with as_if, Settling(store, Request(date.fromisoformat(DAY))) as settling:
            return settling.builder.query("select hours_affected from suspect_values where is_blocking").values()

    ingest(ordinary_day(DAY).set("prices", "N", "09:00 to 09:05", price=999_999))
    settle("run", DAY, status=3)
    store = Store.open(settle.store)
    run = store.history().last_of(Run).model_copy(update={"outcome": "unchanged", "files": ()})
    assert findings() == []
    ingest(prices=f"node,interval_end,price\nN,{DAY} 15:00,888888\n")
    assert findings() == [[15]]
