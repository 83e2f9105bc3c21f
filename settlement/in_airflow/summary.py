"""What a scheduled run did, and what is left for a person."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from settlement.billing.batches import invoices_of
from settlement.common.builder import run_sql
from settlement.common.notices import Notice
from settlement.intake.inbox import inbox_alarm
from settlement.oversight.open_items import open_items
from settlement.store.events import Invoicing, Refusal, Run
from settlement.store.history import History
from settlement.store.rulebooks import changes_rules
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept


def summarise(days: Collection[date], job: str, today: date | None = None, *, store: StorePath = None) -> list[Notice]:
    """`days` are those that the job planned. An open item is an alarm only for a nightly run, which gives `today`.

    It is all read from the log, since a task that is tried again no longer knows what its first try did.
    """
    opened = Store.open(store, or_new=True)
    opened.require_whole_log()
    history = opened.history()
    attempted = {run.operating_day for run in history.of_job(Run, job)}
    blocked = {day for day in attempted if day in history.runs and history.runs[day][-1].outcome == "blocked"}
    return [
        *(inbox_alarm(each.name, "it was refused.") for each in history.of_job(Refusal, job)),
        *_of_invoices(opened, history, job),
        *_of_runs(history, job),
        *(Notice("not published", str(day)) for day in sorted({*days} - attempted)),
        *(
            replace(each, is_alarm=(each.day in blocked and not each.key) or (each.is_alarm and bool(today)))
            for each in open_items(opened, today)
        ),
    ]


def _of_invoices(store: Store, history: History, job: str) -> Iterator[Notice]:
    for batch in history.of_job(Invoicing, job):
        yield from (Notice("issued", str(each)) for each in invoices_of(store, batch))
        # Billing a day that is known to be outdated needs a person's attention, unless one approved it.
        is_unseen = bool(batch.invoices and batch.outdated_days and not batch.approved_by)
        yield from (Notice("about the batch", remark, is_alarm=is_unseen) for remark in batch.remarks)


def _of_runs(history: History, job: str) -> Iterator[Notice]:
    made = sorted(history.of_job(Run, job), key=lambda run: run.operating_day)
    published = [run for run in made if run.outcome == "published"]
    # A second try finds the day unchanged.
    repeats = {run.operating_day for run in published}
    last = {run.operating_day: run for run in made if run.outcome != "unchanged" or run.operating_day not in repeats}
    yield from (Notice("published", _with_totals(history, run)) for run in published)
    yield from (Notice("unchanged", str(day)) for day, run in last.items() if run.outcome == "unchanged")
    yield from (
        Notice("accepted", f"{day}: {', '.join(run.accepted_checks)}")
        for day, run in last.items()
        if run.accepted_checks
    )


def _with_totals(history: History, run: Run) -> str:
    [(lines, charged, credited)] = run_sql(f"""
        select count(*), coalesce(sum(amount) filter (amount > 0), 0), coalesce(sum(amount) filter (amount < 0), 0)
        from ({select_kept(history, "charges", [run])})
    """).fetchall()
    totals = f"{lines:,} lines, charged {charged:,}, credited {credited:,}"
    totals += ", under other rules than the version before" * changes_rules(history, run)
    return f"{run.operating_day} version {run.version} ({run.stage}): {totals}"
