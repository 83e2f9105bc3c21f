"""Every Thursday, invoices all that is published and not yet billed, behind the invoice gate."""

from datetime import date
from typing import Any

from airflow.sdk import DAG, Context, Param, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from settlement.common.errors import BlockedError
from settlement.common.notices import Notice
from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    INVOICES,
    approval,
    approver,
    in_market_time,
    job,
    market_today,
    require_first_try,
    settling,
    summary,
    tell,
)

PARAMS = {
    "require_approval": Param(
        False, "Show the batch, and wait for a person.", title="Require approval", type="boolean"
    ),
    "hold": Param(None, "Days to leave for a later batch, as 2013-06-12.", title="Hold", type=["null", "array"]),
}


def _asked() -> tuple[date | None, list[str], bool]:
    """The date, the holds, and whether to ask a person. A late or cleared run must not backdate an invoice."""
    context = get_current_context()
    is_dated = context["ti"].try_number <= 1 and context["dag_run"].run_type == "manual"
    return market_today() if is_dated else None, context["params"]["hold"] or [], context["params"]["require_approval"]


@task(multiple_outputs=True)
def preview() -> dict[str, Any]:
    from settlement.in_airflow.scheduled import prepare_invoices

    with settling():
        shown = prepare_invoices(*_asked())
        if shown["proposal"]:
            require_first_try()
    print(shown["text"])
    return shown


def _needs_approval(context: Context) -> object:
    return context["ti"].xcom_pull(task_ids="preview", key="proposal")


@task(outlets=[INVOICES], trigger_rule="none_failed_min_one_success")
def gate_and_issue(shown: dict[str, Any]) -> None:
    from settlement.in_airflow.scheduled import issue_invoices
    from settlement.runs.findings import describe

    context = get_current_context()
    name = approver() if shown["proposal"] else ""
    with settling():
        result = issue_invoices(*_asked(), job(), shown["proposal"], name)
        if result.is_blocked:
            raise BlockedError("\n".join(describe("The batch", result.checks)))
    if not result.invoices:
        tell(Notice("issued", text) for text in ("No invoice.", *result.remarks))
        raise AirflowSkipException("There is nothing to bill.")
    context["outlet_events"][INVOICES].extra = {"invoice_numbers": [each.invoice_number for each in result.invoices]}


with DAG(
    "settlement_invoices",
    doc_md=__doc__,
    schedule=in_market_time("0 7 * * THU"),
    max_active_runs=1,
    params=PARAMS,
    **DAG_DEFAULTS,
):
    batch: Any = preview()
    approval("Issue these invoices?", batch["text"], _needs_approval) >> gate_and_issue(batch) >> summary()
