"""Keeping draws for reuse, within a budget of memory."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Any

BUDGET_BYTES = 200_000_000


def size_bytes(value: Any) -> int:
    """Of the arrays in `value`, and in tuples within it, and of what states its `nbytes`."""
    if isinstance(value, tuple) and not hasattr(value, "nbytes"):
        return sum(map(size_bytes, value))
    return getattr(value, "nbytes", 0)


class Cache:
    """What does not fit is made again when it is needed, so a result never depends on this."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Any, int]] = {}
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, key: Hashable) -> Any:
        return self._kept.get(key, (None, 0))[0]

    def keep(self, key: Hashable, value: Any) -> None:
        size = size_bytes(value)
        with self._lock:
            self._bytes -= self._kept.pop(key, (None, 0))[1]
            if self._bytes + size <= BUDGET_BYTES:
                self._kept[key] = value, size
                self._bytes += size

    def recall(self, key: Hashable, make: Callable[[], Any]) -> Any:
        value = self.get(key)
        if value is None:
            self.keep(key, value := make())
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, ()
