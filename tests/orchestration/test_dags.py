import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from settlement.common.resources import DAGS
from tests.orchestration import dag_runner
from tests.shadow import conftest as own_bill
from tests.support.mail import mail_server
from tests.support.market import marketplace, meter_of_l, overrun
from tests.support.shell import Shell

pytestmark = pytest.mark.xdist_group("airflow")

LINES = "select * from charge_history order by all"
DAYS = ("2013-11-02", "2013-11-03", "2013-11-04")


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    home, spawn = tmp_path_factory.mktemp("airflow"), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, dag_runner.start, (home,)) as process:
        yield lambda function, *arguments: process.submit(function, *arguments).result(240)


@pytest.fixture
def inbox(tmp_path, settle):
    settle("init")
    with (settle.store / "settlement.toml").open("a") as settings:
        settings.write("[inbox]\nquiet_seconds = 0\n")
    (tmp_path / "inbox").mkdir()
    return tmp_path / "inbox"


@pytest.fixture
def trigger(airflow, settle, inbox):
    def trigger(dag, at=None, flaky=False, environment=None, **conf):
        at = at and datetime.fromisoformat(at)
        return SimpleNamespace(
            **airflow(dag_runner.run, f"settlement_{dag}", settle.store, inbox, conf, at, flaky, environment)
        )

    return trigger


def test_the_schedules_keep_market_time_through_daylight_saving(airflow):
    def hours(dag, after, count):
        return [run[:16] for run in airflow(dag_runner.next_runs, dag, datetime(*after, tzinfo=UTC), count)]

    assert hours("settlement_nightly", (2013, 3, 9), 2) == ["2013-03-09T09:30", "2013-03-10T08:30"]
    assert hours("settlement_nightly", (2013, 11, 2), 3) == ["2013-11-02T08:30", "2013-11-03T09:30", "2013-11-04T09:30"]
    assert hours("settlement_invoices", (2013, 6, 17), 1) == ["2013-06-20T12:00"]


def test_no_task_and_no_approval_can_wait_until_the_next_week(airflow):
    limits = airflow(dag_runner.limits)
    assert all(running for running, _ in limits.values())
    assert [limits[f"settlement_{dag} approval"][1] for dag in ("invoices", "rerun")] == [72 * 3600] * 2


def test_compose_passes_on_every_variable_that_the_docs_offer():
    documented = set(
        re.findall(r"SETTLEMENT_[A-Z_]+|AIRFLOW_CONN_[A-Z_]+", (DAGS.parent / "docs/how-to/run-nightly.md").read_text())
    )
    given = "".join((DAGS.parent / name).read_text() for name in ("docker-compose.yml", "Dockerfile"))
    assert len(documented) > 5 and [name for name in documented if name not in given] == []


@pytest.mark.long
def test_a_night_a_dispute_and_invoices_give_the_lines_that_the_commands_give(trigger, inbox, settle, tmp_path):
    by_hand = Shell(tmp_path / "by-hand")
    for day in DAYS:
        by_hand("ingest", overrun(day).write(inbox / day))
    by_hand("run", DAYS[0], "--to", DAYS[1])

    # Still 10 November in the market, so the 25-hour day is due, and so is the one that a missed night left.
    night = trigger("nightly", "2013-11-11T05:59Z", flaky=True)
    assert night.state == "success", night.log[-3000:]
    assert sorted(night.tasks["settle_day"]) == [("success", 1), ("success", 2)]
    assert sorted((each["operating_day"], each["stage"]) for each in night.assets) == [(day, "S7") for day in DAYS[:2]]
    assert "2013-11-02 version 1 (S7): 3 lines, charged 40.00, credited -40.00" in night.log
    assert "great_expectations" not in night.log
    assert [path.name for path in inbox.rglob("*.csv") if "processed" not in path.parts] == []

    for each in (settle, by_hand):
        each("dispute", "open", DAYS[1], "G", "--ground", "beyond_control", "--end", "00:30", "--note", "Storm")
        each("dispute", "grant", "D-0001", "--note", "Agreed")
    by_hand("run", DAYS[1])
    rerun = trigger("rerun", "2013-11-12T15:00Z", dispute_id="D-0001", flaky=True)
    assert rerun.state == "success", rerun.log[-3000:]
    assert "| ` G_OWNER ` | 2 | 30.00 | 15.00 | -15.00 |" in rerun.log
    assert "Reason: ` D-0001: Agreed `" in rerun.log and "Cause: dispute D-0001 G beyond_control" in rerun.log
    assert (rerun.tasks["publish"], rerun.notified) == ([("success", 2)], [])
    assert [each["version"] for each in rerun.assets] == [2]
    assert settle.sql("select reason from runs where reason is not null") == [("D-0001: Agreed",)]
    assert settle.sql(LINES) == by_hand.sql(LINES)

    assert trigger("invoices", "2013-11-14T13:00Z").assets == [{"invoice_numbers": [1, 2]}]
    assert settle.sql("select invoice_date, total from invoices") == [("2013-11-14", "45.00"), ("2013-11-14", "-45.00")]
    settle("verify", "--replay")


