"""Warm timings, and the systems that several benchmarks share."""

from __future__ import annotations

import contextlib
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import wind_adequacy as wa
from test_systems import ieee_rts


def side_by_side(*works: Callable[[], Any], rounds: int = 5) -> list[tuple[float, Any]]:
    """Each work's median seconds and its answer. They take turns, so that drift hits all alike."""
    answers = [work() for work in works]
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return list(zip(map(statistics.median, seconds), answers, strict=True))


@contextlib.contextmanager
def release(commit: str) -> Iterator[str]:
    """A folder with an earlier release from this repository."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


def with_farm(capacity_mw: float, net: Any = None) -> Any:
    """RTS-79, or `net`, with a Swift Current farm named "farm"."""
    net = ieee_rts() if net is None else net
    wa.create_wind_farm(net, net.bus.index[0], capacity_mw, wa.wind.swift_current(), name="farm")
    return net
