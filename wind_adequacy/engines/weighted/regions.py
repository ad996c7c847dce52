"""The parts of a system that can run short by themselves, each as outages against a margin.

Between areas, load is lost only if some set of areas needs more than its own supply and its ties
can bring (the theorem of maximum flow and minimum cut). DC power flow has further ways to lose
load.
"""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from wind_adequacy.engines.grid.cuts import small_cuts
from wind_adequacy.engines.scenarios.variable_supply import VariableSupply
from wind_adequacy.system.system import NO_LOAD_MW, Component, System

_ALL_SUBSETS_UP_TO = 7  # areas
_SMALL_GRID_NODES = 150


@dataclass(frozen=True)
class Region:
    """It is short if its components lose more than `supply_mw - factor * load_mw` and its farms."""

    weight_mw: np.ndarray  # by component: what the region loses when that is wholly out
    supply_mw: np.ndarray  # (load year, hour)
    load_mw: np.ndarray
    has_farm: np.ndarray  # by group of the supply that is drawn
    storage_mw: float


class Regions:
    """The candidates, as sets of nodes. The first is the whole system."""

    def __init__(self, system: System, supply: VariableSupply) -> None:
        self._system, self._supply, grid = system, supply, system.grid
        self._node = grid.node_of_bus if grid else {}
        parts = (*system.conventional_units, *(grid.branches if grid else ()))
        # What fails together with something else cannot be drawn again alone.
        streams = Counter(part.stream for part in system.components)
        self.components: list[Component] = [
            part
            for part in parts
            if part.maintenance_weeks or part.outages.can_fail
            if streams[part.stream] == 1
        ]
        self.farm_nodes, self.group_of_farm = np.unique(
            np.array([self._at(unit.bus) for unit in supply.units], int), return_inverse=True
        )
        self.node_sets, self.are_all = _node_sets(system)
        left_out = (
            p
            for p in parts
            if streams[p.stream] > 1 and (p.outages.can_fail or p.maintenance_weeks)
        )
        self.are_all &= not any(left_out)
        self._load_mw, self._drawn_mw, self._fixed_mw = (
            dict[int, np.ndarray](),
            dict[int, np.ndarray](),
            dict[int, np.ndarray](),
        )
        for load in system.loads:
            mw = load.mw * (
                system.timeline.real if load.profile is None else system.profiles[load.profile]
            )
            for sums, more in ((self._load_mw, mw), (self._drawn_mw, np.maximum(mw, 0))):
                sums[self._at(load.bus)] = sums.get(self._at(load.bus), 0) + more
        for unit in supply.fixed_units:
            at = self._at(unit.bus)
            self._fixed_mw[at] = self._fixed_mw.get(at, 0) + supply.fixed_output_mw(unit)
        self._all_drawn_mw = np.maximum(sum(self._drawn_mw.values()), 1e-9)

    def _at(self, bus: int) -> int:
        return self._node.get(bus, 0)

    def region(self, nodes: frozenset[int]) -> Region:
        system, zeros = self._system, np.zeros(self._system.timeline.shape)

        def within(by_node: dict[int, np.ndarray]) -> np.ndarray:
            return sum((mw for node, mw in by_node.items() if node in nodes), zeros)

        units = [unit for unit in system.conventional_units if self._at(unit.bus) in nodes]
        weights = {unit.stream: unit.capacity_mw for unit in units}
        supply_mw = within(self._fixed_mw) + sum(unit.capacity_mw for unit in units)
        supply_mw -= system.added_load_mw * within(self._drawn_mw) / self._all_drawn_mw
        for branch in system.grid.branches if system.grid else ():
            if (branch.ends[0] in nodes) != (branch.ends[1] in nodes):
                way = int(branch.ends[0] in nodes)
                limit_mw = min(branch.limits_mw[way], system.supply_mw + system.peak_mw)
                key = (branch.rating_profile, branch.reverse_profile)[way]
                factor = np.ones(1) if key is None else system.profiles[key]
                supply_mw += limit_mw * factor
                weights[branch.stream] = limit_mw * factor.max()
        return Region(
            np.array([weights.get(part.stream, 0.0) for part in self.components]),
            np.where(system.timeline.real, supply_mw, -NO_LOAD_MW),
            within(self._load_mw) * system.load_scale,
            np.array([node in nodes for node in self.farm_nodes], bool),
            sum(store.size_mw for store in system.stores if self._at(store.bus) in nodes),
        )


def _node_sets(system: System) -> tuple[list[frozenset[int]], bool]:
    """And whether no load can be lost unless one of them is short."""
    import networkx as nx

    grid = system.grid
    if grid is None:
        return [frozenset({0})], True
    whole, by_area = frozenset(range(grid.n_nodes)), dict[str, set[int]]()
    for bus, area in grid.area_of_bus.items():
        by_area.setdefault(area, set()).add(grid.node_of_bus[bus])
    areas = [frozenset(nodes) for nodes in by_area.values()]
    few = len(areas) <= _ALL_SUBSETS_UP_TO
    sizes = range(1, len(areas)) if few else (1,) * (len(areas) <= _SMALL_GRID_NODES)
    sets = [
        whole,
        *(frozenset().union(*some) for n in sizes for some in itertools.combinations(areas, n)),
    ]
    if grid.by_area and few and grid.n_nodes == len(areas):
        return sets, True
    if grid.n_nodes <= _SMALL_GRID_NODES:
        sets += [frozenset({grid.node_of_bus[load.bus]}) for load in system.loads]
        sets += [whole - area for area in areas]
        for cut, _ in small_cuts(system)[:_SMALL_GRID_NODES]:
            graph = nx.Graph(b.ends for b in grid.branches if any(b.limits_mw) and b not in cut)
            graph.add_nodes_from(whole)
            sets += [frozenset(nx.node_connected_component(graph, end)) for end in cut[0].ends]
    return list(dict.fromkeys(filter(None, sets))), False
