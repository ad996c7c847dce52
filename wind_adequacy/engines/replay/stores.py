"""Storage and demand response, dispatched hour by hour without foresight.

Both are tracked by their `CONTENT`: a store's energy, or minus the debt of a demand response. In
each hour they make bids, whose order says who goes first. The copper plate, the maximum flow and
the linear program all just fill those bids from the lowest level up.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import clear, copy
from wind_adequacy.engines.grid.hour import MOST, SLOPE, START, HourDispatch
from wind_adequacy.system.system import DemandResponse, Storage, System

# The rows of a state, which has a column for each store. The first are fields of `Storage`.
_FIELDS = (
    "charge_mw", "discharge_mw", "energy_mwh", "charge_efficiency", "discharge_efficiency",
    "carryover", "payback_h", "max_hours_per_day", "max_hours_per_year", "is_unlimited",
    "initial_mwh",
)  # fmt: skip
CHARGE_MW, DISCHARGE_MW, ENERGY_MWH, CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY = range(5)
CARRYOVER, PAYBACK_H, HOURS_A_DAY, HOURS_LEFT, IS_UNLIMITED, CONTENT, INFLOW_MW = range(5, 12)
# FREE_MW can be given at no cost to any later hour. UNPAID_MWH is shifted load that has just become
# unserved. CHANGES_WHEN_IDLE is 1 for a store that has room again without discharging.
FREE_MW, CALL_DAY, CALLS_THAT_DAY, BORROWED_AT, DUE_HOUR, UNPAID_MWH = range(12, 18)
CHANGES_WHEN_IDLE, _ROWS = range(18, 20)
# The rows that grow with a store's size.
SIZES = CHARGE_MW, DISCHARGE_MW, ENERGY_MWH, CONTENT, INFLOW_MW
_TINY = 1e-9
# In the queue for a scarce surplus, each 1% that a round trip loses counts as an hour of charge.
_HOURS_PER_LOSS = 100.0


class Stores(NamedTuple):
    """A system's stores, and after them its demand response in the order in which it is called."""

    first_response: int
    initial: np.ndarray  # the state as a simulated year starts: (row, store)
    varying: np.ndarray  # (cell, 3): a row and a column of the state, and its row of `shapes`
    shapes: np.ndarray  # (profile, load year, hour): the factors on those cells of `initial`


def dispatch_order(store: Storage) -> tuple[object, ...]:
    """Stores first, then demand response from the loosest limits to the tightest."""
    if not isinstance(store, DemandResponse):
        return (0,)
    hours, patience_h = (
        (store.max_hours_per_year, store.max_hours_per_day),
        store.payback_h or np.inf,
    )
    return 1, -hours[0], -hours[1], -patience_h, -store.energy_mwh, -store.size_mw, store.stream


def store_arrays(stores: list[Storage], system: System) -> Stores:
    """`stores` are in `dispatch_order`."""
    initial, varying, keys = np.zeros((_ROWS, len(stores))), [], dict[str, int]()
    for k, store in enumerate(stores):
        initial[: len(_FIELDS), k] = [getattr(store, name, 0.0) for name in _FIELDS]
        profiles = {_FIELDS.index(name): key for name, key in store.hourly}
        if store.inflow is not None:
            initial[INFLOW_MW, k], profiles[INFLOW_MW] = store.discharge_mw, store.inflow
        varying += [(row, k, keys.setdefault(key, len(keys))) for row, key in profiles.items()]
        initial[CHANGES_WHEN_IDLE, k] = store.carryover != 1 or bool(
            {CARRYOVER, ENERGY_MWH} & {*profiles}
        )
    shapes = np.array([system.profiles[key] for key in keys], float)
    return Stores(
        sum(not isinstance(store, DemandResponse) for store in stores),
        initial,
        np.array(varying, np.int64).reshape(-1, 3),
        shapes.reshape(-1, *system.timeline.shape),
    )


