"""Work that runs in a thread, and shows its answers as they come."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import json
import logging
import threading
import time
from collections.abc import AsyncIterator, Callable
from typing import Any

import jinja2

from wind_adequacy.core.errors import counted
from wind_adequacy.parallel.progress import watched_by
from wind_adequacy.results.labels import printable

_PROGRESS_EVERY_S, _LOOK_EVERY_S = 0.4, 0.01


def _shown(value: Any) -> Any:
    return value if hasattr(value, "__html__") or len(str(value)) > 5000 else printable(value)


@functools.cache
def template(name: str) -> jinja2.Template:
    """Every text goes in as text, and is escaped on its way out."""
    loader = jinja2.PackageLoader(__package__)
    environment = jinja2.Environment(loader=loader, autoescape=True, finalize=_shown)
    return environment.get_template(f"{name}.html.jinja")


class Cancelled(BaseException):
    """Nobody waits for this job any more."""


class Job:
    """It keeps all that it has shown, so that a browser can join it at any time."""

    is_server_stopping = False  # which waits for every stream of news to end

    def __init__(self, panel: str, key: str, work: Callable[[Job], None]) -> None:
        """`key` is the form as it was asked. The browser marks the answers to any other form."""
        self.key, self.is_cancelled, self.is_to_stop, self.is_done = key, False, False, False
        self._panel, self._doing, self._began = panel, "", time.monotonic()
        self._due = self._began + _PROGRESS_EVERY_S
        self.errors: dict[str, str] = {}  # by control, or by "" for the whole panel
        self._parts: dict[str, str] = {}  # the HTML of each element
        threading.Thread(target=self._run, args=[work], daemon=True).start()

    def _run(self, work: Callable[[Job], None]) -> None:
        with contextlib.suppress(Cancelled, KeyboardInterrupt), watched_by(self._progress):
            try:
                work(self)
                self.say("")
            except KeyboardInterrupt:
                self.say("Stopped before there was an estimate.")
            except Exception as error:
                self.say(f"wind-adequacy failed ({type(error).__name__}). The terminal has more.")
                logging.getLogger(__name__).exception("The page's job failed")
        self.is_done = True

    def show(self, element: str, macro: str, *arguments: Any, **keywords: Any) -> None:
        """Fill an element of the page by a macro of parts.html.jinja."""
        if self.is_cancelled:
            raise Cancelled
        html = getattr(template("parts").module, macro)(*arguments, **keywords)
        self._parts = self._parts | {element: str(html)}

    def say(self, doing: str, *progress: Any) -> None:
        if doing and self.is_to_stop:  # once, as Ctrl-C does. The study gathers what it has
            self.is_to_stop = False
            raise KeyboardInterrupt
        self._doing, self._due = doing, time.monotonic() + _PROGRESS_EVERY_S
        self.show(f"{self._panel}-status", "status", doing, *progress)

    def _progress(self, done: int, total: int, unit: str) -> None:
        if self.is_to_stop or self.is_cancelled or time.monotonic() > self._due:
            seconds = time.monotonic() - self._began
            so_far = f"{counted(done, unit.removesuffix('s'))} in this step, {seconds:.0f} s in all"
            self.say(self._doing, done, max(total, done), so_far)

    async def news(self) -> AsyncIterator[str]:
        """Lines of JSON: all that is shown so far, and then each change, until the job is done."""
        sent, is_done = None, False
        while not (is_done or Job.is_server_stopping):
            is_done, parts = self.is_done, self._parts
            if is_done or parts is not sent:
                new = dict(parts.items() - (sent or {}).items())
                line = {"key": self.key, "parts": new, "errors": self.errors, "done": is_done}
                yield json.dumps(line) + "\n"
                sent = parts
            await asyncio.sleep(_LOOK_EVERY_S)
