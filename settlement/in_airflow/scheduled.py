"""What the DAGs call. Each can be repeated, and its result can pass between tasks."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

from settlement.billing.batches import InvoiceResult, bill, bill_as_proposed, invoices_of
from settlement.billing.decisions import find_dispute
from settlement.billing.invoicing import as_dates
from settlement.common.errors import BlockedError, UsageError
from settlement.common.notices import Notice
from settlement.in_airflow.previews import preview_day, preview_invoices
from settlement.intake.estimates import estimate_meters
from settlement.intake.inbox import empty_bucket, empty_inbox
from settlement.runs.arrivals import Arrivals
from settlement.runs.findings import CheckResult, describe, names_with, ways_to_publish
from settlement.runs.months import is_whole, months_to_settle
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.schedule import due_days, stage_due
from settlement.runs.settle import settle_as_proposed, settle_day
from settlement.runs.status import day_states
from settlement.runs.steps import Request, Settling, checked_request
from settlement.store.arguments import as_day_or_month, as_days_or_months, for_the_record
from settlement.store.events import Invoicing, Run
from settlement.store.history import History
from settlement.store.proposals import answer_to, proposal_at, propose
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import bucket_address
from settlement.store.storage.bucket import Bucket
from settlement.store.store import Store
from settlement.warehouse.derived import refresh

Plain = dict[str, Any]

_LOG = logging.getLogger(__name__)


def market_day(moment: datetime, *, store: StorePath = None) -> date:
    return moment.astimezone(Store.open(store, or_new=True).settings.zone).date()


def ingest_inbox(inbox: Path | str, moment: datetime, *, store: StorePath = None) -> list[Notice]:
    """The time of the run names the folders that files move to."""
    opened = Store.open(store, or_new=True)
    address = bucket_address(inbox)
    notices = empty_bucket(opened, Bucket(address), moment) if address else empty_inbox(opened, Path(inbox), moment)
    if opened.settings_path.exists():
        refresh(opened)
    return notices


def plan_night(today: date, only_day: str | None = None, *, store: StorePath = None) -> list[Plain]:
    """The request for each day that is due, or for the one that is named."""
    opened = Store.open(store, or_new=True)
    if only_day:
        return [Request(day := as_day_or_month(only_day), stage_due(opened, opened.history(), day, today)).as_json()]
    return [Request(day, stage).as_json() for day, stage in due_days(opened, today).items()]


def plan_months(today: date, *, store: StorePath = None) -> list[Plain]:
    """The request for each month that is due and has inputs for all its days, in order."""
    opened = Store.open(store, or_new=True)
    history = opened.history()
    arrivals = Arrivals(history)
    stages = {
        each: stage_due(opened, history, each, today) for each in months_to_settle(opened, history, arrivals.days)
    }
    return [Request(x, stage).as_json() for x, stage in stages.items() if stage and is_whole(opened, arrivals, x)]


def plan_rerun(params: Mapping[str, Any], today: date, *, store: StorePath = None) -> list[Plain]:
    """The same for the params of a rerun. Each day takes the stage that is asked for, or else any that is due."""
    opened = Store.open(store)
    history = opened.history()
    dispute_id, first, last, reason = map(params.get, ("dispute_id", "operating_day", "to_day", "reason"))
    if params.get("month") and (first or last):
        raise UsageError("Give a month or operating days, not both.")
    if (first := params.get("month") or first) and not dispute_id:
        days, reason = as_days_or_months(first, last or None), for_the_record(reason, "reason")
    elif dispute_id and not first and not last:
        dispute = find_dispute(history, dispute_id)
        if all(each.outcome != "granted" for each in history.decisions_on.get(dispute.dispute_id, ())):
            raise UsageError(f"{dispute.dispute_id} has not been granted, so there is nothing to rerun for it.")
        days = [dispute.operating_day]
        reason = f"{dispute.dispute_id}: {reason or history.decisions[dispute.dispute_id].note}"
    else:
        raise UsageError("Give either dispute_id, or operating_day with an optional to_day.")
    asked = checked_request(opened, days[0], params.get("stage") or None, params.get("accept") or ())
    return [
        Request(day, asked.stage or stage_due(opened, history, day, today), asked.accept, reason).as_json()
        for day in days
    ]


def gate_inputs(request: Plain, *, store: StorePath = None) -> Plain:
    """Raises BlockedError, and records the run, if the day's inputs fail. Otherwise it hands the request on."""
    with _settling(store, request) as settling:
        settling.check("inputs")
        _record_if_blocked(settling)
    return request


