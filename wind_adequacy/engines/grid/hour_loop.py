"""The loop over the hours of some years. It stops for a linear program, and can go on from there.

Windows of hours are passed over at once if their highest load is served by their lowest supply.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import kernel, lean, lean_kernel
from wind_adequacy.engines.grid.max_flow import MOST, TINY_MW, Hour, total
from wind_adequacy.engines.grid.nodal_series import WIDTHS_H, Demand, Given
from wind_adequacy.engines.grid.power_flow import Network, Topology, switch_to
from wind_adequacy.engines.grid.redispatch import Trial
from wind_adequacy.engines.grid.screening import (
    allow_for_shapes,
    is_served,
    reset_limits,
    settle_hour,
)
from wind_adequacy.engines.scenarios.outages import OWNER, START, STOP, TICKS, TICKS_PER_MW
from wind_adequacy.engines.sequential.storage import Stores, book, offers, spill, take_inflow
from wind_adequacy.system.system import SHORT_MW

# Why `advance` came back.
YEAR_DONE, NEEDS_PROGRAM, PAUSED = range(3)
# Each place and area has these columns. The branches' hours of binding follow them all.
FIGURES = ("lole_h", "eens_mwh", "lolf")
_WIDEST_H = WIDTHS_H[0]


class Layout(NamedTuple):
    """Where things are. A place is a bus with load, or an area if the nodes are areas."""

    installed_ticks: np.ndarray  # by node
    unit_node: np.ndarray
    drawn_node: np.ndarray  # by group of the supply that is drawn
    area_of_place: np.ndarray  # counted on from the places
    row_of_branch: np.ndarray  # its column among the figures
    first_window: np.ndarray  # by width


class Year(NamedTuple):
    """One year's draws."""

    load_year: int
    load_step: int
    stop_hour: int
    unit_runs: np.ndarray
    first_run: np.ndarray  # by widest window, in each of which a run is listed again
    branch_runs: np.ndarray
    drawn_mw: np.ndarray  # (group, hour)


class Books(NamedTuple):
    """What a year carries from hour to hour, and what it comes to."""

    energy_mwh: np.ndarray
    working: np.ndarray  # (hour, store)
    last_short: np.ndarray  # by column of the figures: the last hour that was counted
    figures: np.ndarray
    short_mw: np.ndarray  # by hour
    storage_mw: np.ndarray
    place_mw: np.ndarray  # scratch, by place and area: 0 between hours


