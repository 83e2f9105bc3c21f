"""Runs the console by itself. It has no login, so only this machine can reach it."""

import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from settlement.common.commands import Asked, Messages, Prose, command, shows
from settlement.common.errors import UsageError
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.web.app import create_app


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
