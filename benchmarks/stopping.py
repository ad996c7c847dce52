"""How long commands take to end after Ctrl-C, and whether they print their estimate so far."""

from __future__ import annotations

import signal
import subprocess
import sys
import time
from typing import Any

_FARM = "--wind swift_current --wind-mw 170 --bus 1"
_ENDLESS = "--rel-error 0.00001 --max-years 20000000"
_COMMANDS = (
    "run rts79 --method sequential",
    f"run rts79 {_FARM}",
    f"run rts79 {_FARM} --network dc --storage 100 400",
    f"credit rts79 {_FARM} --method sequential",
)
_RUN_FOR_S = 8


def _interrupted(command: str) -> dict[str, Any]:
    words = [sys.executable, "-m", "wind_adequacy", *command.split()]
    subprocess.run([*words, "--years", "300"], check=True, capture_output=True)  # compiles
    with subprocess.Popen([*words, *_ENDLESS.split()], stdout=subprocess.PIPE, text=True) as job:
        time.sleep(_RUN_FOR_S)
        start = time.perf_counter()
        job.send_signal(signal.SIGINT)
        printed = job.communicate()[0]
    seconds = time.perf_counter() - start
    if job.returncode != 130 or "unfinished" not in printed.lower():
        raise AssertionError(f"{command} exited with {job.returncode} and printed:\n{printed}")
    return {"command": command.replace(_FARM, "+ farm"), "seconds_to_stop": seconds}


def measure() -> list[dict[str, Any]]:
    # A shell starts its background jobs with SIGINT ignored, and children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return [_interrupted(command) for command in _COMMANDS]
