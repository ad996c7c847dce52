"""Time and peak memory against years, units and farms, each in a process of its own."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import wind_adequacy as wa
from test_systems import ieee_rts

# Method, years, units (32 is RTS-79 itself), farms, load years.
_CASES = [
    *(("sequential", years, 32, 0, 1) for years in (10_000, 100_000, 1_000_000)),
    *(("sequential", 10_000, units, 0, 1) for units in (200, 2000, 20_000)),
    *(("analytic", 1, units, 0, 1) for units in (200, 2000, 20_000)),
    *(("analytic", 300, 200, farms, 1) for farms in (5, 50, 500)),
    ("analytic", 900, 2000, 50, 30),
    ("sequential", 3000, 2000, 50, 30),
]


def large_net(units: int, farms: int, load_years: int) -> Any:
    """RTS-79's units over and over, with as much load as keeps a few short hours a year."""
    net = ieee_rts()
    if units != len(net.gen):
        net.gen = net.gen.iloc[np.arange(units) * 13 % 32].reset_index(drop=True)
        net.gen["name"] = [f"unit {k}" for k in range(units)]
        rate, size_mw = net.gen.mttr_h / (net.gen.mttf_h + net.gen.mttr_h), net.gen.max_p_mw
        peak_mw = (size_mw * (1 - rate)).sum() - np.sqrt((size_mw**2 * rate * (1 - rate)).sum())
        net.load["p_mw"] *= peak_mw / net.load.p_mw.sum()
    if load_years > 1:
        clock = pd.date_range("1991", str(1991 + load_years), freq="h", inclusive="left")
        shape = net.profiles["load"][net.load.profile.iloc[0]].to_numpy()
        level = np.random.default_rng(0).uniform(0.98, 1, load_years)[clock.year - 1991]
        position = ((clock.dayofyear - 1) * 24 + clock.hour) % shape.size
        wa.set_load_profile(net, pd.Series(shape[position] * level, clock))
    model = wa.wind.swift_current(sites=max(farms, 1), correlation=0.5)
    for site in range(farms):
        size_mw = net.load.p_mw.sum() / 10 / farms
        turbines = {"n_turbines": 50, "mttf_h": 1920, "mttr_h": 80}
        wa.create_wind_farm(net, 1, size_mw, model, model_name="region", site=site, **turbines)
    return net


def _run(method: str, years: int, units: int, farms: int, load_years: int) -> dict[str, Any]:
    net = large_net(units, farms, load_years)
    wa.run_adequacy(large_net(32, min(farms, 2), 1), method=method, years=50)
    start = time.perf_counter()
    result = wa.run_adequacy(net, method=method, years=years)
    seconds = time.perf_counter() - start
    # Read, so that the memory counts them too.
    tables = (result.yearly, result.events, result.hourly, result.lolf)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    size = {"method": method, "years": len(tables[0]), "units": units, "farms": farms}
    figures = {"seconds": seconds, "peak_mb": round(peak / 1e6), "lole_h": str(result.lole_h)}
    return size | {"load_years": load_years} | figures


def measure() -> list[dict[str, Any]]:
    # A fork server keeps this process's own peak out of theirs.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        return [pool.submit(_run, *case).result() for case in _CASES]
