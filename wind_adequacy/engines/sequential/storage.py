"""Storage and demand response, dispatched hour by hour without foresight.

Both are tracked by their `CONTENT`: a store's energy, or minus the debt of a demand response. In
each hour they make bids, whose order says who goes first. The copper plate, the maximum flow and
the linear program all just fill those bids from the lowest level up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc, kernel
from wind_adequacy.engines.scenarios.outages import (
    OWNER,
    START,
    STOP,
    OutageArrays,
    draw_outages,
    no_outages,
    outage_arrays,
)
from wind_adequacy.system.system import SHORT_MW, DemandResponse, Storage, System

# The rows of a state, which has a column for each store. The first are fields of `Storage`.
_FIELDS = (
    "charge_mw", "discharge_mw", "energy_mwh", "charge_efficiency", "discharge_efficiency",
    "carryover", "payback_h", "max_hours_per_day", "max_hours_per_year", "initial_mwh",
)  # fmt: skip
CHARGE_MW, DISCHARGE_MW, ENERGY_MWH, CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY = range(5)
CARRYOVER, PAYBACK_H, HOURS_A_DAY, HOURS_LEFT, CONTENT = range(5, 10)
# RANK is 0 for a store, and from 1 up the order in which demand response is called. OVERDUE is the
# debt that counts as unserved in this hour. RESTLESS is 1 if it has room again without discharging.
INFLOW_MW, RANK, CALL_DAY, CALLS_THAT_DAY, DUE_HOUR, OVERDUE, RESTLESS, _ROWS = range(10, 18)
_TINY_MWH = 1e-9


class StorageArrays(NamedTuple):
    """A system's stores and demand response."""

    initial: np.ndarray  # the state as a sample starts: (row, store)
    varying: np.ndarray  # (cell, 3): a row and a column of the state, and its row of `shapes`
    shapes: np.ndarray  # (profile, load year, hour): the factors on those cells of `initial`
    first_hour: np.ndarray  # of each load year
    stop_hour: np.ndarray
    fleet: OutageArrays


def storage_arrays(system: System, seed: int) -> StorageArrays:
    stores, varying, shapes = system.stores, [], dict[str, int]()
    initial = np.zeros((_ROWS, len(stores)))
    order = sorted((s for s in stores if isinstance(s, DemandResponse)), key=_call_order)
    for k, store in enumerate(stores):
        initial[: len(_FIELDS), k] = [getattr(store, name, 0.0) for name in _FIELDS]
        profiles = {_FIELDS.index(name): key for name, key in store.hourly}
        if store.inflow is not None:
            initial[INFLOW_MW, k], profiles[INFLOW_MW] = store.discharge_mw, store.inflow
        varying += [(row, k, shapes.setdefault(key, len(shapes))) for row, key in profiles.items()]
        if isinstance(store, DemandResponse):
            initial[RANK, k] = 1 + order.index(store)
        else:
            initial[RESTLESS, k] = store.carryover != 1 or bool(
                {CARRYOVER, ENERGY_MWH} & {*profiles}
            )
    timeline = system.timeline
    return StorageArrays(
        initial=initial,
        varying=np.array(varying, np.int64).reshape(-1, 3),
        shapes=np.array([system.profiles[key] for key in shapes], float).reshape(
            -1, *timeline.shape
        ),
        first_hour=timeline.first,
        stop_hour=timeline.stop,
        fleet=outage_arrays(stores, [1.0] * len(stores), system, seed),
    )


def _call_order(response: Storage) -> tuple[object, ...]:
    """The one that is least likely to be missed later goes first. Row order plays no part."""
    assert isinstance(response, DemandResponse)
    hours = (response.max_hours_per_year, response.max_hours_per_day)
    patience_h = response.payback_h or np.inf
    return (
        -hours[0],
        -hours[1],
        -patience_h,
        -response.energy_mwh,
        -response.size_mw,
        response.stream,
    )


@kernel
def draw_working(stores: StorageArrays, year: int, load_year: int, working: np.ndarray) -> None:
    """Fill `working` (hour, store) with whether each store is in service."""
    outages, count = draw_outages(stores.fleet, 0, working.shape[1], year, load_year, no_outages())
    flat, first_cell = working.reshape(-1), stores.first_hour[load_year] * working.shape[1]
    for cell in range(flat.size):
        flat[cell] = True
    for cell in range(first_cell):
        flat[cell] = False
    for outage in range(count):
        for hour in range(outages[outage, START], outages[outage, STOP]):
            working[hour, outages[outage, OWNER]] = False