@pytest.mark.long
def test_a_refused_file_and_a_blocked_day_fail_without_retries_and_stop_nothing_else(trigger, inbox, settle):
    days = ("2014-02-28", "2014-03-01", "2014-03-02")  # The market changes after the first.
    overrun(days[0]).write(inbox / "a")
    marketplace(days[1]).resource().award("G", 100).write(inbox / "b")
    marketplace(days[2]).resource().drop("meter", "L").write(inbox / "c")
    (inbox / "meter_bad.csv").write_text("location,hour_end,mwh\nL,2014-03-05 01:00,1\nL,noon,1\n")

    night = trigger("nightly", operating_day=days[0], flaky="scheduled")
    assert (night.state, len(night.notified), night.tasks["ingest"]) == ("failed", 1, [("success", 2)])
    assert "meter_bad.csv, line 3, column hour_end" in night.notified[0]
    assert settle.states() == {days[0]: "published", days[1]: "unsettled", days[2]: "unsettled", "2014-03-05": "held"}

    rerun = trigger("rerun", operating_day=days[0], to_day=days[2], reason="Checking")
    assert (rerun.state, len(rerun.notified)) == ("failed", 1)
    assert f"Blocked:\n  {days[2]} is blocked by missing_quantity" in rerun.notified[0]
    assert [each["operating_day"] for each in rerun.assets] == [days[1]]
    assert rerun.tasks["input_gate"] == [("success", 1), ("success", 1), ("failed", 1)]
    assert "L: no meter row" in rerun.log
    outcomes = settle.sql("select outcome from runs order by operating_day, event")
    assert outcomes == [("published",), ("unchanged",), ("published",), ("blocked",)]
    assert settle.sql(
        f"select location, sum(amount) from charges where operating_day = '{days[1]}' group by all order by all"
    ) == [("G", "-72000.00"), ("L", "72000.00")]


@pytest.mark.long
def test_a_rerun_with_wrong_params_is_refused(trigger):
    with pytest.raises(Exception, match="operating_day"):
        trigger("rerun", operating_day="12/06/2013")
    refused = trigger("rerun", reason="No day")
    assert (refused.state, refused.tasks["plan"]) == ("failed", [("failed", 1)])


@pytest.mark.long
def test_an_accepted_rerun_takes_the_stage_that_is_due_and_the_next_stage_is_not_blocked(trigger, inbox, settle):
    overrun().set("meter", "GHOST", mwh=1).write(inbox)
    night = trigger("nightly", "2013-08-05T09:00Z")
    assert (
        night.state == "failed"
        and "settle run 2013-06-12 --stage S53 --accept unregistered_location" in night.notified[0]
    )
    asked = {"operating_day": "2013-06-12", "reason": "Retired", "accept": ["unregistered_location"]}
    rerun = trigger("rerun", "2013-08-05T15:00Z", **asked)
    assert "has an accepted failure of unregistered_location" in rerun.log.partition("to be published as S53")[2]
    assert trigger("nightly", "2013-10-11T09:00Z").state == "success"
    assert settle.sql("select stage from runs where version > 0 order by event") == [("S53",), ("S120",)]


@pytest.mark.long
def test_a_typo_in_the_settings_fails_a_task_and_the_documented_mail_says_so(trigger, settle, tmp_path):
    recipe = re.search(r"```python\n(.*?)```", (DAGS.parent / "docs/how-to/run-nightly.md").read_text(), re.DOTALL)[1]
    connection = re.search(
        r"AIRFLOW_CONN_SMTP_DEFAULT='(.*)'", (DAGS.parent / "docs/how-to/run-nightly.md").read_text()
    )[1]
    (tmp_path / "alerts.py").write_text(recipe)
    with (settle.store / "settlement.toml").open("a") as settings:
        settings.write("quiet_secnds = 1 <b>\n")
    with mail_server() as (port, received):
        local = json.loads(connection) | {"host": "127.0.0.1", "port": port}
        local["extra"]["disable_tls"] = True
        environment = {"SETTLEMENT_NOTIFIER": "alerts.mail", "AIRFLOW_CONN_SMTP_DEFAULT": json.dumps(local)}
        night = trigger("nightly", environment=environment | {"PYTHONPATH": str(tmp_path)})
    assert (night.state, night.tasks["ingest"]) == ("failed", [("failed", 1)])
    [mail] = received
    assert mail["subject"] == "settlement_nightly needs attention"
    assert "settlement.toml is not valid TOML" in mail.get_body().get_content()


