"""The statements of a published version, made from its stored lines and those of the version before."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from settlement.billing.documents import as_csv, file_stems, without_formulas
from settlement.billing.queries import select_line_changes, with_tables
from settlement.database import Connection, literal, select_rows
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.tables import tables
from settlement.tariff.calendar import OperatingDay


def render_statements(connection: Connection, history: History, run: Run, zone: ZoneInfo) -> dict[str, bytes]:
    """Each participant's CSV, by file name."""
    by_participant = statement_rows(connection, history, run, zone, without_formulas)
    stems = file_stems(by_participant)
    return {f"{stems[participant]}.csv": as_csv(rows) for participant, rows in by_participant.items()}


def statement_rows(
    connection: Connection,
    history: History,
    run: Run,
    zone: ZoneInfo,
    prepare: Callable[[pa.Table], pa.Table] = lambda rows: rows,
) -> dict[str, pa.Table]:
    """Each participant's lines, and then its total. `prepare` is applied to all of the rows at once."""
    earlier = history.version_before(run)
    charges, totals = tables()["charges"], tables()["statement_totals"]
    hour_ends = OperatingDay(run.operating_day, zone).hour_ends
    query = with_tables(
        "statement_rows",
        line_changes=select_line_changes(charges.select_kept(history, [earlier]), charges.select_kept(history, [run])),
        earlier_statement_totals=totals.select_kept(history, [earlier]),
        later_statement_totals=totals.select_kept(history, [run]),
        hours=select_rows(
            {"hour": "INTEGER", "hour_end": "TIMESTAMPTZ", "hour_label": "VARCHAR"},
            ((hour, end, end.astimezone(zone).isoformat()) for hour, end in enumerate(hour_ends, 1)),
        ),
    )
    rows = connection.sql(f"""
        select {literal(run.operating_day)} as operating_day, {run.version} as version, {literal(run.stage)} as stage, *
        from ({query})
        order by participant, location nulls last, hour, charge_type
    """).to_arrow_table()

    counts = {each["values"]: each["counts"] for each in pc.value_counts(rows["participant"]).to_pylist()}
    rows = prepare(rows)
    statements, start = {}, 0
    for participant in sorted(counts):
        statements[participant] = rows.slice(start, counts[participant])
        start += counts[participant]
    return statements
