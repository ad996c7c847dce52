"""One hour's dispatch where power takes any route within the ratings, by maximum flows.

Between areas this is the whole model. Under DC power flow it is a relaxation, whose zones are the
grid's meshes. The levelling is Fujishige's decomposition of a polymatroid's base (1980).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_no_alloc
from wind_adequacy.engines.sequential.storage import water_fill

# Less than this is rounding.
TINY_MW = 1e-9
# A branch this close to its rating is at it.
AT_RATING_MW = 1e-6
_UNREACHED, _SEED = -2, -1
# The rows of a store's bid, as `water_fill` takes them.
START, SLOPE, MOST = range(3)
# Rows of `HourDispatch.scratch`. After `transport`, the first two hold the ties' flows and each
# zone's generation. `_level` has the last six.
TIE_MW, MADE_MW, _RATING, _LOAD, _SPARE, _NEED, _GIVEN, _ALL, _NO_FLOW, _ENDS = range(10)
_BIDS, _LEVELLING, _SCRATCH_ROWS = _ENDS + 4, _ENDS + 7, _ENDS + 13
# Rows of `HourDispatch.indices`.
ZONE, TIE_BRANCH, _TARGET, _NEXT_ARC, _FIRST_ARC, _CAME_BY, _QUEUE, _STORE_ZONE, _ITSELF = range(9)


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
    # Making arrays would take longer than the work. Row ZONE numbers the nodes' zones from 0.
    scratch: np.ndarray
    indices: np.ndarray


class Ties(NamedTuple):
    """The branches between zones. Arc 2k runs along tie k, and arc 2k + 1 against it."""

    rating_mw: np.ndarray  # by arc
    target: np.ndarray
    next_arc: np.ndarray  # of the same zone, or -1
    first_arc: np.ndarray  # by zone
    came_by: np.ndarray  # by zone: its incoming arc in the last search
    queue: np.ndarray


def blank_hour(nodes: int, branches: int, store_node: np.ndarray) -> HourDispatch:
    stores, width = store_node.size, max(2 * branches, nodes, store_node.size)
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
        scratch=np.zeros((_SCRATCH_ROWS, width)),
        indices=np.tile(np.arange(width), (_ITSELF + 1, 1)),
    )


@jit_no_alloc
def find_ties(
    tail: np.ndarray, head: np.ndarray, rating_mw: np.ndarray, hour: HourDispatch
) -> tuple[int, int]:
    """Note the branches between zones in `hour`. Returns how many ties and zones there are."""
    rows, rated_mw, count, zones = hour.indices, hour.scratch[_RATING], 0, 0
    for node in range(hour.load_mw.size):
        rows[_FIRST_ARC, node], zones = -1, max(zones, rows[ZONE, node] + 1)
    for k in range(tail.size):
        a, b = rows[ZONE, tail[k]], rows[ZONE, head[k]]
        if a != b and rating_mw[k, 0] + rating_mw[k, 1] > 0:
            rows[TIE_BRANCH, count] = k
            for arc in range(2 * count, 2 * count + 2):
                rated_mw[arc], rows[_TARGET, arc] = rating_mw[k, arc & 1], b
                rows[_NEXT_ARC, arc], rows[_FIRST_ARC, a] = rows[_FIRST_ARC, a], arc
                a, b = b, a
            count += 1
    return count, zones


@jit_no_alloc
def _room_mw(rating_mw: np.ndarray, flow_mw: np.ndarray, arc: int) -> float:
    return rating_mw[arc] + (flow_mw[arc >> 1] if arc & 1 else -flow_mw[arc >> 1])


@jit_no_alloc
def _search(ties: Ties, flow_mw: np.ndarray, seeds: np.ndarray, least_mw: float) -> None:
    """Fill `came_by` by a breadth-first search from the seeds above `least_mw`."""
    came_by, queue = ties.came_by, ties.queue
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


@jit_no_alloc
def _push(ties: Ties, flow_mw: np.ndarray, spare_mw: np.ndarray, need_mw: np.ndarray) -> None:
    """Move all the power that can go from `spare_mw` to `need_mw` (zone,), by augmenting paths.

    flow_mw : (tie,) is updated. If any need is left, so is `_search` from the supply that is left.
    """
    came_by, moved = ties.came_by, True
    while moved and total(need_mw) > 0:
        _search(ties, flow_mw, spare_mw, TINY_MW)
        moved = False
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


@jit_no_alloc
def _by_zone(values: np.ndarray, zone: np.ndarray, sums: np.ndarray) -> None:
    for z in range(sums.size):
        sums[z] = 0.0
    for k in range(values.size):
        sums[zone[k]] += values[k]


@jit_no_alloc
def can_flow(hour: HourDispatch, count: int, spare_mw: np.ndarray, need_mw: np.ndarray) -> bool:
    """After `find_ties`: whether the ties can bring all that is needed. Both are used up."""
    flow_mw = hour.scratch[TIE_MW][:count]
    _clear(flow_mw)
    at = hour.indices
    ties = Ties(
        hour.scratch[_RATING], at[_TARGET], at[_NEXT_ARC], at[_FIRST_ARC], at[_CAME_BY], at[_QUEUE]
    )
    _push(ties, flow_mw, spare_mw, need_mw)
    return total(need_mw) <= TINY_MW


@jit_no_alloc
def total(values: np.ndarray) -> float:
    result = 0.0
    for k in range(values.size):
        result += values[k]
    return result


@jit_no_alloc
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(source.size):
        target[k] = source[k]


@jit_no_alloc
def _clear(values: np.ndarray) -> None:
    for k in range(values.size):
        values[k] = 0.0


@jit_no_alloc
def _turn_round(ties: Ties, flow_mw: np.ndarray) -> None:
    rating_mw = ties.rating_mw
    for tie in range(flow_mw.size):
        flow_mw[tie] = -flow_mw[tie]
        rating_mw[2 * tie], rating_mw[2 * tie + 1] = rating_mw[2 * tie + 1], rating_mw[2 * tie]


@jit_no_alloc
def _level(
    ties: Ties,
    flow_mw: np.ndarray,
    spare_mw: np.ndarray,
    zone: np.ndarray,
    bids: np.ndarray,
    shares_mw: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Bring the most that can come from `spare_mw` to the bidders, as level as the ties allow."""
    _clear(shares_mw)
    rows, bidders, zones = scratch[_LEVELLING:], zone.size, spare_mw.size
    waiting_mw, most_mw, tried_mw = rows[0][:bidders], rows[1][:bidders], rows[2][:bidders]
    trial_mw, left_mw, need_mw = rows[3][: flow_mw.size], rows[4][:zones], rows[5][:zones]
    _copy(bids[MOST][:bidders], waiting_mw)
    while total(waiting_mw) > 0 and total(spare_mw) > 0:
        _copy(waiting_mw, most_mw)
        _copy(waiting_mw, tried_mw)
        levelled = False
        while True:  # narrow down to the bidders behind the tightest bottleneck
            _copy(flow_mw, trial_mw)
            _copy(spare_mw, left_mw)
            _by_zone(tried_mw, zone, need_mw)
            _push(ties, trial_mw, left_mw, need_mw)
            amount_mw, narrowed = -total(need_mw), False
            if amount_mw >= -TINY_MW:
                break
            for k in range(zone.size):
                if ties.came_by[zone[k]] == _UNREACHED:
                    amount_mw += tried_mw[k]
                elif most_mw[k] > 0:
                    most_mw[k], narrowed = 0.0, True
            if levelled and not narrowed:
                break
            water_fill(max(amount_mw, 0.0), bids[START], bids[SLOPE], most_mw, tried_mw)
            levelled = True
        _copy(trial_mw, flow_mw)
        _copy(left_mw, spare_mw)
        for k in range(zone.size):
            if most_mw[k] > 0:
                shares_mw[k], waiting_mw[k] = tried_mw[k], 0.0


