"""The statements of a published version, made from its stored lines and those of the version before."""

from collections.abc import Callable
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.builder import Builder
from settlement.common.database import select_rows
from settlement.common.documents import as_csv, file_stems, without_formulas
from settlement.common.periods import Month
from settlement.rules.calendar import OperatingDay
from settlement.rules.fields import select_records
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.stored import select_kept


def render_statements(history: History, run: Run, zone: ZoneInfo) -> dict[str, bytes]:
    """Each participant's CSV, by file name."""
    by_participant = statement_rows(history, run, zone, without_formulas)
    stems = file_stems(by_participant)
    return {f"{stems[participant]}.csv": as_csv(rows) for participant, rows in by_participant.items()}


def statement_rows(
    history: History, run: Run, zone: ZoneInfo, prepare: Callable[[pa.Table], pa.Table] = lambda rows: rows
) -> dict[str, pa.Table]:
    """Each participant's lines and then its total, in the form that the version's own rules give.

    `prepare` is applied to all of the rows at once.
    """
    rulebook, earlier = rulebook_of(history, run), history.version_before(run)
    hour_ends = OperatingDay(run.operating_day, zone, rulebook.terms.line).hour_ends
    queries = {
        f"{side}_{name}": select_kept(history, rulebook.tables[name], [version])
        for side, version in (("earlier", earlier), ("later", run))
        for name in ("charges", "statement_totals")
    }
    queries["published_version"] = select_records("operating_day version stage", [vars(run)])
    if isinstance(run.operating_day, Month):  # Its lines belong to no hour.
        version = f"select * replace ('{run.operating_day}' as operating_day) from ({queries['published_version']})"
        queries["published_version"], hour_ends = version, []
    queries["hours"] = select_rows(
        {"hour": "INTEGER", "hour_end": "TIMESTAMPTZ", "hour_label": "VARCHAR"},
        ((hour, end, end.astimezone(zone).isoformat()) for hour, end in enumerate(hour_ends, 1)),
    )
    with Builder(models := queries | rulebook.statements, "", history.readable_folders, views=models) as builder:
        rows = builder.query(rulebook.statements["statement_rows"]).to_arrow_table()

    counts = {each["values"]: each["counts"] for each in pc.value_counts(rows["participant"]).to_pylist()}
    rows = prepare(rows)
    statements, start = {}, 0
    for participant in sorted(counts):
        statements[participant] = rows.slice(start, counts[participant])
        start += counts[participant]
    return statements
