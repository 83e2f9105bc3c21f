"""The state of each operating day. The last answer is kept, and only the days that later events touch are redone."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from settlement.engine.basis import Basis
from settlement.engine.recorded import has_other_rules
from settlement.log import disk
from settlement.log.events import STORE_FORMAT, Ingest, Refusal, Release, Retraction, Review, Run
from settlement.log.history import History
from settlement.market.calendar import DAY, days_between
from settlement.resources import VERSION
from settlement.runs.arrivals import MAX_GAP, Arrivals
from settlement.runs.reviews import open_warnings
from settlement.runs.schedule import days_with_inputs, rulebook_if_any
from settlement.runs.staleness import changes_since, possibly_stale_days
from settlement.store import Store
from settlement.witnesses import Witnesses

State = Literal["published", "stale", "blocked", "unsettled", "empty", "held"]


@dataclass(frozen=True)
class DayStatus:
    """`changed` names what is different since the day's last run, and `blocked_by` the checks that it failed.

    `held_by` names the refused files that hold it. `missing_feeds` are daily ones, or ones that most recent days have.
    `has_other_rules` says that it was last settled under other rules than a run now would use. `warnings` are those
    of its last unblocked run that nobody has signed off.
    """

    operating_day: date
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


@dataclass(frozen=True)
class RefusedFile:
    """A file that is neither mended nor dismissed. `days` are those that it still holds."""

    event: int
    name: str
    days: tuple[date, ...]
    problems: tuple[str, ...]
    is_standing_data: bool = False

    def __str__(self) -> str:
        days = ", ".join(map(str, self.days)) if len(self.days) <= 4 else f"{len(self.days)} days from {self.days[0]}"
        if self.is_standing_data:
            days += f"{' and ' * bool(days)}every day not yet published"
        return f"{self.name} was refused in event {self.event}, and holds {days or 'no day'}: {self.problems[0]}"


def open_refusals(history: History) -> list[RefusedFile]:
    return [
        RefusedFile(each.number, each.name, tuple(sorted(held)), each.problems, each.is_standing_data)
        for each, held in history.open_refusals
    ]


@dataclass(frozen=True)
class Overview:
    """Every day, and the refused files. `basis` is a hash of all that this rests on besides the log.

    `witnesses` is a hash of the store's documents at a time when they agreed with the log.
    """

    basis: str
    head: int = 0
    head_sha256: str | None = None
    days: tuple[DayStatus, ...] = ()
    refused: tuple[RefusedFile, ...] = ()
    witnesses: str = ""


_CONTEXT = ("has_other_rules", "held_by", "missing_feeds", "feeds")
_OVERVIEW = TypeAdapter(Overview)


def update_status(store: Store, history: History, *, save: bool = True) -> Overview:
    """A run ends with this, so that the morning's `status` need not read years of log."""
    kept = saved_overview(store)
    if history.until(kept.head).head_sha256 != kept.head_sha256:
        kept = Overview(kept.basis)
    last_runs = {day: runs[-1] for day, runs in history.runs.items()}
    in_doubt = set(possibly_stale_days(history, kept.head))
    changed = {each.operating_day: each.changed for each in kept.days}
    for day, changes in changes_since(store, history, [Basis.of(history, last_runs[day]) for day in in_doubt]).items():
        changed[day] = tuple(changes)
    warnings = {each.operating_day: each.warnings for each in kept.days if each.operating_day not in in_doubt}
    warnings |= {day: tuple(checks) for day, checks in open_warnings(history, in_doubt).items()}
    unbilled = defaultdict(list)
    for run in history.unbilled:
        unbilled[run.operating_day].append(run.version or 0)

    arrivals = Arrivals(history)
    held = {day for _, of_file in history.open_refusals for day in of_file}
    days = {day: DayStatus(day, "empty") for day in (*days_in_gaps(last_runs), *held)}
    unsettled = days_with_inputs(store, arrivals, (day for day in arrivals.days if day not in last_runs))
    days |= {day: DayStatus(day, "unsettled") for day in unsettled}
    for day, last in last_runs.items():
        version = history.latest_version(day)
        days[day] = DayStatus(
            operating_day=day,
            state="blocked" if last.outcome == "blocked" else "stale" if changed[day] else "published",
            version=version.version if version else None,
            stage=version.stage if version else None,
            blocked_by=last.failed_checks,
            changed=changed[day],
            warnings=tuple(name for name in warnings.get(day, ()) if name != "refused_file" or history.open_refusals),
            versions_not_invoiced=tuple(unbilled[day]),
        )
    earlier, first_touched = {each.operating_day: each for each in kept.days}, _first_day_touched(history, kept.head)
    listed = [
        replace(days[day], **{name: getattr(earlier[day], name) for name in _CONTEXT})
        if day < first_touched and day in earlier
        else _with_context(store, history, arrivals, days[day])
        for day in sorted(days)
    ]
    listed = [replace(each, state="held") if each.held_by else each for each in listed]
    answer = Overview(kept.basis, history.head, history.head_sha256, tuple(listed), tuple(open_refusals(history)))
    if save and not store.may_only_read:
        answer = replace(answer, witnesses=Witnesses(store.root, store.log).sha256)
        with suppress(PermissionError):  # The answer only saves time.
            disk.replace_file(store.status_path, _OVERVIEW.dump_json(answer))
    return answer


def _first_day_touched(history: History, since: int) -> date:
    """The context of any earlier day is as it was at event `since`."""
    days = [date.max]
    for event in history.events[since:]:
        if isinstance(event, Ingest) and all(source.rows for source in event.sources):
            days += [file.operating_day or (file.days or [date.min])[0] for file in event.files]
        elif isinstance(event, Run | Review):
            days.append(event.operating_day)
        elif isinstance(event, Ingest | Retraction | Refusal | Release):
            days.append(date.min)
    return min(days)


def days_in_gaps(settled: Collection[date]) -> Iterator[date]:
    for earlier, later in pairwise(settled):
        if later - earlier <= MAX_GAP:
            yield from days_between(earlier + DAY, later - DAY)


def _with_context(store: Store, history: History, arrivals: Arrivals, status: DayStatus) -> DayStatus:
    day = status.operating_day
    rulebook = rulebook_if_any(store, day)
    expected = arrivals.expected(day, rulebook, store.settings.feeds) if rulebook else []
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


def saved_overview(store: Store) -> Overview:
    settings = store.settings
    facts = (VERSION, STORE_FORMAT, settings.timezone, settings.tariff, settings.feeds, store.rules.sha256)
    basis = hashlib.sha256(repr(facts).encode()).hexdigest()
    with suppress(OSError, ValidationError):
        if (kept := _OVERVIEW.validate_json(store.status_path.read_bytes())).basis == basis:
            return kept
    return Overview(basis)
