"""One hour's dispatch where power takes any route within the ratings, by maximum flows.

Between areas this is the whole model. Under DC power flow it is a relaxation, whose zones are the
grid's meshes. The levelling is Fujishige's decomposition of a polymatroid's base (1980).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wind_adequacy.core.jit import jit_inline, jit_no_alloc
from wind_adequacy.core.loops import clear, copy, total
from wind_adequacy.engines.grid.hour import (
    MOST,
    SLOPE,
    START,
    TINY_MW,
    DayScreen,
    HourDispatch,
    water_fill,
)

# A branch this close to its rating is at it.
AT_RATING_MW = 1e-6
_SWEEPS = 3
_UNREACHED, _SEED = -2, -1
# Rows of `Zones.scratch`. After `transport`, the first two hold the ties' flows and each zone's
# generation. `_level` has the last six.
TIE_MW, MADE_MW, _RATING, _LOAD, _SPARE, _NEED, _GIVEN, _ALL, _NO_FLOW, _ENDS = range(10)
_BIDS, _LEVELLING, _SCRATCH_ROWS = _ENDS + 4, _ENDS + 7, _ENDS + 13
# Rows of `Zones.indices`. Row ZONE numbers the nodes' zones from 0.
ZONE, TIE_BRANCH, _TARGET, _NEXT_ARC, _FIRST_ARC, _CAME_BY, _QUEUE, _STORE_ZONE = range(8)


class Zones(NamedTuple):
    """A grid's branches, and one thread's scratch space: making arrays would take too long."""

    tail: np.ndarray
    head: np.ndarray
    counts: np.ndarray  # of the ties and of the zones, after `find_ties`
    scratch: np.ndarray
    indices: np.ndarray
    by_hour: np.ndarray  # (node and branch, 24)


class Ties(NamedTuple):
    """The branches between zones. Arc 2k runs along tie k, and arc 2k + 1 against it."""

    rating_mw: np.ndarray  # by arc
    target: np.ndarray
    next_arc: np.ndarray  # of the same zone, or -1
    first_arc: np.ndarray  # by zone
    came_by: np.ndarray  # by zone: its incoming arc in the last search
    queue: np.ndarray


def blank_zones(ends: np.ndarray, hour: HourDispatch) -> Zones:
    """Each node is a zone of its own. `ends` is (branch, tail or head)."""
    width = max(ends.size, hour.load_mw.size, hour.store_node.size)
    indices = np.tile(np.arange(width), (_STORE_ZONE + 1, 1))
    tail, head = ends.T.copy()
    scratch, by_hour = np.zeros((_SCRATCH_ROWS, width)), np.zeros((2 * width, 24))
    return Zones(tail, head, np.zeros(2, np.int64), scratch, indices, by_hour)


@jit_no_alloc
def find_ties(grid: Zones, hour: HourDispatch) -> None:
    """Note the branches between zones, with their ratings in this hour."""
    rows, rated_mw, count, zones = grid.indices, grid.scratch[_RATING], 0, 0
    for node in range(hour.load_mw.size):
        rows[_FIRST_ARC, node], zones = -1, max(zones, rows[ZONE, node] + 1)
    for k in range(grid.tail.size):
        a, b = rows[ZONE, grid.tail[k]], rows[ZONE, grid.head[k]]
        if a != b and hour.rating_mw[k, 0] + hour.rating_mw[k, 1] > 0:
            rows[TIE_BRANCH, count] = k
            for arc in range(2 * count, 2 * count + 2):
                rated_mw[arc], rows[_TARGET, arc] = hour.rating_mw[k, arc & 1], b
                rows[_NEXT_ARC, arc], rows[_FIRST_ARC, a] = rows[_FIRST_ARC, a], arc
                a, b = b, a
            count += 1
    grid.counts[0], grid.counts[1] = count, zones


@jit_inline
def _ties(grid: Zones) -> Ties:
    at, came_by = grid.indices, grid.indices[_CAME_BY][: grid.counts[1]]
    return Ties(
        grid.scratch[_RATING], at[_TARGET], at[_NEXT_ARC], at[_FIRST_ARC], came_by, at[_QUEUE]
    )


@jit_inline
def _room_mw(rating_mw: np.ndarray, flow_mw: np.ndarray, arc: int) -> float:
    return rating_mw[np.uint64(arc)] + (2 * (arc & 1) - 1) * flow_mw[np.uint64(arc >> 1)]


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

    Each zone in need searches outwards for the nearest supply (Edmonds and Karp 1972).
    flow_mw : (tie,) is updated. If any need is left, so is `_search` from the supply that is left.
    """
    leads_by, queue, target, lacks = ties.came_by, ties.queue, ties.target, False
    for zone in range(need_mw.size):
        mw = min(spare_mw[zone], need_mw[zone])
        spare_mw[zone], need_mw[zone] = spare_mw[zone] - mw, need_mw[zone] - mw
    for zone in range(need_mw.size):
        moved = True
        while moved and need_mw[zone] > TINY_MW / 100:
            for other in range(need_mw.size):
                leads_by[other] = _UNREACHED
            leads_by[zone], queue[0], done, count, moved = _SEED, zone, 0, 1, False
            while done < count and need_mw[zone] > 0:
                arc, done = ties.first_arc[np.uint64(queue[done])], done + 1
                while arc >= 0 and need_mw[zone] > 0:
                    source, mw = np.uint64(target[arc]), _room_mw(ties.rating_mw, flow_mw, arc ^ 1)
                    if leads_by[source] == _UNREACHED and mw > TINY_MW:
                        leads_by[source], queue[count], count = arc ^ 1, source, count + 1
                        mw, step = min(spare_mw[source], need_mw[zone]), arc ^ 1
                        while mw > 0 and step >= 0:
                            mw = min(mw, _room_mw(ties.rating_mw, flow_mw, step))
                            step = leads_by[np.uint64(target[step])]
                        if mw > 0:
                            spare_mw[source], need_mw[zone] = (
                                spare_mw[source] - mw,
                                need_mw[zone] - mw,
                            )
                            step, moved = arc ^ 1, True
                            while step >= 0:
                                flow_mw[step >> 1] += (1 - 2 * (step & 1)) * mw
                                step = leads_by[np.uint64(target[step])]
                    arc = ties.next_arc[arc]
        lacks |= not moved
    if lacks:
        _search(ties, flow_mw, spare_mw, TINY_MW)


