"""Minimal cut sets of one or two branches, whose outages a run may be too short to see."""

from __future__ import annotations

import itertools
import random

import numpy as np

from wind_adequacy.system.system import Branch, System


def cut_variance(system: System) -> np.ndarray:
    """The variance that such cuts alone give a year's lole_h and eens_mwh.

    Cuts come as a Poisson process and last an exponential time. Only load that the part cut off
    could not serve in any hour is counted, so the true variance is larger.
    """
    variance = np.zeros(2)
    for branches, lost_mw in small_cuts(system):
        chains = {branch.stream: branch.outages for branch in branches}.values()
        if lost_mw > 0 and all(c.lost.size == 2 and c.rates_per_h is not None for c in chains):
            chance = np.prod([chain.probability[1] for chain in chains])
            repairs_per_h = sum(c.rates_per_h[1, 0] for c in chains if c.rates_per_h is not None)
            hours = system.timeline.mean_hours
            # The variance of the time that a two-state chain spends in one state.
            memory_h = min(1 / repairs_per_h, hours / 4) * (1 - chance) ** 2
            variance += 2 * chance * hours * memory_h * np.array([1, lost_mw**2])
    return variance


def small_cuts(system: System) -> list[tuple[tuple[Branch, ...], float]]:
    """Each branch or pair that parts the grid, and the load that is then lost in any hour."""
    import networkx as nx

    grid = system.grid
    assert grid is not None
    spare_mw = np.zeros(grid.n_nodes)
    for part in system.resources:
        spare_mw[grid.node_of_bus[part.bus]] += part.size_mw
    real = system.timeline.real
    least = {key: system.shape_of(key)[real].min() for key in {x.profile for x in system.loads}}
    for load in system.loads:
        share = least[load.profile] * (1 if load.on_top else system.load_scale)
        spare_mw[grid.node_of_bus[load.bus]] -= load.mw * share
    # Around each loop, branches are marked with the same random bits. A branch with no mark is a
    # cut by itself, and two with equal marks are one together (Pritchard and Thurimella 2011).
    graph = nx.MultiGraph()
    graph.add_edges_from((*b.ends, k) for k, b in enumerate(grid.branches) if any(b.limits_mw))
    tree = [(a, b, next(iter(graph[a][b]))) for a, b in nx.dfs_edges(graph)]
    in_tree, bits, below = {k for _, _, k in tree}, random.Random(0), [0] * grid.n_nodes
    groups: dict[int, list[tuple[Branch, float]]] = {}
    for a, b, k in graph.edges(keys=True):
        if k not in in_tree:
            mark = bits.getrandbits(64)
            below[a] ^= mark
            below[b] ^= mark
            groups[mark] = [(grid.branches[k], 0.0)]
    for parent, child, k in reversed(tree):  # deepest first, with the spare MW beyond each
        groups.setdefault(below[child], []).append((grid.branches[k], spare_mw[child]))
        below[parent] ^= below[child]
        spare_mw[parent] += spare_mw[child]
    for parent, child, _ in tree:
        spare_mw[child] = spare_mw[parent]  # that of its whole island
    cuts: list[tuple[tuple[Branch, ...], float]]
    cuts = [((branch,), mw) for branch, mw in groups.pop(0, [])]
    for group in groups.values():
        pairs = itertools.combinations(group, 2)
        cuts += [((inner, outer), mw - inner_mw) for (inner, inner_mw), (outer, mw) in pairs]
    islands_mw = [spare_mw[branches[0].ends[0]] for branches, _ in cuts]
    return [
        (branches, max(-side_mw, side_mw - island_mw) if island_mw >= 0 else 0)
        for (branches, side_mw), island_mw in zip(cuts, islands_mw, strict=True)
    ]
