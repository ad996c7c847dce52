"""The EENS of the stores' dispatch against that of a linear program which knows the whole year."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import wind_adequacy as wa
from test_systems import ieee_rts

YEARS = 150
# Each store's MW, MWh and round-trip efficiency.
FLEETS = {
    "one store": [(400, 1600, 0.85)],
    "1, 4 and 12 hours": [(200, 200, 0.85), (200, 800, 0.85), (200, 2400, 0.85)],
    "unlike efficiencies": [(200, 200, 0.95), (200, 800, 0.85), (200, 2400, 0.4)],
}


def least_unserved_mwh(spare_mw: np.ndarray, fleet: list[Any]) -> float:
    """The variables are each store's charging, discharging and energy, and then the shortfall."""
    hours, count = spare_mw.size, len(fleet)
    one, step = sparse.eye(hours), sparse.eye(hours) - sparse.eye(hours, k=-1)
    balance = sparse.hstack([*[one, -one, 0 * one] * count, -one])
    stores = sparse.block_diag([sparse.hstack([-share * one, one, step]) for *_, share in fleet])
    stores = sparse.hstack([stores, sparse.csr_matrix((count * hours, hours))])
    start = np.concatenate([np.eye(1, hours)[0] * mwh for _, mwh, _ in fleet])
    most = np.repeat([*(each for mw, mwh, _ in fleet for each in (mw, mw, mwh)), np.inf], hours)
    cost = np.r_[np.zeros(3 * count * hours), np.ones(hours)]
    return linprog(cost, balance, spare_mw, stores, start, np.c_[0 * cost, most]).fun


def measure() -> list[dict[str, Any]]:
    rows = []
    for name, fleet in FLEETS.items():
        net, found = ieee_rts(peak_mw=3400), []
        for mw, mwh, share in fleet:
            wa.create_storage_unit(net, 6, mw, mwh, charge_efficiency=share)
        result = wa.run_adequacy(net, years=YEARS)
        for year in np.flatnonzero(result.yearly["eens_mwh"]):
            hours = result._replay(year)
            spare_mw = (hours["units_mw"] - hours["load_mw"]).to_numpy()
            near = np.convolve(spare_mw < 0, np.ones(97), "same") > 0  # stores fill in two days
            found.append((hours["shortfall_mw"].sum(), least_unserved_mwh(spare_mw[near], fleet)))
        ours, best = np.sum(found, axis=0) / YEARS
        rows.append(
            {"stores": name, "eens_mwh": ours, "with foresight": best, "ratio": ours / best}
        )
    return rows
