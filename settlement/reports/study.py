"""A study's result: who would have gained and who would have lost, as a table and as a report."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.common import disk
from settlement.common.builder import Builder
from settlement.common.commands import Asked, Messages, Progress, Results, command, shows
from settlement.common.documents import as_csv, without_formulas
from settlement.common.errors import UsageError
from settlement.common.words import counted, listed
from settlement.reports.charts import MAX_SERIES, trend
from settlement.reports.templating import environment
from settlement.runs.studies import daily_totals, scenarios_of
from settlement.store.arguments import Day, FilePath, as_choices, as_days, as_output_file
from settlement.store.settings import StorePath
from settlement.store.store import Store

_GROUPS = {
    "participant": "participant",
    "charge_type": "charge_type",
    "month": "date_trunc('month', operating_day)::date",
    "operating_day": "operating_day",
}
USUAL_GROUPS = ("participant", "charge_type", "month")
_SUMS = """
    sum(published)::decimal(18, 2) as published, sum(studied)::decimal(18, 2) as studied,
    sum(studied - published)::decimal(18, 2) as difference
"""


@dataclass(frozen=True)
class Study:
    """`rows` have what was `published`, what is `studied` in each `scenario`, and the `difference`.

    A positive difference means that the participant would have paid more. `unpublished` days were left out.
    """

    rows: pa.Table
    days: tuple[date, ...]
    unpublished: tuple[date, ...]
    files: tuple[Path, ...] = ()


def _as_parameters(settings: list[str]) -> dict[str, object]:
    return {"parameters": as_choices(settings)}


@command(
    "study",
    "2013-06-11 --to 2013-06-13 --set oome.capped=false --by participant",
    parameters=("--set KEY=VALUE...", "A tariff parameter to try. Repeat a key for several values.", _as_parameters),
    rules=("--rules DIR", "A folder to try in place of the store's rules/."),
    by=("--by COLUMN...", "participant, charge_type, month or operating_day. Default: the first three."),
    out=("--out FILE", "Also write the rows as CSV."),
    report=("--report FILE", "Also write an HTML report with charts."),
)
def study(
    day: Day,
    to: Day | None = None,
    *,
    parameters: Mapping[str, object] | None = None,
    rules: FilePath | None = None,
    by: Sequence[str] = USUAL_GROUPS,
    out: FilePath | None = None,
    report: FilePath | None = None,
    store: StorePath = None,
    on_step: Callable[[int], None] | None = None,
) -> Study:
    """Shows who would have paid more or less for published days under other parameters or rules.

    A parameter may have a list of values. Nothing is recorded. `on_step` is given the number of steps after each.
    """
    groups = [*dict.fromkeys([by] if isinstance(by, str) else by)]
    for name in (each for each in groups if each not in _GROUPS):
        raise UsageError(f"--by takes {', '.join(_GROUPS)}, not {name!r}.")
    table = as_output_file(out, ".csv") if out else None
    page = as_output_file(report, ".html") if report else None
    opened = Store.open(store)
    history, asked = opened.history(), as_days(day, to)
    scenarios = scenarios_of(opened, parameters or {}, Path(rules) if rules else None)
    if not (versions := [run for each in asked if (run := history.latest_version(each))]):
        raise UsageError(f"No day from {asked[0]} to {asked[-1]} is published, so there is nothing to compare with.")
    totals = pa.concat_tables(daily_totals(opened, versions, scenarios, on_step or (lambda _: None)))
    return summed_up(opened, totals, asked, groups, table, page)


def summed_up(
    store: Store, totals: pa.Table, asked: Sequence[date], by: Sequence[str], table: Path | None, page: Path | None
) -> Study:
    """`totals` are by scenario, operating day, participant and charge type."""
    history = store.history()
    days = tuple(each for each in asked if history.versions(each))
    unpublished, files = tuple(sorted(set(asked) - set(days))), []
    with Builder({"totals": totals}) as builder:
        rows = builder.query(_select_by(*by)).to_arrow_table()
        if table:
            files.append(disk.replace_file(table, as_csv(without_formulas(rows))))
        if page:
            html = environment().get_template("study.html")
            facts = {"days": days, "unpublished": unpublished, "terms": history.terms, "event": history.head}
            files.append(disk.replace_file(page, html.render(facts | _parts_of_report(builder, days)).encode()))
    return Study(rows, days, unpublished, tuple(files))


def _select_by(*groups: str) -> str:
    columns = "".join(f"{_GROUPS[name]} as {name}, " for name in groups)
    return f"select scenario, {columns}{_SUMS} from totals group by all order by all"


def _parts_of_report(builder: Builder, days: Sequence[date]) -> dict[str, object]:
    """For each scenario: its tables, and a chart of how the largest moves add up over the days."""
    tables = {name: builder.query(_select_by(name)).rows() for name in ("participant", "charge_type")}
    tables["month"] = builder.query(f"""
        select scenario, month, sum(greatest(difference, 0)) as more, sum(least(difference, 0)) as less
        from ({_select_by("month", "participant")}) group by all order by all
    """).rows()
    so_far: dict[tuple[str, str], dict[date, Decimal]] = defaultdict(dict)
    for scenario, participant, day, total in builder.query(f"""
        select scenario, participant, operating_day,
            sum(difference) over (partition by scenario, participant order by operating_day)
        from ({_select_by("participant", "operating_day")})
    """).fetchall():
        so_far[scenario, participant][day] = total
    scenarios = {}
    for name in dict.fromkeys(row["scenario"] for row in tables["participant"]):
        own = {key: [row for row in rows if row["scenario"] == name] for key, rows in tables.items()}
        moved = sorted((row for row in own["participant"] if row["difference"]), key=lambda row: row["difference"])
        largest = sorted(moved, key=lambda row: -abs(row["difference"]))[:MAX_SERIES]
        series = {row["participant"]: so_far[name, row["participant"]] for row in largest}
        scenarios[name] = own | {"participant": moved, "chart": trend(days, series, "", "The difference so far")}
    return {"scenarios": scenarios}


@shows(study, callback="on_step")
def _show_step(steps: int, _: Asked) -> Messages:
    yield Progress("Studying", steps)


@shows(study)
def show_study(result: Study, _: Asked) -> Results:
    yield result.rows
    yield f"That is over {counted(len(result.days), 'published day')}. Nothing was recorded."
    if result.unpublished:
        yield f"Left out, since they are not published: {listed(result.unpublished)}."
    yield from (f"Wrote {each}." for each in result.files)
