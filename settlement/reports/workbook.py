"""A statement as an xlsx workbook: a summary, and the same rows as its CSV."""

import io
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pyarrow as pa
import xlsxwriter

from settlement.reports.bill_changes import BillChange

_MONEY = ("amount", "earlier_amount", "difference")
_FORMATS = {"operating_day": "yyyy-mm-dd", "quantity_mwh": "#,##0.000", "price": "#,##0.0000"}
_FORMATS |= dict.fromkeys(_MONEY, "#,##0.00")
_WIDTHS = {"participant": 22, "location": 22, "hour_end": 26, "charge_type": 24, "note": 40, "hour": 8}


def render_workbook(rows: pa.Table, change: BillChange | None = None) -> bytes:
    """Text is written as text, so none of it can run as a formula."""
    *every, total = rows.to_pylist()
    lines, subtotals = ([row for row in every if bool(row["location"]) == is_line] for is_line in (True, False))
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        formats = {name: workbook.add_format({"num_format": pattern}) for name, pattern in _FORMATS.items()}
        heading = workbook.add_format({"bold": True, "bottom": 1, "bg_color": "#eef2f6"})
        summary = workbook.add_worksheet("Summary")
        summary.set_column(0, 0, 54 if change else 28)
        summary.set_column(1, 3, 16)
        summary.write_string(
            0, 0, f"Statement for {total['participant']}", workbook.add_format({"bold": True, "size": 14})
        )
        summary.write_string(
            1, 0, f"Operating day {total['operating_day']}, version {total['version']} ({total['stage']})"
        )
        summary.write_string(2, 0, "A positive amount is owed by the participant, and a negative one to it.")
        if total["note"]:
            summary.write_string(3, 0, f"Note: {total['note']}")
        sums: dict[str, list[Decimal]] = defaultdict(lambda: [Decimal(0)] * len(_MONEY))
        for line in lines:
            sums[line["charge_type"]] = [a + line[b] for a, b in zip(sums[line["charge_type"]], _MONEY, strict=True)]
        summary.write_row(5, 0, ("Charge type", "Amount", "Earlier amount", "Difference"), heading)
        for row, (charge_type, amounts) in enumerate(sorted(sums.items()), 6):
            summary.write_string(row, 0, charge_type)
            summary.write_row(row, 1, amounts, formats["amount"])
        last = workbook.add_format({"bold": True, "top": 1, "num_format": _FORMATS["amount"]})
        summary.write_row(6 + len(sums), 0, ("Total", *(total[name] for name in _MONEY)), last)
        if subtotals:
            summary.write_row(8 + len(sums), 0, ("Asset owner", "Amount", "Earlier amount", "Difference"), heading)
        for row, subtotal in enumerate(subtotals, 9 + len(sums)):
            summary.write_string(row, 0, subtotal["asset_owner"])
            summary.write_row(row, 1, [subtotal[name] for name in _MONEY], formats["amount"])
        if change:
            top = 8 + len(sums) + (len(subtotals) + 2 if subtotals else 0)
            summary.write_row(top, 0, ("Why your bill changed", "Amount"), heading)
            for row, (label, amount, is_sum) in enumerate(change.rows(), top + 1):
                summary.write_string(row, 0, label, last if is_sum else None)
                summary.write_number(row, 1, amount, last if is_sum else formats["amount"])

        sheet = workbook.add_worksheet("Lines")
        sheet.write_row(0, 0, rows.column_names, heading)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(lines), rows.num_columns - 1)
        for column, name in enumerate(rows.column_names):
            sheet.set_column(column, column, _WIDTHS.get(name, 15))
            for row, line in enumerate(lines, 1):
                if isinstance(value := line[name], str):
                    sheet.write_string(row, column, value)
                elif isinstance(value, date | int | Decimal):
                    sheet.write(row, column, value, formats.get(name))
    return sink.getvalue()
