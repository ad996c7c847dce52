"""The frequency and duration method's recursion (Billinton and Allan 1996, chapter 3)."""

from collections.abc import Sequence

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock, placements


def flows_per_h(blocks: Sequence[CapacityBlock], step_mw: float, size: int) -> np.ndarray:
    """How often each step is left for a smaller outage, is left for a larger one, and is reached or
    passed from below, as (3, size). All are NaN if a block has no transition rates.

    Only one block changes at a time. So each flow is the sum, over the blocks, of a block's own
    flow convolved with the probabilities of all the others.
    """
    most = size + len(blocks)  # each block may be rounded up by a step
    table = np.eye(4, 1)  # the probability, and the three flows
    for block in blocks:
        if block.outages.rates_per_h is None:
            return np.full((3, size), np.nan)
        points = min(most, table.shape[1] + int(block.capacity_mw / step_mw) + 2)
        grown, probability = np.zeros((4, points)), block.outages.probability
        moves = probability[:, np.newaxis] * block.outages.rates_per_h
        for weight, steps in placements(block, step_mw):
            is_worse = steps > steps[:, np.newaxis]
            up, down = (moves * is_worse.T).sum(axis=1), (moves * is_worse).sum(axis=1)
            own = np.array([up, down, (moves * is_worse).sum(axis=0) - down])
            for state, step in enumerate(steps):
                rest = table[:, : max(points - step, 0)]
                shifted = grown[:, step : step + rest.shape[1]]
                shifted += weight * probability[state] * rest
                shifted[1:] += np.outer(weight * own[:, state], rest[0])
        table = grown
    # So far the last row has each step's arrivals from below, less its departures to above.
    table[3] = np.r_[0, table[3, :0:-1].cumsum()[::-1].clip(0)]
    return np.pad(table[1:], ((0, 0), (0, size)))[:, :size]
