"""Comparing an operator's statement with our own lines."""

from decimal import Decimal
from pathlib import Path

from settlement.api.arguments import FilePath, as_amount, published_version
from settlement.derived import refresh_if_able
from settlement.engine.recorded import charges_in
from settlement.market.calendar import day_of_period
from settlement.reports.reconcile import Reconciliation, compare_statement
from settlement.reports.their_statement import read_their_statement
from settlement.runs.status import update_status
from settlement.settings import StorePath
from settlement.store import Store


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
