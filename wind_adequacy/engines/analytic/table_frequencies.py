"""The frequency and duration method's recursions (Billinton and Allan 1996, chapter 3)."""

import itertools
from collections.abc import Sequence

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock, placements


def rises_per_h(blocks: Sequence[CapacityBlock], step_mw: float, size: int) -> np.ndarray:
    """How often the outage passes from below each step to it or above."""
    tail, rises = np.eye(1, size)[0], np.zeros(size)
    for block in blocks:
        new_tail, new_rises = np.zeros(size), np.zeros(size)
        probability, rates = block.outages.probability, block.outages.rates_per_h
        assert rates is not None
        for weight, steps in placements(block, step_mw):
            tails = [_shifted(tail, step, 1.0) for step in steps]
            for state, step in enumerate(steps):
                new_tail += weight * probability[state] * tails[state]
                new_rises += weight * probability[state] * _shifted(rises, step, 0.0)
            for old, new in itertools.permutations(range(len(steps)), 2):
                if steps[new] > steps[old] and rates[old, new]:
                    flow = weight * probability[old] * rates[old, new]
                    new_rises += flow * (tails[new] - tails[old]).clip(0)
        tail, rises = new_tail, new_rises
    return rises


def departures_per_h(blocks: Sequence[CapacityBlock], step_mw: float, size: int) -> np.ndarray:
    """How often each step is left for a smaller outage, and for a larger one: (2, step)."""
    table = np.zeros((3, size))  # those two, and the probability
    table[2, 0] = 1.0
    for block in blocks:
        grown, rates = np.zeros_like(table), block.outages.rates_per_h
        assert rates is not None
        for weight, steps in placements(block, step_mw):
            for state, step in enumerate(steps):
                own = weight * block.outages.probability[state] * table[:, : max(size - step, 0)]
                own[0] += own[2] * rates[state, steps < step].sum()
                own[1] += own[2] * rates[state, steps > step].sum()
                grown[:, step:] += own
        table = grown
    return table[:2]


def _shifted(values: np.ndarray, steps: int, fill: float) -> np.ndarray:
    return np.concatenate([np.full(steps, fill), values])[: values.size]
