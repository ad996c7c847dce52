"""Drawing years that have a short hour, each with the weight that keeps every mean unbiased.

This is the sampler of "at least one rare event" (Owen, Maximov and Chertkov 2019). A year has a
score S, which sums a positive term over the hours in which some region is short. A year is drawn
with its probability times S, by choosing an anchor (a region, an hour and the components' states in
it) and then drawing each component's year until it has that state in that hour. Its weight is
proportional to 1 / S. Some years are drawn plainly, so that those with S = 0 count too.

The anchor is the winner of a few candidates whose states are exponentially tilted towards failure
(Talbot, Cline and Egbert 2005). So no table of outages is needed, and any approximation in the
tilting costs only efficiency.
"""

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc, kernel
from wind_adequacy.core.loops import clear, copy
from wind_adequacy.core.rng import open_stream, uniform
from wind_adequacy.engines.scenarios.outages import ATTEMPT, START, STATE, STOP, Chains, draw_year

CANDIDATES = 24


class Proposal(NamedTuple):
    """The regions, and the depths from which each counts as short. States are the fleet's."""

    key: np.uint64
    plain_share: float
    acceptance: float  # about the mean of S over the sum of the bounds
    weight_mw: np.ndarray  # (region, component)
    supply_mw: np.ndarray  # (region, load year, hour)
    load_mw: np.ndarray
    usual_loss_mw: np.ndarray  # from outage rates above their mean
    has_farm: np.ndarray  # (region, group)
    depth_mw: np.ndarray  # (region, level)
    level_share: np.ndarray  # (level,)
    scale_mw: float  # the MW that multiply the risk by about e
    cell_mw: np.ndarray  # (region,): the margin that one column of the next two spans
    bound: np.ndarray  # (region, cell): Chernoff's bound on the chance of losing the margin
    rung: np.ndarray  # the tilt that gives that bound
    tilt: np.ndarray  # (region, rung, state): the factor on the state's probability
    chance: np.ndarray  # each component's probabilities, end to end
    chance_at: np.ndarray  # (component, 2): where they start, and their stride by the hour


