"""A slow simulator that solves a linear program in every hour, and skips nothing.

It takes the engine's outages and nothing else. It knows one battery, one reservoir and one demand
response with a limit on its calls.
"""

import numpy as np
from scipy.optimize import linprog

from wind_adequacy.system.system import DemandResponse


def shares_lost(parts, fleet, outages, sample, hours):
    lost = np.zeros((len(parts), hours))
    for k, (part, place) in enumerate(zip(parts, fleet.places(parts), strict=True)):
        first, last = outages.first[sample, place : place + 2]
        for start, stop, state in outages.rows[first:last]:
            lost[k, start:stop] = outages.lost[state]
        lost[k, (part.maintenance_weeks >> 1 + np.arange(hours) // 168) & 1 == 1] = 1
    return lost


def dispatch(supply_mw, load_mw, lines, stores, is_dc):
    """The shortfall, and the MW of each of `stores`: (node, sign, most MW, cost, hours held)."""
    nodes, count = load_mw.size, len(stores)
    joins = np.array([np.eye(nodes)[b] - np.eye(nodes)[a] for a, b, *_ in lines]).reshape(-1, nodes)
    at = np.array([sign * np.eye(nodes)[node] for node, sign, *_ in stores]).T
    rows = np.hstack([at, np.eye(nodes), np.eye(nodes), joins.T, np.zeros((nodes, nodes))])
    if is_dc:
        per_rad = np.diag([1 / line[3] for line in lines])
        rows = np.vstack([rows, np.c_[np.zeros((len(lines), count + 2 * nodes)), per_rad, joins]])
    bounds = [(0, mw) for mw in (*(store[2] for store in stores), *load_mw, *supply_mw)]
    bounds += [(-line[2], line[2]) for line in lines] + [(None, None)] * nodes
    cost = np.zeros(len(bounds))
    cost[: count + nodes] = [store[3] for store in stores] + [1e6] * nodes
    needs = np.r_[load_mw, np.zeros(len(rows) - nodes)]
    found = linprog(cost, A_eq=rows, b_eq=needs, bounds=bounds).x
    total_mw = found[0] + found[1]
    if total_mw > 1e-9:  # level the first two, as far as the network lets them
        bounds[2 : count + nodes] = [(mw - 1e-9, mw + 1e-9) for mw in found[2 : count + nodes]]
        both = np.vstack([rows, np.arange(len(bounds)) < 2]), np.r_[needs, total_mw]
        first = np.eye(len(bounds))[0]
        low, high = (linprog(s * first, None, None, *both, bounds).x[0] for s in (1, -1))
        (power_0, hours_0), (power_1, hours_1) = stores[0][4], stores[1][4]
        level = (hours_0 - hours_1 + total_mw / power_1) / (1 / power_0 + 1 / power_1)
        found[0] = np.clip(level, low, high)
        found[1] = total_mw - found[0]
    return found[count : count + nodes].sum(), found[:count]


def simulate(engine, year, load_factor):
    """The shortfall in each hour of one simulated year."""
    system, histories = engine.system, engine.histories
    (block, _), hours, grid = histories(year, 1), system.timeline.shape[1], system.grid
    node = grid.node_of_bus.get if grid else lambda bus: 0
    branches = grid.branches if grid else ()
    supply_mw, load_mw = np.zeros((2, hours, grid.n_nodes if grid else 1))
    for load in system.loads:
        load_mw[:, node(load.bus)] += load_factor * load.mw * system.profiles[load.profile][0]
    lost = shares_lost(system.units, histories.units, block.units, 0, hours)
    for unit, own in zip(system.units, lost, strict=True):
        shape = system.profiles[unit.profile][0] if unit.profile else 1
        supply_mw[:, node(unit.bus)] += unit.capacity_mw * (1 - own) * shape
    kinds = sorted(system.stores, key=lambda s: (isinstance(s, DemandResponse), bool(s.inflow)))
    battery, reservoir, response = kinds
    works = 1 - shares_lost([*kinds, *branches], histories.others, block.others, 0, hours)
    held_mwh, calls, short_mw = [battery.initial_mwh, reservoir.initial_mwh], 0, np.zeros(hours)
    for hour in range(hours):
        held_mwh[1] += reservoir.discharge_mw * system.profiles[reservoir.inflow][0, hour]
        spill_mw = np.clip(held_mwh[1] - reservoir.energy_mwh, 0, reservoir.discharge_mw)
        held_mwh[1] = min(held_mwh[1], reservoir.energy_mwh)
        supply_mw[hour, node(reservoir.bus)] += spill_mw
        stores = [
            (node(s.bus), 1, min(s.discharge_mw - used, mwh) * works[k, hour], 100,
             (s.discharge_mw, mwh / s.discharge_mw))
            for k, (s, used, mwh) in enumerate(zip(kinds, (0, spill_mw), held_mwh, strict=False))
        ]  # fmt: skip
        room_mw = (battery.energy_mwh - held_mwh[0]) / battery.charge_efficiency
        stores.append((node(battery.bus), -1, min(battery.charge_mw, room_mw) * works[0, hour], -1))
        dropped_mw = min(response.discharge_mw, load_mw[hour, node(response.bus)])
        stores.append(
            (node(response.bus), 1, dropped_mw * (calls < response.max_hours_per_year), 1e4)
        )
        lines = [
            (*branch.ends, branch.rating_mw, branch.susceptance_mw)
            for branch, own in zip(branches, works[3:, hour], strict=True)
            if own
        ]
        short_mw[hour], mw = dispatch(
            supply_mw[hour], load_mw[hour], lines, stores, system.network == "dc" and lines
        )
        held_mwh[0] += mw[2] * battery.charge_efficiency - mw[0]
        held_mwh[1] -= mw[1]
        calls += mw[3] > 1e-7
    return short_mw
