"""The loop over the hours of some years. It stops for a linear program, and can go on from there.

Windows of hours are passed over at once if their highest load is served by their lowest supply.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc, kernel, kernel_no_alloc
from wind_adequacy.engines.grid.max_flow import MOST, HourDispatch, total
from wind_adequacy.engines.grid.nodal_series import WIDTHS_H, FixedSupply, HourlyRatings, NodalLoad
from wind_adequacy.engines.grid.power_flow import Network, Topology, switch_to
from wind_adequacy.engines.grid.redispatch import Candidate
from wind_adequacy.engines.grid.screening import (
    allow_for_shapes,
    is_served,
    reset_limits,
    settle_hour,
)
from wind_adequacy.engines.scenarios.outages import OWNER, START, STOP, TICKS, TICKS_PER_MW
from wind_adequacy.engines.sequential.storage import (
    OVERDUE,
    RANK,
    StorageArrays,
    close_hour,
    make_bids,
    open_hour,
    unrest,
)
from wind_adequacy.system.system import SHORT_MW

# Why `advance` came back.
YEAR_DONE, NEEDS_PROGRAM, PAUSED = range(3)
# Each load point and area has these columns. The branches' columns follow them all.
FIGURES = ("lole_h", "eens_mwh", "lolf")
BRANCH_FIGURES = ("binding_h", "outage_eens_mwh")
_WIDEST_H = WIDTHS_H[0]


class NodeIndex(NamedTuple):
    """Each thing's node. A load point is a bus with load, or an area if the nodes are areas."""

    installed_ticks: np.ndarray  # by node
    unit_node: np.ndarray
    drawn_node: np.ndarray  # by group of the supply that is drawn
    area_of_load_point: np.ndarray  # counted on from the load points
    row_of_branch: np.ndarray  # its column among the figures
    first_window: np.ndarray  # by width
    ratings: HourlyRatings


class YearSample(NamedTuple):
    """The random draws of one sample."""

    load_year: int
    load_step: int
    stop_hour: int
    unit_outages: np.ndarray
    first_outage: np.ndarray  # by widest window, in each of which an outage is listed again
    branch_outages: np.ndarray
    drawn_mw: np.ndarray  # (group, hour)


class YearState(NamedTuple):
    """What a sample carries from hour to hour, and the figures that it adds up."""

    stores: np.ndarray  # as `StorageArrays.initial`
    working: np.ndarray  # (hour, store)
    last_short: np.ndarray  # by column of the figures: the last hour that was counted
    figures: np.ndarray
    short_mw: np.ndarray  # by hour
    storage_mw: np.ndarray
    load_point_mw: np.ndarray  # scratch, by load point and area: 0 between hours