@jit_no_alloc
def open_hour(
    stores: Stores, state: np.ndarray, is_out: np.ndarray, load_year: int, now: int
) -> None:
    """Set the hour's limits, carry the content over, and take in the inflow.

    Inflow that does not fit is spilled, so the store may as well pass it on at once.
    """
    for cell in range(len(stores.varying)):
        row, k, shape = stores.varying[cell, 0], stores.varying[cell, 1], stores.varying[cell, 2]
        state[row, k] = stores.initial[row, k] * stores.shapes[shape, load_year, now]
    for k in range(stores.first_response):
        most = state[ENERGY_MWH, k]
        content = min(state[CONTENT, k] * state[CARRYOVER, k], most)
        content += 0.0 if is_out[k] else state[INFLOW_MW, k]
        spill_mw = max(content - most, 0.0) * state[DISCHARGE_EFFICIENCY, k]
        state[CONTENT, k], state[FREE_MW, k] = (
            min(content, most),
            min(spill_mw, state[DISCHARGE_MW, k]),
        )
    for k in range(stores.first_response, state.shape[1]):
        content, most = state[CONTENT, k] * state[CARRYOVER, k], state[ENERGY_MWH, k]
        state[UNPAID_MWH, k] = max(-content - most, 0.0) if state[PAYBACK_H, k] else 0.0
        state[CONTENT, k] = max(content, -most)


@jit_no_alloc
def make_bids(
    stores: Stores, state: np.ndarray, is_out: np.ndarray, now: int, hour: HourDispatch
) -> None:
    """Fill in the bids of `hour`, and add what is free to its supply and charging to its demand.

    A store's level is the hours for which it could run at full power: discharging takes the longest
    down first, and charging brings the shortest up first. Demand response without a limit is free.
    Any other is called after every store, one after another, and is repaid before every store.
    """
    out, back = hour.discharge_bids, hour.charge_bids
    for k in range(stores.first_response):  # several short loops, so that each is vectorised
        power_mw = state[DISCHARGE_MW, k]
        out[SLOPE, k] = power_mw if power_mw > 0 else max(state[CHARGE_MW, k], 1.0)
        out[START, k] = -state[CONTENT, k] * state[DISCHARGE_EFFICIENCY, k] / out[SLOPE, k]
    for k in range(stores.first_response):
        held_mwh = state[CONTENT, k] * state[DISCHARGE_EFFICIENCY, k]
        out[MOST, k] = min(state[DISCHARGE_MW, k] - state[FREE_MW, k], held_mwh) * (not is_out[k])
    for k in range(stores.first_response):
        round_trip = max(state[CHARGE_EFFICIENCY, k] * state[DISCHARGE_EFFICIENCY, k], _TINY)
        back[START, k] = _HOURS_PER_LOSS * (1 - round_trip) - out[START, k]
        back[SLOPE, k] = out[SLOPE, k] / round_trip
    for k in range(stores.first_response):
        room_mw = (state[ENERGY_MWH, k] - state[CONTENT, k]) / max(
            state[CHARGE_EFFICIENCY, k], _TINY
        )
        back[MOST, k] = min(state[CHARGE_MW, k], room_mw) * (not is_out[k])
    left_mw = hour.demand_mw  # demand response cannot export: it drops only its own node's load
    copy(hour.load_mw, left_mw)
    for k in range(stores.first_response, state.shape[1]):
        calls = state[CALLS_THAT_DAY, k] if state[CALL_DAY, k] == now // 24 else 0.0
        can_call = calls + 1 <= state[HOURS_A_DAY, k] and state[HOURS_LEFT, k] >= 1
        room_mw = (state[ENERGY_MWH, k] + state[CONTENT, k]) * state[DISCHARGE_EFFICIENCY, k]
        most_mw = min(state[DISCHARGE_MW, k], room_mw, left_mw[hour.store_node[k]])
        most_mw = most_mw if can_call and not is_out[k] else 0.0
        left_mw[hour.store_node[k]] -= most_mw
        state[FREE_MW, k] = most_mw * state[IS_UNLIMITED, k]
        out[START, k], out[SLOPE, k] = 2.0 * (1 + k - stores.first_response), max(most_mw, _TINY)
        out[MOST, k] = most_mw - state[FREE_MW, k]
        owed_mw = min(
            state[CHARGE_MW, k], -state[CONTENT, k] / max(state[CHARGE_EFFICIENCY, k], _TINY)
        )
        back[MOST, k] = owed_mw if state[PAYBACK_H, k] and not is_out[k] else 0.0
        back[START, k] = -2 - 1e3 / max(1 + state[DUE_HOUR, k] - now, 1.0)  # the most urgent first
        back[SLOPE, k] = max(owed_mw, _TINY)
    copy(hour.load_mw, hour.demand_mw)
    for k in range(state.shape[1]):
        if state[FREE_MW, k] + back[MOST, k]:
            hour.supply_mw[hour.store_node[k]] += state[FREE_MW, k]
            hour.demand_mw[hour.store_node[k]] += back[MOST, k]
    clear(hour.discharge_mw)
    copy(back[MOST], hour.charge_mw)


