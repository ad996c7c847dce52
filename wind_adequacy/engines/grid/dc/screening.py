"""Screening of days and hours by a trial dispatch and a max-flow relaxation, without an LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import add_times, clear, copy, total
from wind_adequacy.engines.grid.dc.power_flow import Network, Topology, find_meshes
from wind_adequacy.engines.grid.dc.redispatch import Candidate, fits, repair, share_output
from wind_adequacy.engines.grid.hour import TINY_MW, DayScreen, HourDispatch
from wind_adequacy.engines.grid.max_flow import (
    AT_RATING_MW,
    MADE_MW,
    TIE_BRANCH,
    TIE_MW,
    ZONE,
    Zones,
    find_ties,
    transport,
)
from wind_adequacy.system.system import SHORT_MW

_ROUNDING_MW = 1e-8
_MOST_STEPS = 12


class DcGrid(NamedTuple):
    """A grid under DC power flow, with one thread's scratch space."""

    network: Network
    topology: Topology
    candidate: Candidate
    zones: Zones
    by_hour: np.ndarray  # (4, node, 24)


@jit_no_alloc
def screen_day(grid: DcGrid, day: DayScreen) -> None:
    """Try in all 24 hours at once the shares of output that last did well, as `is_served` does."""
    network, topology, loading = grid.network, grid.topology, grid.candidate.loading
    wanted, made, most, angle = grid.by_hour[0], grid.by_hour[1], grid.by_hour[2], grid.by_hour[3]
    island, ends, fits_hour = topology.island, network.edge_ends, day.is_served
    for node in range(island.size):
        for hour in range(24 * (island[node] == node)):
            wanted[node, hour] = made[node, hour] = most[node, hour] = 0.0
    for node in range(island.size):
        add_times(wanted[island[node]], 1.0, day.load_mw[node])
        add_times(made[island[node]], loading[node], day.supply_mw[node])
        add_times(most[island[node]], 1.0, day.supply_mw[node])
    for hour in range(fits_hour.size):
        fits_hour[hour] = True
    # Each node makes its supply times `made * loading + most`, with these two of its island.
    for node in range(island.size):
        for hour in range(24 * (island[node] == node)):
            need_mw, usual_mw, all_mw = wanted[node, hour], made[node, hour], most[node, hour]
            fits_hour[hour] &= need_mw <= all_mw
            raised = max(need_mw - usual_mw, 0.0) / max(all_mw - usual_mw, TINY_MW)
            made[node, hour] = min(need_mw / max(usual_mw, TINY_MW), 1.0) - raised
            most[node, hour] = raised
    for node in range(island.size):
        kept, raised_by, share = made[island[node]], most[island[node]], loading[node]
        for hour in range(fits_hour.size):
            output_mw = day.supply_mw[node, hour] * (kept[hour] * share + raised_by[hour])
            angle[node, hour] = output_mw - day.load_mw[node, hour]
    for edge in range(len(ends)):
        add_times(angle[ends[edge, 1]], topology.share[edge], angle[ends[edge, 0]])
    for node in range(island.size):
        reactance = topology.reactance[node]
        for hour in range(fits_hour.size):
            angle[node, hour] *= reactance
    for edge in range(len(ends) - 1, -1, -1):
        add_times(angle[ends[edge, 0]], topology.share[edge], angle[ends[edge, 1]])
    over_mw = wanted[0]
    clear(over_mw)
    for k in range(network.tail.size):
        tail, head, per_rad = (
            angle[network.tail[k]],
            angle[network.head[k]],
            topology.susceptance_mw[k],
        )
        high_mw = topology.rating_mw[k, 0] - topology.idle_mw[k]
        low_mw = -topology.rating_mw[k, 1] - topology.idle_mw[k]
        for hour in range(fits_hour.size):
            flow_mw = per_rad * (tail[hour] - head[hour])
            over_mw[hour] += max(flow_mw - high_mw, 0.0) + max(low_mw - flow_mw, 0.0)
    for hour in range(fits_hour.size):
        fits_hour[hour] &= over_mw[hour] <= _ROUNDING_MW


@jit_no_alloc
def _pose(topology: Topology, candidate: Candidate, hour: HourDispatch) -> None:
    copy(hour.supply_mw, candidate.supply_mw)
    copy(hour.demand_mw, candidate.demand_mw)
    for k in range(candidate.high_mw.size):
        slack_mw = _ROUNDING_MW if topology.susceptance_mw[k] else np.inf
        candidate.high_mw[k] = topology.rating_mw[k, 0] + slack_mw
        candidate.low_mw[k], candidate.link_mw[k] = -topology.rating_mw[k, 1] - slack_mw, 0.0


@jit_no_alloc
def is_served(grid: DcGrid, hour: HourDispatch) -> bool:
    """True if the hour's supply is shown to meet all its demand."""
    network, topology, candidate = grid.network, grid.topology, grid.candidate
    total_mw, island = candidate.by_node[5], topology.island
    _pose(topology, candidate, hour)
    clear(total_mw)
    for node in range(island.size):
        total_mw[island[node]] += candidate.demand_mw[node]
    if not share_output(candidate, island, total_mw):
        return False
    if fits(network, topology, candidate):
        return True
    if not repair(network, topology, candidate, island, _MOST_STEPS):
        return False
    for node in range(island.size):
        if candidate.supply_mw[node] > 0:
            share = candidate.output_mw[node] / candidate.supply_mw[node]
            candidate.loading[node] = min(max(share, 0.0), 1.0)
    return True


@jit_no_alloc
def settle_hour(grid: DcGrid, hour: HourDispatch) -> bool:
    """Fill in what is done in `hour` as if only radial branches and links had ratings.

    Returns whether DC power flow is shown to allow that. If it does, nothing can be better.
    """
    network, topology, candidate, zones = grid.network, grid.topology, grid.candidate, grid.zones
    mesh, zone, count = topology.mesh, zones.indices[ZONE], 0
    find_meshes(network, topology)
    for node in range(mesh.size):  # a mesh is named by its first node
        zone[node] = count if mesh[node] == node else zone[mesh[node]]
        count += mesh[node] == node
    find_ties(zones, hour)
    transport(zones, hour, False)
    tie_mw, made_mw = zones.scratch[TIE_MW], zones.scratch[MADE_MW]
    _pose(topology, candidate, hour)
    if total(hour.short_mw) > SHORT_MW:
        # Room on all other branches is the proof that they do not bind.
        for k in range(hour.binds.size):
            if not hour.binds[k]:
                candidate.high_mw[k] -= 2 * AT_RATING_MW
                candidate.low_mw[k] += 2 * AT_RATING_MW
    total_mw = candidate.by_node[5]
    for node in range(mesh.size):
        candidate.demand_mw[node] = hour.load_mw[node] - hour.short_mw[node]
        total_mw[node] = made_mw[zone[node]] if mesh[node] == node else 0.0
    for store, node in enumerate(hour.store_node):
        candidate.demand_mw[node] += hour.charge_mw[store] - hour.discharge_mw[store]
    for tie in range(zones.counts[0]):
        k = zones.indices[TIE_BRANCH, tie]
        if topology.susceptance_mw[k] == 0:
            candidate.link_mw[k] = tie_mw[tie]
            candidate.demand_mw[network.tail[k]] += tie_mw[tie]
            candidate.demand_mw[network.head[k]] -= tie_mw[tie]
    return share_output(candidate, mesh, total_mw) and (
        fits(network, topology, candidate)
        or repair(network, topology, candidate, mesh, _MOST_STEPS)
        or repair(network, topology, candidate, topology.island, _MOST_STEPS)
    )
