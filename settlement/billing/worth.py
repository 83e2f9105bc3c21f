"""What a dispute is worth to its participant."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from settlement.database import Connection, connect, literal
from settlement.engine.day import open_day
from settlement.engine.recorded import rulebook_of, tariff_of
from settlement.engine.rulebook import Rulebook
from settlement.log.events import Dispute, Run
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.tariff.calendar import HOUR, OperatingDay
from settlement.tariff.parameters import Tariff

Rules = tuple[Rulebook, Tariff]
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


def worth_of(dispute: Dispute, history: History, day: OperatingDay, rules_now: Callable[[], Rules]) -> Worth:
    """An estimate is by today's rules. An actual worth is by those of the run that gave it, so it never changes."""
    decision = history.decisions.get(dispute.dispute_id)
    if decision and decision.outcome == "denied":
        return Worth({}, is_actual=True)
    settled = [run for run in history.runs[day.date] if run.outcome != "blocked"]
    rerun = next((run for run in settled if decision and run.as_of >= decision.number), None)
    if not dispute.waives_deviation:
        return _worth_of_correction(dispute, history, day, rules_now, was_rerun=rerun is not None)
    granted = history.waivers(day.date)
    # Where waivers overlap, the one that was granted first has the credit.
    earlier = granted[: granted.index(dispute)] if dispute in granted else granted
    read, rules = (history.until(rerun.as_of), _rules_of(history, rerun)) if rerun else (history, rules_now())

    # Both on the same inputs, so that a correction in the same rerun is not credited to the waiver.
    lines = f"participant = {literal(dispute.participant)}"
    without, waived = (_computed(read, day, rules, lines, each) for each in (earlier, [*earlier, dispute]))
    version = history.until(rerun.number).latest_version(day.date) if rerun else None
    return Worth(_changes(without, waived), rerun is not None, version.version if version else None)


def _worth_of_correction(
    dispute: Dispute, history: History, day: OperatingDay, rules_now: Callable[[], Rules], *, was_rerun: bool
) -> Worth:
    """The location's lines in the window, as a run now would give them, against those that were disputed."""
    lines = (
        f"participant = {literal(dispute.participant)} and location = {literal(dispute.location)}"
        f" and hour_end > {literal(dispute.start_time)} and hour_end < {literal(dispute.end_time + HOUR)}"
    )
    versions = history.versions(day.date)
    with connect() as connection:
        disputed, latest = (
            _sums(connection, select_kept(history, "charges", [run]), lines)
            for run in (versions[dispute.version - 1], versions[-1])
        )
    has_been_run = dispute.dispute_id in history.decisions and (was_rerun or latest != disputed)
    # Whether any input is still to be run is judged by the latest version's own rules.
    if has_been_run and _computed(history, day, _rules_of(history, versions[-1]), lines) == latest:
        return Worth(_changes(disputed, latest), is_actual=True, version=len(versions))
    return Worth(_changes(disputed, _computed(history, day, rules_now(), lines)), is_actual=False)


def _rules_of(history: History, run: Run) -> Rules:
    return rulebook_of(history, run), tariff_of(history, run)


def _computed(
    history: History, day: OperatingDay, rules: Rules, lines: str, waivers: list[Dispute] | None = None
) -> Sums:
    with open_day(history, day, *rules, waivers) as builder:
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
