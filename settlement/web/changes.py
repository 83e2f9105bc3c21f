"""Any two versions of a day compared, down to the causes of one line."""

from datetime import date

from fastapi import APIRouter, HTTPException, Response

from settlement.common.builder import run_sql
from settlement.common.database import matching
from settlement.reports.bill_changes import changed_lines
from settlement.reports.charts import waterfall
from settlement.store.events import Run
from settlement.web.breakdown import break_down
from settlement.web.day_frame import day_frame, hour_number, version_asked
from settlement.web.days import Filtered
from settlement.web.rendering import download_csv
from settlement.web.visit import Day, Visit, Visiting

router = APIRouter(prefix="/days/{day}")

_NARROWING = ("participant", "charge_type", "location", "hour", "cause", "reason", "dispute")


@router.get("/changes")
def changes(
    visit: Visiting, day: Day, only: Filtered, version: int | None = None, since: int | None = None
) -> Response:
    versions = _from_to(visit, day, since, version_asked(visit, day, version, only))
    found = chart = None
    if len(versions) > 1:
        found = break_down(
            visit,
            changed_lines(visit.store, visit.history, versions),
            _lines(visit, day),
            by=("cause", "charge_type", "participant"),
            sums=("raised", "lowered", "difference"),
            also=_NARROWING,
            may_lack=only.given,
        )
        chart = waterfall(
            {x["cause"]: x["difference"] for x in found.subtotals.get("cause", ())}, visit.history.terms.currency_symbol
        )
    frame = day_frame(visit, day, versions[-1], only.participant)
    return visit.render("changes.html", found=found, chart=chart, since=versions[0].version, only=only, **frame)


@router.get("/changes.csv")
def changes_as_csv(
    visit: Visiting, day: Day, only: Filtered, version: int | None = None, since: int | None = None
) -> Response:
    versions = _from_to(visit, day, since, version_asked(visit, day, version, only))
    wanted = {name: visit.query[name] for name in _NARROWING if name in visit.query}
    query = f"""
        select participant, cause, charge_type, sum(difference)::decimal(18, 2) as difference
        from ({_lines(visit, day)}) where {matching(wanted)} group by all having sum(difference) <> 0
        order by abs(sum(difference)) desc, 1, 2, 3
    """
    rows = run_sql(query, rows=changed_lines(visit.store, visit.history, versions)).to_arrow_table()
    return download_csv(rows, "changes", day, f"v{versions[0].version}-v{versions[-1].version}", *wanted.values())


def _from_to(visit: Visit, day: date, since: int | None, run: Run) -> list[Run]:
    """By default, from the version before."""
    last = run.version or 1
    first = max(last - 1, 1) if since is None else visit.version(day, since).version or 1
    if first > last:
        raise HTTPException(400, f"Version {first} came after version {last}. Compare from the earlier one.")
    return visit.history.versions(day)[first - 1 : last]


def _lines(visit: Visit, day: date) -> str:
    return f"""
        select *, {hour_number(visit.store.operating_day(day))} as hour, dispute_id as dispute,
            greatest(difference, 0) as raised, least(difference, 0) as lowered
        from rows order by abs(difference) desc, location, hour_end, charge_type, step
    """
