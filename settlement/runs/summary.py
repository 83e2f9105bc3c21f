"""What a scheduled run did, and what in the store needs a person."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date

from settlement.database import connect
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.runs.outdated import why_outdated
from settlement.runs.status import update_status
from settlement.store import Store

_LINES_SHOWN = 30


@dataclass
class Summary:
    """Lines under their headings. `needs_attention` is set by anything that went wrong in this very run."""

    sections: dict[str, list[str]] = field(default_factory=dict)
    needs_attention: bool = False

    def add(self, heading: str, lines: Iterable[str], *, is_failure: bool = False) -> None:
        if listed := list(lines):
            self.sections.setdefault(heading, []).extend(listed)
            self.needs_attention |= is_failure

    def __str__(self) -> str:
        text = []
        for heading, lines in self.sections.items():
            text += [f"{heading}:", *("  " + line.replace("\n", "\n    ") for line in lines[:_LINES_SHOWN])]
            if len(lines) > _LINES_SHOWN:
                text.append(f"  ... and {len(lines) - _LINES_SHOWN:,} more")
        return "\n".join(text) or "Nothing was due, and nothing is waiting."


def summarise_days(summary: Summary, store: Store, days: Collection[date], since: int) -> None:
    """Adds how each of the days has ended after event `since`, and then what else in the store is waiting."""
    history = store.history()
    overview = update_status(store, history, save=False)
    runs = {day: history.runs[day][-1] for day in sorted(days) if day in history.runs}
    runs = {day: run for day, run in runs.items() if run.number > since}
    published = [run for day in runs if (run := history.latest_version(day)) and run.number > since]
    summary.add("Published", (_with_totals(history, run) for run in published))
    summary.add("Unchanged", (str(day) for day, run in runs.items() if run.outcome == "unchanged"))
    summary.add("Warnings", _warnings(history, [run for run in runs.values() if run.outcome != "blocked"]))
    summary.add("Not published", (str(day) for day in sorted(days) if day not in runs))
    for status in overview.days:
        if why := why_outdated(status):
            heading = "Held" if status.held_by else "Blocked" if status.blocked_by else "Stale"
            is_failure = status.operating_day in runs and bool(status.blocked_by)
            summary.add(heading, [f"{status.operating_day}: {why}"], is_failure=is_failure)
    summary.add("Refused", map(str, overview.refused))


def _with_totals(history: History, run: Run) -> str:
    with connect() as connection:
        [(lines, charged, credited)] = connection.sql(f"""
            select count(*), coalesce(sum(amount) filter (amount > 0), 0), coalesce(sum(amount) filter (amount < 0), 0)
            from ({select_kept(history, "charges", [run])})
        """).fetchall()
    totals = f"{lines:,} lines, charged {charged:,}, credited {credited:,}"
    totals += ", under other rules than the version before" * history.changes_rules(run)
    return f"{run.operating_day} version {run.version} ({run.stage}): {totals}"


def _warnings(history: History, runs: list[Run]) -> list[str]:
    with connect() as connection:
        rows = connection.sql(f"""
            select operating_day, check_name, outcome,
                array_to_string(offending_rows[:3], '; '), len(offending_rows) - 3
            from ({select_kept(history, "gate_results", runs)}) where outcome <> 'passed' order by all
        """).fetchall()
    return [
        f"{day} {check}{' (accepted)' * (outcome == 'accepted')}: {first}"
        + (f", and {more:,} more" if more > 0 else "")
        for day, check, outcome, first, more in rows
    ]
