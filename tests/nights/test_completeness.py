"""A feed, a location or a day that did not arrive is never read as zero in silence."""

import pytest

from tests.support.market import ALL_DAY, marketplace, overrun
from tests.support.shell import CONFIRMED

FIRST, SECOND = "2013-06-12", "2013-06-13"


def without(feed, market):
    market.rows.pop(feed)
    return market


def with_reserves(day):
    return marketplace(day).resource().award("G", 100).reserve("spinning", 5, 5, (2, 2))


@pytest.mark.parametrize(
    ("feed", "make", "days"),
    [
        ("schedules", overrun, (FIRST, SECOND)),
        ("day_ahead", marketplace, ("2014-06-12", "2014-06-13")),
        ("reserves", with_reserves, ("2014-06-12", "2014-06-13")),
    ],
)
@pytest.mark.long
def test_a_feed_that_reads_as_zero_warns_until_the_store_has_had_it_and_then_blocks(ingest, settle, feed, make, days):
    ingest(without(feed, make(days[1])))
    assert f"{feed} has no rows for the day, nor for any earlier one" in settle("run", days[1]).err
    ingest(make(days[0]))
    settle("run", days[1], status=3)
    assert "--accept missing_feed" in settle("status").err
    assert settle.table("status")[-1]["missing_feeds"] == feed


@pytest.mark.long
def test_a_participant_may_clear_no_reserve_but_what_it_cleared_day_ahead_needs_real_time_rows(ingest, settle):
    settle("init", "--scope", "participant")
    ingest(with_reserves("2014-06-12"))
    ingest(marketplace("2014-06-13").resource().award("G", 100))
    ingest(without("reserves", with_reserves("2014-06-14")))
    assert "warning from missing_usual_feed" in settle("run", "2014-06-13").err
    assert "blocked by missing_feed" in settle("run", "2014-06-14", status=3).err


@pytest.mark.long
def test_rows_that_were_all_withdrawn_are_no_feed(ingest, settle):
    ingest(overrun(FIRST))
    market = overrun(SECOND)
    for row in market.rows["schedules"].values():
        row["deleted"] = True
    ingest(market)
    assert "blocked by missing_feed" in settle("run", SECOND, status=3).err


@pytest.mark.long
def test_the_settings_say_which_feeds_come_daily_and_an_empty_log_counts_for_the_day_in_its_name(ingest, settle):
    settle.configure('[feeds]\ndaily = ["instructions"]\noccasional = ["schedules"]\n')
    ingest(without("schedules", overrun().instruct("manual", "-01:00 to 01:00")))
    assert "instructions has no rows for the day, and it is declared" in settle("run", FIRST, status=3).err
    ingest(**{f"instructions_{FIRST}": "instruction_id,location,kind,start_time,end_time\n"})
    assert "missing_feed" not in settle("run", FIRST).err


@pytest.mark.long
def test_a_location_or_a_total_unlike_its_recent_days_warns_and_those_days_do_not_make_it_stale(ingest, settle):
    ingest(overrun(FIRST))
    ingest(overrun(SECOND).drop("schedules", "L", ALL_DAY).drop("schedules", "G", "12:00 to 24:00"))
    said = settle("run", FIRST, "--to", SECOND).err
    assert "L: schedules has rows for 0 hours" in said and "G: schedules has rows for 12 hours" in said
    assert f"{FIRST} has a warning from missing" not in said
    assert "1 more warning, from unusual_total" in said
    assert "against -30.00 to -30.00 over its last 1 day" in settle("status").err.partition("unusual_total:")[2]
    ingest(schedules=f"location,hour_end,mwh\nL,{FIRST} 01:00,5\n")
    settle("run", FIRST)
    assert settle.states() == {FIRST: "published", SECOND: "published"}


@pytest.mark.long
def test_an_invoice_names_a_day_that_may_lack_input_or_has_other_rules(settle, ingest):
    for day in ("2013-06-09", "2013-06-10", "2013-06-11"):
        ingest(overrun(day))
    ingest(overrun().drop("schedules", "L", "00:00 to 24:00"))
    settle("run", "2013-06-12", *CONFIRMED)
    said = settle("invoice", "--dry-run").err
    assert "2013-06-12 was published with a warning from missing_usual_position" in said and "other rules" not in said
    settle.add_rules({"sql/eis/charges/fee.sql": "select location, hour_end, 1.00 as amount from hourly_quantities"})
    assert "Settled under other rules than today's: 2013-06-12" in settle("invoice", "--dry-run").err


@pytest.mark.long
def test_status_shows_each_days_feeds_and_the_empty_days_between_settled_ones(ingest, settle):
    for day in (FIRST, "2013-06-14", "2013-09-01"):
        ingest(overrun(day))
        settle("run", day)
    shown = settle("status", "--format", "csv")
    assert [(row["operating_day"], row["state"], row["feeds"]) for row in shown.rows[:2]] == [
        (FIRST, "published", "resource_plans; telemetry; dispatch; schedules; meter; prices"),
        (SECOND, "empty", ""),
    ]
    assert len(shown.rows) == 4 and "between 2013-06-14 and 2013-09-01" in shown.err
