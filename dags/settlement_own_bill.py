"""A participant's night: ingests the inbox, settles its own days, and compares the bills that have come."""

from typing import Any

from airflow.sdk import DAG, Param, get_current_context, task

from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    MAX_DAYS,
    begin_summary,
    end_summary,
    in_market_time,
    ingest,
    market_today,
    settle_day,
    settling,
)


@task
def find_days() -> list[dict[str, Any]]:
    from settlement.in_airflow.own_bill import plan_own_night

    with settling():
        return plan_own_night(market_today())[-MAX_DAYS:]


@task(trigger_rule="all_done", multiple_outputs=False)
def compare() -> dict[str, Any]:
    from settlement.in_airflow.own_bill import compare_what_came

    with settling():
        return compare_what_came(get_current_context()["params"]["alert_over"])


@task(trigger_rule="all_done")
def summary() -> str:
    found, pull = begin_summary(), get_current_context()["ti"].xcom_pull
    found.add("The operator's bill", **pull(task_ids="compare") or {"lines": ()})
    return end_summary(found, pull(task_ids="find_days") or (), is_night=True)


with DAG(
    "settlement_own_bill",
    doc_md=__doc__,
    schedule=in_market_time("30 5 * * *"),
    max_active_runs=1,
    params={
        "alert_over": Param(
            None,
            "Alert if more than this differs or is not compared. Default: large_amount under [reconcile].",
            type=["null", "number"],
            minimum=0,
            title="Alert over",
        )
    },
    **DAG_DEFAULTS,
):
    days = find_days()
    ingest() >> days
    settle_day.expand(request=days) >> compare() >> summary()
