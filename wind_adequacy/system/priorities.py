"""The order in which load is shed, as a rank for each node of the grid."""

import math
from dataclasses import replace

from wind_adequacy.system.system import Branch, OutageModel, System

_ANY_SUSCEPTANCE_MW = 1000.0  # no flow depends on that of a radial branch


def by_priority(system: System) -> System:
    """A node keeps its loads of the lowest priority. Each higher priority gets a node of its own,
    behind a branch without a limit. The new nodes and branches come after the grid's own.
    """
    grid, levels = system.grid, sorted({load.priority for load in system.loads})
    if grid is None or len(levels) < 2:
        return system
    ranks, node_of = [0] * grid.n_nodes, dict(grid.node_of_bus)
    areas, links, bus_of = dict(grid.area_of_bus), list[Branch](), dict[tuple[int, float], int]()
    sizes_mw = [abs(branch.susceptance_mw) for branch in grid.branches if branch.susceptance_mw]
    susceptance_mw = 0.0 if grid.by_area else max(sizes_mw, default=_ANY_SUSCEPTANCE_MW)
    hosts: set[int] = set()
    for load in sorted(system.loads, key=lambda load: load.priority):
        node, rank = node_of[load.bus], levels.index(load.priority)
        if node not in hosts:
            hosts.add(node)
            ranks[node] = rank
        elif rank != ranks[node] and (node, load.priority) not in bus_of:
            bus = bus_of[node, load.priority] = max(node_of) + 1
            node_of[bus], label = len(ranks), f"priority {load.priority:g} at bus {load.bus}"
            areas |= {bus: areas[load.bus]} if areas else {}
            ranks.append(rank)
            link = Branch(
                name=label,
                label=label,
                stream=label,
                outages=OutageModel.from_rate(0),
                table="priority",
                row=bus,
                buses=(load.bus, bus),
                ends=(node, node_of[bus]),
                rating_mw=math.inf,
                susceptance_mw=susceptance_mw,
            )
            links.append(link)
    loads = (replace(x, bus=bus_of.get((node_of[x.bus], x.priority), x.bus)) for x in system.loads)
    grid = replace(grid, node_of_bus=node_of, n_nodes=len(ranks), area_of_bus=areas)
    grid = replace(grid, branches=(*grid.branches, *links), shed_ranks=tuple(ranks))
    return replace(system, loads=tuple(loads), grid=grid)
