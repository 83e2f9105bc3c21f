"""The statements of a published version, made from its stored lines and those of the version before."""

from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow.compute as pc

from settlement.billing.documents import as_csv, file_stems, without_formulas
from settlement.database import Connection, literal, select_rows
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.resources import SQL
from settlement.tariff.calendar import OperatingDay


def statement_folder(run: Run) -> Path:
    """Relative to the store."""
    return Path("statements", str(run.operating_day), f"v{run.version}")


def render_statements(connection: Connection, history: History, run: Run, zone: ZoneInfo) -> dict[str, bytes]:
    """Each participant's CSV, by file name."""
    hour_ends = OperatingDay(run.operating_day, zone).hour_ends
    given = {
        "hours": select_rows(
            {"hour": "INTEGER", "hour_end": "TIMESTAMPTZ", "hour_label": "VARCHAR"},
            ((hour, end, end.astimezone(zone).isoformat()) for hour, end in enumerate(hour_ends, 1)),
        )
    }
    for side, version in (("later", run), ("earlier", history.version_before(run))):
        for table in ("charges", "statement_totals"):
            given[f"{side}_{table}"] = tables()[table].select_kept(history, [version])
    rows = connection.sql(f"""
        with {", ".join(f"{name} as ({query})" for name, query in given.items())}
        select {literal(run.operating_day)} as operating_day, {run.version} as version,
            {literal(run.stage)} as stage, *
        from ({(SQL / "billing" / "statement_rows.sql").read_text(encoding="utf-8")})
        order by participant, location nulls last, hour, charge_type
    """).to_arrow_table()

    counts = {each["values"]: each["counts"] for each in pc.value_counts(rows["participant"]).to_pylist()}
    stems = file_stems(counts)
    rows = without_formulas(rows)
    statements, start = {}, 0
    for participant in sorted(counts):
        statements[f"{stems[participant]}.csv"] = as_csv(rows.slice(start, counts[participant]))
        start += counts[participant]
    return statements
