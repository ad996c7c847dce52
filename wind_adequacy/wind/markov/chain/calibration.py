"""Keeping a cyclic chain at the record's distribution, month by month.

The likelihood looks one step ahead, and the wind is not quite any chain. So small errors in each
step add up: on real records, to 5% of a year's mean power and 25% of a month's. The weights are
therefore corrected in rounds, until the chain's own moves and months are as the record's.
"""

import dataclasses

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.rng import stream_key
from wind_adequacy.wind.markov.chain.counts import Chain
from wind_adequacy.wind.markov.chain.periodic import PeriodicYear
from wind_adequacy.wind.markov.chain.seasonality import Calendar, Cycle
from wind_adequacy.wind.markov.chain.states import GAP
from wind_adequacy.wind.seasons import CELL_OF_HOUR, CELLS

# Under 1, since memory amplifies a change; and shrinking, so that simulation's noise averages out.
_GAINS = (0.6, 0.6, 0.6, 0.6, 0.5, 0.4, 0.3, 0.2)
_EXACT_GAINS = (0.8,) * 8
_HOURLY_YEARS_A_ROUND = 120


def balanced(chain: Chain, path: np.ndarray, calendar: Calendar) -> Chain:
    """`chain`, with its moves and each month's states shared out as in the record's `path`."""
    cycle, states, known = chain.cycle, chain.states, path != GAP
    if cycle is None:
        return chain
    measured = np.bincount(calendar.cell[known] * states + path[known], minlength=CELLS * states)
    measured = measured.reshape(CELLS, states)
    goal = _with_shares(chain.first_order, measured.sum(axis=0))
    for number, gain in enumerate(_GAINS if chain.features else _EXACT_GAINS):
        if chain.features:
            moves = _simulated_moves(chain, calendar.steps_per_hour, number)
        else:
            moves = _exact_moves(cycle.matrices(chain.first_order), calendar.steps_per_hour)
        # Each month and hour counts as much as it does in the record.
        moves *= (measured.sum(axis=1) / moves.sum(axis=(1, 2)))[:, None, None]
        pooled = moves.sum(axis=0)
        ratio = (goal * pooled.sum(axis=1, keepdims=True) + 0.5) / (pooled + 0.5)
        shift = _shift(cycle, measured, moves.sum(axis=1)) if calendar.yearly else 0.0
        coefficients = (cycle.coefficients + gain * shift).round(6)
        cycle = Cycle(coefficients, cycle.shapes, cycle.balance * ratio**gain)
        chain = dataclasses.replace(chain, cycle=cycle)
    return chain


def _with_shares(matrix: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The matrix nearest to `matrix` that spends time in the states in proportion to `steps`.

    A counted one misses a little, if the record or its stretches begin windier than they end.
    """
    weights = np.ones(steps.size)
    for _ in range(2000):
        weights = (steps / ((steps / (matrix @ weights)) @ matrix)).clip(1e-3, 1e3)
    return matrix * weights / (matrix @ weights)[:, None]


def _simulated_moves(chain: Chain, steps_per_hour: int, number: int) -> np.ndarray:
    """Counts of moves, by (cell, state, next state)."""
    states, key = chain.states, stream_key("balance", number)
    cell, moves = np.repeat(CELL_OF_HOUR, steps_per_hour), np.zeros(CELLS * states**2)
    for year in range(round(_HOURLY_YEARS_A_ROUND / steps_per_hour**0.7)):
        drawn = chain.walk_alone(steps_per_hour, key, year)[-HOURS_PER_YEAR * steps_per_hour - 1 :]
        np.add.at(moves, (cell * states + drawn[:-1]) * states + drawn[1:], 1.0)
    return moves.reshape(CELLS, states, states)


def _exact_moves(matrices: np.ndarray, steps_per_hour: int) -> np.ndarray:
    before = np.zeros(matrices.shape[:2])
    year = PeriodicYear(matrices, np.arange(CELLS), steps_per_hour)
    np.add.at(before, CELL_OF_HOUR, year.over_hours(before=True))
    return before[:, :, None] * matrices


def _shift(cycle: Cycle, measured: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """The change in each cell's coefficients that brings its month to the measured states."""
    wanted, found = (counts.reshape(12, 24, -1).sum(axis=1) for counts in (measured, modelled))
    steps, shapes = wanted.sum(axis=1), cycle.shapes
    share = found / np.maximum(steps, 1)[:, None]
    means = share @ shapes.T
    spread = (share[:, None] * shapes) @ shapes.T - means[:, :, None] * means[:, None]
    # A month with few values is moved less, and what all months lack is left to the balance.
    miss = (wanted - found) @ shapes.T
    miss -= np.outer(steps, miss.sum(axis=0) / steps.sum())
    miss /= np.maximum(steps, steps.max() / 4)[:, None]
    # A slow chain's distribution changes by the square of its weights.
    shift = np.linalg.solve(spread + 0.2 * np.eye(len(shapes)), miss[:, :, None])[:, :, 0] / 2
    return np.repeat(shift.clip(-0.3, 0.3), 24, axis=0)
