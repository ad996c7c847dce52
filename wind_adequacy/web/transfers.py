"""Files on their way from and to a browser. A workspace is reached only by its secret."""

from __future__ import annotations

import functools
import secrets
import tempfile
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from wind_adequacy.study_file.starter.workbook import starter_workbook
from wind_adequacy.web.workspace import ROLES, Workspace

MAX_UPLOAD_MB = 100
TOO_LARGE = (
    f"The file is past the page's limit of {MAX_UPLOAD_MB} MB. Compress it as .zip or .gz, or use "
    "the command line."
)
_STARTERS = {"empty.xlsx": False, "example.xlsx": True}
_starter = functools.cache(starter_workbook)


class Transfers:
    def __init__(self, folder: Path) -> None:
        self._folder, self._workspaces = folder, dict[str, Workspace]()

    def open(self) -> tuple[str, Workspace]:
        secret = secrets.token_urlsafe(24)
        self._workspaces[secret] = Workspace(self._folder)
        return secret, self._workspaces[secret]

    def close(self, secret: str) -> None:
        self._workspaces.pop(secret).close()

    def routes(self) -> list[Route]:
        return [
            Route("/workbook/{name}", self._workbook),
            Route("/files/{secret}/{name}", self._download),
            Route("/files/{secret}/{name}", self._change, methods=["PUT", "DELETE"]),
        ]

    async def _workbook(self, request: Request) -> Response:
        name = request.path_params["name"]
        if name not in _STARTERS:
            return _not_found()
        return _attachment(name, await run_in_threadpool(_starter, filled=_STARTERS[name]))

    async def _download(self, request: Request) -> Response:
        space, name = (
            self._workspaces.get(request.path_params["secret"]),
            request.path_params["name"],
        )
        if space is None or name not in space.downloads:
            return _not_found()
        return _attachment(name, space.downloads[name])

    async def _change(self, request: Request) -> Response:
        space, role = (
            self._workspaces.get(request.path_params["secret"]),
            request.path_params["name"],
        )
        if space is None or role not in ROLES:
            return _not_found()
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            arrived = Path(scratch) / "upload"
            if request.method == "PUT" and not await _receive(request, arrived):
                return PlainTextResponse(TOO_LARGE, 413)
            if space.is_in_use:
                return PlainTextResponse("A study is running on these files. Stop it first.", 409)
            if request.method == "DELETE":
                space.remove(role)
                return PlainTextResponse("")
            space.put(role, request.query_params.get("name", ""), arrived)
        return PlainTextResponse(space.files[role].name)


async def _receive(request: Request, path: Path) -> bool:
    """False if the file is too large, or does not arrive whole."""
    left = MAX_UPLOAD_MB * 1_000_000
    if int(request.headers.get("content-length", 0)) > left:
        return False
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                if (left := left - len(chunk)) < 0:
                    return False
                file.write(chunk)
    except ClientDisconnect:
        return False
    return True


def _attachment(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")


def _not_found() -> Response:
    return PlainTextResponse("There is no such file. Reload the page.", 404)
