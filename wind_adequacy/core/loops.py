"""Loops over one array for compiled code, where numpy's own would make temporary arrays."""

import numpy as np

from wind_adequacy.core.jit import jit_inline


@jit_inline
def total(values: np.ndarray) -> float:
    result = 0.0
    for k in range(values.size):
        result += values[k]
    return result


@jit_inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(source.size):
        target[k] = source[k]


@jit_inline
def clear(values: np.ndarray) -> None:
    for k in range(values.size):
        values[k] = 0


@jit_inline
def add_times(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for k in range(target.size):
        target[k] += factor * source[k]
