"""The console as a web application, with its guards and error pages, and the command that serves it."""

import os
import re
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import cast

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware

from settlement.common.commands import Asked, Messages, Prose, command, shows
from settlement.common.errors import SettlementError, UsageError
from settlement.common.notices import with_store
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import as_addressed
from settlement.store.store import Store
from settlement.web import accounts, billing, changes, days, events, home, own_bill, suspects, totals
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


@command("serve", "--store demo", port=("--port N", "Default: 8700. 0 takes any free port."))
def serve(on_listening: Callable[[str], object], port: int = 8700, store: StorePath = None) -> None:
    """Shows the store in a read-only web console, on this machine only."""
    if not 0 <= port <= 65535:
        raise UsageError(f"{port} is not a port. They go from 0 to 65535.")
    app = create_app(Store.open(store).root, hosts=("127.0.0.1", "localhost"))
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise UsageError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
    with listener, suppress(KeyboardInterrupt):
        on_listening(f"http://127.0.0.1:{listener.getsockname()[1]}/")
        config = uvicorn.Config(app, log_level="warning", proxy_headers=False, server_header=False)
        uvicorn.Server(config).run([listener])


@shows(serve, callback="on_listening")
def _show_address(address: str, _: Asked) -> Messages:
    yield Prose(f"The console is at {address} (Ctrl-C stops it).")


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
    for pages in (home, totals, days, changes, suspects, billing, accounts, own_bill, events):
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
