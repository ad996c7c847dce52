"""A sweep's finished points on disk, each under a hash of all that it depends on."""

import contextlib
import dataclasses
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.system.system import Sampled

FORMAT_VERSION = 1
_WRITE_EVERY_S = 2.0
_STALE_S = 10.0


def fingerprint(*things: Any) -> str:
    """The SHA-256 of nested dataclasses, arrays and containers, the same in every process."""
    digest = hashlib.sha256()

    def add(thing: Any) -> None:
        if isinstance(thing, Sampled):  # a user's own model is also checked by `own_draws`
            add([thing.stream, thing.identity or thing.draw(np.arange(2), 0)])
        elif isinstance(thing, np.ndarray):
            digest.update(f"{thing.shape}".encode() + np.ascontiguousarray(thing).tobytes())
        elif dataclasses.is_dataclass(thing):
            add([getattr(thing, field.name) for field in dataclasses.fields(thing)])
        elif isinstance(thing, Mapping | frozenset):
            add([(k, thing[k]) if isinstance(thing, Mapping) else k for k in sorted(thing)])
        elif isinstance(thing, tuple | list):
            digest.update(b"[%d" % len(thing))
            for item in thing:
                add(item)
        else:
            digest.update(f"{float(thing) if isinstance(thing, np.number) else thing!r},".encode())

    add(things)
    return digest.hexdigest()


def own_draws(wind: Sampled, years: int, seed: int) -> str:
    """A hash of what a user's own model draws, since nothing else tells whether it has changed."""
    blocks = np.array_split(np.arange(years), -(-years // 64) or 1)
    return fingerprint([fingerprint(wind.draw(block, seed)) for block in blocks if block.size])


class Checkpoint:
    """Points of other sweeps that the file holds are kept in it."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._written = path, 0.0
        self._points: dict[str, dict[str, Any]] = {}
        self.write()  # so that a path that cannot be written is found before the work

    def get(self, key: str, figures: Iterable[str]) -> dict[str, Any] | None:
        """A point's row. It is None if there is none, or if it lacks one of the figures."""
        row: Any = self._points.get(key, {})
        kinds: Any = dict.fromkeys(figures, int | float | None) | {"converged": bool, "note": str}
        if not all(name in row and isinstance(row[name], kind) for name, kind in kinds.items()):
            return None
        return {name: np.nan if value is None else value for name, value in row.items()}

    def add(self, key: str, row: dict[str, Any]) -> None:
        self._points[key] = {
            name: None if isinstance(value, float) and not np.isfinite(value) else value
            for name, value in row.items()
        }
        if time.monotonic() > self._written + _WRITE_EVERY_S:
            self.write()

    def write(self) -> None:
        with self._locked():
            self._points = self._on_disk() | self._points  # another sweep may have added its own
            content = envelope("sweep", FORMAT_VERSION, {"points": self._points})
            write_whole(self._path, json.dumps(content, allow_nan=False))
        self._written = time.monotonic()

    def _on_disk(self) -> dict[str, dict[str, Any]]:
        path = self._path
        if not os.path.exists(path):
            return {}
        points = open_envelope(read_json_text(path), "sweep", FORMAT_VERSION, path).get("points")
        if not (isinstance(points, dict) and all(isinstance(p, dict) for p in points.values())):
            raise InputError(f"{path} is damaged. Choose another file, to start afresh.")
        return points

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        """A folder is the lock, as making one is atomic everywhere. A stale one is taken over."""
        lock, deadline = f"{os.path.realpath(self._path)}.lock", time.monotonic() + _STALE_S
        while time.monotonic() < deadline:
            try:
                os.mkdir(lock)
            except FileExistsError:
                time.sleep(0.02)
                continue
            except OSError:  # `write_whole` says what is wrong with the path
                pass
            break
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                os.rmdir(lock)
