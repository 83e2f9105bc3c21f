"""Sets suspect meter values aside, and supplies a late load's, by ingesting estimates.

They are rows like any others, marked as estimated. So a later row replaces them, and their ingest can be retracted.
"""

from dataclasses import dataclass
from datetime import date
from itertools import groupby

from settlement.common.commands import Asked, Listing, Results, command, shows
from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.intake.made_rows import ingest_rows
from settlement.rules.feeds import ESTIMATED
from settlement.runs.reviews import rerun_of
from settlement.runs.steps import Request, Settling
from settlement.store.arguments import Day, as_date, for_the_record
from settlement.store.events import Ingest
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing


@dataclass(frozen=True)
class Estimate:
    """`rows` of a location's meter, and what they were worked out from."""

    event: int
    location: str
    feed: str
    rows: int
    basis: str


@command(
    "estimate",
    '2013-06-12 CITY_LOAD --reason "The meter agent is reading it again"',
    location=("LOCATION", "Default: all that block the day."),
)
def estimate(day: Day, location: str | None = None, *, reason: str, store: StorePath = None) -> list[Estimate]:
    """Estimates a suspect meter or a late load's, from its telemetry or like days, until actual values come."""
    with changing(store) as opened:
        made = estimate_meters(opened, as_date(day), location, for_the_record(reason, "--reason"))
    if not made:
        raise UsageError(
            f"Nothing{f' of {location!r}' if location else ''} can be estimated on {as_date(day)}. That takes a meter "
            "that is suspect or a load's that is missing, and good telemetry or an earlier day to estimate it from."
        )
    return made


@shows(estimate)
def _show_estimates(made: list[Estimate], asked: Asked) -> Results:
    yield Listing.of(made, "event location feed rows basis")
    yield "Statements will mark these hours as estimated."
    yield str(rerun_of(Store.open(asked.store).history(), as_date(asked.day)))


def estimate_meters(store: Store, day: date, location: str | None, reason: str) -> list[Estimate]:
    """Those of one location, or else all that block the day."""
    wanted = f"subject = {literal(location)}" if location else "is_blocking"
    with Settling(store, Request(day)) as settling:
        query = f"select feed, subject, basis, period_end, estimate from meter_estimates where {wanted} order by all"
        rows = settling.builder.query(query).fetchall()
    if not rows:
        return []

    files: dict[str, list[dict[str, object]]] = {}
    for name, subject, basis, end, value in rows:
        feed, note = store.rules.feeds[name], f"from {basis} at event {settling.basis.as_of}"
        row = {"location": subject, str(feed.period_column): end.isoformat(), str(feed.value_column): value}
        files.setdefault(f"{name}_estimated_{day}.csv", []).append(row | {ESTIMATED: "true", "note": note})
    result = ingest_rows(
        store,
        files,
        lambda now: not any(isinstance(each, Ingest) for each in now.after(settling.basis.as_of)),
        reason=reason,
    )
    if not result or not (event := result.event):
        raise UsageError("Files were ingested meanwhile, which an estimate might replace. Repeat the command.")
    return [
        Estimate(event, subject, name, len([*own]), basis)
        for (name, subject, basis), own in groupby(rows, lambda row: row[:3])
    ]
