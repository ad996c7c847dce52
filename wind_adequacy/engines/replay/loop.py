"""The one loop over the hours of simulated years, under every network model.

It dispatches only the hours that the units alone may not serve, and those in which a store would
charge. A window is a run of such hours that starts with every store at rest. The loop logs each
window up to its last hour that loses load or calls demand response, and drops the rest.

The indices are counted from that log. With less load or more supply every store is at least as
full, so no other hour can be short, and the log can be replayed in place of the whole years.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_inline, jit_no_alloc
from wind_adequacy.core.loops import clear, copy, total
from wind_adequacy.engines.grid.dispatchers import begin_year, screen, serves, settle, switch
from wind_adequacy.engines.grid.hour import MOST, DayScreen, HourDispatch
from wind_adequacy.engines.histories import Block
from wind_adequacy.engines.replay.days import (
    GIVEN,
    LOAD,
    SUPPLY,
    UNITS,
    Losses,
    Switched,
    Year,
    fill_day,
    find_losses,
    find_outages,
    find_ratings,
    peak_hour,
    pose_day,
)
from wind_adequacy.engines.replay.log import (
    BINDS,
    HOUR,
    IS_OUT,
    IS_PEAK,
    NETWORK_MW,
    OPENS,
    SAMPLE,
    SHORT_TOTAL_MW,
    Log,
    book_unpaid,
)
from wind_adequacy.engines.replay.stores import (
    CONTENT,
    ENERGY_MWH,
    FREE_MW,
    Stores,
    close_hour,
    idle_activity,
    make_bids,
    open_hour,
)
from wind_adequacy.engines.replay.variant import Ratings, Variant
from wind_adequacy.system.system import SHORT_MW

# What `advance` goes through. A PROBE logs only a year's first hour that the units may not serve.
WHOLE_YEARS, WINDOWS, EVERY_HOUR, PROBE = range(4)
# Why it came back.
DONE, LOG_IS_FULL, NEEDS_PROGRAM, PAUSED = range(4)
# The entries of `Work.at`. ROWS of the log are filled, and _KEPT of them are needed. _PASSED is the
# first hour that the stores have not gone through. Those from NOW on are -1 as a year starts.
POSITION, ROWS, _KEPT, _SOURCE, NOW, _PASSED, _DAY, _PEAK, _SCREENED = range(9)
_IS_PENDING, _HOPELESS, ENTRIES = range(9, 12)


class Task(NamedTuple):
    """What is to be replayed."""

    mode: int
    block: Block
    samples: np.ndarray  # rows of the block, in order
    shortcuts: bool  # without them every hour of a DC grid takes a linear program
    steps: int  # between two looks at Ctrl-C
    spare_ticks: np.ndarray = np.zeros((0, 1, 1), np.int64)  # from `find_spare`
    by_day: bool = False  # whether a day's least supply and highest load stand for all its hours
    drawn_mw: np.ndarray = np.zeros((0, 1, 1))  # (group, one of the samples, hour)
    windows: np.ndarray = np.zeros((0, 4), np.int32)  # an earlier log's `index`
    window_mw: np.ndarray = np.zeros((0, 1))  # and its `supply_mw`


class Work(NamedTuple):
    """One thread's state, with which `advance` goes on from where it stopped."""

    at: np.ndarray
    losses: Losses
    layers: np.ndarray  # of one day
    is_served: np.ndarray
    state: np.ndarray  # of the stores
    stores: Switched
    branches: Switched
    ended_mwh: np.ndarray  # if it has any entries: the stores' contents as the years end, summed


