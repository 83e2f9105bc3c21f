"""Every Thursday, invoices all that is published and not yet billed, behind the invoice gate."""

from airflow.sdk import DAG, get_current_context, task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

import settlement
from settlement_common import DAG_DEFAULTS, INVOICES, in_market_time, run_moment, settling


@task(outlets=[INVOICES])
def gate_and_issue() -> None:
    from settlement.gates.results import describe
    from settlement.runs.schedule import market_day

    context = get_current_context()
    is_first_try = context["ti"].try_number <= 1
    with settling():
        # A scheduled run that starts late, or an old one that is cleared, must not backdate an invoice.
        is_dated = is_first_try and context["dag_run"].run_type == "manual"
        result = settlement.invoice(market_day(run_moment()) if is_dated else None)
    if result.is_blocked:
        raise AirflowFailException("\n".join(describe("The batch", result.checks)))
    for invoice in result.invoices:
        print(f"Invoice {invoice.invoice_number} to {invoice.participant}: {invoice.total:,}, due {invoice.due_date}")
    # A later try still signals the asset, in case the first died between issuing and signalling.
    if is_first_try and not result.invoices:
        raise AirflowSkipException("There is nothing to bill.")
    context["outlet_events"][INVOICES].extra = {"invoice_numbers": [each.invoice_number for each in result.invoices]}


with DAG(
    "settlement_invoices", doc_md=__doc__, schedule=in_market_time("0 7 * * THU"), max_active_runs=1, **DAG_DEFAULTS
):
    gate_and_issue()
