"""What the settlement DAGs share. It holds no rules: the tasks call the steps of the `settlement` package.

Heavy imports wait until a task runs, because Airflow parses these files every half minute.
"""

import os
import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

from airflow.sdk import Asset, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from settlement import SettlementError
from settlement.settings import DEFAULT_TIMEZONE, SETTINGS_FILE, locate_store, read_settings

STATEMENTS = Asset("settlement_statements")
INVOICES = Asset("settlement_invoices")
# Airflow maps a task over at most 1,024 values.
MOST_DAYS = 1000

_NOTIFIER = os.environ.get("SETTLEMENT_NOTIFIER")
DAG_DEFAULTS: dict[str, Any] = {
    "start_date": datetime(2007, 2, 1, tzinfo=UTC),
    "catchup": False,
    "tags": ["settlement"],
    "default_args": {
        "owner": "settlement",
        "retries": 3,
        "retry_delay": timedelta(seconds=int(os.environ.get("SETTLEMENT_RETRY_SECONDS") or 60)),
        "on_failure_callback": pkgutil.resolve_name(_NOTIFIER) if _NOTIFIER else None,
    },
}


def in_market_time(cron: str) -> CronTriggerTimetable:
    path = locate_store(None) / SETTINGS_FILE
    return CronTriggerTimetable(cron, timezone=read_settings(path).timezone if path.exists() else DEFAULT_TIMEZONE)


def run_moment() -> datetime:
    """When the run was meant for. A manual run may have no logical date, and a backfill's lies in the past."""
    run = get_current_context()["dag_run"]
    return min(run.run_after, run.logical_date or run.run_after)


@contextmanager
def settling() -> Iterator[None]:
    """A refusal or a failed gate would only fail again, so it is not retried. Anything else is."""
    run = get_current_context()["dag_run"]
    os.environ["SETTLEMENT_USER"] = f"{run.triggering_user_name or 'schedule'} via {run.dag_id}"
    try:
        if not os.environ.get("SETTLEMENT_STORE"):
            raise SettlementError("Set SETTLEMENT_STORE to the store's folder, on every machine.")
        yield
    except SettlementError as error:
        print(error)
        raise AirflowFailException(str(error)) from None


def _label(day_or_draft: str) -> None:
    context: Any = get_current_context()
    context["day"] = day_or_draft[:10]


@task(map_index_template="{{ day }}")
def input_gate(request: dict[str, Any]) -> str:
    from settlement.api import staged

    _label(request["day"])
    with settling():
        return staged.gate_inputs(**request)


@task(map_index_template="{{ day }}")
def compute(draft: str) -> str:
    from settlement.api import staged

    _label(draft)
    with settling():
        return staged.compute(draft)


@task(map_index_template="{{ day }}")
def result_gate(draft: str) -> str:
    from settlement.api import staged

    _label(draft)
    with settling():
        return staged.gate_results(draft)


@task(map_index_template="{{ day }}", outlets=[STATEMENTS])
def publish(draft: str, approved_by: str | None = None) -> None:
    from settlement.api import staged

    _label(draft)
    with settling():
        run = staged.publish(draft, approved_by=approved_by)
    print(run.summary)
    if run.outcome != "published":
        raise AirflowSkipException("No line changed, so there are no new statements.")
    get_current_context()["outlet_events"][STATEMENTS].extra = {
        "operating_day": str(run.operating_day),
        "version": run.version,
        "stage": run.stage,
        "folder": run.folder.as_posix(),
    }


def gated_draft(request: Any) -> Any:
    """The three tasks that take a day up to its publication. While a DAG is being built, they return references."""
    draft = request
    for step in (input_gate, compute, result_gate):
        draft = step(draft)
    return draft
