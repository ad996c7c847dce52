"""The compiled loops that draw a chain's states, and turn them into hourly power.

A year is drawn from two weeks before its start, so that a chain's memory is filled by 1 January.
"""

from typing import Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.core.rng import open_stream, uniform
from wind_adequacy.wind.seasons import CELL_OF_HOUR

RUN_IN_HOURS = 14 * 24
HOURS_DRAWN = RUN_IN_HOURS + HOURS_PER_YEAR
CELL_OF_HOUR_DRAWN = np.r_[CELL_OF_HOUR[-RUN_IN_HOURS:], CELL_OF_HOUR]


def no_lead(steps: int) -> np.ndarray:
    """What a chain that follows nothing is given in place of a lead's states."""
    return np.zeros(steps, np.int16)


@jit_inline
def pick(cumulative: np.ndarray, draw: float) -> int:
    """The first place where `cumulative` passes `draw` times its total, without a branch."""
    goal, found = draw * cumulative[-1], 0
    for j in range(cumulative.size - 1):
        found += cumulative[j] <= goal
    return found


@kernel
def fill_uniform(key: np.uint64, year: int, draws: np.ndarray) -> None:
    """Fill `draws` from the year's stream."""
    stream = open_stream(key, year)
    for t in range(draws.size):
        stream, draws[t] = uniform(stream)


@kernel
def walk(
    tables: Any, start: Any, first_hour: int, given: np.ndarray, draws: np.ndarray, path: np.ndarray
) -> None:
    """Fill `path` with states, each by inverting its row's distribution at one of `draws`.

    `start` has the first state's distribution function, and the first class of the index.
    `strides` says how far these move the row: the state, its sojourn so far, the index, the
    previous state, that one's sojourn, and `given`. What the chain ignores has a stride of 0.
    """
    rows, weights, strides, sojourn_class, longest_previous, index_edges, memory = tables
    cell_of_hour = CELL_OF_HOUR_DRAWN[first_hour:]
    steps_per_hour, states = draws.size // cell_of_hour.size, rows.shape[1]
    state = pick(start[0], draws[0])
    path[0], sojourn = state, 1
    # The last memory + 1 sojourns, in whole numbers so that the running sums never drift.
    lengths, areas = np.ones(memory + 1, np.int64), np.empty(memory + 1, np.int64)
    for k in range(memory + 1):
        areas[k] = state
    oldest, length, area = 0, memory + 1, state * (memory + 1)
    context = state * strides[0] + start[1] * strides[2]
    cumulative = np.empty(states)
    for hour in range(cell_of_hour.size):
        cell = cell_of_hour[hour]
        for t in range(max(hour * steps_per_hour, 1), (hour + 1) * steps_per_hour):
            row = context + sojourn_class[min(sojourn, sojourn_class.size - 1)] * strides[1]
            row += given[t] * strides[5]
            total = 0.0
            for j in range(states):
                total += rows[row, j] * weights[cell, j]
                cumulative[j] = total
            after = pick(cumulative, draws[t])
            path[t] = after
            if after == state:
                sojourn += 1
                continue
            length += sojourn - lengths[oldest]
            area += sojourn * state - areas[oldest]
            lengths[oldest], areas[oldest] = sojourn, sojourn * state
            oldest = oldest + 1 if oldest < memory else 0
            context = after * strides[0] + state * strides[3]
            context += (min(sojourn, longest_previous) - 1) * strides[4]
            index = area / length
            for k in range(index_edges.shape[1]):
                context += (index > index_edges[after, k]) * strides[2]
            state, sojourn = after, 1


@kernel
def emit(
    table: np.ndarray,
    lead: np.ndarray,
    path: np.ndarray,
    key: np.uint64,
    year: int,
    hourly: np.ndarray,
) -> None:
    """Average ``table[lead, path]`` to hours. Its last axis is drawn anew for each sojourn."""
    steps_per_hour = path.size // HOURS_DRAWN
    stream, last, place = open_stream(key, year), -1, 0
    for hour in range(HOURS_PER_YEAR):
        total, first = 0.0, (RUN_IN_HOURS + hour) * steps_per_hour
        for t in range(first, first + steps_per_hour):
            stream, draw = uniform(stream)
            place += (path[t] != last) * (int(draw * table.shape[2]) - place)
            last = path[t]
            total += table[lead[t], last, place]
        hourly[hour] = total / steps_per_hour
