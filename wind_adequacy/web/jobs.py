"""Work that runs beside the page, and shows its answers as they come."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Callable, Coroutine, Sequence
from typing import Any

from shiny import Session, reactive, render
from shiny.ui import TagChild, tags

from wind_adequacy.core.errors import InputError, counted
from wind_adequacy.parallel.progress import watched_by

# While a slider is dragged, a new job need not wait for the last one to notice that it is stale.
_JOBS_AT_ONCE = 2
_PROGRESS_EVERY_S = 0.4


class Superseded(BaseException):
    """Nobody waits for this job any more."""


class Panel:
    """One browser's outputs for one form. Its latest job alone may change them."""

    def __init__(self, session: Session, name: str, outputs: Sequence[str]) -> None:
        self.name, self._session, self._loop = name, session, asyncio.get_running_loop()
        self._values = {output: self._output(output) for output in (f"{name}_status", *outputs)}
        self._turns = threading.Semaphore(_JOBS_AT_ONCE)
        self.job: Job | None = None
        session.on_ended(self.cancel)

    def _output(self, name: str) -> reactive.Value[TagChild]:
        value = reactive.Value[TagChild](None)

        @self._session.output(id=name, suspend_when_hidden=False)
        @render.ui
        def _() -> TagChild:
            return value()

        return value

    def cancel(self) -> None:
        self.job = None

    def start(
        self, key: str, work: Callable[[Job], None], blame: Callable[[InputError], tuple[str, str]]
    ) -> None:
        """`key` is the form as it was asked. `blame` gives an error's control and its text."""
        job = self.job = Job(self, key)

        def run() -> None:
            with self._turns, contextlib.suppress(Superseded), watched_by(job.progress):
                try:
                    job.complain({})
                    work(job)
                    job.say("")
                except InputError as error:
                    job.complain(dict([blame(error)]))
                    job.say("There is no new answer. See the message beside the controls.")
                except KeyboardInterrupt:
                    job.say("It was stopped before it had an estimate.")
                except Exception as error:
                    logging.getLogger(__name__).exception("The page's job failed")
                    job.say(
                        f"wind-adequacy failed ({type(error).__name__}). The terminal has more."
                    )
                finally:
                    job.message("done", {})

        threading.Thread(target=run, daemon=True).start()

    def send(self, job: Job, change: Callable[[], Coroutine[Any, Any, None]]) -> None:
        async def on_the_loop() -> None:
            async with reactive.lock():
                if job is self.job:
                    await change()

        if job is not self.job:
            raise Superseded
        with contextlib.suppress(RuntimeError):  # the server has ended
            asyncio.run_coroutine_threadsafe(on_the_loop(), self._loop)

    async def set(self, output: str, content: TagChild) -> None:
        self._values[output].set(content)
        await reactive.flush()

    async def message(self, kind: str, content: dict[str, Any]) -> None:
        await self._session.send_custom_message(kind, {"panel": self.name, **content})


class Job:
    """Each method raises `Superseded` once the panel has a newer job."""

    def __init__(self, panel: Panel, key: str) -> None:
        self._panel, self._key, self._doing, self._due = panel, key, "", 0.0
        self._began, self.is_to_stop = time.monotonic(), False

    def show(self, output: str, *content: TagChild) -> None:
        """The browser marks it as out of date whenever its form differs from this job's."""
        answer = tags.div(*content, class_="answer", data_for=self._key)
        self._panel.send(self, lambda: self._panel.set(output, answer))

    def say(self, doing: str, *more: TagChild) -> None:
        self._doing, self._due = doing, time.monotonic() + _PROGRESS_EVERY_S
        status = tags.span(doing, *more)
        self._panel.send(self, lambda: self._panel.set(f"{self._panel.name}_status", status))

    def complain(self, errors: dict[str, str]) -> None:
        self.message("errors", {"errors": errors})

    def message(self, kind: str, content: dict[str, Any]) -> None:
        self._panel.send(self, lambda: self._panel.message(kind, content))

    def progress(self, done: int, total: int, unit: str) -> None:
        if self is not self._panel.job:
            raise Superseded
        if self.is_to_stop:  # once, as Ctrl-C does, after which the study gathers what it has
            self.is_to_stop = False
            raise KeyboardInterrupt
        if time.monotonic() > self._due:
            bar = tags.progress(value=done, max=max(total, done), aria_label="This step")
            seconds = time.monotonic() - self._began
            so_far = f"{counted(done, unit.removesuffix('s'))} in this step, {seconds:.0f} s in all"
            count = tags.span(so_far, aria_hidden="true")
            self.say(self._doing, bar, count)