@jit_no_alloc
def open_hour(
    stores: StorageArrays, state: np.ndarray, working: np.ndarray, load_year: int, hour: int
) -> None:
    """Set the hour's limits, carry the content over, and take in the inflow.

    The inflow may be passed on at once, so what does not fit is spilled only by `close_hour`.
    """
    for cell in range(len(stores.varying)):
        row, k, shape = stores.varying[cell, 0], stores.varying[cell, 1], stores.varying[cell, 2]
        state[row, k] = stores.initial[row, k] * stores.shapes[shape, load_year, hour]
    for k in range(state.shape[1]):
        content, most = state[CONTENT, k] * state[CARRYOVER, k], state[ENERGY_MWH, k]
        state[OVERDUE, k] = max(-content - most, 0.0) if state[PAYBACK_H, k] else 0.0
        state[CONTENT, k] = min(max(content, -most), most) + state[INFLOW_MW, k] * working[hour, k]


@jit_no_alloc
def make_bids(
    state: np.ndarray, working: np.ndarray, hour: int, charging: bool, bids: np.ndarray
) -> None:
    """Fill `bids` (3, store) with the start, slope and most MW that `water_fill` takes.

    A store's level is the hours for which it could run at full power: discharging takes the longest
    down first, and charging brings the shortest up first. Demand response is called after every
    store, one after another, and is repaid before every store, the most urgent first.
    """
    for k in range(state.shape[1]):
        content, delivered = state[CONTENT, k], state[DISCHARGE_EFFICIENCY, k]
        power_mw, stored = state[DISCHARGE_MW, k], state[CHARGE_EFFICIENCY, k]
        start, slope, most_mw = 0.0, 1.0, 0.0
        if not working[hour, k]:
            pass
        elif state[RANK, k] and charging:
            if state[PAYBACK_H, k]:
                start = -2 - 1e3 / (1 + state[DUE_HOUR, k] - hour)
                most_mw = min(state[CHARGE_MW, k], -content / stored)
                slope = most_mw
        elif state[RANK, k]:
            calls = state[CALLS_THAT_DAY, k] if state[CALL_DAY, k] == hour // 24 else 0.0
            if calls + 1 <= state[HOURS_A_DAY, k] and state[HOURS_LEFT, k] >= 1:
                start, slope = 2 * state[RANK, k], power_mw
                most_mw = min(power_mw, (state[ENERGY_MWH, k] + content) * delivered)
        elif charging:
            power_mw = power_mw or state[CHARGE_MW, k]  # in an hour in which it cannot discharge
            start, slope = content * delivered / power_mw, power_mw / (delivered * stored)
            most_mw = min(state[CHARGE_MW, k], (state[ENERGY_MWH, k] - content) / stored)
        else:
            start, slope = -content * delivered / power_mw, power_mw
            most_mw = min(power_mw, content * delivered)
        if not most_mw > 0:
            start, slope, most_mw = 0.0, 1.0, 0.0
        bids[0, k], bids[1, k], bids[2, k] = start, slope, most_mw


@jit_no_alloc
def close_hour(
    state: np.ndarray, discharge_mw: np.ndarray, charge_mw: np.ndarray, hour: int, is_last: bool
) -> float:
    """Update the state by the hour's dispatch. Returns the debt in MWh that counts as unserved."""
    overdue_mwh = 0.0
    for k in range(state.shape[1]):
        content = before = state[CONTENT, k]
        if charge_mw[k] > 0:
            content += charge_mw[k] * state[CHARGE_EFFICIENCY, k]
        if discharge_mw[k] > 0:
            content -= discharge_mw[k] / state[DISCHARGE_EFFICIENCY, k]
        if not state[RANK, k]:
            state[CONTENT, k] = min(max(content, 0.0), state[ENERGY_MWH, k])
            continue
        if discharge_mw[k] > _TINY_MWH:
            same_day = state[CALL_DAY, k] == hour // 24
            state[CALLS_THAT_DAY, k] = state[CALLS_THAT_DAY, k] * same_day + 1
            state[CALL_DAY, k], state[HOURS_LEFT, k] = hour // 24, state[HOURS_LEFT, k] - 1
            if before == 0:  # one clock runs from the first borrowing until all is repaid
                state[DUE_HOUR, k] = hour + state[PAYBACK_H, k]
        forgiven = state[CARRYOVER, k] == 0
        if state[PAYBACK_H, k] and not forgiven and (hour + 1 > state[DUE_HOUR, k] or is_last):
            state[OVERDUE, k], content = state[OVERDUE, k] - min(content, 0.0), 0.0
        state[CONTENT, k] = content if content < -_TINY_MWH else 0.0
        overdue_mwh += state[OVERDUE, k]
    return overdue_mwh


