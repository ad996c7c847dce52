"""What a dispatcher is given for an hour, and what it fills in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import total

# Less than this is rounding.
TINY_MW = 1e-9
# The rows of a store's bid, as `water_fill` takes them.
START, SLOPE, MOST = range(3)


class HourDispatch(NamedTuple):
    """What an hour has, by node, store or branch, and then what is done in it."""

    supply_mw: np.ndarray
    load_mw: np.ndarray
    demand_mw: np.ndarray  # the load, and all that the stores would charge
    shed_rank: np.ndarray  # a node loses all the load that it can before one of a higher rank does
    is_out: np.ndarray  # by branch
    rating_mw: np.ndarray  # (branch, along or against), and 0 for a branch that is out
    store_node: np.ndarray
    discharge_bids: np.ndarray
    charge_bids: np.ndarray
    short_mw: np.ndarray
    discharge_mw: np.ndarray
    charge_mw: np.ndarray
    binds: np.ndarray  # by branch


class DayScreen(NamedTuple):
    """A day's hours side by side, as (node, 24), so that loops over them are vectorised."""

    supply_mw: np.ndarray
    load_mw: np.ndarray
    is_served: np.ndarray  # by hour: whether the units alone were shown to serve all load


def blank_hour(nodes: int, branches: int, store_node: np.ndarray) -> HourDispatch:
    by_node, by_store = np.zeros((5, nodes)), np.zeros((2, store_node.size))
    bids = 3, store_node.size
    return HourDispatch(
        supply_mw=by_node[0],
        load_mw=by_node[1],
        demand_mw=by_node[2],
        shed_rank=by_node[4],
        is_out=np.zeros(branches, bool),
        rating_mw=np.zeros((branches, 2)),
        store_node=store_node,
        discharge_bids=np.zeros(bids),
        charge_bids=np.zeros(bids),
        short_mw=by_node[3],
        discharge_mw=by_store[0],
        charge_mw=by_store[1],
        binds=np.zeros(branches, bool),
    )


@jit_no_alloc
def water_fill(
    amount: float, start: np.ndarray, slope: np.ndarray, most: np.ndarray, shares: np.ndarray
) -> float:
    """Share `amount` by water-filling: `clip(slope * (level - start), 0, most)` at a common level.

    All arrays are (bidder,), and `shares` is filled. Returns their sum, which is less than
    `amount` if `most` allows no more. The level is found by Newton's method within a bracket.
    """
    offered = total(most)
    if offered <= amount or amount <= 0 or most.size == 1:
        for k in range(most.size):
            shares[k] = min(most[k], amount)
        return min(offered, amount)
    low, high = np.inf, -np.inf
    for k in range(most.size):
        shares[k] = start[k] + most[k] / slope[k]
    for k in range(most.size):
        if most[k] > 0:
            low, high = min(low, start[k]), max(high, shares[k])
    level = low + (high - low) * (amount / offered)
    while True:
        for k in range(most.size):
            shares[k] = min(max(slope[k] * (level - start[k]), 0.0), most[k])
        filled = rate = 0.0
        for k in range(most.size):
            filled, rate = filled + shares[k], rate + slope[k] * (0 < shares[k] < most[k])
        low, high = (level, high) if filled < amount else (low, level)
        newton = level + (amount - filled) / rate
        level = newton if low < newton < high else (low + high) / 2
        if abs(filled - amount) < TINY_MW / 10 or not low < level < high:
            return amount
