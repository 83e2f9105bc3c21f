"""Explaining a location's amounts."""

from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.reports.explain import Explainer
from settlement.reports.explanation import Explanation
from settlement.runs.version import open_version
from settlement.store.arguments import Day, as_date, published_version
from settlement.store.names import owner_of
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh_if_able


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
