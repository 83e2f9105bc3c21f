"""Runs the console by itself. It has no login, so only this machine can reach it."""

import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from settlement.common.errors import UsageError
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.web.app import create_app


def serve(store: StorePath, port: int, on_listening: Callable[[str], object]) -> None:
    app = create_app(Store.open(store).root, hosts=("127.0.0.1", "localhost"))
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise UsageError(f"Port {port} cannot be used ({error.strerror}). Choose another with --port.") from None
    with listener, suppress(KeyboardInterrupt):
        on_listening(f"http://127.0.0.1:{listener.getsockname()[1]}/")
        config = uvicorn.Config(app, log_level="warning", proxy_headers=False, server_header=False)
        uvicorn.Server(config).run([listener])
