"""A day: its report, its lines, one line's explanation, and its changes by cause."""

from collections.abc import Callable
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import HTMLResponse
from markupsafe import Markup

from settlement.billing.changes import bill_changes
from settlement.billing.locations import owner_of, owners_in, require_participant
from settlement.database import connect, fetch_rows, matching
from settlement.engine.models import Builder
from settlement.engine.recorded import charges_in
from settlement.log.events import Run
from settlement.market.calendar import OperatingDay
from settlement.reports.charts import Charts
from settlement.reports.diff import split_by_cause
from settlement.reports.explain import Explainer
from settlement.reports.explanation import cited_lines
from settlement.reports.html import Report, labels_of, open_report, view_rows
from settlement.reports.lines import LineFilter, select_lines
from settlement.runs.attention import need_of
from settlement.web.rendering import download_csv, templates, url_maker
from settlement.web.visit import PAGE_SIZE, Day, Page, PageNumber, Visit, Visiting, page_of, refusing

router = APIRouter(prefix="/days/{day}")

Filtered = Annotated[LineFilter, Depends()]


@router.get("")
def report(visit: Visiting, day: Day, version: int | None = None, participant: str | None = None) -> Response:
    if not visit.history.versions(day) and version is None:
        frame = _frame(visit, day, None)
        if not frame["status"]:
            raise HTTPException(404, f"The store has nothing for {day}.")
        return visit.render("unpublished.html", **frame)
    run = _version(visit, day, version, LineFilter(participant))
    frame = visit.context | _frame(visit, day, run, participant) | {"layout": "day.html"}
    with open_report(visit.store, visit.history, run, matching({"participant": participant})) as builder:
        page = Report(builder, visit.store, visit.history, run, frame, templates())
        if participant is None:
            return HTMLResponse(page.of_market([]))
        change = bill_changes(visit.store, visit.history, run).get(participant)
        return HTMLResponse(page.of_participant(visit.store.settings.name_of(participant), change))


@router.get("/lines")
def lines(visit: Visiting, day: Day, only: Filtered, version: int | None = None, page: PageNumber = 1) -> Response:
    run, operating_day, chart = _version(visit, day, version, only), visit.store.operating_day(day), None
    with connect() as connection:
        connection.execute(f"create table lines as {select_lines(visit.history, run, operating_day, only)}")
        sums = ", ".join(f"coalesce(sum({name}), 0) as {name}" for name in ("amount", "earlier_amount", "difference"))
        [total] = fetch_rows(connection.sql(f"select count(*) as count, {sums} from lines"), operating_day.zone)
        rows = fetch_rows(connection.table("lines").limit(PAGE_SIZE, (page - 1) * PAGE_SIZE), operating_day.zone)
    if only.location:
        with open_report(visit.store, visit.history, run, matching({"location": only.location})) as builder:
            chart = _chart(builder, operating_day)
    frame = _frame(visit, day, run, only.participant)
    return visit.render(
        "lines.html", page=Page(rows, page, total["count"]), total=total, only=only, chart=chart, **frame
    )


@router.get("/lines.csv")
def lines_as_csv(visit: Visiting, day: Day, only: Filtered, version: int | None = None) -> Response:
    run = _version(visit, day, version, only)
    with connect() as connection:
        rows = connection.sql(select_lines(visit.history, run, visit.store.operating_day(day), only)).to_arrow_table()
    return download_csv(rows, f"lines_{day}_v{run.version}.csv")


@router.get("/line")
def line(visit: Visiting, day: Day, location: str, hour: int, charge_type: str, version: int | None = None) -> Response:
    only = LineFilter(location=location, charge_type=charge_type, hour=hour)
    run, operating_day = _version(visit, day, version, only), visit.store.operating_day(day)
    found, chart = [], None
    with open_report(visit.store, visit.history, run, matching({"location": location})) as builder:
        if builder.query("from registered_locations").fetchall():  # Or else only the version before had it.
            drawing = builder.start(_chart, builder, operating_day, hour)
            found = Explainer(builder, visit.history, run, operating_day).explain([hour], charge_type)
            chart = drawing.result()
    inputs = [
        (cited, [source.name for source in visit.history.sources_of(cited.event)].index(cited.file) + 1)
        for each in found
        for cited in cited_lines(each.inputs)
    ]
    explained = next(iter(found), None)
    return visit.render("line.html", line=explained, only=only, chart=chart, inputs=inputs, **_frame(visit, day, run))


