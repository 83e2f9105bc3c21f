"""Suspect values: all that are open, and a day's drawn against their reference values."""

from collections import defaultdict
from typing import Any

from fastapi import APIRouter, HTTPException, Response
from markupsafe import Markup

from settlement.reports.charts import Charts
from settlement.runs.findings import SUSPECT_VALUE
from settlement.runs.suspects import reference_values, suspects_of
from settlement.web.day_frame import day_frame
from settlement.web.visit import Day, Visit, Visiting, page_of

router = APIRouter()


@router.get("/suspect")
def every(visit: Visiting) -> Response:
    days = [each.operating_day for each in visit.days if SUSPECT_VALUE in (*each.blocked_by, *each.warnings)]
    found = suspects_of(visit.store, visit.history, (visit.history.runs[day][-1] for day in days))
    return visit.render("suspects.html", page=page_of([x for x in found if x["state"] != "confirmed"], visit.page))


@router.get("/days/{day}/suspect")
def of_day(visit: Visiting, day: Day) -> Response:
    if day not in visit.history.runs:
        raise HTTPException(404, f"{day} has not been run, so it has no findings yet.")
    run = visit.history.runs[day][-1]
    page = page_of(suspects_of(visit.store, visit.history, [run]), visit.page)
    series: dict[str, dict[str, dict[int, Any]]] = defaultdict(lambda: defaultdict(dict))
    if subjects := sorted({each["subject"] for each in page.items}):
        for row in reference_values(visit.store, visit.history.until(run.as_of), day, subjects).to_pylist():
            series[row["subject"]][row["witness"]][row["hour"]] = row["value"]
    charts = [_chart(visit, each, series[each["subject"]]) for each in page.items]
    frame = day_frame(visit, day, visit.history.latest_version(day))
    return visit.render("suspect.html", page=page, charts=charts, **frame)


def _chart(visit: Visit, finding: dict[str, Any], series: dict[str, dict[int, Any]]) -> Markup | None:
    """A load may share its name with its node, and a price is no reference for energy."""
    if (feed := finding["feed"]) not in series:
        return None

    def unit_of(witness: str) -> str:
        declared = visit.history.feeds.get(witness.split()[witness.startswith("usual ")])
        return (
            f"{visit.history.terms.currency_symbol}/MWh"
            if declared and "price" in str(declared.validated_as)
            else "MWh"
        )

    alike = {name: values for name, values in series.items() if unit_of(name) == unit_of(feed)}
    charts = Charts(visit.store.operating_day(finding["operating_day"]))
    return charts.witnesses(unit_of(feed), {feed: series[feed]} | alike, finding["hours_affected"] or ())
