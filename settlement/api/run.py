"""Settling days: each is gated, computed and published by itself."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Literal

from settlement.common.errors import UsageError
from settlement.common.noting import noting_events
from settlement.rules.parameters import parse_overrides
from settlement.runs.own_rules import require_no_newer_rules, sound_rulebook
from settlement.runs.settle import DryRunResult, RunResult, settle_day, try_day
from settlement.runs.status import day_states
from settlement.runs.steps import checked_request
from settlement.store.arguments import Day, as_days, for_the_record
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh


@noting_events()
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
    """Settles each day from `day` to `to`. A blocked day is a result, not an error, and stops no other."""
    days = as_days(day, to)
    opened = Store.open(store)
    request = checked_request(opened, days[0], stage, accept)
    if request.accept or reason:
        request = replace(request, reason=for_the_record(reason, "--reason"))
    history = opened.history()
    for each in days:  # A day that has no rules, faulty ones or newer ones is refused before any is recorded.
        require_no_newer_rules(history, each, sound_rulebook(opened, each, opened.tariff_on(each)))
    results = []
    for each in days:
        results.append(settle_day(opened, replace(request, day=each)))
        if on_day:
            on_day(results[-1])
    day_states(opened, refresh(opened))
    return results


def dry_run(
    day: Day,
    to: Day | None = None,
    *,
    as_of: int | Literal["now"] | None = None,
    parameters: Mapping[str, object] | None = None,
    accept: Iterable[str] = (),
    store: StorePath = None,
) -> list[DryRunResult]:
    """Gates and computes each day from the log up to event `as_of`, with `parameters` over the store's.

    With `parameters` and no `as_of`, a published day keeps the inputs and the other parameters of its latest version.
    """
    opened = Store.open(store)
    head = opened.history().head
    event = head if as_of == "now" else as_of
    if event is not None and not 1 <= event <= head:
        raise UsageError(f"There is no event {event}; the last is {head}.")
    days, what_if = as_days(day, to), parse_overrides(parameters or {}, opened.rules.parameters)
    request = checked_request(opened, days[0], accept=accept)
    used = {name for each in days for name in opened.tariff_on(each, what_if).as_text()}
    for name in what_if.keys() - used:
        raise UsageError(f"{name} plays no part in the rulebook of these days.")
    return [try_day(opened, replace(request, day=each), event, what_if) for each in days]
