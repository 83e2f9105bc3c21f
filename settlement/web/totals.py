"""Totals and trends over a range of days."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from settlement.api.arguments import as_date, require_in_order
from settlement.billing.locations import owners_in, require_participant
from settlement.reports.charts import MAX_SERIES, trend
from settlement.reports.html import labels_of
from settlement.reports.ranges import MAX_LARGEST, TABLES, Range
from settlement.web.rendering import download_csv
from settlement.web.visit import Visit, Visiting, refusing

router = APIRouter()

_DAYS_AT_FIRST = 31


@dataclass
class Asked:
    """A form sends a field that was left blank as an empty text."""

    first: Annotated[str, Query(alias="from")] = ""
    last: Annotated[str, Query(alias="to")] = ""
    participant: str = ""
    charge_type: str = ""
    location: str = ""

    @property
    def only(self) -> dict[str, str]:
        return {name: value for name in ("participant", "charge_type", "location") if (value := getattr(self, name))}

    def days(self, visit: Visit) -> tuple[date, date]:
        """By default, the last 31 days that are published."""
        published = [day for day in visit.history.runs if visit.history.latest_version(day)]
        with refusing(400):
            first = as_date(self.first) if self.first else None
            last = as_date(self.last) if self.last else max([*published, first or date.min])
            first = first or next(iter([day for day in published if day <= last][-_DAYS_AT_FIRST:]), last)
            require_in_order(first, last)
        return first, last


@router.get("/totals")
def totals(visit: Visiting, asked: Annotated[Asked, Depends()]) -> Response:
    first, last = asked.days(visit)
    with Range(visit.history, first, last, asked.only) as found:
        tables = {
            name: found.table(name, MAX_LARGEST if name in ("deviations", "credits") else None).to_pylist()
            for name in TABLES
        }
    _require_known(visit, asked, found, is_empty=not tables["by_day"])
    days, labels, charts = list(found.versions), labels_of(found.charges), {}
    if tables["by_day"]:
        for by in ("participant", "charge_type"):
            series = _largest_series(tables[f"by_day_and_{by}"], by)
            named = {labels[name] if by == "charge_type" else name: values for name, values in series.items()}
            charts[by] = trend(
                days, named, visit.history.terms.currency_symbol, f"Net amount each day, by {by.replace('_', ' ')}"
            )
        rates = {row["operating_day"]: row["uplift_rate"] for row in tables["uplift"]}
        charts["uplift"] = trend(days, {"Uplift per MWh": rates}, "$/MWh", "Uplift per MWh each day")
    statuses = [status for status in visit.overview.days if first <= status.operating_day <= last]
    return visit.render(
        "totals.html",
        first=first if first > date.min else "",
        last=last if last > date.min else "",
        only=asked.only,
        versions=found.versions,
        doubtful=[status for status in statuses if status.standing != "published"],
        labels=labels,
        charts=charts,
        max_series=MAX_SERIES,
        **tables,
    )


@router.get("/totals/{table}.csv")
def totals_as_csv(visit: Visiting, table: str, asked: Annotated[Asked, Depends()]) -> Response:
    if table not in TABLES:
        raise HTTPException(404, f"The tables are {', '.join(TABLES)}.")
    first, last = asked.days(visit)
    with Range(visit.history, first, last, asked.only) as found:
        rows = found.table(table)
    _require_known(visit, asked, found, is_empty=not rows.num_rows)
    return download_csv(rows, f"{table}_{first}_{last}.csv")


def _require_known(visit: Visit, asked: Asked, found: Range, *, is_empty: bool) -> None:
    """A mistyped name must not look like a total of nothing."""
    if not (is_empty and found.versions):
        return
    runs = found.versions.values()
    if asked.participant:
        with refusing(404):
            require_participant(visit.history, runs, asked.participant)
    if asked.charge_type and asked.charge_type not in found.charges:
        raise HTTPException(404, f"The charge types of these days are {', '.join(found.charges)}.")
    if asked.location and asked.location not in owners_in(visit.history, *runs):
        raise HTTPException(404, f"These days have no location {asked.location!r}.")


def _largest_series(rows: list[dict[str, Any]], by: str) -> dict[str, dict[date, Any]]:
    series: dict[str, dict[date, Any]] = defaultdict(dict)
    for row in rows:
        series[row[by]][row["operating_day"]] = row["total"]
    return dict(sorted(series.items(), key=lambda each: -sum(map(abs, each[1].values())))[:MAX_SERIES])
