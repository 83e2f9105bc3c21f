"""Some of a version's lines, each beside the one of the version before."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Literal

from settlement.common.database import literal, matching
from settlement.rules.calendar import OperatingDay
from settlement.runs.line_changes import select_line_changes
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.stored import select_kept


@dataclass(frozen=True)
class LineFilter:
    """`side` keeps only charges or only credits, and `changed` only the lines that differ from the version before.

    `pool` keeps the charge types that fill that pool, and `deviation` those that are paid for deviating.
    """

    participant: str | None = None
    asset_owner: str | None = None
    location: str | None = None
    charge_type: str | None = None
    hour: int | None = None
    side: Literal["charged", "credited"] | None = None
    changed: bool | None = None
    pool: str | None = None
    deviation: bool | None = None

    @property
    def given(self) -> dict[str, object]:
        return {name: value for name, value in asdict(self).items() if value is not None}


def select_lines(history: History, run: Run, day: OperatingDay, only: LineFilter) -> str:
    """One location's lines are in the order of its hours. Any others have the largest first."""
    names = matching({name: getattr(only, name) for name in ("participant", "asset_owner", "location", "charge_type")})
    charges = rulebook_of(history, run).charges
    if only.pool:
        names += _of_types(name for name, each in charges.items() if each.pool == only.pool != each.pays_for)
    if only.deviation:
        names += _of_types(name for name, each in charges.items() if each.is_for_deviation)
    earlier, later = (
        f"select * from ({select_kept(history, 'charges', [each])}) where {names}"
        for each in (history.version_before(run), run)
    )
    side = {"charged": "amount > 0", "credited": "amount < 0", None: "true"}[only.side]
    largest = "" if only.location else f"abs({'difference' if only.changed else 'amount'}) desc,"
    return f"""
        select participant, location, {hour_number(day)} as hour,
            charge_type, quantity_mwh, price, amount, earlier_amount, difference, note
        from ({select_line_changes(earlier, later)})
        where {matching({"hour": only.hour})} and {side} and {"difference <> 0" if only.changed else "true"}
        order by {largest} location, hour, charge_type, participant
    """


def hour_number(day: OperatingDay) -> str:
    """SQL for the number of the period that `hour_end` ends."""
    return f"((epoch_ms(hour_end) // 1000 - {int(day.start.timestamp())}) // {day.line.seconds})::integer"


def _of_types(names: Iterable[str]) -> str:
    return f" and charge_type in ({', '.join(map(literal, (None, *names)))})"
