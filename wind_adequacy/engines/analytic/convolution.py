"""The distribution of a fleet's outage, on an evenly spaced grid of MW."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.jit import by_type, kernel
from wind_adequacy.system.system import OutageModel

MAX_EXACT_POINTS = 500_000
_SPLIT_POINTS = 200_000
_ON_GRID = 1e-7  # of a step
# Less likely outages are dropped: they would slow large fleets down, and change no figure.
_NEGLIGIBLE = 1e-100


class CapacityBlock(NamedTuple):
    """Capacity that fails independently of all other."""

    capacity_mw: float
    outages: OutageModel
    maintenance_weeks: int = 0

    @property
    def lost_mw(self) -> np.ndarray:
        return self.capacity_mw * self.outages.lost


def choose_step(blocks: Sequence[CapacityBlock]) -> tuple[float, bool]:
    """The grid's step in MW, and whether every state of every block lies on it."""
    losses = [
        [block.capacity_mw * lost for lost in block.outages.lost.tolist()] for block in blocks
    ]
    span_mw = sum(map(max, losses))
    if span_mw == 0:
        return 1.0, True
    levels = {mw for block in losses for mw in block}
    if all(mw.is_integer() for mw in levels):
        step = float(math.gcd(*map(int, levels)))
    else:
        step = _common_fraction(levels, span_mw / MAX_EXACT_POINTS)
    if step * MAX_EXACT_POINTS >= span_mw:
        return step, True
    decade = 10.0 ** math.floor(math.log10(span_mw / _SPLIT_POINTS))
    return next(n * decade for n in (1, 2, 5, 10) if n * decade * _SPLIT_POINTS >= span_mw), False


def _common_fraction(levels: set[float], finest: float) -> float:
    """The largest step that divides every level, or 0 if it is finer than `finest`."""
    numerator, denominator = 0, 1
    for mw in levels:
        fraction = Fraction(mw).limit_denominator(1_000_000)
        numerator = math.gcd(numerator, fraction.numerator)
        denominator = math.lcm(denominator, fraction.denominator)
        if abs(fraction - mw) > 1e-12 * mw or 0 < numerator / denominator < finest:
            return 0.0
    return numerator / denominator


@functools.lru_cache(maxsize=8192)
def placements(block: CapacityBlock, step_mw: float) -> tuple[tuple[float, np.ndarray], ...]:
    """The block as a mixture of blocks on the grid: their weights, and each state's steps lost.

    A level between two points goes to both, in the shares that keep its mean. All of a block's
    states move together, so that the mixture holds for its transitions too.
    """
    exact = block.lost_mw / step_mw
    below = np.floor(exact + _ON_GRID)
    rest = np.where(exact - below > _ON_GRID, exact - below, 0)
    edges = np.unique([0, *rest, 1])
    return tuple(
        (float(high - low), (below + (rest > low)).astype(np.int64))
        for low, high in itertools.pairwise(edges)
    )


@functools.lru_cache(maxsize=8192)
def _atoms(block: CapacityBlock, step_mw: float) -> tuple[np.ndarray, np.ndarray]:
    exact, probability = block.lost_mw / step_mw, block.outages.probability
    below = np.floor(exact + _ON_GRID)
    upper = np.where(exact - below > _ON_GRID, exact - below, 0) * probability
    weights = np.concatenate([probability - upper, upper])
    return np.concatenate([below, below + 1]).astype(np.int64)[weights > 0], weights[weights > 0]


def convolve(
    blocks: Sequence[CapacityBlock], step_mw: float, onto: np.ndarray | None = None
) -> np.ndarray:
    """The probability of each whole number of steps on outage, added to the distribution `onto`."""
    start = np.ones(1) if onto is None else onto
    if not blocks:
        return start
    # Small blocks first keep the table short for longest.
    ordered = sorted(blocks, key=lambda block: block.capacity_mw)
    shifts, weights = zip(*(_atoms(block, step_mw) for block in ordered), strict=True)
    ends = np.cumsum([len(part) for part in shifts])
    return convolve_atoms(start, np.concatenate(shifts), np.concatenate(weights), ends)


@kernel
def convolve_atoms(
    start: np.ndarray, shifts: np.ndarray, weights: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Add units to a distribution of outage one by one (the recursion of Billinton and Allan).

    start : (step,). shifts, weights : (state,), each unit's steps lost and their probabilities, up
    to its entry of `ends`. Returns (step,).
    """
    table, first = start, 0
    for end in ends:
        longest = 0
        for atom in range(first, end):
            longest = max(longest, shifts[atom])
        grown = np.zeros(table.size + longest)
        for atom in range(first, end):
            target, weight = grown[shifts[atom] :], weights[atom]
            for k in range(table.size):
                target[k] += weight * table[k]
        size = grown.size
        while size > 1 and grown[size - 1] < _NEGLIGIBLE:
            size -= 1
        table, first = grown[:size], end
    return table


# A table's `step_mw` is the spacing of its rows, or each row's outage if they are unevenly spaced.
row_mw = by_type(
    {
        np.ndarray: lambda step_mw, row: step_mw[min(np.int64(row), step_mw.size - 1)],
        float: lambda step_mw, row: row * step_mw,
    }
)


@kernel
def tail_and_excess(probability: np.ndarray, step_mw: Any) -> np.ndarray:
    """Tabulate P(outage >= row k's) and E[(outage - row k's)+] in MW, as (rows + 1, 2)."""
    table = np.zeros((probability.size + 1, 2))
    tail = excess = 0.0
    for k in range(probability.size - 1, -1, -1):  # from the small end, which keeps its digits
        excess += (row_mw(step_mw, k + 1) - row_mw(step_mw, k)) * tail
        tail += probability[k]
        table[k, 0], table[k, 1] = min(tail, 1.0), excess
    return table