@router.get("/changes")
def changes(
    visit: Visiting, day: Day, version: int | None = None, participant: str | None = None, page: PageNumber = 1
) -> Response:
    run = _version(visit, day, version, LineFilter(participant))
    rows, grouped = _by_cause(visit, run, participant)
    causes: dict[str, dict[str, Any]] = {}
    for row in (rows := rows.to_pylist()):
        sums = causes.setdefault(row["cause"], {"raised": 0, "lowered": 0, "participants": set()})
        sums["raised" if row["difference"] > 0 else "lowered"] += row["difference"]
        sums["participants"].add(row["participant"])
    frame = _frame(visit, day, run, participant)
    return visit.render("changes.html", page=page_of(rows, page), causes=causes, grouped=grouped, **frame)


@router.get("/changes.csv")
def changes_as_csv(visit: Visiting, day: Day, version: int | None = None, participant: str | None = None) -> Response:
    run = _version(visit, day, version, LineFilter(participant))
    return download_csv(_by_cause(visit, run, participant)[0], f"changes_{day}_v{run.version}.csv")


def _by_cause(visit: Visit, run: Run, participant: str | None) -> tuple[Any, int]:
    earlier = visit.history.version_before(run) or run
    return split_by_cause(visit.store, visit.history, earlier, run, matching({"participant": participant}))


def _version(visit: Visit, day: date, version: int | None, only: LineFilter) -> Run:
    """Whatever the filter names must be in that version, or in the one before."""
    history, run = visit.history, visit.version(day, version)
    earlier, hours = history.version_before(run) or run, len(visit.store.operating_day(day).hour_ends)
    if only.hour is not None and not 1 <= only.hour <= hours:
        raise HTTPException(400, f"{day} has the {history.terms.line_name}s 1 to {hours}.")
    if only.charge_type not in (None, *(known := charges_in(history, (earlier, run)))):
        raise HTTPException(404, f"The charge types of {day} are {', '.join(known)}.")
    with refusing(404):
        if only.participant is not None:
            require_participant(history, {earlier.number: earlier, run.number: run}.values(), only.participant)
        if only.location is not None and only.location not in owners_in(history, earlier):
            owner_of(history, run, only.location)
    return run


def _frame(visit: Visit, day: date, run: Run | None, participant: str | None = None) -> dict[str, Any]:
    """What every page of a day shows around its own content."""
    history, url = visit.history, url_maker(visit.request)
    status = next((each for each in visit.overview.days if each.operating_day == day), None)
    versions = history.versions(day)
    return {
        "url": url,
        "day": visit.store.operating_day(day),
        "run": run,
        "participant": participant,
        "status": status,
        "need": status and need_of(visit.store, history, status),
        "runs": history.runs.get(day, []),
        "versions": versions,
        "batch": run and history.batch_of(run),
        "disputes": [each for each in history.disputes.values() if each.operating_day == day],
        "labels": labels_of(charges_in(history, versions)),
        "link": run and _link_maker(url, run, participant),
    }


def _link_maker(url: Callable[..., str], run: Run, participant: str | None) -> Callable[..., str]:
    def link(**only: object) -> str:
        """To the explanation of one line, or else to the list of the lines."""
        only = {"version": run.version, "participant": participant, **only}
        if all(only.get(name) for name in ("location", "hour", "charge_type")):
            return url(f"/days/{run.operating_day}/line", **{**only, "participant": None})
        return url(f"/days/{run.operating_day}/lines", **only)

    return link


def _chart(builder: Builder, day: OperatingDay, hour: int | None = None) -> Markup | None:
    trace = view_rows(builder, "from output_against_band order by interval_end", day)
    if not trace:
        return None
    return Charts(day).output(
        trace, fetch_rows(builder.query("from resource_windows order by start_time"), day.zone), hour
    )
