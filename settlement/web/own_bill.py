"""A participant's pages: the operator's bill against ours, claims, and profit and loss."""

import re
from collections import defaultdict
from datetime import date
from decimal import Decimal

import pyarrow.compute as pc
from fastapi import APIRouter, HTTPException, Response

from settlement.common.database import literal, matching
from settlement.reports.charts import MAX_SERIES, both_sides, trend
from settlement.rules.calendar import DAY
from settlement.shadow.claims import claims_in
from settlement.shadow.comparison import Comparison, Question, billed_days
from settlement.shadow.profit import profit_of
from settlement.shadow.reconciling import Finding, reconcile
from settlement.store.arguments import as_days, require_in_order
from settlement.store.cache import Cached, Rows
from settlement.store.events import Claim, ClaimClosing, Review
from settlement.store.history import History
from settlement.store.store import Store
from settlement.web.breakdown import break_down
from settlement.web.visit import Day, Visit, Visiting, page_of, refusing

router = APIRouter()
_DIFFERENCES_FIRST = 10


@router.get("/bill")
def bill(visit: Visiting) -> Response:
    if not (days := billed_days(visit.history, date.max - date.min)):
        return visit.render("bill.html", found=None)
    first, last = _period(visit, max(days))
    if not visit.query.keys() & {"from", "to"}:  # It opens on all that still needs someone.
        pages = (re.search(r"^/bill\?from=([-0-9]+)", each.page or "") for each in visit.needs(["own_bill"]))
        first = min([first, *(date.fromisoformat(each[1]).replace(day=1) for each in pages if each)])
    question = Question(first, last, stage=visit.query.get("stage"))
    with refusing(404):
        rows, others, remarks = _compared(visit.store, visit.history, first, last, question.stage)
    found = break_down(
        visit,
        rows,
        "from rows order by state <> 'different', abs(difference) desc, operating_day, location, hour, charge_type",
        by=("state", "charge_type", "location", "operating_day, stage, version"),
        sums=("theirs", "ours", "difference", "unchecked"),
    )
    return visit.render(
        "bill.html",
        found=found,
        question=question,
        remarks=remarks,
        others=others,
        differing=sorted(
            rows.filter(pc.field("state") == "different").to_pylist(), key=lambda each: -abs(each["difference"])
        )[:_DIFFERENCES_FIRST],
        claims=[vars(each) for each in claims_in(visit.store, visit.history) if first <= each.operating_day <= last],
        reviews=[
            each for each in visit.history.of_kind(Review) if each.subject and first <= each.operating_day <= last
        ],
    )


@Cached
def _compared(
    store: Store, history: History, first: date, last: date, stage: str | None
) -> tuple[Rows, list[Finding], list[str]]:
    # A stated period would have each day count as missing until its invoice has come.
    days = frozenset(billed_days(history, date.max - date.min))
    with Comparison(store, history, Question(first, last, stage=stage, only_days=days)) as comparison:
        result = reconcile(comparison, is_strict=False)
        rows = comparison.query(f"select * exclude (line_key), {_hour(history)} as hour from bill_lines")
        others = (each for each in result.findings if each.document == "invoice" or each.finding == "unusual")
        return rows.to_arrow_table(), list(others), list(result.remarks)


@router.get("/bill/{day}/line")
def bill_line(visit: Visiting, day: Day, charge_type: str, location: str | None = None, hour: int = 0) -> Response:
    question = Question(day, day, stage=visit.query.get("stage"))
    wanted = f"{matching({'charge_type': charge_type})} and location is not distinct from {literal(location)}"
    key = f"(select line_key from bill_lines where {wanted} and coalesce({_hour(visit.history)}, 0) = {hour})"
    with Comparison(visit.store, visit.history, question) as comparison:
        if not (lines := comparison.query(f"from bill_lines where line_key in {key}").rows()):
            raise HTTPException(404, f"Neither their statement of {day} nor our version has that line.")
        periods = comparison.query(f"""
            select * replace (their_amount + repeated_amount as their_amount),
                coalesce(their_amount + repeated_amount, 0) - our_amount as more
            from compared_periods where line_key in {key} order by period_end
        """).rows()
        causes = comparison.query(
            f"from period_causes where line_key in {key} order by abs(worth) desc, period_end"
        ).rows()
        files = comparison.query(f"select file, file_lines from line_findings where line_key in {key}").rows()
        is_ours = location in comparison.query("select location from aliases").values()
    return visit.render(
        "bill_line.html",
        line=lines[0],
        hour=hour,
        periods=periods,
        causes=causes,
        files=files,
        is_ours=is_ours,
        chart=both_sides(periods),
    )


@router.get("/claims")
def claims(visit: Visiting) -> Response:
    zone, claims = visit.store.settings.zone, visit.history.of_kind(Claim)
    late = {each.claim_id for each in claims if each.recorded_at.astimezone(zone).date() > each.file_by}
    found = [
        vars(each) | {"filed": "after the deadline" if each.claim_id in late else "in time"}
        for each in reversed(claims_in(visit.store, visit.history))
    ]
    return visit.render("claims.html", page=page_of(found, visit.page))


@router.get("/claims/{claim_id}")
def claim(visit: Visiting, claim_id: str) -> Response:
    history = visit.history
    for event, view in zip(history.of_kind(Claim), claims_in(visit.store, history), strict=True):
        if event.claim_id == claim_id:
            day = visit.store.operating_day(event.operating_day)
            lines = [
                vars(each) | {"hour": each.hour_end and day.hour_of(each.hour_end), "claimed": claimed}
                for each in event.lines
                for claimed in [each.their_amount - each.our_amount]
            ]
            closings = [each for each in history.of_kind(ClaimClosing) if each.claim_id == claim_id]
            return visit.render("claim.html", event=event, claim=view, lines=lines, closings=closings)
    raise HTTPException(404, f"There is no claim {claim_id}.")


@router.get("/profit")
def profit(visit: Visiting) -> Response:
    if not (days := [each.operating_day for each in visit.days if each.feeds]):
        raise HTTPException(404, "The store has no days yet. Add some with `settle ingest FILES`.")
    first, last = _period(visit, days[-1])
    with refusing(404):
        asked = as_days(first, last), visit.query.get("participant"), visit.store.settings.today
        found = profit_of(visit.store, visit.history, *asked)
    series = defaultdict[str, dict[date, Decimal]](dict)
    for each in found.by_day.to_pylist():
        series[each["location"] or "Not of one asset"][each["operating_day"]] = each["profit"]
    largest = dict(sorted(series.items(), key=lambda each: -sum(map(abs, each[1].values())))[:MAX_SERIES])
    chart = trend(asked[0], largest, visit.history.terms.currency_symbol, "Profit each day, by asset")
    return visit.render(
        "profit.html", chart=chart, rows=found.lines.to_pylist(), remarks=found.remarks, first=first, last=last
    )


def _period(visit: Visit, latest: date) -> tuple[date, date]:
    """By default, the month of the latest day, up to that day. With only a first day, up to its month's end."""
    first, last = visit.day("from"), visit.day("to")
    last = last or ((first.replace(day=1) + 31 * DAY).replace(day=1) - DAY if first else latest)
    with refusing(400):
        require_in_order(first := first or last.replace(day=1), last)
    return first, last


def _hour(history: History) -> str:
    return f"(epoch(hour_end) - epoch(operating_day::timestamptz))::integer // {60 * history.terms.line_minutes}"
