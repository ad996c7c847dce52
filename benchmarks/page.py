"""From moving a slider to new figures on the page, in Chromium and after a first time."""

from __future__ import annotations

import shutil
import statistics
import subprocess
import sys
from typing import Any

# Each case's settings, and the slider that moves through the values.
_CASES = {
    "RTS-79, wind capacity": ("system=rts79", "wind_mw", range(200, 800, 100)),
    "RTS-79, peak load": ("system=rts79", "peak_mw", range(2700, 3000, 50)),
    "RTS-96, wind capacity": ("system=rts96", "wind_mw", range(600, 2400, 300)),
    "RTS-79, Markov chain, wind capacity": ("model=markov", "wind_mw", range(200, 800, 100)),
    "RTS-79, Markov chain, states": ("model=markov", "states", range(8, 14)),
    "RTS-79, battery": ("system=rts79&battery_mw=10", "battery_mw", range(50, 350, 50)),
    "RTS-96, battery": ("system=rts96&battery_mw=10", "battery_mw", range(100, 700, 100)),
}
_MOVE = """async ([name, value]) => {
    const start = performance.now(), seconds = {};
    const fresh = () => document.querySelectorAll("[data-part=explore] .answer:not(.stale)").length;
    const slider = document.querySelector(`[data-moves=${name}]`);
    slider.value = value;
    slider.dispatchEvent(new Event("input", { bubbles: true }));
    const steps = {
        first_figures_s: () => fresh() > 0,
        first_elcc_s: () => !document.querySelector("[data-row=ELCC]").innerText.includes("…"),
        all_final_s: () => fresh() == 5 && !explore_status.innerText,
    };
    for (const [step, isDone] of Object.entries(steps)) {
        while (!isDone()) await new Promise((resolve) => setTimeout(resolve, 10));
        seconds[step] = (performance.now() - start) / 1000;
    }
    return seconds;
}"""


def measure() -> list[dict[str, Any]]:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "wind_adequacy", "serve", "--port", "0", "--no-browser"]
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
