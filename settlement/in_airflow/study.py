"""The steps of the study DAG. Airflow passes JSON between them, so a month's totals travel as text."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

from settlement.common.builder import run_sql
from settlement.common.database import select_rows
from settlement.common.errors import UsageError
from settlement.reports.study import USUAL_GROUPS, summed_up
from settlement.runs.studies import Scenario, daily_totals, scenarios_of
from settlement.store.arguments import as_choices, as_days
from settlement.store.events import Run
from settlement.store.store import Store

_TOTALS = dict.fromkeys(("scenario", "participant", "charge_type"), "VARCHAR") | {"operating_day": "DATE"}
_TOTALS |= dict.fromkeys(("published", "studied"), "DECIMAL(18,2)")


def plan_study(params: Mapping[str, Any]) -> list[list[int]]:
    """The events of each month's versions, so that a rerun during the study changes nothing in it."""
    store = Store.open(None)
    _scenarios(store, params)
    history = store.history()
    if not (versions := [run for day in _days(params) if (run := history.latest_version(day))]):
        raise UsageError("None of these days is published, so there is nothing to compare with.")
    months = groupby(versions, lambda run: run.operating_day.replace(day=1))
    return [[run.number for run in month] for _, month in months]


def study_month(params: Mapping[str, Any], events: list[int]) -> list[list[str]]:
    store = Store.open(None)
    versions = [each for each in map(store.history().event, events) if isinstance(each, Run)]
    tables = daily_totals(store, versions, _scenarios(store, params), lambda _: None)
    return [[str(row[name]) for name in _TOTALS] for table in tables for row in table.to_pylist()]


def write_study(params: Mapping[str, Any], months: Iterable[list[list[str]]], name: str) -> tuple[Path, ...]:
    totals = run_sql(select_rows(_TOTALS, (row for month in months for row in month))).to_arrow_table()
    stem = Path(params["out"], "study_" + re.sub(r"[^\w-]", "_", name))
    files = (stem.with_suffix(".csv"), stem.with_suffix(".html"))
    return summed_up(Store.open(None), totals, _days(params), USUAL_GROUPS, *files).files


def _days(params: Mapping[str, Any]) -> list[date]:
    if not (params["first_day"] and params["last_day"] and params["out"]):
        raise UsageError("Give first_day, last_day and out.")
    return as_days(params["first_day"], params["last_day"])


def _scenarios(store: Store, params: Mapping[str, Any]) -> list[Scenario]:
    choices = as_choices(params["parameters"] or ())
    return scenarios_of(store, choices, Path(params["rules"]) if params["rules"] else None)
