"""What a participant's DAG calls before and after it settles."""

from datetime import UTC, date, datetime
from decimal import Decimal

from settlement.common.errors import UsageError
from settlement.common.notices import Notice, action
from settlement.common.words import counted
from settlement.in_airflow.scheduled import Plain
from settlement.rules.calendar import DAY
from settlement.runs.arrivals import Arrivals
from settlement.runs.schedule import days_with_inputs, due_days
from settlement.runs.status import day_states
from settlement.runs.steps import Request
from settlement.shadow.claims import unclaimed
from settlement.shadow.comparison import STATEMENTS, Comparison, Question, billed_days
from settlement.shadow.reconciling import reconcile
from settlement.store.settings import StorePath
from settlement.store.store import Store

# A difference is repeated for this long unless it is claimed, so that a failed night loses none.
_RECENT = 7 * DAY


def plan_own_night(today: date, *, store: StorePath = None) -> list[Plain]:
    """The days that are due, those with late files, and those that the operator has stated before they were due."""
    opened = Store.open(store)
    if opened.settings.scope == "market":
        raise UsageError("This DAG is for a store made with `init --scope participant`. Use settlement_nightly.")
    arrivals = Arrivals(history := opened.history())
    stated = (day for day in arrivals.days if STATEMENTS in arrivals.on(day) and not history.versions(day))
    stale = (each.operating_day for each in day_states(opened, history) if each.changed)
    days = dict.fromkeys((*days_with_inputs(opened, arrivals, stated), *stale)) | due_days(opened, today)
    return [Request(day, stage).as_json() for day, stage in sorted(days.items())]


def compare_what_came(alert_over: object, *, store: StorePath = None) -> list[Notice]:
    """Compares the days whose bills or versions are recent. It is an alarm if more than `alert_over` is in doubt."""
    opened = Store.open(store)
    history, now = opened.history(), datetime.now(UTC)
    days = billed_days(history, _RECENT, now)
    recent = "select operating_day from runs join events using (event) where recorded_at >= :since"
    days |= set(history.days(recent, since=now - _RECENT))
    if not days:
        return []
    with Comparison(opened, history, Question(min(days), max(days), only_days=frozenset(days))) as comparison:
        if not comparison.query("select count(*) from accounted_totals").values()[0]:
            return []
        result = reconcile(comparison, is_strict=True)
    findings = unclaimed(history, result.findings)
    differing = sum((abs(each.difference) for each in findings), Decimal("0.00"))
    limit = opened.settings.reconcile.large_amount if alert_over is None else Decimal(str(alert_over))
    message = (
        f"{counted(len(findings), 'unclaimed difference')} for {differing:,}, and {result.not_compared:,} not compared."
    )
    listing, kind = action("To see them", "reconcile", from_=min(days), to=max(days)), "the operator's bill"
    details = (*result.remarks, *(f"{each.subject}: {each.difference:,}; {each.detail}." for each in findings))
    headline = Notice(kind, message, (listing,), amount=differing, is_alarm=differing + result.not_compared > limit)
    return [headline, *(Notice(kind, each) for each in details)]
