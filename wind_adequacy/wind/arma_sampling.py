"""The compiled ARMA recursion, and its stationary start."""

from __future__ import annotations

from typing import Any

import numpy as np

from wind_adequacy.clock import HOURS_PER_YEAR
from wind_adequacy.compiled import kernel
from wind_adequacy.streams import open_stream
from wind_adequacy.wind.gaussian import (
    companion,
    correlate,
    fill_normal,
    stationary_covariance,
    symmetric_root,
)
from wind_adequacy.wind.margins import write_hours

# Up to this order the whole state stays in registers.
_SHORT = 4


def filters(ar: np.ndarray, ma: np.ndarray, noise_std: np.ndarray) -> np.ndarray:
    """Each site's weights of past values and of unit noise, padded: (sites, 2, order)."""
    weights = np.zeros((len(ar), 2, max(ar.shape[1], ma.shape[1] + 1, _SHORT)))
    weights[:, 0, : ar.shape[1]] = ar
    weights[:, 1, 0] = noise_std
    weights[:, 1, 1 : ma.shape[1] + 1] = ma * noise_std[:, np.newaxis]
    return weights


def state_covariance(weights: np.ndarray) -> np.ndarray:
    """Of all the sites' stationary states side by side, if one noise drove them all."""
    sites, _, order = weights.shape
    transition = np.zeros((sites, order, sites, order))
    for site in range(sites):
        transition[site, :, site] = companion(weights[site, 0])
    loading = weights[:, 1].reshape(-1)
    return stationary_covariance(transition.reshape(loading.size, -1), np.outer(loading, loading))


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
    key: np.uint64,
    year_numbers: np.ndarray,
    weights: np.ndarray,
    start: np.ndarray,
    factor: np.ndarray,
    year_std: np.ndarray,
    margins: tuple[Any, ...],
    block_hours: int,
    out: np.ndarray,
) -> None:
    """Fill `out` (years, 8760, sites)."""
    sites, order, start_draws = start.shape
    steps = margins[4]
    streams, offsets = np.empty(sites, np.uint64), np.empty(sites)
    states, past = np.empty((sites, order)), np.empty((sites, start_draws + 1))
    series, scratch = np.empty((sites, block_hours * steps)), np.empty(block_hours * steps)
    for k in range(year_numbers.size):
        year_key = open_stream(key, year_numbers[k])
        for site in range(sites):
            streams[site] = open_stream(year_key, 2 * site)
        fill_normal(streams, past, start_draws + 1)
        correlate(factor, past, start_draws + 1)
        for site in range(sites):
            streams[site] = open_stream(year_key, 2 * site + 1)
            offsets[site] = year_std[site] * past[site, 0]
            for i in range(order):
                total = 0.0
                for j in range(start_draws):
                    total += start[site, i, j] * past[site, j + 1]
                states[site, i] = total
        for first_hour in range(0, HOURS_PER_YEAR, block_hours):
            hours = min(block_hours, HOURS_PER_YEAR - first_hour)
            fill_normal(streams, series, hours * steps)
            correlate(factor, series, hours * steps)
            for site in range(sites):
                if order == _SHORT:
                    _filter_short(weights[site], states[site], series[site, : hours * steps])
                else:
                    _filter(weights[site], states[site], series[site, : hours * steps])
            write_hours(margins, series, offsets, first_hour, hours, scratch, out[k])


@kernel
def _filter(weights: np.ndarray, state: np.ndarray, series: np.ndarray) -> None:
    """Turn noise into the ARMA series, in place."""
    ar, ma, last = weights[0], weights[1], state.size - 1
    for t in range(series.size):
        noise, before = series[t], state[0]
        for i in range(last):
            state[i] = (state[i + 1] + ma[i] * noise) + ar[i] * before
        state[last] = ma[last] * noise + ar[last] * before
        series[t] = state[0]


@kernel
def _filter_short(weights: np.ndarray, state: np.ndarray, series: np.ndarray) -> None:
    a0, a1, a2, a3 = weights[0, 0], weights[0, 1], weights[0, 2], weights[0, 3]
    b0, b1, b2, b3 = weights[1, 0], weights[1, 1], weights[1, 2], weights[1, 3]
    s0, s1, s2, s3 = state[0], state[1], state[2], state[3]
    for t in range(series.size):
        noise = series[t]
        s0, s1, s2, s3 = (
            (s1 + b0 * noise) + a0 * s0,
            (s2 + b1 * noise) + a1 * s0,
            (s3 + b2 * noise) + a2 * s0,
            b3 * noise + a3 * s0,
        )
        series[t] = s0
    state[0], state[1], state[2], state[3] = s0, s1, s2, s3
