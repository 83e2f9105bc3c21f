"""Reruns the day of a granted dispute, or a range of days. It shows the difference by participant, then publishes."""

from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import DAG, Context, Param, get_current_context, task, task_group
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from settlement.gates.suites import acceptable_checks
from settlement_common import DAG_DEFAULTS, MOST_DAYS, gated_draft, publish, settling

_TEXT: dict[str, Any] = {"type": ["null", "string"]}
_DAY: dict[str, Any] = _TEXT | {"format": "date"}
PARAMS = {
    "dispute_id": Param(None, "A granted dispute, as D-0001. Give this or a day.", title="Dispute", **_TEXT),
    "operating_day": Param(None, "The day to rerun, or the first of a range.", title="Operating day", **_DAY),
    "to_day": Param(None, "The last day of the range.", title="To day", **_DAY),
    "reason": Param(None, "For the record. It is needed unless you give a dispute.", title="Reason", **_TEXT),
    "require_approval": Param(False, "Wait for a person before publishing.", title="Require approval", type="boolean"),
    "accept": Param(
        None, "Publish even if these fail.", title="Accept checks", type=["null", "array"], examples=acceptable_checks()
    ),
}


@task
def plan() -> list[dict[str, Any]]:
    from settlement.api.rerun import plan_rerun

    params = get_current_context()["params"]
    with settling():
        days, reason = plan_rerun(params["dispute_id"], params["operating_day"], params["to_day"], params["reason"])
    if len(days) > MOST_DAYS:
        raise AirflowFailException(f"One rerun takes at most {MOST_DAYS:,} days.")
    return [{"day": str(day), "reason": reason, "accept": params["accept"] or []} for day in days]


@task_group
def prepare_day(request: Any) -> Any:
    return gated_draft(request)


@task(trigger_rule="all_done", multiple_outputs=True)
def show_difference(drafts: Any) -> dict[str, Any]:
    """A blocked day has no draft, and does not stop the others."""
    from settlement.api.rerun import describe_rerun

    context = get_current_context()
    if context["params"]["require_approval"] and context["ti"].try_number > 1:
        # Airflow keeps the first text of a request for approval, so its approver would not see these lines.
        raise AirflowFailException("A rerun that needs approval cannot be computed again. Trigger a new one.")
    # Airflow hands over a bare value when only one of a mapped group's tasks returned any.
    passed = [drafts] if isinstance(drafts, str) else [draft for draft in drafts or [] if draft]
    if not passed:
        raise AirflowSkipException("No day passed its gates.")
    with settling():
        table = describe_rerun(passed)
    print(table)
    return {"drafts": passed, "table": table}


def _skip_unless_required(context: Context) -> None:
    if not context["params"]["require_approval"]:
        raise AirflowSkipException("No approval was asked for.")


@task(trigger_rule="none_failed_min_one_success")
def release(drafts: list[str]) -> list[dict[str, Any]]:
    context = get_current_context()
    approver = None
    if context["params"]["require_approval"]:
        answer = context["ti"].xcom_pull(task_ids="approval")
        if not answer or answer["chosen_options"] != [ApprovalOperator.APPROVE]:
            raise AirflowSkipException("The rerun was not approved.")
        approver = answer["responded_by_user"]["name"]
    return [{"draft": draft, "approved_by": approver} for draft in drafts]


@task(trigger_rule="one_failed", retries=0, on_failure_callback=None)
def fail_if_any_day_failed() -> None:
    """Airflow judges a run by its last tasks, and `publish` succeeds for the days that were not blocked."""
    raise AirflowFailException("The request was refused, or a day was blocked. See the failed task's log.")


with DAG("settlement_rerun", doc_md=__doc__, schedule=None, params=PARAMS, **DAG_DEFAULTS):
    gated = prepare_day.expand(request=plan())
    difference: Any = show_difference(gated)
    approval = ApprovalOperator(
        task_id="approval", subject="Publish this rerun?", body=difference["table"], pre_execute=_skip_unless_required
    )
    released = release(difference["drafts"])
    approval >> released
    publish.expand_kwargs(released)
    gated >> fail_if_any_day_failed()
