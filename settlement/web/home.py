"""The morning's view: what needs a person, and a calendar of the days."""

from calendar import Calendar
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Response

from settlement.common.notices import by_kind
from settlement.web.visit import Visiting

router = APIRouter()

_MONTHS_SHOWN = 3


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
        months={first: Calendar().monthdatescalendar(first.year, first.month) for first in firsts},
        earlier=earlier[-1] if earlier else None,
        later=later[:_MONTHS_SHOWN][-1] if later else None,
    )
