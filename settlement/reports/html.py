"""A version of a day as one HTML page: the market's view, or one participant's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import jinja2

from settlement.common import disk
from settlement.common.builder import Builder
from settlement.common.commands import DAY_OR_MONTH, command
from settlement.common.database import literal
from settlement.common.documents import file_stems
from settlement.common.errors import UsageError
from settlement.common.notices import action, with_store
from settlement.reports.bill_changes import BillChange, bill_changes
from settlement.reports.charts import Charts
from settlement.reports.diff import difference_of, select_causes
from settlement.reports.parties import details_on, name_of
from settlement.reports.templating import environment
from settlement.rules.assembly import built_in_views, summary_views
from settlement.rules.calendar import OperatingDay
from settlement.rules.files import BUILT_IN
from settlement.rules.rulebook import Charge, default_label
from settlement.rules.terms import Terms
from settlement.runs.version import open_version, select_line_changes
from settlement.store.arguments import Day, FilePath, as_day_or_month, as_output_file, published_version
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import as_addressed
from settlement.store.store import Store
from settlement.warehouse.derived import reading

Row = dict[str, Any]

MAX_ROWS = 12


class _Labels(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return default_label(name)


class Report:
    """`builder` holds one version. For a participant it holds nothing of any other, so the page cannot either.

    The console gives a `frame`: its own `layout` among its `templates`, and a `link` for each amount.
    """

    def __init__(
        self,
        builder: Builder,
        store: Store,
        history: History,
        run: Run,
        frame: Mapping[str, object] | None = None,
        templates: jinja2.Environment | None = None,
    ) -> None:
        day, charges = store.operating_day(run.operating_day), rulebook_of(history, run).charges
        self.builder, self.day, self.charts, self._has_charts = builder, day, Charts(day), frame is None
        self._environment = templates or environment()
        order = list(charges)
        by_type = self._rows("from totals_by_charge_type")
        by_type.sort(key=lambda row: order.index(row["charge_type"]) if row["charge_type"] in order else len(order))
        self.amounts = self._rows("from totals_by_location order by all")
        self.shared = {
            "run": run,
            "terms": history.terms,
            "views": builder.models,
            "day": day,
            "issuer": store.settings.invoices.issuer.name,
            "list_causes": as_addressed(with_store(action("", "diff", day.date, causes=True).line, store.root)),
            "layout": "page.html",
            "link": None,
            "max_rows": MAX_ROWS,
            "by_type": by_type,
            "labels": labels_of(charges),
            "charge_types": [row["charge_type"] for row in by_type if row["lines"]],
            "participants": self._rows("from totals_by_participant order by participant"),
            "owners": self._rows("from totals_by_asset_owner order by all"),
            "changed": self._rows(
                "select *, count(*) over () as changed_lines from line_changes where difference <> 0 "
                f"order by abs(difference) desc, location, hour_end, charge_type limit {MAX_ROWS}"
            ),
            **(frame or {}),
        }

    def of_market(self, causes: list[Row]) -> bytes:
        prices, uplift = self._rows("from price_ranges order by hour_end"), self._rows("from uplift_per_mwh order by 2")
        return self._render(
            "market.html",
            amounts=_pivot(self.amounts, "participant"),
            prices=prices,
            uplift={self.day.hour_of(row["hour_end"]): row for row in uplift},
            price_chart=prices and self.charts.prices(prices),
            uplift_chart=prices and self.charts.uplift(uplift),
            deviations=self._rows(
                "from deviation_by_resource where counted_intervals > 0 "
                f"order by counted_mwh desc, location limit {MAX_ROWS}"
            ),
            credits=self._rows(
                f"from (from credits_by_location order by place, amount, location limit {MAX_ROWS}) order by amount"
            ),
            checks=self._rows("from gate_results order by gate, check_name"),
            causes=causes,
        )

    def of_participant(self, name: str, change: BillChange | None) -> bytes:
        # In the console each location has a page of its own, with its chart.
        traces = (
            _grouped(self._rows("from output_against_band order by location, interval_end")) if self._has_charts else {}
        )
        windows = _grouped(self._rows("from resource_windows order by start_time, window_id"))
        lines = self._rows("from charges order by hour_end")
        for line in lines:
            line["hour"] = self.day.hour_of(line["hour_end"])
        return self._render(
            "participant.html",
            name=name,
            change=change,
            locations=self._rows("from registered_locations order by kind <> 'resource', location"),
            amounts=_pivot(self.amounts, "location"),
            hourly={location: _pivot(own, "hour") for location, own in _grouped(lines).items()},
            notes={(line["location"], line["hour"]): line["note"] for line in lines if line["note"]},
            deviations={row["location"]: row for row in self._rows("from deviation_by_resource")},
            windows=windows,
            charts={location: self.charts.output(rows, windows[location]) for location, rows in traces.items()},
        )

    def _rows(self, query: str) -> list[Row]:
        return view_rows(self.builder, query, self.day)

    def _render(self, template: str, **own: object) -> bytes:
        return self._environment.get_template(template).render(self.shared | own).encode()


@command(
    "report",
    "2013-06-12 --participant TALLGRASS_WIND",
    day=DAY_OR_MONTH,
    out=("--out FILE", "Default: in the store's reports/."),
)
def report(
    day: Day,
    *,
    participant: str | None = None,
    version: int | None = None,
    out: FilePath | None = None,
    store: StorePath = None,
) -> Path:
    """Writes a day's report as one HTML file, for the market or for one participant."""
    opened, history = reading(store)
    operating_day = opened.operating_day(as_day_or_month(day))
    run = published_version(history, operating_day.date, version)
    target = as_output_file(out, ".html") if out else None
    only = "true" if participant is None else f"participant = {literal(participant)}"
    with open_report(opened, history, run, only) as builder:
        page = Report(builder, opened, history, run)
        if participant is None:
            causes = []
            if earlier := history.version_before(run):
                query = select_causes(difference_of(opened, history, earlier, run))
                causes = builder.query(f"{query} limit {MAX_ROWS + 1}").rows()
            name, content = "market.html", page.of_market(causes)
        elif not page.shared["participants"]:
            raise UsageError(f"Version {run.version} of {operating_day.date} has no participant {participant!r}.")
        else:
            names = builder.query("select participant from statement_totals").fetchall()
            everyone = {participant, *(name for (name,) in names)}
            name = f"participants/{file_stems(everyone)[participant]}.html"
            change = bill_changes(opened, history, run).get(participant)
            content = page.of_participant(name_of(details_on(history, run.operating_day), participant), change)
    return disk.replace_file(target or opened.reports_folder(run) / name, content)


