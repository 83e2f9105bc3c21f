"""What the pages of a day share: the version that they show, the filter on its lines, and their header."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Literal

from fastapi import HTTPException

from settlement.common.database import literal, matching
from settlement.common.periods import Month
from settlement.reports.bill_changes import invoices_carrying
from settlement.reports.html import labels_of
from settlement.rules.calendar import OperatingDay
from settlement.runs.version import select_line_changes
from settlement.store.arguments import owner_of, owners_in, require_asset_owner, require_participant
from settlement.store.events import Review, Run
from settlement.store.history import History
from settlement.store.rulebooks import charges_in, rulebook_of
from settlement.store.stored import select_kept
from settlement.web.rendering import url_maker
from settlement.web.visit import Visit, refusing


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
    if day.is_month:
        return "1"
    return f"((epoch_ms(hour_end) // 1000 - {int(day.start.timestamp())}) // {day.line.seconds})::integer"


def _of_types(names: Iterable[str]) -> str:
    return f" and charge_type in ({', '.join(map(literal, (None, *names)))})"


def version_asked(visit: Visit, day: date, version: int | None, only: LineFilter) -> Run:
    """Whatever the filter names must be in some version of the day."""
    history, run = visit.history, visit.version(day, version)
    versions, hours = history.versions(day), len(visit.store.operating_day(day).hour_ends)
    if only.hour is not None and not 1 <= only.hour <= hours:
        raise HTTPException(400, f"{day} has the {history.terms.line_name}s 1 to {hours}.")
    if only.charge_type not in (None, *(known := charges_in(history, versions))):
        raise HTTPException(404, f"The charge types of {day} are {', '.join(known)}.")
    if only.pool not in (None, *(pools := sorted({each.pool for each in known.values()}))):
        raise HTTPException(404, f"The pools of {day} are {', '.join(pools)}.")
    with refusing(404):
        if only.participant is not None:
            require_participant(history, versions, only.participant)
        if only.asset_owner is not None:
            require_asset_owner(history, versions, only.asset_owner)
        if only.location is not None and all(only.location not in owners_in(history, each) for each in versions):
            owner_of(history, run, only.location)
    return run


def day_frame(visit: Visit, day: date, run: Run | None, participant: str | None = None) -> dict[str, Any]:
    history, url = visit.history, url_maker(visit.request)
    versions = history.versions(day)
    return {
        "day": visit.store.operating_day(day),
        "run": run,
        "participant": participant,
        "status": next((each for each in visit.days if each.operating_day == day), None),
        "needs": [each for each in visit.needs(["day"]) if each.day == day],
        "reviews": [each for each in history.of_kind(Review) if each.operating_day == day],
        "runs": history.runs.get(day, []),
        "versions": versions,
        "batch": run and history.batch_of(run),
        "invoice": invoices_carrying(history, [run]).get(participant) if run and participant else None,
        "disputes": [each for each in history.disputes.values() if each.operating_day == day],
        "labels": labels_of(charges_in(history, versions)),
        "link": run and _link_maker(url, run, participant),
    }


def _link_maker(url: Callable[..., str], run: Run, participant: str | None) -> Callable[..., str]:
    def link(**only: object) -> str:
        """To the page that adds up to an amount, and there to that sum."""
        only, path = {"version": run.version, "participant": participant, **only}, f"/days/{run.operating_day}"
        is_one_line = all(only.get(name) for name in ("location", "hour", "charge_type"))
        if only.get("since") or (is_one_line and only.get("changed")):
            return url(f"{path}/changes", **only | {"changed": None}) + "#difference"
        if is_one_line:
            return (
                url(f"{path}/line", **only | ({} if isinstance(run.operating_day, Month) else {"participant": None}))
                + "#amount"
            )
        return url(f"{path}/lines", **only) + ("#difference" if only.get("changed") else "#amount")

    return link
