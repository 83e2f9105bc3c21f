"""Comparing two versions of a day."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.common.builder import run_sql
from settlement.common.database import matching
from settlement.common.errors import UsageError
from settlement.reports.diff import difference_of, select_causes, split_by_cause
from settlement.runs.line_changes import select_compared_lines
from settlement.store.arguments import Day, as_date, published_version
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.names import owner_of, owners_in, require_participant
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.warehouse.derived import refresh_if_able


@dataclass(frozen=True)
class Diff:
    """`lines` are those that changed, largest first. `causes` is all that the later run read differently.

    `by_cause` splits the difference among its causes, if that was asked for. `grouped_causes` of them share one row.
    """

    operating_day: date
    from_version: int
    to_version: int
    lines: pa.Table
    causes: pa.Table
    by_cause: pa.Table | None = None
    grouped_causes: int = 0


def diff(
    day: Day,
    from_version: int | None = None,
    to_version: int | None = None,
    *,
    by_cause: bool = False,
    participant: str | None = None,
    location: str | None = None,
    store: StorePath = None,
) -> Diff:
    """By default compares the latest version with the one before it, or with itself if there is no other."""
    opened, date_ = Store.open(store), as_date(day)
    history = refresh_if_able(opened)
    later = published_version(history, date_, to_version)
    earlier = history.version_before(later) or later
    if from_version is not None:
        earlier = published_version(history, date_, from_version)
    first, last = earlier.version or 0, later.version or 0
    if first > last:
        raise UsageError("Name the earlier version first.")
    only = _condition(history, (earlier, later), participant, location)
    stored = (select_kept(history, "charges", [run]) for run in (earlier, later))
    lines = f"""
        select * from ({select_compared_lines(date_, *stored, changed_only=True)}) where {only}
        order by abs(difference) desc, participant, location, hour_end, charge_type
    """
    locations = None
    if only != "true":
        owners = (each for run in (earlier, later) for each in owners_in(history, run).items())
        locations = {name for name, owner in owners if participant in (None, owner) and location in (None, name)}
    causes = select_causes(difference_of(opened, history, earlier, later), locations)
    split, grouped = split_by_cause(opened, history, earlier, later, only) if by_cause else (None, 0)
    changed, differing = (run_sql(query, opened.settings.timezone).to_arrow_table() for query in (lines, causes))
    return Diff(date_, first, last, changed, differing, split, grouped)


def _condition(history: History, runs: tuple[Run, Run], participant: str | None, location: str | None) -> str:
    if participant is not None:
        require_participant(history, runs, participant)
    if location is not None and location not in owners_in(history, runs[0]):
        owner_of(history, runs[1], location)
    return matching({"participant": participant, "location": location})