@jit_no_alloc
def _by_zone(values: np.ndarray, zone: np.ndarray, sums: np.ndarray) -> None:
    clear(sums)
    for k in range(values.size):
        sums[zone[k]] += values[k]


@jit_no_alloc
def can_flow(grid: Zones, hour: HourDispatch) -> bool:
    """After `find_ties`, where each node is a zone: whether the supply can meet all demand."""
    if total(hour.supply_mw) < total(hour.demand_mw) - TINY_MW:
        return False
    flow_mw, zones = grid.scratch[TIE_MW][: grid.counts[0]], grid.counts[1]
    spare_mw, need_mw = grid.scratch[_SPARE][:zones], grid.scratch[_NEED][:zones]
    clear(flow_mw)
    copy(hour.supply_mw, spare_mw)
    copy(hour.demand_mw, need_mw)
    _push(_ties(grid), flow_mw, spare_mw, need_mw)
    return total(need_mw) <= TINY_MW


@jit_no_alloc
def screen_areas(grid: Zones, day: DayScreen) -> None:
    """Screen all 24 hours at once, by diffusing the areas' margins across the ties."""
    zones, ties, hours = grid.counts[1], _ties(grid), day.is_served.size
    for row in range(zones + grid.counts[0]):
        own = grid.by_hour[row]
        for hour in range(hours):
            own[hour] = day.supply_mw[row, hour] - day.load_mw[row, hour] if row < zones else 0.0
    for sweep in range(_SWEEPS * grid.counts[0]):
        tie = sweep % grid.counts[0]
        head, tail = grid.by_hour[ties.target[2 * tie]], grid.by_hour[ties.target[2 * tie + 1]]
        flow, most_mw, least_mw = (
            grid.by_hour[zones + tie],
            ties.rating_mw[2 * tie],
            -ties.rating_mw[2 * tie + 1],
        )
        for hour in range(hours):
            mw = (
                min(max(flow[hour] + (tail[hour] - head[hour]) / 2, least_mw), most_mw) - flow[hour]
            )
            flow[hour], tail[hour], head[hour] = flow[hour] + mw, tail[hour] - mw, head[hour] + mw
    for zone in range(zones):
        for hour in range(hours):
            day.is_served[hour] = (zone == 0 or day.is_served[hour]) & (
                grid.by_hour[zone, hour] >= 0
            )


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
    """Share `spare_mw` among the bidders by max-min fairness, within the ties' limits."""
    clear(shares_mw)
    rows, bidders, zones = scratch[_LEVELLING:], zone.size, spare_mw.size
    waiting_mw, most_mw, tried_mw = rows[0][:bidders], rows[1][:bidders], rows[2][:bidders]
    trial_mw, left_mw, need_mw = rows[3][: flow_mw.size], rows[4][:zones], rows[5][:zones]
    copy(bids[MOST][:bidders], waiting_mw)
    while total(spare_mw) > TINY_MW / 4 and total(waiting_mw) > 0:
        copy(waiting_mw, most_mw)
        water_fill(total(spare_mw), bids[START], bids[SLOPE], most_mw, tried_mw)
        levelled = False
        while True:  # narrow down to the bidders behind the tightest bottleneck
            copy(flow_mw, trial_mw)
            copy(spare_mw, left_mw)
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
        copy(trial_mw, flow_mw)
        copy(left_mw, spare_mw)
        for k in range(zone.size):
            if most_mw[k] > 0:
                shares_mw[k], waiting_mw[k] = tried_mw[k], 0.0


