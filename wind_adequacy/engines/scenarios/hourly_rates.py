"""The probability of each state of a component whose failure and repair rates vary by the hour."""

from __future__ import annotations

import numpy as np

from wind_adequacy.core.errors import InputError
from wind_adequacy.core.jit import kernel
from wind_adequacy.system.system import Component, System


def _factors(part: Component, system: System) -> np.ndarray:
    """The factors on failures and on repairs, as (load year, hour, 2). Padding has 0."""
    keys = part.failure_profile, part.repair_profile
    return np.stack([system.timeline.real if k is None else system.profiles[k] for k in keys], 2)


def _generators(part: Component, factors: np.ndarray) -> np.ndarray:
    """The chain's generator matrix for each pair of `factors`: (pair, from, to)."""
    rates_per_h, lost = part.outages.rates_per_h, part.outages.lost
    if rates_per_h is None:
        raise InputError(f"{part.label} has hourly outage rates, which need its mttr_h. Set it.")
    is_failure = lost > lost[:, np.newaxis]
    rates = rates_per_h * np.where(is_failure, factors[:, 0, None, None], factors[:, 1, None, None])
    return rates - np.eye(lost.size) * rates.sum(axis=2, keepdims=True)


def first_probabilities(part: Component, system: System) -> np.ndarray:
    """Each load year starts in the steady state of its first hour's rates: (load year, state)."""
    first = system.timeline.first
    factors = _factors(part, system)[np.arange(first.size), first].astype(float)
    factors[~factors.any(axis=1)] = 1
    balance = _generators(part, factors / factors.max(axis=1, keepdims=True)).transpose(0, 2, 1)
    balance /= np.abs(balance).max(axis=(1, 2), keepdims=True)
    with_total = np.concatenate([balance, np.ones_like(balance[:, :1])], axis=1)
    found = np.linalg.pinv(with_total)[:, :, -1].round(15).clip(0)
    return found / found.sum(axis=1, keepdims=True)


def hourly_probabilities(part: Component, system: System) -> np.ndarray:
    """Solve the chain's forward equations exactly, hour by hour: (load year, hour, state)."""
    factors = _factors(part, system)
    pairs, which = np.unique(factors[:, :, 0] + 1j * factors[:, :, 1], return_inverse=True)
    generators = _generators(part, np.column_stack([pairs.real, pairs.imag]))
    if part.outages.lost.size == 2:  # in closed form, which is far quicker
        from scipy.special import exprel

        steps = np.eye(2) + generators * exprel(np.trace(generators, 0, 1, 2))[:, None, None]
    else:
        from scipy.linalg import expm

        steps = expm(generators).clip(0)
    return _propagate(first_probabilities(part, system), steps, which.reshape(factors.shape[:2]))


@kernel
def _propagate(first: np.ndarray, steps: np.ndarray, which: np.ndarray) -> np.ndarray:
    """Multiply `first` (load year, state) by each hour's transition matrix, `steps[which]`."""
    states = first.shape[1]
    found = np.zeros((which.shape[0], which.shape[1], states))
    for row in range(which.shape[0]):
        for old in range(states):
            found[row, 0, old] = first[row, old]
        for hour in range(1, which.shape[1]):
            step = steps[which[row, hour - 1]]
            for old in range(states):
                for new in range(states):
                    found[row, hour, new] += found[row, hour - 1, old] * step[old, new]
    return found
