"""Convolution on a small fleet's own outage levels, where no evenly spaced grid is exact."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from wind_adequacy.engines.analytic.convolution import CapacityBlock

MAX_LEVELS = 200_000
# The joint distribution of two hours has the square of this many cells.
MAX_JOINT_LEVELS = 1000
# Sums that differ by less than this are one level.
_SAME_MW = 1e-8


def distinct_levels(
    blocks: Sequence[CapacityBlock], step_mw: float, fits_grid: bool
) -> np.ndarray | None:
    """Every outage in MW that any of the blocks can add up to, if that serves better than the grid.

    It does if the grid rounds, or has too many points for an exact frequency.
    """
    span_steps = sum(block.capacity_mw for block in blocks) / step_mw
    if fits_grid and span_steps <= MAX_JOINT_LEVELS:
        return None
    # A wind table's levels are means of classes, which a fine grid holds as well as they are known.
    if any(block.outages.rates_per_h is None and block.outages.lost.size > 2 for block in blocks):
        return None
    alike = Counter(tuple(block.lost_mw[block.lost_mw > 0].tolist()) for block in blocks)
    most = math.prod(math.comb(len(losses) + count, count) for losses, count in alike.items())
    if most > (MAX_JOINT_LEVELS if fits_grid else MAX_LEVELS):
        return None
    levels_mw = np.zeros(1)
    for losses in alike.elements():
        sums = np.sort(np.add.outer(levels_mw, [0, *losses]), axis=None)
        levels_mw = sums[np.diff(sums, prepend=-1) > _SAME_MW]
    return levels_mw


def _moved(levels_mw: np.ndarray, rows: np.ndarray, lost_mw: float) -> np.ndarray:
    return np.searchsorted(levels_mw, levels_mw[rows] + lost_mw + 2 * _SAME_MW) - 1


def convolve_levels(
    blocks: Sequence[CapacityBlock], levels_mw: np.ndarray, onto: np.ndarray | None = None
) -> np.ndarray:
    """The probability of each level, with the blocks added to the distribution `onto`."""
    table = np.eye(1, levels_mw.size)[0] if onto is None else onto
    for block in blocks:
        rows, before, table = np.flatnonzero(table), table, np.zeros(table.size)
        for lost_mw, chance in zip(block.lost_mw, block.outages.probability, strict=True):
            table += np.bincount(
                _moved(levels_mw, rows, lost_mw), chance * before[rows], table.size
            )
    return table


def joint_on_levels(
    parts: Sequence[tuple[CapacityBlock, list[int], np.ndarray]], levels_mw: np.ndarray
) -> np.ndarray:
    """The joint distribution of the level in two hours, as (earlier, band + later - earlier).

    Each part is a block, whether it is in service in each hour, and its states' joint distribution.
    """
    band = levels_mw.size + 2
    earlier, later, chance = np.zeros(1, int), np.zeros(1, int), np.ones(1)
    for block, present, pairs in parts:
        cells = np.zeros(band * band)
        for old, new in np.argwhere(pairs):
            first = _moved(levels_mw, earlier, block.lost_mw[old] * present[0])
            second = _moved(levels_mw, later, block.lost_mw[new] * present[1])
            np.add.at(cells, first * band + second, chance * pairs[old, new])
        kept = np.flatnonzero(cells)
        (earlier, later), chance = np.divmod(kept, band), cells[kept]
    joint = np.zeros((band, 2 * band + 1))
    joint[earlier, band + later - earlier] = chance
    return joint
