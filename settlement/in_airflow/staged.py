"""The steps of a run as separate calls, for a scheduler. They pass on only a draft's id, and each can be repeated."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from settlement.api.arguments import Day, as_date
from settlement.derived import refresh
from settlement.errors import BlockedError, UsageError
from settlement.gates.results import CheckResult, describe, how_to_accept
from settlement.intake.estimates import estimate_meters
from settlement.log.events import Run
from settlement.runs.drafts import DraftFolder
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.settle import settle_day
from settlement.runs.status import update_status
from settlement.runs.steps import Draft, Phase, begin, checked_request
from settlement.settings import StorePath
from settlement.store import Store

_LOG = logging.getLogger(__name__)


def settle(day: Day, stage: str | None, job: str, *, store: StorePath = None) -> Run | None:
    """Takes every step in one call, for a run that waits for no approval. It raises BlockedError.

    Returns the version that the job published, if any. An earlier try may have published it.
    """
    opened = Store.open(store)
    result = settle_day(opened, request := checked_request(opened, as_date(day), stage))
    may_estimate = result.outcome == "blocked" and opened.settings.validation.estimate_at_night
    if may_estimate and estimate_meters(opened, request.day, None, "the settings let the night estimate"):
        result = settle_day(opened, request)
    update_status(opened, history := refresh(opened))
    findings = describe(str(result.operating_day), result.checks)
    if result.outcome == "blocked":
        raise _blocked(result.operating_day, findings, result.checks)
    for line in findings:
        _LOG.warning("%s", line)
    latest = history.latest_version(result.operating_day)
    return latest if latest and latest.job == job else None


def gate_inputs(
    day: Day,
    stage: str | None = None,
    reason: str | None = None,
    accept: Iterable[str] = (),
    *,
    store: StorePath = None,
) -> str:
    """Fixes the events that the run reads, and returns its draft's id. Like every step, it raises BlockedError."""
    opened = Store.open(store)
    record_parameters(opened)
    draft = begin(opened, checked_request(opened, as_date(day), stage, accept, reason))
    return _advance(DraftFolder.of(opened, draft), Phase.INPUT_GATE, draft)


def compute(draft_id: str, *, store: StorePath = None) -> str:
    return _advance(DraftFolder(Store.open(store), draft_id), Phase.COMPUTE)


def gate_results(draft_id: str, *, store: StorePath = None) -> str:
    return _advance(DraftFolder(Store.open(store), draft_id), Phase.RESULT_GATE)


def publish(draft_id: str, *, approved_by: str | None = None, store: StorePath = None) -> Run:
    """If a run with newer inputs was recorded first, the day starts again, unless a person approved these lines."""
    folder = DraftFolder(Store.open(store), draft_id)
    if not (run := _recorded(folder)):
        draft = folder.load()
        if draft.last_step < Phase.RESULT_GATE:
            raise UsageError(f"The draft {draft_id} has not passed the result gate.")
        if approved_by:
            draft.request = replace(draft.request, reason=f"{draft.request.reason} (approved by {approved_by})")
        with folder.open(draft) as settling:
            run = settling.record() or folder.recorded()
        if run is None and approved_by:
            raise UsageError(
                f"{draft.day} has since been run on newer inputs, so the approved lines were not published."
            )
        if run is None:
            again = settle_day(folder.store, draft.request)
            run = next(each for each in folder.store.history().runs[draft.day] if each.number == again.event)
    update_status(folder.store, refresh(folder.store))
    folder.remove()
    return _unless_blocked(run)


def _advance(folder: DraftFolder, step: Phase, new: Draft | None = None) -> str:
    if _recorded(folder) or (draft := new or folder.load()).last_step >= step:
        return folder.id
    earlier_checks, was_computed = len(draft.checks), draft.last_step >= Phase.COMPUTE
    with folder.open(draft) as settling:
        settling.advance(step)
        if draft.is_blocked:
            settling.record()
        else:
            folder.save(settling, with_tables=step >= Phase.COMPUTE and not was_computed)
    findings = describe(str(draft.day), draft.checks[earlier_checks:])
    if draft.is_blocked:
        refresh(folder.store)
        folder.remove()
        raise _blocked(draft.day, findings, draft.checks)
    for line in findings:
        _LOG.warning("%s", line)
    return folder.id


def _blocked(day: date, findings: list[str], checks: Sequence[CheckResult]) -> BlockedError:
    advice = how_to_accept(["settle", "run", str(day)], checks)
    in_airflow = ["In Airflow, trigger settlement_rerun with that day, those checks under `accept`, and a reason."]
    return BlockedError("\n".join([*findings, *advice, *in_airflow * any("--accept" in each for each in advice)]))


def _recorded(folder: DraftFolder) -> Run | None:
    run = folder.recorded()
    return run and _unless_blocked(run)


def _unless_blocked(run: Run) -> Run:
    if run.outcome == "blocked":
        raise BlockedError(f"{run.summary}, in event {run.number}. Start again from the input gate.")
    return run
