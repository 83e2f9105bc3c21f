"""Ingests the inbox, then settles every day that is due for a stage, including any that a missed night left."""

import os
from pathlib import Path
from typing import Any

from airflow.sdk import DAG, Param, task, task_group

from settlement_common import (
    DAG_DEFAULTS,
    MOST_DAYS,
    gated_draft,
    in_market_time,
    publish,
    run_moment,
    settling,
)


def _inbox_and_label() -> tuple[Path, str]:
    from settlement import UsageError

    if not os.environ.get("SETTLEMENT_INBOX"):
        raise UsageError("Set SETTLEMENT_INBOX to the folder where files arrive.")
    return Path(os.environ["SETTLEMENT_INBOX"]), f"{run_moment():%Y-%m-%dT%H%M%SZ}"


@task
def ingest() -> None:
    from settlement.intake.inbox import ingest_inbox

    with settling():
        print("\n".join(ingest_inbox(*_inbox_and_label())) or "The inbox is empty.")


@task
def report_refused_files() -> None:
    from settlement.intake.inbox import require_no_refusals

    with settling():
        require_no_refusals(*_inbox_and_label())


@task
def find_due_days(params: dict[str, Any] | None = None) -> list[dict[str, Any]]:
    from settlement.runs.schedule import due_days, market_day, silent_days

    if params and params["operating_day"]:
        return [{"day": params["operating_day"]}]
    with settling():
        today = market_day(run_moment())
        for day in silent_days(today):
            print(f"Warning: {day} is due, but the store has no inputs for it.")
        return [{"day": str(day), "stage": stage} for day, stage in due_days(today).items()][-MOST_DAYS:]


@task_group
def settle_day(request: Any) -> None:
    publish(gated_draft(request))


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
    ingest() >> [days, report_refused_files()]
    settle_day.expand(request=days)
