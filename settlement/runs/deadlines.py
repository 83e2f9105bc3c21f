"""A dispute's deadlines. Old days are settled here too, so these only warn."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from settlement.rules.calendar import DAY
from settlement.rules.terms import Terms
from settlement.store.events import Dispute
from settlement.store.history import History
from settlement.store.settings import Settings


@dataclass(frozen=True)
class Deadlines:
    """The last days on which to file a dispute, and to resettle its day. It must be over `least_amount`, if any."""

    file_by: date
    resettle_by: date
    least_amount: Decimal | None


def deadlines_of(settings: Settings, history: History, dispute: Dispute) -> Deadlines:
    day = dispute.operating_day
    disputed = history.versions(day)[dispute.version - 1]
    reached = history.until(disputed.number).stage_reached(day, list(settings.stages))
    return deadlines_for(settings, day, reached, disputed.recorded_at)


def deadlines_for(settings: Settings, day: date, stage_reached: int, issued: datetime) -> Deadlines:
    """Those for a statement of the day. `stage_reached` is a position among the stages."""
    limits, stages = settings.disputes, list(settings.stages)
    if stage_reached < (stages.index(limits.final_stage) if limits.final_stage in stages else len(stages)):
        return Deadlines(day + limits.days_to_file * DAY, resettle_by(settings, day), None)
    file_by = issued.astimezone(settings.zone).date() + limits.days_to_file_after_final * DAY
    return Deadlines(file_by, resettle_by(settings, day), limits.least_amount_after_final)


def resettle_by(settings: Settings, day: date) -> date:
    return day + settings.disputes.days_to_resettle * DAY


def missed(
    deadlines: Deadlines, filed_on: date, amount: Decimal | None, pending_on: date | None, terms: Terms
) -> Iterator[str]:
    """`pending_on` is today's date while the dispute may still need a resettlement."""
    if filed_on > deadlines.file_by:
        yield f"filed after its deadline of {deadlines.file_by}"
    if deadlines.least_amount is not None and amount is not None and abs(amount) <= deadlines.least_amount:
        yield f"not over the {terms.money(deadlines.least_amount)} that a dispute of a final statement needs"
    if pending_on and pending_on > deadlines.resettle_by:
        yield f"past the last day for a resettlement, {deadlines.resettle_by}"