def gate_results(request: Plain, needs_approval: bool, *, store: StorePath = None) -> Plain:
    """The same for its lines. Returns their preview and, if they need approval, the event that proposes them."""
    with _settling(store, request) as settling:
        settling.take_steps()
        _record_if_blocked(settling)
        about = f"a rerun of {settling.day}: {settling.request.reason}"
        proposal = propose(settling.store, "run", request, settling.lines_sha256, about) if needs_approval else None
        return preview_day(settling) | {"request": request, "proposal": proposal}


def settle(
    request: Plain, job: str, proposal: int | None = None, approved_by: str = "", *, store: StorePath = None
) -> Run | None:
    """Takes every step, and raises BlockedError. Returns the version that any try of the job published."""
    opened, asked = Store.open(store), Request.from_json(request)
    result = None
    if not proposal and not (asked.reason and _published_by(opened.history(), asked.day, job)):
        result = settle_day(opened, asked)
        is_night = not asked.reason
        if result.outcome == "blocked" and is_night and opened.settings.validation.estimate_at_night:
            is_estimated = estimate_meters(opened, asked.day, None, "the settings let the night estimate")
            result = settle_day(opened, asked) if is_estimated else result
    elif proposal and not answer_to(history := opened.history(), proposed := proposal_at(history, proposal)):
        result = settle_as_proposed(opened, proposed, approved_by)
    day_states(opened, history := refresh(opened))
    if result:
        _report_findings(asked, result.checks)
    return _published_by(history, asked.day, job)


def _published_by(history: History, day: date, job: str) -> Run | None:
    latest = history.latest_version(day)
    return latest if latest and latest.job == job else None


def _settling(store: StorePath, request: Plain) -> Settling:
    record_parameters(opened := Store.open(store))
    return Settling(opened, Request.from_json(request), may_record=True)


def _record_if_blocked(settling: Settling) -> None:
    if settling.is_blocked:
        settling.record()
        refresh(settling.store)
    _report_findings(settling.request, settling.checks)


def _report_findings(request: Request, checks: Sequence[CheckResult]) -> None:
    """Logs the warnings, or raises BlockedError."""
    findings = describe(str(request.day), checks)
    if names_with("failed", checks):
        actions = ways_to_publish(request.day, request.stage, checks)
        advice = list(map(str, actions))
        if any("accept" in each.options for each in actions):
            advice.append(
                "In Airflow, trigger settlement_rerun with that day, those checks under `accept`, and a reason."
            )
        raise BlockedError("\n".join([*findings, *advice]))
    for line in findings:
        _LOG.warning("%s", line)


def prepare_invoices(
    dated: date | None, hold: Iterable[str], needs_approval: bool, *, store: StorePath = None
) -> Plain:
    """The next batch as Markdown and, if it needs approval, the event that proposes it."""
    opened = Store.open(store)
    batch = bill(opened, dated, as_dates(hold), is_dry=True)
    if batch.invoices and (needs_approval or opened.settings.invoices.require_approval):
        batch = bill(opened, dated, as_dates(hold), needs_approval=True)
    return {"text": preview_invoices(batch), "proposal": batch.proposal}


def issue_invoices(
    dated: date | None,
    hold: Iterable[str],
    needs_approval: bool,
    job: str,
    proposal: int | None = None,
    approved_by: str = "",
    *,
    store: StorePath = None,
) -> InvoiceResult:
    """Issues the batch that was proposed, or else the next. If the `job` has issued one already, that is the result."""
    opened = Store.open(store)
    history = opened.history()
    if done := next((batch for batch in history.of_job(Invoicing, job) if batch.invoices), None):
        result = InvoiceResult(done.number, invoices_of(opened, done))
    elif proposal:
        result = bill_as_proposed(opened, proposal_at(history, proposal), approved_by)
    else:
        result = bill(opened, dated, as_dates(hold), needs_approval=needs_approval)
    refresh(opened)
    if result.proposal:
        raise UsageError("There was nothing to bill when the batch was shown, and now there is. Trigger a new run.")
    return result
