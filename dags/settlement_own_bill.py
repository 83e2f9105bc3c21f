"""A participant's night: ingests the inbox, settles its own days, and compares the bills that have come."""

from typing import Any

from airflow.sdk import DAG, Param, get_current_context, task

from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    MAX_DAYS,
    in_market_time,
    ingest,
    market_today,
    settle_day,
    settling,
    summary,
    tell,
)


@task
def find_days() -> list[dict[str, Any]]:
    from settlement.in_airflow.own_bill import plan_own_night

    with settling():
        return plan_own_night(market_today())[-MAX_DAYS:]


@task(trigger_rule="all_done")
def compare() -> None:
    from settlement.in_airflow.own_bill import compare_what_came

    with settling():
        tell(compare_what_came(get_current_context()["params"]["alert_over"]))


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
    settle_day.expand(request=days) >> compare() >> summary("find_days", is_nightly=True)
