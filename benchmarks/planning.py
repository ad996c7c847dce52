"""A planner's studies of an operator's system on one worker, against release 0.2.0.

`python -m benchmarks.planning FOLDER` takes the four CSV files of a system of your own.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import operator_system, planning_cases
from benchmarks.timing import release

RELEASE = "941435e"
_COMPARED = ["reading", "run_adequacy", "ELCC of all wind", "accredit", "outlook"]


def _jobs(package: Path | str, folder: Path, *runs: list[str]) -> pd.DataFrame:
    """Each list of jobs runs in a process of its own, after one that compiles the kernels."""
    threads = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    environment, rows = os.environ | threads | {"PYTHONPATH": str(package)}, []
    for jobs in (["compile"], *runs):
        command = [sys.executable, "-P", planning_cases.__file__, str(folder), *jobs]
        rows += map(json.loads, subprocess.check_output(command, env=environment).splitlines())
    return pd.DataFrame(rows).set_index("job")


def measure(folder: Path | None = None) -> list[dict[str, Any]]:
    with release(RELEASE) as old, tempfile.TemporaryDirectory() as made:
        if folder is None:
            operator_system.write(folder := Path(made))
        newer = [job for job in planning_cases.JOBS if job not in (*_COMPARED, "examples/planner")]
        now = _jobs(Path(__file__).parents[1], folder, ["examples/planner"], _COMPARED + newer)
        then = _jobs(old, folder, ["examples/planner"], _COMPARED)
    table = now.join(then.add_prefix("then_")).assign(ratio=then["cpu_s"] / now["cpu_s"])
    return table.reset_index().to_dict("records")


if __name__ == "__main__":
    print(pd.DataFrame(measure(*map(Path, sys.argv[1:]))).round(1).to_string(index=False))
