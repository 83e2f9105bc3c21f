"""Reruns the day of a granted dispute, or a range of days. It shows the difference by participant, then publishes."""

from typing import Any

from airflow.sdk import DAG, Param, get_current_context, task, task_group
from airflow.sdk.exceptions import AirflowSkipException

from settlement import UsageError
from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    MAX_DAYS,
    approval,
    approver,
    input_gate,
    market_today,
    require_first_try,
    result_gate,
    settle_day,
    settling,
    summary,
)
from settlement.rules.suites import acceptable_checks

_TEXT: dict[str, Any] = {"type": ["null", "string"]}
_DAY: dict[str, Any] = _TEXT | {"format": "date"}
PARAMS = {
    "dispute_id": Param(None, "A granted dispute, as D-0001. Give this or a day.", title="Dispute", **_TEXT),
    "operating_day": Param(None, "The day to rerun, or the first of a range.", title="Operating day", **_DAY),
    "to_day": Param(None, "The last day of the range.", title="To day", **_DAY),
    "month": Param(None, "A month to rerun in place of days, as 2014-07.", title="Month", **_TEXT),
    "reason": Param(None, "For the record. It is needed unless you give a dispute.", title="Reason", **_TEXT),
    "stage": Param(None, "Such as S53, or resettlement. Default: the stage that is due.", title="Stage", **_TEXT),
    "require_approval": Param(False, "Wait for a person before publishing.", title="Require approval", type="boolean"),
    "accept": Param(
        None, "Publish even if these fail.", title="Accept checks", type=["null", "array"], examples=acceptable_checks()
    ),
}


@task
def plan() -> list[dict[str, Any]]:
    from settlement.in_airflow.scheduled import plan_rerun

    with settling():
        requests = plan_rerun(get_current_context()["params"], market_today())
        if len(requests) > MAX_DAYS:
            raise UsageError(f"One rerun takes at most {MAX_DAYS:,} days.")
    return requests


@task_group
def prepare_day(request: Any) -> Any:
    checked: Any = input_gate(request)
    return result_gate(checked)


@task(trigger_rule="all_done", multiple_outputs=True)
def show_difference(gated: Any) -> dict[str, Any]:
    """A blocked day is left out, and does not stop the others."""
    from settlement.in_airflow.previews import preview_rerun

    context = get_current_context()
    # Airflow hands over a bare value when only one of a mapped group's tasks returned any.
    passed = [gated] if isinstance(gated, dict) else [each for each in gated or [] if each]
    if not passed:
        raise AirflowSkipException("No day passed its gates.")
    with settling():
        if context["params"]["require_approval"]:
            require_first_try()
        table = preview_rerun(passed, context["ti"].xcom_pull(task_ids="plan"))
    print(table)
    return {"days": [{name: each[name] for name in ("request", "proposal")} for each in passed], "table": table}


@task(trigger_rule="none_failed_min_one_success")
def release(days: list[dict[str, Any]]) -> list[dict[str, Any]]:
    name = approver() if get_current_context()["params"]["require_approval"] else ""
    return [each | {"approved_by": name} for each in days]


with DAG("settlement_rerun", doc_md=__doc__, schedule=None, params=PARAMS, **DAG_DEFAULTS):
    gated = prepare_day.expand(request=plan())
    difference: Any = show_difference(gated)
    asking = approval("Publish this rerun?", difference["table"], lambda context: context["params"]["require_approval"])
    released = release(difference["days"])
    asking >> released
    settle_day.override(task_id="publish").expand_kwargs(released) >> summary("plan")
