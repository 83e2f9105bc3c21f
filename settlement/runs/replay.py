"""Recomputes a published version by its own rules, from the log as it then stood."""

from dataclasses import dataclass
from datetime import date

from settlement.common.builder import FAULTS_OF_DATA, ModelError
from settlement.runs.day import open_day
from settlement.runs.line_changes import select_compared_lines
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import has_its_rules, rulebook_of, tariff_of
from settlement.store.store import Store
from settlement.store.stored import select_kept


@dataclass(frozen=True)
class Replay:
    """`same_sql` is False if the version's own rules are lost: it is of format 1, and was made by edited SQL."""

    operating_day: date
    version: int | None
    same_sql: bool
    difference: str | None


def replay_version(store: Store, history: History, run: Run) -> Replay:
    day, rulebook = run.operating_day, rulebook_of(history, run)
    stored = select_kept(history, "charges", [run])
    difference = None
    with open_day(history.until(run.as_of), store.operating_day(day), rulebook, tariff_of(history, run)) as builder:
        try:
            changed = builder.query(select_compared_lines(day, stored, "select * from charges", changed_only=True))
            if (lines := changed.to_arrow_table()).num_rows:
                first = "{location} {charge_type} at {hour_end} was {earlier_amount} and is {amount}"
                difference = f"{lines.num_rows} lines differ; {first.format(**lines.slice(0, 1).to_pylist()[0])}"
        except (*FAULTS_OF_DATA, ModelError) as error:
            difference = str(error).splitlines()[0]
    return Replay(day, run.version, has_its_rules(run), difference)
