"""The compiled VAR recursion."""

from typing import Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.core.rng import open_stream
from wind_adequacy.wind.gaussian.marginals import block_hours, write_hours
from wind_adequacy.wind.gaussian.noise import correlate, fill_normal

MAX_STATES = 1000


@jit_inline
def _dot(weights: np.ndarray, row: int, history: np.ndarray, first: int) -> float:
    # Four sums, since one would wait for itself and the compiler may not reorder it.
    def term(j: int) -> float:
        return weights[row, np.uint64(j)] * history[np.uint64(first + j)]

    odd = weights.shape[1] % 4
    a = b = c = d = 0.0
    for j in range(odd):
        a += term(j)
    for j in range(odd, weights.shape[1], 4):
        a, b, c, d = a + term(j), b + term(j + 1), c + term(j + 2), d + term(j + 3)
    return ((a + b) + c) + d


@kernel
def sample_var(
    key: np.uint64, year_numbers: np.ndarray, recursion: Any, marginals: Any, out: np.ndarray
) -> None:
    """Fill `out` (years, 8760, sites). Each year starts from the stationary state."""
    weights, start, factor = recursion
    sites, memory = weights.shape
    steps, block_h = marginals[4], block_hours(sites, marginals[4])
    width = block_h * steps
    streams, no_offsets = np.empty(sites, np.uint64), np.zeros(sites)
    draws, noise = np.empty((sites, width), np.float32), np.empty((sites, width), np.float32)
    past = np.empty((1, memory + memory % 2), np.float32)
    series, scratch = np.empty((sites, width)), np.empty(width)
    history = np.empty(memory + width * sites)  # step by step, and site by site within a step
    for k in range(year_numbers.size):
        year_key = open_stream(key, year_numbers[k])
        streams[0] = open_stream(year_key, 0)
        fill_normal(streams[:1], past, past.size)
        for i in range(memory):
            history[i] = 0.0
            for j in range(memory):
                history[i] += start[i, j] * past[0, j]
        for site in range(sites):
            streams[site] = open_stream(year_key, site + 1)
        for first_hour in range(0, HOURS_PER_YEAR, block_h):
            hours = min(block_h, HOURS_PER_YEAR - first_hour)
            count = hours * steps
            fill_normal(streams, draws, count)
            correlate(factor, draws, count, noise)
            for t in range(count):
                for site in range(sites):
                    total = noise[site, t] + _dot(weights, site, history, t * sites)
                    series[site, t] = history[np.uint64(memory + t * sites + site)] = total
            for j in range(memory):
                history[j] = history[count * sites + j]
            write_hours(marginals, series, no_offsets, first_hour, hours, scratch, out[k])
