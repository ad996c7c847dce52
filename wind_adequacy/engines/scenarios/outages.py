"""State duration sampling: each component's outages in a sample, from its own random stream."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wind_adequacy.core.errors import listing
from wind_adequacy.core.jit import jit_inline, jit_no_alloc
from wind_adequacy.core.rng import exponential, open_stream, stream_key, uniform
from wind_adequacy.engines.scenarios.hourly_rates import first_probabilities
from wind_adequacy.system.system import Component, System

# Added to a year's number, it gives another draw of that year.
ATTEMPT = 2**40
# The columns of an outage: its first hour, the hour after its last, and the component's state.
START, STOP, STATE = range(3)
# For each stream that has any: which draw to take of each year, or -1 for a year without outages.
Attempts = Mapping[str, np.ndarray]


class Chains(NamedTuple):
    """Components' Markov chains as arrays. States and jumps are those of all, end to end."""

    key: np.ndarray
    copies: np.ndarray  # equal parts that fail apart, as a farm's turbines do
    first_state: np.ndarray  # by component, and one past the last
    lost: np.ndarray  # by state: the share of capacity
    start_edge: np.ndarray  # (load year, state): the cumulative probability as a year starts
    mean_stay_h: np.ndarray
    first_jump: np.ndarray  # by state
    jump_edge: np.ndarray  # the cumulative probability of each next state
    hours: int
    clocks: np.ndarray  # (component, 2): its rows of `elapsed` for failures and repairs
    # (profile, load year, hour + 1): the running sum of a factor. Row 0 is of 1.
    elapsed: np.ndarray
    repair_shape: float  # of the Weibull distribution of a stay in any state of outage
    repair_scale: float  # which gives that distribution a mean of 1


class Outages(NamedTuple):
    """The forced outages of some simulated years. Those of one copy are in time order."""

    rows: np.ndarray  # (outage, 3)
    first: np.ndarray  # (year, component + 2): where each component's rows start
    lost: np.ndarray  # by state


class Fleet:
    """The components whose outages are drawn. It knows nothing of their sizes or maintenance."""

    def __init__(self, components: Sequence[Component], system: System, seed: int) -> None:
        distinct = {_identity(part): part for part in components if part.outages.can_fail}
        self.parts = list(distinct.values())
        self._place = {identity: k for k, identity in enumerate(distinct)}
        self.chains = _chains(self.parts, system, seed)
        edges, first = self.chains.start_edge[0], self.chains.first_state
        probability = np.diff(edges, prepend=0.0)
        probability[first[:-1]] = edges[first[:-1]]
        per_h = (
            np.repeat(self.chains.copies, np.diff(first)) * probability / self.chains.mean_stay_h
        )
        self.changes_per_year = float(per_h.sum() * self.chains.hours)

    def places(self, components: Sequence[Component]) -> np.ndarray:
        """Those that cannot fail share the last place, which has no outages."""
        return np.array(
            [
                self._place[_identity(part)] if part.outages.can_fail else len(self.parts)
                for part in components
            ],
            np.int64,
        )

    def draw(self, years: np.ndarray, load_year: np.ndarray, attempts: Attempts) -> Outages:
        chosen = np.zeros((years.size * bool(attempts), len(self.parts)), np.int32)
        for k, part in enumerate(self.parts if attempts else ()):
            chosen[:, k] = attempts.get(part.stream, 0)
        expected = min(self.changes_per_year / 2, self.chains.hours * self.chains.copies.sum())
        room = int(1.1 * years.size * (expected + 0.2 * len(self.parts))) + self.chains.hours + 2
        first = np.empty((years.size, len(self.parts) + 2), np.int64)
        while not _draw(self.chains, years, load_year, chosen, rows := _rows(room), first):
            room *= 2
        return Outages(rows[: first[-1, -1]], first, self.chains.lost)


def _rows(count: int) -> np.ndarray:
    return np.empty((count, 3), np.int32)


def _identity(part: Component) -> tuple[object, ...]:
    copies = getattr(part, "n_turbines", 1)
    return part.stream, part.outages, part.failure_profile, part.repair_profile, copies


