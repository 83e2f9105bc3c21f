"""The state of each operating day."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from settlement.database import connect
from settlement.engine.markets import market_of
from settlement.log.changes import Watch, changed_feeds
from settlement.log.events import Run
from settlement.log.history import History
from settlement.pipeline.derived import refresh
from settlement.pipeline.schedule import days_with_inputs
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.parameters import recorded_tariff, tariff_on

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


def status(*, store: StorePath = None) -> list[DayStatus]:
    """Every day that has inputs or runs, in order."""
    opened = Store.open(store)
    history = refresh(opened)
    last_runs = {day: runs[-1] for day, runs in history.runs.items()}
    changed = changes_since(opened, history, list(last_runs.values()))
    days = []
    for day in sorted({*last_runs, *days_with_inputs(opened, history)}):
        if day not in last_runs:
            days.append(DayStatus(day, "unsettled"))
            continue
        last, version = last_runs[day], history.latest_version(day)
        days.append(
            DayStatus(
                operating_day=day,
                state="blocked" if last.outcome == "blocked" else "stale" if changed[day] else "published",
                version=version.version if version else None,
                stage=version.stage if version else None,
                blocked_by=last.failed_checks,
                changed=tuple(changed[day]),
                versions_not_invoiced=tuple(run.version or 0 for run in history.unbilled if run.operating_day == day),
            )
        )
    return days


def changes_since(store: Store, history: History, runs: list[Run]) -> dict[date, list[str]]:
    """For each run's day, the feeds, disputes and parameters that a run now would read differently."""
    with connect() as connection:
        feeds = changed_feeds(connection, history, [each for run in runs for each in watches_of(store, run, run.as_of)])
    overrides = store.settings.overrides
    changed = {}
    for run in runs:
        now = tariff_on(run.operating_day, overrides).as_text()
        parameters = [name for name, value in run.parameters.items() if now.get(name) != value]
        disputes = [dispute.dispute_id for dispute in history.waivers(run.operating_day, after=run.as_of)]
        changed[run.operating_day] = [*feeds.get(run.operating_day, []), *disputes, *parameters]
    return changed


def watches_of(store: Store, run: Run, since: int) -> list[Watch]:
    tariff = recorded_tariff(run.operating_day, run.parameters)
    spans = market_of(tariff).spans(store.operating_day(run.operating_day), tariff)
    return [Watch(span, since) for span in spans]
