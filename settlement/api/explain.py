"""Explaining a location's amounts, and comparing them with an operator's statement."""

from decimal import Decimal
from pathlib import Path

from settlement.api.arguments import Day, FilePath, as_amount, as_date, published_version
from settlement.billing.locations import owner_of
from settlement.database import literal
from settlement.derived import refresh_if_able
from settlement.engine.recorded import charges_in
from settlement.engine.version import open_version
from settlement.errors import UsageError
from settlement.market.calendar import day_of_period
from settlement.reports.explain import Explainer
from settlement.reports.explanation import Explanation
from settlement.reports.reconcile import Reconciliation, compare_statement
from settlement.reports.their_statement import read_their_statement
from settlement.runs.status import update_status
from settlement.settings import StorePath
from settlement.store import Store


def explain(
    day: Day,
    location: str,
    *,
    hour: int | None = None,
    charge_type: str | None = None,
    version: int | None = None,
    store: StorePath = None,
) -> list[Explanation]:
    """The working of each line, by hour, in the latest version or an earlier one. Hours are counted from 1."""
    opened = Store.open(store)
    history, operating_day = refresh_if_able(opened), opened.operating_day(as_date(day))
    run = published_version(history, operating_day.date, version)
    hours = range(1, len(operating_day.hour_ends) + 1)
    if hour is not None and hour not in hours:
        raise UsageError(f"{operating_day.date} has the {history.terms.line_name}s 1 to {len(hours)}.")
    owner_of(history, run, location)
    with open_version(history, run, operating_day, only=f"location = {literal(location)}") as builder:
        explainer = Explainer(builder, history, run, operating_day)
        if charge_type not in (None, *explainer.charge_types):
            raise UsageError(f"The charge types of {operating_day.date} are {', '.join(explainer.charge_types)}.")
        return explainer.explain(hours if hour is None else [hour], charge_type)


def reconcile(
    path: FilePath,
    *,
    tolerance: Decimal | str = "0.01",
    participant: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Reconciliation:
    """Compares the file with the latest version of each of its days.

    It compares the lines of `participant`, or else of those whose locations the file names.
    """
    opened, allowed = Store.open(store), as_amount(tolerance, "The tolerance", decimals=4)
    history, settings = refresh_if_able(opened), opened.settings
    options = opened.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    mapping = (settings.reconcile.columns, settings.reconcile.charge_types)
    theirs, remarks = read_their_statement(
        Path(path), options, *mapping, {*opened.rules.charge_types, *charges_in(history, history.events)}
    )
    days = sorted({day_of_period(end, settings.zone) for end in theirs["hour_end"].unique().to_pylist()})
    runs = [published_version(history, day, None) for day in days]
    for status in update_status(opened, history, save=False).days:
        if (day := status.operating_day) in days and status.why_outdated:
            remarks.append(f"Our lines of {day} are older than its inputs. To bring them up to date: settle run {day}")
    return compare_statement(opened, history, theirs, runs, participant, allowed, remarks)