@jit_no_alloc
def _mark_binding(ties: Ties, flow_mw: np.ndarray, hour: HourDispatch) -> None:
    """Mark the ties that are full in every maximum flow: those with no way round.

    A way round may also move supply from one zone to another, or shortfall. The rows from _ENDS
    are each zone's supply used and unused, and its load unserved and served.
    """
    ends, came_by = hour.scratch[_ENDS:], ties.came_by
    seeds = hour.scratch[_LEVELLING][: came_by.size]
    for arc in range(2 * flow_mw.size):
        if _room_mw(ties.rating_mw, flow_mw, arc) > AT_RATING_MW:
            continue
        _clear(seeds)
        seeds[ties.target[arc ^ 1]] = 1.0
        for _ in range(3):
            _search(ties, flow_mw, seeds, AT_RATING_MW)
            for kind in range(2):
                moves = False
                for zone in range(seeds.size):
                    moves |= came_by[zone] != _UNREACHED and ends[2 * kind, zone] > AT_RATING_MW
                for zone in range(seeds.size if moves else 0):
                    seeds[zone] = max(seeds[zone], ends[2 * kind + 1, zone])
        hour.binds[hour.indices[TIE_BRANCH, arc >> 1]] |= came_by[ties.target[arc]] == _UNREACHED