@jit_no_alloc
def pass_hours(
    stores: StorageArrays,
    state: np.ndarray,
    working: np.ndarray,
    load_year: int,
    first: int,
    stop: int,
    idle_mw: np.ndarray,
) -> None:
    """Go through hours in which no store is used. `idle_mw` is 0 for each."""
    for hour in range(first, stop):
        open_hour(stores, state, working, load_year, hour)
        close_hour(state, idle_mw, idle_mw, hour, False)


@jit_no_alloc
def unrest(stores: StorageArrays, state: np.ndarray) -> tuple[bool, bool]:
    """In an hour of surplus: whether anything could draw power, and whether a content moves."""
    draws = moves = False
    for k in range(state.shape[1]):
        if state[RANK, k]:
            draws |= state[CONTENT, k] < 0 and stores.initial[PAYBACK_H, k] > 0
            moves |= state[CONTENT, k] < 0 and state[CARRYOVER, k] != 1
        elif state[RESTLESS, k] or state[CONTENT, k] < state[ENERGY_MWH, k] - _TINY_MWH:
            draws |= stores.initial[CHARGE_MW, k] > 0 and stores.initial[DISCHARGE_MW, k] > 0
            moves |= state[RESTLESS, k] > 0 or stores.initial[INFLOW_MW, k] > 0
    return draws, moves


@jit_no_alloc
def water_fill(
    amount: float, start: np.ndarray, slope: np.ndarray, most: np.ndarray, shares: np.ndarray
) -> float:
    """Share `amount` by water-filling: `clip(slope * (level - start), 0, most)` at a common level.

    All arrays are (bidder,), and `shares` is filled. Returns their sum, which is less than
    `amount` if `most` allows no more.
    """
    offered, bidders = 0.0, 0
    for k in range(most.size):
        offered, bidders = offered + most[k], bidders + (most[k] > 0)
    if offered <= amount or bidders == 1:
        for k in range(most.size):
            shares[k] = min(most[k], amount)
        return min(offered, amount)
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
def dispatch_years(
    stores: StorageArrays, years: np.ndarray, load_year: np.ndarray, deficit_mw: np.ndarray
) -> None:
    """Dispatch greedily on a copper plate, against a shortfall and from any surplus.

    deficit_mw : (sample, hour), load less supply. It is lowered by discharging, and raised by
    charging and by debts that fall due.
    """
    count = stores.initial.shape[1]
    working = np.empty((deficit_mw.shape[1], count), np.bool_)
    bids, power_mw, idle_mw = np.empty((3, count)), np.empty(count), np.zeros(count)
    for k in range(years.size):
        draw_working(stores, years[k], load_year[k], working)
        state = stores.initial.copy()
        _dispatch(stores, state, working, load_year[k], deficit_mw[k], bids, power_mw, idle_mw)


@jit_no_alloc
def _dispatch(
    stores: StorageArrays,
    state: np.ndarray,
    working: np.ndarray,
    load_year: int,
    deficit_mw: np.ndarray,
    bids: np.ndarray,
    power_mw: np.ndarray,
    idle_mw: np.ndarray,
) -> None:
    stop, at_rest = stores.stop_hour[load_year], False
    for hour in range(stores.first_hour[load_year], stop):
        need_mw = deficit_mw[np.uint64(hour)]
        if at_rest and need_mw <= 0:
            continue
        charging = need_mw <= SHORT_MW
        open_hour(stores, state, working, load_year, hour)
        make_bids(state, working, hour, charging, bids)
        amount_mw = max(-need_mw, 0.0) if charging else need_mw
        moved_mw = water_fill(amount_mw, bids[0], bids[1], bids[2], power_mw)
        need_mw += moved_mw if charging else -moved_mw
        given_mw, drawn_mw = (idle_mw, power_mw) if charging else (power_mw, idle_mw)
        overdue_mwh = close_hour(state, given_mw, drawn_mw, hour, hour + 1 == stop)
        deficit_mw[hour] = max(need_mw, 0.0) + overdue_mwh if overdue_mwh else need_mw
        draws, moves = unrest(stores, state)
        at_rest = not (draws or moves)
