"""The first page, with the open items and a calendar of the days, and the search that every page has."""

import re
from calendar import Calendar
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.common.notices import by_kind
from settlement.common.periods import Month
from settlement.store.events import Claim
from settlement.store.feed_rows import MAX_SOURCES_PER_EVENT, select_received
from settlement.store.stored import select_kept
from settlement.web.rendering import url_maker
from settlement.web.visit import PAGE_SIZE, Visit, Visiting

router = APIRouter()

_MONTHS_SHOWN = 3
_NAMES_IN_FEEDS = (
    ("Location", "locations", "location"),
    ("Price node", "locations", "price_node"),
    ("Reservation", "reservations", "reservation_id"),
    ("Payment", "payments", "payment_id"),
    ("Their invoice", "received_invoices", "invoice_id"),
)


@router.get("/")
def home(visit: Visiting, until: Annotated[str | None, Query(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")] = None) -> Response:
    days = {status.operating_day: status for status in visit.days}
    months = sorted({f"{day:%Y-%m}" for day in days})
    shown = [month for month in months if month <= (until or month)][-_MONTHS_SHOWN:] or months[:_MONTHS_SHOWN]
    earlier = [month for month in months if month < shown[0]]
    later = [month for month in months if month > shown[-1]]
    firsts = [date.fromisoformat(f"{month}-01") for month in shown]
    return visit.render(
        "home.html",
        needs=by_kind(visit.needs()),
        days=days,
        monthly={first: days.get(Month.of(first)) for first in firsts},
        months={first: Calendar().monthdatescalendar(first.year, first.month) for first in firsts},
        earlier=earlier[-1] if earlier else None,
        later=later[:_MONTHS_SHOWN][-1] if later else None,
    )


@dataclass(frozen=True)
class Hit:
    kind: str
    name: str
    about: str
    address: str
    is_exact: bool


@router.get("/search")
def search(visit: Visiting, q: str = "") -> Response:
    """It goes straight to the one thing that has exactly that name."""
    words = q.strip()
    hits = [*_numbered(visit, _with_iso_date(words)), *_named(visit, words), *_in_feeds(visit, words)] if words else []
    hits = list({(hit.kind, hit.name): hit for hit in reversed(hits)}.values())[::-1]
    if len(exact := [hit for hit in hits if hit.is_exact]) == 1:
        return RedirectResponse(exact[0].address, 303)
    hits.sort(key=lambda hit: not hit.is_exact)
    return visit.render("search.html", q=words, hits=hits[:PAGE_SIZE], count=len(hits))


def _with_iso_date(words: str) -> str:
    for pattern in ("%d %B %Y", "%d %b %Y", "%B %d %Y", "%b %d %Y"):
        with suppress(ValueError):
            return str(datetime.strptime(words.replace(",", ""), pattern).replace(tzinfo=UTC).date())
    return words


def _in_feeds(visit: Visit, words: str) -> Iterator[Hit]:
    """Names that only input rows have. Each leads to the line of the file that last gave it."""
    history, url = visit.history, url_maker(visit.request)
    for kind, name, column in _NAMES_IN_FEEDS:
        feed = history.feeds.get(name)
        if feed and column in feed.column_names and history.has_rows_of(name):
            found = run_sql(f"""
                select {column}, arg_max([event, precedence % {MAX_SOURCES_PER_EVENT} + 1, line], precedence)
                from ({select_received(history, feed)}) where contains(lower({column}), lower({literal(words)}))
                group by all order by all limit {PAGE_SIZE}
            """).fetchall()
            for text, (event, position, line) in found:
                address = url(f"/events/{event}/sources/{position}", lines=line)
                yield Hit(
                    kind, text, f"in event {event}", address, text.lower() == words.lower() and kind != "Price node"
                )


def _numbered(visit: Visit, words: str) -> Iterator[Hit]:
    history, url = visit.history, url_maker(visit.request)
    if found := re.fullmatch(r"(?:(?:dispute|claim)\W*(?=[dc]))?([a-z]*)[ #-]*([0-9]{1,9})", words.lower()):
        kind, number = found[1], int(found[2])
        for claim in history.of_kind(Claim) if kind in ("", "c", "claim") else ():
            if claim.claim_id == f"C-{number:04d}":
                yield Hit("Claim", claim.claim_id, claim.summary, url(f"/claims/{claim.claim_id}"), True)
        if kind in ("", "invoice") and 1 <= number <= history.last_invoice_number:
            yield Hit("Invoice", f"{number:06d}", "", url(f"/invoices/{number}"), True)
        if kind in ("", "d", "dispute") and (dispute := history.disputes.get(f"D-{number:04d}")):
            yield Hit("Dispute", dispute.dispute_id, dispute.summary, url(f"/disputes/{dispute.dispute_id}"), True)
        if kind in ("", "event") and 1 <= number <= history.head:
            yield Hit("Event", str(number), history.event(number).summary, url(f"/events/{number}"), True)
    if re.fullmatch(r"[0-9]{4}([-/.][0-9]{1,2}){0,2}[-/.]?", words):
        start = "-".join(part.zfill(2) for part in re.findall("[0-9]+", words))
        for status in visit.days:
            if (day := str(status.operating_day)).startswith(start):
                yield Hit("Day", day, status.state, url(f"/days/{day}"), day == start)


def _named(visit: Visit, words: str) -> Iterator[Hit]:
    history, url = visit.history, url_maker(visit.request)
    registered = select_kept(history, "registered_locations", map(history.latest_version, history.published_days))
    by_legal_name = [code for code, (name, *_) in visit.details.items() if words.lower() in name.lower()]
    found = run_sql(f"""
        with registered as ({registered}), names as (
            select 'Participant' as kind, participant as name, null as owner, operating_day from registered
            union all select 'Location', location, participant, operating_day from registered
            union all select 'Asset owner', asset_owner, participant, operating_day from registered
            where asset_owner <> participant
        )
        select kind, name, arg_max(owner, operating_day), max(operating_day) from names
        where contains(lower(name), lower({literal(words)}))
            or jaro_winkler_similarity(lower(name), lower({literal(words)})) > 0.95
            or (kind = 'Participant' and name in ({", ".join(map(literal, [None, *by_legal_name]))}))
        group by kind, name order by kind desc, name
    """).fetchall()
    for kind, name, owner, last_day in found:
        address = url("/totals", to=last_day, **{kind.lower().replace(" ", "_"): name})
        about = f"of {owner}" if owner else visit.details.get(name, [""])[0]
        yield Hit(kind, name, about, address, name.lower() == words.lower())