def report_views(terms: Terms, is_month: bool = False) -> dict[str, str]:
    terms = terms.model_copy(update={"includes": ()}) if is_month else terms  # The market's own views are of hours.
    changes = {"line_changes": select_line_changes("from earlier_charges", "from charges")}
    return summary_views(terms) | built_in_views("reports", terms) | changes


def open_report(store: Store, history: History, run: Run, only: str = "true") -> Builder:
    """A version with the views that reports read. `only` is a condition on its locations."""
    day = store.operating_day(run.operating_day)
    return open_version(
        history, run, day, only=only, views=report_views(history.terms, day.is_month), tables=BUILT_IN.tables
    )


def view_rows(builder: Builder, query: str, day: OperatingDay) -> list[Row]:
    """A view that this market does not have, such as SPP's bands, has no rows."""
    return builder.query(query).rows() if builder.reads(query) else []


def labels_of(charges: Mapping[str, Charge]) -> dict[str, str]:
    return _Labels({name: charge.label for name, charge in charges.items()})


def _grouped(rows: Iterable[Row]) -> dict[str, list[Row]]:
    by_location = defaultdict(list)
    for row in rows:
        by_location[row["location"]].append(row)
    return by_location


def _pivot(rows: Iterable[Row], by: str) -> dict[object, dict[str, Decimal]]:
    """Amounts by a column, and then by charge type."""
    table: dict[object, dict[str, Decimal]] = {}
    for row in rows:
        amounts = table.setdefault(row[by], {})
        amounts[row["charge_type"]] = amounts.get(row["charge_type"], 0) + row["amount"]
    return table
