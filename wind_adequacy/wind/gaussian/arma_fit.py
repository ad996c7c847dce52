"""Estimate an ARMA wind model from a record with gaps. Imported only by `Arma.fit`.

The estimate goes through the autocorrelation, which needs no unbroken stretch of record. That of
power is measured, since power is what a study uses, and is carried back to the normal scores.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, optimize, signal

from wind_adequacy.core.calendar import HOURS_PER_YEAR
from wind_adequacy.core.errors import InputError, number, one_of, whole_number
from wind_adequacy.core.notes import warn
from wind_adequacy.wind import linalg
from wind_adequacy.wind.curve import curve_at
from wind_adequacy.wind.gaussian.arma_sampling import MAX_ORDER
from wind_adequacy.wind.gaussian.marginals_fit import Expansion, as_margins, fit_sites
from wind_adequacy.wind.record import MIN_HOURS, Record, check_fittable
from wind_adequacy.wind.weather.adjustment import MAX_YEAR_STD

# ARMA(n, n - 1) is what a linear system of order n gives when it is read at even steps.
_ORDERS = ((1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 1), (3, 2), (4, 3))
_LONGEST_LAG_H = 120
_MOST_LAGS = 1000
_MAX_PARTIAL = 0.9995  # keeps every root off the unit circle


@dataclass(frozen=True)
class _Dynamics:
    ar: np.ndarray
    ma: np.ndarray
    response: np.ndarray  # to one unit of noise, scaled so that the series has variance 1

    def autocorrelation(self) -> np.ndarray:
        return _lagged_sums(self.response, self.response, self.response.size - 1)


def fit_arma(
    record: Record, order: Any, harmonics: int | None, year_std: float | None, match: str
) -> dict[str, Any]:
    """The attributes of an `Arma`."""
    orders = _ORDERS if order is None else (_check_order(order),)
    of_power = one_of("match", match, ("speed", "power")) == "power"
    if year_std is not None:
        year_std = number("year_std", year_std, 0, MAX_YEAR_STD)
    check_fittable(record)
    fits = fit_sites(record, harmonics)
    powers = [Expansion(fit, curve_at(record.curve, k)) for k, fit in enumerate(fits)]
    each = [_fit_site(power, record.steps_per_hour, orders, year_std) for power in powers]
    dynamics, levels = zip(*each, strict=True)
    responses = _padded([found.response for found in dynamics])
    responses *= np.sqrt(1 - np.square(levels))[:, None]
    # How correlated two sites' scores would be if their noise were the same.
    reach = responses @ responses.T + np.outer(levels, levels)
    wanted = _score_correlation(powers if of_power else [Expansion(f, None) for f in fits], record)
    return {
        "sites": record.sites,
        "ar": _padded([found.ar for found in dynamics]),
        "ma": _padded([found.ma for found in dynamics]),
        "noise_std": responses[:, 0],
        "year_std": levels,
        "correlation": _nearest_correlation(wanted / reach),
        "_marginals": as_margins(fits, record),
    }


def _check_order(order: Any) -> tuple[int, int]:
    if not isinstance(order, tuple | list) or len(order) != 2:
        raise InputError(f"order must be a pair such as (4, 3), or None to choose, not {order!r}.")
    return (
        whole_number("The autoregressive order", order[0], 0, MAX_ORDER),
        whole_number("The moving-average order", order[1], 0, MAX_ORDER),
    )


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    width = max(row.size for row in rows)
    return np.array([np.pad(row, (0, width - row.size)) for row in rows])


def _fit_site(
    power: Expansion, steps: int, orders: tuple[tuple[int, int], ...], year_std: float | None
) -> tuple[_Dynamics, float]:
    """A site's dynamics and the standard deviation of its yearly level."""
    count = int(np.isfinite(power.anomaly).sum())
    lags = min(_LONGEST_LAG_H * steps, _MOST_LAGS, count // 10)
    of_power = _autocorrelation(power.anomaly, lags)
    # The spread of power follows the hour, so the way back depends on the lag's part of a day.
    by_hours = np.array([power.of_scores(of_power, power, hours) for hours in range(24)])
    lag = np.arange(of_power.size)
    hours, part = lag // steps, lag % steps / steps
    measured = (1 - part) * by_hours[hours % 24, lag] + part * by_hours[(hours + 1) % 24, lag]

    def without_level(level: float) -> np.ndarray:
        return (measured - level**2) / (1 - level**2)

    found = _best_arma(without_level(year_std or 0.0), count, orders)
    if year_std is not None:
        return found, year_std
    level = _year_level(power, found, steps)
    if level > 0:  # the level was part of the measured autocorrelation
        found = _best_arma(without_level(level), count, orders)
        level = _year_level(power, found, steps)
    return found, level


def _lagged_sums(early: np.ndarray, late: np.ndarray, lags: int) -> np.ndarray:
    size = fft.next_fast_len(early.size + lags, real=True)
    return fft.irfft(fft.rfft(early, size).conj() * fft.rfft(late, size), size)[: lags + 1]


def _autocorrelation(series: np.ndarray, lags: int) -> np.ndarray:
    """Each lag's products over the squares of the same pairs, so that gaps drop out of both."""
    known = np.isfinite(series).astype(float)
    x = np.nan_to_num(series - np.nanmean(series))
    pairs = _lagged_sums(known, known, lags).round()
    squares = _lagged_sums(x**2, known, lags) + _lagged_sums(known, x**2, lags)
    enough = np.logical_and.accumulate(pairs >= min(pairs[1], 30))
    return 2 * _lagged_sums(x, x, lags)[enough] / np.maximum(squares[enough], 1e-300)


def _long_autoregression(autocorrelation: np.ndarray, count: int) -> np.ndarray:
    """The polynomial of the AR model that AIC picks, by Levinson's recursion.

    A measured autocorrelation need not be a possible one: the recursion stops where it is not.
    """
    ar, variance, best, least = np.empty(0), 1.0, np.empty(0), math.inf
    for lag in range(1, autocorrelation.size):
        partial = (autocorrelation[lag] - ar @ autocorrelation[lag - 1 : 0 : -1]) / variance
        if lag > 2 and abs(partial) > 0.9:
            break
        partial = np.clip(partial, -_MAX_PARTIAL, _MAX_PARTIAL)
        ar, variance = np.r_[ar - partial * ar[::-1], partial], variance * (1 - partial**2)
        if (score := count * math.log(variance) + 2 * lag) < least:
            best, least = ar, score
    return np.r_[1.0, -best]


def _polynomial(free: np.ndarray) -> np.ndarray:
    """A polynomial with stable roots, from any numbers (Monahan 1984)."""
    polynomial = np.zeros(free.size + 1)
    polynomial[0] = 1.0
    for lag, partial in enumerate(_MAX_PARTIAL * np.tanh(free), 1):
        polynomial[: lag + 1] -= partial * polynomial[lag::-1]
    return polynomial


def _response(moving: np.ndarray, recursive: np.ndarray, tail: float) -> np.ndarray:
    """The impulse response, until what is left is under `tail` of its size."""
    size = 256
    while True:
        response = signal.lfilter(moving, recursive, signal.unit_impulse(size))
        if size >= 2**17 or np.linalg.norm(response[size // 2 :]) < tail * np.linalg.norm(response):
            return response
        size *= 2


def _best_arma(
    autocorrelation: np.ndarray, count: int, orders: tuple[tuple[int, int], ...]
) -> _Dynamics:
    """Minimise each order's error in predicting a long autoregression, and choose by BIC."""
    target = _response(np.ones(1), _long_autoregression(autocorrelation, count), 1e-2)
    solved: dict[tuple[int, int], tuple[float, np.ndarray]] = {}
    # Lower orders come first even if one is given, since they are good places to start from.
    most_p, most_q = orders[-1]
    for p, q in dict.fromkeys([*_ORDERS, *orders]):
        if p > most_p or q > most_q:
            continue

        def errors(free: np.ndarray, p: int = p) -> np.ndarray:
            return signal.lfilter(_polynomial(free[:p]), _polynomial(free[p:]), target)

        starts = [np.zeros(p + q)] + [
            np.r_[free[:i], np.zeros(p - i), free[i:], np.zeros(q - j)]
            for (i, j), (_, free) in solved.items()
            if i <= p and j <= q
        ]
        free = min(starts, key=lambda start: np.linalg.norm(errors(start)))
        if p + q:
            free = optimize.least_squares(errors, free, ftol=1e-8, max_nfev=100).x
        bic = count * math.log(np.sum(errors(free) ** 2)) + (p + q) * math.log(count)
        solved[p, q] = bic, free
    p, q = min(orders, key=lambda order: solved[order][0])
    recursive, moving = (_polynomial(part) for part in np.split(solved[p, q][1], [p]))
    if p and (root := linalg.largest_root(linalg.companion(-recursive[1:]))) > 1 - 1e-5:
        recursive *= ((1 - 1e-5) / root) ** np.arange(p + 1)  # a trend, held just short of one
    response = _response(moving, recursive, 1e-4)
    return _Dynamics(-recursive[1:], moving[1:], response / np.linalg.norm(response))


def _year_level(power: Expansion, dynamics: _Dynamics, steps: int) -> float:
    """The standard deviation of the level that gives yearly mean power its measured spread."""
    length = HOURS_PER_YEAR * steps
    known = np.flatnonzero(np.isfinite(power.anomaly))
    year = (known - known[0]) // round(365.25 * 24 * steps)
    counts = np.bincount(year)
    whole = counts >= 0.75 * length
    if whole.sum() < 2:
        return 0.0
    means = np.bincount(year, power.anomaly[known])[whole] / counts[whole]
    wanted = means.var(ddof=1) / power.variance
    within = dynamics.autocorrelation()[:length]
    # The share of all pairs of steps in a year at each lag, and at all longer ones.
    pairs = np.r_[length, 2 * (length - np.arange(1, within.size))] / length**2
    pairs, within = np.r_[pairs, 1 - pairs.sum()], np.r_[within, 0.0]
    shares = np.linspace(0, MAX_YEAR_STD, 26) ** 2
    given = [pairs @ power.correlation(s + (1 - s) * within, power) for s in shares]
    return math.sqrt(np.interp(wanted, given, shares))


def _score_correlation(sites: list[Expansion], record: Record) -> np.ndarray:
    """The correlation of scores that gives the measured correlation of the record's values."""
    anomalies = pd.DataFrame(np.column_stack([site.anomaly for site in sites]))
    measured = anomalies.corr(min_periods=MIN_HOURS * record.steps_per_hour).to_numpy()
    matrix = np.eye(len(sites))
    for i, j in itertools.combinations(range(len(sites)), 2):
        if np.isnan(measured[i, j]):
            raise InputError(
                f"Sites {record.sites[i]!r} and {record.sites[j]!r} have under {MIN_HOURS} hours "
                "in common, so their correlation is unknown. Fit each alone."
            )
        matrix[i, j] = matrix[j, i] = sites[i].of_scores(measured[i, j], sites[j])
    return matrix


def _nearest_correlation(wanted: np.ndarray) -> np.ndarray:
    """A true correlation matrix close to `wanted`, by clipping its eigenvalues."""
    matrix = wanted.clip(-1, 1)
    np.fill_diagonal(matrix, 1.0)
    matrix = linalg.nearest_correlation(matrix)
    if (miss := np.abs(matrix - wanted).max()) > 0.05:
        warn(
            f"No correlation of the noise gives all the measured correlations: one is off by up "
            f"to {miss:.2f}. The sites differ in persistence or were measured at different "
            "times. Try wind.Var.",
        )
    return matrix