@jit_no_alloc
def advance(
    grid: Any, variant: Variant, task: Task, work: Work, hour: HourDispatch, log: Log
) -> int:
    """Go on, and return why it stopped. At NEEDS_PROGRAM, the caller fills in `hour`."""
    at, block, steps = work.at, task.block, task.steps
    while at[POSITION] < task.samples.size:
        sample = task.samples[at[POSITION]]
        load_year = block.load_year[sample]
        stop = variant.stop_hour[load_year]
        year = Year(sample, load_year, block.load_step[sample], stop, task.drawn_mw, at[POSITION])
        if at[NOW] < 0:
            if at[ROWS] + stop > len(log.index):
                return LOG_IS_FULL
            at[NOW] = at[_PASSED] = variant.first_hour[load_year]
            work.stores.until[0] = work.branches.until[0] = -1
            for row in range(len(work.state) * (work.stores.is_out.size > 0)):
                copy(variant.stores.initial[row], work.state[row])
            if task.mode != WINDOWS:
                find_losses(variant.supply, block.units, year, work.losses)
            begin_year(grid, hour)
        while True:
            if at[_IS_PENDING] > 0:
                _close(
                    variant.stores,
                    work.state,
                    at,
                    hour,
                    log,
                    year.stop_hour,
                    task.mode == EVERY_HOUR,
                )
            if (steps := steps - 1) < 0:
                return PAUSED
            now = at[NOW] = _next_hour(grid, variant, task, work, hour, year)
            if now >= stop:
                break
            if task.mode == PROBE:
                log.index[at[ROWS], SAMPLE], at[_KEPT] = sample, at[ROWS] + 1
                break
            may_be_served = _open(grid, variant, task, work, hour, log, year)
            is_quick = task.shortcuts and now != at[_HOPELESS]
            if not (is_quick and ((may_be_served and serves(grid, hour)) or settle(grid, hour))):
                at[_IS_PENDING] = 2
                return NEEDS_PROGRAM
        if work.ended_mwh.size:
            _pass_hours(variant.stores, work.state, work.stores, year, at[_PASSED], stop)
            for k in range(work.ended_mwh.size):
                work.ended_mwh[k] += work.state[CONTENT, k]
        at[POSITION], at[ROWS] = at[POSITION] + 1, at[_KEPT]
        for entry in range(NOW, ENTRIES):
            at[entry] = -1
    return DONE


@jit_inline
def _next_hour(
    grid: Any, variant: Variant, task: Task, work: Work, hour: HourDispatch, year: Year
) -> int:
    """The next hour to dispatch, or the year's end."""
    at, now = work.at, work.at[NOW]
    if task.mode == WINDOWS:
        is_own = (
            at[_SOURCE] < len(task.windows) and task.windows[at[_SOURCE], SAMPLE] == year.sample
        )
        return task.windows[at[_SOURCE], HOUR] if is_own else year.stop_hour
    if task.mode == EVERY_HOUR or not task.shortcuts or now in (at[_HOPELESS], year.stop_hour):
        return now
    limit = year.stop_hour if task.mode == PROBE else min(year.stop_hour, now + task.steps)
    if work.stores.is_out.size and task.mode != PROBE:
        find_outages(work.stores, year, now)
        draws, waits, _, _ = idle_activity(variant.stores, work.state, work.stores.is_out)
        limit = now if draws else min(limit, work.stores.until[0]) if waits else limit
    spare, nodes = task.spare_ticks[year.load_year, year.load_step], hour.load_mw.size
    failed, before = work.losses.failed, work.losses.before
    while now < limit:
        day = now // 24
        if day != at[_DAY]:
            # No day is short in which each node would do with all its failures and no repairs.
            cell = np.uint64(day * nodes)
            while cell < np.uint64(spare.size) and before[cell] + failed[cell] <= spare[cell]:
                cell += np.uint64(1)
            if np.int64(cell) >= (day + 1) * nodes:
                now = np.int64(cell) // nodes * 24
                continue
        stop = _find_branches(grid, variant.ratings, work.branches, hour, year, now)
        stop = min(stop, limit, day * 24 + 24)
        if day != at[_DAY] and task.by_day:
            pose_day(variant.supply, work.losses, year, spare, day, hour.supply_mw, hour.demand_mw)
            if serves(grid, hour):
                now = stop
                continue
        if day != at[_DAY]:
            at[_DAY], at[_PEAK] = day, -1
            fill_day(variant.demand, variant.supply, year, day, work.losses, work.layers, True)
        if at[_SCREENED] < stop:
            screen(grid, DayScreen(work.layers[SUPPLY], work.layers[LOAD], work.is_served))
            at[_SCREENED] = stop
        for later in range(now, stop):
            if not work.is_served[later - day * 24]:
                for node in range(nodes):
                    hour.supply_mw[node] = work.layers[SUPPLY, node, later - day * 24]
                    hour.demand_mw[node] = work.layers[LOAD, node, later - day * 24]
                if not serves(grid, hour):
                    return later
        now = stop
    return limit


@jit_inline
def _find_branches(
    grid: Any, ratings: Ratings, branches: Switched, hour: HourDispatch, year: Year, now: int
) -> int:
    """Bring the branches' state up to `now`, and return the hour until which it holds."""
    if now >= branches.until[0]:
        find_outages(branches, year, now)
        find_ratings(ratings, branches, year.load_year, now, hour.rating_mw)
        switch(grid, hour)
    return branches.until[0]


@jit_no_alloc
def _pass_hours(
    stores: Stores, state: np.ndarray, outages: Switched, year: Year, first: int, stop: int
) -> bool:
    """Take the stores through the hours in which none is used. Returns whether they end at rest."""
    _, _, moves, unsettled = idle_activity(stores, state, outages.is_out)
    for now in range(first, stop):
        if not moves:
            break
        find_outages(outages, year, now)
        open_hour(stores, state, outages.is_out, year.load_year, now)
        if now % 8 == 0 or now + 1 == stop:
            _, _, moves, unsettled = idle_activity(stores, state, outages.is_out)
    return not unsettled


