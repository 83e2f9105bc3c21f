"""Writes blank files for people to fill in."""

import io
from pathlib import Path

from settlement.common.errors import UsageError
from settlement.rules.feeds import Feed


def write_blank(target: Path, chosen: list[Feed]) -> Path:
    if target.suffix.lower() == ".xlsx":
        content = _as_workbook(chosen)
    elif target.suffix.lower() == ".csv" and len(chosen) == 1:
        content = (",".join(chosen[0].column_names) + "\n").encode()
    else:
        raise UsageError("A template is an .xlsx file, or a .csv file of one named feed.")
    try:
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise UsageError(f"{target} exists, and may have been filled in. Give another name.") from None
    return target


def _as_workbook(chosen: list[Feed]) -> bytes:
    import xlsxwriter

    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        # Format ids as text, or the spreadsheet would turn 007 into 7.
        shown = {"text": "@", "time": "yyyy-mm-dd hh:mm", "date": "yyyy-mm-dd"}
        formats = {unit: workbook.add_format({"num_format": pattern}) for unit, pattern in shown.items()}
        for feed in chosen:
            sheet = workbook.add_worksheet(feed.name)
            sheet.freeze_panes(1, 0)
            for position, column in enumerate(feed.columns):
                sheet.set_column(position, position, 20, formats.get(column.field.unit))
                sheet.write_string(0, position, column.name, bold)
                sheet.write_comment(0, position, f"{column.description}. If absent: {column.if_absent}.")
                if column.choices:
                    allowed = {"validate": "list", "source": list(column.choices)}
                    sheet.data_validation(1, position, sheet.xls_rowmax - 1, position, allowed)
    return sink.getvalue()
