"""A statement as an xlsx workbook: a summary, and the same rows as its CSV."""

import io
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import pyarrow as pa
import xlsxwriter

from settlement.common import disk
from settlement.common.commands import DAY_OR_MONTH, command
from settlement.common.documents import Column, Figures, Total, file_stems, numbers
from settlement.common.errors import UsageError
from settlement.common.periods import heading_of, period_of
from settlement.reports.bill_changes import BillChange, bill_changes
from settlement.store.arguments import Day, FilePath, as_day_or_month, published_version
from settlement.store.settings import StorePath
from settlement.warehouse.derived import reading
from settlement.warehouse.statements import statement_rows

_MONEY = ("amount", "earlier_amount", "difference")
_FORMATS = {"operating_day": "yyyy-mm-dd", "quantity_mwh": "#,##0.000", "price": "#,##0.0000"}
_FORMATS |= dict.fromkeys(_MONEY, "#,##0.00")
_WIDTHS = {"participant": 22, "location": 22, "hour_end": 26, "charge_type": 24, "note": 40, "hour": 8}


@command(
    "statements", "2013-06-12 --out outbox", day=DAY_OR_MONTH, out=("--out DIR", "Default: in the store's reports/.")
)
def statements(
    day: Day,
    *,
    participant: str | None = None,
    version: int | None = None,
    out: FilePath | None = None,
    store: StorePath = None,
) -> list[Path]:
    """Writes a version's statements as xlsx workbooks."""
    opened, history = reading(store)
    run = published_version(history, as_day_or_month(day), version)
    rows = statement_rows(history, run, opened.settings.zone)
    if participant is not None and participant not in rows:
        raise UsageError(f"Version {run.version} of {run.operating_day} has no participant {participant!r}.")
    folder = Path(out) if out else opened.reports_folder(run) / "participants"
    stems, changes = file_stems(rows), bill_changes(opened, history, run)
    return [
        disk.replace_file(folder / f"{stems[name]}.xlsx", render_workbook(own, changes.get(name)))
        for name, own in rows.items()
        if participant in (None, name)
    ]


def render_workbook(rows: pa.Table, change: BillChange | None = None) -> bytes:
    """`rows` are a statement's lines, then any subtotals by asset owner, and last its total."""
    *every, total = rows.to_pylist()
    lines, subtotals = ([row for row in every if bool(row["location"]) == is_line] for is_line in (True, False))
    tables = [_summary("Charge type", "charge_type", lines, total)]
    tables += [_summary("Asset owner", "asset_owner", subtotals)] if subtotals else []
    tables += [change.figures("Why your bill changed")] if change else []
    sink = io.BytesIO()
    # Text is written as text, so none of it can run as a formula.
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        sheet, top = workbook.add_worksheet("Summary"), 5
        sheet.set_column(0, 0, 54 if change else 28)
        sheet.set_column(1, 3, 16)
        sheet.write_string(
            0, 0, f"Statement for {total['participant']}", workbook.add_format({"bold": True, "size": 14})
        )
        period = f"{heading_of(period_of(total['operating_day']))} {total['operating_day']}"
        sheet.write_string(1, 0, f"{period}, version {total['version']} ({total['stage']})")
        sheet.write_string(2, 0, "A positive amount is owed by the participant, and a negative one to it.")
        if total["note"]:
            sheet.write_string(3, 0, f"Note: {total['note']}")
        for table in tables:
            _write(workbook, sheet, top, table)
            top += len(table.rows) + 2
        sheet, columns = (
            workbook.add_worksheet("Lines"),
            [Column(name, _WIDTHS.get(name, 15)) for name in rows.column_names],
        )
        _write(workbook, sheet, 0, Figures(columns, [[*line.values()] for line in lines]))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(lines), len(columns) - 1)
        for at, column in enumerate(columns):
            sheet.set_column(at, at, column.width)
    return sink.getvalue()


def _summary(heading: str, by: str, lines: list[dict[str, Any]], total: dict[str, Any] | None = None) -> Figures:
    groups = {name: list(own) for name, own in groupby(sorted(lines, key=itemgetter(by)), itemgetter(by))}
    rows: list[Sequence[object]] = [
        [name, *(sum(line[each] for line in own) for each in _MONEY)] for name, own in groups.items()
    ]
    rows += [Total(["Total", *(total[each] for each in _MONEY)])] if total else []
    return Figures([Column(heading, 0.4, "text"), *numbers(0.2, "Amount", "Earlier amount", "Difference")], rows)


def _write(workbook: Any, sheet: Any, top: int, table: Figures) -> None:
    heading = workbook.add_format({"bold": True, "bottom": 1, "bg_color": "#eef2f6"})
    sheet.write_row(top, 0, [each.heading for each in table.columns], heading)
    for at, column in enumerate(table.columns):
        pattern = {"num_format": _FORMATS.get("amount" if column.kind == "number" else column.heading, "General")}
        plain, strong = workbook.add_format(pattern), workbook.add_format(pattern | {"bold": True, "top": 1})
        for number, row in enumerate(table.rows, top + 1):
            if row[at] is not None:
                write = sheet.write_string if isinstance(row[at], str) else sheet.write
                write(number, at, row[at], strong if isinstance(row, Total) else plain)
