"""Changing when a model's wind blows, and keeping how often: by way of normal scores.

Each hour's power becomes a standard normal score, by the model's own distribution in that month and
part of the day. Scores can be mixed and shifted so that they stay standard normal. Turned back into
power, they then have the same distribution and seasons as before.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wind_adequacy.core.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR
from wind_adequacy.core.jit import jit_inline, kernel
from wind_adequacy.core.rng import normal, open_stream, uniform
from wind_adequacy.wind.interpolation import value_at

_PARTS_OF_DAY, _STEPS, _LIMIT, _SLICES = 6, 128, 4.0, 16
CELL_OF_HOUR = MONTH_OF_HOUR * _PARTS_OF_DAY + np.arange(HOURS_PER_YEAR) % 24 * _PARTS_OF_DAY // 24
Draw = Callable[[np.ndarray, int], np.ndarray]
Mixing = tuple[np.ndarray, np.ndarray, np.ndarray]  # the hourly, daily and yearly matrices


class ScoreTables(NamedTuple):
    """Arrays are by (site, cell, ...), where a cell is a month and a part of the day."""

    to_score: np.ndarray  # at even steps of the root of power
    to_power: np.ndarray  # at even steps of the score
    # Calm and full output are each one value with many scores: slices of those, as (2, slice).
    ties: np.ndarray
    top_pu: np.ndarray  # by site


def reference_years(draw: Draw, sites: int) -> np.ndarray:
    """The sample from which a model's tables are made. It is the same every time."""
    return draw(np.arange(int(np.clip(800 // sites, 4, 40))), 2**31 - 1)


def score_tables(power: np.ndarray) -> ScoreTables:
    from scipy.special import ndtr, ndtri

    shape = (power.shape[2], 12 * _PARTS_OF_DAY)
    to_score, to_power = np.empty((2, *shape, _STEPS + 1))
    ties, top_pu = np.empty((*shape, 2, _SLICES)), power.max(axis=(0, 1))
    grid = np.linspace(0, 1, _STEPS + 1) ** 2
    shares = ndtr(np.linspace(-_LIMIT, _LIMIT, _STEPS + 1))
    slices = (np.arange(_SLICES) + 0.5) / _SLICES
    for cell in range(shape[1]):
        by_site = np.sort(power[:, cell == CELL_OF_HOUR].reshape(-1, shape[0]).T)
        for site, values in enumerate(by_site):
            ranks = (np.arange(values.size) + 0.5) / values.size
            calm, full = np.mean(values <= 0), np.mean(values >= top_pu[site])
            levels, first, counts = np.unique(values, return_index=True, return_counts=True)
            below = (first + counts / 2) / values.size
            below = np.where(levels <= 0, calm, np.where(levels >= top_pu[site], 1 - full, below))
            to_score[site, cell] = ndtri(np.interp(grid, levels, below).clip(ranks[0], ranks[-1]))
            to_power[site, cell] = np.interp(shares, ranks, values)
            tied = np.array([calm * slices, 1 - full * slices])
            ties[site, cell] = ndtri(tied.clip(ranks[0], ranks[-1]))
    return ScoreTables(to_score, to_power, ties, top_pu)


@kernel
def to_scores(
    tables: ScoreTables, cell: np.ndarray, key: np.uint64, number: int, values: np.ndarray
) -> None:
    """Turn power (hour, site) into scores in place. A tie takes one of its slices for each day."""
    stream, sites = open_stream(key, number), values.shape[1]
    for site in range(sites):
        to_score, ties, top_pu = tables.to_score[site], tables.ties[site], tables.top_pu[site]
        for first in range(0, len(values), 24):
            stream, chance = uniform(stream)
            pick = np.uint64(np.int64(chance * _SLICES))
            for hour in range(np.uint64(first), np.uint64(min(first + 24, len(values)))):
                power, own = values[hour, site], np.uint64(cell[hour])
                if 0 < power < top_pu:
                    at = np.sqrt(power if power < 1.0 else 1.0) * (_STEPS - 1e-9)
                    values[hour, site] = value_at(to_score[own], at)
                elif power == power:
                    values[hour, site] = ties[own, np.uint64(power > 0), pick]


@kernel
def from_day_to_day(
    scores: np.ndarray, cell: np.ndarray, weights: np.ndarray, level: np.ndarray, slow: np.ndarray
) -> None:
    """Fill `slow` (hour, site) with `level + weights @ daily mean`, in straight lines noon to noon.

    weights : (month, site, site). Four hours stand for a day, which is near enough and quicker.
    """
    days, sites = len(scores) // 24, scores.shape[1]
    for site in range(sites):
        before = 0.0
        for day in range(days):
            now, at = level[site], 24 * day
            for other in range(sites):
                total = scores[at + 3, other] + scores[at + 9, other]
                total += scores[at + 15, other] + scores[at + 21, other]
                now += weights[cell[at] // _PARTS_OF_DAY, site, other] * total / 4
            step = (now - before) / 24 if day else 0.0
            for back in range(24 if day else 12):
                slow[np.uint64(at + 11 - back), site] = now - (back + 0.5) * step
            before = now
        for hour in range(24 * days - 12, 24 * days):
            slow[hour, site] = before


@kernel
def reshape(
    tables: ScoreTables,
    key: np.uint64,
    years: np.ndarray,
    matrices: Mixing,
    shift: Any,
    power: np.ndarray,
) -> None:
    """Replace each score z of `power` (year, hour, site) by a mix of scores, plus a shift.

    The mix is `hourly @ z + daily @ m + yearly @ e`, where m is the day's mean score and e a year's
    standard normal draws. `matrices` holds those three, with `daily` by (month, site, site).
    `shift` is an array (row, hour, site), and the row that each year takes.
    """
    sites, (hourly, daily, yearly) = power.shape[2], matrices
    draws, level, scores = np.empty(sites), np.empty(sites), np.empty(sites)
    slow, cell = np.empty(power.shape[1:]), CELL_OF_HOUR
    for k in range(years.size):
        year, shifts = power[k], shift[0][shift[1][k]]
        to_scores(tables, cell, key, 2 * years[k], year)
        stream = open_stream(key, 2 * years[k] + 1)
        for site in range(sites):
            stream, draws[site] = normal(stream)
        for site in range(sites):
            level[site] = 0.0
            for other in range(sites):
                level[site] += yearly[site, other] * draws[other]
        from_day_to_day(year, cell, daily, level, slow)
        if sites == 1:  # apart, since this loop takes a fraction of the time
            flat, to_power, factor = year.reshape(-1), tables.to_power[0], hourly[0, 0]
            moves, drift = shifts.reshape(-1), slow.reshape(-1)
            for hour in range(flat.size):
                score = factor * flat[hour] + drift[hour] + moves[hour]
                flat[hour] = _power_at(to_power, cell[hour], score)
            continue
        for hour in range(len(year)):
            for site in range(sites):
                score = slow[hour, site] + shifts[hour, site]
                for other in range(sites):
                    score += hourly[site, other] * year[hour, other]
                scores[site] = score
            for site in range(sites):
                year[hour, site] = _power_at(tables.to_power[site], cell[hour], scores[site])


@jit_inline
def _power_at(to_power: np.ndarray, cell: int, score: float) -> float:
    return value_at(to_power[np.uint64(cell)], (score + _LIMIT) * (_STEPS / 2 / _LIMIT))
