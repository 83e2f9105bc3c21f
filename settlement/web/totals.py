"""Totals and trends over a range of days."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import pyarrow as pa
from fastapi import APIRouter, HTTPException, Response

from settlement.common.builder import Builder
from settlement.common.database import matching, select_rows
from settlement.common.periods import Month
from settlement.common.words import did_you_mean
from settlement.reports.charts import MAX_SERIES, trend
from settlement.reports.html import labels_of
from settlement.rules.files import BUILT_IN
from settlement.store.arguments import owners_in, require_asset_owner, require_in_order
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import charges_in
from settlement.store.stored import select_kept
from settlement.warehouse.build import arithmetic
from settlement.web.breakdown import name_behind
from settlement.web.rendering import download_csv
from settlement.web.visit import Visit, Visiting, refusing, remembered

_MAX_SHOWN = 12
router = APIRouter()

_DAYS_AT_FIRST = 31
_NARROWING = ("participant", "asset_owner", "location", "charge_type")


def _grouped_by(*names: str) -> str:
    others = (f"{name} is {'not ' * (name in names)}null" for name in ("operating_day", "participant", "charge_type"))
    listed = ", ".join(names)
    return f"select {listed}, charged, credited, total from range_totals where {' and '.join(others)} order by {listed}"


def _largest(name: str, most: int | None = None) -> str:
    """Each charge type's largest is taken first, or else energy would fill any short list."""
    order = "abs(total) desc, operating_day, location, charge_type"
    rows = f"from range_largest where list = '{name}' order by place, {order} limit {most or 'all'}"
    return f"select * exclude (list, place) from ({rows}) order by {order}"


TABLES = {
    "by_day": _grouped_by("operating_day"),
    "by_participant": _grouped_by("participant"),
    "by_charge_type": _grouped_by("charge_type"),
    "by_day_and_participant": _grouped_by("operating_day", "participant"),
    "by_day_and_charge_type": _grouped_by("operating_day", "charge_type"),
    "deviations": _largest("deviations"),
    "credits": _largest("credits"),
    "uplift": "from range_uplift order by operating_day",
}


LARGEST = {name: _largest(name, _MAX_SHOWN) for name in ("deviations", "credits")}


def open_range(history: History, runs: Collection[Run], only: Mapping[str, str]) -> Builder:
    """A database for TABLES. `only` has the values that a line's columns must have; the uplift is always whole."""
    deviations = [[name] for name, charge in charges_in(history, runs).items() if charge.is_for_deviation]
    models = BUILT_IN.models_in("ranges") | {
        "charges": f"select * from ({select_kept(history, 'charges', runs)}) where {matching(only)}",
        "allocation_totals": select_kept(history, "allocation_totals", runs),
        "deviation_types": select_rows({"charge_type": "VARCHAR"}, deviations),
    }
    return Builder(models, arithmetic(), views=("charges", "allocation_totals"))


def _days(visit: Visit) -> tuple[date, date]:
    """By default, the last 31 days that are published."""
    published = visit.history.published_days
    first = visit.day("from")
    last = visit.day("to") or max([*published, first or date.min])
    first = first or next(iter([day for day in published if day <= last][-_DAYS_AT_FIRST:]), last)
    with refusing(400):
        require_in_order(first, last)
    return first, last


def _versions(visit: Visit, first: date, last: date) -> dict[date, Run]:
    history = visit.history
    return {day: run for day in history.published_days if first <= day <= last and (run := history.latest_version(day))}


def _only(visit: Visit) -> dict[str, str]:
    only = {name: visit.query[name] for name in _NARROWING if name in visit.query}
    if "charge_type" in only:
        charges = charges_in(visit.history, _versions(visit, *_days(visit)).values())
        only["charge_type"] = name_behind(only["charge_type"], charges, labels_of(charges))
    return only


@router.get("/totals")
@remembered
def totals(visit: Visiting) -> Response:
    (first, last), only = _days(visit), _only(visit)
    versions = _versions(visit, first, last)
    with open_range(visit.history, versions.values(), only) as builder:
        tables = {name: builder.query(query).rows() for name, query in (TABLES | LARGEST).items()}
    if not tables["by_day"]:
        _require_known(visit, only, versions.values())
    days, labels, charts = list(versions), labels_of(charges_in(visit.history, versions.values())), {}
    if tables["by_day"]:
        for by in ("participant", "charge_type"):
            series = _largest_series(tables[f"by_day_and_{by}"], by)
            named = {labels[name] if by == "charge_type" else name: values for name, values in series.items()}
            charts[by] = trend(
                days, named, visit.history.terms.currency_symbol, f"Net amount each day, by {by.replace('_', ' ')}"
            )
    if rates := {row["operating_day"]: row["uplift_rate"] for row in tables["uplift"]}:
        charts["uplift"] = trend(
            days, {"Uplift per MWh": rates}, f"{visit.history.terms.currency_symbol}/MWh", "Uplift per MWh each day"
        )
    statuses = [status for status in visit.days if first <= status.operating_day <= last]
    return visit.render(
        "totals.html",
        first=first if first > date.min else "",
        last=last if last > date.min else "",
        only=only,
        versions=versions,
        months=[status for status in statuses if isinstance(status.operating_day, Month)],
        doubtful=[status for status in statuses if status.state != "published"],
        labels=labels,
        charts=charts,
        max_series=MAX_SERIES,
        **tables,
    )


@router.get("/totals/{table}.csv")
def totals_as_csv(visit: Visiting, table: str) -> Response:
    """What narrows the table is in its name, and in its last columns. The uplift is always the whole market's."""
    if table not in TABLES:
        raise HTTPException(404, f"The tables are {', '.join(TABLES)}.")
    (first, last), only = _days(visit), _only(visit)
    runs = _versions(visit, first, last).values()
    with open_range(visit.history, runs, only) as builder:
        rows = builder.query(TABLES[table]).to_arrow_table()
    if not rows.num_rows:
        _require_known(visit, only, runs)
    only = {} if table == "uplift" else only
    for name in (each for each in only if each not in rows.column_names):
        rows = rows.append_column(name, pa.repeat(only[name], rows.num_rows))
    return download_csv(rows, table, first, last, *only.values())


def _require_known(visit: Visit, only: dict[str, str], runs: Collection[Run]) -> None:
    """A mistyped name must not look like a total of nothing."""
    visit.participant()
    if not runs:
        return
    if "charge_type" in only and only["charge_type"] not in (charges := charges_in(visit.history, runs)):
        raise HTTPException(404, f"The charge types of these days are {', '.join(charges)}.")
    if (location := only.get("location")) and location not in (known := owners_in(visit.history, *runs)):
        raise HTTPException(404, f"These days have no location {location!r}.{did_you_mean(location, {*known})}")
    if "asset_owner" in only:
        with refusing(404):
            require_asset_owner(visit.history, runs, only["asset_owner"])


def _largest_series(rows: list[dict[str, Any]], by: str) -> dict[str, dict[date, Any]]:
    series: dict[str, dict[date, Any]] = defaultdict(dict)
    for row in rows:
        series[row[by]][row["operating_day"]] = row["total"]
    return dict(sorted(series.items(), key=lambda each: -sum(map(abs, each[1].values())))[:MAX_SERIES])
