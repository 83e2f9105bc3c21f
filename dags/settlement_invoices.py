"""Every Thursday, invoices all that is published and not yet billed, behind the invoice gate."""

from datetime import date
from typing import Any

from airflow.providers.standard.operators.hitl import ApprovalOperator
from airflow.sdk import DAG, Context, Param, get_current_context, task
from airflow.sdk.exceptions import AirflowSkipException

from settlement.errors import BlockedError
from settlement.in_airflow.tasks import (
    DAG_DEFAULTS,
    INVOICES,
    approver,
    begin_summary,
    end_summary,
    in_market_time,
    market_today,
    require_first_try,
    settling,
)

PARAMS = {
    "require_approval": Param(
        False, "Show the batch, and wait for a person.", title="Require approval", type="boolean"
    ),
    "hold": Param(None, "Days to leave for a later batch, as 2013-06-12.", title="Hold", type=["null", "array"]),
}


def _date_and_holds() -> tuple[date | None, list[str]]:
    """A scheduled run that starts late, or an old one that is cleared, must not backdate an invoice."""
    context = get_current_context()
    is_dated = context["ti"].try_number <= 1 and context["dag_run"].run_type == "manual"
    return market_today() if is_dated else None, context["params"]["hold"] or []


@task(multiple_outputs=True)
def preview() -> dict[str, Any]:
    from settlement.api.scheduled import describe_invoices

    with settling():
        shown = describe_invoices(*_date_and_holds(), get_current_context()["params"]["require_approval"])
        if shown["is_binding"]:
            require_first_try()
    print(shown["text"])
    return shown


def _skip_unless_required(context: Context) -> None:
    if not context["ti"].xcom_pull(task_ids="preview", key="needs_approval"):
        raise AirflowSkipException("No approval is needed.")


@task(outlets=[INVOICES], trigger_rule="none_failed_min_one_success")
def gate_and_issue(shown: dict[str, Any]) -> list[str]:
    from settlement.api.scheduled import issue_invoices
    from settlement.gates.results import describe

    context = get_current_context()
    name = approver() if shown["needs_approval"] else None
    with settling():
        result = issue_invoices(*_date_and_holds(), shown, name)
        if result.is_blocked:
            raise BlockedError("\n".join(describe("The batch", result.checks)))
    context["ti"].xcom_push("remarks", result.remarks)
    context["ti"].xcom_push("billed_outdated", any(day.operating_day not in result.held for day in result.outdated))
    # A later try still signals the asset, in case the first died between issuing and signalling.
    if context["ti"].try_number <= 1 and not result.invoices:
        raise AirflowSkipException("There is nothing to bill.")
    context["outlet_events"][INVOICES].extra = {"invoice_numbers": [each.invoice_number for each in result.invoices]}
    return [
        f"Invoice {each.invoice_number} to {each.participant}: {each.total:,}, due {each.due_date}"
        for each in result.invoices
    ]


@task(trigger_rule="all_done")
def summary() -> str:
    pull, found = get_current_context()["ti"].xcom_pull, begin_summary()
    found.add("Issued", pull(task_ids="gate_and_issue") or ["No invoice."])
    # Billing a day that is known to be outdated needs a person's attention, unless one approved it.
    is_unseen = pull(task_ids="gate_and_issue", key="billed_outdated") and not pull(
        task_ids="preview", key="is_binding"
    )
    found.add("About the batch", pull(task_ids="gate_and_issue", key="remarks") or (), is_failure=bool(is_unseen))
    return end_summary(found)


with DAG(
    "settlement_invoices",
    doc_md=__doc__,
    schedule=in_market_time("0 7 * * THU"),
    max_active_runs=1,
    params=PARAMS,
    **DAG_DEFAULTS,
):
    batch: Any = preview()
    approval = ApprovalOperator(
        task_id="approval",
        subject="Issue these invoices?",
        body=batch["text"],
        pre_execute=_skip_unless_required,
    )
    approval >> gate_and_issue(batch) >> summary()
