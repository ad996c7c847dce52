"""The compiled ARMA recursion, and its stationary start."""

from typing import Any

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.jit import jit_inline, jit_no_alloc, kernel
from wind_adequacy.core.rng import open_stream
from wind_adequacy.wind.gaussian.marginals import block_hours, write_hours
from wind_adequacy.wind.gaussian.noise import correlate, fill_normal
from wind_adequacy.wind.linalg import companion, stationary_covariance, symmetric_root

MAX_ORDER = 48
# Up to this order the whole state stays in registers.
_SHORT = 4
_Four = tuple[float, float, float, float]


def filters(ar: np.ndarray, ma: np.ndarray, noise_std: np.ndarray) -> np.ndarray:
    """Each site's weights of past values and of unit noise, padded: (sites, 2, order)."""
    weights = np.zeros((len(ar), 2, max(ar.shape[1], ma.shape[1] + 1, _SHORT)))
    weights[:, 0, : ar.shape[1]] = ar
    weights[:, 1, 0] = noise_std
    weights[:, 1, 1 : ma.shape[1] + 1] = ma * noise_std[:, np.newaxis]
    return weights


def state_covariance(weights: np.ndarray) -> np.ndarray:
    """Of all the sites' stationary states side by side, if one noise drove them all."""
    from scipy.linalg import block_diag

    transition, loading = block_diag(*map(companion, weights[:, 0])), weights[:, 1].reshape(-1)
    return stationary_covariance(transition, np.outer(loading, loading))


def start_weights(weights: np.ndarray) -> np.ndarray:
    """F of shape (sites, order, draws), such that F[i] @ w[i] is site i's stationary state.

    The draws w are correlated between sites as the noise is, and stand for all past noise. That
    makes the start exact for the sites jointly, also where their coefficients differ.
    """
    order = weights.shape[2]
    kinds: dict[bytes, int] = {}
    kind_of_site = [kinds.setdefault(row.tobytes(), len(kinds)) for row in weights]
    distinct = weights[np.unique(kind_of_site, return_index=True)[1]]
    # The first site takes the first draws alone, so that other sites never change its start.
    first = state_covariance(distinct[:1])
    root = np.zeros((len(distinct) * order,) * 2)
    root[:order, :order] = symmetric_root(first)
    if len(distinct) > 1:
        joint = state_covariance(distinct)
        shared = joint[order:, :order] @ symmetric_root(first, inverse=True)
        root[order:, :order] = shared
        root[order:, order:] = symmetric_root(joint[order:, order:] - shared @ shared.T)
    return root.reshape(len(distinct), order, -1)[kind_of_site]


@kernel
def sample_arma(
    key: np.uint64, year_numbers: np.ndarray, recursion: Any, marginals: Any, out: np.ndarray
) -> None:
    """Fill `out` (years, 8760, sites).

    `recursion` has the `filters`, the `start_weights`, the Cholesky factor of the noise's
    correlation, and each site's `year_std`.
    """
    weights, start, factor = recursion[:3]
    sites, order, _ = start.shape
    steps, block_h = marginals[4], block_hours(sites, marginals[4])
    # Each step waits for the one before, so series are filtered in pairs: of sites, or of years.
    together = 2 if sites == 1 else 1
    rows, width = together * sites, block_h * steps
    streams, offsets, states = np.empty(rows, np.uint64), np.empty(rows), np.empty((rows, order))
    draws, noise = np.empty((rows, width), np.float32), np.empty((rows, width), np.float32)
    series, scratch = np.empty((rows, width)), np.empty(width)
    for first in range(0, year_numbers.size, together):
        years = min(together, year_numbers.size - first)
        used = years * sites
        for k in range(years):
            own = slice(k * sites, (k + 1) * sites)
            year_key = open_stream(key, year_numbers[first + k])
            _start_year(year_key, recursion, streams[own], offsets[own], states[own])
        for first_hour in range(0, HOURS_PER_YEAR, block_h):
            hours = min(block_h, HOURS_PER_YEAR - first_hour)
            count = hours * steps
            fill_normal(streams[:used], noise if sites == 1 else draws, count)
            if sites > 1:
                correlate(factor, draws, count, noise)
            if order == _SHORT:
                for row in range(0, used, 2):
                    _filter_pair(weights, states, noise, series, row, min(row + 1, used - 1), count)
            else:
                for row in range(used):
                    _filter(weights[row % sites], states[row], noise[row], series[row, :count])
            for k in range(years):
                own, year = slice(k * sites, (k + 1) * sites), out[first + k]
                write_hours(marginals, series[own], offsets[own], first_hour, hours, scratch, year)


@kernel
def _start_year(
    year_key: np.uint64,
    recursion: Any,
    streams: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
) -> None:
    """Draw each site's level for the year and its state, and open the stream of its noise."""
    start, factor, year_std = recursion[1:]
    sites, order, start_draws = start.shape
    count = start_draws + 2 - start_draws % 2
    draws, past = np.empty((sites, count), np.float32), np.empty((sites, count), np.float32)
    for site in range(sites):
        streams[site] = open_stream(year_key, 2 * site)
    fill_normal(streams, draws, count)
    correlate(factor, draws, count, past)
    for site in range(sites):
        streams[site] = open_stream(year_key, 2 * site + 1)
        offsets[site] = year_std[site] * past[site, 0]
        for i in range(order):
            total = 0.0
            for j in range(start_draws):
                total += start[site, i, j] * past[site, j + 1]
            states[site, i] = total


@jit_no_alloc
def _filter(weights: np.ndarray, state: np.ndarray, noise: np.ndarray, series: np.ndarray) -> None:
    """Turn noise into an ARMA series of any order."""
    ar, ma, last = weights[0], weights[1], state.size - 1
    for t in range(series.size):
        before = state[0]
        for i in range(last):
            state[i] = (state[i + 1] + ma[i] * noise[t]) + ar[i] * before
        state[last] = ma[last] * noise[t] + ar[last] * before
        series[t] = state[0]


@jit_inline
def _four(row: np.ndarray) -> _Four:
    return row[0], row[1], row[2], row[3]


@jit_inline
def _step(ar: _Four, ma: _Four, state: _Four, noise: float) -> _Four:
    return (
        (state[1] + ma[0] * noise) + ar[0] * state[0],
        (state[2] + ma[1] * noise) + ar[1] * state[0],
        (state[3] + ma[2] * noise) + ar[2] * state[0],
        ma[3] * noise + ar[3] * state[0],
    )


@jit_no_alloc
def _filter_pair(
    weights: np.ndarray,
    states: np.ndarray,
    noise: np.ndarray,
    series: np.ndarray,
    i: int,
    j: int,
    count: int,
) -> None:
    """`_filter` for rows i and j, which may be the same, with their short states in registers."""
    site_i, site_j = i % len(weights), j % len(weights)
    ar_i, ma_i, state_i = _four(weights[site_i, 0]), _four(weights[site_i, 1]), _four(states[i])
    ar_j, ma_j, state_j = _four(weights[site_j, 0]), _four(weights[site_j, 1]), _four(states[j])
    for t in range(count):
        state_i = _step(ar_i, ma_i, state_i, noise[i, t])
        state_j = _step(ar_j, ma_j, state_j, noise[j, t])
        series[i, t], series[j, t] = state_i[0], state_j[0]
    for k in range(_SHORT):
        states[i, k], states[j, k] = state_i[k], state_j[k]
