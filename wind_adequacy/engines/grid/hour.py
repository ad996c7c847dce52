"""What comes before and after an hour's dispatch, between areas and under DC power flow alike."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.engines.grid.max_flow import MOST, HourDispatch, total
from wind_adequacy.engines.grid.nodal_series import HourlyRatings, NodalLoad
from wind_adequacy.engines.scenarios.outages import OWNER, START, STOP
from wind_adequacy.engines.sequential.storage import (
    OVERDUE,
    RANK,
    StorageArrays,
    close_hour,
    make_bids,
    open_hour,
)
from wind_adequacy.system.system import SHORT_MW

# Each load point and area has these columns. The branches' columns follow them all.
FIGURES = ("lole_h", "eens_mwh", "lolf")
BRANCH_FIGURES = ("binding_h", "outage_eens_mwh")


class NodeIndex(NamedTuple):
    """Each thing's node. A load point is a bus with load, or an area if the nodes are areas."""

    installed_ticks: np.ndarray  # by node
    unit_node: np.ndarray
    drawn_node: np.ndarray  # by group of the supply that is drawn
    area_of_load_point: np.ndarray  # counted on from the load points
    row_of_branch: np.ndarray  # its column among the figures


class YearState(NamedTuple):
    """What a sample carries from hour to hour, and the figures that it adds up."""

    load_year: int
    load_step: int
    stop_hour: int
    stores: np.ndarray  # as `StorageArrays.initial`
    working: np.ndarray  # (hour, store)
    last_short: np.ndarray  # by column of the figures: the last hour that was counted
    figures: np.ndarray
    short_mw: np.ndarray  # by hour
    storage_mw: np.ndarray
    load_point_mw: np.ndarray  # scratch, by load point and area: 0 between hours


@jit_no_alloc
def branches_out(
    outages: np.ndarray, now: int, stop_hour: int, is_out: np.ndarray
) -> tuple[int, int]:
    """Fill `is_out`, and return the hours from and until which it holds."""
    since, until = 0, stop_hour
    for k in range(is_out.size):
        is_out[k] = False
    for outage in range(len(outages)):
        start, stop = outages[outage, START], outages[outage, STOP]
        if start > now:
            until = min(until, start)
        elif stop > now:
            since, until, is_out[outages[outage, OWNER]] = max(since, start), min(until, stop), True
        else:
            since = max(since, stop)
    return since, until


@jit_no_alloc
def rate_by_hour(ratings: HourlyRatings, rating_mw: np.ndarray, load_year: int, now: int) -> int:
    """Scale the limits that follow a profile, and return the hour until which they hold."""
    for cell in range(len(ratings.cells)):
        k, way, shape = ratings.cells[cell, 0], ratings.cells[cell, 1], ratings.cells[cell, 2]
        rating_mw[k, way] *= ratings.shapes[shape, load_year, now]
    return ratings.holds_until[load_year, now]


@jit_no_alloc
def begin_hour(
    stores: StorageArrays, hour: HourDispatch, state: YearState, now: int, demand_mw: np.ndarray
) -> None:
    """Fill `hour`, which has its supply and load, for the best case.

    All load is served, and the stores charge all they can. That is added to `demand_mw` (node,).
    """
    for node in range(hour.load_mw.size):
        hour.short_mw[node] = 0.0
    for k in range(hour.binds.size):
        hour.binds[k] = False
    open_hour(stores, state.stores, state.working, state.load_year, now)
    make_bids(state.stores, state.working, now, False, hour.discharge_bids)
    make_bids(state.stores, state.working, now, True, hour.charge_bids)
    for store in range(hour.store_node.size):
        if state.stores[RANK, store]:
            _limit_to_load(state.stores, hour, store)
        hour.discharge_mw[store], hour.charge_mw[store] = 0.0, hour.charge_bids[MOST, store]
        demand_mw[hour.store_node[store]] += hour.charge_mw[store]


@jit_no_alloc
def _limit_to_load(stores: np.ndarray, hour: HourDispatch, store: int) -> None:
    """Demand response cannot export: it drops what those called before it leave of the load."""
    node, bids = hour.store_node[store], hour.discharge_bids
    left_mw = hour.load_mw[node]
    for other in range(hour.store_node.size):
        if hour.store_node[other] == node and 0 < stores[RANK, other] < stores[RANK, store]:
            left_mw -= bids[MOST, other]
    bids[MOST, store] = min(bids[MOST, store], max(left_mw, 0.0))


@jit_no_alloc
def finish_hour(
    layout: NodeIndex,
    load: NodalLoad,
    is_out: np.ndarray,
    hour: HourDispatch,
    state: YearState,
    now: int,
) -> None:
    """Update the states of charge, and add the hour's unserved load to the figures."""
    state.storage_mw[now] = total(hour.discharge_mw) - total(hour.charge_mw)
    # What a copper plate would lose in this hour too is no branch's doing.
    spare_mw = total(hour.supply_mw) + total(hour.discharge_bids[MOST]) - total(hour.load_mw)
    excess_mw = total(hour.short_mw) + min(spare_mw, 0.0)
    if close_hour(state.stores, hour.discharge_mw, hour.charge_mw, now, now + 1 == state.stop_hour):
        for store, node in enumerate(hour.store_node):
            hour.short_mw[node] += state.stores[OVERDUE, store]
    if total(hour.short_mw) <= SHORT_MW:
        return
    state.short_mw[now] = total(hour.short_mw)
    window, short_mw = load.first_window[-1] + now, state.load_point_mw
    scale = load.scale[state.load_year, state.load_step, window]
    for shape in range(load.first_term.size - 1):
        factor = scale * load.top[state.load_year, window, shape]
        for term in range(load.first_term[shape], load.first_term[shape + 1]):
            node, load_point = load.node[term], load.load_point[term]
            if hour.short_mw[node] > 0 and hour.load_mw[node] > 0:
                mw = hour.short_mw[node] * (factor * load.mw[term] / hour.load_mw[node])
                short_mw[load_point] += mw
                short_mw[layout.area_of_load_point[load_point]] += mw
    for load_point in range(short_mw.size):
        column = 3 * load_point
        state.figures[column + 1] += short_mw[load_point]
        if short_mw[load_point] > SHORT_MW:
            state.figures[column] += 1
            state.figures[column + 2] += state.last_short[column] != now - 1
            state.last_short[column] = now
        short_mw[load_point] = 0.0
    for k, column in enumerate(layout.row_of_branch):
        if hour.binds[k] and state.last_short[column] != now:
            state.figures[column] += 1
            state.last_short[column] = now
        if is_out[k] and excess_mw > SHORT_MW and state.last_short[column + 1] != now:
            state.figures[column + 1] += excess_mw
            state.last_short[column + 1] = now
