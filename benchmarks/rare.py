"""The time to an error of 1% with storage or a grid, against release 0.1.0 from this repository."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks import rare_cases
from benchmarks.timing import release

RELEASE = "11c21c8"
_ROOT = Path(__file__).parents[1]
# Where release 0.1.0 is stopped, and its time projected.
_MOST_YEARS = {"RTS-96, areas": 50_000, "RTS-GMLC, areas": 100_000, "RTS-79, dc": 20_000}
_MOST_YEARS["RTS-79, dc, half the ratings"] = 2000
_FIRST_RUNS = {
    "First run of the README's study": ["examples/rts_wind.toml"],
    "First run under dc": ["rts79", "--network", "dc", "--years", "1000"],
}


def _timed(package: Path | str, case: str, max_years: int) -> dict[str, float]:
    command = [sys.executable, "-P", rare_cases.__file__, case, str(max_years)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    return json.loads(
        subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    )


def _first_run_s(package: Path | str, words: list[str]) -> float:
    """On the clock, with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as cache:
        environment, start = os.environ | {"NUMBA_CACHE_DIR": cache}, time.perf_counter()
        command = [sys.executable, "-m", "wind_adequacy", "run", *words]
        subprocess.run(command, cwd=package, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def measure() -> list[dict[str, Any]]:
    rows = []
    with release(RELEASE) as old:
        for case in rare_cases.CASES:
            if "GMLC" in case and "WIND_ADEQUACY_DATA" not in os.environ:
                continue
            now, then = _timed(_ROOT, case, 0), _timed(old, case, _MOST_YEARS.get(case, 300_000))
            rows.append(
                {
                    "case": case,
                    **now,
                    **{f"then_{k}": v for k, v in then.items()},
                    "ratio": then["s"] / now["s"],
                }
            )
        for case, words in _FIRST_RUNS.items():
            now_s, then_s = _first_run_s(_ROOT, words), _first_run_s(old, words)
            rows.append({"case": case, "s": now_s, "then_s": then_s, "ratio": then_s / now_s})
    return rows
