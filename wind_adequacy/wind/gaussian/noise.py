"""Correlated normal noise in bulk.

A site-year takes 8760 draws or more. `streams.normal` branches and looks up tables, so it makes
them one at a time. Box and Muller's transform in single precision does neither, and the compiler
makes 16 pairs at once. Its logarithm and sine are written out as series, because those of the
system's library differ between machines and stop the loop from being vectorised.
"""

import math

import numpy as np
from numpy import float32 as f32

from wind_adequacy.core.jit import jit_inline, jit_no_alloc
from wind_adequacy.core.rng import random_bits

_ROOT_HALF_BITS = int(f32(math.sqrt(0.5)).view(np.int32))


@jit_inline
def _log(x: f32) -> f32:
    # x = m * 2**exponent with m near 1, and log(m) = 2 atanh((m - 1) / (m + 1)).
    bits = f32(x).view(np.int32)
    exponent = np.int32(bits - _ROOT_HALF_BITS) >> 23
    m = np.int32(bits - (exponent << 23)).view(f32)
    r = (m - f32(1)) / (m + f32(1))
    q = r * r
    series = f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * f32(2 / 7)))
    return f32(np.int32(exponent)) * f32(math.log(2)) + r * series


@jit_inline
def _normal_pair(bits: np.uint64) -> tuple[f32, f32]:
    """Two independent draws, right to about 1e-6 and reaching 6.6 standard deviations."""
    size = (f32(np.int32(bits >> np.uint64(33))) + f32(0.5)) * f32(2.0**-31)
    radius = np.sqrt(f32(-2) * _log(size))
    # A quarter of the angle, where short series are enough; it is then doubled twice.
    x = f32(np.int32(bits)) * f32(math.pi / 4 * 2.0**-31)
    q = x * x
    sin = x + x * q * (f32(-1 / 6) + q * (f32(1 / 120) + q * f32(-1 / 5040)))
    cos = f32(1) + q * (f32(-1 / 2) + q * (f32(1 / 24) + q * (f32(-1 / 720) + q * f32(1 / 40320))))
    sin, cos = f32(2) * sin * cos, f32(1) - f32(2) * sin * sin
    return radius * (f32(1) - f32(2) * sin * sin), radius * (f32(2) * sin * cos)


@jit_no_alloc
def fill_normal(states: np.ndarray, draws: np.ndarray, count: int) -> None:
    """Put the next `count` (even) draws of each stream in its row, and move `states` on."""
    for site in range(states.size):
        state, row = states[site], draws[site]
        for pair in range(count // 2):
            state, bits = random_bits(state)
            row[2 * pair], row[2 * pair + 1] = _normal_pair(bits)
        states[site] = state


@jit_no_alloc
def correlate(factor: np.ndarray, draws: np.ndarray, count: int, mixed: np.ndarray) -> None:
    """Set the first `count` columns of `mixed` to a lower triangular `factor` times `draws`.

    BLAS would round differently for different shapes and machines.
    """
    for site in range(len(factor)):
        own = factor[site, site]
        for t in range(count):
            mixed[site, t] = own * draws[site, t]
        for j in range(site % 4):
            a = factor[site, j]
            if a != 0:
                for t in range(count):
                    mixed[site, t] += a * draws[j, t]
        for four in range(site // 4):
            j = site % 4 + 4 * four
            a, b, c, d = factor[site, j : j + 4]
            if a != 0 or b != 0 or c != 0 or d != 0:
                w, x, y, z = draws[j], draws[j + 1], draws[j + 2], draws[j + 3]
                for t in range(count):
                    mixed[site, t] += (a * w[t] + b * x[t]) + (c * y[t] + d * z[t])
