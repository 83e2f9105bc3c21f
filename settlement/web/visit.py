"""What one request sees: the store and its log as they stand at that moment."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, HTTPException, Query, Request, Response
from pydantic import BeforeValidator

from settlement.api.arguments import as_date, published_version
from settlement.commands import with_store
from settlement.errors import SetBackError, UsageError
from settlement.log.chain import Log
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.storage.addresses import as_addressed
from settlement.runs.status import Overview, saved_overview, update_status
from settlement.settings import StorePath, locate_store
from settlement.store import Store
from settlement.web.rendering import render

Item = TypeVar("Item")

PAGE_SIZE = 100


class Site:
    """What lasts between requests. The log is read onward from where the last request left it."""

    def __init__(self, store: StorePath, airflow: str | None) -> None:
        self.airflow = airflow and airflow.rstrip("/")
        self._store = store
        self._log: Log | None = None
        self._overview: Overview | None = None
        self._cache = tempfile.TemporaryDirectory(prefix="settlement-console-")

    @property
    def root(self) -> Path:
        return locate_store(self._store)

    def open(self) -> Store:
        store = Store.open(self._store)
        store.cache_paths.insert(0, Path(self._cache.name))
        if self._log and self._log.folder == store.log.folder and self._log.still_holds_what_was_read():
            store.log = self._log
        self._log = store.log
        return store

    def overview(self, store: Store, history: History) -> Overview:
        saved = saved_overview(store)
        for known in (saved, self._overview):
            if known and (known.basis, known.head_sha256) == (saved.basis, history.head_sha256):
                return known
        self._overview = update_status(store, history, save=False)
        return self._overview


class Visit:
    def __init__(self, request: Request) -> None:
        if "%00" in str(request.url) or "\0" in str(request.url):
            raise HTTPException(400, "The address has a character that no name can have.")
        self.request = request
        self.site: Site = request.app.state.site
        self.store = self.site.open()
        self.set_back = None
        try:
            self.store.require_whole_log()
        except SetBackError as error:
            self.set_back = str(error)
        self.history: History = self.store.history()

    @property
    def overview(self) -> Overview:
        return self.site.overview(self.store, self.history)

    @property
    def context(self) -> dict[str, object]:
        """What every page's frame shows."""
        settings = self.store.settings
        return {
            "settings": settings,
            "terms": self.history.terms,
            "zone": settings.zone,
            "head": self.history.head,
            "airflow": self.site.airflow,
            "set_back": self.set_back,
            "in_store": partial(with_store, store=as_addressed(str(self.store.root))),
        }

    def render(self, template: str, **context: object) -> Response:
        return render(self.request, template, 200, **self.context | context)

    def version(self, day: date, version: int | None) -> Run:
        with refusing(404):
            return published_version(self.history, day, version)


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
        return max(-(-self.count // PAGE_SIZE), 1)

    def __post_init__(self) -> None:
        if self.number > self.last:
            raise HTTPException(404, f"There is no page {self.number}; the last is {self.last}.")


def page_of(items: Sequence[Item], number: int) -> Page[Item]:
    return Page(items[(number - 1) * PAGE_SIZE : number * PAGE_SIZE], number, len(items))


def _as_day(text: str) -> date:
    with refusing(400):
        return as_date(text)


Visiting = Annotated[Visit, Depends()]
Day = Annotated[date, BeforeValidator(_as_day)]
PageNumber = Annotated[int, Query(ge=1, le=10**6)]
