"""Totals and trends over a range of days, from each day's latest version."""

from collections.abc import Collection, Mapping

from settlement.common.builder import Builder
from settlement.common.database import matching, select_rows
from settlement.rules.files import BUILT_IN
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import charges_in
from settlement.store.stored import select_kept
from settlement.warehouse.build import arithmetic

_MOST_SHOWN = 12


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


LARGEST = {name: _largest(name, _MOST_SHOWN) for name in ("deviations", "credits")}


def open_range(history: History, runs: Collection[Run], only: Mapping[str, str]) -> Builder:
    """A database for TABLES. `only` has the values that a line's columns must have; the uplift is always whole."""
    deviations = [[name] for name, charge in charges_in(history, runs).items() if charge.is_for_deviation]
    models = BUILT_IN.models_in("ranges") | {
        "charges": f"select * from ({select_kept(history, 'charges', runs)}) where {matching(only)}",
        "allocation_totals": select_kept(history, "allocation_totals", runs),
        "deviation_types": select_rows({"charge_type": "VARCHAR"}, deviations),
    }
    return Builder(models, arithmetic(), views=("charges", "allocation_totals"))
