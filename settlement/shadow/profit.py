"""What each asset earned over some days, from their statements, our versions, and estimates of the unsettled days."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.common.words import did_you_mean, listed
from settlement.rules.calendar import DAY
from settlement.rules.files import BUILT_IN
from settlement.runs.arrivals import Arrivals
from settlement.runs.findings import names_with
from settlement.runs.schedule import days_with_inputs
from settlement.runs.steps import Request, Settling
from settlement.shadow.comparison import OUR_TABLES, Comparison, Question
from settlement.shadow.reconciling import outdated_days
from settlement.store.arguments import (
    Day,
    as_date,
    as_days,
)
from settlement.store.cache import Cached, Rows
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import reading


@dataclass(frozen=True)
class Profit:
    """`lines` has a row per location and charge type, and totals. `by_day` has each location's profit by day.

    A cost is negative.
    """

    lines: Rows
    estimated_days: tuple[date, ...]
    remarks: tuple[str, ...]
    by_day: Rows


@command("profit", "2025-06", period=("PERIOD", "A month, as 2025-06, or a day."))
def profit(period: Day, to: Day | None = None, *, participant: str | None = None, store: StorePath = None) -> Profit:
    """Shows profit and loss by asset and charge type. A day that is not settled is estimated."""
    if not to and re.fullmatch(r"\d{4}-\d\d", str(period)):
        period = as_date(f"{period}-01")
        to = (period + 31 * DAY).replace(day=1) - DAY
    opened, history = reading(store)
    return profit_of(opened, history, as_days(period, to), participant, opened.settings.today)


@shows(profit)
def _show_profit(result: Profit, _: Asked) -> Results:
    yield from (result.lines, "Income is positive, and a cost negative.", *result.remarks)


@Cached
def profit_of(store: Store, history: History, days: Sequence[date], participant: str | None, today: date) -> Profit:
    unsettled = [day for day in days if not history.versions(day)]
    estimated = sorted(days_with_inputs(store, Arrivals(history), unsettled))
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    remarks = [each for day in estimated for each in _estimate(store, history, day, tables)]
    estimates = {name: pa.concat_tables(each, promote_options="permissive") for name, each in tables.items()}
    with Comparison(store, history, Question(days[0], days[-1], participant=participant), estimates) as comparison:
        if participant not in (None, *(known := comparison.query("select distinct participant from aliases").values())):
            raise UsageError(
                f"These days have no participant {participant!r}.{did_you_mean(str(participant), {*known})}"
            )
        lines = comparison.query("select * exclude (place) from profit order by place").to_arrow_table()
        covered = comparison.query("select distinct operating_day from profit_lines").values()
        by_day = comparison.query("from daily_profits order by all").to_arrow_table()
        stale = outdated_days(comparison, days)
    if not covered:
        raise UsageError("Those days have no statement, no version, and no inputs to estimate them from.")
    if absent := [day for day in days if day not in covered and day < today]:
        remarks.append(f"Nothing is included for {listed(absent)}, since nothing has arrived.")
    if bare := [day for day in sorted(covered) if day in unsettled and day not in estimated]:
        remarks.append(f"Only their statement is there for {listed(bare)}, so its income is counted with no fuel.")
    if stale:
        remarks.append(f"Our lines of {listed(stale)} are older than their inputs. `settle status` says why.")
    return Profit(lines, tuple(estimated), tuple(remarks), by_day)


def _estimate(store: Store, history: History, day: date, tables: dict[str, list[pa.Table]]) -> Iterator[str]:
    """Adds the day's tables, as the rules give them whatever the input gate says. Yields what they cannot show."""
    with Settling(store, Request(day), as_of=history.head) as settling:
        settling.check("inputs")
        builder, facts = settling.builder, f"{literal(day)} as operating_day, {-day.toordinal()}::bigint as run_id"
        for name in (each for each in OUR_TABLES.values() if each in settling.rulebook.kept_tables):
            wanted = settling.rulebook.tables[name].types.keys() & BUILT_IN.tables[name].types.keys()
            columns = ", ".join(f"{each}::{BUILT_IN.tables[name].types[each]} as {each}" for each in sorted(wanted))
            where = "where amount is not null" * (name == "charges")
            tables[name].append(builder.query(f"select {facts}, {columns} from {name} {where}").to_arrow_table())
        unknown = builder.query(
            "select concat(counted(count(*), 'line'), ' of ', charge_type) from charges where amount is null "
            "group by charge_type order by charge_type"
        ).fetchall()
    said = [f"{day} is an estimate, from what has arrived."]
    said += [f"It leaves out {listed([each for (each,) in unknown])}."] * bool(unknown)
    for words, names in {
        "be blocked by": names_with("failed", settling.checks),
        "warn of": names_with("warned", settling.checks),
    }.items():
        said += [f"A run would {words} {', '.join(names)}."] * bool(names)
    yield " ".join(said)
