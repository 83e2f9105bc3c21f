"""Chooses what the next batch of invoices bills, and says what a person should know before it is issued."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from settlement.accounts.corrections import batch_to_cancel
from settlement.accounts.other_lines import other_lines
from settlement.billing.issuing import GatedBatch
from settlement.common.errors import UsageError
from settlement.common.notices import Action, Notice, action
from settlement.common.words import listed, numbered
from settlement.runs.findings import CheckResult, names_with
from settlement.runs.holds import holds
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.rerun_effects import outdated_notice
from settlement.runs.reviews import open_warnings
from settlement.runs.status import day_states
from settlement.store.arguments import date_to_record
from settlement.store.events import Close, Invoice, Invoicing, Proposal, Run
from settlement.store.history import History
from settlement.store.log import current_user
from settlement.store.migration import migrate
from settlement.store.proposals import propose, require_as_proposed
from settlement.store.rulebooks import has_other_rules
from settlement.store.store import Store

_SIGNS_OF_BAD_INPUT = (
    *("missing_usual_feed", "missing_usual_position", "unusual_total", "lapsed_rights", "start_without_history"),
    *("refused_file", "suspect_value", "still_estimated"),
)


@dataclass(frozen=True)
class IssuedInvoice:
    invoice_number: int
    participant: str
    invoice_date: date
    due_date: date
    total: Decimal
    documents: tuple[Path, ...]

    def __str__(self) -> str:
        return f"Invoice {self.invoice_number} to {self.participant}: {self.total:,}, due {self.due_date}"


@dataclass(frozen=True)
class InvoiceResult:
    """`event` is None if nothing was recorded. `versions` are the days and versions of the batch.

    `outdated` are the stale, blocked or held days that await billing, and `held` those left for a later batch.
    `stale_billed` are stale days that are already billed in full, so their changes are not in this batch.

    `proposal` is the event of a batch that was only prepared, and waits for approval. `unsigned` are days that
    are held for their warnings, and `holds` says which findings hold them.
    `last_issued` is the batch before, if there is nothing to bill or this command has
    `completed` its files. `other_lines` describe its interest and manual charges.
    """

    event: int | None = None
    invoices: tuple[IssuedInvoice, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    lacks_remittance: bool = False
    versions: tuple[tuple[date, int], ...] = ()
    outdated: tuple[Notice, ...] = ()
    held: tuple[date, ...] = ()
    warnings: tuple[str, ...] = ()
    stale_billed: tuple[date, ...] = ()
    last_issued: tuple[IssuedInvoice, ...] = ()
    completed: tuple[Path, ...] = ()
    proposal: int | None = None
    unsigned: tuple[date, ...] = ()
    operators_lines: tuple[tuple[str, Decimal], ...] = ()
    other_lines: tuple[str, ...] = ()
    holds: tuple[Notice, ...] = ()

    @property
    def outdated_billed(self) -> list[date]:
        return [each.day for each in self.outdated if each.day and each.day not in self.held]

    @property
    def is_blocked(self) -> bool:
        return bool(names_with("failed", self.checks))

    @property
    def remarks(self) -> list[str]:
        said = [f"{each.message} {each.actions[0]}" for each in self.outdated]
        said += [
            f"{day} has warnings. {action('Once they are checked', 'sign-off', day, reason='TEXT')}"
            for day in self.unsigned
            if all(each.day != day for each in self.holds)
        ]
        said += map(str, self.holds)
        if self.held:
            said.append(f"Left for a later batch: {', '.join(map(str, self.held))}.")
        if days := self.stale_billed:
            said.append(
                f"Changed since they were billed, and not yet rerun: {listed(days[::-1])}. "
                f"{action('To bill a change now, first run its day', 'run', days[-1])}"
            )
        if self.other_lines:
            said.append(f"Besides its days, the batch has {listed(self.other_lines)}.")
        if self.operators_lines:
            lines = ", ".join(f"{name} {amount:,}" for name, amount in self.operators_lines)
            said.append(f"The operator's own account takes the rest, and gets no invoice: {lines}.")
        return [*said, *self.warnings]


def bill(
    store: Store,
    invoice_date: date | None,
    hold: Collection[date],
    *,
    through: date | None = None,
    is_dry: bool = False,
    needs_approval: bool = False,
    approved_by: str | None = None,
    proposal: Proposal | None = None,
    on_preview: Callable[[InvoiceResult], object] | None = None,
) -> InvoiceResult:
    """`on_preview` sees the batch before anything is recorded, and may raise to stop it.

    If it `needs_approval`, or the settings say so, a batch that answers no `proposal` is only prepared.
    """
    dated = date_to_record(store, invoice_date)
    store.require_whole_log()
    if is_dry:
        store.writable_cache = None
    else:
        migrate(store)
        record_parameters(store)
    while True:
        history = store.history()
        runs, preview = _choose(store, history, hold, through or date.max)
        other = other_lines(history, dated, store.settings.approvals.adjustment_over)
        described = (
            f"{each['charge_type']} of {each['amount']:,} for {each['participant'] or 'the operator'}"
            for each in other.lines
        )
        preview = replace(preview, warnings=other.remarks, other_lines=tuple(described))
        if not runs and not other.lines:
            if proposal:
                require_as_proposed(history, proposal, None)
            if on_preview:
                on_preview(preview)
            return preview
        if invoice_date and runs and invoice_date < (last := max(run.operating_day for run in runs)):
            raise UsageError(f"Invoices dated {dated} cannot bill {last}, which comes later. None was issued.")
        for notes in (each for each in history.cancellations.values() if each.invoice_date > dated):
            raise UsageError(
                f"A batch dated {dated} would be owed beside one that was cancelled only on {notes.invoice_date}. "
                "None was issued."
            )
        with GatedBatch(store, history, runs, dated, other) as batch:
            preview = replace(
                preview,
                invoices=_as_drafted(batch),
                checks=batch.checks,
                lacks_remittance=not store.settings.invoices.remittance,
                warnings=(*other.remarks, *_doubts(store, history, runs), *_warnings(store, history, dated))
                if batch.drafts
                else other.remarks,
                operators_lines=tuple(batch.operators_lines.items()),
            )
            if on_preview:
                on_preview(preview)
            if is_dry:
                return preview
            amounts: tuple[object, ...] = (preview.versions, [(each.participant, each.lines) for each in batch.drafts])
            # A day that has gone stale since it was shown needs a new approval.
            amounts += (*preview.outdated_billed,)
            if proposal:
                require_as_proposed(history, proposal, amounts)
            elif batch.drafts and (needs_approval or store.settings.invoices.require_approval):
                request = {
                    "date": invoice_date and str(invoice_date),
                    "days": sorted({str(day) for day, _ in preview.versions}),
                }
                about = f"invoices to {listed([f'{each.participant} for {each.total:,}' for each in batch.drafts])}"
                return replace(preview, proposal=propose(store, "invoice", request, amounts, about))
            outdated = preview.outdated_billed
            if event := batch.record(approved_by, proposal.number if proposal else None, outdated, preview.remarks):
                return replace(preview, event=event.number, invoices=invoices_of(store, event))


def bill_as_proposed(store: Store, proposal: Proposal, approved_by: str) -> InvoiceResult:
    """Works the batch out again, and issues it only if it is as proposed. Days that were published since wait."""
    request = proposal.request
    dated = request["date"] and date.fromisoformat(request["date"])
    if proposal.step == "cancel":
        return cancel_batch(store, range(*request["numbers"]), dated, request["reason"], proposal=proposal)
    others = {run.operating_day for run in store.history().unbilled if str(run.operating_day) not in request["days"]}
    return bill(store, dated, others, approved_by=approved_by, proposal=proposal)


def cancel_batch(
    store: Store,
    numbers: range,
    invoice_date: date | None,
    reason: str,
    *,
    is_dry: bool = False,
    proposal: Proposal | None = None,
) -> InvoiceResult:
    """Issues a credit note for each invoice of a batch, so that all it billed is unbilled again."""
    dated = date_to_record(store, invoice_date)
    store.require_whole_log()
    if not is_dry:
        migrate(store)
    while True:
        history = store.history()
        cancelled = batch_to_cancel(history, numbers, dated)
        runs = history.events(
            Run, "select run from billed_runs where event = :batch order by run", batch=cancelled.number
        )
        with GatedBatch(store, history, runs, dated, cancelled=cancelled) as batch:
            versions = tuple(sorted((run.operating_day, run.version or 0) for run in runs))
            preview = InvoiceResult(invoices=_as_drafted(batch), checks=batch.checks, versions=versions)
            if is_dry:
                return preview
            if proposal:
                require_as_proposed(history, proposal, cancelled.number)
            elif batch.drafts and store.settings.invoices.require_approval:
                request = {"date": invoice_date and str(invoice_date), "numbers": [numbers.start, numbers.stop]}
                about = f"cancelling {numbered('invoice', numbers)}: {reason}"
                prepared = propose(store, "cancel", request | {"reason": reason}, cancelled.number, about)
                return replace(preview, proposal=prepared)
            approver, approved = (current_user(), proposal.number) if proposal else (None, None)
            if event := batch.record(approver, approved, reason=reason):
                return replace(preview, event=event.number, invoices=invoices_of(store, event))


def _as_drafted(batch: GatedBatch) -> tuple[IssuedInvoice, ...]:
    return tuple(
        IssuedInvoice(each.invoice_number, each.participant, each.invoice_date, each.due_date, each.total, ())
        for each in batch.drafts
    )


def invoices_of(store: Store, batch: Invoicing) -> tuple[IssuedInvoice, ...]:
    def issued(each: Invoice) -> IssuedInvoice:
        due_date, paths = each.due_date or batch.due_date, tuple(store.root / path for path in batch.paths_of(each))
        return IssuedInvoice(each.invoice_number, each.participant, batch.invoice_date, due_date, each.total, paths)

    return tuple(map(issued, batch.invoices))


def _choose(store: Store, history: History, hold: Collection[date], through: date) -> tuple[list[Run], InvoiceResult]:
    days = {run.operating_day for run in history.unbilled}
    for day in sorted(set(hold) - days):  # A mistyped day would let the one that was meant be billed.
        raise UsageError(f"{day} cannot be held, since it has nothing to bill. No invoice was issued.")
    later = {day for day in days if day > through}
    statuses = day_states(store, history)
    awaiting = (each for each in statuses if each.why_outdated and each.operating_day in days - later)
    outdated = {each.operating_day: outdated_notice(store, history, each) for each in awaiting}
    stale = tuple(each.operating_day for each in statuses if each.changed and each.operating_day not in days)
    terms = store.settings.invoices
    doubts = tuple(holds(store, history, statuses, days - later))
    warned = open_warnings(history, days - later) if terms.hold_warnings else {}
    unsigned = tuple(sorted({*warned, *(each.day for each in doubts if each.day)}))
    # By default a day is held only if a rerun would change an amount, or might.
    waiting = (
        day for day, each in outdated.items() if terms.hold_stale or (terms.hold_stale is None and each.is_alarm)
    )
    held = {*hold, *later, *unsigned, *waiting}
    notices = tuple(
        replace(
            each,
            actions=(
                action("To bill it, first run it", "run", day)
                if day in held
                else Action(f"To leave it out: --hold {day}"),
            ),
        )
        for day, each in outdated.items()
    )
    runs = [run for run in history.unbilled if run.operating_day not in held]
    versions = tuple(sorted((run.operating_day, run.version or 0) for run in runs))
    return runs, InvoiceResult(
        versions=versions,
        outdated=notices,
        held=tuple(sorted(held)),
        stale_billed=stale,
        unsigned=unsigned,
        holds=doubts,
    )


def _doubts(store: Store, history: History, runs: list[Run]) -> Iterator[str]:
    """Days that are up to date with their inputs, but may lack some, or were settled by rules that have changed."""
    days = sorted({run.operating_day for run in runs})
    latest = list(filter(None, map(history.last_settled, days)))
    for day, warned in open_warnings(history, days).items():
        if checks := " and ".join(each for each in warned if each in _SIGNS_OF_BAD_INPUT):
            yield (
                f"{day} was published with a warning from {checks}, so it may lack input or have a wrong value. "
                f"To leave it out: --hold {day}"
            )
    if others := [
        run.operating_day for run in latest if has_other_rules(history, run, store.rulebook_on(run.operating_day))
    ]:
        preview = action("To see what a rerun would move", "run", others[0], dry_run=True, changed=True)
        yield f"Settled under other rules than today's: {', '.join(map(str, others))}. {preview}"


def _warnings(store: Store, history: History, dated: date) -> Iterator[str]:
    last = history.last_batch
    for event, numbers in history.lost_invoices.items():
        if numbers and event > (last.number if last else 0):
            yield (
                f"Event {event} declared {numbered('invoice', numbers)} lost, so this batch bills the same days again. "
                "Tell each holder that its lost invoice is void, and count what it has paid against the new one."
            )
    if last and dated < last.invoice_date:
        yield f"{dated} is before the date of the last batch, {last.invoice_date}, so dates will not rise in order."
    if closed := [each.month for each in history.of_kind(Close) if each.month >= dated.replace(day=1)]:
        yield f"{closed[-1]:%Y-%m} is closed, so the journal will book these invoices on the day after it."
    if (terms := store.settings.invoices).calendar == "none" and (holidays := terms.holidays) and max(holidays) < dated:
        yield f"The holidays in settlement.toml end on {max(holidays)}, so a due date may fall on a later one."
    if not store.settings.invoices.remittance:
        yield "These invoices will not say where to pay: [invoices.remittance] in settlement.toml is empty."
