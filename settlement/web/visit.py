"""What one request sees: the store and its log as they stand at that moment."""

import atexit
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial, wraps
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, HTTPException, Query, Request, Response
from fastapi.responses import HTMLResponse
from itsdangerous import URLSafeTimedSerializer
from pydantic import PlainValidator

from settlement.accounts.balances import require_known
from settlement.accounts.ledger import Ledger
from settlement.common.errors import SetBackError, UsageError
from settlement.common.notices import Notice, with_store
from settlement.oversight.open_items import SUBJECTS, open_items
from settlement.reports.html import labels_of
from settlement.reports.parties import details_on, name_of
from settlement.runs.status import DayStatus, day_states
from settlement.store.arguments import as_date, as_day_or_month, published_version
from settlement.store.events import Invoicing, Run
from settlement.store.history import History
from settlement.store.log import Log
from settlement.store.rulebooks import charges_in
from settlement.store.settings import StorePath, locate_store
from settlement.store.storage.addresses import as_addressed
from settlement.store.store import Store
from settlement.web.access import VIEW, Actor, may
from settlement.web.jobs import Jobs
from settlement.web.rendering import query_of, render
from settlement.web.sign_in import by_token, token_in

Item = TypeVar("Item")

PageNumber = Annotated[int, Query(ge=1, le=10**6)]

PAGE_SIZE = 100
_PAGES_KEPT = 100


class Site:
    """What lasts between requests. The log is read onward from where the last request left it."""

    def __init__(self, store: StorePath, airflow: str | None, secret: str | None) -> None:
        self.airflow = airflow and airflow.rstrip("/")
        self.pages: dict[object, bytes] = {}
        self.seals = URLSafeTimedSerializer(secret or secrets.token_urlsafe(32), "settlement forms")
        self.jobs, self.has_sessions = Jobs(), False
        self._store = store
        self._log: Log | None = None
        self._cache = Path(tempfile.mkdtemp(prefix="settlement-console-"))
        self.uploads = self._cache / "uploads"
        # The garbage collector may run in a sandboxed thread, which could not remove it.
        atexit.register(shutil.rmtree, self._cache, ignore_errors=True)

    @property
    def root(self) -> Path:
        return locate_store(self._store)

    def open(self) -> Store:
        store = Store.open(self._store)
        store.writable_cache = self._cache
        if self._log and self._log.folder == store.log.folder and self._log.still_holds_what_was_read():
            store.log = self._log
        self._log = store.log
        return store


def signed_in() -> Actor | None:
    """Each app puts its own way of finding out in the place of this."""
    return None


