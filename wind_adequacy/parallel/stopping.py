"""Keeping the work so far when Ctrl-C, a lost worker or a lack of memory stops a study."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from wind_adequacy.core.errors import WorkerLost, with_partial

STOPS = (KeyboardInterrupt, WorkerLost, MemoryError)


class OutOfMemory(WorkerLost, MemoryError):
    """The MemoryError that a study raises, with its `partial`."""

    def __init__(self) -> None:
        super().__init__(
            "The computer ran out of memory. Run again with fewer workers, weather years or "
            "scenarios, or close other programs."
        )


def as_stop(stop: BaseException) -> BaseException:
    is_plain = isinstance(stop, MemoryError) and not isinstance(stop, OutOfMemory)
    return OutOfMemory() if is_plain else stop


@contextlib.contextmanager
def keeping(partial: Callable[[BaseException], Any]) -> Iterator[None]:
    """If the work is stopped, raise that with `partial(stop)`, which must simulate nothing more."""
    try:
        yield
    except STOPS as stop:
        raise with_partial(as_stop(stop), partial(stop)) from stop.__cause__
