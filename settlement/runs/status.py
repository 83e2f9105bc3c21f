"""The state of each operating day. The last answer is kept, and only the days that later events touch are redone."""

import hashlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from settlement.log import disk
from settlement.log.history import History
from settlement.resources import VERSION
from settlement.runs.schedule import days_with_inputs
from settlement.runs.staleness import changes_since, days_in_doubt
from settlement.store import Store

State = Literal["published", "stale", "blocked", "unsettled"]


@dataclass(frozen=True)
class DayStatus:
    """`changed` names what is different since the day's last run, and `blocked_by` the checks that it failed."""

    operating_day: date
    state: State
    version: int | None = None
    stage: str | None = None
    blocked_by: tuple[str, ...] = ()
    changed: tuple[str, ...] = ()
    versions_not_invoiced: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Answer:
    """`basis` is a hash of all that the answer rests on besides the log."""

    basis: str
    head: int = 0
    head_sha256: str | None = None
    days: tuple[DayStatus, ...] = ()


_ANSWER = TypeAdapter(_Answer)


def update_status(store: Store, history: History) -> list[DayStatus]:
    """A run ends with this, so that the morning's `status` need not read years of log."""
    kept = _kept_answer(store)
    if history.until(kept.head).head_sha256 != kept.head_sha256:
        kept = _Answer(kept.basis)
    last_runs = {day: runs[-1] for day, runs in history.runs.items()}
    in_doubt = days_in_doubt(history, kept.head)
    changed = {each.operating_day: each.changed for each in kept.days}
    for day, changes in changes_since(store, history, [last_runs[day] for day in in_doubt]).items():
        changed[day] = tuple(changes)
    unbilled = defaultdict(list)
    for run in history.unbilled:
        unbilled[run.operating_day].append(run.version or 0)

    days = {
        day: DayStatus(day, "unsettled") for day in days_with_inputs(store, history, lambda day: day not in last_runs)
    }
    for day, last in last_runs.items():
        version = history.latest_version(day)
        days[day] = DayStatus(
            operating_day=day,
            state="blocked" if last.outcome == "blocked" else "stale" if changed[day] else "published",
            version=version.version if version else None,
            stage=version.stage if version else None,
            blocked_by=last.failed_checks,
            changed=changed[day],
            versions_not_invoiced=tuple(unbilled[day]),
        )
    answer = _Answer(kept.basis, history.head, history.head_sha256, tuple(days[day] for day in sorted(days)))
    if not store.may_only_read:
        disk.replace_file(store.status_path, _ANSWER.dump_json(answer))
    return list(answer.days)


def _kept_answer(store: Store) -> _Answer:
    basis = hashlib.sha256(f"{VERSION} {store.settings.timezone} {store.settings.overrides}".encode()).hexdigest()
    with suppress(OSError, ValidationError):
        if (kept := _ANSWER.validate_json(store.status_path.read_bytes())).basis == basis:
            return kept
    return _Answer(basis)
