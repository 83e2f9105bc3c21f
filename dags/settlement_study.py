"""Tries other parameters or rules on published days, a month to a task. It writes CSV and HTML, and records nothing."""

from typing import Any

from airflow.sdk import DAG, Param, get_current_context, task

from settlement.in_airflow.tasks import DAG_DEFAULTS, settling

_TEXT: dict[str, Any] = {"type": ["null", "string"]}
PARAMS = {
    "first_day": Param(None, title="First day", format="date", **_TEXT),
    "last_day": Param(None, title="Last day", format="date", **_TEXT),
    "parameters": Param(None, "KEY=VALUE, one to a line.", title="Parameters", type=["null", "array"]),
    "rules": Param(None, "A folder to try in place of rules/. Every worker must see it.", title="Rules", **_TEXT),
    "out": Param(None, "The folder, on the workers, for the CSV file and the report.", title="Folder", **_TEXT),
}


@task
def plan() -> list[list[int]]:
    from settlement.in_airflow.study import plan_study

    with settling():
        return plan_study(get_current_context()["params"])


@task
def study(events: list[int]) -> list[list[str]]:
    from settlement.in_airflow.study import study_month

    with settling():
        return study_month(get_current_context()["params"], events)


@task
def report(months: Any) -> list[str]:
    from settlement.in_airflow.study import write_study

    context = get_current_context()
    with settling():
        files = [str(each) for each in write_study(context["params"], months, context["run_id"])]
    print("\n".join(files))
    return files


with DAG("settlement_study", doc_md=__doc__, schedule=None, params=PARAMS, **DAG_DEFAULTS):
    report(study.expand(events=plan()))
