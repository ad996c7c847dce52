"""One hour's dispatch where power takes any route within the ratings, by maximum flows.

Between areas this is the whole model. Under DC power flow it is a relaxation, whose zones are the
grid's meshes. The levelling is Fujishige's decomposition of a polymatroid's base (1980).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_inner, jit_no_alloc
from wind_adequacy.engines.sequential.storage import water_fill

# Less than this is rounding.
TINY_MW = 1e-9
# A branch this close to its rating is at it.
AT_RATING_MW = 1e-6
_UNREACHED, _SEED = -2, -1
# The rows of a store's bid, as `water_fill` takes them.
START, SLOPE, MOST = range(3)


class HourDispatch(NamedTuple):
    """What an hour has, by node or store, and then what is done in it."""

    supply_mw: np.ndarray
    load_mw: np.ndarray
    store_node: np.ndarray
    discharge_bids: np.ndarray
    charge_bids: np.ndarray
    short_mw: np.ndarray
    discharge_mw: np.ndarray
    charge_mw: np.ndarray
    idle_mw: np.ndarray  # 0 for each store
    binds: np.ndarray  # by branch


class Ties(NamedTuple):
    """The branches between zones. Arc 2k runs along tie k, and arc 2k + 1 against it."""

    branch: np.ndarray
    rating_mw: np.ndarray  # by arc
    target: np.ndarray
    next_arc: np.ndarray  # of the same zone, or -1
    first_arc: np.ndarray  # by zone


def blank_hour(nodes: int, branches: int, store_node: np.ndarray) -> HourDispatch:
    stores = store_node.size
    return HourDispatch(
        supply_mw=np.zeros(nodes),
        load_mw=np.zeros(nodes),
        store_node=store_node,
        discharge_bids=np.zeros((3, stores)),
        charge_bids=np.zeros((3, stores)),
        short_mw=np.zeros(nodes),
        discharge_mw=np.zeros(stores),
        charge_mw=np.zeros(stores),
        idle_mw=np.zeros(stores),
        binds=np.zeros(branches, bool),
    )


@jit_inner
def find_ties(tail: np.ndarray, head: np.ndarray, rating_mw: np.ndarray, zone: np.ndarray) -> Ties:
    """`zone` numbers the nodes' zones from 0."""
    branch, rated_mw = np.empty(tail.size, np.int64), np.empty(2 * tail.size)
    target, next_arc = np.empty(2 * tail.size, np.int64), np.empty(2 * tail.size, np.int64)
    first_arc, count, zones = np.empty(zone.size, np.int64), 0, 0
    for node in range(zone.size):
        first_arc[node], zones = -1, max(zones, zone[node] + 1)
    for k in range(tail.size):
        a, b = zone[tail[k]], zone[head[k]]
        if a != b and rating_mw[k, 0] + rating_mw[k, 1] > 0:
            branch[count] = k
            rated_mw[2 * count], rated_mw[2 * count + 1] = rating_mw[k, 0], rating_mw[k, 1]
            target[2 * count], next_arc[2 * count], first_arc[a] = b, first_arc[a], 2 * count
            against = 2 * count + 1
            target[against], next_arc[against], first_arc[b] = a, first_arc[b], against
            count += 1
    return Ties(branch[:count], rated_mw, target, next_arc, first_arc[:zones])


@jit_no_alloc
def _room_mw(rating_mw: np.ndarray, flow_mw: np.ndarray, arc: int) -> float:
    return rating_mw[arc] + (flow_mw[arc >> 1] if arc & 1 else -flow_mw[arc >> 1])


@jit_inner
def _search(ties: Ties, flow_mw: np.ndarray, seeds: np.ndarray, least_mw: float) -> np.ndarray:
    """Each zone's incoming arc in a breadth-first search from the seeds above `least_mw`."""
    came_by, queue = np.empty(seeds.size, np.int64), np.empty(seeds.size, np.int64)
    done = count = 0
    for zone in range(seeds.size):
        came_by[zone] = _UNREACHED
        if seeds[zone] > least_mw:
            came_by[zone], queue[count] = _SEED, zone
            count += 1
    while done < count:
        arc = ties.first_arc[queue[done]]
        done += 1
        while arc >= 0:
            if (
                came_by[ties.target[arc]] == _UNREACHED
                and _room_mw(ties.rating_mw, flow_mw, arc) > least_mw
            ):
                came_by[ties.target[arc]], queue[count] = arc, ties.target[arc]
                count += 1
            arc = ties.next_arc[arc]
    return came_by