def need_durations(components: Sequence[Component], what: str) -> str | None:
    """Why `what` cannot be had, if some components have an outage rate alone."""
    missing = [part.label for part in components if part.outages.rates_per_h is None]
    if not missing:
        return None
    return (
        f"{what} needs to know how long outages last, and there is only a forced_outage_rate, or "
        f"probabilities of states, for {listing(missing)}. Set their mttr_h, the mean time to "
        "repair, or give their states rates_per_h."
    )


def _chains(components: Sequence[Component], system: System, seed: int) -> Chains:
    """Each component's stationary start, mean sojourn times and jump chain, as arrays."""
    lost: list[float] = []
    start_edge: list[float] = []
    stay_h: list[float] = []
    jump_edges: list[list[float]] = []
    chains = {}
    for part in components:
        if part.outages not in chains:
            assert part.outages.rates_per_h is not None
            leaving = part.outages.rates_per_h.cumsum(axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                rows = (1 / leaving[:, -1], leaving / leaving[:, -1:])
            chains[part.outages] = [a.tolist() for a in (part.outages.probability.cumsum(), *rows)]
        lost += part.outages.lost.tolist()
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
    factors = [system.shape_of(key) for key in keys] if len(keys) > 1 else []
    elapsed = np.zeros((len(factors), timeline.shape[0], timeline.shape[1] + 1))
    elapsed[:, :, 1:] = np.reshape(factors, (-1, *timeline.shape)).cumsum(axis=2)
    return Chains(
        key=np.array([stream_key(seed, part.stream) for part in components], np.uint64),
        copies=np.array([getattr(part, "n_turbines", 1) for part in components], np.int64),
        first_state=first_state,
        lost=np.array(lost, float),
        start_edge=start_edges,
        mean_stay_h=np.array(stay_h, float),
        first_jump=np.cumsum([0, *map(len, jump_edges)]),
        jump_edge=np.array([edge for row in jump_edges for edge in row], float),
        hours=timeline.shape[1],
        clocks=clocks,
        elapsed=elapsed,
        repair_shape=float(system.repair_shape),
        repair_scale=1 / math.gamma(1 + 1 / system.repair_shape),
    )


@jit_inline
def _pick(edges: np.ndarray, first: int, count: int, chance: float) -> int:
    choice = 0
    while choice < count - 1 and chance >= edges[first + choice]:
        choice += 1
    return choice


@jit_inline
def _write(rows: np.ndarray, count: int, start: int, stop: int, state: int) -> int:
    row = np.uint64(count)
    rows[row, START], rows[row, STOP], rows[row, STATE] = start, stop, state
    return count + (stop > start)  # an outage between two readings of the clock is not seen


@jit_no_alloc
def _draw(
    chains: Chains,
    years: np.ndarray,
    load_year: np.ndarray,
    attempts: np.ndarray,
    rows: np.ndarray,
    first: np.ndarray,
) -> bool:
    """Fill the arrays of `Outages`. Returns False if `rows` is too short."""
    count = 0
    for k in range(years.size):
        for part in range(chains.key.size):
            first[k, part], attempt = count, attempts[k, part] if len(attempts) else 0
            year_key = open_stream(chains.key[part], years[k] + attempt * ATTEMPT)
            for copy in range(chains.copies[part] * (attempt >= 0)):
                if count + chains.hours >= len(rows):
                    return False
                stream = open_stream(year_key, copy) if copy else year_key
                count = draw_year(chains, part, stream, load_year[k], rows, count)
        first[k, chains.key.size] = first[k, chains.key.size + 1] = count
    return True


@jit_inline
def draw_year(
    chains: Chains, part: int, stream: np.uint64, load_year: int, rows: np.ndarray, count: int
) -> int:
    """Append one copy's outages to the first `count` rows, by drawing its time in each state."""
    base, end_h = chains.first_state[part], float(chains.hours - 1)
    states = chains.first_state[part + 1] - base
    stream, chance = uniform(stream)
    state = _pick(chains.start_edge[load_year], base, states, chance)
    # An outage from time a to b is seen at the hours from int(a) + 1 to int(b).
    time_h, start = 0.0, 0
    if chains.clocks[part, 0] + chains.clocks[part, 1]:
        return _draw_by_hour(chains, part, state, stream, load_year, rows, count)
    is_weibull = chains.repair_shape != 1
    if states == 2 and chains.lost[base] == 0 and not is_weibull:  # no next state need be drawn
        up_h, down_h = chains.mean_stay_h[base], chains.mean_stay_h[base + 1]
        if state == 1:
            stream, wait = exponential(stream)
            time_h = wait * down_h
            count = _write(rows, count, 0, int(min(time_h, end_h)) + 1, base + 1)
        while True:
            stream, wait = exponential(stream)
            time_h += wait * up_h
            if time_h >= end_h:
                return count
            start = int(time_h) + 1
            stream, wait = exponential(stream)
            time_h += wait * down_h
            count = _write(rows, count, start, int(min(time_h, end_h)) + 1, base + 1)
    while start < chains.hours:
        stream, wait = exponential(stream)
        if is_weibull and chains.lost[base + state]:
            stream, wait = _weibull(chains.repair_shape, stream, wait, start == 0)
            wait *= chains.repair_scale
        time_h = time_h + wait * chains.mean_stay_h[base + state] if states > 1 else end_h
        after = int(min(time_h, end_h)) + 1
        if chains.lost[base + state]:
            count = _write(rows, count, start, after, base + state)
        stream, chance = uniform(stream)
        state, start = (
            _pick(chains.jump_edge, chains.first_jump[base + state], states, chance),
            after,
        )
    return count


@jit_no_alloc
def _weibull(
    shape: float, stream: np.uint64, wait: float, is_under_way: bool
) -> tuple[np.uint64, float]:
    """Turn an exponential `wait` into a Weibull time of scale 1.

    A repair that is under way as the year starts is more likely a long one, and only a uniform
    share of it is left. Its length to the power `shape` has a gamma distribution, which is drawn by
    rejection from an exponential one of the same mean.
    """
    if not is_under_way:
        return stream, wait ** (1 / shape)
    while True:
        stream, chance = uniform(stream)
        if chance < (wait * math.exp(1 - wait)) ** (1 / shape):
            stream, left = uniform(stream)
            return stream, left * (wait * (1 + 1 / shape)) ** (1 / shape)
        stream, wait = exponential(stream)


@jit_no_alloc
def _draw_by_hour(
    chains: Chains,
    part: int,
    state: int,
    stream: np.uint64,
    load_year: int,
    rows: np.ndarray,
    count: int,
) -> int:
    """Append one copy's outages where its rates vary by the hour, by inverting the summed hazard.

    A jump to a state that loses more is a failure, and any other is a repair.
    """
    base, end_h = chains.first_state[part], chains.hours - 1
    states = chains.first_state[part + 1] - base
    failing = chains.elapsed[chains.clocks[part, 0], load_year]
    repairing = chains.elapsed[chains.clocks[part, 1], load_year]
    hour, within, start = 0, 0.0, 0
    while start < chains.hours:
        lost, jumps = chains.lost[base + state], chains.first_jump[base + state]
        worse = edge = 0.0
        for other in range(states):
            share, edge = chains.jump_edge[jumps + other] - edge, chains.jump_edge[jumps + other]
            worse += share * (chains.lost[base + other] > lost)
        better = max(1 - worse, 0.0)
        stream, wait = exponential(stream)
        before = worse * failing[hour] + better * repairing[hour]
        after = worse * failing[hour + 1] + better * repairing[hour + 1]
        goal = before + within * (after - before) + wait * chains.mean_stay_h[base + state]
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
        if lost:
            count = _write(rows, count, start, hour + 1, base + state)
        start = hour + 1
        failure, repair = failing[start] - failing[hour], repairing[start] - repairing[hour]
        rate = worse * failure + better * repair
        within = (goal - worse * failing[hour] - better * repairing[hour]) / rate
        stream, chance = uniform(stream)
        chance, edge = chance * rate, 0.0
        for other in range(states):
            share, edge = chains.jump_edge[jumps + other] - edge, chains.jump_edge[jumps + other]
            share *= failure if chains.lost[base + other] > lost else repair
            if share > 0 and chance >= 0:
                state, chance = other, chance - share
    return count
