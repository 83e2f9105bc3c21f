"""Writing a day's HTML report, and its gate results as Data Docs."""

import shutil
import tempfile
from pathlib import Path

from settlement.common import disk
from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.common.documents import file_stems
from settlement.common.errors import UsageError
from settlement.reports.bill_changes import bill_changes
from settlement.reports.data_docs import build_data_docs
from settlement.reports.diff import difference_of, select_causes
from settlement.reports.html import MAX_ROWS, Report, open_report
from settlement.reports.parties import details_on, name_of
from settlement.store.arguments import Day, FilePath, as_date, as_output_file, published_version
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.warehouse.derived import refresh_if_able


def report(
    day: Day,
    *,
    participant: str | None = None,
    version: int | None = None,
    out: FilePath | None = None,
    store: StorePath = None,
) -> Path:
    """Writes the market's view of a version, or one participant's, to `out` or else among the store's reports."""
    opened = Store.open(store)
    history, operating_day = refresh_if_able(opened), opened.operating_day(as_date(day))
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


def data_docs(day: Day, *, version: int | None = None, store: StorePath = None) -> Path:
    """Writes the gate results of a version, or of the day's last run even if it was blocked. Returns the first page."""
    opened, date = Store.open(store), as_date(day)
    history = refresh_if_able(opened)
    is_last = date in history.runs and version is None
    run = history.runs[date][-1] if is_last else published_version(history, date, version)
    results = run_sql(f"{select_kept(history, 'gate_results', [run])} order by gate, check_name").rows()
    folder = opened.root / "reports" / str(date) / f"gates-event-{run.number}"
    with tempfile.TemporaryDirectory() as scratch:
        build_data_docs(
            Path(scratch), results, rulebook_of(history, run).gates, f"{date}-{run.outcome}", run.recorded_at
        )
        shutil.copytree(scratch, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copymode(folder.parent, folder)
    return folder / "index.html"