@jit_inline
def _open(
    grid: Any, variant: Variant, task: Task, work: Work, hour: HourDispatch, log: Log, year: Year
) -> bool:
    """Pose the hour NOW, and begin its row of the log. Returns whether a store would charge."""
    at, now, stores, state = work.at, work.at[NOW], variant.stores, work.state
    day, has_stores = now // 24, work.stores.is_out.size > 0
    opens = not has_stores or _pass_hours(stores, state, work.stores, year, at[_PASSED], now)
    _find_branches(grid, variant.ratings, work.branches, hour, year, now)
    if day != at[_DAY]:
        at[_DAY], at[_PEAK], is_whole = day, -1, task.mode != WINDOWS
        fill_day(variant.demand, variant.supply, year, day, work.losses, work.layers, is_whole)
    if task.mode == WINDOWS and task.windows[at[_SOURCE], OPENS]:
        opens = True
        copy(state[ENERGY_MWH][: stores.first_response], state[CONTENT])
    row = at[_KEPT] if opens else at[ROWS]
    if task.mode == WINDOWS:
        copy(task.window_mw[at[_SOURCE]], log.supply_mw[row])
        log.index[row, IS_PEAK], at[_SOURCE] = task.windows[at[_SOURCE], IS_PEAK], at[_SOURCE] + 1
    else:
        for node in range(hour.load_mw.size):
            log.supply_mw[row, node] = work.layers[UNITS, node, now - day * 24]
        if at[_PEAK] < 0:
            first = max(variant.first_hour[year.load_year] - day * 24, 0)
            at[_PEAK] = day * 24 + peak_hour(work.layers, first, min(year.stop_hour - day * 24, 24))
        log.index[row, IS_PEAK] = now == at[_PEAK]
    log.index[row, SAMPLE], log.index[row, HOUR], log.index[row, OPENS] = year.sample, now, opens
    at[ROWS], at[_IS_PENDING] = row + 1, 1
    for node in range(hour.load_mw.size):
        hour.supply_mw[node] = log.supply_mw[row, node] + work.layers[GIVEN, node, now - day * 24]
        hour.load_mw[node] = hour.demand_mw[node] = work.layers[LOAD, node, now - day * 24]
        hour.short_mw[node] = 0.0
    clear(hour.binds)
    if has_stores:
        find_outages(work.stores, year, now)
        open_hour(stores, state, work.stores.is_out, year.load_year, now)
        make_bids(stores, state, work.stores.is_out, now, hour)
    return task.mode != WHOLE_YEARS or not opens


@jit_inline
def _close(
    stores: Stores,
    state: np.ndarray,
    at: np.ndarray,
    hour: HourDispatch,
    log: Log,
    stop_hour: int,
    keeps_all: bool,
) -> None:
    """Log the dispatch of the hour NOW, and update the states of charge."""
    now, row = at[NOW], at[ROWS] - 1
    short_mw, network_mw = total(hour.short_mw), 0.0
    is_needed = short_mw > SHORT_MW
    if is_needed and hour.binds.size:
        # What a copper plate would lose in this hour too is no branch's doing.
        spare_mw = total(hour.supply_mw) + total(hour.discharge_bids[MOST]) - total(hour.load_mw)
        network_mw = short_mw + min(spare_mw, 0.0)
    log.totals[row, SHORT_TOTAL_MW], log.totals[row, NETWORK_MW] = short_mw, network_mw
    copy(hour.short_mw, log.short_mw[row])
    for k in range(hour.binds.size):
        log.branches[row, k] = BINDS * hour.binds[k] + IS_OUT * hour.is_out[k]
    if hour.store_node.size:
        for k in range(hour.store_node.size):
            log.store_mw[row, k] = hour.discharge_mw[k] - hour.charge_mw[k]
            log.free_mw[row, k] = state[FREE_MW, k]
        if close_hour(stores, state, hour, now, now + 1 == stop_hour):
            book_unpaid(stores, state, hour.store_node, log, row)
            is_needed = True
    if is_needed or keeps_all:
        at[_KEPT] = row + 1
    # After an hour that lost load and took a program, the next is unlikely to do without one.
    if at[_IS_PENDING] == 2 and short_mw > SHORT_MW:
        at[_HOPELESS] = now + 1
    at[NOW], at[_PASSED], at[_IS_PENDING] = now + 1, now + 1, -1
