"""The console as a web application, with its guards and error pages, and the command that serves it."""

import logging
import os
import re
import socket
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from http import HTTPStatus
from typing import cast
from urllib.parse import urlsplit

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.middleware.trustedhost import TrustedHostMiddleware

from settlement.common.commands import Asked, Messages, Prose, command, shows
from settlement.common.errors import SettlementError, UsageError
from settlement.common.notices import with_store
from settlement.store.log import current_user
from settlement.store.settings import StorePath
from settlement.store.storage.addresses import as_addressed
from settlement.store.store import Store
from settlement.web import accounts, acting, billing, changes, days, events, home, own_bill, suspects, totals
from settlement.web.access import VIEW, Actor, participants_of
from settlement.web.forms import Posting
from settlement.web.portal import reading, sending
from settlement.web.rendering import render, url_maker
from settlement.web.sign_in import by_link, by_provider, from_session
from settlement.web.visit import Site, Visiting, signed_in

_THIS_MACHINE = "127.0.0.1"
# No page has a script, and none loads anything. Airflow shows the console in a frame of its own origin.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@command(
    "serve",
    "--store demo",
    port=("--port N", "Default: 8700. 0 takes any free port."),
    host=("--host ADDRESS", "Default: 127.0.0.1. Any other needs OpenID Connect, under [console] in the settings."),
)
def serve(
    on_listening: Callable[[str], object], port: int = 8700, host: str = _THIS_MACHINE, store: StorePath = None
) -> None:
    """Starts the web console, and prints the link that signs you in."""
    if not 0 <= port <= 65535:
        raise UsageError(f"{port} is not a port. They go from 0 to 65535.")
    console = (opened := Store.open(store)).settings.console
    if host != _THIS_MACHINE and not console.issuer:
        raise UsageError("To listen beyond 127.0.0.1, first set up OpenID Connect under [console] in settlement.toml.")
    hosts = [str(urlsplit(console.url).hostname)] if console.url else [_THIS_MACHINE, "localhost"]
    app, link = create_app(opened.root, from_session, hosts=hosts), ""
    if console.issuer:
        by_provider(app, console)
    else:
        link = by_link(app, current_user())
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise UsageError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
    with listener, suppress(KeyboardInterrupt):
        on_listening(console.url or f"http://{_THIS_MACHINE}:{listener.getsockname()[1]}{link}")
        config = uvicorn.Config(app, log_level="warning", proxy_headers=False, server_header=False)
        uvicorn.Server(config).run([listener])


@shows(serve, callback="on_listening")
def _show_address(address: str, _: Asked) -> Messages:
    yield Prose(f"Open {address} to sign in. Ctrl-C stops the console.")


def create_app(
    store: StorePath,
    identify: Callable[..., Awaitable[Actor | None] | Actor | None],
    *,
    hosts: Sequence[str] = (),
    airflow: str | None = None,
    secret: str | None = None,
) -> FastAPI:
    """`identify` is a dependency that says who has signed in, and `hosts` are the names that a request may address.

    `airflow` is the address of Airflow's pages. Processes that serve one console share the `secret` of its forms.
    """
    app = FastAPI(openapi_url=None)
    app.state.site = Site(store, os.environ.get("AIRFLOW__API__BASE_URL") if airflow is None else airflow, secret)
    app.dependency_overrides[signed_in] = identify
    for pages in (home, totals, days, changes, suspects, billing, accounts, own_bill, events, acting, reading, sending):
        for route in (cast(APIRoute, each) for each in pages.router.routes):
            route.methods |= {"HEAD"} if "GET" in route.methods else set()
        is_portal = pages in (reading, sending)
        app.include_router(pages.router, dependencies=[] if is_portal else [Depends(_for_staff)])
    app.post("/sign-out")(_sign_out)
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


def _for_staff(visit: Visiting) -> None:
    url = url_maker(visit.request)
    is_participant = not visit.may(VIEW) and participants_of(visit.store.settings, visit.actor)
    if is_participant and visit.request.url.path == url("/"):
        raise HTTPException(303, headers={"Location": url("/portal")})
    visit.require(VIEW)


def _sign_out(visit: Visiting, _: Posting) -> Response:
    visit.request.scope.get("session", {}).clear()
    return render(visit.request, "error.html", 200, title="Signed out", message="You have signed out.")


def _error_page(request: Request, error: Exception) -> Response:
    context = getattr(request.state, "context", {})
    if isinstance(error, RequestValidationError):
        faults = (f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        status, message = 400, f"The address is not valid. {' '.join(faults)}"
    elif isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
        if status == HTTPStatus.SEE_OTHER:
            return Response(status_code=status, headers=error.headers)
    elif context.get("is_staff") or getattr(request.state, "is_owner", False):
        status, message = 503, str(error)  # The store is missing or damaged, or its settings or rules are faulty.
    else:
        logging.getLogger(__name__).error("%s", error)
        status, message = 503, "The store cannot be read just now. The cause is in the server's log."
    if context.get("is_staff"):
        message = as_addressed(with_store(message, request.app.state.site.root))
    return render(request, "error.html", status, title=HTTPStatus(status).phrase, message=message, **context)
