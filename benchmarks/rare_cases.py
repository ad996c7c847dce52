"""The systems with stores or a grid that `rare` times. This also runs under release 0.1.0."""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any

import numpy as np
import pandapower.networks as pn

import wind_adequacy as wa
from test_systems import ieee_rts, rts96, rts_gmlc

CREDIT = "ELCC of the battery on RTS-96"


def _with_battery(net: Any, wind_mw: float, mw: float) -> Any:
    bus = int(net.bus.index[0])
    wa.create_wind_farm(net, bus, wind_mw, wa.wind.swift_current())
    wa.create_storage_unit(net, bus, mw, 4 * mw, charge_efficiency=0.85, name="battery")
    return net


def _gmlc(load_factor: float = 1.0) -> Any:
    net = rts_gmlc(os.path.join(os.environ["WIND_ADEQUACY_DATA"], "rts_gmlc"))
    net.load["p_mw"] *= load_factor
    return net


def _calm_spells() -> Any:
    """Units that hardly ever fail, and fall just short of the peak load."""
    net = ieee_rts(peak_mw=3600)
    net.gen["mttf_h"] *= 1000
    return _with_battery(net, 1000, 100)


def _half_ratings() -> Any:
    net = ieee_rts()
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 50.0
    return net


def _congested() -> Any:
    """1,354 buses, through 24 hours that all lose load to the ratings."""
    net = pn.case1354pegase()
    net.shunt["p_mw"], net.ext_grid["max_p_mw"] = 0.0, 2000.0
    net.sgen["max_p_mw"] = net.sgen["p_mw"].clip(lower=0)
    for table in ("gen", "sgen", "ext_grid"):
        net[table]["forced_outage_rate"] = 0.0
    wa.set_load_profile(net, np.linspace(1.15, 1.25, 24))
    return net


# Each system with its network, and the years that are timed where they are fixed.
CASES: dict[str, Any] = {
    "RTS-79, wind and a battery": (
        lambda: _with_battery(ieee_rts(), 170, 100),
        "copper_plate",
        None,
    ),
    "RTS-96, wind and a battery": (lambda: _with_battery(rts96(), 510, 300), "copper_plate", None),
    "RTS-96, areas": (rts96, "areas", None),
    "RTS-79, dc": (ieee_rts, "dc", None),
    "RTS-GMLC, areas": (_gmlc, "areas", None),
    CREDIT: (lambda: _with_battery(rts96(), 510, 300), "copper_plate", None),
    "Plain years, RTS-GMLC × 1.25, areas": (lambda: _gmlc(1.25), "areas", 2000),
    "Plain years, RTS-GMLC × 1.25, dc": (lambda: _gmlc(1.25), "dc", 200),
    "Congested hours, 1,354 buses": (_congested, "dc", 1),
    "RTS-79, dc, half the ratings": (_half_ratings, "dc", None),
    "RTS-79, units that hardly fail, wind and a battery": (_calm_spells, "copper_plate", None),
}


def timed(case: str, max_years: int | None = None) -> dict[str, float]:
    """CPU seconds on one worker. A run that stops at `max_years` is projected to 1% by 1 / n."""
    make, network, years = CASES[case]
    net, options = make(), {"network": network, "workers": 1}

    def run(**more: Any) -> Any:
        if case == CREDIT:
            return wa.capacity_credit(net, "battery", metric="eens_mwh", **options | more)
        return wa.run_adequacy(net, **options | more)

    # The first call compiles, or loads what was compiled.
    run(**({"years": 1} if years else {"max_years": 20_000 if case == CREDIT else 2000}))
    start = time.process_time()
    found = run(years=years, max_years=max_years)
    seconds = time.process_time() - start
    figures = [found] if case == CREDIT else [found.lole_h, found.eens_mwh]
    if years is None and not found.converged:
        seconds *= max(each.stderr / each.value / 0.01 for each in figures) ** 2
    return {
        "s": seconds,
        "years": found.years,
        "value": figures[0].value,
        "stderr": figures[0].stderr,
    }


if __name__ == "__main__":
    print(json.dumps(timed(sys.argv[1], int(sys.argv[2]) or None)))
