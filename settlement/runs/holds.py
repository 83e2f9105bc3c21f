"""What keeps a published day off invoices until a person has looked at it."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any

from settlement.common.builder import run_sql
from settlement.common.notices import Notice, action
from settlement.common.periods import days_of, in_order
from settlement.rules.calendar import OperatingDay
from settlement.rules.suites import Expectation
from settlement.runs.basis import Basis
from settlement.runs.day import spans_of
from settlement.runs.findings import SUSPECT_VALUE
from settlement.runs.status import DayStatus
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.store import Store
from settlement.store.stored import select_kept

ON_HOLD = "on hold"
_ROWS_SHOWN = 3
_EVENTS_OF_SOURCES = "select source_id, event from sources where source_id in (select value from json_each(:ids))"

Finding = dict[str, Any]


def holds(store: Store, history: History, statuses: Iterable[DayStatus], days: Collection[date]) -> list[Notice]:
    """For each of the `days` that is on hold, a notice per day whose findings hold it: itself, or one that it reads."""
    by_day = {each.operating_day: each for each in statuses}
    doubted = {day for day, each in by_day.items() if SUSPECT_VALUE in (*each.blocked_by, *each.warnings)}
    doubted |= {each.operating_day for each in history.withdrawals()}
    if not (wanted := [day for day in sorted(days, key=in_order) if doubted or by_day[day].warnings]):
        return []
    versions = list(filter(None, map(history.last_settled, wanted)))
    reads = {run.operating_day: _hours_read(store, history, run, doubted) for run in versions}
    findings = _open_findings(history, {day for of_day in reads.values() for day, _ in of_day})
    notices = []
    for run in versions:
        day, read = run.operating_day, reads[run.operating_day]
        for origin in sorted({each for each, _ in read}, reverse=True):
            if own := [x for x in findings if x["operating_day"] == origin and _is_read(x, run, read)]:
                notices.append(_notice(day, by_day[origin], own))
        if checks := [name for name in by_day[day].warnings if name in _holding_checks(history, run)]:
            sign = action("If it is right", "sign-off", day, reason="TEXT")
            message = f"{day} is kept off invoices by its warning from {' and '.join(checks)}."
            notices.append(Notice(ON_HOLD, message, (sign,), f"/days/{day}", day=day))
    return notices


def _hours_read(store: Store, history: History, run: Run, doubted: Collection[date]) -> dict[tuple[date, str], int]:
    """For each doubted day and feed that a run read, the first hour that it did. No feed stands for all."""
    day, basis = run.operating_day, Basis.of(history, run)
    read = {(day, ""): 1} if day in doubted else {}
    own = OperatingDay(day, store.settings.zone, basis.rulebook.terms.line)
    for span in spans_of(own, basis.rulebook, basis.tariff):
        if own.is_month:
            read |= {(each, span.feed.name): 1 for each in days_of(day) if each in doubted}
        earlier = own
        while earlier.start > span.start:
            earlier = earlier.shifted(-1)
            if earlier.date in doubted:
                read[earlier.date, span.feed.name] = (span.start - earlier.start) // own.line + 1
    return read


def _is_read(finding: Finding, run: Run, read: dict[tuple[date, str], int]) -> bool:
    day, last_hour = finding["operating_day"], max(finding["hours_affected"] or [10**6])
    first_hour = read.get((day, ""), read.get((day, finding["feed"])))
    return first_hour is not None and first_hour <= last_hour and finding["event"] <= run.as_of


def _open_findings(history: History, days: Collection[date]) -> list[Finding]:
    """The unconfirmed findings that hold these days. A withdrawn confirmation brings back those of earlier runs."""
    found: dict[tuple[object, ...], Finding] = {}
    runs = [run for day in days for run in history.runs.get(day, ())]
    query = f"from ({select_kept(history, 'suspect_values', runs)}) where is_holding order by at_stake desc, detail"
    rows = run_sql(query).rows() if runs else []
    ids = tuple(each["source_id"] for each in rows)
    events = dict(history.rows(_EVENTS_OF_SOURCES, ids=ids))
    for day in days:
        settled, confirmed = history.last_settled(day), history.confirmed(day)
        latest = {run.run_id for run in (*history.runs.get(day, ())[-1:], settled) if run}
        since = settled.as_of if settled else 0
        withdrawn = {key for each in history.withdrawals(day) if each.number > since for key in each.keys}
        for row in (each for each in rows if each["operating_day"] == day):
            keys = {*row["value_keys"]} - confirmed
            if keys and (row["run_id"] in latest or keys & withdrawn):
                finding = row | {"event": events.get(row["source_id"], 0), "is_withdrawn": row["run_id"] not in latest}
                found.setdefault((day, row["feed"], row["subject"]), finding)
    return list(found.values())


def _holding_checks(history: History, run: Run) -> Iterator[str]:
    suites = (gate.suite for gate in rulebook_of(history, run).gates.values())
    return (each.check for suite in suites for each in map(Expectation, suite) if each.holds)


def _notice(day: date, origin: DayStatus, findings: list[Finding]) -> Notice:
    of, at_stake = origin.operating_day, sum(each["at_stake"] or 0 for each in findings)
    what = "a suspect value" if len(findings) == 1 else f"{len(findings):,} suspect values"
    message = f"{day} is kept off invoices by {what}" + (f" of {of}, which it reads." if of != day else ".")
    if origin.blocked_by:
        step = action("If the values are right", "confirm", of, reason="TEXT")
    elif any(each["is_withdrawn"] for each in findings):
        step = action("A confirmation was withdrawn, so first", "run", of)
    else:
        step = action("Correct the values and rerun, or if they are right", "sign-off", of, reason="TEXT")
    details = tuple(each["detail"] for each in findings[:_ROWS_SHOWN])
    return Notice(ON_HOLD, message, (step,), f"/days/{of}/suspect", at_stake or None, details, day=day)
