"""DC power flow with any branches out, by star-mesh elimination in an order that is found once.

Eliminating a node joins its neighbours in pairs. A node that has no neighbour left is the last of
its island, and serves as its reference, so islands need no care of their own.
"""

from __future__ import annotations

import functools
import heapq
import itertools
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import clear
from wind_adequacy.system.system import Grid

MAX_FILLS = 20_000_000
# Reactances of both signs can cancel, which would leave a pivot of 0. So each negative susceptance
# is changed by about this share, and the flows with it.
_DETUNING = 3e-8
_WIDEST_GAP = 1e5


class Network(NamedTuple):
    """A grid as arrays. An edge joins a node to one that is eliminated after it."""

    tail: np.ndarray
    head: np.ndarray
    susceptance_mw: np.ndarray
    shift_rad: np.ndarray
    links: np.ndarray  # the branches whose flow can be set freely
    order: np.ndarray  # the nodes, as they are eliminated
    first_edge: np.ndarray  # by place in that order
    edge_ends: np.ndarray  # (edge, earlier or later node)
    edge_of_branch: np.ndarray
    fill: np.ndarray  # the edge that each pair of a node's edges adds to


class Topology(NamedTuple):
    """The network with some branches out."""

    rating_mw: np.ndarray  # (branch, 2), and 0 for a branch that is out
    susceptance_mw: np.ndarray
    share: np.ndarray  # by edge: what it takes of its earlier node's injection
    reactance: np.ndarray  # by node: from it to the later nodes together
    island: np.ndarray  # by node: the reference of the nodes that AC branches join it to
    idle_mw: np.ndarray  # the flows that phase shifts drive with no load at all
    is_out: np.ndarray  # by branch
    mesh: np.ndarray  # by node, once `find_meshes` has run
    node_scratch: np.ndarray
    branch_scratch: np.ndarray  # two rows


@functools.lru_cache(maxsize=4)
def make_network(grid: Grid) -> Network:
    """Factorise the grid symbolically, in minimum-degree order, and list its fill-in."""
    branches = grid.branches
    pairs = [branch.ends for branch in branches if branch.susceptance_mw]
    later = _elimination(grid.n_nodes, pairs)
    edges = [(node, other) for node, others in later.items() for other in others]
    edge_of = {pair: edge for edge, (a, b) in enumerate(edges) for pair in ((a, b), (b, a))}
    fill = [edge_of[pair] for nodes in later.values() for pair in itertools.combinations(nodes, 2)]
    # Unsigned indices spare compiled code the test for negative ones.
    indices = functools.partial(np.array, dtype=np.uint32)
    susceptance_mw = _conditioned(np.array([b.susceptance_mw for b in branches], float))
    return Network(
        tail=indices([branch.ends[0] for branch in branches]),
        head=indices([branch.ends[1] for branch in branches]),
        susceptance_mw=susceptance_mw * (1 + _DETUNING * (susceptance_mw < 0)),
        shift_rad=np.array([branch.shift_rad for branch in branches], float),
        links=indices([k for k, branch in enumerate(branches) if not branch.susceptance_mw]),
        order=indices(list(later)),
        first_edge=indices([0, *itertools.accumulate(map(len, later.values()))]),
        edge_ends=indices(edges).reshape(-1, 2),
        edge_of_branch=indices([edge_of.get(branch.ends, 0) for branch in branches]),
        fill=indices(fill),
    )


def _conditioned(susceptance_mw: np.ndarray) -> np.ndarray:
    """Narrow any vast gap between sizes, as up to a bus coupler's, that rounding would swallow.

    Branches on either side of the gap keep their ratios, so flows change by 1 / _WIDEST_GAP.
    """
    sizes = np.unique(np.abs(susceptance_mw[susceptance_mw != 0]))
    if sizes.size < 2:
        return susceptance_mw
    excess = np.cumprod([1, *np.maximum(sizes[1:] / sizes[:-1] / _WIDEST_GAP, 1)])
    divisor = excess[np.searchsorted(sizes, np.abs(susceptance_mw))]
    return susceptance_mw / divisor * np.quantile(divisor, 0.5, method="lower")


def _elimination(nodes: int, pairs: list[tuple[int, int]]) -> dict[int, list[int]]:
    """Minimum-degree ordering: each node in turn, with its neighbours at that point."""
    around: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in pairs:
        around[a].add(b)
        around[b].add(a)
    waiting = sorted((len(others), node) for node, others in enumerate(around))
    later: dict[int, list[int]] = {}
    fills = 0
    while waiting:
        count, node = heapq.heappop(waiting)
        if node in later or count != len(around[node]):
            continue
        fills += count * (count - 1) // 2
        if fills > MAX_FILLS:
            raise InputError(
                'The grid is too densely meshed for network="dc". Reduce it, or use "areas".'
            )
        later[node] = sorted(around[node])
        for other in later[node]:
            around[other] |= around[node]
            around[other] -= {node, other}
            heapq.heappush(waiting, (len(around[other]), other))
    return later


