"""Projected gradient descent on the squared overloads, to find a feasible dispatch quickly.

Success proves that the hour loses no load. After a failure, the linear program decides.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.core.loops import clear, copy
from wind_adequacy.engines.grid.dc.power_flow import Network, Topology, flows, to_angles
from wind_adequacy.engines.grid.hour import TINY_MW

# It aims this share of a rating inside it, so as to get there in few steps.
_MARGIN = 0.01
# It gives up when a step leaves more than this share of the squared overloads.
_STALLED = 0.99


class Candidate(NamedTuple):
    """A dispatch under test, and scratch space."""

    supply_mw: np.ndarray  # by node
    demand_mw: np.ndarray  # by node, with what stores and links draw
    output_mw: np.ndarray  # by node
    loading: np.ndarray  # by node: the share of its supply that last did well
    low_mw: np.ndarray  # by branch: the limits to its flow
    high_mw: np.ndarray
    link_mw: np.ndarray  # by branch: the flow that a link was set to
    flow_mw: np.ndarray
    change_mw: np.ndarray
    link_move_mw: np.ndarray
    by_node: np.ndarray  # six rows of scratch


def blank_candidate(nodes: int, branches: int) -> Candidate:
    return Candidate._make([*np.zeros((4, nodes)), *np.zeros((6, branches)), np.zeros((6, nodes))])


@jit_no_alloc
def share_output(candidate: Candidate, group: np.ndarray, total_mw: np.ndarray) -> bool:
    """Set the output so that each group of nodes makes its total. False if one cannot."""
    sums, output_mw = candidate.by_node, candidate.output_mw
    for node in range(group.size):
        sums[1, node] = sums[2, node] = 0.0
    for node in range(group.size):
        output_mw[node] = candidate.loading[node] * candidate.supply_mw[node]
        sums[1, group[node]] += output_mw[node]
        sums[2, group[node]] += candidate.supply_mw[node]
    for node in range(group.size):
        if candidate.supply_mw[node] == 0 and total_mw[node] == 0:
            continue
        if total_mw[node] > sums[2, node] + TINY_MW:
            return False
        wanted_mw, made_mw = total_mw[group[node]], sums[1, group[node]]
        if wanted_mw < made_mw:
            output_mw[node] *= max(wanted_mw, 0.0) / made_mw if made_mw else 0.0
        elif sums[2, group[node]] > made_mw:
            raised = min(1.0, (wanted_mw - made_mw) / (sums[2, group[node]] - made_mw))
            output_mw[node] += raised * (candidate.supply_mw[node] - output_mw[node])
    return True


@jit_no_alloc
def _excess_mw(flow_mw: float, low_mw: float, high_mw: float) -> float:
    """How far a flow is beyond what is aimed at, with its sign."""
    if high_mw == np.inf:
        return 0.0
    margin_mw = _MARGIN / 2 * (high_mw - low_mw)
    return max(flow_mw - high_mw + margin_mw, 0.0) + min(flow_mw - low_mw - margin_mw, 0.0)


@jit_no_alloc
def _within_limits(candidate: Candidate) -> bool:
    fits = True
    for k in range(candidate.flow_mw.size):
        fits &= (candidate.flow_mw[k] >= candidate.low_mw[k]) & (
            candidate.flow_mw[k] <= candidate.high_mw[k]
        )
    return fits


@jit_no_alloc
def fits(network: Network, topology: Topology, candidate: Candidate) -> bool:
    """Whether the output's flows are within their limits."""
    injection_mw = candidate.by_node[0]
    for node in range(injection_mw.size):
        injection_mw[node] = candidate.output_mw[node] - candidate.demand_mw[node]
    flows(network, topology, injection_mw, candidate.flow_mw)
    for k in range(candidate.flow_mw.size):
        candidate.flow_mw[k] += topology.idle_mw[k]
    return _within_limits(candidate)


