"""Runs DAGs on SQLite. It lives in a process of its own, because importing Airflow changes logging and more."""

import os
import re
import sys
from pathlib import Path

from settlement.common.resources import DAGS

notified = []


def notify(context):
    notified.append(str(context["exception"]))


def start(home):
    os.environ.update(
        AIRFLOW_HOME=str(home),
        AIRFLOW__CORE__DAGS_FOLDER=str(DAGS),
        AIRFLOW__CORE__LOAD_EXAMPLES="false",
        SETTLEMENT_RETRY_SECONDS="0",
        SETTLEMENT_NOTIFIER=f"{__name__}.notify",
    )
    log = os.open(Path(home, "output.log"), os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    os.dup2(log, 1)
    os.dup2(log, 2)
    from airflow.utils.db import initdb

    initdb()


def dags():
    from airflow.dag_processing.dagbag import BundleDagBag

    bag = BundleDagBag(DAGS, bundle_path=DAGS)
    assert not bag.import_errors, bag.import_errors
    return bag.dags


def limits():
    """Each task's seconds to run and to wait for an answer."""
    return {
        f"{dag.dag_id} {task.task_id}": [
            each and each.total_seconds() for each in (task.execution_timeout, getattr(task, "response_timeout", None))
        ]
        for dag in dags().values()
        for task in dag.tasks
    }


def next_runs(dag_id, after, count):
    from airflow.serialization.encoders import coerce_to_core_timetable
    from airflow.timetables.base import TimeRestriction
    from pendulum import instance

    timetable, last, runs = coerce_to_core_timetable(dags()[dag_id].timetable), None, []
    for _ in range(count):
        info = timetable.next_dagrun_info(
            last_automated_data_interval=last, restriction=TimeRestriction(instance(after), None, catchup=True)
        )
        last = info.data_interval
        runs.append(info.run_after.isoformat())
    return runs


def run(dag_id, store, inbox, conf, at, flaky=False, environment=None):
    """Like a run from the form, it has no logical date. With `flaky`, the first try to publish meets an OSError.

    `flaky="scheduled"` does that to the ingest or the invoices instead.
    """
    from unittest import mock

    from airflow.models.asset import AssetEvent
    from airflow.utils.session import create_session

    from settlement.in_airflow import scheduled

    os.environ.update(SETTLEMENT_STORE=str(store), SETTLEMENT_INBOX=str(inbox))
    sys.path += filter(None, [(environment or {}).get("PYTHONPATH")])
    log = Path(os.environ["AIRFLOW_HOME"], "output.log")
    logged_before = log.stat().st_size
    notified.clear()
    faults, refresh = [OSError("The file server is away")] * bool(flaky), scheduled.refresh

    def refresh_after_faults(opened):
        if faults and (flaky == "scheduled" or sys._getframe(1).f_code is scheduled.settle.__code__):
            raise faults.pop()
        return refresh(opened)

    with mock.patch.object(scheduled, "refresh", refresh_after_faults), mock.patch.dict(os.environ, environment or {}):
        done = dags()[dag_id].test(run_after=at, logical_date=None, run_conf=conf)
    tasks = {}
    for each in sorted(done.get_task_instances(), key=lambda each: each.map_index):
        tasks.setdefault(each.task_id.split(".")[-1], []).append((str(each.state), each.try_number))
    with create_session() as session:
        assets = [event.extra for event in session.query(AssetEvent).filter_by(source_run_id=done.run_id)]
    output = log.read_bytes()[logged_before:].decode()
    return {"state": str(done.state), "tasks": tasks, "assets": assets, "notified": list(notified), "log": output}


def console_answers(store, paths):
    """Through Airflow's own API server: the statuses with no login, a false one, a stranger's and ann's, and the menu.

    Then the first page, and the status of each of its links.
    """
    from airflow.api_fastapi.app import create_app, get_auth_manager
    from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
    from fastapi.testclient import TestClient

    os.environ.update(SETTLEMENT_STORE=str(store))
    client = TestClient(create_app("core"))
    tokens = [get_auth_manager().generate_jwt(SimpleAuthManagerUser(username=x, role="admin")) for x in ("eve", "ann")]
    logins = ({}, {"Authorization": "Bearer false"}, *({"Cookie": f"_token={token}"} for token in tokens))
    statuses = [{client.get(path, headers=login).status_code for path in paths} for login in logins]
    plugins = client.get("/api/v2/plugins", headers=logins[-1]).json()["plugins"]
    menu = [view["href"] for plugin in plugins for view in plugin["external_views"]]
    home = client.get(paths[0], headers=logins[-1]).text
    # Airflow answers any address with its own page, which then asks the API for the DAG.
    linked = {
        path: client.get("/api/v2" * path.startswith("/dags/") + path, headers=logins[-1]).status_code
        for path in re.findall(r'<a [^>]*href="(/[^"]*)"', home)
    }
    return statuses, menu, home, linked
