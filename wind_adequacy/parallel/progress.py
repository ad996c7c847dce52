"""A progress bar that appears only once a study has proved long."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, Self

_QUIET_S = 1.5
Watcher = Callable[[int, int, str], None]
_WATCHER: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """In place of a bar, call `watcher(done, total, unit)`. It may raise KeyboardInterrupt."""
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


class Progress:
    """`show=None` means on a terminal or in Jupyter, and True at once and anywhere."""

    def __init__(self, show: bool | None, unit: str) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._wanted = watched if show is None else show
        self._due = time.monotonic() + (_QUIET_S if show is None else 0)
        self._unit = unit
        self._bar: Any = None

    def update(self, done: int, total: int) -> None:
        """`total` may change as the estimate of it does."""
        if (watcher := _WATCHER.get()) is not None:
            return watcher(done, total, self._unit)
        if self._bar is None:
            if not self._wanted or time.monotonic() < self._due:
                return
            from tqdm import tqdm

            self._bar = tqdm(total=total, initial=done, unit=f" {self._unit}", leave=False)
        self._bar.total = max(total, done)
        self._bar.update(done - self._bar.n)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
