"""Ingests the inbox, then settles every day and month that is due for a stage, or that a missed night left."""

from typing import Any

from airflow.sdk import DAG, Param, get_current_context, task

from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    MAX_DAYS,
    in_market_time,
    ingest,
    market_today,
    settle_day,
    settle_months,
    settling,
    summary,
)


@task
def find_due_days() -> list[dict[str, Any]]:
    from settlement.in_airflow.scheduled import plan_night

    with settling():
        return plan_night(market_today(), get_current_context()["params"]["operating_day"])[-MAX_DAYS:]


with DAG(
    "settlement_nightly",
    doc_md=__doc__,
    # Daylight saving neither skips nor repeats 03:30.
    schedule=in_market_time("30 3 * * *"),
    max_active_runs=1,
    params={
        "operating_day": Param(
            None,
            "Settle this day instead of those that are due.",
            type=["null", "string"],
            format="date",
            title="Operating day",
        )
    },
    **DAG_DEFAULTS,
):
    days = find_due_days()
    ingest() >> days
    settle_day.expand(request=days) >> settle_months() >> summary("find_due_days", is_nightly=True)
