"""What a dispute is worth to its participant."""

from dataclasses import dataclass
from decimal import Decimal

from settlement.database import Connection, connect, literal
from settlement.engine.day import open_day
from settlement.log.events import Dispute, Run
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.tariff.calendar import HOUR, OperatingDay
from settlement.tariff.parameters import Tariff, recorded_tariff

Sums = dict[str, Decimal | None]
_ZERO = Decimal("0.00")


@dataclass(frozen=True)
class Worth:
    """`changes` are to what the participant owes, by charge type. They are None while inputs are missing."""

    changes: dict[str, Decimal] | None
    is_actual: bool
    version: int | None = None

    @property
    def amount(self) -> Decimal | None:
        """What the participant gains."""
        return None if self.changes is None else _ZERO - sum(self.changes.values())


def worth_of(dispute: Dispute, history: History, day: OperatingDay, tariff_now: Tariff) -> Worth:
    decision = history.decisions.get(dispute.dispute_id)
    if decision and decision.outcome == "denied":
        return Worth({}, is_actual=True)
    settled = [run for run in history.runs[day.date] if run.outcome != "blocked"]
    rerun = next((run for run in settled if decision and run.as_of >= decision.number), None)
    version = history.until(rerun.number).latest_version(day.date) if rerun else None
    if dispute.waives_deviation:
        before, after = _without_and_with_waiver(dispute, history, day, rerun or settled[-1])
    else:
        before, after = _before_and_after_correction(dispute, history, day, tariff_now, version)
    return Worth(_changes(before, after), rerun is not None, version.version if version else None)


def _without_and_with_waiver(dispute: Dispute, history: History, day: OperatingDay, run: Run) -> tuple[Sums, Sums]:
    """Both on one run's inputs, so that a correction in the same rerun is not credited to the dispute.

    Where waivers overlap, the one that was granted first has the credit.
    """
    granted = history.waivers(day.date)
    earlier = granted[: granted.index(dispute)] if dispute in granted else granted

    def sums(waivers: list[Dispute]) -> Sums:
        with open_day(history.until(run.as_of), day, recorded_tariff(day.date, run.parameters), waivers) as builder:
            builder.build(["charges"])
            return _sums(builder.connection, "from charges", f"participant = {literal(dispute.participant)}")

    return sums(earlier), sums([*earlier, dispute])


def _before_and_after_correction(
    dispute: Dispute, history: History, day: OperatingDay, tariff_now: Tariff, corrected: Run | None
) -> tuple[Sums, Sums]:
    """The disputed location's lines in the window: as disputed, and as rerun or as a run now would give them."""
    lines = (
        f"participant = {literal(dispute.participant)} and location = {literal(dispute.location)}"
        f" and hour_end > {literal(dispute.start_time)} and hour_end < {literal(dispute.end_time + HOUR)}"
    )
    charges = tables()["charges"]
    with connect() as connection:
        before = _sums(
            connection, charges.select_kept(history, [history.versions(day.date)[dispute.version - 1]]), lines
        )
        if corrected:
            return before, _sums(connection, charges.select_kept(history, [corrected]), lines)
    with open_day(history, day, tariff_now) as builder:
        builder.build(["charges"])
        return before, _sums(builder.connection, "from charges", lines)


def _sums(connection: Connection, charges: str, where: str) -> Sums:
    total = "if(count(amount) = count(*), sum(amount), null)"
    return dict(connection.sql(f"select charge_type, {total} from ({charges}) where {where} group by 1").fetchall())


def _changes(before: Sums, after: Sums) -> dict[str, Decimal] | None:
    changes = {}
    for charge_type in sorted({*before, *after}):
        was, now = before.get(charge_type, _ZERO), after.get(charge_type, _ZERO)
        if was is None or now is None:
            return None
        if was != now:
            changes[charge_type] = now - was
    return changes
