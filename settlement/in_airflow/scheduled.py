"""What the DAGs call before and after the steps of a day. Their results can pass between tasks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Any

from settlement.api.arguments import as_date, as_days, for_the_record
from settlement.api.invoice import as_dates
from settlement.billing.disputes import find_dispute
from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.intake.bucket_inbox import empty_bucket
from settlement.intake.inbox import empty_inbox
from settlement.log.events import Invoicing
from settlement.log.storage.addresses import bucket_address
from settlement.log.storage.bucket import Bucket
from settlement.needs import needs_of
from settlement.runs.drafts import DraftFolder
from settlement.runs.invoicing import InvoiceResult, bill, invoices_of
from settlement.runs.previews import preview_invoices, preview_rerun
from settlement.runs.schedule import due_days, stage_due
from settlement.runs.status import update_status
from settlement.runs.steps import checked_request
from settlement.runs.summary import Summary, summarise_days
from settlement.settings import StorePath
from settlement.store import Store

Plain = dict[str, Any]


def market_day(moment: datetime, *, store: StorePath = None) -> date:
    return moment.astimezone(Store.open(store, or_new=True).settings.zone).date()


def ingest_inbox(inbox: Path | str, moment: datetime, *, store: StorePath = None) -> Plain:
    """Returns the fields of an InboxReport. The time of the run names the folders that files move to."""
    opened = Store.open(store, or_new=True)
    address = bucket_address(inbox)
    report = empty_bucket(opened, Bucket(address), moment) if address else empty_inbox(opened, Path(inbox), moment)
    if opened.settings_path.exists():
        refresh(opened)
    return asdict(report)


def plan_night(today: date, only_day: str | None = None, *, store: StorePath = None) -> list[Plain]:
    """The arguments of the input gate for each day that is due, or for the one that is named."""
    opened = Store.open(store, or_new=True)
    if only_day:
        return [{"day": only_day, "stage": stage_due(opened, opened.history(), as_date(only_day), today)}]
    return [{"day": str(day), "stage": stage} for day, stage in due_days(opened, today).items()]


def plan_rerun(params: Mapping[str, Any], today: date, *, store: StorePath = None) -> list[Plain]:
    """The same for the params of a rerun. Each day takes the stage that is asked for, or else any that is due."""
    opened = Store.open(store)
    history = opened.history()
    dispute_id, first, last, reason = map(params.get, ("dispute_id", "operating_day", "to_day", "reason"))
    if first and not dispute_id:
        days, reason = as_days(first, last or None), for_the_record(reason, "reason")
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
        {
            "day": str(day),
            "stage": asked.stage or stage_due(opened, history, day, today),
            "reason": reason,
            "accept": list(asked.accept),
        }
        for day in days
    ]


def describe_rerun(draft_ids: Iterable[str], planned: Iterable[Plain] = (), *, store: StorePath = None) -> str:
    opened, drafts = Store.open(store), sorted(draft_ids)
    left_out = as_dates(each["day"] for each in planned) - as_dates(draft[:10] for draft in drafts)
    return preview_rerun([DraftFolder(opened, draft) for draft in drafts], left_out)


def describe_invoices(
    dated: date | None, hold: Iterable[str], require_approval: bool, *, store: StorePath = None
) -> Plain:
    """The next batch as Markdown, with what `issue_invoices` needs to bill exactly that."""
    opened = Store.open(store)
    batch = bill(opened, dated, as_dates(hold), is_dry=True)
    is_binding = require_approval or opened.settings.invoices.require_approval
    return {
        "text": preview_invoices(batch),
        "days": sorted({str(day) for day, _ in batch.versions}),
        "basis": batch.basis,
        "is_binding": is_binding,
        "needs_approval": is_binding and bool(batch.invoices),
    }


def issue_invoices(
    dated: date | None,
    hold: Iterable[str],
    shown: Plain,
    approved_by: str | None = None,
    job: str | None = None,
    *,
    store: StorePath = None,
) -> InvoiceResult:
    """Where approval is required, it bills the batch that was `shown` or nothing. Days published since then wait.

    If the `job` has issued a batch already, that is the result.
    """
    opened, held = Store.open(store), as_dates(hold)
    for batch in opened.history().of_job(Invoicing, job):
        if batch.invoices:
            refresh(opened)
            return InvoiceResult(batch.number, invoices_of(opened, batch))
    if shown["is_binding"]:
        held |= {run.operating_day for run in opened.history().unbilled} - as_dates(shown["days"])

    def require_as_approved(batch: InvoiceResult) -> None:
        is_pending = batch.versions or batch.other_lines or as_dates(shown["days"]) & {*batch.held}
        if shown["is_binding"] and is_pending and batch.basis != shown["basis"]:
            raise UsageError(
                "A day of the batch has changed since it was shown, so nothing was issued. Trigger a new run."
            )

    result = bill(opened, dated, held, approved_by=approved_by, on_preview=require_as_approved)
    refresh(opened)
    return result


def summarise(
    summary: Summary, planned: Sequence[Plain], job: str, today: date | None = None, *, store: StorePath = None
) -> None:
    """Adds what the job did, and what needs a person. Only a nightly run, which gives `today`, fails on an alarm."""
    opened = Store.open(store, or_new=True)
    blocked = summarise_days(summary, opened, as_dates(each["day"] for each in planned), job)
    for need in needs_of(opened, update_status(opened, opened.history(), save=False), today):
        summary.add(
            need.kind.capitalize(), [str(need)], is_failure=need.day in blocked or (need.is_alarm and bool(today))
        )
