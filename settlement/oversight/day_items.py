"""The open items about files and operating days."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from textwrap import shorten
from typing import NamedTuple

from settlement.common.builder import run_sql
from settlement.common.notices import Notice, action, days_action
from settlement.common.periods import Month
from settlement.intake.refusals import open_refusals
from settlement.oversight.submissions import submission_items
from settlement.rules.calendar import DAY
from settlement.rules.suites import Expectation
from settlement.runs.arrivals import MAX_GAP, Arrivals
from settlement.runs.findings import SUSPECT_VALUE, CheckResult, describe, names_with, ways_to_publish, without_dates
from settlement.runs.holds import holds
from settlement.runs.months import is_whole
from settlement.runs.schedule import silent_days, stage_due
from settlement.runs.status import DayStatus, day_states, days_in_gaps
from settlement.runs.suspects import suspects_of
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.store import Store
from settlement.store.stored import select_kept

# Older days are listed without their rows, so that the list costs the same after years of warnings.
_DAYS_IN_DETAIL = 31
_ROWS_SHOWN, _WARNING_WIDTH = 3, 300


def find(store: Store, history: History, today: date) -> Iterator[Notice]:
    yield from open_refusals(history)
    yield from submission_items(history)
    days = day_states(store, history)[::-1]
    blocked = [history.runs[each.operating_day][-1] for each in days if each.blocked_by]
    warned = [run for each in days if each.warnings and (run := history.last_settled(each.operating_day))]
    detailed = [*blocked[:_DAYS_IN_DETAIL], *warned[:_DAYS_IN_DETAIL]]
    checks, suspects = _checks_of(history, detailed), suspects_of(store, history, detailed)
    confirmed = {each["run_id"] for each in suspects} - {x["run_id"] for x in suspects if x["state"] == "blocked"}
    stakes = defaultdict[int, Decimal](Decimal)
    for each in (each for each in suspects if each["state"] != "confirmed"):
        stakes[each["run_id"]] += each["at_stake"] or 0
    for status in (each for each in days if each.why_outdated):
        run = history.runs[status.operating_day][-1] if status.blocked_by else None
        last = run.run_id if run else 0
        unmet = [each for each in checks.get(last, []) if each.name != SUSPECT_VALUE or last not in confirmed]
        lesser = [x["detail"] for x in suspects if x["run_id"] == last and x["state"] in ("held", "warned")]
        yield _outdated(status, run.asked_stage if run else None, unmet, lesser, stakes.get(last))
    if history.scope == "market":
        yield from holds(store, history, days, [each.operating_day for each in days if each.versions_not_invoiced])
    yield from _overdue(store, history, today)
    of_days = {each.operating_day: each for each in days}
    warnings = (
        _warnings(of_days[run.operating_day], checks.get(run.run_id, []), stakes.get(run.run_id)) for run in warned
    )
    yield from _warnings_to_sign(list(warnings)[::-1])[::-1]
    yield from _stages_due(store, history, today)


def _checks_of(history: History, runs: Collection[Run]) -> dict[int, list[CheckResult]]:
    """By `run_id`, those that did not pass, as the run itself saw them."""
    found: dict[int, list[CheckResult]] = {run.run_id: [] for run in runs}
    query = f"""
        select run_id, gate, check_name, outcome, expected, offending_rows, remedies
        from ({select_kept(history, "gate_results", runs)}) where outcome <> 'passed' order by all
    """
    rows = run_sql(query).fetchall()
    rulebooks = {run.run_id: rulebook_of(history, run) for run in runs}
    for run_id, gate, name, outcome, expected, offending, remedies in rows:
        check = CheckResult(gate, name, outcome, expected, tuple(offending or ()), remedies=tuple(remedies or ()))
        declared = rulebooks[run_id].gates.get(gate)
        for each in map(Expectation, declared.suite if declared else ()):
            if (each.check, each.description) == (name, expected):
                check = replace(check, advice=each.advice, is_acceptable=each.is_acceptable)
        found[run_id].append(check)
    return found


def _outdated(
    status: DayStatus, stage: str | None, checks: Collection[CheckResult], lesser: list[str], at_stake: Decimal | None
) -> Notice:
    """`lesser` are the suspect values that did not block it. Once its inputs have changed, any may have been fixed."""
    day = status.operating_day
    checks = [each for each in checks if each.name != "refused_file" or status.held_by]
    failed = [each for each in checks if each.outcome == "failed"]
    is_unfixed = status.held_by or (failed and not status.changed)
    actions = [action("When this is fixed" if is_unfixed else "To settle it", "run", day, stage=stage)]
    actions += [] if status.changed else ways_to_publish(day, stage, checks)
    if status.state == "stale":
        actions.append(action("To see first what would move", "run", day, dry_run=True, changed=True))
    if not status.version and not status.feeds and status.blocked_by:
        actions.append(action("If the date was mistyped", "dismiss", day, reason="TEXT"))
    is_suspect = any(each.name == SUSPECT_VALUE for each in failed)
    at_stake = at_stake if is_suspect else None
    message = f"{day} is {status.why_outdated}.{_risking(at_stake)}"
    details = tuple(
        line.replace(f"{day} is blocked by", "It fails") for line in describe(str(day), failed, _ROWS_SHOWN)
    )
    details += tuple(f"Also in doubt: {each}." for each in lesser[:_ROWS_SHOWN])
    if warned := [name for name in names_with("warned", checks) if name != SUSPECT_VALUE]:
        details += (f"Its warnings do not block it: {', '.join(warned)}. The view gate_results has their rows.",)
    return Notice(
        status.state, message, tuple(actions), f"/days/{day}{'/suspect' * is_suspect}", at_stake, details, day=day
    )


def _overdue(store: Store, history: History, today: date) -> Iterator[Notice]:
    """The days that are due and were never run, with inputs or without."""
    known = {each.operating_day: each for each in day_states(store, history) if each.state != "empty"}
    silent, held = (
        silent_days(store, today),
        {each.operating_day for each in day_states(store, history) if each.held_by},
    )
    unsettled = {day for day, each in known.items() if each.state == "unsettled"}
    for day in sorted({*days_in_gaps(sorted({*known, *silent})), *unsettled} - held | {*silent}, reverse=True):
        if not (stage := stage_due(store, history, day, today)):
            continue
        what, actions = "has not been run", [action("To settle it", "run", day, stage=stage)]
        if day not in unsettled:
            what, actions = "nothing has arrived for it", [action("Get its files", "ingest", "FILES"), *actions]
        elif isinstance(day, Month) and not is_whole(store, Arrivals(history), day):
            actions.append(action("If the store began or ended within it", "dismiss", day, reason="TEXT"))
        elif known[day].missing_feeds:
            when = "If its rows are misdated, find their ingest in Events"
            actions.append(action(when, "retract", "EVENT", reason="TEXT"))
        message, page = f"{day} is due for {stage}, and {what}.", f"/days/{day}" if day in known else None
        yield Notice("overdue", message, tuple(actions), page, day=day, is_alarm=day in silent)
    # After that long, the days are one item. A store of days that were long past when it settled them has none.
    days = [day for day in known if not isinstance(day, Month)]
    if days and not silent and (last := max(days)) < (due := today - min(store.settings.stages.values()) * DAY):
        settled = history.runs[last][0].recorded_at.date() if last in history.runs else today
        if settled - last <= max(store.settings.stages.values()) * DAY + MAX_GAP:
            what = f"The days from {last + DAY} to {due} are due, and nothing has arrived for them."
            yield Notice("overdue", what, (action("Get their files", "ingest", "FILES"),))


class _Warnings(NamedTuple):
    day: date
    names: tuple[str, ...]
    details: tuple[str, ...]
    at_stake: Decimal | None


def _warnings(status: DayStatus, checks: Collection[CheckResult], at_stake: Decimal | None) -> _Warnings:
    details = (_in_brief(each) for each in checks if each.name in status.warnings)
    at_stake = at_stake if SUSPECT_VALUE in status.warnings else None
    return _Warnings(status.operating_day, status.warnings, tuple(details), at_stake)


def _in_brief(check: CheckResult) -> str:
    return (
        f"{check.name}: {shorten('; '.join(check.offending_rows), _WARNING_WIDTH, placeholder=' ..')}. {check.advice}"
    )


def _warnings_to_sign(days: list[_Warnings]) -> list[Notice]:
    """Neighbours whose warnings differ only in their dates are one item."""
    items = []
    alike = ((each.day, (each.names, without_dates(repr(each.details)), each.at_stake and each.day)) for each in days)
    of_day = {each.day: each for each in days}
    for first, last, _ in _spans(alike):
        _, names, details, at_stake = of_day[last]
        which = f"{first} has" if first == last else f"Each day from {first} to {last} has"
        remedy = days_action("Once they are checked", "sign-off", first, last, reason="TEXT")
        page = f"/days/{last}{'/suspect' * (names == (SUSPECT_VALUE,))}"
        what = f"{which} warnings from {', '.join(names)}.{_risking(at_stake)}"
        items.append(Notice("warnings", what, (remedy,), page, at_stake, details))
    return items


def _spans(days: Iterable[tuple[date, object]]) -> Iterator[tuple[date, date, object]]:
    """The first and the last of each unbroken run of days that have the same value. A month stands alone."""
    days = list(days)
    yield from ((day, day, value) for day, value in days if isinstance(day, Month))
    days = [each for each in days if not isinstance(each[0], Month)]
    for (_, value), span in groupby(enumerate(days), lambda each: (each[1][0] - each[0] * DAY, each[1][1])):
        found = [day for _, (day, _) in span]
        yield found[0], found[-1], value


def _risking(at_stake: Decimal | None) -> str:
    return f" About {at_stake:,} is at stake." if at_stake else ""


def _stages_due(store: Store, history: History, today: date) -> Iterator[Notice]:
    """Published days that a nightly run would settle again. Neighbours are one item."""
    published = (each.operating_day for each in day_states(store, history) if each.state == "published")
    due = [(day, stage) for day in published if (stage := stage_due(store, history, day, today))]
    for first, last, name in _spans(due):
        which = f"{first} is" if first == last else f"The days from {first} to {last} are"
        publish = days_action("To publish that stage", "run", first, last, stage=name)
        yield Notice("stage due", f"{which} due for {name}.", (publish,), f"/days/{first}")
