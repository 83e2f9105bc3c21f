"""Dry runs and what-ifs: a day goes through every step, and nothing is recorded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.commands import Asked, Exit, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.words import counted
from settlement.rules.parameters import Overrides, parse_overrides
from settlement.runs.findings import CheckResult, describe, ways_to_publish
from settlement.runs.settle import RUN_OPTIONS
from settlement.runs.steps import Request, Settling, checked_request
from settlement.runs.version import select_compared_lines
from settlement.store.arguments import Day, as_choices, as_days_or_months, as_event
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import has_other_rules
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept


@dataclass(frozen=True)
class DryRunResult:
    """`lines` has each line beside that of `version`, the one in force. It is None if a gate blocked the day.

    `has_other_rules` says that the version was settled under other rules than today's. The inputs are those of
    the log up to event `as_of`.
    """

    operating_day: date
    version: int | None
    lines: pa.Table | None
    checks: tuple[CheckResult, ...]
    has_other_rules: bool
    as_of: int


def _as_parameters(settings: list[str]) -> dict[str, object]:
    return {"parameters": {name: values[-1] for name, values in as_choices(settings).items()}}


@command(
    "run --dry-run",
    "2013-06-12 --dry-run --set oome.capped=false --changed",
    **RUN_OPTIONS,
    dry_run=("--dry-run", "Print the lines beside the published ones; record nothing."),
    as_of=(
        "--as-of WHEN",
        "In a dry run, read the log up to an event, a date or `now`. With --set, the default is what the version read.",
    ),
    parameters=("--set KEY=VALUE...", "In a dry run, change a tariff parameter.", _as_parameters),
    changed=("--changed", "In a dry run, print only the lines that differ."),
)
def dry_run(
    day: Day,
    to: Day | None = None,
    *,
    as_of: int | Day | None = None,
    parameters: Mapping[str, object] | None = None,
    stage: str | None = None,
    accept: Iterable[str] = (),
    store: StorePath = None,
) -> list[DryRunResult]:
    """Gates and computes each day from the log up to the event or date `as_of`, with `parameters` over the store's.

    With `parameters` and no `as_of`, a published day keeps the inputs and the other parameters of its latest version.
    """
    opened = Store.open(store)
    event = None if as_of is None else as_event(opened, as_of)
    days, what_if = as_days_or_months(day, to), parse_overrides(parameters or {}, opened.rules.parameters)
    request = checked_request(opened, days[0], stage, accept)
    used = {name for each in days for name in opened.tariff_on(each, what_if).as_text()}
    for name in what_if.keys() - used:
        raise UsageError(f"{name} plays no part in the rulebook of these days.")
    return [_try_day(opened, replace(request, day=each), event, what_if) for each in days]


@shows(dry_run)
def _show_dry_runs(results: list[DryRunResult], asked: Asked) -> Results:
    shown, summaries = [], []
    for result in results:
        yield from describe(str(result.operating_day), result.checks)
        yield from map(str, ways_to_publish(result.operating_day, asked.stage, result.checks))
        if result.lines is not None:
            differing = result.lines.filter(pc.not_equal(pc.sign(result.lines["difference"]), 0))
            shown.append(differing if asked.changed else result.lines)
            against = f"differing from version {result.version}" if result.version else "new"
            against += ", which was settled under other rules" if result.has_other_rules else ""
            summaries.append(
                f"{result.operating_day}: {counted(result.lines.num_rows, 'line')}, {differing.num_rows:,} {against}. "
                f"The inputs are those of event {result.as_of}."
            )
    if shown:
        yield (lines := pa.concat_tables(shown))
        summaries += _moves_by_participant(lines) if any(result.version for result in results) else []
    yield from (*summaries, "Nothing was recorded.")
    if len(shown) < len(results):
        yield Exit.BLOCKED


def _moves_by_participant(lines: pa.Table) -> list[str]:
    totals = lines.group_by("participant").aggregate([("difference", "sum")]).to_pylist()
    moved = sorted((row for row in totals if row["difference_sum"]), key=lambda row: -abs(row["difference_sum"]))
    return [f"In all, {row['participant']} would move by {row['difference_sum']:+,}." for row in moved]


def _try_day(store: Store, request: Request, as_of: int | None, what_if: Overrides) -> DryRunResult:
    """With no `as_of`, a what-if keeps the inputs, other parameters and accepted checks of the version in force."""
    history, lines = store.history(), None
    in_force = history.latest_version(request.day)
    if in_force and what_if and as_of is None:
        known = store.rules.parameters
        texts = {
            name: text for name, text in in_force.parameters.items() if name in known and "rulebook" not in what_if
        }
        as_of, kept = in_force.as_of, parse_overrides(texts, known)
        request, what_if = replace(request, accept=(*request.accept, *in_force.accepted_checks)), {**kept, **what_if}
        _require_same_lines_by_todays_rules(store, history, in_force, kept)
    with Settling(store, request, as_of=as_of, what_if=what_if) as settling:
        settling.take_steps()
        if not settling.is_blocked:
            compared = select_compared_lines(request.day, select_kept(history, "charges", [in_force]), "from charges")
            lines = settling.builder.query(compared).to_arrow_table()
    return DryRunResult(
        operating_day=request.day,
        version=in_force.version if in_force else None,
        lines=lines,
        checks=tuple(settling.checks),
        has_other_rules=bool(in_force and has_other_rules(history, in_force, settling.rulebook)),
        as_of=settling.basis.as_of,
    )


def _require_same_lines_by_todays_rules(store: Store, history: History, version: Run, parameters: Overrides) -> None:
    """Otherwise a what-if would show the effect of a change of rules as that of its parameter."""
    day = version.operating_day
    if not has_other_rules(history, version, store.rulebook_on(day, store.tariff_on(day, parameters))):
        return
    with Settling(store, Request(day), as_of=version.as_of, what_if=parameters) as settling:
        settling.compute()
    if settling.lines_sha256 != version.lines_sha256:
        raise UsageError(
            f"Today's rules change the lines of {day} by themselves, so the effect of --set cannot be shown alone. "
            f"Rerun the day first, or add --as-of {version.as_of} to see both together."
        )
