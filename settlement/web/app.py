"""The console as a web application: its pages, its guards and its errors."""

import os
import re
from collections.abc import Awaitable, Callable, Sequence
from http import HTTPStatus
from typing import cast

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware

from settlement.common.errors import SettlementError
from settlement.common.notices import with_store
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import as_addressed
from settlement.web import accounts, billing, changes, days, events, home, own_bill, search, suspects, totals
from settlement.web.rendering import render
from settlement.web.visit import Site

# No page has a script, and none loads anything. Airflow shows the console in a frame of its own origin.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(
    store: StorePath,
    *,
    hosts: Sequence[str] = (),
    guard: Callable[..., object] | None = None,
    airflow: str | None = None,
) -> FastAPI:
    """`hosts` are the names that a request may address, and `guard` raises for one that may not be served.

    `airflow` is the address of Airflow's pages, for links to its forms.
    """
    app = FastAPI(openapi_url=None, dependencies=[Depends(guard)] if guard else [])
    app.state.site = Site(store, os.environ.get("AIRFLOW__API__BASE_URL") if airflow is None else airflow)
    for pages in (home, totals, days, changes, suspects, billing, accounts, own_bill, events, search):
        for route in pages.router.routes:
            cast(APIRoute, route).methods = {"GET", "HEAD"}
        app.include_router(pages.router)
    for error in (HTTPException, RequestValidationError, SettlementError, OSError):
        app.add_exception_handler(error, _error_page)
    if hosts:  # A page on another site could otherwise point a name of its own at this port.
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=hosts, www_redirect=False)

    @app.middleware("http")
    async def tidy(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        # A form sends a field that was left blank as an empty text.
        request.scope["query_string"] = re.sub(rb"(?:^|&)[^&=]*=(?=&|$)", b"", request.scope["query_string"])
        response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    return app


def _error_page(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        faults = (f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        status, message = 400, f"The address is not valid. {' '.join(faults)}"
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
        if status in (401, 403):
            message = "Sign in to Airflow as a user who may see the DAG settlement_nightly."
    else:  # The store is missing or damaged, or its settings or rules are faulty.
        status, message = 503, str(error)
    context = getattr(request.state, "context", {})
    message = as_addressed(with_store(message, request.app.state.site.root))
    return render(request, "error.html", status, title=HTTPStatus(status).phrase, message=message, **context)
