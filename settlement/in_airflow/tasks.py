"""What the settlement DAGs share. It holds no rules: the tasks call the steps of the `settlement` package.

Heavy imports wait until a task runs, because Airflow parses the DAGs every half minute. So does anything that a
wrong setting could make raise, because a DAG that fails to import makes no runs and tells nobody.
"""

import os
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import Asset, BaseNotifier, Context, CronTriggerTimetable, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException, AirflowTaskTimeout
from pydantic import TypeAdapter

from settlement import SettlementError, UsageError
from settlement.common.database import cause_of
from settlement.common.errors import BlockedError
from settlement.common.notices import Notice, under_headings, with_store
from settlement.common.periods import period_of
from settlement.rules.files import BUILT_IN
from settlement.store.settings import SETTINGS_FILE, locate_store, read_settings
from settlement.store.storage.addresses import as_addressed, cached_address

STATEMENTS = Asset("settlement_statements")
INVOICES = Asset("settlement_invoices")
# Airflow maps a task over at most 1,024 values.
MAX_DAYS = 1000
_NOTICES = TypeAdapter(list[Notice])
_NOTICES_SHOWN = 30


def _setting(name: str, default: int) -> int:
    given = os.environ.get(f"SETTLEMENT_{name}", "")
    return int(given) if given.isdecimal() else default


_APPROVAL_HOURS = _setting("APPROVAL_HOURS", 72) or 1
DAG_DEFAULTS: dict[str, Any] = {
    "start_date": datetime(2007, 2, 1, tzinfo=UTC),
    "catchup": False,
    "tags": ["settlement"],
    "default_args": {
        "owner": "settlement",
        "retries": 3,
        "retry_delay": timedelta(seconds=_setting("RETRY_SECONDS", 60)),
        "execution_timeout": timedelta(minutes=_setting("TASK_MINUTES", 60) or 1),
    },
}


def in_market_time(cron: str) -> CronTriggerTimetable:
    timezone = BUILT_IN.settings["timezone"]
    with suppress(Exception):  # The first task meets the same fault, and reports it.
        if cached_address(root := locate_store(None)) and not (root / SETTINGS_FILE).exists():
            from settlement.store.store import current_root  # The zone cannot change, so a bucket is asked once.

            current_root(root)
        timezone = read_settings(root / SETTINGS_FILE).timezone
    return CronTriggerTimetable(cron, timezone=timezone)


def run_moment() -> datetime:
    """When the run was meant for. A manual run may have no logical date, and a backfill's lies in the past."""
    run = get_current_context()["dag_run"]
    return min(run.run_after, run.logical_date or run.run_after)


def market_today() -> date:
    from settlement.in_airflow.scheduled import market_day

    return market_day(run_moment())


@contextmanager
def settling() -> Iterator[None]:
    """A refusal or a failed gate would only fail again, so it is not retried. Anything else is."""
    context = get_current_context()
    run = context["dag_run"]
    os.environ["SETTLEMENT_USER"] = f"{run.triggering_user_name or 'schedule'} via {run.dag_id}"
    os.environ["SETTLEMENT_JOB"] = job()
    try:
        if not os.environ.get("SETTLEMENT_STORE"):
            raise UsageError("Set SETTLEMENT_STORE to the store's folder or bucket, on every machine.")
        yield
    except (Exception, AirflowTaskTimeout) as error:
        cause = _naming_store(cause_of(error))
        context["ti"].xcom_push("failure", cause)
        if isinstance(error, SettlementError) and error.exit_status != 1:
            print(cause)
            raise AirflowFailException(cause) from None
        raise


def job() -> str:
    """The name under which this run's events are recorded."""
    run = get_current_context()["dag_run"]
    return f"{run.dag_id}/{run.run_id}"


def approval(subject: str, body: Any, is_needed: Callable[[Context], object]) -> ApprovalOperator:
    """The task that asks a person. It fails if nobody answers in time, so that later runs are not held up."""

    def skip_unless_needed(context: Context) -> None:
        if not is_needed(context):
            raise AirflowSkipException("No approval is needed.")

    return ApprovalOperator(
        task_id="approval",
        subject=subject,
        body=body,
        pre_execute=skip_unless_needed,
        notifiers=[_AskForApproval()],
        response_timeout=timedelta(hours=_APPROVAL_HOURS),
        retries=0,
    )


class _AskForApproval(BaseNotifier):
    def notify(self, context: Context) -> None:
        asking: Any = context["task"]
        text = f"{asking.subject} Answer under Required Actions within {_APPROVAL_HOURS} hours.\n\n{asking.body}"
        try:
            _notify(context, AirflowFailException(_naming_store(text)))
        except Exception as error:  # The request stands, and the summary notifies if nobody answers it.
            print(f"The notice could not be sent: {error}")


def _notify(context: Context, notice: Exception) -> None:
    if notifier := os.environ.get("SETTLEMENT_NOTIFIER"):
        pkgutil.resolve_name(notifier)({**context, "exception": notice})


def _naming_store(text: str) -> str:
    return as_addressed(with_store(text, store) if (store := os.environ.get("SETTLEMENT_STORE")) else text)