def blank_topology(network: Network) -> Topology:
    nodes, branches = network.order.size, network.tail.size
    return Topology(
        rating_mw=np.zeros((branches, 2)),
        susceptance_mw=np.zeros(branches),
        share=np.zeros(len(network.edge_ends)),
        reactance=np.zeros(nodes),
        island=np.zeros(nodes, np.uint32),
        idle_mw=np.zeros(branches),
        is_out=np.zeros(branches, bool),
        mesh=np.zeros(nodes, np.uint32),
        node_scratch=np.zeros(nodes),
        branch_scratch=np.zeros((2, branches)),
    )


@jit_no_alloc
def switch_to(network: Network, topology: Topology) -> None:
    """Factorise the susceptance matrix for `is_out`."""
    is_out = topology.is_out
    share, first_edge, ends = topology.share, network.first_edge, network.edge_ends
    clear(share)
    for k in range(is_out.size):
        topology.susceptance_mw[k] = 0.0 if is_out[k] else network.susceptance_mw[k]
        if topology.susceptance_mw[k] != 0:
            share[network.edge_of_branch[k]] += topology.susceptance_mw[k]
    filled = 0
    for place, node in enumerate(network.order):
        first, stop = np.int64(first_edge[place]), np.int64(first_edge[place + 1])
        total = 0.0
        for edge in range(first, stop):
            total += share[edge]
        topology.reactance[node] = 1 / total if total else 0.0
        for edge in range(first, stop):
            share[edge] *= topology.reactance[node]
            for other in range(edge + 1, stop):
                share[network.fill[filled]] += share[edge] * share[other]
                filled += 1
        topology.island[node] = node
    for edge in range(share.size - 1, -1, -1):
        if share[edge] != 0:
            topology.island[ends[edge, 0]] = topology.island[ends[edge, 1]]
    circulate(network, topology, network.shift_rad, topology.idle_mw)


@jit_no_alloc
def to_angles(network: Network, topology: Topology, values: np.ndarray) -> None:
    """Solve for the angles (node,), in place of injections that add up to 0 in each island."""
    ends, share = network.edge_ends, topology.share
    for edge in range(share.size):
        values[ends[edge, 1]] += share[edge] * values[ends[edge, 0]]
    for node in range(values.size):
        values[node] *= topology.reactance[node]
    for back in range(share.size):
        at = np.uint64(share.size - 1 - back)
        values[ends[at, 0]] += share[at] * values[ends[at, 1]]


@jit_no_alloc
def flows(
    network: Network, topology: Topology, injection_mw: np.ndarray, flow_mw: np.ndarray
) -> None:
    """The flows that the injections cause, beside `idle_mw`. `injection_mw` is overwritten."""
    to_angles(network, topology, injection_mw)
    for k in range(flow_mw.size):
        across = injection_mw[network.tail[k]] - injection_mw[network.head[k]]
        flow_mw[k] = topology.susceptance_mw[k] * across


@jit_no_alloc
def circulate(
    network: Network, topology: Topology, shift_rad: np.ndarray, flow_mw: np.ndarray
) -> None:
    """The flows that phase shifts drive round the loops."""
    injection_mw = topology.node_scratch
    clear(injection_mw)
    for k in range(flow_mw.size):
        injection_mw[network.tail[k]] += topology.susceptance_mw[k] * shift_rad[k]
        injection_mw[network.head[k]] -= topology.susceptance_mw[k] * shift_rad[k]
    flows(network, topology, injection_mw, flow_mw)
    for k in range(flow_mw.size):
        flow_mw[k] -= topology.susceptance_mw[k] * shift_rad[k]


@jit_no_alloc
def find_meshes(network: Network, topology: Topology) -> None:
    """Name each node's mesh by one of its nodes. Only radial branches and links join meshes.

    With an arbitrary phase shift between each pair of nodes, the radial branches are those that
    carry nothing. A wrong verdict would cost only time, since meshes serve to make a guess.
    """
    mesh, shift_rad, flow_mw = topology.mesh, topology.branch_scratch[0], topology.branch_scratch[1]
    for k in range(shift_rad.size):
        angle = 0.7548776662 * (network.edge_of_branch[k] + 1.0) ** 2
        angle -= int(angle)
        shift_rad[k] = angle if network.tail[k] < network.head[k] else -angle
    circulate(network, topology, shift_rad, flow_mw)
    for node in range(mesh.size):
        mesh[node] = node
    for k in range(shift_rad.size):
        if abs(flow_mw[k]) > 1e-10 * abs(topology.susceptance_mw[k]):
            a, b = _root(mesh, network.tail[k]), _root(mesh, network.head[k])
            mesh[max(a, b)] = min(a, b)
    for node in range(mesh.size):
        mesh[node] = mesh[mesh[node]]


@jit_no_alloc
def _root(parent: np.ndarray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
