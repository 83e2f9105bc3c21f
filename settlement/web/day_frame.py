"""What the pages of a day share: the version that they show, and their header."""

from collections.abc import Callable
from datetime import date
from typing import Any

from fastapi import HTTPException

from settlement.reports.bill_changes import invoices_carrying
from settlement.reports.html import labels_of
from settlement.reports.lines import LineFilter
from settlement.store.events import Run
from settlement.store.names import owner_of, owners_in, require_asset_owner, require_participant
from settlement.store.rulebooks import charges_in
from settlement.web.rendering import url_maker
from settlement.web.visit import Visit, refusing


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
            return url(f"{path}/line", **only | {"participant": None}) + "#amount"
        return url(f"{path}/lines", **only) + ("#difference" if only.get("changed") else "#amount")

    return link
