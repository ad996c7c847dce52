"""Fit a site's seasons and the shape of its distribution, leaving a standard normal series.

Real speeds are skewed, and have calms and ties. So a value is taken to be a rising function (the
shape) of a normal score, whose mean and spread follow the month and the hour. A tied value says
only that the score lay in an interval, and counts as that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from wind_adequacy.core.errors import whole_number
from wind_adequacy.wind import seasons
from wind_adequacy.wind.curve import PowerCurve
from wind_adequacy.wind.gaussian.marginals import SCORE_LIMIT, Marginals
from wind_adequacy.wind.record import Record
from wind_adequacy.wind.seasons import CELLS

_CLASSES = 64
_SHAPE_SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 201)
_FINE_SCORES = np.linspace(-9, 9, 1801)
_DECIMALS = 4  # keeps a stored model short
_HERMITE_TERMS = 40


@dataclass(frozen=True)
class SiteMarginals:
    """One site's fit. A cell is a month and an hour of the day."""

    values: np.ndarray  # the record, with NaN for gaps
    cell: np.ndarray  # of each value
    share: np.ndarray  # of the known values, by cell
    mean: np.ndarray  # of the score, by cell
    std: np.ndarray
    shape: np.ndarray

    def value_at(self, y: np.ndarray) -> np.ndarray:
        """The speed or power for each cell (rows) at each standardised `y` (columns)."""
        return np.interp(self.mean[:, None] + self.std[:, None] * y, _SHAPE_SCORES, self.shape)

    def scores(self) -> np.ndarray:
        """The record as a standardised series. A tied value gets the mean of its interval."""
        known = ~np.isnan(self.values)
        _, rank, counts = np.unique(self.values[known], return_inverse=True, return_counts=True)
        edges = _score_at(np.r_[0, counts.cumsum()] / known.sum(), self.share, self.mean, self.std)
        mean, std = self.mean[self.cell[known]], self.std[self.cell[known]]
        scores = np.full(self.values.shape, np.nan)
        scores[known] = _moments((edges[rank] - mean) / std, (edges[rank + 1] - mean) / std)[0]
        return scores


def fit_sites(record: Record, harmonics: int | None) -> list[SiteMarginals]:
    """Fit each site, with `harmonics` waves a year or as many as its record can bear."""
    if harmonics is not None:
        harmonics = whole_number("harmonics", harmonics, 0, 6)
    cell = seasons.CELL_OF_HOUR[record.calendar_hour]
    fits = []
    for site, column in record.frame.items():
        values = column.to_numpy()
        counts = np.bincount(cell[~np.isnan(values)], minlength=CELLS)
        days = counts.reshape(12, 24) / record.steps_per_hour
        fits.append(_fit_site(values, cell, counts, _waves(str(site), days, harmonics)))
    return fits


def as_margins(fits: list[SiteMarginals], record: Record) -> Marginals:
    """The sites' fits in the form that is sampled and stored."""
    return Marginals(
        np.array([fit.mean.reshape(12, 24) for fit in fits]),
        np.array([fit.std.reshape(12, 24) for fit in fits]),
        record.curve,
        np.array([fit.shape for fit in fits]),
        record.steps_per_hour,
    )


def _waves(site: str, days: np.ndarray, harmonics: int | None) -> np.ndarray:
    """The smooth functions of month and hour (columns), given the days known of each cell."""
    months, is_daily = seasons.coverage(days)
    # More years pin down finer seasons: 2 waves from one year, and each month its own from 8.
    yearly = round(2 * math.sqrt(days.sum() / 8760)) if harmonics is None else harmonics
    yearly = min(yearly, {12: 6, 11: 2, seasons.LEAST_MONTHS: 1}.get(months, 0))
    if (months < 12 and harmonics != 0) or not is_daily:
        whose = f"The record of site {site!r}"
        seasons.warn_of_short_record(whose, days, yearly > 0, "infers the rest from those")
    year = seasons.fourier_terms(yearly, 12)
    day = seasons.fourier_terms(seasons.DAILY_HARMONICS * is_daily, 24)
    return np.hstack([np.kron(year, day[:, :1]), np.kron(year, day[:, 1:])])


