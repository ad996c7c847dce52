"""Storage, dispatched hour by hour without foresight to avoid a loss of load."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.engines.scenarios.outages import (
    OWNER,
    START,
    STOP,
    OutageArrays,
    draw_outages,
    no_outages,
    outage_arrays,
)
from wind_adequacy.system.system import Storage, System


class StorageArrays(NamedTuple):
    """The fields of `Storage`, with a value for each store."""

    charge_mw: np.ndarray
    discharge_mw: np.ndarray
    energy_mwh: np.ndarray
    initial_mwh: np.ndarray
    charge_efficiency: np.ndarray
    discharge_efficiency: np.ndarray
    inflow_row: np.ndarray  # of `inflow_pu`, or -1
    inflow_pu: np.ndarray  # (profile, load year, hour)
    first_hour: np.ndarray  # of each load year
    fleet: OutageArrays


def storage_arrays(system: System, seed: int) -> StorageArrays:
    stores: Sequence[Storage] = system.stores
    inflows = sorted({store.inflow for store in stores if store.inflow is not None})
    inflow_pu = np.array([system.profiles[name] for name in inflows])
    return StorageArrays(
        **{
            name: np.array([getattr(s, name) for s in stores], float)
            for name in StorageArrays._fields[:6]
        },
        inflow_row=np.array(
            [inflows.index(s.inflow) if s.inflow else -1 for s in stores], np.int64
        ),
        inflow_pu=inflow_pu.reshape(-1, *system.timeline.shape),
        first_hour=system.timeline.first,
        fleet=outage_arrays(stores, [1.0] * len(stores), system.timeline, seed),
    )


@kernel
def draw_working(stores: StorageArrays, year: int, load_year: int, working: np.ndarray) -> None:
    """Fill `working` (hour, store) with whether each store is in service."""
    outages, count = draw_outages(
        stores.fleet, 0, stores.charge_mw.size, year, load_year, no_outages()
    )
    working[:] = True
    working[: stores.first_hour[load_year]] = False
    for outage in range(count):
        working[outages[outage, START] : outages[outage, STOP], outages[outage, OWNER]] = False


@jit_inline
def take_inflow(
    stores: StorageArrays, energy_mwh: np.ndarray, working: np.ndarray, load_year: int, hour: int
) -> None:
    """The hour's inflow arrives first, and may be passed on at once: `spill` after the dispatch."""
    for store in range(energy_mwh.size):
        if stores.inflow_row[store] >= 0 and working[hour, store]:
            inflow_pu = stores.inflow_pu[stores.inflow_row[store], load_year, hour]
            energy_mwh[store] += inflow_pu * stores.discharge_mw[store]


@jit_inline
def spill(stores: StorageArrays, energy_mwh: np.ndarray) -> None:
    for store in range(energy_mwh.size):
        energy_mwh[store] = min(max(energy_mwh[store], 0.0), stores.energy_mwh[store])


@kernel
def water_fill(
    amount: float, start: np.ndarray, slope: np.ndarray, most: np.ndarray, shares: np.ndarray
) -> float:
    """Share `amount` by water-filling: `clip(slope * (level - start), 0, most)` at a common level.

    All arrays are (bidder,), and `shares` is filled. Returns their sum, which is less than
    `amount` if `most` allows no more.
    """
    if most.sum() <= amount or most.size == 1:
        for k in range(most.size):
            shares[k] = min(most[k], amount)
        return shares.sum()
    level, filled = -np.inf, 0.0
    while True:  # from one bend to the next; at most two for each store
        bend, rate = np.inf, 0.0
        for k in range(most.size):
            if most[k] > 0:
                end = start[k] + most[k] / slope[k]
                if start[k] > level:
                    bend = min(bend, start[k])
                elif end > level:
                    bend, rate = min(bend, end), rate + slope[k]
        if rate > 0 and filled + rate * (bend - level) >= amount:
            level += (amount - filled) / rate
            break
        if bend == np.inf:
            break
        filled, level = filled + (rate * (bend - level) if rate > 0 else 0.0), bend
    for k in range(most.size):
        shares[k] = min(max(slope[k] * (level - start[k]), 0.0), most[k]) if most[k] > 0 else 0.0
    return amount


@kernel
def offers(
    stores: StorageArrays,
    energy_mwh: np.ndarray,
    working: np.ndarray,
    charging: bool,
    out: np.ndarray,
) -> None:
    """Fill the first three rows of `out` with what `water_fill` takes, in MW at the grid's side.

    The level is the hours for which a store could run at full power. Discharging takes the longest
    down first, and charging brings the shortest up first.
    """
    for k in range(energy_mwh.size):
        power_mw, delivered = stores.discharge_mw[k], stores.discharge_efficiency[k]
        if not working[k] or power_mw == 0:
            out[0, k], out[1, k], out[2, k] = 0.0, 1.0, 0.0
        elif charging:
            room_mwh = max(0.0, stores.energy_mwh[k] - energy_mwh[k])
            out[0, k] = energy_mwh[k] * delivered / power_mw
            out[1, k] = power_mw / (delivered * stores.charge_efficiency[k])
            out[2, k] = min(stores.charge_mw[k], room_mwh / stores.charge_efficiency[k])
        else:
            out[0, k], out[1, k] = -energy_mwh[k] * delivered / power_mw, power_mw
            out[2, k] = min(power_mw, energy_mwh[k] * delivered)


@jit_inline
def update_soc(
    stores: StorageArrays, energy_mwh: np.ndarray, power_mw: np.ndarray, charging: bool
) -> None:
    """Change the stores' energy by an hour at `power_mw`."""
    for k in range(energy_mwh.size):
        if charging:
            energy_mwh[k] += power_mw[k] * stores.charge_efficiency[k]
        else:
            energy_mwh[k] -= power_mw[k] / stores.discharge_efficiency[k]


@kernel
def dispatch_year(stores: StorageArrays, year: int, load_year: int, deficit_mw: np.ndarray) -> None:
    """Dispatch the stores greedily through one sample, longest remaining duration first.

    deficit_mw : (hour,), load less supply. It is lowered by discharging and raised by charging.
    """
    energy_mwh = stores.initial_mwh.copy()
    working = np.empty((deficit_mw.size, energy_mwh.size), np.bool_)
    draw_working(stores, year, load_year, working)
    bids, power_mw = np.empty((3, energy_mwh.size)), np.empty(energy_mwh.size)
    full = False
    for hour in range(deficit_mw.size):
        charging = deficit_mw[hour] <= 0
        if full and charging:
            continue
        take_inflow(stores, energy_mwh, working, load_year, hour)
        offers(stores, energy_mwh, working[hour], charging, bids)
        moved_mw = water_fill(abs(deficit_mw[hour]), bids[0], bids[1], bids[2], power_mw)
        deficit_mw[hour] += moved_mw if charging else -moved_mw
        update_soc(stores, energy_mwh, power_mw, charging)
        spill(stores, energy_mwh)
        full = True
        for k in range(energy_mwh.size):
            full = full and energy_mwh[k] >= stores.energy_mwh[k]
