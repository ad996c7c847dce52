"""Random streams keyed by (seed, year, component), for use inside compiled loops.

A stream is a SplitMix64 counter (Steele, Lea and Flood 2014), so opening one costs a few
multiplications. Each draw takes the state and returns the next state with the value::

    state = open_stream(key, year)
    state, wait = exponential(state)
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable

import numpy as np

from wind_adequacy.core.jit import jit_inline, jit_no_alloc

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ULP = 2.0**-53
_LAYERS = 256
# Where the ziggurats' tails begin, and the area of each layer (Marsaglia and Tsang 2000).
_EXP_TAIL, _EXP_AREA = 7.69711747013104972, 3.949659822581557e-3
_NORMAL_TAIL, _NORMAL_AREA = 3.6541528853610088, 4.928673233974655e-3


def stream_key(*parts: object) -> np.uint64:
    """A hash of `parts` (texts and ints) that is the same in every process and release."""
    text = "\x1f".join(map(str, parts)).encode("utf-8", "surrogatepass")
    return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little"))


@jit_inline
def mix(bits: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@jit_inline
def open_stream(key: np.uint64, number: int) -> np.uint64:
    """The first state of stream `number` (a year, say) under `key`. It serves as a key too."""
    return mix(key ^ mix((np.uint64(number) + np.uint64(1)) * _GOLDEN))


@jit_inline
def random_bits(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """64 random bits."""
    state = state + _GOLDEN
    return state, mix(state)


@jit_inline
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * _ULP


@jit_inline
def uniform(state: np.uint64) -> tuple[np.uint64, float]:
    """A draw from [0, 1)."""
    state, bits = random_bits(state)
    return state, _fraction(bits)


def _ziggurat(
    tail: float, area: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> tuple[np.ndarray, np.ndarray]:
    edges = [area / density(tail), tail]
    while len(edges) < _LAYERS:
        edges.append(inverse(density(edges[-1]) + area / edges[-1]))
    edges.append(0.0)
    return np.array(edges), np.array([density(edge) for edge in edges])


_EXP_X, _EXP_Y = _ziggurat(_EXP_TAIL, _EXP_AREA, lambda x: math.exp(-x), lambda y: -math.log(y))
_NORMAL_X, _NORMAL_Y = _ziggurat(
    _NORMAL_TAIL,
    _NORMAL_AREA,
    lambda x: math.exp(-0.5 * x * x),
    lambda y: math.sqrt(-2 * math.log(y)),
)


@jit_no_alloc
def _exponential_at_edge(bits: np.uint64) -> float:
    # Retries come from a side stream, so that every draw moves the main one by exactly one step.
    state = bits
    while True:
        layer = bits & np.uint64(_LAYERS - 1)
        value = _fraction(bits) * _EXP_X[layer]
        inner = layer + np.uint64(1)
        if value < _EXP_X[inner]:
            return value
        state, height = uniform(state)
        if layer == 0:
            return _EXP_TAIL - math.log1p(-height)
        if _EXP_Y[layer] + height * (_EXP_Y[inner] - _EXP_Y[layer]) < math.exp(-value):
            return value
        state, bits = random_bits(state)


@jit_inline
def exponential(state: np.uint64) -> tuple[np.uint64, float]:
    """A draw from the exponential distribution with mean 1."""
    state, bits = random_bits(state)
    layer = bits & np.uint64(_LAYERS - 1)
    value = _fraction(bits) * _EXP_X[layer]
    if value >= _EXP_X[layer + np.uint64(1)]:
        value = _exponential_at_edge(bits)
    return state, value


@jit_inline
def _signed_fraction(bits: np.uint64) -> float:
    return float(np.int64(bits) >> 10) * _ULP


@jit_no_alloc
def _normal_at_edge(bits: np.uint64) -> float:
    state = bits
    while True:
        layer = bits & np.uint64(_LAYERS - 1)
        value = _signed_fraction(bits) * _NORMAL_X[layer]
        inner = layer + np.uint64(1)
        if abs(value) < _NORMAL_X[inner]:
            return value
        while layer == 0:
            state, beyond = exponential(state)
            state, height = exponential(state)
            beyond /= _NORMAL_TAIL
            if 2 * height > beyond * beyond:
                return math.copysign(_NORMAL_TAIL + beyond, value)
        state, height = uniform(state)
        density = _NORMAL_Y[layer] + height * (_NORMAL_Y[inner] - _NORMAL_Y[layer])
        if density < math.exp(-0.5 * value * value):
            return value
        state, bits = random_bits(state)


@jit_inline
def normal(state: np.uint64) -> tuple[np.uint64, float]:
    """A draw from the standard normal distribution."""
    state, bits = random_bits(state)
    layer = bits & np.uint64(_LAYERS - 1)
    value = _signed_fraction(bits) * _NORMAL_X[layer]
    if abs(value) >= _NORMAL_X[layer + np.uint64(1)]:
        value = _normal_at_edge(bits)
    return state, value