@jit_no_alloc
def transport(hour: HourDispatch, count: int, zones: int, own_load_first: bool) -> None:
    """After `find_ties`, fill in what is done in `hour`."""
    rows, at, zone = hour.scratch, hour.indices, hour.indices[ZONE]
    ties = Ties(
        rows[_RATING], at[_TARGET], at[_NEXT_ARC], at[_FIRST_ARC], at[_CAME_BY][:zones], at[_QUEUE]
    )
    store_zone = hour.indices[_STORE_ZONE][: hour.store_node.size]
    for k in range(store_zone.size):
        store_zone[k] = zone[hour.store_node[k]]
    supply_mw, load_mw, flow_mw = rows[MADE_MW][:zones], rows[_LOAD][:zones], rows[TIE_MW][:count]
    spare_mw, need_mw = rows[_SPARE][:zones], rows[_NEED][:zones]
    _by_zone(hour.supply_mw, zone, supply_mw)
    _by_zone(hour.load_mw, zone, load_mw)
    _clear(flow_mw)
    _copy(supply_mw, spare_mw)
    _copy(load_mw, need_mw)
    _push(ties, flow_mw, spare_mw, need_mw)
    # With the ties turned round, the stores can bid for the need as they would for power.
    _turn_round(ties, flow_mw)
    _level(ties, flow_mw, need_mw, store_zone, hour.discharge_bids, hour.discharge_mw, rows)
    _turn_round(ties, flow_mw)
    _clear(hour.short_mw)
    for k in range(hour.binds.size):
        hour.binds[k] = False
    if total(need_mw) > TINY_MW:
        all_mw, given_mw = rows[_ALL][:zones], rows[_GIVEN][:zones]
        ends, bids, no_flow_mw = rows[_ENDS:], rows[_BIDS:], rows[_NO_FLOW][:count]
        _by_zone(hour.discharge_bids[MOST], store_zone, all_mw)
        _by_zone(hour.discharge_mw, store_zone, given_mw)
        for z in range(zones):
            all_mw[z] += supply_mw[z]
            ends[0, z] = supply_mw[z] - spare_mw[z] + given_mw[z]
            ends[1, z] = all_mw[z] - ends[0, z]
            ends[2, z], ends[3, z] = need_mw[z], load_mw[z] - need_mw[z]
            own_mw = min(all_mw[z], load_mw[z]) if own_load_first else 0.0
            all_mw[z] -= own_mw
            bids[START, z] = 0.0
            bids[SLOPE, z] = bids[MOST, z] = load_mw[z] - own_mw
        _mark_binding(ties, flow_mw, hour)
        _clear(no_flow_mw)
        _level(ties, no_flow_mw, all_mw, hour.indices[_ITSELF][:zones], bids, need_mw, rows)
        for z in range(zones):
            need_mw[z] += load_mw[z] - bids[MOST, z]  # all that is served
        for node in range(hour.load_mw.size):
            if hour.load_mw[node] > 0:
                lost = 1 - need_mw[zone[node]] / load_mw[zone[node]]
                hour.short_mw[node] = hour.load_mw[node] * max(lost, 0.0)
        _clear(flow_mw)
        _copy(supply_mw, spare_mw)
        _push(ties, flow_mw, given_mw, need_mw)
        _push(ties, flow_mw, spare_mw, need_mw)
    _level(ties, flow_mw, spare_mw, store_zone, hour.charge_bids, hour.charge_mw, rows)
    for z in range(zones):
        supply_mw[z] -= spare_mw[z]
