"""A real scheduler and two Celery workers, on PostgreSQL, Redis and MinIO, all on 127.0.0.1.

The store is in a bucket, and each worker has a cache of its own.
"""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock
from urllib.parse import unquote

import psutil
import pytest

from deploy.components import Airflow, free_port
from tests.support.market import meter_of_l, overrun
from tests.support.minio import minio, new_bucket
from tests.support.shell import Shell

pytestmark = pytest.mark.cluster

DAYS = [f"2013-06-{day}" for day in range(10, 20)]
WORKERS = ("worker-a", "worker-b")
NOTIFIER = """
import os

def write(context):
    with open(os.environ["AIRFLOW_HOME"] + "/notices.txt", "a") as notices:
        print(context["exception"], file=notices)
"""
# Each task is forked from its worker, and so need not import for itself what the worker has.
PRELOAD = """
import os

if os.environ.get("LOGNAME", "").startswith("worker-"):
    import settlement.in_airflow.scheduled
    import settlement.runs.validation

    settlement.runs.validation.great_expectations()
"""


def program(name):
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    assert found, f"{name} is not installed. On Debian: apt-get install postgresql redis-server"
    return found


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("minio")
    with minio(folder) as variables, mock.patch.dict(os.environ, variables, SETTLEMENT_CACHE=str(folder / "cache")):
        yield f"s3://{new_bucket()[1]}/market"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, store):
    postgres, redis = free_port(), free_port()
    database = f"postgresql+psycopg://airflow@127.0.0.1:{postgres}/postgres"
    settings = {
        "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
        "AIRFLOW__CORE__PARALLELISM": "2",
        "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",  # The DAGs do not change.
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": database,
        "AIRFLOW__CELERY__RESULT_BACKEND": f"db+{database}",
        "AIRFLOW__CELERY__BROKER_URL": f"redis://127.0.0.1:{redis}/0",
        "AIRFLOW__CELERY__WORKER_CONCURRENCY": "1",
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "getpass.getuser",  # Reads $LOGNAME, which tells the workers apart.
        "AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "25",
        "SETTLEMENT_STORE": store,
        "SETTLEMENT_RETRY_SECONDS": "1",
        "SETTLEMENT_NOTIFIER": "notices.write",
    }
    # PostgreSQL refuses to run as root.
    as_owner = {"user": "postgres", "cwd": "/"} if os.geteuid() == 0 else {}
    with (
        tempfile.TemporaryDirectory() as data,
        Airflow(tmp_path_factory.mktemp("cluster"), free_port(), settings) as airflow,
    ):
        if as_owner:
            shutil.chown(data, "postgres")
        initdb = [program("initdb"), "-D", data, "-U", "airflow", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run(initdb, check=True, capture_output=True, **as_owner)
        listen = ("-h", "127.0.0.1", "-p", str(postgres), "-k", "")
        airflow.start("postgres", program("postgres"), "-D", data, "-F", *listen, **as_owner)
        airflow.start("redis", program("redis-server"), "--bind", "127.0.0.1", "--port", str(redis), "--save", "")
        ready = [program("pg_isready"), "-q", "-h", "127.0.0.1", "-p", str(postgres)]
        airflow.wait_for("PostgreSQL", lambda: subprocess.run(ready, check=False).returncode == 0)
        (airflow.home / "config").mkdir()
        (airflow.home / "config/notices.py").write_text(NOTIFIER)
        (airflow.home / "config/airflow_local_settings.py").write_text(PRELOAD)
        airflow.start_core()
        for name in WORKERS:
            command = ("celery", "worker", "--skip-serve-logs", "-H", name, "--pid", airflow.home / f"{name}.pid")
            own = {"LOGNAME": name, "SETTLEMENT_CACHE": str(airflow.home / name)}
            airflow.start(name, "airflow", *command, env=airflow.environment | own)
        airflow.store = store
        yield airflow


def tasks(cluster, run):
    return cluster.call("GET", f"{run}/taskInstances?limit=100")["task_instances"]


def outcome(cluster, run):
    def finished():
        return (state := cluster.call("GET", run)["state"]) in ("success", "failed") and state

    return cluster.wait_for("the run to end", finished, seconds=900)


def kill_mid_task(cluster, run, name):
    """Freezes the worker first, so that the task that is seen running is the one that dies."""
    worker = psutil.Process(cluster.processes[name].pid)

    def signal_all(how):
        for process in (worker, *worker.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(how)

    def running():
        mine = [task for task in tasks(cluster, run) if task["hostname"] == name and task["state"] == "running"]
        return next((task for task in mine if task["task_id"] == "prepare_day.result_gate"), None)

    while True:
        cluster.wait_for(f"{name} to be mid-task", running, seconds=600)
        signal_all(signal.SIGSTOP)
        if victim := running():
            family = worker.children(recursive=True)
            cluster.stop(name, signal.SIGKILL)
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            return victim
        signal_all(signal.SIGCONT)


def test_ten_days_are_rerun_on_two_workers_though_one_is_killed(cluster, tmp_path):
    settle = Shell(cluster.store)
    settle("ingest", *(overrun(day).write(tmp_path / day) for day in DAYS))
    settle("run", DAYS[0], "--to", DAYS[-1])
    for number, day in enumerate(DAYS):
        (tmp_path / f"meter_{day}.csv").write_text(meter_of_l(200 + number, day))
    settle("ingest", *tmp_path.glob("meter_*.csv"))
    one_machine = Shell(tmp_path / "one-machine")
    one_machine("restore", cluster.store)
    one_machine("run", DAYS[0], "--to", DAYS[-1])

    run = cluster.trigger(
        "settlement_rerun", operating_day=DAYS[0], to_day=DAYS[-1], reason="Meter corrections", stage="resettlement"
    )
    victim = kill_mid_task(cluster, run, WORKERS[0])
    assert outcome(cluster, run) == "success"

    by_day = {(task["task_id"], task["map_index"]): task for task in tasks(cluster, run) if task["map_index"] >= 0}
    assert {task["hostname"] for task in by_day.values()} == set(WORKERS)
    retried = by_day[victim["task_id"], victim["map_index"]]
    assert (retried["hostname"], retried["try_number"]) == (WORKERS[1], 2)
    lines = "select * from charge_history order by all"
    assert settle.sql(lines) == one_machine.sql(lines)
    assert settle.sql("select count(*) from runs where version = 2") == [("10",)]
    settle("verify", "--replay")


@pytest.mark.parametrize(("answer", "day", "runs"), [("Reject", "2013-07-01", 0), ("Approve", "2013-07-02", 1)])
def test_a_rerun_that_needs_approval_waits_for_it(cluster, tmp_path, answer, day, runs):
    settle = Shell(cluster.store)
    settle("ingest", overrun(day).write(tmp_path / "inputs"))
    run = cluster.trigger("settlement_rerun", operating_day=day, reason="Late", require_approval=True)
    approval = f"{run}/taskInstances/approval"
    cluster.wait_for("the request", lambda: cluster.call("GET", approval)["state"] == "awaiting_input")
    reasons = f"select reason from runs where operating_day = '{day}'"
    assert settle.sql(reasons) == []
    assert "+30.00" in cluster.call("GET", f"{approval}/-1/hitlDetails")["body"]

    cluster.call("PATCH", f"{approval}/-1/hitlDetails", {"chosen_options": [answer], "params_input": {}})
    assert outcome(cluster, run) == "success"
    assert settle.sql(reasons) == [("Late (approved by admin)",)] * runs


def test_a_cleared_rerun_is_not_put_to_an_approver_under_the_old_amounts(cluster, tmp_path):
    Shell(cluster.store)("ingest", overrun("2013-07-03").write(tmp_path / "inputs"))
    run = cluster.trigger("settlement_rerun", operating_day="2013-07-03", reason="Late", require_approval=True)
    approval = f"{run}/taskInstances/approval"
    cluster.wait_for("the request", lambda: cluster.call("GET", approval)["state"] == "awaiting_input")
    dag, _, run_id = run.partition("/dagRuns/")
    cleared = {"dag_run_id": unquote(run_id), "task_ids": ["show_difference"], "include_downstream": True}
    cluster.call("POST", f"{dag}/clearTaskInstances", cleared | {"dry_run": False, "only_failed": False})
    assert (outcome(cluster, run), cluster.call("GET", approval)["state"]) == ("failed", "upstream_failed")


def test_invoices_that_need_approval_wait_for_it(cluster, tmp_path):
    settle = Shell(cluster.store)
    cluster.call("PATCH", "/api/v2/dags/settlement_invoices", {"is_paused": False})
    runs = "/api/v2/dags/settlement_invoices/dagRuns"
    # Unpausing starts a scheduled run, which bills whatever earlier tests published.
    cluster.wait_for("that run", lambda: cluster.call("GET", f"{runs}?state=success&state=failed")["total_entries"])
    settle("ingest", overrun("2013-07-08").write(tmp_path / "inputs"))
    settle("run", "2013-07-08")
    run = cluster.trigger("settlement_invoices", require_approval=True)
    approval = f"{run}/taskInstances/approval"
    cluster.wait_for("the request", lambda: cluster.call("GET", approval)["state"] == "awaiting_input")
    billed = "select sum(amount) from invoice_lines where operating_day = '2013-07-08' and participant = 'G_OWNER'"
    assert settle.sql(billed) == [("",)]
    assert "It bills 2013-07-08 version 1" in cluster.call("GET", f"{approval}/-1/hitlDetails")["body"]
    cluster.call("PATCH", f"{approval}/-1/hitlDetails", {"chosen_options": ["Approve"], "params_input": {}})
    assert (outcome(cluster, run), settle.sql(billed)) == ("success", [("30.00",)])


def test_a_task_that_is_killed_on_its_last_try_is_notified(cluster, tmp_path):
    Shell(cluster.store)("ingest", overrun("2013-07-09").write(tmp_path / "inputs"))
    run = cluster.trigger("settlement_rerun", operating_day="2013-07-09", reason="Doomed")
    gate = f"{run}/taskInstances/prepare_day.input_gate/0"

    def kill_each_try():
        task = cluster.call("GET", gate)
        mine = {
            child.pid
            for name in WORKERS
            if name in cluster.processes
            for child in psutil.Process(cluster.processes[name].pid).children(recursive=True)
        }
        if task["state"] == "running" and task["pid"] in mine:
            with suppress(ProcessLookupError):
                os.kill(task["pid"], signal.SIGKILL)
        return task["state"] == "failed"

    cluster.wait_for("the last try to die", kill_each_try, seconds=400)
    assert outcome(cluster, run) == "failed"
    notices = (cluster.home / "notices.txt").read_text()
    assert "prepare_day.input_gate [0]: it ended without a message" in notices
    assert "Not published:\n  2013-07-09" in notices
