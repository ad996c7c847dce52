"""Settling windows of hours, and single hours, without a linear program."""

from __future__ import annotations

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.engines.grid.dc.power_flow import Network, Topology, find_meshes, flows
from wind_adequacy.engines.grid.dc.redispatch import Candidate, fits, repair, share_output
from wind_adequacy.engines.grid.max_flow import (
    AT_RATING_MW,
    MADE_MW,
    TIE_BRANCH,
    TIE_MW,
    ZONE,
    HourDispatch,
    find_ties,
    total,
    transport,
)
from wind_adequacy.engines.grid.nodal_series import NodalLoad
from wind_adequacy.system.system import SHORT_MW

_ROUNDING_MW = 1e-8
_MOST_STEPS = 12


@jit_no_alloc
def reset_limits(topology: Topology, candidate: Candidate) -> None:
    for k in range(candidate.high_mw.size):
        slack_mw = _ROUNDING_MW if topology.susceptance_mw[k] else np.inf
        candidate.high_mw[k] = topology.rating_mw[k, 0] + slack_mw
        candidate.low_mw[k], candidate.link_mw[k] = -topology.rating_mw[k, 1] - slack_mw, 0.0


@jit_no_alloc
def allow_for_shapes(
    network: Network,
    topology: Topology,
    candidate: Candidate,
    load: NodalLoad,
    load_year: int,
    window: int,
    scale: float,
) -> bool:
    """Set aside the supply and the ratings that any load from `low` up to `top` would take.

    Under DC power flow less load at one bus can overload a branch, so the top alone proves
    nothing. The extra is taken from all nodes of its island in proportion to their supply.
    """
    rows, island = candidate.by_node, topology.island
    injection_mw, island_mw, extra_mw, reserved = rows[0], rows[1], rows[2], rows[3]
    for node in range(island.size):
        island_mw[node] = reserved[node] = 0.0
    for node in range(island.size):
        island_mw[island[node]] += candidate.supply_mw[node]
    for shape in range(load.first_term.size - 1):
        span = scale * (load.top[load_year, window, shape] - load.low[load_year, window, shape])
        if span <= 0:
            continue
        for node in range(island.size):
            injection_mw[node] = extra_mw[node] = 0.0
        for term in range(load.first_term[shape], load.first_term[shape + 1]):
            injection_mw[load.node[term]] -= span * load.mw[term]
            extra_mw[island[load.node[term]]] += span * load.mw[term]
        for node in range(island.size):
            if extra_mw[island[node]] > 0:
                share = extra_mw[island[node]] / island_mw[island[node]]
                reserved[node] += share
                if reserved[node] > 1:
                    return False
                injection_mw[node] += share * candidate.supply_mw[node]
        flows(network, topology, injection_mw, candidate.change_mw)
        for k in range(candidate.change_mw.size):
            candidate.high_mw[k] -= max(candidate.change_mw[k], 0.0)
            candidate.low_mw[k] -= min(candidate.change_mw[k], 0.0)
    for node in range(island.size):
        candidate.supply_mw[node] *= 1 - reserved[node]
    return True


@jit_no_alloc
def is_served(network: Network, topology: Topology, candidate: Candidate) -> bool:
    """True if the candidate's supply is shown to meet all its demand."""
    total_mw, island = candidate.by_node[5], topology.island
    for node in range(island.size):
        total_mw[node] = 0.0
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
            candidate.loading[node] = min(
                max(candidate.output_mw[node] / candidate.supply_mw[node], 0.0), 1.0
            )
    return True


@jit_no_alloc
def settle_hour(
    network: Network, topology: Topology, candidate: Candidate, hour: HourDispatch
) -> bool:
    """Fill in what is done in `hour` as if only radial branches and links had ratings.

    Returns whether DC power flow is shown to allow that. If it does, nothing can be better.
    """
    mesh, zone = topology.mesh, hour.indices[ZONE]
    find_meshes(network, topology)
    zones = 0
    for node in range(mesh.size):  # a mesh is named by its first node
        zone[node] = zones if mesh[node] == node else zone[mesh[node]]
        zones += mesh[node] == node
    ties = find_ties(network.tail, network.head, topology.rating_mw, hour)[0]
    transport(hour, ties, zones, False)
    tie_mw, made_mw = hour.scratch[TIE_MW], hour.scratch[MADE_MW]
    reset_limits(topology, candidate)
    if total(hour.short_mw) > SHORT_MW:
        # Room on all other branches is the proof that they do not bind.
        for k in range(hour.binds.size):
            if not hour.binds[k]:
                candidate.high_mw[k] -= 2 * AT_RATING_MW
                candidate.low_mw[k] += 2 * AT_RATING_MW
    total_mw = candidate.by_node[5]
    for node in range(mesh.size):
        candidate.supply_mw[node] = hour.supply_mw[node]
        candidate.demand_mw[node] = hour.load_mw[node] - hour.short_mw[node]
        total_mw[node] = made_mw[zone[node]] if mesh[node] == node else 0.0
    for store, node in enumerate(hour.store_node):
        candidate.demand_mw[node] += hour.charge_mw[store] - hour.discharge_mw[store]
    for tie in range(ties):
        k = hour.indices[TIE_BRANCH, tie]
        if topology.susceptance_mw[k] == 0:
            candidate.link_mw[k] = tie_mw[tie]
            candidate.demand_mw[network.tail[k]] += tie_mw[tie]
            candidate.demand_mw[network.head[k]] -= tie_mw[tie]
    return share_output(candidate, mesh, total_mw) and (
        fits(network, topology, candidate)
        or repair(network, topology, candidate, mesh, _MOST_STEPS)
        or repair(network, topology, candidate, topology.island, _MOST_STEPS)
    )
