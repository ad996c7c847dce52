"""Serving the page to this machine alone."""

from __future__ import annotations

import contextlib
import os
import socket
import webbrowser
from typing import Any

import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wind_adequacy.core.errors import InputError
from wind_adequacy.study_file.build import Study
from wind_adequacy.web.app import make_app
from wind_adequacy.web.jobs import Job

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class OwnPageOnly:
    """Refuses what another site sends, directly or through a name that it points at loopback."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        endings = [f":{port}", *[""] * (port == 80)]
        self._app = app
        self._hosts = {name + ending for name in (_LOOPBACK, "localhost") for ending in endings}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host in self._hosts and headers.get("origin") in (None, f"http://{host}"):
            await self._app(scope, receive, with_headers)
        else:
            refusal = "This page answers only to itself, at the address that the command printed."
            await PlainTextResponse(refusal, 403)(scope, receive, send)


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        Job.is_server_stopping = True
        await super().shutdown(sockets)


def serve(study: Study | None, port: int, *, open_browser: bool) -> None:
    """Until Ctrl-C. `study` becomes one of the systems to explore."""
    with _listening(port) as listener, make_app(study) as app:
        port = listener.getsockname()[1]
        options: dict[str, Any] = {"log_level": "warning", "lifespan": "off"}
        options |= {"ws": "none", "timeout_graceful_shutdown": 2}
        server = _Server(uvicorn.Config(OwnPageOnly(app, port), **options))
        address = f"http://{_LOOPBACK}:{port}/"
        print(f"The page is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if open_browser:
            webbrowser.open(address)
        with contextlib.suppress(KeyboardInterrupt):
            server.run([listener])


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {os.strerror(error.errno or 0)}. Name another with "
            "--port, or take any that is free with --port 0."
        ) from error
