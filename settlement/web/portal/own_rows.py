"""The rows that one participant may see."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from functools import cached_property
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Response

from settlement.common.builder import Answer
from settlement.common.database import Connection, literal
from settlement.common.periods import Month, first_day
from settlement.store.events import Run
from settlement.warehouse.query import fetch_for, private_copy, warehouse_of
from settlement.warehouse.selection import Selection
from settlement.web.access import FETCH, PORTAL, participants_of
from settlement.web.rendering import url_maker
from settlement.web.visit import Visiting

Row = dict[str, Any]
_NOT_FOUND = "You have no such statement, line, invoice or dispute."


class Own(ExitStack):
    """Whatever is another's, or does not exist, gets the same answer."""

    def __init__(self, visit: Visiting) -> None:
        super().__init__()
        self.visit, self.choices = visit, participants_of(visit.store.settings, visit.actor)
        self.participant = visit.query.get("participant") or next(iter(self.choices), "")
        visit.require(FETCH if visit.request.method != "POST" else PORTAL, self.participant)

    def rows(self, view: str, where: str = "true", order: str = "all") -> list[Row]:
        if self.visit.store.bucket:
            fetch_for(self.visit.history, view)
        chosen = Selection(participant=self.participant).query(view, self._warehouse.view(view).columns)
        query = f"from ({chosen}) where {where} order by {order}"
        return Answer(self._warehouse, query, self.visit.store.settings.zone).rows()

    def one(self, view: str, where: str) -> Row:
        if not (found := self.rows(view, where)):
            raise HTTPException(404, _NOT_FOUND)
        return found[-1]

    def version(self, period: date, version: int | None) -> tuple[Run, list[Row]]:
        """One of those in which it has a statement, by default the last, and its totals in all of them."""
        totals = self.rows("statements", of_period(period), "version")
        if not (chosen := [each["version"] for each in totals if version in (None, each["version"])]):
            raise HTTPException(404, _NOT_FOUND)
        return self.visit.history.versions(period)[chosen[-1] - 1], totals

    def lines(self, run: Run, where: str = "true") -> list[Row]:
        is_month = isinstance(run.operating_day, Month)
        view, place = ("monthly_charge_history", "reference") if is_month else ("charge_history", "location")
        wanted = f"{of_period(run.operating_day)} and version = {run.version}"
        found = self.rows(view, f"{wanted} and {where.replace('{place}', place, 1)}", f"{place}, charge_type")
        return sorted(({"location": x[place], "hour": 1} | x for x in found), key=lambda x: (x["location"], x["hour"]))

    def url(self, path: str, **query: object) -> str:
        return url_maker(self.visit.request)(f"/portal{path}", **query, participant=self.participant)

    def render(self, template: str, **context: object) -> Response:
        frame = {"own": self.url, "participant": self.participant, "choices": self.choices, "is_portal": True}
        frame["may_send"] = self.visit.may(PORTAL, self.participant)
        return self.visit.render(f"portal/{template}", **frame | context)

    @cached_property
    def _warehouse(self) -> Connection:
        """One copy serves the whole request, so all its figures are of one moment."""
        return self.enter_context(private_copy(warehouse_of(self.visit.store), self.visit.store.settings.timezone))


def of_period(period: date) -> str:
    return f"{'month' if isinstance(period, Month) else 'operating_day'} = {literal(first_day(period))}"


def _own(visit: Visiting) -> Iterator[Own]:
    with Own(visit) as own:
        yield own


Owning = Annotated[Own, Depends(_own)]