@kernel
def list_by_window(outages: np.ndarray, count: int, hours: int) -> tuple[np.ndarray, np.ndarray]:
    """Bucket the first `count` outages by each widest window that they overlap (a counting sort).

    Returns the outages as (row, 4), and (window + 1,) where each window's rows start.
    """
    first_outage = np.zeros(hours // _WIDEST_H + 3, np.int64)
    for outage in range(count):
        for window in range(
            outages[outage, START] // _WIDEST_H, (outages[outage, STOP] - 1) // _WIDEST_H + 1
        ):
            first_outage[window + 2] += 1
    for window in range(1, first_outage.size):
        first_outage[window] += first_outage[window - 1]
    listed = np.empty((first_outage[-1], 4), np.int64)
    for outage in range(count):
        for window in range(
            outages[outage, START] // _WIDEST_H, (outages[outage, STOP] - 1) // _WIDEST_H + 1
        ):
            for column in range(4):
                listed[first_outage[window + 1], column] = outages[outage, column]
            first_outage[window + 1] += 1
    return listed, first_outage


@jit_no_alloc
def _branches_out(year: YearSample, now: int, is_out: np.ndarray) -> tuple[int, int]:
    """Fill `is_out`, and return the hours from and until which it holds."""
    since, until, outages = 0, year.stop_hour, year.branch_outages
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
def _least_supply(
    layout: NodeIndex,
    fixed_supply: FixedSupply,
    year: YearSample,
    window: int,
    now: int,
    stop: int,
    out_mw: np.ndarray,
) -> None:
    """No more than each node has in any hour from `now` to `stop`; for one hour, just that."""
    outages, widest = year.unit_outages, now // _WIDEST_H
    for node in range(out_mw.size):
        out_mw[node] = layout.installed_ticks[node]
    for outage in range(year.first_outage[widest], year.first_outage[widest + 1]):
        overlaps = (outages[outage, START] < stop) & (outages[outage, STOP] > now)
        out_mw[layout.unit_node[outages[outage, OWNER]]] -= outages[outage, TICKS] * overlaps
    for node in range(out_mw.size):
        out_mw[node] = max(out_mw[node], 0.0) * (1 / TICKS_PER_MW)
    for term in range(fixed_supply.node.size):
        least = fixed_supply.least[year.load_year, window, fixed_supply.shape[term]]
        out_mw[fixed_supply.node[term]] += fixed_supply.mw[year.load_step, term] * least
    for group, node in enumerate(layout.drawn_node):
        least_mw = np.inf
        for hour in range(now, stop):
            least_mw = min(least_mw, year.drawn_mw[group, hour])
        out_mw[node] += max(least_mw, 0.0)


@jit_no_alloc
def _add_loads(
    load: NodalLoad,
    shapes: np.ndarray,
    year: YearSample,
    window: int,
    at: np.ndarray,
    out_mw: np.ndarray,
) -> None:
    for k in range(out_mw.size):
        out_mw[k] = 0.0
    scale = load.scale[year.load_year, year.load_step, window]
    for shape in range(load.first_term.size - 1):
        factor = scale * shapes[year.load_year, window, shape]
        for term in range(load.first_term[shape], load.first_term[shape + 1]):
            out_mw[at[np.uint64(term)]] += factor * load.mw[np.uint64(term)]


@jit_no_alloc
def _rate_by_hour(ratings: HourlyRatings, topology: Topology, load_year: int, now: int) -> None:
    for cell in range(len(ratings.cells)):
        k, way, shape = ratings.cells[cell, 0], ratings.cells[cell, 1], ratings.cells[cell, 2]
        topology.rating_mw[k, way] *= ratings.shapes[shape, load_year, now]


@kernel_no_alloc
def advance(
    network: Network,
    layout: NodeIndex,
    load: NodalLoad,
    fixed_supply: FixedSupply,
    stores: StorageArrays,
    topology: Topology,
    candidate: Candidate,
    hour: HourDispatch,
    year: YearSample,
    state: YearState,
    now: int,
    most_steps: int,
    answered: bool,
    shortcuts: bool,
) -> tuple[int, int]:
    """Go on from hour `now`. Returns why it stopped, and where.

    At NEEDS_PROGRAM, `hour` and `topology` hold the question, and the next call is `answered`.
    Without `shortcuts`, every hour goes that way.
    """
    if answered:
        _close_hour(layout, load, topology, hour, year, state, now)
        now += 1
    # After an hour that lost load and took a program, the next is unlikely to do without one.
    hopeless = answered and state.short_mw[now - 1] > 0
    is_out, shapes = topology.is_out, load.first_term.size - 1
    since = until = 0
    idles = False
    for _ in range(most_steps):
        if now >= year.stop_hour:
            return YEAR_DONE, now
        if now >= until:
            since, until = _branches_out(year, now, is_out)
            switch_to(network, topology)
            _rate_by_hour(layout.ratings, topology, year.load_year, now)
            until = min(until, layout.ratings.holds_until[year.load_year, now])
            # A window stands for its lighter hours only if no load at all is within the ratings.
            idles = shortcuts
            for k in range(is_out.size):
                idles &= (
                    -topology.rating_mw[k, 1] <= topology.idle_mw[k] <= topology.rating_mw[k, 0]
                )
        charges, fills = unrest(stores, state.stores)
        served, stop, window = False, now, 0
        for level, width in enumerate(WIDTHS_H):
            stop = min(until, now - now % width + width)
            boxed = width > 1 and not network.by_area
            if width > 1 and (charges or hopeless or not idles or (now % width and now != since)):
                continue
            if boxed and shapes > 2 * (stop - now):
                continue
            window = layout.first_window[level] + now // width
            _least_supply(layout, fixed_supply, year, window, now, stop, candidate.supply_mw)
            shape_values = load.low if boxed else load.top
            _add_loads(load, shape_values, year, window, load.node, candidate.demand_mw)
            reset_limits(topology, candidate)
            if width == 1:
                _open_hour(stores, candidate, hour, year, state, now)
            elif boxed and shapes > 1:
                scale = load.scale[year.load_year, year.load_step, window]
                if not allow_for_shapes(
                    network, topology, candidate, load, year.load_year, window, scale
                ):
                    continue
            served = shortcuts and not hopeless and is_served(network, topology, candidate)
            if served and width > 1:
                for passed in range(now, stop if fills else now):
                    open_hour(stores, state.stores, state.working, year.load_year, passed)
                    close_hour(state.stores, hour.idle_mw, hour.idle_mw, passed, False)
                break
        else:
            if not (
                served
                or (shortcuts and not hopeless and settle_hour(network, topology, candidate, hour))
            ):
                return NEEDS_PROGRAM, now
            _close_hour(layout, load, topology, hour, year, state, now)
        now = stop
    return PAUSED, now


@jit_no_alloc
def _open_hour(
    stores: StorageArrays,
    candidate: Candidate,
    hour: HourDispatch,
    year: YearSample,
    state: YearState,
    now: int,
) -> None:
    """Fill `hour` for the best case: all load is served, and the stores charge all they can."""
    for node in range(hour.load_mw.size):
        hour.supply_mw[node], hour.load_mw[node] = (
            candidate.supply_mw[node],
            candidate.demand_mw[node],
        )
        hour.short_mw[node] = 0.0
    for k in range(hour.binds.size):
        hour.binds[k] = False
    open_hour(stores, state.stores, state.working, year.load_year, now)
    make_bids(state.stores, state.working, now, False, hour.discharge_bids)
    make_bids(state.stores, state.working, now, True, hour.charge_bids)
    for store, node in enumerate(hour.store_node):
        if state.stores[RANK, store]:
            _limit_to_load(state.stores, hour, store)
        hour.discharge_mw[store], hour.charge_mw[store] = 0.0, hour.charge_bids[MOST, store]
        candidate.demand_mw[node] += hour.charge_mw[store]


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
def _close_hour(
    layout: NodeIndex,
    load: NodalLoad,
    topology: Topology,
    hour: HourDispatch,
    year: YearSample,
    state: YearState,
    now: int,
) -> None:
    """Update the states of charge, and add the hour's unserved load to the figures."""
    state.storage_mw[now] = total(hour.discharge_mw) - total(hour.charge_mw)
    # What a copper plate would lose in this hour too is no branch's doing.
    spare_mw = total(hour.supply_mw) + total(hour.discharge_bids[MOST]) - total(hour.load_mw)
    excess_mw = total(hour.short_mw) + min(spare_mw, 0.0)
    if close_hour(state.stores, hour.discharge_mw, hour.charge_mw, now, now + 1 == year.stop_hour):
        for store, node in enumerate(hour.store_node):
            hour.short_mw[node] += state.stores[OVERDUE, store]
    if total(hour.short_mw) <= SHORT_MW:
        return
    state.short_mw[now] = total(hour.short_mw)
    window, short_mw = layout.first_window[-1] + now, state.load_point_mw
    scale = load.scale[year.load_year, year.load_step, window]
    for shape in range(load.first_term.size - 1):
        factor = scale * load.top[year.load_year, window, shape]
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
        if topology.is_out[k] and excess_mw > SHORT_MW and state.last_short[column + 1] != now:
            state.figures[column + 1] += excess_mw
            state.last_short[column + 1] = now