def _fit_site(
    values: np.ndarray, cell: np.ndarray, counts: np.ndarray, waves: np.ndarray
) -> SiteMarginals:
    known = ~np.isnan(values)
    ordered, share = np.sort(values[known]), counts / counts.sum()
    # Classes of about equal size that never split a tie.
    cuts = ordered[np.arange(_CLASSES) * ordered.size // _CLASSES]
    tops = np.unique(np.r_[cuts, ordered[np.searchsorted(ordered, cuts) - 1], ordered[-1]])
    flat = cell[known] * tops.size + np.searchsorted(tops, values[known])
    table = np.bincount(flat, minlength=CELLS * tops.size).reshape(CELLS, -1)
    below = np.r_[0, table.sum(axis=0).cumsum()] / ordered.size
    table = table / np.maximum(counts, 1)[:, None]
    root = np.sqrt(share)
    smooth = waves @ np.linalg.pinv(waves * root[:, None], rcond=1e-6) * root

    mean, std = np.zeros(CELLS), np.ones(CELLS)
    for _ in range(60):  # expectation-maximisation
        edges = (_score_at(below, share, mean, std) - mean[:, None]) / std[:, None]
        first, second = ((table * m).sum(axis=1) for m in _moments(edges[:, :-1], edges[:, 1:]))
        move = smooth @ (std * first)
        variance = smooth @ (std**2 * second - 2 * move * std * first + move**2)
        mean = mean + move - share @ (mean + move)
        total = share @ (mean**2 + variance)
        mean, std = (mean / np.sqrt(total)).clip(-3, 3), np.sqrt((variance / total).clip(0.02, 4))
        if np.abs(move - share @ move).max() < 2e-4:
            break
    mean, std = mean.round(_DECIMALS), std.round(_DECIMALS)

    # Each point of the shape is the record's mean over the quantiles nearest to it.
    near = _SHAPE_SCORES[:, None] + np.linspace(-0.5, 0.5, 17)[1::2] * np.diff(_SHAPE_SCORES)[0]
    quantile = np.interp(near, _FINE_SCORES, _share_below(share, mean, std))
    shape = ordered[np.minimum(quantile * ordered.size, ordered.size - 1).astype(int)].mean(axis=1)
    return SiteMarginals(values, cell, share, mean, std, shape.round(_DECIMALS))


def _share_below(share: np.ndarray, mean: np.ndarray, std: np.ndarray) -> np.ndarray:
    """The distribution function of the score over the whole record, at `_FINE_SCORES`."""
    # On a normal scale it is nearly a straight line, so a few points give all the rest.
    coarse = _FINE_SCORES[::20]
    below = share @ ndtr((coarse - mean[:, None]) / std[:, None])
    return ndtr(np.interp(_FINE_SCORES, coarse, ndtri(below.clip(1e-300, 1 - 1e-16))))


def _score_at(
    below: np.ndarray, share: np.ndarray, mean: np.ndarray, std: np.ndarray
) -> np.ndarray:
    scores = np.interp(below, _share_below(share, mean, std), _FINE_SCORES)
    return np.where(below <= 0, -40.0, np.where(below >= 1, 40.0, scores))


def _moments(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and mean square of a standard normal draw known to lie from `low` to `high`."""
    mass = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    at_low, at_high = (np.exp(-0.5 * x**2) / math.sqrt(2 * math.pi) for x in (low, high))
    wide, nearest = mass > 1e-12, np.clip(0.0, low, high)
    mass = np.where(wide, mass, 1.0)
    first, second = (at_low - at_high) / mass, 1 + (low * at_low - high * at_high) / mass
    return np.where(wide, first, nearest), np.where(wide, second, nearest**2)


class Expansion:
    """A site's speed or power as a Hermite series in its standardised score, cell by cell.

    A correlation ρ between two scores gives a covariance that is a power series in ρ (Mehler's
    formula). Its inverse says what the scores need for the speeds or powers to be as measured.
    """

    def __init__(self, fit: SiteMarginals, curve: PowerCurve | None) -> None:
        y = np.linspace(-7, 7, 701)
        weight = np.exp(-0.5 * y**2) / np.exp(-0.5 * y**2).sum()
        model, measured = fit.value_at(y), fit.values
        if curve is not None:
            model, measured = curve(model), curve(measured)
        norms = np.sqrt([float(math.factorial(k)) for k in range(_HERMITE_TERMS + 1)])
        terms = (model * weight) @ (np.polynomial.hermite_e.hermevander(y, _HERMITE_TERMS) / norms)
        # The last term stands for all the higher ones, so that the variance is whole.
        rest = model**2 @ weight - (terms[:, :-1] ** 2).sum(axis=1)
        terms[:, -1] = np.sqrt(rest.clip(1e-30))
        self.anomaly = measured - terms[fit.cell, 0]  # the record less the model's seasons
        self._terms, self._share = terms[:, 1:], fit.share
        self.variance = float(fit.share @ (self._terms**2).sum(axis=1))

    def correlation(self, of_scores: np.ndarray, other: Expansion, hours: int = 0) -> np.ndarray:
        """The correlation of this anomaly with the `other` some hours on, given their scores'."""
        later = np.roll(np.arange(CELLS).reshape(12, 24), -hours, axis=1).reshape(-1)
        # Only the cells that both have measured went into the measured correlation.
        weight = self._share * other._share[later] + 1e-30
        first, second = self._terms, other._terms[later]
        variances = (weight @ first**2).sum() * (weight @ second**2).sum()
        series = weight @ (first * second) / math.sqrt(variances)
        return np.polynomial.polynomial.polyval(of_scores, np.r_[0.0, series])

    def of_scores(self, correlation: np.ndarray, other: Expansion, hours: int = 0) -> np.ndarray:
        """The inverse of `correlation`."""
        grid = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))
        given = np.maximum.accumulate(self.correlation(grid, other, hours))
        return np.interp(correlation, given, grid)