class Visit:
    """`query` has the address's parameters, but for the page's number. Page 0 is all of them, for a download."""

    def __init__(
        self, request: Request, actor: Annotated[Actor | None, Depends(signed_in)], page: PageNumber = 1
    ) -> None:
        self.site: Site = request.app.state.site
        token = token_in(request)
        if not (actor := by_token(self.site.open().history(), token) if token else actor):
            raise HTTPException(401, "That token is not in force." if token else "You are not signed in.")
        self.actor, request.state.is_owner = actor, actor.is_owner
        if "%00" in str(request.url) or "\0" in str(request.url):
            raise HTTPException(400, "The address has a character that no name can have.")
        self.request, self.query = request, query_of(request)
        self.page = 0 if "csv" in request.query_params else page
        self.store = self.site.open()
        self.set_back = None
        try:
            self.store.require_whole_log()
        except SetBackError as error:
            self.set_back = str(error)
        self.history: History = self.store.history()
        request.state.context = self.context

    def seal(self, **facts: object) -> str:
        """For a form's hidden field. It shows that this console gave the form to this person, with these facts."""
        return self.site.seals.dumps([self.actor.name, secrets.token_hex(16), facts])

    def may(self, what: str, participant: str | None = None) -> bool:
        return may(self.store.settings, self.actor, what, participant)

    def require(self, what: str, participant: str | None = None) -> None:
        if not self.may(what, participant):
            raise HTTPException(403, f"You are signed in as {self.actor.name}, whose roles do not allow this.")

    @cached_property
    def days(self) -> tuple[DayStatus, ...]:
        return day_states(self.store, self.history)

    @cached_property
    def details(self) -> dict[str, tuple[str, str, str]]:
        return details_on(self.history, self.store.settings.today)

    @property
    def context(self) -> dict[str, object]:
        """What every page's frame shows."""
        settings = self.store.settings
        return {
            "settings": settings,
            "actor": self.actor,
            "may": self.may,
            "is_staff": self.may(VIEW),
            "new_seal": self.seal,
            "uploads": str(self.site.uploads),
            "name_of": lambda participant: name_of(self.details, participant),
            "terms": self.history.terms,
            "zone": settings.zone,
            "head": self.history.head,
            "airflow": self.site.airflow,
            "set_back": self.set_back,
            "in_store": partial(with_store, store=as_addressed(str(self.store.root))),
            "has_bills": self.history.scope != "market" or self.history.has_rows_of("received_statements"),
            "has_accounts": self.history.scope == "market" or self.history.last_batch or self.history.disputes,
        }

    def render(self, template: str, **context: object) -> Response:
        return render(self.request, template, 200, **self.context | {"labels": self.labels} | context)

    @cached_property
    def labels(self) -> dict[str, str]:
        """For a page that is not about one day, as the last run had them."""
        return labels_of(charges_in(self.history, filter(None, [self.history.last_of(Run)])))

    def needs(self, about: Sequence[str] = SUBJECTS) -> list[Notice]:
        return [] if self.set_back else open_items(self.store, about=about)

    def day(self, name: str) -> date | None:
        with refusing(400):
            return as_date(self.query[name]) if name in self.query else None

    def participant(self) -> str | None:
        """A mistyped name must not look like a participant that has nothing."""
        history, name = self.history, self.query.get("participant")
        invoiced = (each.participant for batch in reversed(history.of_kind(Invoicing)) for each in batch.invoices)
        if name and name not in invoiced:
            with refusing(404), Ledger(history, date.max) as ledger:
                require_known(ledger, name)
        return name

    @property
    def state(self) -> tuple[object, ...]:
        """All that a page rests on, besides its address."""
        settings, rules = self.store.settings, self.store.rules.sha256
        return self.history.head_sha256, self.set_back, rules, settings.today, settings.model_dump_json()

    def version(self, day: date, version: int | None) -> Run:
        with refusing(404):
            return published_version(self.history, day, version)


def remembered(page: Callable[..., Response]) -> Callable[..., Response]:
    """For a page with charts, which opens a whole day or range. The latest few are kept until anything changes."""

    @wraps(page)
    def answer(visit: Visit, **asked: object) -> Response:
        pages, key = visit.site.pages, (str(visit.request.url), visit.actor, visit.state)
        if (body := pages.get(key)) is None:
            if (response := page(visit, **asked)).status_code != HTTPStatus.OK or not visit.page:
                return response
            body = pages[key] = bytes(response.body)
            for oldest in list(pages)[:-_PAGES_KEPT]:
                pages.pop(oldest, None)
        return HTMLResponse(body)

    return answer


@contextmanager
def refusing(status: int) -> Iterator[None]:
    """What a command would refuse as bad usage becomes this status, with the same words."""
    try:
        yield
    except UsageError as error:
        raise HTTPException(status, str(error)) from None


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: Sequence[Item]
    number: int
    count: int

    @property
    def last(self) -> int:
        return max(-(-self.count // PAGE_SIZE), 1) if self.number else 0

    def __post_init__(self) -> None:
        if self.number > self.last:
            raise HTTPException(404, f"There is no page {self.number}; the last is {self.last}.")


def page_of(items: Sequence[Item], number: int) -> Page[Item]:
    return Page(items[(number - 1) * PAGE_SIZE : number * PAGE_SIZE] if number else items, number, len(items))


def limit_of(page: int) -> str:
    return f"limit {PAGE_SIZE} offset {(page - 1) * PAGE_SIZE}" if page else ""


def _as_day(text: str) -> date:
    with refusing(400):
        return as_day_or_month(text)


Visiting = Annotated[Visit, Depends()]
Day = Annotated[date, PlainValidator(_as_day)]
