"""A sweep's finished points on disk, each under a hash of all that it depends on."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.files import PathLike, envelope, open_envelope, read_json_text, write_whole
from wind_adequacy.system.system import Sampled

FORMAT_VERSION = 1
_WRITE_EVERY_S = 2.0


def fingerprint(*things: Any) -> str:
    digest = hashlib.sha256()

    def add(thing: Any) -> None:
        if isinstance(thing, Sampled):  # known by what it draws, as a user's own model must be
            add(thing.draw(np.arange(2), 0))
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


class Checkpoint:
    """Points of other sweeps that the file holds are kept in it."""

    def __init__(self, path: PathLike) -> None:
        self._path, self._written = path, 0.0
        self._points: dict[str, dict[str, Any]] = {}
        if Path(path).exists():
            content = open_envelope(read_json_text(path), "sweep", FORMAT_VERSION, path)
            points = content.get("points")
            if not (isinstance(points, dict) and all(isinstance(p, dict) for p in points.values())):
                raise InputError(f"{path} is damaged. Choose another file, to start afresh.")
            self._points = points
        self.write()  # so that a path that cannot be written is found before the work

    def get(self, key: str) -> dict[str, Any] | None:
        row = self._points.get(key)
        return row and {name: np.nan if value is None else value for name, value in row.items()}

    def add(self, key: str, row: dict[str, Any]) -> None:
        self._points[key] = {
            name: None if isinstance(value, float) and not np.isfinite(value) else value
            for name, value in row.items()
        }
        if time.monotonic() > self._written + _WRITE_EVERY_S:
            self.write()

    def write(self) -> None:
        content = envelope("sweep", FORMAT_VERSION, {"points": self._points})
        write_whole(self._path, json.dumps(content, allow_nan=False))
        self._written = time.monotonic()
