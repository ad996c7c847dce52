"""What the server answers. A tab's workspace is reached only by the secret that the tab keeps."""

from __future__ import annotations

import contextlib
import functools
import json
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from wind_adequacy.core.errors import InputError
from wind_adequacy.study_file.build import Study
from wind_adequacy.study_file.starter.workbook import starter_workbook
from wind_adequacy.web import controls, explore
from wind_adequacy.web.explore_view import show_case
from wind_adequacy.web.jobs import Job, template
from wind_adequacy.web.questions import answer
from wind_adequacy.web.reading import show_reading
from wind_adequacy.web.workspace import Workspace

MAX_UPLOAD_MB = 100
KEPT_H = 24  # after a tab was last heard of, since a closed tab looks like a laptop that sleeps
_TOO_LARGE = (
    f"The file is past the page's limit of {MAX_UPLOAD_MB} MB. Compress it as .zip or .gz, or use "
    "the command line."
)
_LEAST_SECRET = 32
_STARTERS = {"empty.xlsx": False, "example.xlsx": True}
_starter = functools.cache(starter_workbook)


@contextlib.contextmanager
def make_app(study: Study | None) -> Iterator[Starlette]:
    """The application, for as long as its private folder of uploads lasts."""
    with tempfile.TemporaryDirectory(prefix="wind-adequacy-", ignore_cleanup_errors=True) as folder:
        site, tab = Site(explore.Systems(study), Path(folder)), "/tabs/{secret}"
        routes = [
            Route("/", site.page),
            Mount("/static", StaticFiles(directory=Path(__file__).parent / "static")),
            Route("/workbook/{name}", site.workbook),
            Route(tab, site.keep, methods=["POST", "DELETE"]),
            Route(f"{tab}/explore", site.explore, methods=["POST"]),
            Route(f"{tab}/reading", site.read, methods=["POST"]),
            Route(f"{tab}/running", site.run, methods=["POST", "DELETE"]),
            Route(tab + "/files/{name}", site.change, methods=["PUT", "DELETE"]),
            Route(tab + "/files/{name}", site.download),
        ]
        yield Starlette(routes=routes)


class Site:
    def __init__(self, systems: explore.Systems, folder: Path) -> None:
        self._systems, self._folder, self._spaces = systems, folder, dict[str, Workspace]()

    def _space(self, request: Request) -> Workspace:
        if len(secret := request.path_params["secret"]) < _LEAST_SECRET:
            raise HTTPException(404)
        if secret not in self._spaces:
            self._spaces[secret] = Workspace(self._folder)
        self._spaces[secret].seen_s = time.monotonic()
        return self._spaces[secret]

    async def page(self, _: Request) -> Response:
        limits = {"most_mb": MAX_UPLOAD_MB, "too_large": _TOO_LARGE, "kept_h": KEPT_H}
        page = template("page").render(c=controls, e=explore, systems=self._systems, **limits)
        return HTMLResponse(page)

    async def workbook(self, request: Request) -> Response:
        if (name := request.path_params["name"]) not in _STARTERS:
            raise HTTPException(404)
        return _attachment(name, await run_in_threadpool(_starter, filled=_STARTERS[name]))

    async def keep(self, request: Request) -> Response:
        """A tab says that it is still open, or that its workspace is to be deleted."""
        own = self._space(request)
        for secret, space in list(self._spaces.items()):
            is_unwanted = space is own and request.method == "DELETE"
            if is_unwanted or time.monotonic() - space.seen_s > KEPT_H * 3600:
                self._spaces.pop(secret).close()
        return Response()

    async def explore(self, request: Request) -> Response:
        key = (await request.body()).decode()
        return _while_heard(Job("explore", key, functools.partial(show_case, self._systems, key)))

    async def read(self, request: Request) -> Response:
        key, space = (await request.body()).decode(), self._space(request)
        work = functools.partial(show_reading, space, json.loads(key))
        return _while_heard(Job("reading", key, work))

    async def run(self, request: Request) -> Response:
        """Start, join or stop the tab's run. It goes on while no browser listens."""
        key, space = (await request.body()).decode(), self._space(request)
        if request.method == "DELETE" and space.run is not None:
            space.run.is_to_stop = True
        elif key and (space.run is None or space.run.is_done):
            space.run = Job("running", key, functools.partial(answer, space, json.loads(key)))
        return Response(status_code=204) if space.run is None else _streamed(space.run.news())

    async def download(self, request: Request) -> Response:
        space, name = self._spaces.get(request.path_params["secret"]), request.path_params["name"]
        if space is None or name not in space.downloads:
            raise HTTPException(404, "There is no such file. Press Run again.")
        return _attachment(name, space.downloads[name])

    async def change(self, request: Request) -> Response:
        """Put or remove a file. The reply says what becomes of the form."""
        space, role = self._space(request), request.path_params["name"]
        if role not in controls.ROLES:
            raise HTTPException(404)
        if (name := request.query_params.get("name", "")).lower().endswith(".toml"):
            raise HTTPException(400, "A study file needs its data. Zip its folder, and give that.")
        with tempfile.TemporaryDirectory(dir=self._folder) as scratch:
            await _receive(request, arrived := Path(scratch) / "upload")
            if space.run is not None and not space.run.is_done:  # its report has the files' hashes
                raise HTTPException(409, "A study is running on these files. Stop it first.")
            try:
                form = await run_in_threadpool(space.open, arrived) if role == "system" else None
            except InputError as error:
                raise HTTPException(400, str(error)) from error
            if form is None and request.method == "PUT":
                return JSONResponse({"outdated": space.put(role, name, arrived)})
        space.run, space.downloads = None, {}  # which hold copies of the files
        outdated = space.remove(role) if form is None else [""]
        return JSONResponse({"outdated": outdated, "form": form})


def _streamed(lines: AsyncIterator[str]) -> Response:
    return StreamingResponse(lines, media_type="application/x-ndjson")


def _while_heard(job: Job) -> Response:
    async def news() -> AsyncIterator[Any]:
        try:
            async for line in job.news():
                yield line
        finally:
            job.is_cancelled = True

    return _streamed(news())


async def _receive(request: Request, path: Path) -> None:
    most_bytes = MAX_UPLOAD_MB * 1_000_000
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise HTTPException(413, _TOO_LARGE)
    try:
        with path.open("wb") as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > most_bytes:
                    raise HTTPException(413, _TOO_LARGE)
                file.write(chunk)
    except ClientDisconnect as error:
        raise HTTPException(400, "The file did not arrive whole. Choose it again.") from error


def _attachment(name: str, content: bytes) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, headers=headers, media_type="application/octet-stream")
