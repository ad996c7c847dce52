"""From a simulated year's outages and a variant to the supply and the load of a day."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_inline, jit_no_alloc
from wind_adequacy.core.loops import add_times, clear
from wind_adequacy.engines.replay.variant import (
    MAX_FLEET_MW,
    TICKS_PER_MW,
    Demand,
    Parts,
    Ratings,
    Supply,
    Terms,
)
from wind_adequacy.engines.scenarios.outages import START, STATE, STOP, Outages
from wind_adequacy.system.system import MAINTENANCE

# The layers of a day, each (node, 24): the load, what negative loads give, the output that follows
# the weather, all that the units can give, and that with what negative loads give.
LOAD, GIVEN, VARYING, UNITS, SUPPLY = range(5)


class Year(NamedTuple):
    """One simulated year."""

    sample: int  # its row in the block
    load_year: int
    load_step: int
    stop_hour: int
    drawn_mw: np.ndarray  # (group, year, hour)
    drawn_row: int


class Switched(NamedTuple):
    """Stores or branches, which are either in or out, as one thread goes through a year."""

    parts: Parts
    outages: Outages
    is_out: np.ndarray
    until: np.ndarray  # one value: the hour until which all that holds, or -1 as a year starts
    holds_until: np.ndarray  # by part
    next_row: np.ndarray  # of `outages`


class Losses(NamedTuple):
    """The capacity that conventional units have out in a year, in ticks."""

    failed: np.ndarray  # (day, node), flat: what goes out in that day
    before: np.ndarray  # what is out as the day begins
    # Few days are looked at by the hour, so each keeps its changes as a linked list.
    last_change: np.ndarray  # by day, or -1
    changes: np.ndarray  # (change, 3): the one before it, its cell of `by_hour`, and its ticks
    by_hour: np.ndarray  # (node, 24), flat: scratch


@jit_inline
def _add_change(losses: Losses, count: int, node: int, hour: int, ticks: int) -> None:
    day, row = np.uint32(hour) // np.uint32(24), losses.changes[np.uint64(count)]
    row[0], row[1], row[2] = losses.last_change[day], 24 * (np.int64(node) - day) + hour, ticks
    losses.last_change[day] = count


@jit_inline
def _add_loss(losses: Losses, count: int, node: int, start: int, stop: int, ticks: int) -> int:
    nodes, day_h = np.uint64(losses.by_hour.size // 24), np.uint32(24)
    losses.failed[np.uint32(start) // day_h * nodes + node] += ticks
    losses.before[np.uint32(stop + 23) // day_h * nodes + node] -= ticks
    _add_change(losses, count, node, start, ticks)
    _add_change(losses, count + 1, node, stop, -ticks * (np.uint32(stop) % day_h != 0))
    return count + 2


@jit_no_alloc
def find_losses(supply: Supply, outages: Outages, year: Year, losses: Losses) -> None:
    """Size the forced outages, and join them with maintenance and the seasons' ratings."""
    units, rows, nodes, count = supply.units, outages.rows, supply.installed_ticks.size, 0
    for day in range(losses.last_change.size):
        losses.last_change[day] = -1
    clear(losses.failed)
    clear(losses.before)
    for k in range(units.place.size):
        place, plan, node = units.place[k], units.plan[k], np.uint64(supply.unit_node[k])
        row, last = (
            np.uint64(outages.first[year.sample, place]),
            np.uint64(outages.first[year.sample, place + 1]),
        )
        begin = 0
        while begin < 24 * units.kind.shape[2]:
            end = units.until[plan, year.load_year, begin // 24]
            ticks = supply.unit_ticks[k, units.kind[plan, year.load_year, begin // 24]]
            if ticks != supply.unit_ticks[k, 0]:
                count = _add_loss(losses, count, node, begin, end, supply.unit_ticks[k, 0] - ticks)
            while row < last and rows[row, START] < end:
                start, stop = max(rows[row, START], begin), min(rows[row, STOP], end)
                lost = int(ticks * outages.lost[np.uint32(rows[row, STATE])])
                count = _add_loss(losses, count, node, start, stop, lost)
                if rows[row, STOP] > end:
                    break
                row += np.uint64(1)
            begin = end
    for first in range(nodes):
        ticks = 0
        for cell in range(first, losses.before.size, nodes):
            ticks += losses.before[np.uint64(cell)]
            losses.before[np.uint64(cell)], ticks = ticks, ticks + losses.failed[np.uint64(cell)]


@jit_no_alloc
def find_outages(own: Switched, year: Year, now: int) -> None:
    """Bring `is_out` up to `now`. Years and hours must come in order."""
    if now < own.until[0]:
        return
    parts, first, rows, until = (
        own.parts,
        own.outages.first[year.sample],
        own.outages.rows,
        year.stop_hour,
    )
    for k in range(own.is_out.size * (own.until[0] < 0)):
        own.next_row[k], own.holds_until[k] = first[parts.place[k]], -1
    for k in range(own.is_out.size):
        if now >= own.holds_until[k]:
            row, last, holds = own.next_row[k], first[parts.place[k] + 1], year.stop_hour
            while row < last and rows[row, STOP] <= now:
                row += 1
            is_out = row < last and rows[row, START] <= now
            if row < last:
                holds = rows[row, STOP if is_out else START]
            if parts.plan[k]:
                is_out |= parts.kind[parts.plan[k], year.load_year, now // 24] == MAINTENANCE
                holds = min(holds, parts.until[parts.plan[k], year.load_year, now // 24])
            own.next_row[k], own.is_out[k], own.holds_until[k] = row, is_out, holds
        until = min(until, own.holds_until[k])
    own.until[0] = until


@jit_no_alloc
def find_ratings(
    ratings: Ratings, branches: Switched, load_year: int, now: int, rating_mw: np.ndarray
) -> None:
    """Fill (branch, along or against), after `find_outages`."""
    for k in range(len(rating_mw)):
        for way in range(2):
            rating_mw[k, way] = 0.0 if branches.is_out[k] else ratings.mw[k, way]
    for cell in range(len(ratings.cells)):
        k, way, shape = ratings.cells[cell, 0], ratings.cells[cell, 1], ratings.cells[cell, 2]
        rating_mw[k, way] *= ratings.shapes[shape, load_year, now]
        branches.until[0] = min(branches.until[0], ratings.until[load_year, now])


@jit_inline
def pose_day(
    supply: Supply,
    losses: Losses,
    year: Year,
    spare: np.ndarray,
    day: int,
    supply_mw: np.ndarray,
    demand_mw: np.ndarray,
) -> None:
    """Fill in each node's least supply and highest demand of a day."""
    for node in range(supply_mw.size):
        cell, installed = day * supply_mw.size + node, supply.installed_ticks[node]
        ticks = max(installed - losses.before[cell] - losses.failed[cell], 0)
        supply_mw[node] = (ticks + max(spare[cell] - installed, 0)) * (1 / TICKS_PER_MW)
        demand_mw[node] = max(installed - spare[cell], 0) * (1 / TICKS_PER_MW)
    for group in range(len(year.drawn_mw)):
        drawn_mw, least_mw = year.drawn_mw[group, year.drawn_row][24 * day :], np.inf
        for later in range(24):
            least_mw = min(least_mw, drawn_mw[later])
        supply_mw[supply.drawn_node[group]] += max(least_mw, 0.0)


@jit_inline
def _clear_layer(layer: np.ndarray) -> None:
    for node in range(len(layer)):
        clear(layer[node])


@jit_inline
def _add_terms(terms: Terms, load_year: int, day: int, layer: np.ndarray) -> None:
    for k in range(terms.mw.size):
        add_times(layer[terms.node[k]], terms.mw[k], terms.shapes[load_year, day, terms.shape[k]])


@jit_no_alloc
def fill_load(demand: Demand, load_year: int, step: int, day: int, layers: np.ndarray) -> None:
    """Fill the layers LOAD and GIVEN. Firm capacity is studied as less load, and may exceed it."""
    load, given, factor = layers[LOAD], layers[GIVEN], demand.factor[step]
    per_mw = demand.per_mw[load_year][24 * day : 24 * day + 24]
    _clear_layer(load)
    _clear_layer(given)
    _add_terms(demand.growing, load_year, day, load)
    _add_terms(demand.negative, load_year, day, given)
    for node in range(len(load)):
        idle_mw, own = demand.flat_mw * demand.peak_share[node], load[node]
        for hour in range(own.size):
            grown_mw = own[hour] * (factor + demand.flat_mw * per_mw[hour])
            own[hour] = (grown_mw if per_mw[hour] else idle_mw) + demand.node_mw[node]
    _add_terms(demand.on_top, load_year, day, load)
    for node in range(len(load)):
        own, fed = load[node], given[node]
        for hour in range(own.size):
            own[hour], fed[hour] = max(own[hour], 0.0), factor * fed[hour] + max(-own[hour], 0.0)


@jit_no_alloc
def fill_day(
    demand: Demand,
    supply: Supply,
    year: Year,
    day: int,
    losses: Losses,
    layers: np.ndarray,
    with_supply: bool,
) -> None:
    fill_load(demand, year.load_year, year.load_step, day, layers)
    if not with_supply:
        return
    varying, nodes = layers[VARYING], supply.installed_ticks.size
    clear(losses.by_hour)
    change = losses.last_change[day]
    while change >= 0:
        row = losses.changes[np.uint64(change)]
        losses.by_hour[np.uint64(row[1])] += row[2]
        change = row[0]
    _clear_layer(varying)
    _add_terms(supply.fixed, year.load_year, day, varying)
    for group in range(len(year.drawn_mw)):
        add_times(
            varying[supply.drawn_node[group]],
            1.0,
            year.drawn_mw[group, year.drawn_row][24 * day :],
        )
    for node in range(nodes):
        ticks = supply.installed_ticks[node] - losses.before[day * nodes + node]
        for hour in range(24):
            ticks -= losses.by_hour[np.uint64(24 * node + hour)]
            layers[UNITS, node, hour] = units_mw = ticks * (1 / TICKS_PER_MW) + varying[node, hour]
            layers[SUPPLY, node, hour] = units_mw + layers[GIVEN, node, hour]


@jit_no_alloc
def find_spare(demand: Demand, supply: Supply, layers: np.ndarray, spare_ticks: np.ndarray) -> None:
    """Fill (load year, load step, day and node) with the least margin if no unit is out."""
    nodes, given = layers.shape[1], layers[GIVEN]
    for load_year in range(len(spare_ticks)):
        for step in range(spare_ticks.shape[1]):
            for day in range(spare_ticks.shape[2] // nodes):
                fill_load(demand, load_year, step, day, layers)
                _add_terms(supply.fixed, load_year, day, given)
                for node in range(nodes):
                    least_mw = MAX_FLEET_MW
                    for hour in range(24):
                        least_mw = min(least_mw, given[node, hour] - layers[LOAD, node, hour])
                    ticks = int(np.floor(max(least_mw, -MAX_FLEET_MW) * TICKS_PER_MW))
                    spare_ticks[load_year, step, day * nodes + node] = (
                        supply.installed_ticks[node] + ticks
                    )


@jit_no_alloc
def peak_hour(layers: np.ndarray, first: int, stop: int) -> int:
    """The first of the day's hours from `first` to `stop` that has the highest net load."""
    peak, most_mw = first, -np.inf
    for hour in range(first, stop):
        net_mw = 0.0
        for node in range(layers.shape[1]):
            net_mw += (
                layers[LOAD, node, hour] - layers[GIVEN, node, hour] - layers[VARYING, node, hour]
            )
        if net_mw > most_mw:
            peak, most_mw = hour, net_mw
    return peak