def approver() -> str:
    """Who approved, or else the rest of the run is skipped."""
    answer = get_current_context()["ti"].xcom_pull(task_ids="approval")
    if not answer or answer["chosen_options"] != [ApprovalOperator.APPROVE]:
        raise AirflowSkipException("It was not approved.")
    return str(answer["responded_by_user"]["name"])


def require_first_try() -> None:
    """Airflow keeps the first text of a request for approval, so its approver would not see new amounts."""
    if get_current_context()["ti"].try_number > 1:
        raise UsageError("What needs approval cannot be worked out again. Trigger a new run.")


def tell(notices: Iterable[Notice]) -> None:
    """Hands notices to the run's summary."""
    get_current_context()["ti"].xcom_push("notices", _NOTICES.dump_python(list(notices), mode="json"))


def _notices_of_tasks() -> Iterator[Notice]:
    """The tasks that failed, of which a killed one has left no message, and what the others handed over."""
    ti = get_current_context()["ti"]
    for each in ti.get_task_breadcrumbs(ti.dag_id, ti.run_id):  # type: ignore[attr-defined]
        name, index = each["task_id"], each["map_index"]
        if each["state"] == "failed" and name != ti.task_id:
            why = ti.xcom_pull(task_ids=name, key="failure", map_indexes=index)
            if name == "approval":
                why = f"nobody answered within {_APPROVAL_HOURS} hours, so nothing was done. Trigger a new run"
            why = why or "it ended without a message, so it may have been killed"
            yield Notice("failed", why, subject=name if index < 0 else f"{name} [{index}]", is_alarm=True)
        elif index < 0:
            yield from _NOTICES.validate_python(ti.xcom_pull(task_ids=name, key="notices") or [])


@task(trigger_rule="all_done")
def summary(planned_by: str | None = None, *, is_nightly: bool = False) -> str:
    """Airflow judges a run by its last task, so this one fails if anything did, once it has notified."""
    from settlement.in_airflow.summary import summarise

    context, notices = get_current_context(), list(_notices_of_tasks())
    planned = (planned_by and context["ti"].xcom_pull(task_ids=planned_by)) or ()
    is_night = is_nightly and not context["params"].get("operating_day")
    try:
        if os.environ.get("SETTLEMENT_STORE"):
            days = [period_of(each["day"]) for each in planned]
            notices += summarise(days, job(), market_today() if is_night else None)
    except Exception as error:  # Whatever is wrong with the store, somebody must still be told.
        notices.append(Notice("the store cannot be read", cause_of(error), is_alarm=True))
    lines = list(under_headings(notices, _NOTICES_SHOWN)) or ["Nothing was due, and nothing is waiting."]
    print(text := _naming_store("\n".join(lines)))
    if not any(each.is_alarm for each in notices):
        return text
    # It is called here and not as a callback, so that a notice which cannot be sent is tried again.
    _notify(context, failure := AirflowFailException(text))
    raise failure


def _label(request: dict[str, Any]) -> None:
    context: Any = get_current_context()
    context["day"] = request["day"]


@task
def ingest() -> None:
    from settlement.in_airflow.scheduled import ingest_inbox

    with settling():
        if not os.environ.get("SETTLEMENT_INBOX"):
            raise UsageError("Set SETTLEMENT_INBOX to the folder where files arrive.")
        notices = ingest_inbox(os.environ["SETTLEMENT_INBOX"], run_moment())
    print("\n".join(map(str, notices)) or "The inbox has no file.")
    tell(each for each in notices if each.kind == "inbox")


@task(map_index_template="{{ day }}", multiple_outputs=False)
def input_gate(request: dict[str, Any]) -> dict[str, Any]:
    from settlement.in_airflow.scheduled import gate_inputs

    _label(request)
    with settling():
        return gate_inputs(request)


@task(map_index_template="{{ day }}", multiple_outputs=False)
def result_gate(request: dict[str, Any]) -> dict[str, Any]:
    from settlement.in_airflow.scheduled import gate_results

    _label(request)
    with settling():
        return gate_results(request, get_current_context()["params"]["require_approval"])


@task(map_index_template="{{ day }}", outlets=[STATEMENTS])
def settle_day(request: dict[str, Any], proposal: int | None = None, approved_by: str = "") -> None:
    """Runs both gates and publishes. With a `proposal`, it publishes only the lines that were approved."""
    from settlement.in_airflow.scheduled import settle

    _label(request)
    with settling():
        run = settle(request, job(), proposal, approved_by)
    if not run:
        raise AirflowSkipException("No line changed, so there are no new statements.")
    print(run.summary)
    get_current_context()["outlet_events"][STATEMENTS].extra = {
        "operating_day": str(run.operating_day),
        "version": run.version,
        "stage": run.stage,
        "folder": run.folder.as_posix(),
    }


@task(trigger_rule="all_done", outlets=[STATEMENTS])
def settle_months() -> None:
    """One after the other, since each reads those before it. The summary reports any that is blocked."""
    from settlement.in_airflow.scheduled import plan_months, settle

    published: list[Any] = []
    with settling():
        for request in [] if get_current_context()["params"]["operating_day"] else plan_months(market_today()):
            try:
                published += filter(None, [settle(request, job())])
            except BlockedError as error:
                print(error)
    if not published:
        raise AirflowSkipException("No month has new statements.")
    print("\n".join(run.summary for run in published))