@kernel
def list_by_window(runs: np.ndarray, count: int, hours: int) -> tuple[np.ndarray, np.ndarray]:
    """`Year.unit_runs` and `Year.first_run`."""
    first_run = np.zeros(hours // _WIDEST_H + 3, np.int64)
    for run in range(count):
        for window in range(runs[run, START] // _WIDEST_H, (runs[run, STOP] - 1) // _WIDEST_H + 1):
            first_run[window + 2] += 1
    for window in range(1, first_run.size):
        first_run[window] += first_run[window - 1]
    listed = np.empty((first_run[-1], 4), np.int64)
    for run in range(count):
        for window in range(runs[run, START] // _WIDEST_H, (runs[run, STOP] - 1) // _WIDEST_H + 1):
            for column in range(4):
                listed[first_run[window + 1], column] = runs[run, column]
            first_run[window + 1] += 1
    return listed, first_run


@lean
def _branches_out(year: Year, now: int, is_out: np.ndarray) -> tuple[int, int]:
    """Fill `is_out`, and return the hours from and until which it holds."""
    since, until, runs = 0, year.stop_hour, year.branch_runs
    for k in range(is_out.size):
        is_out[k] = False
    for run in range(len(runs)):
        start, stop = runs[run, START], runs[run, STOP]
        if start > now:
            until = min(until, start)
        elif stop > now:
            since, until, is_out[runs[run, OWNER]] = max(since, start), min(until, stop), True
        else:
            since = max(since, stop)
    return since, until


@lean
def _least_supply(
    layout: Layout, given: Given, year: Year, window: int, now: int, stop: int, out_mw: np.ndarray
) -> None:
    """No more than each node has in any hour from `now` to `stop`; for one hour, just that."""
    runs, widest = year.unit_runs, now // _WIDEST_H
    for node in range(out_mw.size):
        out_mw[node] = layout.installed_ticks[node]
    for run in range(year.first_run[widest], year.first_run[widest + 1]):
        overlaps = (runs[run, START] < stop) & (runs[run, STOP] > now)
        out_mw[layout.unit_node[runs[run, OWNER]]] -= runs[run, TICKS] * overlaps
    for node in range(out_mw.size):
        out_mw[node] = max(out_mw[node], 0.0) * (1 / TICKS_PER_MW)
    for term in range(given.node.size):
        least = given.least[year.load_year, window, given.shape[term]]
        out_mw[given.node[term]] += given.mw[year.load_step, term] * least
    for group, node in enumerate(layout.drawn_node):
        least_mw = np.inf
        for hour in range(now, stop):
            least_mw = min(least_mw, year.drawn_mw[group, hour])
        out_mw[node] += max(least_mw, 0.0)


@lean
def _add_loads(
    demand: Demand, shapes: np.ndarray, year: Year, window: int, at: np.ndarray, out_mw: np.ndarray
) -> None:
    for k in range(out_mw.size):
        out_mw[k] = 0.0
    scale = demand.scale[year.load_year, year.load_step, window]
    for shape in range(demand.first_term.size - 1):
        factor = scale * shapes[year.load_year, window, shape]
        for term in range(demand.first_term[shape], demand.first_term[shape + 1]):
            out_mw[at[np.uint64(term)]] += factor * demand.mw[np.uint64(term)]


@lean
def _not_full(stores: Stores, energy_mwh: np.ndarray) -> tuple[bool, bool]:
    """Whether a store would charge, and whether one would keep its inflow."""
    charges = fills = False
    for k in range(energy_mwh.size):
        if energy_mwh[k] < stores.energy_mwh[k] - TINY_MW:
            charges |= stores.charge_mw[k] > 0 and stores.discharge_mw[k] > 0
            fills |= stores.inflow_row[k] >= 0
    return charges, fills


@lean_kernel
def advance(
    network: Network,
    layout: Layout,
    demand: Demand,
    given: Given,
    stores: Stores,
    topology: Topology,
    trial: Trial,
    hour: Hour,
    year: Year,
    books: Books,
    now: int,
    most_steps: int,
    answered: bool,
) -> tuple[int, int]:
    """Go on from hour `now`. Returns why it stopped, and where.

    At NEEDS_PROGRAM, `hour` and `topology` hold the question, and the next call is `answered`.
    """
    if answered:
        _close_hour(layout, demand, stores, hour, year, books, now)
        now += 1
    is_out, shapes = topology.is_out, demand.first_term.size - 1
    since = until = 0
    trusted = idles = False
    for _ in range(most_steps):
        if now >= year.stop_hour:
            return YEAR_DONE, now
        if now >= until:
            since, until = _branches_out(year, now, is_out)
            trusted = idles = switch_to(network, topology)
            # A window stands for its lighter hours only if no load at all is within the ratings.
            for k in range(is_out.size):
                idles &= abs(topology.idle_mw[k]) <= topology.rating_mw[k]
        charges, fills = _not_full(stores, books.energy_mwh)
        served, stop, window = False, now, 0
        for level, width in enumerate(WIDTHS_H):
            stop = min(until, now - now % width + width)
            boxed = width > 1 and not network.by_area
            if width > 1 and (charges or not idles or (now % width and now != since)):
                continue
            if boxed and shapes > 2 * (stop - now):
                continue
            window = layout.first_window[level] + now // width
            _least_supply(layout, given, year, window, now, stop, trial.supply_mw)
            shape_values = demand.low if boxed else demand.top
            _add_loads(demand, shape_values, year, window, demand.node, trial.demand_mw)
            reset_limits(topology, trial)
            if width == 1:
                _open_hour(stores, trial, hour, year, books, now)
            elif boxed and shapes > 1:
                scale = demand.scale[year.load_year, year.load_step, window]
                if not allow_for_shapes(
                    network, topology, trial, demand, year.load_year, window, scale
                ):
                    continue
            served = trusted and is_served(network, topology, trial)
            if served and width > 1:
                for passed in range(now, stop if fills else now):
                    take_inflow(stores, books.energy_mwh, books.working, year.load_year, passed)
                    spill(stores, books.energy_mwh)
                break
        else:
            if not (served or (trusted and settle_hour(network, topology, trial, hour))):
                return NEEDS_PROGRAM, now
            _close_hour(layout, demand, stores, hour, year, books, now)
        now = stop
    return PAUSED, now


@lean
def _open_hour(
    stores: Stores, trial: Trial, hour: Hour, year: Year, books: Books, now: int
) -> None:
    """Fill `hour` for the best case: all load is served, and the stores charge all they can."""
    for node in range(hour.load_mw.size):
        hour.supply_mw[node], hour.load_mw[node] = trial.supply_mw[node], trial.demand_mw[node]
        hour.short_mw[node] = 0.0
    if books.energy_mwh.size:
        take_inflow(stores, books.energy_mwh, books.working, year.load_year, now)
        offers(stores, books.energy_mwh, books.working[now], False, hour.discharge_bids)
        offers(stores, books.energy_mwh, books.working[now], True, hour.charge_bids)
    for store, node in enumerate(hour.store_node):
        hour.discharge_mw[store], hour.charge_mw[store] = 0.0, hour.charge_bids[MOST, store]
        trial.demand_mw[node] += hour.charge_mw[store]


@lean
def _close_hour(
    layout: Layout, demand: Demand, stores: Stores, hour: Hour, year: Year, books: Books, now: int
) -> None:
    """Book what was done in the hour."""
    book(stores, books.energy_mwh, hour.discharge_mw, False)
    book(stores, books.energy_mwh, hour.charge_mw, True)
    spill(stores, books.energy_mwh)
    books.storage_mw[now] = total(hour.discharge_mw) - total(hour.charge_mw)
    if total(hour.short_mw) <= SHORT_MW:
        return
    books.short_mw[now] = total(hour.short_mw)
    window, short_mw = layout.first_window[-1] + now, books.place_mw
    scale = demand.scale[year.load_year, year.load_step, window]
    for shape in range(demand.first_term.size - 1):
        factor = scale * demand.top[year.load_year, window, shape]
        for term in range(demand.first_term[shape], demand.first_term[shape + 1]):
            node, place = demand.node[term], demand.place[term]
            if hour.short_mw[node] > 0:
                mw = hour.short_mw[node] * (factor * demand.mw[term] / hour.load_mw[node])
                short_mw[place] += mw
                short_mw[layout.area_of_place[place]] += mw
    for place in range(short_mw.size):
        column = 3 * place
        books.figures[column + 1] += short_mw[place]
        if short_mw[place] > SHORT_MW:
            books.figures[column] += 1
            books.figures[column + 2] += books.last_short[column] != now - 1
            books.last_short[column] = now
        short_mw[place] = 0.0
    for k, column in enumerate(layout.row_of_branch):
        if hour.binds[k] and books.last_short[column] != now:
            books.figures[column] += 1
            books.last_short[column] = now