@jit_no_alloc
def _mark_binding(grid: Zones, ties: Ties, flow_mw: np.ndarray, hour: HourDispatch) -> None:
    """Mark the ties that are full in every maximum flow: those with no way round.

    A way round may also move supply from one zone to another, or shortfall. The rows from _ENDS
    are each zone's supply used and unused, and its load unserved and served.
    """
    ends, came_by = grid.scratch[_ENDS:], ties.came_by
    seeds = grid.scratch[_LEVELLING][: came_by.size]
    for arc in range(2 * flow_mw.size):
        if _room_mw(ties.rating_mw, flow_mw, arc) > AT_RATING_MW:
            continue
        clear(seeds)
        seeds[ties.target[arc ^ 1]] = 1.0
        for _ in range(3):
            _search(ties, flow_mw, seeds, AT_RATING_MW)
            for kind in range(2):
                moves = False
                for zone in range(seeds.size):
                    moves |= came_by[zone] != _UNREACHED and ends[2 * kind, zone] > AT_RATING_MW
                for zone in range(seeds.size if moves else 0):
                    seeds[zone] = max(seeds[zone], ends[2 * kind + 1, zone])
        hour.binds[grid.indices[TIE_BRANCH, arc >> 1]] |= came_by[ties.target[arc]] == _UNREACHED


@jit_no_alloc
def transport(grid: Zones, hour: HourDispatch, own_load_first: bool) -> None:
    """After `find_ties`, fill in what is done in `hour`, whose `short_mw` and `binds` are 0."""
    rows, zone, ties = grid.scratch, grid.indices[ZONE], _ties(grid)
    count, zones = grid.counts[0], grid.counts[1]
    store_zone = grid.indices[_STORE_ZONE][: hour.store_node.size]
    for k in range(store_zone.size):
        store_zone[k] = zone[hour.store_node[k]]
    supply_mw, load_mw, flow_mw = rows[MADE_MW][:zones], rows[_LOAD][:zones], rows[TIE_MW][:count]
    spare_mw, need_mw = rows[_SPARE][:zones], rows[_NEED][:zones]
    _by_zone(hour.supply_mw, zone, supply_mw)
    _by_zone(hour.load_mw, zone, load_mw)
    clear(flow_mw)
    copy(supply_mw, spare_mw)
    copy(load_mw, need_mw)
    _push(ties, flow_mw, spare_mw, need_mw)
    # With the ties turned round, the stores can bid for the need as they would for power.
    _turn_round(ties, flow_mw)
    _level(ties, flow_mw, need_mw, store_zone, hour.discharge_bids, hour.discharge_mw, rows)
    _turn_round(ties, flow_mw)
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
        _mark_binding(grid, ties, flow_mw, hour)
        # The nodes bid for all the supply, the highest rank first.
        short_mw = hour.short_mw
        for node in range(short_mw.size):
            own_mw = min(all_mw[zone[node]], hour.load_mw[node]) if own_load_first else 0.0
            all_mw[zone[node]] -= own_mw
            bids[START, node] = -hour.shed_rank[node]
            bids[SLOPE, node] = bids[MOST, node] = hour.load_mw[node] - own_mw
        clear(no_flow_mw)
        _level(ties, no_flow_mw, all_mw, zone[: short_mw.size], bids, short_mw, rows)
        copy(load_mw, need_mw)
        for node in range(short_mw.size):
            short_mw[node] = max(bids[MOST, node] - short_mw[node], 0.0)
            need_mw[zone[node]] -= short_mw[node]  # which leaves all that is served
        clear(flow_mw)
        copy(supply_mw, spare_mw)
        _push(ties, flow_mw, given_mw, need_mw)
        _push(ties, flow_mw, spare_mw, need_mw)
    _level(ties, flow_mw, spare_mw, store_zone, hour.charge_bids, hour.charge_mw, rows)
    for z in range(zones):
        supply_mw[z] -= spare_mw[z]