@jit_inner
def push(ties: Ties, flow_mw: np.ndarray, spare_mw: np.ndarray, need_mw: np.ndarray) -> np.ndarray:
    """Move all the power that can go from `spare_mw` to `need_mw` (zone,), by augmenting paths.

    flow_mw : (tie,) is updated. Returns `_search` from the supply that is left.
    """
    while True:
        came_by, moved = _search(ties, flow_mw, spare_mw, TINY_MW), False
        for zone in range(need_mw.size):
            if need_mw[zone] <= 0 or came_by[zone] == _UNREACHED:
                continue
            mw, source = need_mw[zone], zone
            while came_by[source] != _SEED:
                mw = min(mw, _room_mw(ties.rating_mw, flow_mw, came_by[source]))
                source = ties.target[came_by[source] ^ 1]
            mw = min(mw, spare_mw[source])
            if mw > 0:
                spare_mw[source] -= mw
                need_mw[zone] -= mw
                moved, source = True, zone
                while came_by[source] != _SEED:
                    arc = came_by[source]
                    flow_mw[arc >> 1] += -mw if arc & 1 else mw
                    source = ties.target[arc ^ 1]
        if not moved:
            return came_by


@jit_inner
def by_zone(values: np.ndarray, zone: np.ndarray, zones: int) -> np.ndarray:
    sums = np.zeros(zones)
    for k in range(values.size):
        sums[zone[k]] += values[k]
    return sums


@jit_no_alloc
def total(values: np.ndarray) -> float:
    result = 0.0
    for k in range(values.size):
        result += values[k]
    return result


@jit_no_alloc
def _copy(source: np.ndarray, target: np.ndarray, factor: float) -> None:
    for k in range(source.size):
        target[k] = factor * source[k]


@jit_no_alloc
def _turn_round(ties: Ties, flow_mw: np.ndarray) -> None:
    rating_mw = ties.rating_mw
    for tie in range(flow_mw.size):
        flow_mw[tie] = -flow_mw[tie]
        rating_mw[2 * tie], rating_mw[2 * tie + 1] = rating_mw[2 * tie + 1], rating_mw[2 * tie]


@jit_inner
def _level(
    ties: Ties,
    flow_mw: np.ndarray,
    spare_mw: np.ndarray,
    zone: np.ndarray,
    bids: np.ndarray,
    shares_mw: np.ndarray,
) -> None:
    """Bring the most that can come from `spare_mw` to the bidders, as level as the ties allow."""
    _copy(bids[MOST], shares_mw, 0.0)
    if total(bids[MOST]) == 0:
        return
    waiting_mw, most_mw, tried_mw = np.empty(zone.size), np.empty(zone.size), np.empty(zone.size)
    trial_mw, left_mw = np.empty(flow_mw.size), np.empty(spare_mw.size)
    _copy(bids[MOST], waiting_mw, 1.0)
    while total(waiting_mw) > 0:
        _copy(waiting_mw, most_mw, 1.0)
        _copy(waiting_mw, tried_mw, 1.0)
        levelled = False
        while True:  # narrow down to the bidders behind the tightest bottleneck
            _copy(flow_mw, trial_mw, 1.0)
            _copy(spare_mw, left_mw, 1.0)
            need_mw = by_zone(tried_mw, zone, spare_mw.size)
            came_by = push(ties, trial_mw, left_mw, need_mw)
            amount_mw, narrowed = -total(need_mw), False
            if amount_mw >= -TINY_MW:
                break
            for k in range(zone.size):
                if came_by[zone[k]] == _UNREACHED:
                    amount_mw += tried_mw[k]
                elif most_mw[k] > 0:
                    most_mw[k], narrowed = 0.0, True
            if levelled and not narrowed:
                break
            water_fill(max(amount_mw, 0.0), bids[START], bids[SLOPE], most_mw, tried_mw)
            levelled = True
        _copy(trial_mw, flow_mw, 1.0)
        _copy(left_mw, spare_mw, 1.0)
        for k in range(zone.size):
            if most_mw[k] > 0:
                shares_mw[k], waiting_mw[k] = tried_mw[k], 0.0


