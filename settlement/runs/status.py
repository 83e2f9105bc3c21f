"""The state of each operating day and month. Only the days that new events touch are worked out again."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal

from settlement.common.periods import Month, Period, in_order, period_of
from settlement.rules.calendar import DAY, days_between
from settlement.runs.arrivals import MAX_GAP, Arrivals
from settlement.runs.basis import Basis
from settlement.runs.months import months_to_settle
from settlement.runs.reviews import open_warnings
from settlement.runs.schedule import days_with_inputs, rulebook_if_any
from settlement.runs.staleness import changes_since, possibly_stale_days
from settlement.store.cache import Cached
from settlement.store.events import Ingest, Refusal, Release, Retraction, Review, Run
from settlement.store.history import History
from settlement.store.rulebooks import has_other_rules
from settlement.store.store import Store

State = Literal["published", "stale", "blocked", "unsettled", "empty", "held"]


@dataclass(frozen=True)
class DayStatus:
    """`changed` names what is different since the day's last run, and `blocked_by` the checks that it failed.

    `held_by` names the refused files that hold it. `missing_feeds` are daily ones, or ones that most recent days have.
    `has_other_rules` says that it was last settled under other rules than a run now would use. `warnings` are those
    of its last unblocked run that nobody has signed off.
    """

    operating_day: Period
    state: State
    version: int | None = None
    stage: str | None = None
    blocked_by: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    versions_not_invoiced: tuple[int, ...] = ()
    held_by: tuple[str, ...] = ()
    missing_feeds: tuple[str, ...] = ()
    feeds: tuple[str, ...] = ()
    has_other_rules: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def why_outdated(self) -> str:
        """Empty unless the day is held, blocked or stale."""
        is_released = "refused_file" in self.blocked_by and not self.held_by
        reasons = {
            "held by the refused file {}": self.held_by,
            "waiting for a run, now that no file holds it": [""] * is_released,
            "blocked by {}": [name for name in self.blocked_by if name != "refused_file"],
            "stale ({} changed)": self.changed,
        }
        return " and ".join(reason.format(", ".join(names)) for reason, names in reasons.items() if names)


_CONTEXT = ("has_other_rules", "held_by", "missing_feeds", "feeds")
_LAST_RUNS = """
    select operating_day, last.outcome, last.as_of, last.failed_checks, latest.version, latest.stage, unbilled.versions
    from runs as last
    left join (select operating_day, max(event), version, stage from standing_runs where version group by 1) as latest
        using (operating_day)
    left join (select operating_day, json_group_array(version) as versions from unbilled_runs group by 1) as unbilled
        using (operating_day)
    where last.event in (select max(event) from standing_runs group by operating_day)
"""


@Cached
def day_states(store: Store, history: History) -> tuple[DayStatus, ...]:
    """It builds on the last cached answer. A run ends with this, so that the morning's `status` has little to do."""
    since, earlier = day_states.latest(store, history) or (0, ())
    known, arrivals = {each.operating_day: each for each in earlier}, Arrivals(history)
    held = {day for _, of_file in history.open_refusals for day in of_file}
    days = {day: DayStatus(day, "empty") for day in (*days_in_gaps(history.runs), *held)}
    unsettled = days_with_inputs(store, arrivals, set(arrivals.days).difference(history.runs))
    days |= {day: DayStatus(day, "unsettled") for day in unsettled}
    months = months_to_settle(store, history, (*unsettled, *history.published_days))
    days |= {month: DayStatus(month, "unsettled") for month in months}
    days |= {each.operating_day: each for each in _days_with_runs(store, history, known, since)}
    first_touched = _first_day_touched(history, since)
    listed = [
        replace(days[day], **{name: getattr(known[day], name) for name in _CONTEXT})
        if day < first_touched and day in known
        else _with_context(store, history, arrivals, days[day])
        for day in sorted(days, key=in_order)
    ]
    return tuple(replace(each, state="held") if each.held_by else each for each in listed)


def _days_with_runs(store: Store, history: History, known: Mapping[date, DayStatus], since: int) -> Iterator[DayStatus]:
    """`known` are the states at event `since`. Changes and warnings are looked for only where they may differ now."""
    touched = set(possibly_stale_days(history, since))
    changes = changes_since(store, history, [Basis.of(history, history.runs[day][-1]) for day in touched])
    warnings = open_warnings(history, touched)
    first_refusal = min((each.number for each, _ in history.open_refusals), default=history.head + 1)
    for written, outcome, as_of, failed_checks, version, stage, unbilled in history.rows(_LAST_RUNS):
        day = period_of(written)
        changed, warned = (
            (changes[day], warnings.get(day, ())) if day in touched else (known[day].changed, known[day].warnings)
        )
        yield DayStatus(
            operating_day=day,
            state="blocked" if outcome == "blocked" else "stale" if changed else "published",
            version=version,
            stage=stage,
            blocked_by=tuple(json.loads(failed_checks)),
            changed=tuple(changed),
            warnings=tuple(name for name in warned if name != "refused_file" or first_refusal <= as_of),
            versions_not_invoiced=tuple(sorted(json.loads(unbilled or "[]"))),
        )


def _first_day_touched(history: History, since: int) -> date:
    """The context of any earlier day is as it was at event `since`."""
    days = [date.max]
    for event in history.after(since):
        if isinstance(event, Ingest) and all(source.rows for source in event.sources):
            days += [file.operating_day or (file.days or [date.min])[0] for file in event.files]
        elif isinstance(event, Run | Review):
            days.append(event.operating_day)
        elif isinstance(event, Ingest | Retraction | Refusal | Release):
            days.append(date.min)
    return min(days)


def days_in_gaps(settled: Collection[date]) -> Iterator[date]:
    for earlier, later in pairwise(day for day in settled if not isinstance(day, Month)):
        if later - earlier <= MAX_GAP:
            yield from days_between(earlier + DAY, later - DAY)


def _with_context(store: Store, history: History, arrivals: Arrivals, status: DayStatus) -> DayStatus:
    day = status.operating_day
    rulebook = rulebook_if_any(store, day)
    expected = arrivals.expected(day, rulebook, store.settings.feeds) if rulebook and not isinstance(day, Month) else []
    settled = history.last_settled(day)
    return replace(
        status,
        has_other_rules=bool(settled and rulebook and has_other_rules(history, settled, rulebook)),
        held_by=tuple(refusal.name for refusal in history.holding(day)),
        missing_feeds=tuple(
            each.feed for each in expected if not each.has_arrived and (each.is_daily or each.is_usual)
        ),
        feeds=tuple(name for name in history.feeds if name in arrivals.on(day)),
    )
