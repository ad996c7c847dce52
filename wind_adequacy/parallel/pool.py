"""Running tasks in order on threads, on any Executor, or on a Dask cluster."""

from __future__ import annotations

import collections
import concurrent.futures as futures
import contextlib
import itertools
import math
import os
import pickle
import pkgutil
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextvars import copy_context
from typing import Any

from wind_adequacy import __version__
from wind_adequacy.core.errors import InputError, WorkerLost

BLOCK_US = 40_000
_KEPT_JOBS = 4
_POLL_S = 0.2
_IDLE_S = 2
_VERSION = "wind_adequacy:__version__"
# In a worker process: the jobs that it was sent, by their token.
_JOBS: collections.OrderedDict[str, Callable[..., Any]] = collections.OrderedDict()
_JOBS_LOCK = threading.Lock()
_THREAD = threading.local()


class _Cancelled(Exception):
    """Nobody waits for this task any more."""


class _JobNotHere:
    """A worker's answer to a task whose job it was never sent."""


def stop_if_cancelled() -> None:
    """Called now and then by long tasks, so that threads end soon after Ctrl-C."""
    cancelled = getattr(_THREAD, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        raise _Cancelled


def blocks(first: int, stop: int, cost_us: float) -> Iterator[tuple[int, int]]:
    """Cut the years into equal (first, count) pieces, short enough to stop soon on Ctrl-C."""
    pieces = min(stop - first, math.ceil((stop - first) * cost_us / BLOCK_US))
    for piece in range(pieces):
        start = first + (stop - first) * piece // pieces
        yield start, first + (stop - first) * (piece + 1) // pieces - start


def all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def is_dask(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "gather")


def check_executor(executor: Any) -> None:
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not "
            f"{type(executor).__name__}."
        )


class WorkerPool:
    """Where the tasks of one job run. `job(*task)` must not depend on the worker that it gets."""

    def __init__(self, job: Callable[..., Any], workers: int | None, executor: Any) -> None:
        self._job, self._executor = job, executor
        self._workers, self._said_idle = workers or all_cores(), False
        self._remote = not isinstance(executor, futures.ThreadPoolExecutor | None)
        if self._remote:
            self._token, self._payload = f"{__version__} {uuid.uuid4().hex}", _pickled(job)
        if is_dask(executor):
            for found in executor.run(pkgutil.resolve_name, _VERSION, on_error="return").values():
                _check_release(found if isinstance(found, str) else "none", __version__)
            self._workers = workers or max(1, sum(executor.nthreads().values()))
            # As a task's result and not scattered, so that it outlives any worker.
            self._payload = executor.submit(bytes, self._payload, key=f"system-{self._token}")

    def run(self, tasks: Iterable[tuple[Any, ...]], alone: int = 1) -> Generator[Any, None, None]:
        """Each task's result, in order. Closing the generator drops the tasks that are left.

        Threads start only after the first `alone` tasks, which compile and fill caches, and are
        often all that is needed.
        """
        waiting = iter(tasks)
        if self._executor is None:
            for task in itertools.islice(waiting, None if self._workers == 1 else alone):
                yield self._job(*task)
        with contextlib.ExitStack() as cleanup:
            executor = self._executor
            if executor is None:
                executor = futures.ThreadPoolExecutor(self._workers, "wind-adequacy")
                cleanup.callback(executor.shutdown, wait=False)
            try:
                yield from self._in_order(executor, waiting)
            except Exception as error:
                if self._remote and _is_loss(error, executor):
                    raise WorkerLost(
                        f"A worker or the cluster was lost ({type(error).__name__}), as happens "
                        "when memory runs out. Run again, with fewer workers if need be."
                    ) from error
                raise

    def _in_order(self, executor: Any, waiting: Iterator[tuple[Any, ...]]) -> Iterator[Any]:
        cancelled, dask = threading.Event(), is_dask(executor)

        def submit(task: tuple[Any, ...], with_job: bool) -> Any:
            if not self._remote:
                return executor.submit(copy_context().run, _on_thread, self._job, cancelled, task)
            options = {"pure": False} if dask else {}
            payload = self._payload if with_job else None
            return executor.submit(_on_worker, self._token, payload, task, **options)

        # Each task, its future, and how often the job had been sent when it was submitted.
        running: collections.deque[tuple[tuple[Any, ...], Any, int]] = collections.deque()
        sent = 0
        try:
            while True:
                for task in itertools.islice(waiting, 2 * self._workers - len(running)):
                    running.append((task, submit(task, with_job=dask), sent))
                if not running:
                    return
                task, future, sent_before = running[0]
                while not dask and not futures.wait([future], _POLL_S).done:
                    pass  # an endless wait would not hear Ctrl-C on Windows
                if dask:
                    self._say_if_idle(executor, future)
                result = future.result()
                if isinstance(result, _JobNotHere):
                    # An Executor cannot address a worker, so the job goes out when one lacks it.
                    still_lacks = sent_before == sent
                    sent += still_lacks
                    running[0] = task, submit(task, with_job=still_lacks), sent
                    continue
                running.popleft()
                yield result
        finally:
            cancelled.set()
            for _, future, _ in running:
                future.cancel()

    def _say_if_idle(self, client: Any, future: Any) -> None:
        """A cluster may start its workers on demand, so one without any is waited for."""
        while not (future.done() or self._said_idle):
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=_IDLE_S)
            if not future.done() and not client.nthreads():
                self._said_idle = True
                print("The Dask scheduler has no workers yet. Waiting for one.", file=sys.stderr)


def _check_release(theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(
            f"A worker has release {theirs} of wind-adequacy, and this process has {ours}. Install "
            "the same release on every worker, or their figures will differ."
        )


def _is_loss(error: Exception, executor: Any) -> bool:
    """Whether the error is the executor's own, and not one that a task raised."""
    if isinstance(error, futures.BrokenExecutor | futures.CancelledError):
        return True
    return is_dask(executor) and type(error).__module__.startswith("distributed")


def _pickled(job: Callable[..., Any]) -> bytes:
    from numba import cloudpickle  # unlike pickle, it sends a notebook's classes too

    try:
        return bytes(cloudpickle.dumps(job))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"The study cannot be sent to the executor ({error}). Define your own models and "
            "functions at the top level of a module."
        ) from error


def _on_thread(job: Callable[..., Any], cancelled: threading.Event, task: tuple[Any, ...]) -> Any:
    _THREAD.cancelled = cancelled
    try:
        return job(*task)
    finally:
        _THREAD.cancelled = None


def _on_worker(token: str, payload: bytes | None, task: tuple[Any, ...]) -> Any:
    _check_release(__version__, token.split()[0])
    with _JOBS_LOCK:
        if token not in _JOBS:
            if payload is None:
                return _JobNotHere()
            _JOBS[token] = pickle.loads(payload)
            if len(_JOBS) > _KEPT_JOBS:
                _JOBS.popitem(last=False)
        _JOBS.move_to_end(token)
        job = _JOBS[token]
    return job(*task)