@jit_inner
def _mark_binding(ties: Ties, flow_mw: np.ndarray, ends: np.ndarray, binds: np.ndarray) -> None:
    """Mark the ties that are full in every maximum flow: those with no way round.

    A way round may also move supply from one zone to another, or shortfall. The rows of `ends`
    are each zone's supply used and unused, and its load unserved and served.
    """
    for arc in range(2 * flow_mw.size):
        if _room_mw(ties.rating_mw, flow_mw, arc) > AT_RATING_MW:
            continue
        seeds = np.zeros(ties.first_arc.size)
        seeds[ties.target[arc ^ 1]] = 1.0
        for _ in range(3):
            came_by = _search(ties, flow_mw, seeds, AT_RATING_MW)
            for kind in range(2):
                moves = False
                for zone in range(seeds.size):
                    moves |= came_by[zone] != _UNREACHED and ends[2 * kind, zone] > AT_RATING_MW
                for zone in range(seeds.size if moves else 0):
                    seeds[zone] = max(seeds[zone], ends[2 * kind + 1, zone])
        binds[ties.branch[arc >> 1]] |= came_by[ties.target[arc]] == _UNREACHED


@jit_inner
def transport(
    ties: Ties, zone: np.ndarray, hour: HourDispatch, own_load_first: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in what is done in `hour`. Returns the ties' flows, and each zone's generation."""
    zones, store_zone = ties.first_arc.size, np.empty(hour.store_node.size, np.int64)
    for k in range(store_zone.size):
        store_zone[k] = zone[hour.store_node[k]]
    supply_mw, load_mw = by_zone(hour.supply_mw, zone, zones), by_zone(hour.load_mw, zone, zones)
    flow_mw, spare_mw, need_mw = np.zeros(ties.branch.size), np.empty(zones), np.empty(zones)
    _copy(supply_mw, spare_mw, 1.0)
    _copy(load_mw, need_mw, 1.0)
    push(ties, flow_mw, spare_mw, need_mw)
    # With the ties turned round, the stores can bid for the need as they would for power.
    _turn_round(ties, flow_mw)
    _level(ties, flow_mw, need_mw, store_zone, hour.discharge_bids, hour.discharge_mw)
    _turn_round(ties, flow_mw)
    _copy(hour.load_mw, hour.short_mw, 0.0)
    for k in range(hour.binds.size):
        hour.binds[k] = False
    if total(need_mw) > TINY_MW:
        offered_mw = by_zone(hour.discharge_bids[MOST], store_zone, zones)
        given_mw = by_zone(hour.discharge_mw, store_zone, zones)
        ends, bids, all_mw = np.empty((4, zones)), np.empty((3, zones)), np.empty(zones)
        itself = np.empty(zones, np.int64)
        for z in range(zones):
            all_mw[z] = supply_mw[z] + offered_mw[z]
            ends[0, z] = supply_mw[z] - spare_mw[z] + given_mw[z]
            ends[1, z] = all_mw[z] - ends[0, z]
            ends[2, z], ends[3, z] = need_mw[z], load_mw[z] - need_mw[z]
            own_mw = min(all_mw[z], load_mw[z]) if own_load_first else 0.0
            all_mw[z] -= own_mw
            bids[START, z], itself[z] = 0.0, z
            bids[SLOPE, z] = bids[MOST, z] = load_mw[z] - own_mw
        _mark_binding(ties, flow_mw, ends, hour.binds)
        _level(ties, np.zeros(flow_mw.size), all_mw, itself, bids, need_mw)
        for z in range(zones):
            need_mw[z] += load_mw[z] - bids[MOST, z]  # all that is served
        for node in range(zone.size):
            if hour.load_mw[node] > 0:
                lost = 1 - need_mw[zone[node]] / load_mw[zone[node]]
                hour.short_mw[node] = hour.load_mw[node] * max(lost, 0.0)
        _copy(flow_mw, flow_mw, 0.0)
        _copy(supply_mw, spare_mw, 1.0)
        push(ties, flow_mw, given_mw, need_mw)
        push(ties, flow_mw, spare_mw, need_mw)
    _level(ties, flow_mw, spare_mw, store_zone, hour.charge_bids, hour.charge_mw)
    for z in range(zones):
        supply_mw[z] -= spare_mw[z]
    return flow_mw, supply_mw
