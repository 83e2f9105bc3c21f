"""What a dispute is worth to its participant."""

from dataclasses import dataclass
from decimal import Decimal

from settlement.database import Connection, connect, literal
from settlement.engine.day import open_day
from settlement.log.events import Dispute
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
    if not dispute.waives_deviation:
        return _worth_of_correction(dispute, history, day, tariff_now, was_rerun=rerun is not None)
    granted = history.waivers(day.date)
    # Where waivers overlap, the one that was granted first has the credit.
    earlier = granted[: granted.index(dispute)] if dispute in granted else granted
    read, tariff = history, tariff_now
    if rerun:
        read, tariff = history.until(rerun.as_of), recorded_tariff(day.date, rerun.parameters)

    # Both on the same inputs, so that a correction in the same rerun is not credited to the waiver.
    lines = f"participant = {literal(dispute.participant)}"
    without, waived = (_computed(read, day, tariff, lines, each) for each in (earlier, [*earlier, dispute]))
    version = history.until(rerun.number).latest_version(day.date) if rerun else None
    return Worth(_changes(without, waived), rerun is not None, version.version if version else None)


def _worth_of_correction(
    dispute: Dispute, history: History, day: OperatingDay, tariff: Tariff, *, was_rerun: bool
) -> Worth:
    """The location's lines in the window, as a run now would give them, against those that were disputed."""
    lines = (
        f"participant = {literal(dispute.participant)} and location = {literal(dispute.location)}"
        f" and hour_end > {literal(dispute.start_time)} and hour_end < {literal(dispute.end_time + HOUR)}"
    )
    versions = history.versions(day.date)
    with connect() as connection:
        disputed, latest = (
            _sums(connection, tables()["charges"].select_kept(history, [run]), lines)
            for run in (versions[dispute.version - 1], versions[-1])
        )
    now = _computed(history, day, tariff, lines)
    is_actual = dispute.dispute_id in history.decisions and now == latest and (was_rerun or latest != disputed)
    return Worth(_changes(disputed, now), is_actual, len(versions) if is_actual else None)


def _computed(
    history: History, day: OperatingDay, tariff: Tariff, lines: str, waivers: list[Dispute] | None = None
) -> Sums:
    with open_day(history, day, tariff, waivers) as builder:
        builder.build(["charges"])
        return _sums(builder.connection, "from charges", lines)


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
