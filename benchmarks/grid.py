"""What a simulated year costs on a grid, on one core, against one `pandapower.rundcopp`."""

from __future__ import annotations

import functools
from typing import Any

import pandapower as pp
import pandapower.networks as pn

import wind_adequacy as wa
from benchmarks.timing import side_by_side, with_farm
from test_systems import ieee_rts, rts96

YEARS = 2000


def _cases() -> dict[str, tuple[Any, str]]:
    tight, stored = ieee_rts(), with_farm(170)
    tight.line["max_loading_percent"] = tight.trafo["max_loading_percent"] = 80.0
    wa.create_storage_unit(stored, 6, 100, 400, charge_efficiency=0.85)
    return {
        "RTS-79": (ieee_rts(), "dc"),
        "RTS-79, ratings × 0.8": (tight, "dc"),
        "RTS-79, wind and a battery": (stored, "dc"),
        "RTS-96": (rts96(), "areas"),
    }


def measure() -> list[dict[str, Any]]:
    """The target is `year_in_rundcopps` of at most 0.2 in the first row."""
    # pandapower's own RTS-79, which has the costs that an optimal power flow needs.
    optimal_flow, rows = functools.partial(pp.rundcopp, pn.case24_ieee_rts()), []
    for case, (net, network) in _cases().items():
        run = functools.partial(wa.run_adequacy, net, network=network, years=YEARS, workers=1)
        (run_s, _), (call_s, _) = side_by_side(run, optimal_flow)
        rows.append(
            {
                "case": case,
                "network": network,
                "year_ms": run_s / YEARS * 1e3,
                "rundcopp_ms": call_s * 1e3,
                "year_in_rundcopps": run_s / YEARS / call_s,
            }
        )
    return rows
