"""A day: its report, its lines, and one line's explanation."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Response
from fastapi.responses import RedirectResponse
from markupsafe import Markup

from settlement.common.builder import Builder, run_sql
from settlement.common.database import matching
from settlement.reports.bill_changes import bill_changes
from settlement.reports.charts import Charts
from settlement.reports.explain import Explainer, cited_lines
from settlement.reports.html import Report, open_report, view_rows
from settlement.reports.parties import details_on, name_of
from settlement.rules.calendar import OperatingDay
from settlement.store.rulebooks import rulebook_of
from settlement.web.day_frame import LineFilter, day_frame, select_lines, version_asked
from settlement.web.rendering import download_csv, frame_of, respond, templates, url_maker
from settlement.web.visit import Day, Page, Visiting, limit_of, remembered

router = APIRouter(prefix="/days/{day}")

Filtered = Annotated[LineFilter, Depends()]


@router.get("")
@remembered
def report(visit: Visiting, day: Day, version: int | None = None, participant: str | None = None) -> Response:
    if not visit.history.versions(day) and version is None:
        frame = day_frame(visit, day, None)
        if not frame["status"]:
            raise HTTPException(404, f"The store has nothing for {day}.")
        return visit.render("unpublished.html", **frame)
    run = version_asked(visit, day, version, LineFilter(participant))
    frame = frame_of(visit.request) | visit.context | day_frame(visit, day, run, participant) | {"layout": "day.html"}
    with open_report(visit.store, visit.history, run, matching({"participant": participant})) as builder:
        page = Report(builder, visit.store, visit.history, run, frame, templates())
        if participant is None:
            return respond(visit.request, page.of_market([]).decode())
        if not page.amounts and not builder.query("from totals_by_participant").fetchall():
            raise HTTPException(404, f"Version {run.version} of {day} has nothing of {participant}'s.")
        change = bill_changes(visit.store, visit.history, run).get(participant)
        return respond(
            visit.request, page.of_participant(name_of(details_on(visit.history, day), participant), change).decode()
        )


@router.get("/lines")
@remembered
def lines(visit: Visiting, day: Day, only: Filtered, version: int | None = None) -> Response:
    run, operating_day, chart = version_asked(visit, day, version, only), visit.store.operating_day(day), None
    chosen = select_lines(visit.history, run, operating_day, only)
    with Builder({"lines": chosen}, timezone=operating_day.zone.key) as builder:
        sums = ", ".join(f"coalesce(sum({name}), 0) as {name}" for name in ("amount", "earlier_amount", "difference"))
        [total] = builder.query(f"select count(*) as count, count(note) as notes, {sums} from lines").rows()
        rows = builder.query(f"from lines {limit_of(visit.page)}").rows()
    if only.location and not only.charge_type:
        with open_report(visit.store, visit.history, run, matching({"location": only.location})) as builder:
            chart = _chart(builder, operating_day)
    frame = day_frame(visit, day, run, only.participant)
    return visit.render(
        "lines.html", page=Page(rows, visit.page, total["count"]), total=total, only=only, chart=chart, **frame
    )


@router.get("/lines.csv")
def lines_as_csv(visit: Visiting, day: Day, only: Filtered, version: int | None = None) -> Response:
    run = version_asked(visit, day, version, only)
    rows = run_sql(select_lines(visit.history, run, visit.store.operating_day(day), only)).to_arrow_table()
    return download_csv(rows, "lines", day, f"v{run.version}", *only.given.values())


@router.get("/line")
@remembered
def line(
    visit: Visiting,
    day: Day,
    location: str,
    hour: int,
    charge_type: str,
    version: int | None = None,
    participant: str | None = None,
) -> Response:
    only = LineFilter(location=location, charge_type=charge_type, hour=hour)
    run, operating_day = version_asked(visit, day, version, only), visit.store.operating_day(day)
    found, chart = [], None
    whose = matching({"location": location, "participant": participant if operating_day.is_month else None})
    with open_report(visit.store, visit.history, run, whose) as builder:
        if len(holders := builder.query("from registered_locations").fetchall()) > 1:
            return RedirectResponse(url_maker(visit.request)(f"/days/{day}/lines", **only.given, version=version), 303)
        if holders:  # Or else only the version before had it.
            drawing = builder.start(_chart, builder, operating_day, hour)
            found = Explainer(builder, visit.history, run, operating_day).explain([hour], charge_type)
            chart = drawing.result()
    inputs = [
        (cited, [source.name for source in visit.history.sources_of(cited.event)].index(cited.file) + 1)
        for each in found
        for cited in cited_lines(each.inputs)
    ]
    explained, notes = next(iter(found), None), run_sql(select_lines(visit.history, run, operating_day, only)).rows()
    charge = rulebook_of(visit.history, run).charges.get(charge_type)
    shown = {
        "only": only,
        "chart": chart,
        "inputs": inputs,
        "note": notes and notes[0]["note"],
        "is_daily": charge and charge.balances == "day",
    }
    return visit.render("line.html", line=explained, **shown, **day_frame(visit, day, run))


def _chart(builder: Builder, day: OperatingDay, hour: int | None = None) -> Markup | None:
    trace = view_rows(builder, "from output_against_band order by interval_end", day)
    if not trace:
        return None
    return Charts(day).output(trace, builder.query("from resource_windows order by start_time").rows(), hour)
