"""The parts of a system that can run short by themselves, each as outages against a margin.

Between areas, load is lost only if some set of areas needs more than its own supply and its ties
can bring (the theorem of maximum flow and minimum cut). DC power flow has further ways to lose
load.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.engines.grid.cuts import small_cuts
from wind_adequacy.engines.replay.variant import TICKS_PER_MW, Variant, nodes_of
from wind_adequacy.system.system import NO_LOAD_MW, Component, System

_ALL_SUBSETS_UP_TO = 7  # areas
SMALL_GRID_NODES = 150


class Region(NamedTuple):
    """It is short if its components lose more than `supply_mw - factor * load_mw` and its farms."""

    weight_mw: np.ndarray  # by component: the most that the region loses when that is wholly out
    supply_mw: np.ndarray  # (load year, hour)
    load_mw: np.ndarray
    has_farm: np.ndarray  # by group of the supply that is drawn
    storage_mw: float


def make_region(
    nodes: frozenset[int], system: System, variant: Variant, parts: Sequence[Component]
) -> Region:
    """`parts` are those whose outages are aimed at. The load is that of `variant`."""
    inside = np.isin(np.arange(variant.supply.installed_ticks.size), list(nodes))
    demand, units = variant.demand, variant.supply.units
    ticks = np.zeros((len(units.kind), 3))
    np.add.at(
        ticks, units.plan, variant.supply.unit_ticks * inside[variant.supply.unit_node, np.newaxis]
    )
    daily_ticks = sum(own[kind] for own, kind in zip(ticks, units.kind, strict=True))
    supply_mw = np.repeat(daily_ticks / TICKS_PER_MW, 24, axis=1) + variant.supply.fixed.total_mw(
        inside
    )
    share = (load_mw := demand.growing.total_mw(inside)) * demand.per_mw
    supply_mw -= demand.flat_mw * np.where(demand.per_mw, share, demand.peak_share @ inside)
    supply_mw -= demand.on_top.total_mw(inside) + demand.node_mw @ inside
    weights = dict.fromkeys((part.stream for part in parts), 0.0)
    own: list[Any] = list(
        itertools.compress(system.resources, inside[nodes_of(system, system.resources)])
    )
    for part in (part for part in own if part.stream in weights):
        profile = getattr(part, "profile", None)
        weights[part.stream] += part.size_mw * (system.profiles[profile].max() if profile else 1)
    # Demand response without a limit never runs out, so on a copper plate it is like a unit.
    sure_mw = sum(
        part.size_mw
        for part in own
        if getattr(part, "is_unlimited", False)
        and (part.stream in weights or not part.outages.can_fail)
        and not (system.grid or part.hourly or part.maintenance_weeks)
    )
    for branch in system.grid.branches if system.grid else ():
        if inside[branch.ends[0]] != inside[branch.ends[1]]:
            way = int(inside[branch.ends[0]])
            limit_mw = min(branch.limits_mw[way], system.supply_mw + system.peak_mw)
            factor = system.shape_of((branch.rating_profile, branch.reverse_profile)[way])
            supply_mw += (
                limit_mw * factor * ~system.timeline.in_maintenance(branch.maintenance_weeks)
            )
            weights[branch.stream] = weights.get(branch.stream, 0) + limit_mw * factor.max()
    return Region(
        np.array([weights[part.stream] for part in parts]),
        np.where(system.timeline.real, supply_mw + sure_mw, -NO_LOAD_MW),
        load_mw - demand.negative.total_mw(inside),
        inside[variant.supply.drawn_node],
        sum(part.size_mw for part in own if part.needs_chronology) - sure_mw,
    )


def node_sets(system: System) -> tuple[list[frozenset[int]], bool]:
    """The candidates, the whole system first, and whether load is lost only if one is short."""
    import networkx as nx

    grid = system.grid
    if grid is None:
        return [frozenset({0})], True
    whole, by_area = frozenset(range(grid.n_nodes)), dict[str, set[int]]()
    for bus, area in grid.area_of_bus.items():
        by_area.setdefault(area, set()).add(grid.node_of_bus[bus])
    areas = [frozenset(nodes) for nodes in by_area.values()]
    few = len(areas) <= _ALL_SUBSETS_UP_TO
    sizes = range(1, len(areas)) if few else (1,) * (len(areas) <= SMALL_GRID_NODES)
    sets = [
        whole,
        *(frozenset().union(*some) for n in sizes for some in itertools.combinations(areas, n)),
    ]
    if grid.by_area and few and grid.n_nodes == len(areas):
        return sets, True
    if grid.n_nodes <= SMALL_GRID_NODES:
        sets += [frozenset({grid.node_of_bus[load.bus]}) for load in system.loads]
        sets += [whole - area for area in areas]
        for cut, _ in small_cuts(system)[:SMALL_GRID_NODES]:
            graph = nx.Graph(b.ends for b in grid.branches if any(b.limits_mw) and b not in cut)
            graph.add_nodes_from(whole)
            sets += [frozenset(nx.node_connected_component(graph, end)) for end in cut[0].ends]
    return list(dict.fromkeys(filter(None, sets))), False
