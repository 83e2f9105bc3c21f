"""Totals and trends over a range of days, from each day's latest version."""

from collections.abc import Mapping
from contextlib import ExitStack
from datetime import date

import pyarrow as pa

from settlement.database import connect, matching, select_rows
from settlement.engine.recorded import charges_in
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.market.files import BUILT_IN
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


class Range(ExitStack):
    """`only` has the values that a line's columns must have. The uplift is always the whole market's."""

    def __init__(self, history: History, first: date, last: date, only: Mapping[str, str]) -> None:
        super().__init__()
        self.versions = {
            day: run for day in history.runs if first <= day <= last and (run := history.latest_version(day))
        }
        runs = self.versions.values()
        self.charges = charges_in(history, runs)
        deviations = [[name] for name, charge in self.charges.items() if charge.is_for_deviation]
        sql = {name: file.sql for name, file in BUILT_IN.within("ranges").items()}
        self._connection = self.enter_context(connect())
        self._connection.execute(f"""
            {arithmetic()}
            create view charges as select * from ({select_kept(history, "charges", runs)}) where {matching(only)};
            create view allocation_totals as {select_kept(history, "allocation_totals", runs)};
            create table deviation_types as {select_rows({"charge_type": "VARCHAR"}, deviations)};
            create table range_totals as {sql["range_totals"]};
            create table range_largest as {sql["range_largest"]};
            create view range_uplift as {sql["range_uplift"]}
        """)

    def table(self, name: str) -> pa.Table:
        return self._connection.sql(TABLES[name]).to_arrow_table()

    def largest(self, name: str) -> pa.Table:
        return self._connection.sql(_largest(name, _MOST_SHOWN)).to_arrow_table()