@jit_no_alloc
def close_hour(
    stores: Stores, state: np.ndarray, hour: HourDispatch, now: int, is_last: bool
) -> bool:
    """Update the state by the hour's dispatch. Returns whether later hours feel a response."""
    for k in range(stores.first_response):
        content = state[CONTENT, k] + hour.charge_mw[k] * state[CHARGE_EFFICIENCY, k]
        content -= hour.discharge_mw[k] / max(state[DISCHARGE_EFFICIENCY, k], _TINY)
        state[CONTENT, k] = min(max(content, 0.0), state[ENERGY_MWH, k])
    is_felt = False
    for k in range(stores.first_response, state.shape[1]):
        content = state[CONTENT, k] + hour.charge_mw[k] * state[CHARGE_EFFICIENCY, k]
        is_felt |= state[CONTENT, k] < 0 < state[PAYBACK_H, k]
        if hour.discharge_mw[k] > _TINY:
            content, is_felt = content - hour.discharge_mw[k] / state[DISCHARGE_EFFICIENCY, k], True
            same_day = state[CALL_DAY, k] == now // 24
            state[CALLS_THAT_DAY, k] = state[CALLS_THAT_DAY, k] * same_day + 1
            state[CALL_DAY, k], state[HOURS_LEFT, k] = now // 24, state[HOURS_LEFT, k] - 1
            if (
                state[CONTENT, k] == 0
            ):  # one clock runs from the first borrowing until all is repaid
                state[BORROWED_AT, k], state[DUE_HOUR, k] = now, now + state[PAYBACK_H, k]
        forgiven = state[CARRYOVER, k] == 0
        if state[PAYBACK_H, k] and not forgiven and (now + 1 > state[DUE_HOUR, k] or is_last):
            state[UNPAID_MWH, k], content = state[UNPAID_MWH, k] - min(content, 0.0), 0.0
        state[CONTENT, k] = content if content < -_TINY else 0.0
    return is_felt


@jit_no_alloc
def idle_activity(
    stores: Stores, state: np.ndarray, is_out: np.ndarray
) -> tuple[bool, bool, bool, bool]:
    """What goes on in an hour of surplus, as four flags.

    They say whether any store would draw power, would do so once it is repaired, changes its
    content by itself, or is in any way not at rest: full, and with nothing owed.
    """
    draws = waits = moves = unsettled = False
    for k in range(stores.first_response):
        changes = state[CHANGES_WHEN_IDLE, k] > 0
        has_room = changes | (state[CONTENT, k] < state[ENERGY_MWH, k] - _TINY)
        charges = (
            has_room & (stores.initial[CHARGE_MW, k] > 0) & (stores.initial[DISCHARGE_MW, k] > 0)
        )
        draws, waits = draws | (charges & ~is_out[k]), waits | charges
        moves |= changes | (has_room & (stores.initial[INFLOW_MW, k] > 0))
        unsettled |= has_room
    for k in range(stores.first_response, state.shape[1]):
        draws |= state[CONTENT, k] < 0 < stores.initial[PAYBACK_H, k]
        moves |= state[CONTENT, k] < 0 < state[CHANGES_WHEN_IDLE, k]
    return draws, waits, moves, unsettled or draws or moves
