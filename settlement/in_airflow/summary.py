"""What a scheduled run did."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date

from settlement.billing.invoicing import invoices_of
from settlement.common.builder import run_sql
from settlement.store.events import Invoicing, Refusal, Run
from settlement.store.history import History
from settlement.store.rulebooks import changes_rules
from settlement.store.store import Store
from settlement.store.stored import select_kept

_LINES_SHOWN = 30


@dataclass
class Summary:
    """Lines under their headings. `needs_attention` is set by anything that went wrong in this very run."""

    sections: dict[str, list[str]] = field(default_factory=dict)
    needs_attention: bool = False

    def add(self, heading: str, lines: Iterable[str], *, is_failure: bool = False) -> None:
        if listed := list(lines):
            self.sections[heading] = list(dict.fromkeys([*self.sections.get(heading, ()), *listed]))
            self.needs_attention |= is_failure

    def __str__(self) -> str:
        text = []
        for heading, lines in self.sections.items():
            text += [f"{heading}:", *("  " + line.replace("\n", "\n    ") for line in lines[:_LINES_SHOWN])]
            if len(lines) > _LINES_SHOWN:
                text.append(f"  ... and {len(lines) - _LINES_SHOWN:,} more")
        return "\n".join(text) or "Nothing was due, and nothing is waiting."


def summarise_days(summary: Summary, store: Store, days: Collection[date], job: str) -> set[date]:
    """Adds what the job recorded and how each of its days ended. Returns those that were blocked.

    It is all read from the log, since a task that is tried again no longer knows what its first try did.
    """
    store.require_whole_log()
    history = store.history()
    summary.add("Inbox", (f"{each.name} was refused." for each in history.of_job(Refusal, job)), is_failure=True)
    for batch in history.of_job(Invoicing, job):
        summary.add("Issued", map(str, invoices_of(store, batch)))
        # Billing a day that is known to be outdated needs a person's attention, unless one approved it.
        is_unseen = bool(batch.invoices and batch.outdated_days and not batch.approved_by)
        summary.add("About the batch", batch.remarks, is_failure=is_unseen)
    made = sorted(history.of_job(Run, job), key=lambda run: run.operating_day)
    published = [run for run in made if run.outcome == "published"]
    # A second try finds the day unchanged.
    repeats = {run.operating_day for run in published}
    runs = {run.operating_day: run for run in made if run.outcome != "unchanged" or run.operating_day not in repeats}
    summary.add("Published", (_with_totals(history, run) for run in published))
    summary.add("Unchanged", (str(day) for day, run in runs.items() if run.outcome == "unchanged"))
    summary.add(
        "Accepted", (f"{day}: {', '.join(run.accepted_checks)}" for day, run in runs.items() if run.accepted_checks)
    )
    summary.add("Not published", (str(day) for day in sorted(days) if day not in runs))
    return {day for day in runs if day in history.runs and history.runs[day][-1].outcome == "blocked"}


def _with_totals(history: History, run: Run) -> str:
    [(lines, charged, credited)] = run_sql(f"""
        select count(*), coalesce(sum(amount) filter (amount > 0), 0), coalesce(sum(amount) filter (amount < 0), 0)
        from ({select_kept(history, "charges", [run])})
    """).fetchall()
    totals = f"{lines:,} lines, charged {charged:,}, credited {credited:,}"
    totals += ", under other rules than the version before" * changes_rules(history, run)
    return f"{run.operating_day} version {run.version} ({run.stage}): {totals}"