@jit_no_alloc
def repair(
    network: Network, topology: Topology, candidate: Candidate, group: np.ndarray, steps: int
) -> bool:
    """After `fits` failed: move output within each group, down the squared overloads' slope."""
    price, move_mw = candidate.by_node[0], candidate.by_node[1]
    link_move_mw, before = candidate.link_move_mw, np.inf
    for _ in range(steps):
        squares = 0.0
        clear(price)
        for k in range(candidate.flow_mw.size):
            excess_mw = _excess_mw(candidate.flow_mw[k], candidate.low_mw[k], candidate.high_mw[k])
            if excess_mw != 0:
                squares += excess_mw * excess_mw
                price[network.tail[k]] += excess_mw * topology.susceptance_mw[k]
                price[network.head[k]] -= excess_mw * topology.susceptance_mw[k]
        if not squares < _STALLED * before:
            return False
        before = squares
        to_angles(network, topology, price)
        steepest = _choose_moves(candidate, group)
        for place, k in enumerate(network.links):
            tail, head = network.tail[k], network.head[k]
            gain = price[tail] - price[head] if group[tail] == group[head] else 0.0
            room_mw = min(topology.rating_mw[k, 0 if gain > 0 else 1], 1e6)
            room_mw -= (1 if gain > 0 else -1) * candidate.link_mw[k]
            link_move_mw[place] = gain * room_mw if room_mw > TINY_MW else 0.0
            steepest = max(steepest, abs(gain) if room_mw > TINY_MW else 0.0)
        if steepest * steepest < 1e-18 * squares:
            return False
        copy(move_mw, price)
        for place, k in enumerate(network.links):
            price[network.tail[k]] -= link_move_mw[place]
            price[network.head[k]] += link_move_mw[place]
        flows(network, topology, price, candidate.change_mw)
        step = _best_step(candidate, 1 / steepest)
        for node in range(price.size):
            candidate.output_mw[node] += step * move_mw[node]
        for place, k in enumerate(network.links):
            candidate.link_mw[k] += step * link_move_mw[place]
            candidate.demand_mw[network.tail[k]] += step * link_move_mw[place]
            candidate.demand_mw[network.head[k]] -= step * link_move_mw[place]
        for k in range(candidate.flow_mw.size):
            candidate.flow_mw[k] += step * candidate.change_mw[k]
        if _within_limits(candidate):
            return True
    return False


@jit_no_alloc
def _choose_moves(candidate: Candidate, group: np.ndarray) -> float:
    """From the prices in row 0 of the scratch, the moves in row 1, which balance in each group.

    A node moves by its room times its price's distance from the group's middle. Returns the
    largest such distance: a step of one over it takes that node to its bound.
    """
    rows = candidate.by_node
    price, move_mw, middle, first_sum, second_sum = rows[0], rows[1], rows[2], rows[3], rows[4]
    for node in range(group.size):
        first_sum[node] = second_sum[node] = 0.0
    for turn in range(4):
        for node in range(group.size):
            room_mw = candidate.supply_mw[node]
            if turn and room_mw:
                room_mw = _room_mw(
                    candidate.supply_mw[node],
                    candidate.output_mw[node],
                    middle[group[node]] - price[node],
                )
            first_sum[group[node]] += room_mw * price[node]
            second_sum[group[node]] += room_mw
        for node in range(group.size):
            if second_sum[node] > 0 or not turn:
                middle[node] = first_sum[node] / second_sum[node] if second_sum[node] else 0.0
            first_sum[node] = second_sum[node] = 0.0
    for node in range(group.size):
        gain = middle[group[node]] - price[node]
        move_mw[node] = gain * _room_mw(candidate.supply_mw[node], candidate.output_mw[node], gain)
        first_sum[group[node]] += max(move_mw[node], 0.0)
        second_sum[group[node]] += max(-move_mw[node], 0.0)
    steepest = 0.0
    for node in range(group.size):
        if move_mw[node] != 0:
            up_mw, down_mw = first_sum[group[node]], second_sum[group[node]]
            kept = min(up_mw, down_mw) / (up_mw if move_mw[node] > 0 else down_mw)
            move_mw[node] *= kept
            steepest = max(steepest, kept * abs(middle[group[node]] - price[node]))
    return steepest


@jit_no_alloc
def _room_mw(supply_mw: float, output_mw: float, direction: float) -> float:
    room_mw = supply_mw - output_mw if direction > 0 else output_mw
    return room_mw if room_mw > TINY_MW else 0.0


@jit_no_alloc
def _best_step(candidate: Candidate, longest: float) -> float:
    """Newton's method on the squared overloads along `change_mw`."""
    step = 0.0
    for _ in range(3):
        slope = curvature = 0.0
        for k in range(candidate.flow_mw.size):
            change_mw = candidate.change_mw[k]
            flow_mw = candidate.flow_mw[k] + step * change_mw
            excess_mw = _excess_mw(flow_mw, candidate.low_mw[k], candidate.high_mw[k])
            if excess_mw != 0:
                slope, curvature = slope + excess_mw * change_mw, curvature + change_mw * change_mw
        if curvature == 0:
            break
        step = min(max(step - slope / curvature, 0.0), longest)
    return step
