"""The steps of a run as separate calls, for a scheduler. They pass on only a draft's id, and each can be repeated."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from settlement.api.arguments import Day, as_date
from settlement.api.derived import refresh
from settlement.api.run import checked_acceptance, checked_stage
from settlement.billing.queries import select_line_changes
from settlement.engine.models import Builder
from settlement.errors import BlockedError, UsageError
from settlement.gates.results import describe
from settlement.log.events import Run
from settlement.log.tables import tables
from settlement.runs import steps
from settlement.runs.drafts import DraftFolder
from settlement.runs.keeping import KeptTables
from settlement.runs.status import update_status
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.parameters import tariff_on

_LOG = logging.getLogger(__name__)


def gate_inputs(
    day: Day,
    stage: str | None = None,
    reason: str | None = None,
    accept: Iterable[str] = (),
    *,
    store: StorePath = None,
) -> str:
    """Fixes the events that the run reads, and returns its draft's id. Like every step, it raises BlockedError."""
    opened, date = Store.open(store), as_date(day)
    history = opened.history()
    opened.reload_settings()
    tariff = tariff_on(date, opened.settings.overrides)
    draft = steps.Draft(
        date, history.head, tariff.as_text(), checked_stage(opened, stage), checked_acceptance(accept), reason
    )
    folder = DraftFolder.of(opened, draft)
    with folder.open(draft) as builder:
        steps.check("inputs", draft, builder)
        _stop_if_blocked(folder, draft, builder)
    for line in describe(str(date), draft.checks):
        _LOG.warning("%s", line)
    folder.save(draft)
    return folder.id


def compute(draft_id: str, *, store: StorePath = None) -> str:
    folder = DraftFolder(Store.open(store), draft_id)
    if not _is_done(folder) and not (draft := folder.load()).lines_sha256:
        with folder.open(draft) as builder:
            steps.compute(draft, builder)
            _stop_if_blocked(folder, draft, builder)
            folder.save(draft, builder)
    return draft_id


def gate_results(draft_id: str, *, store: StorePath = None) -> str:
    folder = DraftFolder(Store.open(store), draft_id)
    if not _is_done(folder) and not (draft := folder.load()).has_passed("results"):
        if not draft.lines_sha256:
            raise UsageError(f"The draft {draft_id} has not been computed.")
        with folder.open(draft) as builder:
            steps.check("results", draft, builder)
            _stop_if_blocked(folder, draft, builder)
        folder.save(draft)
    return draft_id


def differences(draft_id: str, *, store: StorePath = None) -> list[tuple[str, Decimal, Decimal, int]]:
    """Each participant whose lines the draft would change: its total in force, its new total, and the lines."""
    folder = DraftFolder(Store.open(store), draft_id)
    if _is_done(folder):
        return []
    draft, history = folder.load(), folder.store.history()
    in_force = tables()["charges"].select_kept(history, [history.latest_version(draft.day)])
    with folder.open(draft) as builder:
        return builder.query(f"""
            select participant, sum(earlier_amount), sum(amount), count(*) filter (difference <> 0) as changed
            from ({select_line_changes(in_force, "select * from charges")})
            group by participant having changed > 0 order by participant
        """).fetchall()


def publish(draft_id: str, *, approved_by: str | None = None, store: StorePath = None) -> Run:
    """If a run that read more got there first, the day starts again, unless a person approved these very lines."""
    folder = DraftFolder(Store.open(store), draft_id)
    if not (run := _is_done(folder)):
        draft = folder.load()
        if not draft.has_passed("results"):
            raise UsageError(f"The draft {draft_id} has not passed the result gate.")
        if approved_by:
            draft = replace(draft, reason=f"{draft.reason} (approved by {approved_by})")
        with folder.open(draft) as builder:
            run = _record(folder, draft, builder) or folder.recorded()
        if run is None and approved_by:
            raise UsageError(
                f"{draft.day} has since been run on newer inputs, so the approved lines were not published."
            )
        if run is None:
            again = gate_inputs(draft.day, draft.stage, draft.reason, draft.accept, store=store)
            return publish(gate_results(compute(again, store=store), store=store), store=store)
    update_status(folder.store, refresh(folder.store))
    folder.remove()
    return run


def _record(folder: DraftFolder, draft: steps.Draft, builder: Builder) -> Run | None:
    with KeptTables(folder.store, builder, draft.day, draft.run_id) as kept:
        return steps.record(folder.store, draft, kept)


def _is_done(folder: DraftFolder) -> Run | None:
    run = folder.recorded()
    if run and run.outcome == "blocked":
        raise BlockedError(f"{run.summary}, in event {run.number}. Start again from the input gate.")
    return run


def _stop_if_blocked(folder: DraftFolder, draft: steps.Draft, builder: Builder) -> None:
    if draft.is_blocked:
        _record(folder, draft, builder)
        refresh(folder.store)
        folder.remove()
        raise BlockedError("\n".join(describe(str(draft.day), draft.checks)))
