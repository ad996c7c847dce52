"""State duration sampling: each component's outages in a sample, from its own random stream."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.errors import InputError, listing
from wind_adequacy.core.jit import jit_inline, jit_no_alloc, kernel
from wind_adequacy.core.rng import exponential, open_stream, stream_key, uniform
from wind_adequacy.engines.scenarios.hourly_rates import first_probabilities
from wind_adequacy.system.system import Component, System
from wind_adequacy.system.timeline import Timeline

# Losses are whole multiples of 2**-30 MW, so that adding and removing them leaves no residue.
TICKS_PER_MW = 2.0**30
MAX_FLEET_MW = 4e9
# With fewer, the spread between years may show none of them.
OUTAGES_TO_SEE = 5
# Added to a year's number, it gives another draw of that year.
ATTEMPT = 2**40
# The columns of an outage: its first hour, the hour after its last, the ticks lost, its owner.
START, STOP, TICKS, OWNER = range(4)


class OutageArrays(NamedTuple):
    """Components as arrays. States and jumps are those of all components, end to end."""

    key: np.ndarray
    copies: np.ndarray  # equal parts that fail apart, as a farm's turbines do
    full_ticks: np.ndarray  # of one copy
    first_state: np.ndarray  # by component, and one past the last
    lost_ticks: np.ndarray
    start_edge: np.ndarray  # (load year, state): the cumulative probability as a sample starts
    mean_stay_h: np.ndarray
    first_jump: np.ndarray  # by state
    jump_edge: np.ndarray  # the cumulative probability of each next state
    plan: np.ndarray  # by component: which maintenance plan, or -1
    planned: np.ndarray  # (plan, load year, outage, START or STOP), padded with empty ones
    hours: int
    clocks: np.ndarray  # (component, 2): its rows of `elapsed` for failures and repairs
    # (profile, load year, hour + 1): the running sum of a factor. Row 0 is of 1.
    elapsed: np.ndarray
    # (sample, component), from `first_year` on: which draw of a year to take. Without rows, the
    # first.
    attempts: np.ndarray
    first_year: int


def need_durations(components: Sequence[Component], what: str) -> str | None:
    """Why `what` cannot be had, if some components have an outage rate alone."""
    missing = [part.label for part in components if part.outages.rates_per_h is None]
    if not missing:
        return None
    return (
        f"{what} needs to know how long outages last, and there is only a forced_outage_rate for "
        f"{listing(missing)}. Set their mttr_h, the mean time to repair."
    )


def years_to_see(components: Sequence[Component], sizes: Sequence[float], hours: float) -> int:
    """When they together have had a few outages, each counted by its size and length."""
    lost = variance = 0.0
    for part, size in zip(components, sizes, strict=True):
        chances, rates_per_h = part.outages.probability, part.outages.rates_per_h
        if chances.size > 1 and part.outages.can_fail and rates_per_h is not None:
            out = part.outages.lost > 0
            chance, repairs_per_h = chances[out].sum(), rates_per_h[out].sum(axis=1).min()
            lost += size * chance
            # A year meets chance * (1 + hours / mttr_h) outages, with one that it starts in.
            variance += size**2 * chance / (1 + hours * repairs_per_h)
    return math.ceil(OUTAGES_TO_SEE * variance / lost / lost) if lost else 0


def outage_arrays(
    components: Sequence[Component],
    sizes_mw: Sequence[float],
    system: System,
    seed: int,
    copies: Sequence[int] | None = None,
) -> OutageArrays:
    """`sizes_mw` is what each copy of a component loses when it is wholly out."""
    if sum(sizes_mw) > MAX_FLEET_MW:
        raise InputError(f"The units add up to more than {MAX_FLEET_MW:g} MW. Check max_p_mw.")
    lost: list[float] = []
    start_edge: list[float] = []
    stay_h: list[float] = []
    jump_edges: list[list[float]] = []
    chains = {}
    for part, size_mw in zip(components, sizes_mw, strict=True):
        if part.outages not in chains:
            assert part.outages.rates_per_h is not None
            leaving = part.outages.rates_per_h.cumsum(axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                rows = (1 / leaving[:, -1], leaving / leaving[:, -1:])
            chains[part.outages] = [a.tolist() for a in (part.outages.probability.cumsum(), *rows)]
        lost += [size_mw * share for share in part.outages.lost.tolist()]
        for column, values in zip(
            (start_edge, stay_h, jump_edges), chains[part.outages], strict=True
        ):
            column += values
    timeline, keys = system.timeline, dict[str | None, int]({None: 0})
    first_state = np.cumsum([0, *(part.outages.lost.size for part in components)])
    start_edges = np.tile(np.array(start_edge, float), (timeline.shape[0], 1))
    clocks = np.zeros((len(components), 2), np.int64)
    for k, part in enumerate(components):
        if part.has_hourly_rates:
            profiles = part.failure_profile, part.repair_profile
            clocks[k] = [keys.setdefault(key, len(keys)) for key in profiles]
            states = slice(*first_state[k : k + 2])
            start_edges[:, states] = first_probabilities(part, system).cumsum(axis=1)
    factors = [timeline.real if key is None else system.profiles[key] for key in keys]
    factors = factors if len(keys) > 1 else []
    elapsed = np.zeros((len(factors), timeline.shape[0], timeline.shape[1] + 1))
    elapsed[:, :, 1:] = np.reshape(factors, (-1, *timeline.shape)).cumsum(axis=2)
    plans = sorted({part.maintenance_weeks for part in components} - {0})
    plan_of = {weeks: plan for plan, weeks in enumerate(plans)}
    return OutageArrays(
        key=np.array([stream_key(seed, part.stream) for part in components], np.uint64),
        copies=np.array([1] * len(components) if copies is None else copies, np.int64),
        full_ticks=to_ticks(sizes_mw),
        first_state=first_state,
        lost_ticks=to_ticks(lost),
        start_edge=start_edges,
        mean_stay_h=np.array(stay_h, float),
        first_jump=np.cumsum([0, *map(len, jump_edges)]),
        jump_edge=np.array([edge for row in jump_edges for edge in row], float),
        plan=np.array([plan_of.get(part.maintenance_weeks, -1) for part in components], np.int64),
        planned=_planned_outages(plans, timeline),
        hours=timeline.shape[1],
        clocks=clocks,
        elapsed=elapsed,
        attempts=np.zeros((0, len(components)), np.int32),
        first_year=0,
    )


def to_ticks(mw: Sequence[float]) -> np.ndarray:
    return np.rint(np.array(mw, float) * TICKS_PER_MW).astype(np.int64)


def _planned_outages(plans: list[int], timeline: Timeline) -> np.ndarray:
    edges = [
        [np.flatnonzero(np.diff(out, prepend=False, append=False)) for out in rows]
        for rows in map(timeline.in_maintenance, plans)
    ]
    most = max((row.size for rows in edges for row in rows), default=0)
    outages = np.zeros((len(plans), timeline.shape[0], most), np.int64)
    for plan, rows in enumerate(edges):
        for load_year, row in enumerate(rows):
            outages[plan, load_year, : row.size] = row
    return outages.reshape(len(plans), timeline.shape[0], most // 2, 2)


def changes_per_year(fleet: OutageArrays) -> float:
    """How many changes of state to expect, which is what a year costs."""
    owner = np.repeat(np.arange(fleet.key.size), np.diff(fleet.first_state))
    probability = np.diff(fleet.start_edge[0], prepend=0.0)
    probability[fleet.first_state[:-1]] = fleet.start_edge[0, fleet.first_state[:-1]]
    return float((fleet.copies[owner] * probability / fleet.mean_stay_h).sum() * fleet.hours)


@jit_inline
def _pick(edges: np.ndarray, first: int, count: int, chance: float) -> int:
    choice = 0
    while choice < count - 1 and chance >= edges[first + choice]:
        choice += 1
    return choice


@jit_inline
def _write(outages: np.ndarray, count: int, start: int, stop: int, ticks: int, owner: int) -> int:
    row = np.uint64(count)
    outages[row, START], outages[row, STOP], outages[row, TICKS], outages[row, OWNER] = (
        start,
        stop,
        ticks,
        owner,
    )
    return count + (stop > start)  # an outage between two readings of the clock is not seen


@kernel
def draw_outages(
    fleet: OutageArrays, first: int, stop: int, year: int, load_year: int, outages: np.ndarray
) -> tuple[np.ndarray, int]:
    """Sample the outages of components `first` to `stop` by drawing the time spent in each state.

    outages : (row, 4), scratch space from `no_outages` or an earlier call, replaced if too small.
    Returns that array, with columns START, STOP, TICKS and OWNER, and how many rows were filled.
    The outages of one copy of a component do not overlap.
    """
    while True:
        count = draw_into(fleet, first, stop, year, load_year, outages)
        if count >= 0:
            return outages, count
        outages = np.empty((2 * len(outages) + 4 * fleet.hours, 4), np.int64)


@kernel
def no_outages() -> np.ndarray:
    return np.empty((0, 4), np.int64)


@jit_no_alloc
def draw_into(
    fleet: OutageArrays, first: int, stop: int, year: int, load_year: int, outages: np.ndarray
) -> int:
    """The work of `draw_outages`. Returns the number of rows, or -1 if `outages` is too small."""
    count, end_h, start_edge = 0, float(fleet.hours - 1), fleet.start_edge[load_year]
    for owner in range(first, stop):
        base = fleet.first_state[owner]
        states = fleet.first_state[owner + 1] - base
        attempt = fleet.attempts[year - fleet.first_year, owner] if len(fleet.attempts) else 0
        year_key = open_stream(fleet.key[owner], year + attempt * ATTEMPT)
        for copy in range(fleet.copies[owner]):
            if count + 3 * fleet.hours >= len(outages):
                return -1
            own = count
            stream, chance = uniform(open_stream(year_key, copy) if copy else year_key)
            state = _pick(start_edge, base, states, chance)
            # An outage from time a to b is seen at the hours from int(a) + 1 to int(b).
            time_h, start = 0.0, 0
            if fleet.clocks[owner, 0] + fleet.clocks[owner, 1]:
                count = _draw_by_hour(fleet, owner, state, stream, load_year, outages, count)
            elif states == 2 and fleet.lost_ticks[base] == 0:
                up_h, down_h = fleet.mean_stay_h[base], fleet.mean_stay_h[base + 1]
                ticks = fleet.lost_ticks[base + 1]
                if state == 1:
                    stream, wait = exponential(stream)
                    time_h = wait * down_h
                    count = _write(outages, count, 0, int(min(time_h, end_h)) + 1, ticks, owner)
                while True:
                    stream, wait = exponential(stream)
                    time_h += wait * up_h
                    if time_h >= end_h:
                        break
                    start = int(time_h) + 1
                    stream, wait = exponential(stream)
                    time_h += wait * down_h
                    count = _write(outages, count, start, int(min(time_h, end_h)) + 1, ticks, owner)
            else:
                while start < fleet.hours:
                    stream, wait = exponential(stream)
                    time_h = (
                        time_h + wait * fleet.mean_stay_h[base + state] if states > 1 else end_h
                    )
                    after, ticks = int(min(time_h, end_h)) + 1, fleet.lost_ticks[base + state]
                    if ticks:
                        count = _write(outages, count, start, after, ticks, owner)
                    stream, chance = uniform(stream)
                    state = _pick(fleet.jump_edge, fleet.first_jump[base + state], states, chance)
                    start = after
            if fleet.plan[owner] >= 0:
                planned = fleet.planned[fleet.plan[owner], load_year]
                count = _add_maintenance(
                    outages, own, count, planned, fleet.full_ticks[owner], owner
                )
    return count


@jit_no_alloc
def _draw_by_hour(
    fleet: OutageArrays,
    owner: int,
    state: int,
    stream: np.uint64,
    load_year: int,
    outages: np.ndarray,
    count: int,
) -> int:
    """Append one copy's outages where its rates vary by the hour, by inverting the summed hazard.

    A jump to a state that loses more is a failure, and any other is a repair.
    """
    base, end_h = fleet.first_state[owner], fleet.hours - 1
    states = fleet.first_state[owner + 1] - base
    failing = fleet.elapsed[fleet.clocks[owner, 0], load_year]
    repairing = fleet.elapsed[fleet.clocks[owner, 1], load_year]
    hour, within, start = 0, 0.0, 0
    while start < fleet.hours:
        ticks, jumps = fleet.lost_ticks[base + state], fleet.first_jump[base + state]
        worse = edge = 0.0
        for other in range(states):
            share, edge = fleet.jump_edge[jumps + other] - edge, fleet.jump_edge[jumps + other]
            worse += share * (fleet.lost_ticks[base + other] > ticks)
        better = max(1 - worse, 0.0)
        stream, wait = exponential(stream)
        before = worse * failing[hour] + better * repairing[hour]
        after = worse * failing[hour + 1] + better * repairing[hour + 1]
        goal = before + within * (after - before) + wait * fleet.mean_stay_h[base + state]
        # Gallop, and then bisect, to the last hour that starts before the goal.
        reach = 1
        while reach:
            later = hour + reach
            if later <= end_h and worse * failing[later] + better * repairing[later] <= goal:
                hour, reach = later, reach * 4
            else:
                reach //= 2
        if not goal < np.inf:
            hour = end_h
        if ticks:
            count = _write(outages, count, start, hour + 1, ticks, owner)
        start = hour + 1
        failure, repair = failing[start] - failing[hour], repairing[start] - repairing[hour]
        rate = worse * failure + better * repair
        within = (goal - worse * failing[hour] - better * repairing[hour]) / rate
        stream, chance = uniform(stream)
        chance, edge = chance * rate, 0.0
        for other in range(states):
            share, edge = fleet.jump_edge[jumps + other] - edge, fleet.jump_edge[jumps + other]
            share *= failure if fleet.lost_ticks[base + other] > ticks else repair
            if share > 0 and chance >= 0:
                state, chance = other, chance - share
    return count


@jit_no_alloc
def _add_maintenance(
    outages: np.ndarray, first: int, count: int, planned: np.ndarray, ticks: int, owner: int
) -> int:
    """Cut `planned` (outage, 2) out of the forced outages from row `first` on, and append it."""
    # The forced ones wait at the far end of the scratch space, which `draw_into` has left free.
    forced, count = outages[len(outages) - (count - first) :], first
    for outage in range(len(forced) - 1, -1, -1):
        for column in range(4):
            forced[outage, column] = outages[first + outage, column]
    for outage in range(len(forced)):
        start, stop, lost = forced[outage, START], forced[outage, STOP], forced[outage, TICKS]
        for plan in range(len(planned)):
            if planned[plan, START] < stop and planned[plan, STOP] > start:
                count = _write(outages, count, start, planned[plan, START], lost, owner)
                start = planned[plan, STOP]
        count = _write(outages, count, start, stop, lost, owner)
    for plan in range(len(planned)):
        count = _write(outages, count, planned[plan, START], planned[plan, STOP], ticks, owner)
    return count


@kernel
def hourly_loss(outages: np.ndarray, count: int, ticks: np.ndarray) -> None:
    """Fill `ticks`, which has one cell more than the hours, with what is lost in each hour."""
    ticks[:] = 0
    for outage in range(count):
        ticks[outages[outage, START]] += outages[outage, TICKS]
        ticks[outages[outage, STOP]] -= outages[outage, TICKS]
    level = 0
    for hour in range(ticks.size):
        level += ticks[hour]
        ticks[hour] = level
