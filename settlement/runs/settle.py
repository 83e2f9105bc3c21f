"""Settles days: each is gated, computed and published by itself."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from settlement.common.commands import (
    DAY_OR_MONTH,
    Asked,
    Exit,
    Listing,
    Messages,
    Option,
    Progress,
    Results,
    command,
    shows,
)
from settlement.common.errors import UsageError
from settlement.common.notices import Notice, action
from settlement.common.periods import Month
from settlement.common.words import counted, near
from settlement.runs.findings import SUSPECT_VALUE, CheckResult, describe, ways_to_publish, without_dates
from settlement.runs.holds import holds
from settlement.runs.own_rules import require_no_newer_rules, sound_rulebook
from settlement.runs.parameter_changes import record_parameters
from settlement.runs.rerun_effects import Move, in_words, moves
from settlement.runs.schedule import resettle_by
from settlement.runs.status import day_states
from settlement.runs.steps import Request, Settling, checked_request
from settlement.store.arguments import Day, as_days_or_months, for_the_record
from settlement.store.events import Outcome, Proposal
from settlement.store.rulebooks import changes_rules
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh

RUN_OPTIONS: dict[str, Option] = {
    "day": DAY_OR_MONTH,
    "to": ("--to DAY", "The last day or month of a range."),
    "stage": ("--stage NAME", "A stage of the settings, or resettlement. Default: the first stage, then resettlement."),
    "accept": ("--accept CHECK...", "Publish although this check failed. Needs --reason. Repeatable."),
    "reason": ("--reason TEXT", "Why, for the record."),
}
_HOLDS_SHOWN = 3
_ROWS_IN_A_RANGE, _WARNINGS_IN_A_RANGE = 3, 3
_TOTALS = "select count(*), sum(positive_part(amount)), sum(-positive_part(-amount)) from charges"


@dataclass(frozen=True)
class RunResult:
    """`version`, `stage` and `statements` are those in force after the run, whether or not it made them.

    `missed_deadline` is the last day for a resettlement, if this run published one after it. `has_other_rules`
    says that it published one under other rules than the version before, and `moves` whose totals that changed.
    `holds` say what keeps the day off invoices.
    """

    operating_day: date
    outcome: Outcome
    event: int
    rulebook: str
    version: int | None
    stage: str | None
    statements: Path | None
    lines: int | None
    charged: Decimal | None
    credited: Decimal | None
    checks: tuple[CheckResult, ...]
    missed_deadline: date | None = None
    has_other_rules: bool = False
    moves: tuple[Move, ...] = ()
    reason: str | None = None
    holds: tuple[Notice, ...] = ()


@command("run", "2013-06-11 --to 2013-06-13", **RUN_OPTIONS)
def run(
    day: Day,
    to: Day | None = None,
    *,
    stage: str | None = None,
    accept: Iterable[str] = (),
    reason: str | None = None,
    store: StorePath = None,
    on_day: Callable[[RunResult], None] | None = None,
) -> list[RunResult]:
    """Checks the inputs of each day or month, computes its amounts, and publishes its statements.

    A blocked day is a result, not an error, and stops no other. `on_day` is given each result as it comes.
    """
    days = as_days_or_months(day, to)
    opened = Store.open(store)
    request = checked_request(opened, days[0], stage, accept)
    if request.accept or reason:
        request = replace(request, reason=for_the_record(reason, "--reason"))
    history = opened.history()
    if isinstance(days[-1], Month) and days[-1] >= opened.settings.today:
        raise UsageError(f"{days[-1]} has not ended.", action("To see it so far", "run", days[-1], dry_run=True))
    for each in days:  # A day that has no rules, faulty ones or newer ones is refused before any is recorded.
        require_no_newer_rules(history, each, sound_rulebook(opened, each, opened.tariff_on(each)))
    results = []
    for each in days:
        results.append(settle_day(opened, replace(request, day=each)))
        if on_day:
            on_day(results[-1])
    history = refresh(opened)
    unbilled = {each.operating_day for each in history.unbilled if history.scope == "market"}
    settled = {each.operating_day for each in results if each.outcome != "blocked"}
    held = holds(opened, history, day_states(opened, history), unbilled & settled)
    return [replace(each, holds=tuple(x for x in held if x.day == each.operating_day)) for each in results]


@shows(run, callback="on_day")
def _show_day(result: RunResult, asked: Asked) -> Messages:
    if result.outcome == "blocked":
        yield from describe(str(result.operating_day), result.checks, _ROWS_IN_A_RANGE if asked.to else 20)
    yield Progress("Settling", len(as_days_or_months(asked.day, asked.to)))


@shows(run)
def _show_runs(results: list[RunResult], asked: Asked) -> Results:
    yield from _warnings([result for result in results if result.outcome != "blocked"])
    yield Listing.of(results, "operating_day outcome version stage rulebook lines charged credited")
    if folders := [result.statements for result in results if result.outcome == "published" and result.statements]:
        yield f"The statements are in {near(folders[0] if len(folders) == 1 else folders[0].parents[1])}."
    for each in results:
        if each.outcome == "unchanged":
            yield f"{each.operating_day}: no line changed, so version {each.version} stays in force."
        elif each.moves:
            yield f"{each.operating_day}: version {each.version} moves {in_words(each.moves)}. Why: {each.reason}"
    held = [hold for each in results for hold in each.holds]
    yield from (f"{each.message} {each.actions[0]}" for each in held[:_HOLDS_SHOWN])
    if held[_HOLDS_SHOWN:]:
        yield f"`settle status` lists {counted(len(held) - _HOLDS_SHOWN, 'more hold')}."
    if others := [result.operating_day for result in results if result.has_other_rules]:
        which = f"{others[0]} was" if len(others) == 1 else f"{len(others)} days from {others[0]} were"
        compare = action("To see what they moved", "diff", others[0], by_cause=True)
        yield f"{which} resettled under other rules. {compare}"
    if late := [result for result in results if result.missed_deadline]:
        more = f", as {'was 1 more day' if len(late) == 2 else f'were {len(late) - 1} more days'}" if late[1:] else ""
        yield f"Warning: {late[0].operating_day} was resettled after its deadline of {late[0].missed_deadline}{more}."
    if blocked := [result for result in results if result.outcome == "blocked"]:
        yield from (_after_a_block(blocked, len(results), asked.stage), Exit.BLOCKED)


def _after_a_block(blocked: list[RunResult], asked: int, stage: str | None) -> str:
    """The outcome, and one next step. Where there is a choice, the open item has it."""
    first, *more = blocked
    outcome = f"Version {first.version} stays in force" if first.version else "Nothing was published"
    if asked > 1:
        outcome = f"Blocked: {len(blocked)} of {asked}, from {first.operating_day}. Earlier versions stay in force"
    if more or ways_to_publish(first.operating_day, stage, first.checks):
        return f"{outcome}. {action('To see the ways to publish', 'status')}"
    return f"{outcome}. {action('When this is fixed', 'run', first.operating_day, stage=stage)}"


def settle_day(store: Store, request: Request, proposal: Proposal | None = None) -> RunResult:
    """Starts again whenever a run with newer inputs is recorded first."""
    event = None
    while event is None:
        store.reload_settings()
        record_parameters(store)
        with Settling(store, request, may_record=True) as settling:
            settling.take_steps()
            event = settling.record(proposal)
            [(lines, charged, credited)] = (
                [(None, None, None)] if settling.is_blocked else settling.builder.query(_TOTALS).fetchall()
            )
            is_rerun = event and (event.version or 0) > 1
            moved = moves(settling.builder, settling.history, request.day) if is_rerun else ()
    history = store.history().until(event.number)
    in_force = history.latest_version(request.day)
    deadline = resettle_by(store.settings, request.day)
    is_late = history.scope == "market" and (event.version or 0) > 1 and store.settings.today > deadline
    return RunResult(
        operating_day=request.day,
        outcome=event.outcome,
        event=event.number,
        rulebook=settling.tariff.rulebook,
        version=in_force.version if in_force else None,
        stage=in_force.stage if in_force else None,
        statements=store.root / in_force.folder if in_force else None,
        lines=lines,
        charged=charged,
        credited=credited,
        checks=tuple(settling.checks),
        missed_deadline=deadline if is_late else None,
        has_other_rules=changes_rules(history, event),
        moves=moved,
        reason=event.reason,
    )


def settle_as_proposed(store: Store, proposal: Proposal, approved_by: str) -> RunResult:
    """Computes the day again, and publishes it only if its lines are those that were proposed."""
    request = Request.from_json(proposal.request)
    return settle_day(store, replace(request, reason=f"{request.reason} (approved by {approved_by})"), proposal)


def _warnings(results: list[RunResult]) -> Iterator[str]:
    """A warning that several days share is given once. A range shows only a few, so as not to bury its result."""
    alike: dict[str, list[tuple[date, CheckResult]]] = {}
    for result in results:
        for check in (each for each in result.checks if each.outcome != "passed"):
            wording = without_dates(repr((check.name, check.outcome, check.offending_rows)))
            alike.setdefault(wording, []).append((result.operating_day, check))
    found = sorted(alike.values(), key=lambda each: each[0][1].name != SUSPECT_VALUE)
    most = _WARNINGS_IN_A_RANGE if results[1:] else len(found)
    for [(first, check), *more] in found[:most]:
        yield from describe(
            f"Each of {len(more) + 1} days from {first} to {more[-1][0]}" if more else str(first), [check]
        )
    if rest := found[most:]:
        names = ", ".join(sorted({each[0][1].name for each in rest}))
        yield f"`settle status` lists {counted(len(rest), 'more warning')}, from {names}."
