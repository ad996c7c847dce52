"""Fitting a copula by likelihood to draws that are known only as intervals.

A chain's step says only that its uniform draw lay between two values, so the likelihood of two
sites' steps is the copula's mass on a rectangle. The log-likelihoods of the pairs of sites are
added (a composite likelihood). The masses are read from one table of the distribution function
for each trial, which costs the same however long the record is.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from wind_adequacy.core.errors import InputError
from wind_adequacy.wind import linalg
from wind_adequacy.wind.checks import correlation_matrix
from wind_adequacy.wind.copula.families import DEGREES_OF_FREEDOM, MAX_THETA, Copula

_SCORES = np.linspace(-4.2, 4.2, 159)
_EDGES = np.r_[0, special.ndtr(_SCORES), 1]
_MIDDLES = np.r_[_EDGES[1] / 2, special.ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), 1 - _EDGES[1] / 2]
_MAX_CORRELATION = 0.998  # beyond it the copula is narrower than the table's cells
_LEAST_STEPS = 40
_MOST_STEPS = 400_000  # for all pairs together, but at least 5,000 each
_PAIRS_FOR_SHARED_PARAMETER = 6


def fit_copula(
    intervals: list[np.ndarray], family: str, degrees_of_freedom: float | None = None
) -> Copula:
    """Fit to each site's (least, greatest) draw by step, which is NaN where it is not known."""
    cells = [_on_grid(ends) for ends in intervals]
    pairs = list(itertools.combinations(range(len(cells)), 2))
    most = max(_MOST_STEPS // len(pairs), 5000)
    some = pairs[:: -(-len(pairs) // _PAIRS_FOR_SHARED_PARAMETER)]
    spread = [_corners(cells[i], cells[j], most) for i, j in some]

    if family == "gumbel":

        def of_theta(log_theta: float) -> float:
            table = _distribution(_gumbel_log_density(np.exp(log_theta)))
            return sum(_log_likelihood(table, corners) for corners in spread)

        return Copula(
            family, theta=round(float(np.exp(_best(of_theta, 0, np.log(MAX_THETA))[0])), 6)
        )

    if family == "t" and degrees_of_freedom is None:

        def of_degrees(log_degrees: float) -> float:
            return sum(_best_correlation(corners, np.exp(log_degrees))[1] for corners in spread)

        low, high = np.log(DEGREES_OF_FREEDOM)
        best, _ = _best(of_degrees, low, high, tolerance=0.03)
        degrees_of_freedom = round(float(np.exp(best)), 2)

    matrix = np.eye(len(cells))
    for i, j in pairs:
        corners = _corners(cells[i], cells[j], most)
        matrix[i, j] = matrix[j, i] = _best_correlation(corners, degrees_of_freedom)[0]
    # Pairs that were fitted apart need not make a possible matrix together.
    matrix = correlation_matrix(linalg.nearest_correlation(matrix), len(cells))
    return Copula(family, matrix, degrees_of_freedom)


def _on_grid(ends: np.ndarray) -> np.ndarray:
    """Each interval as two places among `_EDGES`, a cell apart at the least; -1 if not known."""
    low, high = np.searchsorted(_MIDDLES, ends)
    middle = np.searchsorted(_EDGES[1:-1], ends.mean(axis=0))
    places = np.where(high > low, [low, high], [middle, middle + 1])
    return np.where(np.isnan(ends), -1, places).astype(np.int16)


def _corners(first: np.ndarray, second: np.ndarray, most: int) -> np.ndarray:
    """Where in the flattened table the four corners of each step's rectangle are."""
    steps = np.flatnonzero((first[0] >= 0) & (second[0] >= 0))
    if steps.size < _LEAST_STEPS:
        raise InputError(
            f"Two of the sites have only {steps.size} steps with wind in common, which cannot "
            "show how they move together. Fit the sites one by one, or give a longer record."
        )
    steps = steps[np.linspace(0, steps.size - 1, min(most, steps.size)).round().astype(int)]
    return (first[:, None, steps].astype(np.intp) * _EDGES.size + second[:, steps]).reshape(4, -1)


def _log_likelihood(table: np.ndarray, corners: np.ndarray) -> float:
    both_low, one, other, both_high = table.take(corners)
    # The floor is above the table's rounding, and keeps one wild step from deciding the fit.
    return float(np.log(np.maximum(both_high - one - other + both_low, 1e-12)).sum())


def _distribution(log_density: np.ndarray) -> np.ndarray:
    """The copula at `_EDGES`, from its density at `_MIDDLES` up to factors of one margin."""
    density, width = np.exp(log_density - log_density.max()), np.diff(_EDGES)
    rows = columns = width
    for _ in range(4):  # makes both margins uniform, which the midpoint rule does only nearly
        rows = width / (density @ columns)
        columns = width / (rows @ density)
    table = np.zeros((_EDGES.size, _EDGES.size))
    table[1:, 1:] = (rows[:, None] * density * columns).cumsum(axis=0).cumsum(axis=1)
    return table


def _gumbel_log_density(theta: float) -> np.ndarray:
    x = -np.log(_MIDDLES)
    total = x[:, None] ** theta + x**theta
    root, margin = total ** (1 / theta), x + (theta - 1) * np.log(x)
    joint = -root + (1 / theta - 2) * np.log(total) + np.log(root + theta - 1)
    return joint + margin[:, None] + margin


def _best_correlation(corners: np.ndarray, degrees: float | None) -> tuple[float, float]:
    """One pair's correlation in a t copula, or a Gaussian if `degrees` is None, and its score."""
    x = special.ndtri(_MIDDLES) if degrees is None else special.stdtrit(degrees, _MIDDLES)
    squares, products = x[:, None] ** 2 + x**2, 2 * np.outer(x, x)
    margin = x**2 / 2 if degrees is None else (degrees + 1) / 2 * np.log1p(x**2 / degrees)
    margins = margin[:, None] + margin

    def score(fisher_z: float) -> float:
        rho = np.tanh(fisher_z)
        form = (squares - rho * products) / (1 - rho**2)
        joint = form / 2 if degrees is None else (degrees + 2) / 2 * np.log1p(form / degrees)
        return _log_likelihood(_distribution(np.maximum(margins - joint, -200)), corners)

    limit = np.arctanh(_MAX_CORRELATION)
    fisher_z, reached = _best(score, -limit, limit)
    return float(np.tanh(fisher_z)), reached


def _best(
    score: Callable[[float], float], low: float, high: float, tolerance: float = 1e-3
) -> tuple[float, float]:
    found = optimize.minimize_scalar(
        lambda x: -score(x), bounds=(low, high), method="bounded", options={"xatol": tolerance}
    )
    return float(found.x), -float(found.fun)
