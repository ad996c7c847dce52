"""What credits and sweeps cost, with default options, against one credit."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

import wind_adequacy as wa
from benchmarks.timing import side_by_side, with_farm


def measure() -> list[dict[str, Any]]:
    net, rows = with_farm(170), []
    axes = {"capacity_mw": np.linspace(50, 1000, 20)}
    for workers in (1, None):
        (credit_s, credit), (sweep_s, table) = side_by_side(
            functools.partial(wa.capacity_credit, net, "farm", workers=workers),
            functools.partial(wa.sweep, net, axes, credit="elcc", workers=workers),
            rounds=21,
        )
        rows.append(
            {
                "workers": workers or "all",
                "elcc_ms": credit_s * 1e3,
                "its_error_percent": 100 * credit.stderr / credit.value,
                "sweep_of_20_ms": sweep_s * 1e3,
                "its_worst_error_percent": 100 * (table.credit_mw_stderr / table.credit_mw).max(),
                "sweep_in_credits": sweep_s / credit_s,
            }
        )
    return rows