@kernel
def draw_anchored(
    fleet: Chains,
    proposal: Proposal,
    years: np.ndarray,
    load_year: np.ndarray,
    factor: np.ndarray,
    farms_mw: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Draw the years. `factor` (sample,) is on the load, and `farms_mw` is (group, sample, hour).

    Returns by sample: the attempts (by component), the weight, the candidates' acceptance, and the
    whole system's margin and loss in MW (by hour).
    """
    regions, components = proposal.weight_mw.shape
    hours, days, levels = fleet.hours, fleet.hours // 24, proposal.level_share.size
    attempts, weights = np.zeros((years.size, components), np.int32), np.empty(years.size)
    accepted = np.zeros(years.size)
    margins_mw, losses_mw = np.empty((years.size, hours)), np.empty((years.size, hours))
    margin_mw, change_mw = np.empty((regions, hours)), np.empty((regions, hours + 1))
    edges, states = np.empty(regions * levels * days), np.empty((2, components), np.int64)
    outages, by_hour = np.empty((hours + 2, 3), np.int32), np.empty(24)
    for k in range(years.size):
        row = load_year[k]
        total = _margins(proposal, row, factor[k], farms_mw, k, margin_mw, edges)
        stream, chance = uniform(open_stream(proposal.key, years[k]))
        is_plain, hour, found = chance < proposal.plain_share or total == 0, 0, 0.0
        if not is_plain:
            hour, found = _anchor(fleet, proposal, stream, row, margin_mw, edges, states, by_hour)
            accepted[k] = found
        anchor = hour if found > 0 else -1
        _draw_to_fit(
            fleet, proposal, years[k], row, anchor, states[1], outages, attempts[k], change_mw
        )
        score = _score(proposal, margin_mw, change_mw, margins_mw[k], losses_mw[k])
        relative = score / (total * proposal.acceptance) if total else 1.0
        weights[k] = 1.0 if is_plain else found / proposal.acceptance
        weights[k] /= proposal.plain_share + (1 - proposal.plain_share) * relative
    return attempts, weights, accepted, margins_mw, losses_mw


@jit_no_alloc
def _draw_to_fit(
    fleet: Chains,
    proposal: Proposal,
    year: int,
    row: int,
    hour: int,
    states: np.ndarray,
    outages: np.ndarray,
    attempts: np.ndarray,
    change_mw: np.ndarray,
) -> None:
    """Rejection sampling: redraw each component's year until it has its state in `hour`."""
    for region in range(len(change_mw)):
        clear(change_mw[region])
    for part in range(states.size):
        while True:
            stream = open_stream(fleet.key[part], year + attempts[part] * ATTEMPT)
            count, lost = draw_year(fleet, part, stream, row, outages, 0), 0.0
            for k in range(count):
                is_then = (outages[k, START] <= hour) & (hour < outages[k, STOP])
                lost += is_then * fleet.lost[outages[k, STATE]]
            if hour < 0 or states[part] < 0 or lost == fleet.lost[states[part]]:
                break
            attempts[part] += 1
        for region in range(len(change_mw)):
            for k in range(count if proposal.weight_mw[region, part] else 0):
                mw = proposal.weight_mw[region, part] * fleet.lost[outages[k, STATE]]
                change_mw[region, outages[k, START]] += mw
                change_mw[region, outages[k, STOP]] -= mw


@jit_no_alloc
def _cell(proposal: Proposal, region: int, margin_mw: float) -> int:
    return int(min(max(margin_mw / proposal.cell_mw[region], 0.0), proposal.bound.shape[1] - 1.0))


@jit_no_alloc
def _margins(
    proposal: Proposal,
    row: int,
    factor: float,
    farms_mw: np.ndarray,
    k: int,
    margin_mw: np.ndarray,
    edges: np.ndarray,
) -> float:
    """Fill the margins, and the running sum of the bounds by (region, day, level)."""
    total, at, hours = 0.0, 0, margin_mw.shape[1]
    for region in range(len(margin_mw)):
        own, supply, load = (
            margin_mw[region],
            proposal.supply_mw[region, row],
            proposal.load_mw[region, row],
        )
        for hour in range(hours):
            own[hour] = supply[hour] - factor * load[hour]
        for group in range(len(farms_mw)):
            if proposal.has_farm[region, group]:
                farm = farms_mw[group, k]
                for hour in range(hours):
                    own[hour] += farm[hour]
        usual = proposal.usual_loss_mw[region, row]
        for day in range(hours // 24):
            least_mw = np.inf
            for hour in range(day * 24, day * 24 + 24):
                left_mw = own[np.uint64(hour)] - usual[np.uint64(hour)]
                least_mw = left_mw if left_mw < least_mw else least_mw
            for level in range(proposal.level_share.size):
                cell = _cell(proposal, region, least_mw + proposal.depth_mw[region, level])
                total += proposal.level_share[level] * proposal.bound[region, cell]
                edges[at], at = total, at + 1
    return total


@jit_no_alloc
def _term(proposal: Proposal, depth_mw: float) -> float:
    """An hour's term in the score S: a blend of its parts in LOLE and EENS, so that both gain."""
    return 1 + depth_mw / (2 * proposal.scale_mw) if depth_mw > 0 else 0.0


@jit_no_alloc
def _anchor(
    fleet: Chains,
    proposal: Proposal,
    stream: np.uint64,
    row: int,
    margin_mw: np.ndarray,
    edges: np.ndarray,
    states: np.ndarray,
    by_hour: np.ndarray,
) -> tuple[int, float]:
    """Choose an anchor, and leave its states in `states[1]`, or -1 where any will do.

    Returns its hour, and an unbiased estimate of the mean of S over the sum of the bounds.
    """
    levels, days = proposal.level_share.size, fleet.hours // 24
    found, found_hour = 0.0, 0
    for _ in range(CANDIDATES):
        stream, chance = uniform(stream)
        low, high = 0, edges.size - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if edges[middle] > chance * edges[-1] else (middle + 1, high)
        region, day, level = low // (levels * days), low // levels % days, low % levels
        depth_mw, usual = proposal.depth_mw[region, level], proposal.usual_loss_mw[region, row]
        of_day = largest = 0.0
        for later in range(24):
            left_mw = margin_mw[region, day * 24 + later] - usual[day * 24 + later] + depth_mw
            bound = proposal.bound[region, _cell(proposal, region, left_mw)]
            of_day, largest = of_day + bound, max(largest, bound)
            by_hour[later] = of_day
        stream, chance = uniform(stream)
        later = 0
        while later < 23 and by_hour[later] <= chance * of_day:
            later += 1
        hour = day * 24 + later
        cell = _cell(proposal, region, margin_mw[region, hour] - usual[hour] + depth_mw)
        ratio = of_day / largest / proposal.bound[region, cell]
        tilt, loss_mw = proposal.tilt[region, proposal.rung[region, cell]], 0.0
        for part in range(states.shape[1]):
            states[0, part], weight_mw = -1, proposal.weight_mw[region, part]
            if weight_mw == 0:
                continue
            first, stop = fleet.first_state[part], fleet.first_state[part + 1]
            at = (
                proposal.chance_at[part, 0]
                + proposal.chance_at[part, 1] * (row * fleet.hours + hour)
                - first
            )
            tilted = 0.0
            for state in range(first, stop):
                tilted += proposal.chance[at + state] * tilt[state]
            stream, chance = uniform(stream)
            state, edge = first, proposal.chance[at + first] * tilt[first]
            while state < stop - 1 and edge <= chance * tilted:
                state += 1
                edge += proposal.chance[at + state] * tilt[state]
            states[0, part], ratio = state, ratio * tilted / tilt[state]
            loss_mw += weight_mw * fleet.lost[state]
        ratio *= _term(proposal, loss_mw - margin_mw[region, hour] - depth_mw)
        found += ratio
        stream, chance = uniform(stream)
        if chance * found < ratio:
            found_hour = hour
            copy(states[0], states[1])
    return found_hour, found / CANDIDATES


@jit_no_alloc
def _score(
    proposal: Proposal,
    margin_mw: np.ndarray,
    change_mw: np.ndarray,
    whole_margin_mw: np.ndarray,
    whole_loss_mw: np.ndarray,
) -> float:
    """The year's S. It also copies out the hours of the first region, which is the whole system."""
    score = 0.0
    for region in range(len(margin_mw)):
        loss_mw, least_mw = 0.0, proposal.depth_mw[region, 0]
        for hour in range(margin_mw.shape[1]):
            loss_mw += change_mw[region, hour]
            if region == 0:
                whole_margin_mw[hour], whole_loss_mw[hour] = margin_mw[0, hour], loss_mw
            if loss_mw - margin_mw[region, hour] > least_mw:
                for level in range(proposal.level_share.size):
                    depth_mw = loss_mw - margin_mw[region, hour] - proposal.depth_mw[region, level]
                    score += proposal.level_share[level] * _term(proposal, depth_mw)
    return score
