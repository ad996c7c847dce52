"""From moving a slider to new figures on the page, in Chromium and after a first time."""

from __future__ import annotations

import shutil
import statistics
import subprocess
import sys
from pathlib import Path
from typing import Any

_SPEEDS = (1.1, 1.2, 1.4, 1.5, 1.6, 1.7)
# Each case's settings, and the slider that moves through the values.
_CASES = {
    "RTS-79, wind capacity": ("system=rts79", "wind_mw", range(200, 800, 100)),
    "RTS-79, peak load": ("system=rts79", "peak_mw", range(2700, 3000, 50)),
    "RTS-96, wind capacity": ("system=rts96", "wind_mw", range(600, 2400, 300)),
    "RTS-79, Markov chain, wind capacity": (
        "system=rts79&model=markov",
        "wind_mw",
        range(200, 800, 100),
    ),
    "RTS-79, Markov chain, states": ("system=rts79&model=markov", "states", range(8, 14)),
    "RTS-79, battery": ("system=rts79&battery_mw=10", "battery_mw", range(50, 350, 50)),
    "RTS-96, battery": ("system=rts96&battery_mw=10", "battery_mw", range(100, 700, 100)),
    "RTS-96 with a battery, wind": (
        "system=rts96&battery_mw=300",
        "wind_mw",
        range(600, 2400, 300),
    ),
    "RTS-96 with a battery, peak": (
        "system=rts96&battery_mw=300",
        "peak_mw",
        range(8400, 9000, 100),
    ),
    "RTS-96 with a battery, speed": ("system=rts96&battery_mw=300", "speed_factor", _SPEEDS),
    "examples/planner, wind speed": ("system=study", "speed_factor", _SPEEDS),
    "examples/planner, battery": ("system=study&battery_mw=10", "battery_mw", range(50, 350, 50)),
    "examples/planner, wind capacity": ("system=study", "wind_mw", range(300, 1500, 200)),
    "examples/planner, peak load": ("system=study", "peak_mw", range(4400, 4700, 50)),
}
_STUDY = Path(__file__).parents[1] / "examples/planner/study.toml"
_MOVE = """async ([name, value]) => {
    const start = performance.now(), seconds = {};
    const fresh = () => all("[data-of=explore][data-for]:not(.stale)").length;
    const slider = document.querySelector(`[data-moves=${name}]`);
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    const steps = {
        first_figures_s: () => fresh() > 0,
        final_figures_s: () => !/…|so far/.test(byId("indices").innerText),
        all_plots_s: () => fresh() == 5 && !byId("explore-status").innerText,
    };
    for (const [step, isDone] of Object.entries(steps)) {
        while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 10));
        seconds[step] = (performance.now() - start) / 1000;
    }
    return seconds;
}"""


def measure() -> list[dict[str, Any]]:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "wind_adequacy", "serve", str(_STUDY)]
    command += ["--port", "0", "--no-browser"]
    rows = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with sync_playwright() as playwright:
                page = playwright.chromium.launch(
                    executable_path=shutil.which("chromium")
                ).new_page()
                for case, (settings, slider, values) in _CASES.items():
                    page.goto(f"{address}?{settings}")
                    _, *moves = (page.evaluate(_MOVE, [slider, value]) for value in values)
                    medians = {k: statistics.median(each[k] for each in moves) for k in moves[0]}
                    rows.append({"case": case, **medians})
        finally:
            server.terminate()
    return rows
