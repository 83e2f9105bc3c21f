"""What the DAGs call, without Airflow."""

from datetime import UTC, date, datetime

import pytest

from settlement import SettlementError, UsageError
from settlement.in_airflow import scheduled
from settlement.in_airflow.scheduled import ingest_inbox, plan_rerun
from settlement.intake import inbox as inbox_module
from settlement.runs.schedule import due_days, silent_days
from settlement.store.store import Store
from tests.support.market import meter_of_l, overrun
from tests.support.nights import left_in_inbox

DAY = "2013-06-12"


@pytest.fixture(autouse=True)
def store_in_the_environment(no_store_from_the_environment, settle, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_STORE", str(settle.store))


def request(*accept):
    [planned] = plan_rerun({"operating_day": DAY, "reason": "Asked", "accept": accept}, date(2013, 6, 20))
    return planned


@pytest.mark.long
def test_a_day_is_due_for_its_latest_stage_until_it_reaches_it(ingest, settle):
    ingest(overrun().set("prices", "N", "-01:00 to 00:00", price=1))

    def due(month, day):
        return list(due_days(Store.open(None), date(2013, month, day)).items())

    assert (due(6, 18), due(6, 19), due(8, 3)) == ([], *[[(date(2013, 6, 12), "S7")]] * 2)
    settle("run", DAY)
    assert [[stage for _, stage in due(*day)] for day in ((8, 3), (8, 4), (10, 9), (10, 10))] == [
        [],
        ["S53"],
        ["S53"],
        ["S120"],
    ]
    assert silent_days(Store.open(None), date(2013, 6, 21)) == [date(2013, 6, 13), date(2013, 6, 14)]


def test_every_step_can_be_repeated_and_an_approved_day_is_published_once(ingest, settle):
    ingest(overrun())
    gated = [scheduled.gate_results(scheduled.gate_inputs(request()), True) for _ in range(2)]
    assert gated[0] == gated[1] and settle.sql("from runs") == []
    for _ in range(2):
        scheduled.settle(request(), "a job", gated[0]["proposal"], "admin")
    assert settle.sql("select outcome, reason from runs") == [("published", "Asked (approved by admin)")]
    assert settle.sql("select count(*) = count(distinct check_name), count(distinct gate) from gate_results") == [
        ("true", "2")
    ]


def test_a_day_that_fails_its_result_gate_is_recorded_as_blocked_and_not_proposed(ingest, settle):
    ingest(overrun().set("meter", "L", mwh=0).set("meter", "G", mwh=0))
    with pytest.raises(SettlementError, match="books_balance"):
        scheduled.gate_results(scheduled.gate_inputs(request("suspect_value")), True)
    assert settle.sql("select kind from events order by event") == [("ingest",), ("run",)]
    assert settle.states() == {DAY: "blocked"}


def test_an_approved_rerun_is_published_only_if_its_lines_are_still_those_proposed(ingest, settle, monkeypatch):
    ingest(overrun())
    monkeypatch.setenv("SETTLEMENT_JOB", "a job")
    outdated = scheduled.gate_results(request(), True)["proposal"]
    ingest(meter=meter_of_l(299))
    with pytest.raises(UsageError, match="no longer those"):
        scheduled.settle(request(), "a job", outdated, "admin")
    assert settle.sql("from runs") == []
    current = scheduled.gate_results(request(), True)["proposal"]
    monkeypatch.setenv("SETTLEMENT_USER", "second")
    settle("approve", current, status=2)
    scheduled.settle(request(), "a job", current, "admin")
    assert settle.states() == {DAY: "published"}


@pytest.mark.parametrize(
    "given", [(None, None, None, "x"), ("D-0001", DAY, None, "x"), (None, DAY, None, " "), ("D-0009", None, None, "x")]
)
def test_a_rerun_needs_a_dispute_or_days_with_a_reason(settle, given):
    settle("init")
    with pytest.raises(UsageError):
        plan_rerun(dict(zip(("dispute_id", "operating_day", "to_day", "reason"), given, strict=True)), date(2013, 7, 1))


def test_the_inbox_takes_good_files_sets_bad_ones_aside_and_leaves_unfinished_ones(settle, tmp_path, monkeypatch):
    inbox = tmp_path / "inbox"
    inbox.mkdir()
    for mwh, name in enumerate(
        ("meter_good.csv", "meter_growing.csv", "meter_open.csv", "meter.csv.part", "notes.docx")
    ):
        (inbox / name).write_text(meter_of_l(mwh))
    (inbox / "meter_bad.csv").write_text(meter_of_l("x"))

    def grow_while_watched(seconds):
        assert 0 < seconds <= 10
        (inbox / "meter_growing.csv").write_text(meter_of_l(12345))

    monkeypatch.setattr(inbox_module.time, "sleep", grow_while_watched)
    with (inbox / "meter_open.csv").open("a"):
        report = ingest_inbox(inbox, datetime(2013, 6, 13, tzinfo=UTC))
    monkeypatch.undo()

    assert sorted(path.relative_to(inbox).as_posix() for path in inbox.rglob("*.*")) == [
        *("meter.csv.part", "meter_growing.csv", "meter_open.csv", "processed/2013-06-13T000000Z/meter_good.csv"),
        *(
            f"refused/2013-06-13T000000Z/{name}{end}"
            for name in ("meter_bad.csv", "notes.docx")
            for end in ("", ".reason.txt")
        ),
    ]
    assert settle.sql("select mwh from meter_history") == [("0.000",)]
    assert sorted(left_in_inbox(report).values()) == [False] * 3 + [True] * 2
    assert "meter_bad.csv, line 2, column mwh" in settle("status").err
    for name in ("meter_bad.csv", "notes.docx"):
        settle("dismiss", name, "--reason", "Junk")
    assert "refused" not in settle("status").err
