"""Comparing two versions of a day."""

from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.api.arguments import Day, as_date, published_version
from settlement.database import connect
from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.log.stored import select_kept
from settlement.reports.diff import select_causes, select_compared_lines
from settlement.runs.staleness import Basis
from settlement.settings import StorePath
from settlement.store import Store


@dataclass(frozen=True)
class Diff:
    """`lines` are those that changed. `causes` is all that the later run read differently."""

    operating_day: date
    from_version: int
    to_version: int
    lines: pa.Table
    causes: pa.Table


def diff(day: Day, from_version: int | None = None, to_version: int | None = None, *, store: StorePath = None) -> Diff:
    """By default compares the latest version with the one before it, or with itself if there is no other."""
    opened, date_ = Store.open(store), as_date(day)
    history = refresh(opened)
    later = published_version(history, date_, to_version)
    earlier = (
        (history.version_before(later) or later)
        if from_version is None
        else published_version(history, date_, from_version)
    )
    first, last = earlier.version or 0, later.version or 0
    if first > last:
        raise UsageError("Name the earlier version first.")
    lines = select_compared_lines(
        date_, select_kept(history, "charges", [earlier]), select_kept(history, "charges", [later]), changed_only=True
    )
    causes = select_causes(
        history.until(later.as_of), earlier, later, Basis.of(history, later).watches(opened, earlier.as_of)
    )
    with connect(opened.settings.timezone) as connection:
        return Diff(date_, first, last, connection.sql(lines).to_arrow_table(), connection.sql(causes).to_arrow_table())
