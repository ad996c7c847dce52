"""The loop over the hours of some years. It stops for a linear program, and can go on from there.

Windows of hours are passed over at once if their highest load is served by their lowest supply.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc, kernel
from wind_adequacy.engines.grid.dc.power_flow import Network, Topology, switch_to
from wind_adequacy.engines.grid.dc.redispatch import Candidate
from wind_adequacy.engines.grid.dc.screening import (
    allow_for_shapes,
    is_served,
    reset_limits,
    settle_hour,
)
from wind_adequacy.engines.grid.hour import (
    NodeIndex,
    YearState,
    begin_hour,
    branches_out,
    finish_hour,
    rate_by_hour,
)
from wind_adequacy.engines.grid.max_flow import HourDispatch, total
from wind_adequacy.engines.grid.nodal_series import WIDTHS_H, FixedSupply, HourlyRatings, NodalLoad
from wind_adequacy.engines.scenarios.outages import OWNER, START, STOP, TICKS, TICKS_PER_MW
from wind_adequacy.engines.sequential.storage import (
    StorageArrays,
    pass_hours,
    unrest,
)
from wind_adequacy.system.system import SHORT_MW

# Why `advance` came back.
YEAR_DONE, NEEDS_PROGRAM, SETTLED, PAUSED = range(4)
_WIDEST_H = WIDTHS_H[0]


class YearSample(NamedTuple):
    """The random draws of one sample."""

    load_year: int
    load_step: int
    unit_outages: np.ndarray
    first_outage: np.ndarray  # by widest window, in each of which an outage is listed again
    branch_outages: np.ndarray
    drawn_mw: np.ndarray  # (group, hour)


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
def advance(
    network: Network,
    layout: NodeIndex,
    load: NodalLoad,
    fixed_supply: FixedSupply,
    ratings: HourlyRatings,
    stores: StorageArrays,
    topology: Topology,
    candidate: Candidate,
    hour: HourDispatch,
    year: YearSample,
    state: YearState,
    now: int,
    most_steps: int,
    why: int,
    shortcuts: bool,
) -> tuple[int, int]:
    """Go on from hour `now`. Returns why it stopped, and where.

    `why` is the last call's reason. At NEEDS_PROGRAM, the caller fills in what is done in `hour`.
    Without `shortcuts`, every hour goes that way.
    """
    # After an hour that lost load and took a program, the next is unlikely to do without one.
    hopeless = why == NEEDS_PROGRAM and total(hour.short_mw) > SHORT_MW
    is_out, shapes = topology.is_out, load.first_term.size - 1
    since = until = 0
    answered = why in (NEEDS_PROGRAM, SETTLED)
    idles = False
    for _ in range(most_steps + 1):
        if answered:
            finish_hour(layout, load, is_out, hour, state, now)
            now, answered = now + 1, False
        if now >= state.stop_hour:
            return YEAR_DONE, now
        if now >= until:
            since, until = branches_out(year.branch_outages, now, state.stop_hour, is_out)
            switch_to(network, topology)
            until = min(until, rate_by_hour(ratings, topology.rating_mw, year.load_year, now))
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
            if width > 1 and (charges or hopeless or not idles or (now % width and now != since)):
                continue
            if width > 1 and shapes > 2 * (stop - now):
                continue
            window = load.first_window[level] + now // width
            _least_supply(layout, fixed_supply, year, window, now, stop, candidate.supply_mw)
            shape_values = load.low if width > 1 else load.top
            _add_loads(load, shape_values, year, window, load.node, candidate.demand_mw)
            if width > 1 and total(candidate.supply_mw) < total(candidate.demand_mw):
                continue
            reset_limits(topology, candidate)
            if width == 1:
                for node in range(hour.load_mw.size):
                    hour.supply_mw[node] = candidate.supply_mw[node]
                    hour.load_mw[node] = candidate.demand_mw[node]
                begin_hour(stores, hour, state, now, candidate.demand_mw)
            elif shapes > 1:
                scale = load.scale[year.load_year, year.load_step, window]
                if not allow_for_shapes(
                    network, topology, candidate, load, year.load_year, window, scale
                ):
                    continue
            served = shortcuts and not hopeless and is_served(network, topology, candidate)
            if served and width > 1:
                if fills:
                    pass_hours(
                        stores, state.stores, state.working, year.load_year, now, stop, hour.idle_mw
                    )
                now = stop
                break
        else:
            quick = shortcuts and not hopeless
            if not (served or (quick and settle_hour(network, topology, candidate, hour))):
                return NEEDS_PROGRAM, now
            answered = True
    return SETTLED if answered else PAUSED, now