@pytest.mark.long
def test_a_night_on_which_nothing_arrived_says_so(trigger, inbox):
    overrun().write(inbox)
    night = trigger("nightly", "2013-06-20T09:00Z")
    assert (night.state, len(night.assets)) == ("failed", 1)
    assert "2013-06-13 is due for S7, and nothing has arrived for it" in night.notified[0]


@pytest.mark.long
def test_billing_a_stale_day_is_reported_and_a_held_one_is_left(trigger, ingest, settle):
    settle.configure("[invoices]\nhold_stale = false\n")
    for day in DAYS[::2]:
        ingest(overrun(day))
        settle("run", day)
        ingest(meter=meter_of_l(100, day))
    billing = trigger("invoices", hold=[DAYS[2]], flaky="scheduled")
    assert billing.tasks["gate_and_issue"] == [("success", 2)] and billing.assets == [{"invoice_numbers": [1, 2]}]
    assert "Issued:\n  Invoice 1 to G_OWNER: 30.00" in billing.notified[0]
    assert f"{DAYS[0]} is stale (meter changed). A rerun would move G_OWNER by +3,990.00" in billing.notified[0]
    assert settle.sql("select distinct operating_day from invoice_lines") == [(DAYS[0],)]


@pytest.mark.long
def test_the_console_in_airflow_needs_a_login_links_to_its_dags_and_shows_what_the_night_refused(
    airflow, trigger, inbox, settle, ingest
):
    ingest(overrun())
    (inbox / "meter_2013-06-13.csv").write_text(meter_of_l("much", "2013-06-13"))
    assert trigger("nightly", at="2013-06-14T08:30+00:00").state == "failed"
    settle.configure('[console.users]\nann = { roles = ["settlement"] }\n')
    paths = ("/settlement/", "/settlement/totals/by_day.csv", "/settlement/events/1/sources/1", "/settlement/accounts")
    statuses, menu, home, linked = airflow(dag_runner.console_answers, settle.store, paths)
    assert (statuses, menu) == ([{401}, {403}, {403}, {200}], ["/settlement/"])
    assert "meter_2013-06-13.csv: it was refused in event 2" in home and "with operating_day 2013-06-12" in home
    wanted = {
        "/dags/settlement_rerun",
        "/settlement/days/2013-06-12",
        "/settlement/events/2",
        "/settlement/act/run",
    }
    assert wanted <= linked.keys() and {*linked.values()} == {200}


@pytest.mark.long
def test_a_participants_night_settles_what_was_stated_and_alerts_above_an_amount(trigger, inbox, settle):
    path = settle.store / "settlement.toml"
    path.write_text(path.read_text().replace('scope = "market"', 'scope = "participant"'))
    rows = own_bill.true_rows()
    rows["L", "day_ahead_energy", 5, None]["Amount"] = 3150
    own_bill.save(own_bill.first_inputs().write(inbox) / "statement.csv", rows)
    night = trigger("own_bill", "2014-06-14T12:00Z")
    assert (night.state, len(night.notified), settle.states()) == ("failed", 1, {own_bill.DAY: "published"})
    assert "1 unclaimed difference for 150.00" in night.notified[0] and "L hour 5 day_ahead_energy" in night.notified[0]
    assert trigger("own_bill", "2014-06-15T12:00Z", alert_over=150).state == "success"


@pytest.mark.long
def test_a_study_on_the_workers_gives_the_rows_that_the_command_gives(trigger, settle, tmp_path):
    days = ("2013-06-30", "2013-07-01")
    settle("ingest", *(overrun(day).write(tmp_path / day) for day in days))
    settle("run", days[0], "--to", days[1])
    settle("study", days[0], "--to", days[1], "--set", "deviation.lower_rate=0", "--out", tmp_path / "by-hand.csv")
    run = trigger(
        "study", first_day=days[0], last_day=days[1], parameters=["deviation.lower_rate=0"], out=str(tmp_path / "out")
    )
    table, report = sorted((tmp_path / "out").iterdir())
    assert (run.state, report.suffix) == ("success", ".html")
    assert table.read_text() == (tmp_path / "by-hand.csv").read_text()
