"""Whole commands, after their first time, against importing pandapower."""

from __future__ import annotations

import functools
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

from benchmarks.timing import side_by_side

_COMMANDS = {
    "import pandapower": ["-c", "import pandapower"],
    "wind-adequacy --help": ["-m", "wind_adequacy", "--help"],
    "wind-adequacy run examples/rts_wind.toml": [
        "-m",
        "wind_adequacy",
        "run",
        "examples/rts_wind.toml",
    ],
}


def _planner_s(run: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        files = ["--report", f"{folder}/study.html", "--xlsx", f"{folder}/results.xlsx"]
        words = ["-m", "wind_adequacy", "outlook", "examples/planner/study.toml", *files]
        run([sys.executable, *words])  # this compiles
        return timeit.timeit(functools.partial(run, [sys.executable, *words]), number=1)


def measure() -> list[dict[str, Any]]:
    run = functools.partial(
        subprocess.run, check=True, capture_output=True, cwd=Path(__file__).parents[1]
    )
    timed = side_by_side(
        *(functools.partial(run, [sys.executable, *words]) for words in _COMMANDS.values())
    )
    return [
        {"command": name, "seconds": seconds, "in_imports": seconds / timed[0][0]}
        for name, (seconds, _) in zip(_COMMANDS, timed, strict=True)
    ] + [{"command": "the planner's example, with report and workbook", "seconds": _planner_s(run)}]
